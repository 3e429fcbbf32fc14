"""The route to a closed form that stores one factor for each orbit of a symmetry of X."""

import numpy as np

from psdlab.engine import Steps
from psdlab.factorization import Factorization
from psdlab.rounding.equivariant.proposals import Candidates, Proposals
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.rounding_problem import is_unconstrained
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.work import SECOND

_MANY_ROWS = 300  # of all factors together; from here on the other routes seldom succeed
_SHORT, _LONG = 2, 5  # characters for each of those rows
_WORK_UNLESS_LONG = 2 * SECOND
_SCAN_STEPS, _DRAWS = 2000, 1000
_RIGID_CANDIDATES, _CANDIDATES = 6, 12
_WORTH_RESPELLING = 2  # times the best length


def accepts(task: ProofTask) -> bool:
    if not (task.wants_closed_form and task.goal.takes_any_closed_form):
        return False
    if not is_unconstrained(task.f) or (task.unsolved and task.f.error > SOLVED_ERROR):
        return False
    is_early = task.effort.spent < _WORK_UNLESS_LONG * task.effort.multiple
    return is_early or task.best.score > _LONG * task.rows


def is_main_hope(task: ProofTask) -> bool:
    return (task.rows > _MANY_ROWS or task.has_group) and accepts(task)


def is_one_hope(task: ProofTask) -> bool:
    return accepts(task) and not is_main_hope(task)


def closed_forms(task: ProofTask, rng: np.random.Generator) -> Steps:
    """Offer symmetric candidates, until one is short or enough of them have been tried."""
    if task.drops_gauge and task.best.score <= _SHORT * task.rows:
        return  # The user's own point is short enough.
    task.best.say("looking for a symmetric closed form")
    count = 0
    for candidate in _candidates(task.f, rng, task.effort.multiple):
        if candidate is not None:
            count += 1
            before = task.best.score
            if candidate.length < _WORTH_RESPELLING * before:
                with task.failures.noting():
                    task.offer(candidate)
            is_short = task.best.score < before and task.best.score <= _SHORT * task.rows
            if is_short or count >= _CANDIDATES * task.effort.multiple:
                return
        yield None


def _candidates(f: Factorization, rng: np.random.Generator, multiple: float) -> Candidates:
    """The likeliest first. They keep the field, A_i = B_i, rank one and a demanded group."""
    is_thin = all(rank == 1 for side in f.ranks for rank in side)
    claims = {"symmetric": f.symmetric, "rank_one": is_thin, "field": f.field}
    proposals = Proposals(f.X, rng, f.shape.group, claims)
    if not proposals.has_symmetry:
        return
    count = 0
    for candidate in proposals.convex(f.k, round(_SCAN_STEPS * multiple)):
        yield candidate
        if candidate is not None:
            count += 1
        if count >= _RIGID_CANDIDATES:
            break
    if f.group is not None and f.representation is not None and f.field == "real":
        yield from proposals.near(f)
    yield from proposals.searched(f.k, round(_DRAWS * multiple))
