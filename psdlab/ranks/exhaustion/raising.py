"""Raising a lower bound by one with an exhaustion: a short one in `psd_rank`, or any on request."""

import functools
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from psdlab.checker.bounds.replay import Refuted
from psdlab.checker.numbers.limits import Undecided, afford, budget
from psdlab.engine import Steps, in_growing_tries
from psdlab.proofs.bounds import RankAnswer, Witness
from psdlab.ranks.question import RankQuestion
from psdlab.support.deadline import Deadline
from psdlab.support.status import ProgressOption, reporting
from psdlab.support.work import SECOND

if TYPE_CHECKING:
    from psdlab.ranks.exhaustion.planning import Planner

_QUICK_BOXES, _QUICK_NODES, _QUICK_SIZE = 50_000, 32, 4
_FIRST_WORK = 2 * SECOND


def plan_exhaustion(
    answer: RankAnswer,
    rows: Sequence[int] | None = None,
    columns: Sequence[int] | None = None,
    *,
    most_boxes: float = 1e9,
    time_limit: float | None = 600,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> RankAnswer:
    """Plan to rule out the size `answer.lower`. The result is proved only once it is replayed.

    Parameters
    ----------
    answer : RankAnswer
        Its bounds must not meet.
    rows, columns : list of int, optional
        A submatrix to work on. The default is all nonzero lines.
    most_boxes : float
        The longest replay that is of interest. A core takes about 10,000 boxes a second.
    time_limit : float or None
        Seconds for the planning.
    stop : threading.Event, optional
        Ends the planning from another thread.
    progress : bool or function, optional
        Shows which case is being planned.

    Returns
    -------
    RankAnswer
        With a lower bound that is one higher, for `verify(..., replay=True)` to decide.

    Raises
    ------
    ValueError
        If no plan is found, as happens if there is a factorization of that size.

    Examples
    --------
    >>> octagon = psdlab.psd_rank(psdlab.matrices.polygon(8), "complex", time_limit=0)
    >>> psdlab.verify(psdlab.plan_exhaustion(octagon))
    Proved: the complex PSD rank of polygon:8 is at least 2 and at most 8
    """
    if not isinstance(answer, RankAnswer):
        raise ValueError("plan_exhaustion takes a rank answer, such as psd_rank gives")
    if answer.tolerance is not None:
        raise ValueError("an exhaustion rests on exact zeros, so it cannot allow for a tolerance")
    if answer.is_exact or answer.obstruction:
        raise ValueError(f"there is nothing left to rule out: {answer.statement}")
    if not (isinstance(most_boxes, int | float) and most_boxes > 0):
        raise ValueError(f"most_boxes must be a positive number, not {most_boxes!r}")
    support = np.asarray(answer.X) > 0
    rows = _lines("rows", rows, support.any(axis=1))
    columns = _lines("columns", columns, support.any(axis=0))
    with reporting(progress) as say, budget(Deadline(time_limit, stop)):
        try:
            plan = _planner(answer, rows, columns).plan(most_boxes, say)
        except (Refuted, Undecided) as reason:
            raise ValueError(f"no exhaustion was planned: {reason}") from None
    if plan is None:
        raise ValueError(
            f"no exhaustion of up to {most_boxes:,.0f} boxes seems to rule out the size "
            f"{answer.lower}; there may be a factorization of that size"
        )
    witness = Witness("exhaustion", answer.lower + 1, rows, columns, data=plan.to_document())
    return answer.replace(lower=witness.bound, witness=witness)


def _lines(name: str, given: Sequence[int] | None, is_nonzero: Any) -> tuple[int, ...]:
    lines = np.flatnonzero(is_nonzero) if given is None else np.asarray(given)
    is_list = lines.ndim == 1 and lines.dtype.kind in "iu"
    if not (is_list and len(lines) and lines.min() >= 0 and lines.max() < len(is_nonzero)):
        raise ValueError(f"{name} must be a list of indices from 0 to {len(is_nonzero) - 1}")
    return tuple(lines.tolist())


def _planner(answer: RankAnswer, rows: Sequence[int], columns: Sequence[int]) -> "Planner":
    from psdlab.checker.exhaustion import coverage, rule
    from psdlab.ranks.exhaustion.planning import Planner

    k = answer.lower
    if k > rule.LARGEST_SIZE or len(rows) + len(columns) > coverage.MOST_NODES:
        raise Undecided(
            f"it takes sizes up to {rule.LARGEST_SIZE}, and up to {coverage.MOST_NODES} rows and "
            "columns together"
        )
    if not 0 < k < min(len(rows), len(columns)):
        raise Undecided(f"the submatrix needs more than {k} rows and columns")
    X = coverage.NodeMatrix(answer.entries.block(rows, columns))
    return Planner(X, k, answer.field == "complex", 1 if answer.quantity == "sqrt" else k)


def accepts(question: RankQuestion) -> bool:
    is_exact = question.tolerance is None and not question.view.noise
    is_small = sum(question.view.shape) <= _QUICK_NODES and question.answer.lower <= _QUICK_SIZE
    is_fitted = question.answer.numerical_upper == question.answer.lower
    return question.is_open and is_exact and is_small and not (question.is_part or is_fitted)


def short_exhaustions(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy that rules out a size at which the search has failed, if a few boxes do that."""
    rows, columns = tuple(question.view.rows.tolist()), tuple(question.view.columns.tolist())

    def offer_a_plan(planner: "Planner") -> None:
        if plan := planner.plan(_QUICK_BOXES, question.say):
            bound, data = planner.k + 1, plan.to_document()
            question.offer_witness(Witness("exhaustion", bound, rows, columns, data=data))

    while _loader().is_alive():
        afford()
        _loader().join(0.05)
    ruled_out = 0
    while question.answer.lower > ruled_out:
        ruled_out = question.answer.lower
        planner = _planner(question.answer, rows, columns)  # It keeps its cases between tries.
        yield from in_growing_tries(functools.partial(offer_a_plan, planner), _FIRST_WORK)
        yield None


@functools.cache
def _loader() -> threading.Thread:
    """Compiling cannot be interrupted, so it has a thread, which is waited for while time lasts."""
    from psdlab.ranks.exhaustion.planning import load_kernel

    thread = threading.Thread(target=load_kernel)
    thread.start()
    return thread
