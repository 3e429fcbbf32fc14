"""Ways to move from a solution to an isolated one that may have a simple closed form."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psdlab.rounding import gauge, newton, shaping
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.model import Model
from psdlab.rounding.pinning import Pinner, coordinates_of


@dataclass(frozen=True)
class Plan:
    """One way to isolate a solution.

    It raises the ranks on `widen` sides (the second side first), or lowers all it can with
    `narrow`. It then pushes for zeros on `zeros` sides, and pins the thinner side before the
    other, or after it with `swap`. With `in_turn` it first pins that side factor by factor.
    """

    widen: int = 0
    narrow: bool = False
    zeros: int = 1
    swap: bool = False
    in_turn: bool = False


PLAIN = Plan()
_SPARSE = Plan(zeros=2)
_NARROW = Plan(narrow=True, in_turn=True, zeros=2)
_INTERIOR = (Plan(widen=1), Plan(widen=2, zeros=0), Plan(widen=1, swap=True))


def schedule(rank_one: bool, rational_matrix: bool) -> Iterator[tuple[Plan, bool]]:
    """Plans without end, each with whether it is for a new solution or for the user's."""
    interior = () if rank_one else _INTERIOR if rational_matrix else _INTERIOR[:1]
    own = [PLAIN, *interior[:1], _SPARSE, *interior[1:], _NARROW]
    yield from ((plan, False) for plan in own)
    others = itertools.cycle(
        [_SPARSE, Plan(in_turn=True), _SPARSE, *interior[:2], _SPARSE, _NARROW]
    )
    for plan in itertools.cycle(own):
        yield from ((other, True) for other in itertools.islice(others, 5))
        yield plan, False


def isolated(model: Model, plan: Plan, rng: np.random.Generator) -> Model:
    """An isolated solution in echelon form."""
    first = shaping.lower_side(model) ^ plan.swap
    if plan.widen:
        wider = shaping.widened(shaping.balanced(model), [1 - first, first][: plan.widen], rng)
        model = wider or model
    if plan.narrow:
        model = shaping.narrowed(shaping.balanced(model), list(range(len(model.x))))
    model = shaping.with_zeros(shaping.to_echelon_form(gauge.aligned(model, first, rng)))
    if not newton.solve(model):
        raise CertificationError("the solution was lost in a change of basis", "pinning")
    pinner = Pinner(model, rng)
    sides = (first, 1 - first)
    if plan.in_turn:
        _pin_in_turn(pinner, first, rng)
    for side in sides[: plan.zeros]:
        pinner.push_zeros(coordinates_of(model, side), failures=6, may_narrow=plan.zeros == 2)
    for side, lengths in itertools.product(sides, (False, True)):
        pinner.pin_group(coordinates_of(model, side, lengths))
    return pinner.model


def _pin_in_turn(pinner: Pinner, side: int, rng: np.random.Generator) -> None:
    """Finish each factor's range before the next, so that a pin mostly solves a linear equation."""
    for factor in rng.permutation(pinner.model.sides[side]):
        group = np.zeros(pinner.model.x.shape, bool)
        group[factor, : pinner.model.k] = True
        pinner.pin_group(group, reach=3.0)
