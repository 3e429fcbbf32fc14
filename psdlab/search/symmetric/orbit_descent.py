"""Levenberg-Marquardt on one factor of each orbit, with one equation for each orbit of entries.

As in `solvers.levenberg_marquardt`, an exact fit is sought on the root residuals
|a_i* b_j| - sqrt(Y_ij), which at a zero are the entries of a_i* b_j.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
import scipy.sparse

from psdlab.solvers.least_squares import SPARSE_STEPS, DescentSettings, EquationSystem, minimize
from psdlab.support.accuracy import TARGET_ERROR
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.representations import adjoint

_LARGEST_JACOBIAN = 2 * 10**6  # entries; a larger one is kept sparse
_OVERHEAD = 8 * 10**5  # of an iteration in NumPy, in multiply-adds
_WORTH_A_PRODUCT = 10**4  # entries of bases, which one product for a whole orbit need not copy
_CLOSE = 1e-4  # a norm of residuals below which a slow descent gets more patience
_DESCENT = DescentSettings(goal=1e-14, damping=0.03, least_damping=1e-7, least_shift=1e-14)


class OrbitDescent:
    """The unknowns are the coordinates of each root in the space that its stabilizer allows."""

    def __init__(self, start: OrbitFactors) -> None:
        self.start, orbits, padded = start, start.orbits, start.padded
        bases = [start.directions(orbit) for orbit in range(len(padded))]
        self.basis = np.zeros((len(bases), max(map(len, bases)), *padded.shape[1:]), padded.dtype)
        for target, basis in zip(self.basis, bases, strict=True):
            target[: len(basis), :, : basis.shape[2]] = basis
        self.basis = self.basis.reshape(*self.basis.shape[:2], -1)
        self.shape, self.is_free = padded.shape, self.basis.any(axis=2)
        self.x = (self.basis.conj() @ padded.reshape(len(padded), -1, 1))[..., 0].real[self.is_free]
        rows, columns, counts = orbits.cells
        self.sides = orbits.labels[rows], orbits.labels[orbits.m + columns]
        self.carriers = start.matrices[orbits.carriers[orbits.m + columns]]
        self.Y = orbits.Y[rows, columns]
        self.weights = np.sqrt(counts / (counts @ self.Y**2 or 1))
        ranks = np.array([root.shape[1] for root in start.roots])
        used = [np.arange(padded.shape[2]) < ranks[side, None] for side in self.sides]
        self.zeros = np.nonzero(
            (self.Y == 0)[:, None, None] & used[0][..., None] & used[1][:, None]
        )
        self.steps = 0
        self.is_dense = len(rows) * len(self.x) <= _LARGEST_JACOBIAN

    @property
    def work(self) -> float:
        """About what it has taken so far, in multiply-adds. The factors are fitted to CPU time."""
        orbits, width, entries = self.basis.shape
        unknowns = len(self.x)
        equations = len(self.Y) + len(self.zeros[0]) * (2 if np.iscomplexobj(self.basis) else 1)
        if self.is_dense:
            solving = unknowns * (80 + min(unknowns, equations) / 4)
        else:
            solving = 4 * SPARSE_STEPS * width
        step = _OVERHEAD + equations * (solving + entries * (150 + width))
        setting_up = orbits * (_OVERHEAD + 2 * entries**3)
        return setting_up + self.steps * step

    def roots(self, x: np.ndarray) -> np.ndarray:
        spread = np.zeros(self.is_free.shape)
        spread[self.is_free] = x
        return (spread[:, None] @ self.basis).reshape(self.shape)

    def factors(self, x: np.ndarray) -> OrbitFactors:
        pairs = zip(self.roots(x), self.start.roots, strict=True)
        return dataclasses.replace(self.start, roots=[new[:, : old.shape[1]] for new, old in pairs])

    def _products(self, x: np.ndarray) -> tuple[np.ndarray, ...]:
        roots = self.roots(x)
        a, b = roots[self.sides[0]], self.carriers @ roots[self.sides[1]]
        dots = adjoint(a) @ b
        return a, b, dots, (abs(dots) ** 2).sum(axis=(1, 2))

    def error(self, x: np.ndarray) -> float:
        """The relative error on Y."""
        return float(np.linalg.norm(self.weights * (self._products(x)[3] - self.Y)))

    def scale_to_fit(self) -> None:
        fit = self.weights * self._products(self.x)[3]
        if (overlap := fit @ (self.weights * self.Y)) > 1e-20:
            self.x = self.x * (overlap / (fit @ fit)) ** 0.25

    def residuals(self, x: np.ndarray, plain: bool) -> np.ndarray:
        _, _, dots, fit = self._products(x)
        if plain:
            return self.weights * (fit - self.Y)
        at_zeros = self.weights[self.zeros[0]] * dots[self.zeros]
        lengths = self.weights * (self.Y > 0) * (np.sqrt(fit) - np.sqrt(self.Y))
        if np.iscomplexobj(dots):
            return np.concatenate([lengths, at_zeros.real, at_zeros.imag])
        return np.concatenate([lengths, at_zeros])

    def jacobian(self, x: np.ndarray, plain: bool) -> np.ndarray | scipy.sparse.csr_array:
        a, b, dots, fit = self._products(x)
        cells = np.arange(len(dots))
        slopes = 2 * dots
        if not plain:
            slopes = dots * ((self.Y > 0) / np.sqrt(fit + 1e-300))[:, None, None]
            units = np.zeros((len(self.zeros[0]), *dots.shape[1:]))
            units[np.arange(len(units)), self.zeros[1], self.zeros[2]] = 1
            parts = [units, 1j * units] if np.iscomplexobj(dots) else [units]
            slopes = np.concatenate([slopes, *parts])
            cells = np.concatenate([cells, *[self.zeros[0]] * len(parts)])
        slopes = slopes * self.weights[cells, None, None]
        along = b[cells] @ adjoint(slopes), adjoint(self.carriers[cells]) @ a[cells] @ slopes
        count, width = len(cells), self.basis.shape[1]
        blocks = [
            self._in_coordinates(slope.reshape(count, -1).conj(), side[cells])
            for side, slope in zip(self.sides, along, strict=True)
        ]
        if self.is_dense:
            jacobian = np.zeros((count, *self.is_free.shape))
            for side, block in zip(self.sides, blocks, strict=True):
                jacobian[np.arange(count), side[cells]] += block
            return jacobian[:, self.is_free]
        places = np.hstack([side[cells, None] * width + np.arange(width) for side in self.sides])
        data = np.hstack(blocks).ravel(), places.ravel(), 2 * width * np.arange(count + 1)
        return scipy.sparse.csr_array(data, (count, self.is_free.size))[:, self.is_free.ravel()]

    def _in_coordinates(self, slopes: np.ndarray, orbits: np.ndarray) -> np.ndarray:
        """Each row of slopes along the entries of a root, as slopes along its orbit's basis."""
        if len(slopes) * self.basis[0].size < _WORTH_A_PRODUCT * len(self.basis):
            return (self.basis[orbits] @ slopes[..., None])[..., 0].real
        result = np.zeros((len(slopes), self.basis.shape[1]))
        for orbit in np.unique(orbits):
            rows = orbits == orbit
            result[rows] = (slopes[rows] @ self.basis[orbit].T).real
        return result

    def descend(self, plain: bool, patience: int, should_stop: Callable[[], bool]) -> None:
        """Move `x` downhill until `patience` steps gain little."""
        if should_stop():
            return
        system = _Residuals(self, plain)
        settings = dataclasses.replace(_DESCENT, patience=patience, stall=0.999 if plain else 0.9)
        point = system.at(self.x)
        result = minimize(system, point, settings, lambda at: should_stop())
        self.steps += result.trials
        is_close = TARGET_ERROR < result.point.norm < _CLOSE
        if is_close and not result.was_stopped:
            settings = dataclasses.replace(settings, patience=4 * patience, damping=result.damping)
            result = minimize(system, result.point, settings, lambda at: should_stop())
            self.steps += result.trials
        self.x = result.point.x


@dataclasses.dataclass
class _Residuals(EquationSystem):
    """A descent's plain residuals, or its root residuals."""

    descent: OrbitDescent
    plain: bool

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self.descent.residuals(x, self.plain)

    def jacobian(self, x: np.ndarray) -> np.ndarray | scipy.sparse.csr_array:
        return self.descent.jacobian(x, self.plain)
