"""The three questions, and the order in which their bounds are looked for: cheapest first."""

import contextlib
import math
from typing import Any

from psdlab.matrices import as_matrix
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks import schedule
from psdlab.ranks.best_bounds import BestBounds, Progress, trivial_answer
from psdlab.ranks.exact_matrix import read_subject
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.upper import search_upward
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline

_READING_SECONDS = 1.0  # that floats get at least, so that a short limit changes no subject
_STEPS = (
    schedule.quick_bounds,
    schedule.construct,
    schedule.lucky_root,
    schedule.deep_bounds,
    schedule.lucky_root,  # again, as the lower bound may have risen
    schedule.settle_signs,
)


def psd_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i B_j) with k x k PSD factors.

    It returns when the bounds meet, or after `time_limit` seconds or Ctrl-C with those proved so
    far. The factors are Hermitian if `field` is "complex". `progress` is called with a line of
    text at each step.
    """
    return _answer("psd", X, field, time_limit, seed, progress)


def sqrt_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least rank of a matrix M with |M_ij|^2 = X_ij. See `psd_rank`.

    For the real field, the answer's `signs` are those of such an M.
    """
    return _answer("sqrt", X, field, time_limit, seed, progress)


def cpsd_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i A_j). See `psd_rank`.

    `upper` is None if no factorization was proved, and `obstruction` is set if none exists.
    """
    return _answer("cpsd", X, field, time_limit, seed, progress)


def _answer(
    quantity: str, X: Any, field: str, time_limit: float, seed: int, progress: Progress
) -> RankAnswer:
    deadline = finite_deadline(time_limit)
    seed = whole_number("seed", seed)
    reading = Deadline(max(_READING_SECONDS, deadline.seconds / 2))
    entries, noise = read_subject(as_matrix(X), quantity == "cpsd", reading)
    view = FloatMatrix.of(entries.X, noise)
    ledger = BestBounds(trivial_answer(entries, view, quantity, field), view, deadline, progress)
    with contextlib.suppress(KeyboardInterrupt):
        narrow(ledger, seed)
    return ledger.answer


def narrow(ledger: BestBounds, seed: int, smallest: int = 1) -> None:
    """Bring the bounds together, searching at no size below `smallest`."""
    for step in _STEPS:
        if ledger.is_open and ledger.view.values.size:
            step(ledger)
    search_upward(ledger, seed, smallest)
    schedule.certify_count(ledger)


def finite_deadline(time_limit: float) -> Deadline:
    deadline = Deadline(time_limit)
    if math.isinf(deadline.seconds):
        raise ValueError("time_limit must be finite: bounds that cannot meet are sought forever")
    return deadline
