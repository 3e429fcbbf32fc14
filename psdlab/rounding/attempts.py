"""Ways to move from a solution to an isolated one that may have a simple closed form."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psdlab.rounding import gauge, newton, shaping
from psdlab.rounding.model import Model
from psdlab.rounding.pinning import Pinner, coordinates_of


@dataclass(frozen=True)
class Plan:
    """One way to isolate a solution.

    It raises the ranks on `widen` sides (the second side first), or lowers all it can with
    `narrow`. It then pushes for zeros on `zeros` sides, and pins one side before the other.
    """

    widen: int = 0
    narrow: bool = False
    zeros: int = 1
    swap: bool = False


SPARSE = (Plan(zeros=2), Plan(narrow=True, zeros=2))
INTERIOR = (Plan(widen=1), Plan(widen=2, zeros=0), Plan(widen=1, swap=True))
PLANS = (Plan(), SPARSE[0], INTERIOR[0], SPARSE[1], *INTERIOR[1:])


def isolated(model: Model, plan: Plan, rng: np.random.Generator) -> Model | None:
    """An isolated solution in echelon form, or None if this attempt loses the solution."""
    first = shaping.lower_side(model) ^ plan.swap
    if plan.widen:
        wider = shaping.widened(shaping.balanced(model), [1 - first, first][: plan.widen], rng)
        model = wider or model
    if plan.narrow:
        model = shaping.narrowed(shaping.balanced(model), list(range(len(model.x))))
    model = shaping.with_zeros(shaping.to_echelon_form(gauge.aligned(model, first, rng)))
    if not newton.solve(model):
        return None
    pinner = Pinner(model, rng)
    sides = (first, 1 - first)
    for side in sides[: plan.zeros]:
        pinner.push_zeros(coordinates_of(model, side), failures=6, may_narrow=plan.zeros == 2)
    for side, lengths in itertools.product(sides, (False, True)):
        pinner.pin_group(coordinates_of(model, side, lengths))
    return pinner.model


def plans(rank_one: bool) -> Iterator[Plan]:
    return itertools.cycle([plan for plan in PLANS if not (rank_one and plan.widen)])
