"""The three questions: the PSD rank, the square-root rank and the completely PSD rank."""

import math
import threading
from collections.abc import Sequence
from typing import Any, overload

from psdlab.engine import UNASKED, Effort
from psdlab.matrices import MatrixLike, ParametricMatrix, as_matrix
from psdlab.matrices.error_bars import last_digit, stated_tolerance
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.parametric.family_answer import ParametricRankAnswer
from psdlab.ranks import earlier_answers
from psdlab.ranks.earlier_answers import Known
from psdlab.ranks.error_bars import Tolerance, error_bars_for
from psdlab.ranks.exact_matrix import read_subject, with_notes
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.parametric.family_table import ask_about_family
from psdlab.ranks.question import RankQuestion, Table, trivial_answer
from psdlab.ranks.table import LAST_STRATEGIES, STRATEGIES, USUAL_WORK, narrow
from psdlab.support.arguments import whole_number
from psdlab.support.status import ProgressOption, reporting


@overload
def psd_rank(X: ParametricMatrix, *given: Any, **options: Any) -> ParametricRankAnswer: ...
@overload
def psd_rank(X: MatrixLike, *given: Any, **options: Any) -> RankAnswer: ...
def psd_rank(
    X: "MatrixLike | ParametricMatrix",
    field: str = "real",
    time_limit: float | None = UNASKED,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
    tolerance: Tolerance = None,
    error_bars: float | None = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer | ParametricRankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i B_j) with k x k PSD factors.

    It returns when the bounds meet or its effort is spent. One seed and one effort give one answer,
    unless the time limit, Ctrl-C or `stop` ends the call first; `ended_by` says which it was.

    Parameters
    ----------
    X : matrix
        Nonnegative. Without a tolerance, floats are read as the exact numbers that they stand for.
        For a `ParametricMatrix` the answer has `pieces`, which are intervals of its parameter.
    field : {"real", "complex"}
        Whether the factors are symmetric or Hermitian.
    time_limit : float
        Seconds; it applies only if it is given. Without an `effort`, the call goes on until then.
    seed : int
        Of the searches.
    progress : bool, callable or None
        Whether to show a line of status, or a function that gets each line. A line's `answer` is
        the best one so far.
    effort : float, optional
        The most work, in multiples of the default. Work is counted, not timed.
    tolerance : number or matrix, optional
        How far each entry may be from the truth. The answer is then about the least rank among all
        nonnegative matrices that near, and its certificate factorizes one of them.
    error_bars : float, optional
        Instead of a tolerance: how many of the matrix's own `error_bars` make one.
    known : list of Certificate or RankAnswer
        What is already proved. It is used if X, or a part that X splits into, is a submatrix of
        one of their matrices, in any order or transposed. From an earlier answer to the same
        question the call goes on, with new tries.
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
    work = effort_for(effort, time_limit, stop)
    if isinstance(X, ParametricMatrix):
        if tolerance is not None or error_bars is not None or earlier_answers.as_list(known):
            raise ValueError("tolerance, error_bars and known are for one matrix, not for a family")
        return ask_about_family(X, work, field, seed, progress)
    return ask("psd", X, work, field, seed, progress, tolerance, error_bars, known)


def sqrt_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float | None = UNASKED,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
    tolerance: Tolerance = None,
    error_bars: float | None = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least rank of a matrix M with |M_ij|^2 = X_ij.

    Parameters
    ----------
    X, field, time_limit, seed, progress, effort, tolerance, error_bars, known, stop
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
    work = effort_for(effort, time_limit, stop)
    return ask("sqrt", X, work, field, seed, progress, tolerance, error_bars, known)


def cpsd_rank(
    X: MatrixLike,
    field: str = "real",
    time_limit: float | None = UNASKED,
    seed: int = 0,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
    tolerance: Tolerance = None,
    error_bars: float | None = None,
    known: Known | Sequence[Known] = (),
    stop: threading.Event | None = None,
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i A_j) with k x k PSD factors.

    Parameters
    ----------
    X, field, time_limit, seed, progress, effort, tolerance, error_bars, known, stop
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
    work = effort_for(effort, time_limit, stop)
    return ask("cpsd", X, work, field, seed, progress, tolerance, error_bars, known)


def effort_for(
    effort: float | None, time_limit: float | None, stop: threading.Event | None = None
) -> Effort:
    """The effort of a rank function, from its arguments."""
    work = Effort.of(USUAL_WORK, effort, time_limit, stop)
    if effort is None and math.isinf(work.deadline.seconds):
        raise ValueError(
            "time_limit must be finite, or an effort must be given: bounds that cannot meet would "
            "be sought forever"
        )
    return work


def ask(
    quantity: str,
    X: MatrixLike,
    effort: Effort,
    field: str = "real",
    seed: int = 0,
    progress: ProgressOption = None,
    tolerance: Tolerance = None,
    error_bars: float | None = None,
    known: Known | Sequence[Known] = (),
    *,
    table: Table = STRATEGIES,
    last: Table = LAST_STRATEGIES,
) -> RankAnswer:
    """What the three rank functions do. With other tables, it runs other strategies."""

    def with_answer(status: Any) -> None:
        assert callable(progress)
        status.answer = question.answer
        progress(status)

    X, seed = as_matrix(X), whole_number("seed", seed)
    earlier = earlier_answers.as_list(known)
    tolerance, notes = stated_tolerance(X, tolerance, error_bars)
    T = error_bars_for(X, tolerance)
    with reporting(with_answer if callable(progress) else progress) as say:
        entries, noise = read_subject(with_notes(X, notes), quantity == "cpsd", T is not None)
        view = FloatMatrix.of(entries.X, noise)
        start = trivial_answer(entries, view, quantity, field, T)
        certificates = earlier_answers.certificates_in(earlier)
        question = RankQuestion(start, view, effort, table, say, certificates)
        is_as_given = tolerance is None and X.error_bars is None
        if is_as_given and not X.is_in_fractions and last_digit(X) is not None:
            question.unrounded_bound = 1
        try:
            earlier_tries = earlier_answers.go_on_from(earlier, question)
            ending = narrow(question, seed + (earlier_tries << 32), last)
        except KeyboardInterrupt:
            ending = "stop"
    multiple = None if effort.is_endless else effort.multiple
    return question.answer.replace(ended_by=ending, effort=multiple)
