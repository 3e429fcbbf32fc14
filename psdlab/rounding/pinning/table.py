"""The table of plans that the pinning tries, with their shares of its work.

Each plan has a first turn in the order of the table. After that, other solutions get most of
the work, since they differ far more than two plans do on one solution.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psdlab import engine
from psdlab.engine import Effort, Steps, Strategy
from psdlab.rounding.pinning.closed_form_search import ClosedFormSearch
from psdlab.rounding.pinning.plans import Plan

Attempt = Callable[[Plan, np.random.Generator], None]


class _Task(NamedTuple):
    search: ClosedFormSearch
    attempt: Attempt


_PLAIN = Plan()
_SPARSE = Plan(zeros=2)
_IN_TURN = Plan(in_turn=True)
_NARROW = Plan(narrow=True, in_turn=True, zeros=2)
_ONE_WIDE = Plan(widen=1)
_BOTH_WIDE = Plan(widen=2, by_rank=True)
_SWAPPED = Plan(widen=2, by_rank=True, swap=True)
_IN_PLACE = Plan(in_place=True, zeros=0)
_SPARSE_IN_PLACE = Plan(in_place=True, zeros=2)

_OWN_WEIGHT = 1 / 3


def _suits(plan: Plan, task: _Task) -> bool:
    search = task.search
    if plan.widen and not search.may_widen:
        return False
    if plan.widen == 2 and search.base.degree > 1:  # It aims at rational factors.
        return False
    # Work at a singular solution is slow, and seldom pays.
    return plan.elsewhere or plan == _PLAIN or not search.tangent.doubts


def _row(name: str, plan: Plan, weight: float) -> Strategy[_Task]:
    def run(task: _Task, rng: np.random.Generator) -> Steps:
        while True:
            task.attempt(plan, rng)
            yield None

    return Strategy(name, lambda task: _suits(plan, task), run, weight)


def _own(name: str, plan: Plan) -> Strategy[_Task]:
    return _row(name, plan, _OWN_WEIGHT)


def _elsewhere(name: str, plan: Plan, weight: float = 1) -> Strategy[_Task]:
    return _row(f"{name}, elsewhere", dataclasses.replace(plan, elsewhere=True), weight)


PLANS: Sequence[Strategy[_Task]] = (
    _own("plain", _PLAIN),
    _elsewhere("sparse", _SPARSE),
    _own("one side wide", _ONE_WIDE),
    _elsewhere("swapped", _SWAPPED, weight=2),
    _own("sparse", _SPARSE),
    _elsewhere("in turn", _IN_TURN),
    _own("both sides wide", _BOTH_WIDE),
    _elsewhere("both sides wide", _BOTH_WIDE, weight=2),
    _own("swapped", _SWAPPED),
    # As one row of greater weight, this plan would get no second turn in a short search.
    _elsewhere("sparse again", _SPARSE),
    _elsewhere("one side wide", _ONE_WIDE),
    _elsewhere("narrow", _NARROW),
    _elsewhere("sparse once more", _SPARSE),
    _own("narrow", _NARROW),
)


def attempts(
    search: ClosedFormSearch, attempt: Attempt, rng: np.random.Generator, effort: Effort
) -> Steps:
    """Call `attempt` once in each step. There is no end, unless the solution has to stay."""
    if search.target.in_place:
        plans = [_IN_PLACE, _SPARSE_IN_PLACE, _SPARSE_IN_PLACE, _SPARSE_IN_PLACE]
    elif search.is_isolated:
        plans = [_IN_PLACE, _IN_PLACE]  # The second looks for a field of higher degree.
    else:
        yield from engine.steps(PLANS, _Task(search, attempt), engine.seed_from(rng), effort)
        return
    for plan in plans:
        attempt(plan, rng)
        yield None
