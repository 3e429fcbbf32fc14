"""Pin coordinates to simple rationals, one at a time, until the solution is isolated."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.linalg

from psdlab.algebraic import Number
from psdlab.rounding import shaping
from psdlab.rounding.pipeline import newton
from psdlab.rounding.systems.factor_equations import Coordinate, FactorEquations

_DENOMINATORS = np.array(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 32, 50, 100, 200, 1000, 10**4, 10**5]
)
_PLAIN_SIZES = [Fraction(0), Fraction(1), Fraction(2), Fraction(1, 2)]
_PLAIN_FAILURES = 8  # of each size
_STRIDES = 5
_FLAT_ALREADY = 1e-12
_STUCK = 1e-4  # A coordinate that cannot move even this far is determined after all.


class Pinner:
    """A solved `model` that gains pins, as long as it can move in some of its `directions`."""

    def __init__(
        self,
        model: FactorEquations,
        rng: np.random.Generator | None = None,
        directions: Callable[[FactorEquations], newton.Tangent] = newton.tangent,
    ) -> None:
        self.model = model
        self.tangent = directions(model)
        self._rng = rng
        self._directions = directions
        self._reach = np.full(model.x.shape, np.inf)

    def push_zeros(self, group: np.ndarray, failures: int, may_narrow: bool = False) -> None:
        """Pin coordinates of the group to zero, nearest first, until that many have refused.

        With `may_narrow`, a factor that would become indefinite loses rank instead.
        """
        refused = np.zeros(group.shape, bool)
        while failures:
            places, values, mobility = self._movable(group & ~refused)
            if not len(places):
                return
            nearest = np.argmin(np.abs(values) / mobility * self._jitter(len(places)))
            where = tuple(places[nearest].tolist())
            if not self.try_pins({where: Fraction(0)}, may_narrow):
                refused[where] = True
                failures -= 1

    def pin_group(self, group: np.ndarray, reach: float = 1.0) -> None:
        """Pin coordinates of the group until the others in it are determined."""
        caution = 1.0
        while choice := next(self.candidates(group, reach * caution), None):
            where, value, distance = choice
            if self.try_pins({where: value}):
                caution = min(1.0, 2 * caution)
            elif distance < 3 * _STUCK:
                self._give_up(where)
            else:
                self._reach[where] = distance / 3
                caution = max(0.5 * caution, _STUCK)

    def pin_plainly(self, group: np.ndarray) -> None:
        """As `pin_group`, but it first travels far for values such as 0 and 1."""
        refused: set[tuple[Coordinate, Fraction]] = set()
        while choice := next(self.plain_pins(group, refused), None):
            trial = shaping.snapped_if_flat(choice[1])
            self.model, self.tangent = trial, self._directions(trial)
        self.pin_group(group)

    def plain_pins(
        self, group: np.ndarray, refused: set[tuple[Coordinate, Fraction]]
    ) -> Iterator[tuple[Coordinate, FactorEquations]]:
        """Places that can take a plain value, each with a solution in which it has it."""
        places, values, mobility = self._movable(group)
        for size in _PLAIN_SIZES:
            failures = 0
            for row in np.argsort(np.abs(np.abs(values) - float(size)) / mobility):
                where, value = tuple(places[row].tolist()), -size if values[row] < 0 else size
                if (where, value) in refused or failures == _PLAIN_FAILURES:
                    continue
                if trial := self._walked_to(whole_entry(self.model, where, value)):
                    yield where, trial
                else:
                    refused.add((where, value))
                    failures += 1

    def _walked_to(self, pins: dict[Coordinate, Fraction]) -> FactorEquations | None:
        """A solution with these pins too, reached in strides. Columns may vanish in it."""
        trial = self.model.copy()
        for left in reversed(range(_STRIDES)):
            for where, value in pins.items():
                trial.pin(where, Number(value))
                trial.x[where] += left / _STRIDES * (self.model.x[where] - float(value))
            if not (
                newton.solve(trial, steps=20 if left else 60, stall=0.6 if left else 0.9)
                and shaping.is_tame(trial)
            ):
                return None
        return trial

    def _give_up(self, where: Coordinate) -> None:
        """At a singular solution the null space is too large: drop the direction that failed."""
        self._reach[where] = 0
        basis = self.tangent.basis
        row = (np.argwhere(self.model.free) == where).all(axis=1)
        self.tangent = replace(self.tangent, basis=basis @ scipy.linalg.null_space(basis[row]))

    def candidates(
        self, group: np.ndarray, reach: float
    ) -> Iterator[tuple[Coordinate, Fraction, float]]:
        """Pins, simplest and nearest first, each with the length of the step that it takes."""
        places, values, mobility = self._movable(group & (self._reach > _STUCK))
        numerators = np.round(values[:, None] * _DENOMINATORS)
        distances = np.abs(numerators / _DENOMINATORS - values[:, None]) / mobility[:, None]
        heights = np.where(numerators, 1 + np.log2(np.abs(numerators) * _DENOMINATORS + 1e-9), 0)
        costs = heights + 2 * distances * self._jitter(len(places))[:, None]
        limits = np.minimum(self._reach[tuple(places.T)], reach)
        costs[distances > limits[:, None]] = np.inf
        for flat in np.argsort(costs, axis=None, kind="stable")[: np.isfinite(costs).sum()]:
            row, column = divmod(flat, len(_DENOMINATORS))
            value = Fraction(int(numerators[row, column]), int(_DENOMINATORS[column]))
            yield tuple(places[row].tolist()), value, distances[row, column]

    def _movable(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        free, mobility = self.model.free, self.tangent.mobility
        chosen = group[free] & (mobility > 0)
        return np.argwhere(free)[chosen], self.model.x[free][chosen], mobility[chosen]

    def _jitter(self, count: int) -> np.ndarray:
        return np.ones(count) if self._rng is None else self._rng.lognormal(0, 0.5, count)

    def try_pins(self, pins: dict[Coordinate, Fraction], may_narrow: bool = False) -> bool:
        """Keep these pins if a regular solution has them."""
        trial = self.solved_with(pins, may_narrow)
        if trial is None:
            return False
        tangent = self._directions(trial)
        if tangent.doubts and tangent.basis.shape[1] >= self.tangent.basis.shape[1]:
            return False
        self.model, self.tangent = trial, tangent
        return True

    def solved_with(
        self, pins: dict[Coordinate, Fraction], may_narrow: bool = False
    ) -> FactorEquations | None:
        """A solution with these pins too, or None."""
        model, trial = self.model, self.model.copy()
        for where, value in pins.items():
            trial.pin(where, Number(value))
        # Follow the tangent to where the pins hold.
        pinned, basis = ~trial.free[model.free], self.tangent.basis
        change = (trial.x - model.x)[model.free][pinned]
        step = basis @ np.linalg.lstsq(basis[pinned], change, rcond=None)[0]
        trial.x[trial.free] += step[~pinned] / max(1.0, np.linalg.norm(step) / 2)
        if not (newton.solve(trial, steps=40) and shaping.is_tame(trial)):
            return None
        return self._definite(trial, may_narrow)

    def _definite(self, trial: FactorEquations, may_narrow: bool) -> FactorEquations | None:
        """The trial, or its neighbour on the boundary, unless a factor is no longer definite."""
        before = self.model.flatness()
        flat = min(shaping.FLAT, before[before > _FLAT_ALREADY].min(initial=1) / 2)
        if not may_narrow:
            return None if ((trial.flatness() < flat) & (before > _FLAT_ALREADY)).any() else trial
        for _ in range(3):
            narrower = shaping.without_flat_directions(trial, flat)
            if narrower is None:
                return trial
            if not (newton.solve(narrower) and shaping.is_tame(narrower)):
                return None
            trial = narrower
        return None


def whole_entry(
    model: FactorEquations, where: Coordinate, value: Fraction
) -> dict[Coordinate, Fraction]:
    """A user's pin holds both parts of a complex entry."""
    parts = [(*where[:3], part) for part in range(model.parts)]
    nearest = {p: Fraction(model.x[p]).limit_denominator(value.denominator) for p in parts}
    return nearest | {where: value}


def coordinates_of(model: FactorEquations, side: int, lengths: bool = False) -> np.ndarray:
    """A mask of one side's coordinates: those of U, or with `lengths` those of S."""
    group = np.zeros(model.x.shape, bool)
    group[model.sides[side], slice(model.k, None) if lengths else slice(model.k)] = True
    return group
