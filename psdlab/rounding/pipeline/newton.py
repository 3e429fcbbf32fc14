"""Solve a system in floats, and find the directions in which its solution can move."""

import dataclasses

import numpy as np
import scipy.linalg

from psdlab.rounding.pipeline.system import PinnableSystem
from psdlab.solvers.least_squares import EquationSystem, minimize
from psdlab.support.accuracy import CONVERGED_ERROR, SURELY_REGULAR, SURELY_SINGULAR
from psdlab.support.work import charge


def solve(system: PinnableSystem, steps: int = 25, stall: float = 0.6) -> bool:
    """Move the free coordinates towards a nearby solution, and say whether they reached one.

    It gives up once a few steps together leave more than `stall` of the residual.
    """
    equations = _InFreeCoordinates(system)
    steps = steps if system.free.any() else 0
    settings = dataclasses.replace(system.descent, steps=steps, stall=stall)
    result = minimize(equations, equations.at(system.x[system.free]), settings)
    system.x[system.free] = result.point.x
    return result.is_solved


def misfit(system: PinnableSystem) -> float:
    """The norm of the residuals, on the scale where a solved system has `CONVERGED_ERROR`."""
    return float(np.linalg.norm(system.residuals())) * CONVERGED_ERROR / system.descent.goal


@dataclasses.dataclass
class _InFreeCoordinates(EquationSystem):
    """The system as a function of one vector. Each evaluation moves its point there."""

    system: PinnableSystem

    def residuals(self, x: np.ndarray) -> np.ndarray:
        charge(self.system.evaluation_work)
        self.system.x[self.system.free] = x
        return self.system.residuals()

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        self.system.x[self.system.free] = x
        J = self.system.step_jacobian()
        charge(3 * self.system.evaluation_work + J.size * (30 + min(J.shape) / 3))
        return J

    def moved(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        return self.system.moved(x, step)


@dataclasses.dataclass(frozen=True)
class Tangent:
    """An orthonormal `basis` of the Jacobian's null space, with a row for each free coordinate.

    `doubts` counts singular values that are neither clearly zero nor clearly not. They are taken
    for zero, and are the sign of a multiple root.
    """

    basis: np.ndarray
    doubts: int

    @property
    def dimension(self) -> int:
        return self.basis.shape[1]

    @property
    def noise(self) -> float:
        """The size up to which an entry of the basis may be a rounding error."""
        return 1e-4 if self.doubts else 1e-6

    @property
    def mobility(self) -> np.ndarray:
        """How far each free coordinate can move in a step of length 1; 0 if it is determined."""
        lengths = np.linalg.norm(self.basis, axis=1)
        return np.where(lengths > self.noise, lengths, 0)


def tangent(system: PinnableSystem) -> Tangent:
    J = system.step_jacobian()
    charge(4 * system.evaluation_work + J.size * (100 + 2 * J.shape[1]))
    if not J.any():
        return Tangent(np.eye(J.shape[1]), 0)
    Q, R, _ = scipy.linalg.qr(J.T, pivoting=True, check_finite=False)
    sizes = np.abs(R.diagonal() / R[0, 0])  # These stand in for the singular values.
    doubts = np.count_nonzero((sizes > SURELY_SINGULAR) & (sizes < SURELY_REGULAR))
    return Tangent(Q[:, np.count_nonzero(sizes > SURELY_REGULAR) :], int(doubts))
