"""Refine a solved system to any precision, singular solutions included."""

from typing import Any

import numpy as np
import scipy.linalg
from flint import arb, ctx

from psdlab.algebraic import precision
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.system import PinnableSystem
from psdlab.support.accuracy import DEFLATION_CUT, PSEUDOINVERSE_CUT
from psdlab.support.work import MILLISECOND, charge

_LEAST_GAIN_BITS = 8  # of a step; less is a stall
_FIRST_BITS = 128  # A solution that refines this far is regular, or has been deflated enough.
_DIFFERENCE = 1e-5
_MOST_DEFLATIONS = 2
_MOST_DEFLATED_UNKNOWNS = 1000
_to_balls = np.frompyfunc(arb, 1, 1)


class _InBalls:
    """A system in the vector of its free coordinates: residuals in balls, Jacobian in floats."""

    def __init__(self, system: PinnableSystem, constants: Any) -> None:
        self.start = system.x[system.free]
        self._system = system.copy()
        self._constants = np.array(constants, object)
        self._fixed = _to_balls(system.x)

    def prepare(self, bits: int) -> None:
        """Enclose the exact numbers in the equations. Equal ones are often one object."""
        distinct = {id(number): number for number in self._constants.flat}
        balls = {key: number.ball(bits) for key, number in distinct.items()}
        constants = np.frompyfunc(lambda number: balls[id(number)], 1, 1)(self._constants)
        with precision(bits):
            self._residuals = self._system.residuals_in_balls(constants, bits)
        for where, value in self._system.pins.items():
            self._fixed[where] = value.ball(bits)

    def coordinates(self, vector: np.ndarray) -> np.ndarray:
        x = self._fixed.copy()
        x[self._system.free] = vector
        return x

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        in_balls = MILLISECOND * (0.2 + self._system.x.size / 500) * (1 + ctx.prec / 4000)
        charge(self._system.evaluation_work + in_balls)
        return self._residuals(self.coordinates(vector))

    def jacobian(self, vector: np.ndarray) -> np.ndarray:
        self._system.x[self._system.free] = vector
        return self._system.jacobian()


class _Deflated:
    """F(x) = 0 and F'(x) v = 0, for a v in the kernel. A double root of F is a simple one here."""

    def __init__(self, system: Any, x: np.ndarray) -> None:
        self._system = system
        J = system.jacobian(x)
        charge(MILLISECOND + 6 * J.size * J.shape[1])
        _, sizes, turn = np.linalg.svd(J, full_matrices=len(J) < len(x))
        rank = np.count_nonzero(sizes > DEFLATION_CUT * sizes[0])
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
    """A solved system's coordinates, to as many bits as are asked for.

    Every step uses one pseudoinverse from floating point, and gains some 40 bits. Dependent
    equations do no harm. A singular solution shows as a stall, and is then deflated.
    `constants` are the exact numbers in the equations, as a list or a table: for factors, X.
    """

    def __init__(self, system: PinnableSystem, constants: Any) -> None:
        self._plain = _InBalls(system, constants)
        self._system: Any = self._plain
        self._bits = 0
        self.deflations = 0
        self._restart()

    def _restart(self) -> None:
        self._vector = _to_balls(self._system.start)
        self._invert()

    def _invert(self) -> None:
        J = self._system.jacobian(self._vector.astype(float))
        charge(MILLISECOND + 6 * J.size * min(J.shape))
        self._inverse = np.linalg.pinv(J, rcond=PSEUDOINVERSE_CUT)

    def coordinates(self, bits: int) -> np.ndarray:
        """An array like the system's `x`, of balls whose midpoints have that many correct bits."""
        if self._bits < bits:
            while not self._bits and (reached := self._improve(_FIRST_BITS)) < _FIRST_BITS:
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
        with precision(_FIRST_BITS):
            self._step()
        self._invert()  # The start had only half of a float's digits.

    def _improve(self, bits: int) -> float:
        """Step until the residuals vanish to that many bits, or stall. Return the bits reached."""
        working = bits + 96
        self._plain.prepare(working)
        reached = -np.inf
        while reached < bits + 32:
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
