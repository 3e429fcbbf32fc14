"""The three questions: the PSD rank, the square-root rank and the completely PSD rank."""

import contextlib
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from psdlab.matrices import Matrix, MatrixLike, as_matrix
from psdlab.proofs.bounds import Entries, RankAnswer
from psdlab.ranks.best_bounds import BestBounds, trivial_answer
from psdlab.ranks.error_bars import Tolerance, error_bars_for, last_digit
from psdlab.ranks.exact_matrix import read_subject
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.schedule import look_briefly, narrow
from psdlab.ranks.submatrices import Known, certificates_in
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify
from psdlab.support.status import ProgressOption, reporting

_READING_SECONDS = 1.0  # that floats get at least, so that a short limit changes no subject
_DECIMALS_SECONDS, _DECIMALS_SHARE = 5.0, 0.25  # kept back to see whether a bound rests on rounding


def psd_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    tolerance: Tolerance = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i B_j) with k x k PSD factors.

    It returns when the bounds meet, or else with those proved so far at the time limit, on Ctrl-C
    or once `stop` is set.

    Parameters
    ----------
    X : matrix
        Nonnegative. Without a tolerance, floats are read as the exact numbers that they stand for.
    field : {"real", "complex"}
        Whether the factors are symmetric or Hermitian.
    time_limit : float
        Seconds. It must be finite.
    seed : int
        Of the searches.
    progress : bool, callable or None
        Whether to show a line of status, or a function that gets each line. A line's `answer` is
        the best one so far.
    tolerance : number or matrix, optional
        How far each entry may be from the truth. The answer is then about the least rank among all
        nonnegative matrices that near, and its certificate factorizes one of them.
    known : list of Certificate or RankAnswer
        What is already proved. It is used if X, or a part that X splits into, is a submatrix of
        one of their matrices, in any order or transposed.
    stop : threading.Event, optional
        Ends the call from another thread.

    Returns
    -------
    RankAnswer
        With `lower`, `upper`, and the proofs of both, which the checker has accepted.

    Raises
    ------
    ValueError
        If X has a negative entry, or an option is impossible.

    Warns
    -----
    Notice
        If X holds decimals, and a size below the lower bound fits them to their last digit.

    Examples
    --------
    >>> answer = psdlab.psd_rank(psdlab.matrices.polygon(6))
    >>> answer.lower, answer.upper
    (4, 4)
    >>> psdlab.psd_rank([[1, 2], [2, 4.01]], tolerance=0.01).upper
    1
    """
    deadline = finite_deadline(time_limit, stop)
    return _answer("psd", as_matrix(X), field, deadline, seed, progress, tolerance, known)


def sqrt_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    tolerance: Tolerance = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least rank of a matrix M with |M_ij|^2 = X_ij.

    Parameters
    ----------
    X, field, time_limit, seed, progress, tolerance, known, stop
        As in `psd_rank`.

    Returns
    -------
    RankAnswer
        For the real field, its `signs` are those of such an M.

    Raises
    ------
    ValueError
        If X has a negative entry, or an option is impossible.

    Examples
    --------
    >>> psdlab.sqrt_rank(psdlab.matrices.squared_distance(5)).upper
    2
    """
    deadline = finite_deadline(time_limit, stop)
    return _answer("sqrt", as_matrix(X), field, deadline, seed, progress, tolerance, known)


def cpsd_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float = 60,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    tolerance: Tolerance = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i A_j) with k x k PSD factors.

    Parameters
    ----------
    X, field, time_limit, seed, progress, tolerance, known, stop
        As in `psd_rank`.

    Returns
    -------
    RankAnswer
        Its `upper` is None if no factorization was proved, and `obstruction` is set if none exists.

    Raises
    ------
    ValueError
        If X is not symmetric or has a negative entry, or an option is impossible.

    Examples
    --------
    >>> psdlab.cpsd_rank([[1, 2], [2, 1]]).statement
    'a 2 x 2 matrix is not completely PSD, at any size'
    """
    deadline = finite_deadline(time_limit, stop)
    return _answer("cpsd", as_matrix(X), field, deadline, seed, progress, tolerance, known)


def _answer(
    quantity: str,
    X: Matrix,
    field: str,
    deadline: Deadline,
    seed: int,
    progress: ProgressOption,
    tolerance: Tolerance,
    known: Known | Sequence[Known],
) -> RankAnswer:
    def with_answer(status: Any) -> None:
        assert callable(progress)
        status.answer = ledger.answer
        progress(status)

    seed, T, proved = (
        whole_number("seed", seed),
        error_bars_for(X, tolerance),
        certificates_in(known),
    )
    with reporting(with_answer if callable(progress) else progress) as say:
        reading = Deadline(max(_READING_SECONDS, deadline.seconds / 2)) if T is None else None
        entries, noise = read_subject(X, quantity == "cpsd", reading)
        view = FloatMatrix.of(entries.X, noise)
        digits = last_digit(entries.X) if tolerance is None else None
        spare = (
            0.0 if digits is None else min(_DECIMALS_SECONDS, _DECIMALS_SHARE * deadline.seconds)
        )
        deadline.seconds -= spare
        ledger = BestBounds(trivial_answer(entries, view, quantity, field, T), view, deadline, say)
        with contextlib.suppress(KeyboardInterrupt):
            narrow(ledger, seed, known=proved)
            deadline.seconds += spare
            if digits is not None and ledger.answer.lower > 1:
                _warn_if_rounding_matters(ledger, digits, seed)
    return ledger.answer


def _warn_if_rounding_matters(ledger: BestBounds, digits: np.ndarray, seed: int) -> None:
    answer, view = ledger.answer, ledger.view
    ledger.say("seeing whether a smaller size fits the decimals")
    start = trivial_answer(
        answer.entries, view, answer.quantity, answer.field, Entries(Matrix(digits))
    )
    near = BestBounds(start, view, ledger.deadline, None)
    near.wanted_below = answer.lower
    look_briefly(near, seed)
    if near.answer.upper is not None and near.answer.upper < answer.lower:
        note = (
            f"size {near.answer.upper} fits these decimals to their last digit, so the lower bound "
            f"rests on their rounding; for rounded data give a tolerance, such as {digits.max():g}"
        )
        notify(note)
        X = Matrix.from_document(answer.X.to_document() | {"notes": [*answer.X.notes, note]})
        ledger.offer(entries=Entries(X))


def finite_deadline(time_limit: float, stop: threading.Event | None = None) -> Deadline:
    deadline = Deadline(time_limit, stop)
    if math.isinf(deadline.seconds):
        raise ValueError("time_limit must be finite: bounds that cannot meet are sought forever")
    return deadline
