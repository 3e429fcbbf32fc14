"""Refine a solved model to any precision, singular solutions included."""

from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
from flint import acb, arb, ctx

from psdlab.algebraic import Number, precision
from psdlab.checker.numbers.limits import afford
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.systems.factor_equations import FactorEquations

_RANK_CUT = 1e-8
_SINGULAR = 1e-5  # At a double root that floats have solved, a singular value is about 1e-7.
_LEAST_GAIN_BITS = 8
_DIFFERENCE = 1e-5
_MOST_DEFLATIONS = 2
_MOST_DEFLATED_UNKNOWNS = 1000
_to_balls = np.frompyfunc(arb, 1, 1)


class _System:
    """A model's equations as functions of the vector of its free coordinates."""

    def __init__(self, model: FactorEquations, X: list[list[Number]]) -> None:
        self.start = model.x[model.free]
        self._model = model.copy()
        offset = model.sides[1].start
        self._exact_targets = [
            X[i][j - offset] for i, j in zip(*model.equations.positive, strict=True)
        ]
        self._fixed = _to_balls(model.x)
        self._targets = np.zeros(0, object)

    def prepare(self, bits: int) -> None:
        """Enclose the exact numbers in the equations."""
        distinct = {id(target): target for target in self._exact_targets}
        balls = {key: target.ball(bits) for key, target in distinct.items()}
        self._targets = np.array([balls[id(target)] for target in self._exact_targets], object)
        self._ball = cache(lambda x: acb(x.real.ball(bits), x.imag.ball(bits)))
        for where, value in self._model.pins.items():
            self._fixed[where] = value.ball(bits)

    def coordinates(self, vector: np.ndarray) -> np.ndarray:
        x = self._fixed.copy()
        x[self._model.free] = vector
        return x

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        x = self.coordinates(vector)
        entries = np.frompyfunc(acb, 2, 1)(x[..., 0], x[..., 1]) if x.shape[3] == 2 else x[..., 0]
        return self._model.residuals(entries, self._targets, self._ball)

    def jacobian(self, vector: np.ndarray) -> np.ndarray:
        self._model.x[self._model.free] = vector
        return self._model.jacobian()


class _Deflated:
    """F(x) = 0 and F'(x) v = 0, for a v in the kernel. A double root of F is a simple one here."""

    def __init__(self, system: Any, x: np.ndarray) -> None:
        self._system = system
        _, sizes, turn = np.linalg.svd(system.jacobian(x))
        rank = np.count_nonzero(sizes > _SINGULAR * sizes[0])
        kernel = turn[rank:]
        self._v = np.random.default_rng(0).normal(size=len(kernel)) @ kernel
        self._v /= np.linalg.norm(self._v) or 1
        # Holding as many of its coordinates as the kernel has dimensions makes v unique.
        self._loose = scipy.linalg.qr(kernel, mode="r", pivoting=True)[1][len(kernel) :]
        self.start = np.concatenate([x, self._v[self._loose]])

    def _split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        v = self._v.astype(vector.dtype)
        v[self._loose] = vector[len(v) :]
        return vector[: len(v)], v

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        x, v = self._split(vector)
        bits = ctx.prec
        with precision(2 * bits):
            step = arb(2) ** -bits
            here, there = self._system.residuals(x), self._system.residuals(x + _to_balls(v) * step)
            return np.concatenate([here, (there - here) / step])

    def jacobian(self, vector: np.ndarray) -> np.ndarray:
        x, v = self._split(vector)
        behind, J, ahead = (self._system.jacobian(x + t * _DIFFERENCE * v) for t in (-1, 0, 1))
        slack = J[:, self._loose]
        return np.block([[J, 0 * slack], [(ahead - behind) / (2 * _DIFFERENCE), slack]])


class Refinement:
    """A solved model's coordinates, to as many bits as are asked for.

    Every step uses one pseudoinverse from floating point, and gains some 40 bits. Dependent
    equations do no harm. A singular solution shows as a stall, and is then deflated.
    """

    def __init__(self, model: FactorEquations, X: list[list[Number]]) -> None:
        self._plain = _System(model, X)
        self._system: Any = self._plain
        self._bits = 0
        self.deflations = 0
        self._restart()

    def _restart(self) -> None:
        self._vector = _to_balls(self._system.start)
        self._invert()

    def _invert(self) -> None:
        J = self._system.jacobian(self._vector.astype(float))
        self._inverse = np.linalg.pinv(J, rcond=_RANK_CUT)

    def coordinates(self, bits: int) -> np.ndarray:
        """An array like the model's `x`, of balls whose midpoints have that many correct bits."""
        if self._bits < bits:
            while not self._bits and (reached := self._improve(128)) < 128:
                self._deflate(reached)
            while self._bits < bits:
                goal = min(bits, 2 * self._bits + 400)
                if (reached := self._improve(goal)) < goal:
                    raise _stalled(reached)
            self._coordinates = self._plain.coordinates(self._vector[: len(self._plain.start)])
        return self._coordinates

    def _deflate(self, reached: float) -> None:
        start = self._system.start
        if self.deflations == _MOST_DEFLATIONS or not 0 < 2 * len(start) < _MOST_DEFLATED_UNKNOWNS:
            raise _stalled(reached)
        self.deflations += 1
        self._system = _Deflated(self._system, start)
        self._restart()
        with precision(128):
            self._step()
        self._invert()  # The start had only half of a float's digits.

    def _improve(self, bits: int) -> float:
        """Step until the residuals vanish to that many bits, or stall. Return the bits reached."""
        working = bits + 96
        self._plain.prepare(working)
        reached = -np.inf
        while reached < bits + 32:
            afford()
            with precision(working):
                previous, reached = reached, self._step()
            if reached < min(previous + _LEAST_GAIN_BITS, bits + 32):
                return min(max(previous, reached), bits - 1)
        self._bits = bits
        return reached

    def _step(self) -> float:
        """Take one step, and return the bits to which the residuals vanished before it."""
        residuals = [arb(value).mid() for value in self._system.residuals(self._vector)]
        mantissa, exponent = max(map(abs, residuals), default=arb(0)).mid().man_exp()
        if not mantissa:
            return np.inf
        bits = -int(exponent + mantissa.bit_length())
        unit = arb(2) ** bits
        step = self._inverse @ np.array([float(value * unit) for value in residuals])
        moved = zip(self._vector, step.tolist(), strict=True)
        self._vector[:] = [(value - change / unit).mid() for value, change in moved]
        return bits


def _stalled(bits: float) -> CertificationError:
    digits = max(0, round(bits * np.log10(2)))
    return CertificationError(f"Newton's method stalls at {digits} digits", "refining")
