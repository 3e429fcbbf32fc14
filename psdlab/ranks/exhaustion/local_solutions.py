"""A numerical look for solutions of a system, which a sample of its tree can easily miss."""

import numpy as np

from psdlab.checker.exhaustion.rule import BoxSearch
from psdlab.solvers.least_squares import DescentSettings, EquationSystem, minimize
from psdlab.support.work import MILLISECOND, charge

_STARTS = 64
# A system that comes as near as this goal would take too long in any case.
_DESCENT = DescentSettings(goal=1e-4, steps=50, patience=5, stall=0.9, damping=0.3)


def seems_solvable(search: BoxSearch) -> bool:
    """Whether Levenberg-Marquardt, from random points of the box, meets all the constraints."""
    system, rng = _Violations(search), np.random.default_rng(0)
    for _ in range(_STARTS):
        if minimize(system, system.at(system.random_point(rng)), _DESCENT).is_solved:
            return True
    return False


class _Violations(EquationSystem):
    """How far each constraint's polynomial lies outside its range, for x in the first box.

    A term is a coefficient times three entries of x. Steps are in the typical size of each entry.
    """

    def __init__(self, search: BoxSearch) -> None:
        starts, factors, coefficients, ranges, _ = search.constraints
        self._low, self._high, _ = search.boxes[0]
        self._units, self._factors = search.guide.units, factors.astype(int)
        self._count = len(ranges)
        self._constraint_of = np.repeat(np.arange(self._count), np.diff(starts).astype(int))
        scales = self._sums(abs(coefficients) * self._units[self._factors].prod(axis=1)) + 1e-300
        self._coefficients = coefficients / scales[self._constraint_of]
        self._least, self._most = ranges.T / scales
        self._is_equation = self._most - self._least < 1e-3
        self._places = (self._constraint_of[:, None] * len(self._low) + self._factors).ravel()

    def _sums(self, terms: np.ndarray) -> np.ndarray:
        return np.bincount(self._constraint_of, terms, self._count)

    def random_point(self, rng: np.random.Generator) -> np.ndarray:
        """One of moderate size, since the box may be huge."""
        low = np.maximum(self._low, -2 * self._units)
        high = np.minimum(self._high, self._low.clip(0) + 2 * self._units)
        return rng.uniform(low, high)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        first, second, third = x[self._factors].T
        values = self._sums(self._coefficients * first * second * third)
        return values - np.minimum(np.maximum(values, self._least), self._most)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        size = self._count * len(x)
        charge(MILLISECOND / 5 + 2000 * len(self._factors) + size * (50 + len(x)))
        entries = x[self._factors]
        slopes = self._coefficients[:, None] * entries[:, [1, 0, 0]] * entries[:, [2, 2, 1]]
        J = np.bincount(self._places, slopes.ravel(), size).reshape(-1, len(x))
        is_active = self._is_equation | (self.residuals(x) != 0)
        return J * (self._units * (self._high > self._low)) * is_active[:, None]

    def moved(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        return np.clip(x + self._units * step, self._low, self._high)
