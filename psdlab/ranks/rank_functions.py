"""The three questions: the PSD rank, the square-root rank and the completely PSD rank."""

import contextlib
import math
import threading
from typing import Any

from psdlab.matrices import MatrixLike, as_matrix
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks.best_bounds import BestBounds, trivial_answer
from psdlab.ranks.exact_matrix import read_subject
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.schedule import narrow
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.status import ProgressOption, reporting

_READING_SECONDS = 1.0  # that floats get at least, so that a short limit changes no subject


def psd_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i B_j) with k x k PSD factors."""
    return _answer("psd", X, field, finite_deadline(time_limit, stop), seed, progress)


def sqrt_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least rank of a matrix M with |M_ij|^2 = X_ij."""
    return _answer("sqrt", X, field, finite_deadline(time_limit, stop), seed, progress)


def cpsd_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i A_j) with k x k PSD factors."""
    return _answer("cpsd", X, field, finite_deadline(time_limit, stop), seed, progress)


def _answer(
    quantity: str,
    X: MatrixLike,
    field: str,
    deadline: Deadline,
    seed: int,
    progress: ProgressOption,
) -> RankAnswer:
    def with_answer(status: Any) -> None:
        assert callable(progress)
        status.answer = ledger.answer
        progress(status)

    seed = whole_number("seed", seed)
    with reporting(with_answer if callable(progress) else progress) as say:
        reading = Deadline(max(_READING_SECONDS, deadline.seconds / 2))
        entries, noise = read_subject(as_matrix(X), quantity == "cpsd", reading)
        view = FloatMatrix.of(entries.X, noise)
        ledger = BestBounds(trivial_answer(entries, view, quantity, field), view, deadline, say)
        with contextlib.suppress(KeyboardInterrupt):
            narrow(ledger, seed)
    return ledger.answer


def finite_deadline(time_limit: float, stop: threading.Event | None = None) -> Deadline:
    deadline = Deadline(time_limit, stop)
    if math.isinf(deadline.seconds):
        raise ValueError("time_limit must be finite: bounds that cannot meet are sought forever")
    return deadline
