"""Pin coordinates to simple fractions, one at a time, until the solution is isolated.

For each pin, the point follows the tangent to where the pin holds, and Newton's method brings it
back to the solutions. The order of the pins decides the degree and the height of the isolated
solution, so the caller chooses it: each method works on a `group`, a mask of coordinates.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np
import scipy.linalg

from psdlab.algebraic import Number
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.system import Coordinate, PinnableSystem
from psdlab.support.work import MILLISECOND, charge

_DENOMINATORS = np.array(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 32, 50, 100, 200, 1000, 10**4, 10**5]
)
_FINENESS = (0, 1, 2, 4, 10, 40, 300)
_LEAST_PIN = 1e-6
_STUCK = 1e-4  # A coordinate that cannot move even this far is determined after all.

SystemT = TypeVar("SystemT", bound=PinnableSystem)
NewPins = dict[Coordinate, Fraction]


class Pinner(Generic[SystemT]):
    """A solved `model` that gains pins. With an `rng`, its choices vary from run to run.

    With `only_regular`, each pin must take one dimension from the tangent space. That rules out
    a pin at an extreme value of its coordinate, which leaves a multiple root.
    """

    def __init__(
        self, model: SystemT, rng: np.random.Generator | None = None, only_regular: bool = False
    ) -> None:
        self.model = model
        self.tangent = self.tangent_at(model)
        self._rng = rng
        self._only_regular = only_regular
        self._reach = np.full(model.x.shape, np.inf)  # shortened for each coordinate that refuses

    def tangent_at(self, model: SystemT) -> newton.Tangent:
        """The directions that the pins are to use up."""
        return newton.tangent(model)

    def push_zeros(self, group: np.ndarray, failures: int) -> None:
        """Pin coordinates of the group to zero, nearest first, until that many have refused."""
        left = group.copy()
        while failures:
            places, values, mobility = self.movable(left)
            if not len(places):
                return
            nearest = np.argmin(np.abs(values) / mobility * self._jitter(len(places)))
            where = tuple(places[nearest].tolist())
            if not self.try_pins({where: Fraction(0)}):
                left[where] = False
                failures -= 1

    def pin_group(self, group: np.ndarray, reach: float = 1.0) -> None:
        """Pin coordinates of the group to fractions within reach, until the rest are determined."""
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

    def pin_coarsely(self, group: np.ndarray) -> None:
        """Pin to nonzero values, however far: each coordinate tries 1 or -1 before any tries 2.

        Signs are kept. It suits coordinates that a scaling can take to any size.
        """
        tried = set()
        for fineness in _FINENESS:
            left = group.copy()
            while True:
                places, values, mobility = self.movable(left)
                if not len(places):
                    break
                row = np.argmax(mobility * self._jitter(len(places)))
                where, value = tuple(places[row].tolist()), _nonzero_near(values[row], fineness)
                left[where] = False
                if (where, value) not in tried:
                    tried.add((where, value))
                    self.try_pins({where: value})

    def candidates(
        self, group: np.ndarray, reach: float
    ) -> Iterator[tuple[Coordinate, Fraction, float]]:
        """Pins, simplest and nearest first, each with the length of the step that it takes."""
        places, values, mobility = self.movable(group & (self._reach > _STUCK))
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

    def movable(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The group's coordinates that can move: their places, their values and their mobility."""
        free, mobility = self.model.free, self.tangent.mobility
        chosen = group[free] & (mobility > 0)
        return np.argwhere(free)[chosen], self.model.x[free][chosen], mobility[chosen]

    def try_pins(self, pins: NewPins) -> bool:
        """Keep these pins if a solution has them, unless they only make it more singular."""
        trial = self.solved_with(pins)
        if trial is None:
            return False
        tangent = self.tangent_at(trial)
        removed = self.tangent.dimension - tangent.dimension
        if self._only_regular and (tangent.doubts or removed < len(pins)):
            return False
        if tangent.doubts and removed <= 0:
            return False
        self.model, self.tangent = trial, tangent
        return True

    def solved_with(self, pins: NewPins) -> SystemT | None:
        """A solution with these pins too, or None."""
        charge(MILLISECOND / 2)
        model, trial = self.model, self.model.copy()
        for where, value in pins.items():
            trial.pin(where, Number(value))
        pinned, basis = ~trial.free[model.free], self.tangent.basis
        change = model.step_to(trial.x)[pinned]
        step = basis @ np.linalg.lstsq(basis[pinned], change, rcond=None)[0]
        step /= max(1.0, np.linalg.norm(step) / model.longest_stride)
        trial.x[trial.free] = trial.moved(trial.x[trial.free], step[~pinned])
        return trial if newton.solve(trial, steps=40) and trial.is_tame() else None

    def _give_up(self, where: Coordinate) -> None:
        """At a singular solution the null space is too large: drop the direction that failed."""
        self._reach[where] = 0
        basis = self.tangent.basis
        row = (np.argwhere(self.model.free) == where).all(axis=1)
        self.tangent = replace(self.tangent, basis=basis @ scipy.linalg.null_space(basis[row]))

    def _jitter(self, count: int) -> np.ndarray:
        return np.ones(count) if self._rng is None else self._rng.lognormal(0, 0.5, count)


def _nonzero_near(x: float, fineness: int) -> Fraction:
    """A fraction near x with a numerator or a denominator of at most `fineness`; at 0, its sign."""
    size = max(abs(x), _LEAST_PIN)
    if fineness == 0:
        near = Fraction(1)
    elif size > 1:
        near = Fraction(size).limit_denominator(fineness)
    else:
        near = 1 / Fraction(1 / size).limit_denominator(fineness)
    return near if x > 0 else -near
