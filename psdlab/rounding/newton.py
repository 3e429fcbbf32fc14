"""Solve a model in floats, find the directions in which it can move, and refine it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from flint import acb, arb
from scipy.linalg import lapack

from psdlab.algebraic import Number, precision
from psdlab.algebraic.limits import afford
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.model import Model

_SOLVED = 2e-14
_RANK_CUT = 1e-9
# At a double root solved to _SOLVED, a singular value is about its square root.
_DOUBTFUL = (1e-11, 2e-6)
_PATIENCE = 4
_LEAST_GAIN_BITS = 8


def misfit(model: Model) -> float:
    """The norm of the residuals, relative to that of X."""
    return float(np.linalg.norm(model.residuals())) / _size(model)


def _size(model: Model) -> float:
    return float(np.linalg.norm(model.X)) or 1.0


def solve(model: Model, steps: int = 25, stall: float = 0.6) -> bool:
    """Move the free coordinates to a nearby solution, by Levenberg-Marquardt.

    It gives up once a few steps together leave more than `stall` of the residual.
    """
    residuals = model.residuals()
    norms, damping, goal = [np.linalg.norm(residuals)], 0.02, _SOLVED * _size(model)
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
    def mobility(self) -> np.ndarray:
        """How far each free coordinate can move in a step of length 1; 0 if it is determined."""
        lengths = np.linalg.norm(self.basis, axis=1)
        return np.where(lengths > 1e-6, lengths, 0)


def tangent(model: Model, cut: float = _RANK_CUT) -> Tangent:
    J = model.jacobian()
    if not J.any():
        return Tangent(np.eye(J.shape[1]), 0)
    Q, R, _ = scipy.linalg.qr(J.T, pivoting=True, check_finite=False)
    sizes = np.abs(R.diagonal() / R[0, 0])
    doubts = np.count_nonzero((sizes > _DOUBTFUL[0]) & (sizes < _DOUBTFUL[1]))
    return Tangent(Q[:, np.count_nonzero(sizes > cut) :], int(doubts))


class Refinement:
    """A solved model's coordinates, to as many bits as are asked for.

    Every step uses the one pseudoinverse from floating point, and gains some 40 bits. Dependent
    equations do no harm, and an inconsistent or singular system shows as a stall.
    """

    def __init__(self, model: Model, X: list[list[Number]]) -> None:
        self._model = model
        self._inverse = np.linalg.pinv(model.jacobian(), rcond=_RANK_CUT)
        offset = model.sides[1].start
        self._targets = [X[i][j - offset] for i, j in zip(*model.equations.positive, strict=True)]
        self._x = np.frompyfunc(arb, 1, 1)(model.x)
        self._bits = 0

    def coordinates(self, bits: int) -> np.ndarray:
        """An array like the model's `x`, of balls whose midpoints have that many correct bits."""
        while self._bits < bits:
            self._improve(min(bits, 2 * self._bits + 400))
        return self._x

    def _improve(self, bits: int) -> None:
        model, working = self._model, bits + 96
        balls = {id(target): target for target in self._targets}
        enclosed = {key: target.ball(working) for key, target in balls.items()}
        targets = np.array([enclosed[id(target)] for target in self._targets], object)
        for where, value in model.pins.items():
            self._x[where] = value.ball(working)
        reached = -np.inf
        while reached < bits + 32:
            afford()
            with precision(working):
                previous, reached = reached, self._step(targets)
            if reached < min(previous + _LEAST_GAIN_BITS, bits + 32):
                digits = max(0, round(reached * np.log10(2)))
                raise CertificationError(f"Newton's method stalls at {digits} digits", "refining")
        self._bits = bits

    def _step(self, targets: np.ndarray) -> float:
        """Take one step, and return the bits to which the residuals vanished before it."""
        model, x = self._model, self._x
        entries = np.frompyfunc(acb, 2, 1)(x[..., 0], x[..., 1]) if model.parts == 2 else x[..., 0]
        residuals = [arb(value).mid() for value in model.residuals(entries, targets)]
        mantissa, exponent = max(map(abs, residuals), default=arb(0)).mid().man_exp()
        if not mantissa:
            return np.inf
        bits = -int(exponent + mantissa.bit_length())
        unit = arb(2) ** bits
        step = self._inverse @ np.array([float(value * unit) for value in residuals])
        moved = zip(x[model.free], step.tolist(), strict=True)
        x[model.free] = [(value - change / unit).mid() for value, change in moved]
        return bits
