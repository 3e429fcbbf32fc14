"""Pins that use up the gauge, and nothing more.

The gauge is the group of moves a_i -> T a_i Q_i and b_j -> T^-* b_j R_j, with T invertible and the
Q_i and R_j unitary. A pin is reached by these moves alone, so that every invariant of the
factorization keeps its value, and it must take one dimension from the group.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from psdlab.algebraic import Number
from psdlab.rounding.pipeline.newton import Tangent
from psdlab.rounding.pipeline.pinning import NewPins, Pinner
from psdlab.rounding.systems import gauge
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.factor_pinning import coordinates_of, whole_entry
from psdlab.solvers.least_squares import DescentSettings, EquationSystem, minimize
from psdlab.support.accuracy import CONVERGED_ERROR, TARGET_ERROR
from psdlab.support.work import MILLISECOND, charge

_RANK_CUT = 1e-6
_LEAST_HOLD = 1e-4  # An entry that the gauge moves less than this is taken for an invariant.
_ZERO_FAILURES = 8
_LONGEST_STEP = 1.0  # of an entry of log T
_MOST_STRETCH = 1e3  # by T or its inverse; a pin that needs more holds only in a limit
_DESCENT = DescentSettings(goal=CONVERGED_ERROR, steps=40, stall=0.8)


def with_fixed_gauge(model: FactorEquations, side: int) -> FactorEquations:
    """The same factorization in root form, with pins of 0 and 1 where it can, on `side` first."""
    pinner = _GaugePinner(_with_standing_pins(gauge.triangular(model), side), only_regular=True)
    for each in (side, 1 - side):
        real_parts = coordinates_of(model, each)
        real_parts[..., 1:] = False
        pinner.push_zeros(real_parts, _ZERO_FAILURES)
        pinner.pin_coarsely(real_parts)
    return pinner.model


def directions(model: FactorEquations) -> Tangent:
    """In root form, the changes of basis and rotations of columns that keep the shape."""
    free = model.free[:, : model.k].ravel()
    span = scipy.linalg.orth(_Gauge(model).motions(model.entries[:, : model.k]), _RANK_CUT)
    basis = span[free] @ _kernel(span[~free])
    if model.relations and basis.size:
        basis = basis @ _kernel(model.jacobian()[-len(model.relations) :] @ basis)
    return Tangent(basis, 0)


def _kernel(matrix: np.ndarray) -> np.ndarray:
    _, sizes, turn = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return turn[np.count_nonzero(sizes > _RANK_CUT) :].T


def _are_independent(rows: np.ndarray) -> bool:
    """Whether the gauge moves freely the coordinates that have these rows in its basis."""
    sizes = np.linalg.svd(rows, compute_uv=False)
    return np.count_nonzero(sizes > _LEAST_HOLD) == len(rows)


def _with_standing_pins(model: FactorEquations, side: int) -> FactorEquations:
    """Pin entries that already are 0 or 1, as long as the gauge could still move them."""
    result, basis, entries = model.copy(), directions(model).basis, model.entries
    row_of = np.cumsum(model.free).reshape(model.free.shape) - 1
    filled = np.count_nonzero(np.abs(entries[:, : model.k]) > TARGET_ERROR, axis=(1, 2))
    places = [tuple(at) for at in np.argwhere(model.free.all(axis=3)).tolist()]
    places.sort(key=lambda at: (at[0] not in model.sides[side], filled[at[0]]))
    for at in places:
        value, rows = int(abs(entries[at]) > 0.5), basis[row_of[at]]
        if abs(entries[at] - value) < TARGET_ERROR and _are_independent(rows):
            used = np.linalg.qr(rows.T)[0]
            basis = basis - basis @ used @ used.T
            for part in range(model.parts):
                result.pin((*at, part), Number(0 if part else value))
    return result


class _GaugePinner(Pinner[FactorEquations]):
    def tangent_at(self, model: FactorEquations) -> Tangent:
        return directions(model)

    def try_pins(self, pins: NewPins) -> bool:
        """A pin holds both parts of a complex entry, so the gauge must be able to move both."""
        ((where, value),) = pins.items()
        pins = whole_entry(self.model, where, value)
        is_pinned = np.zeros_like(self.model.free)
        is_pinned[where[:3]] = True
        rows = self.tangent.basis[is_pinned[self.model.free]]
        return _are_independent(rows) and super().try_pins(pins)

    def solved_with(self, pins: NewPins) -> FactorEquations | None:
        trial = self.model.copy()
        for where, value in pins.items():
            trial.pin(where, Number(value))
        equations = _PinsOnOrbit(self.model, trial)
        result = minimize(equations, equations.at(equations.start), _DESCENT)
        T, roots = equations.split(result.point.x)
        stretches = np.linalg.svd(T, compute_uv=False)
        if not result.is_solved or max(stretches[0], 1 / stretches[-1]) > _MOST_STRETCH:
            return None
        fixed = trial.x[~trial.free]
        trial.entries[:, : trial.k] = roots
        trial.x[~trial.free] = fixed  # exactly, where the moves left a rounding error
        return trial


class _Gauge:
    """The gauge's Lie algebra, in a basis: changes of basis, and then each root's rotations."""

    def __init__(self, model: FactorEquations) -> None:
        self._model = model
        self._is_row = (np.arange(len(model.x)) < len(model.X))[:, None, None]
        self._changes = list(_generators(model.k, model.parts, skew=model.symmetric))
        self._rotations = [
            (factor, generator)
            for factor, rank in enumerate(model.ranks)
            for generator in _generators(rank, model.parts, skew=True)
        ]

    def motions(self, roots: np.ndarray) -> np.ndarray:
        """A column for each generator: how fast it moves each real coordinate of the roots."""
        motions = [np.where(self._is_row, G, -G.conj().T) @ roots for G in self._changes]
        for factor, G in self._rotations:
            motions.append(np.zeros_like(roots))
            motions[-1][factor, :, : len(G)] = roots[factor, :, : len(G)] @ G
        size = roots.size * self._model.parts
        return np.array(motions, roots.dtype).view(float).reshape(len(motions), size).T

    def acting(self, amounts: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The exponential of these multiples of the generators: its T, and the roots moved."""
        count, k, width = roots.shape
        change, turns = np.zeros((k, k), roots.dtype), np.zeros((count, width, width), roots.dtype)
        for amount, G in zip(amounts, self._changes, strict=False):
            change += amount * G
        for amount, (factor, G) in zip(amounts[len(self._changes) :], self._rotations, strict=True):
            turns[factor, : len(G), : len(G)] += amount * G
        T = scipy.linalg.expm(change)
        bases = np.where(self._is_row, T, np.linalg.inv(T).conj().T)
        return T, bases @ roots @ scipy.linalg.expm(turns)


def _generators(size: int, parts: int, skew: bool) -> Iterator[np.ndarray]:
    """A basis of the square matrices, or of the skew-Hermitian ones."""
    for row, column, unit in itertools.product(range(size), range(size), (1, 1j)[:parts]):
        matrix = np.zeros((size, size), type(unit))
        matrix[row, column] = unit
        if not skew:
            yield matrix
        elif row < column or (row == column and unit == 1j):
            yield matrix - matrix.conj().T


class _PinsOnOrbit(EquationSystem):
    """Move `start` by the gauge until the fixed coordinates are as in `pinned`.

    The shape's relations keep their residuals. A point lists the change of basis so far, and then
    the roots. A step has an entry for each generator.
    """

    def __init__(self, start: FactorEquations, pinned: FactorEquations) -> None:
        self._gauge, self._k = _Gauge(start), start.k
        self._is_fixed = ~pinned.free[:, : start.k].ravel()
        self._targets = pinned.x[:, : start.k].ravel()[self._is_fixed]
        self._probe = start.copy()  # for the relations, as functions of all the roots' entries
        self._probe.free[:, : start.k] = True
        roots = start.entries[:, : start.k]
        self._shape = roots.shape
        self.start = np.append(np.eye(start.k), roots)
        self._excesses = self._relations(roots)

    def split(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        T, roots = np.split(x, [self._k**2])
        return T.reshape(self._k, self._k), roots.reshape(self._shape)

    def _relations(self, roots: np.ndarray) -> np.ndarray:
        return self._probe.relations.residuals(roots, roots @ roots.conj().mT)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        roots = self.split(x)[1]
        gaps = roots.ravel().view(float)[self._is_fixed] - self._targets
        return np.concatenate([gaps, self._relations(roots) - self._excesses])

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        roots, probe = self.split(x)[1], self._probe
        motions = self._gauge.motions(roots)
        charge(MILLISECOND + 100 * motions.size)
        if not probe.relations:
            return motions[self._is_fixed]
        probe.entries[:, : self._k] = roots
        of_relations = probe.jacobian()[-len(probe.relations) :] @ motions
        return np.vstack([motions[self._is_fixed], of_relations])

    def moved(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        T, roots = self.split(x)
        step = step / max(1.0, abs(step).max(initial=0) / _LONGEST_STEP)
        change, roots = self._gauge.acting(step, roots)
        return np.append(change @ T, roots)
