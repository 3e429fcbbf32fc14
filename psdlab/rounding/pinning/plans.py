"""Plans to move from a solution to an isolated one that may have a simple closed form."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.systems import factor_moves, gauge
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.factor_pinning import FactorPinner, coordinates_of


@dataclass(frozen=True)
class Plan:
    """One way to isolate a solution.

    It raises the ranks on `widen` sides (the second side first), or lowers all it can with
    `narrow`. It then pushes for zeros on `zeros` sides, and pins the thinner side before the
    other, or after it with `swap`. With `in_turn` it first pins that side factor by factor.
    With `by_rank` all ranges come before all lengths, and thin factors before thick ones.
    With `in_place` it starts by pinning the entries that are simple rationals as they stand.
    With `elsewhere` it sets out from another solution than the user's.
    """

    widen: int = 0
    narrow: bool = False
    zeros: int = 1
    swap: bool = False
    in_turn: bool = False
    by_rank: bool = False
    in_place: bool = False
    elsewhere: bool = False


_STANDING = 1e-11  # A pin this near is one that the solution holds already.


def isolated(model: FactorEquations, plan: Plan, rng: np.random.Generator) -> FactorEquations:
    """An isolated solution in echelon form."""
    first = factor_moves.lower_side(model) ^ plan.swap
    if plan.widen:
        wider = factor_moves.widened(
            factor_moves.balanced(model), [1 - first, first][: plan.widen], rng
        )
        model = wider or model
    if plan.narrow:
        model = factor_moves.narrowed(factor_moves.balanced(model), list(range(len(model.x))))
    if model.locked and not plan.in_place:
        model = gauge.triangular(model)
    model = factor_moves.with_zeros(factor_moves.to_echelon_form(gauge.aligned(model, first, rng)))
    if not newton.solve(model):
        raise CertificationError("the solution was lost in a change of basis", "pinning")
    pinner = FactorPinner(model, rng)
    sides = (first, 1 - first)
    if plan.in_place:
        pinner.pin_group(model.free, reach=_STANDING)
    if plan.in_turn:
        _pin_in_turn(pinner, first, rng)
    for side in sides[: plan.zeros]:
        pinner.push_zeros(coordinates_of(model, side), failures=6, may_narrow=plan.zeros == 2)
    pinner = FactorPinner(gauge.with_unit_ratios(pinner.model, first), rng)
    for group in _order_of_pins(pinner.model, sides, plan.by_rank):
        pinner.pin_group(group)
    return pinner.model


def _order_of_pins(
    model: FactorEquations, sides: tuple[int, int], by_rank: bool
) -> Iterator[np.ndarray]:
    """What is pinned last is left to equations that are linear, if its factors have room."""
    if not by_rank:
        for side, lengths in itertools.product(sides, (False, True)):
            yield coordinates_of(model, side, lengths)
        return
    for lengths, rank, side in itertools.product((False, True), np.unique(model.ranks), sides):
        yield coordinates_of(model, side, lengths) & (model.ranks == rank)[:, None, None, None]


def _pin_in_turn(pinner: FactorPinner, side: int, rng: np.random.Generator) -> None:
    """Finish each factor's range before the next, so that a pin mostly solves a linear equation."""
    for factor in rng.permutation(pinner.model.sides[side]):
        group = np.zeros(pinner.model.x.shape, bool)
        group[factor, : pinner.model.k] = True
        pinner.pin_group(group, reach=3.0)
