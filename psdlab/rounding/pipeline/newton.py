"""Solve a model in floats, and find the directions in which it can move."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from psdlab.checker.numbers.limits import afford
from psdlab.rounding.systems.factor_equations import FactorEquations

_CONVERGED = 2e-14
# At a double root solved to _CONVERGED, a singular value is about its square root.
_DOUBTFUL = (1e-11, 2e-6)
_PATIENCE = 4


def misfit(model: FactorEquations) -> float:
    """The norm of the residuals, relative to that of X."""
    return float(np.linalg.norm(model.residuals())) / _size(model)


def _size(model: FactorEquations) -> float:
    return float(np.linalg.norm(model.X)) or 1.0


def solve(model: FactorEquations, steps: int = 25, stall: float = 0.6) -> bool:
    """Move the free coordinates to a nearby solution, by Levenberg-Marquardt.

    It gives up once a few steps together leave more than `stall` of the residual.
    """
    residuals = model.residuals()
    norms, damping, goal = [np.linalg.norm(residuals)], 0.02, _CONVERGED * _size(model)
    while len(norms) <= steps and norms[-1] > goal / 20 and model.free.any():
        afford()
        if len(norms) > _PATIENCE and norms[-1] > stall * norms[-1 - _PATIENCE]:
            break
        start, J = model.x[model.free], model.jacobian()
        normal = J @ J.T if len(J) < len(start) else J.T @ J
        floor = 1e-15 * normal.diagonal().max(initial=0)
        for _ in range(1 if norms[-1] <= goal else 8):
            model.x[model.free] = start - _step(J, normal, residuals, damping * norms[-1] + floor)
            trial = model.residuals()
            if np.linalg.norm(trial) < norms[-1]:
                break
            damping *= 6
        else:
            model.x[model.free] = start
            break
        residuals, damping = trial, damping / 4
        norms.append(np.linalg.norm(trial))
        if norms[-2] <= goal:
            break
    return bool(norms[-1] <= goal)


def _step(J: np.ndarray, normal: np.ndarray, residuals: np.ndarray, shift: float) -> np.ndarray:
    is_wide = J.shape[0] < J.shape[1]
    shifted = normal.copy()
    shifted.flat[:: len(normal) + 1] += shift
    right = residuals if is_wide else J.T @ residuals
    _, solution, failed = lapack.dposv(shifted.T, right, lower=True, overwrite_a=True)
    if failed:
        return np.zeros(J.shape[1])
    return J.T @ solution if is_wide else solution


@dataclass(frozen=True)
class Tangent:
    """An orthonormal `basis` of the Jacobian's null space, with a row for each free coordinate.

    `doubts` counts singular values that are neither clearly zero nor clearly not.
    """

    basis: np.ndarray
    doubts: int

    @property
    def noise(self) -> float:
        return 1e-4 if self.doubts else 1e-6

    @property
    def mobility(self) -> np.ndarray:
        """How far each free coordinate can move in a step of length 1; 0 if it is determined."""
        lengths = np.linalg.norm(self.basis, axis=1)
        return np.where(lengths > self.noise, lengths, 0)


def tangent(model: FactorEquations) -> Tangent:
    J = model.jacobian()
    if not J.any():
        return Tangent(np.eye(J.shape[1]), 0)
    Q, R, _ = scipy.linalg.qr(J.T, pivoting=True, check_finite=False)
    sizes = np.abs(R.diagonal() / R[0, 0])
    doubts = np.count_nonzero((sizes > _DOUBTFUL[0]) & (sizes < _DOUBTFUL[1]))
    return Tangent(Q[:, np.count_nonzero(sizes > _DOUBTFUL[1]) :], int(doubts))
