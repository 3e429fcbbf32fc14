"""Pinning for the equations of a factorization, where every factor has to stay definite."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from psdlab.algebraic import Number
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.pinning import NewPins, Pinner
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.systems import factor_moves
from psdlab.rounding.systems.factor_equations import FactorEquations

_PLAIN_SIZES = [Fraction(0), Fraction(1), Fraction(2), Fraction(1, 2)]
_PLAIN_FAILURES = 8  # of each size
_STRIDES = 5
_FLAT_ALREADY = 1e-12
_NARROWINGS = 3


class FactorPinner(Pinner[FactorEquations]):
    """It refuses a pin that would take a factor to the boundary of its face, or past it."""

    _may_narrow = False

    def push_zeros(self, group: np.ndarray, failures: int, may_narrow: bool = False) -> None:
        """With `may_narrow`, a factor that would become indefinite loses rank instead."""
        self._may_narrow = may_narrow
        try:
            super().push_zeros(group, failures)
        finally:
            self._may_narrow = False

    def solved_with(self, pins: NewPins) -> FactorEquations | None:
        trial = super().solved_with(pins)
        if trial is None:
            return None
        before = self.model.flatness()
        was_definite = before > _FLAT_ALREADY
        flat = min(factor_moves.FLAT, before[was_definite].min(initial=1) / 2)
        if self._may_narrow:
            return _without_flat_directions(trial, flat)
        return None if (was_definite & (trial.flatness() < flat)).any() else trial

    def pin_plainly(self, group: np.ndarray) -> None:
        """As `pin_group`, but it first travels far for values such as 0 and 1."""
        refused: set[tuple[Coordinate, Fraction]] = set()
        while choice := next(self.plain_pins(group, refused), None):
            self.model = factor_moves.snapped_if_flat(choice[1])
            self.tangent = self.tangent_at(self.model)
        self.pin_group(group)

    def plain_pins(
        self, group: np.ndarray, refused: set[tuple[Coordinate, Fraction]]
    ) -> Iterator[tuple[Coordinate, FactorEquations]]:
        """Places that can take a plain value, each with a solution in which it has it."""
        places, values, mobility = self.movable(group)
        for size in _PLAIN_SIZES:
            failures = 0
            for row in np.argsort(np.abs(np.abs(values) - float(size)) / mobility):
                where = tuple(places[row].tolist())
                value = -size if values[row] < 0 else size
                if (where, value) in refused or failures == _PLAIN_FAILURES:
                    continue
                if trial := self._walked_to(whole_entry(self.model, where, value)):
                    yield where, trial
                else:
                    refused.add((where, value))
                    failures += 1

    def _walked_to(self, pins: NewPins) -> FactorEquations | None:
        """A solution with these pins too, reached in strides. Columns may vanish in it."""
        trial = self.model.copy()
        for strides_left in reversed(range(_STRIDES)):
            for where, value in pins.items():
                trial.pin(where, Number(value))
                trial.x[where] += strides_left / _STRIDES * (self.model.x[where] - float(value))
            if strides_left:
                is_solved = newton.solve(trial, steps=20)
            else:  # The end may be a double root, where the steps are slow.
                is_solved = newton.solve(trial, steps=60, stall=0.9)
            if not (is_solved and trial.is_tame()):
                return None
        return trial


def _without_flat_directions(model: FactorEquations, flat: float) -> FactorEquations | None:
    """The solution, or its neighbour with lower ranks if some factor is that flat; or None."""
    for _ in range(_NARROWINGS):
        narrower = factor_moves.without_flat_directions(model, flat)
        if narrower is None:
            return model
        if not (newton.solve(narrower) and narrower.is_tame()):
            return None
        model = narrower
    return None


def whole_entry(model: FactorEquations, where: Coordinate, value: Fraction) -> NewPins:
    """A user's pin holds both parts of a complex entry. The other goes to a fraction as simple."""
    parts = [(*where[:3], part) for part in range(model.parts)]
    nearest = {p: Fraction(model.x[p]).limit_denominator(value.denominator) for p in parts}
    return nearest | {where: value}


def coordinates_of(model: FactorEquations, side: int, lengths: bool = False) -> np.ndarray:
    """A mask of one side's coordinates: those of U, or with `lengths` those of S."""
    group = np.zeros(model.x.shape, bool)
    group[model.sides[side], slice(model.k, None) if lengths else slice(model.k)] = True
    return group
