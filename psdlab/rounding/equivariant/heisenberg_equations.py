"""The equations on complex factors that shift and clock matrices permute: one for each orbit."""

import math
from fractions import Fraction

import numpy as np
from flint import acb, fmpq

from psdlab.rounding.equivariant.heisenberg_actions import HeisenbergAction
from psdlab.rounding.pipeline.system import BallFunction, PinnableSystem, joined_parts
from psdlab.solvers.least_squares import DescentSettings
from psdlab.support.accuracy import NEARLY_SOLVED_ERROR, TARGET_ERROR
from psdlab.support.work import MILLISECOND

_COMMUTING = 2e-2  # the norm of a commutator of two factors of norm 1
_FAINT = 2e-2  # a column of a root that is so short, against its longest, is on its way to zero


class HeisenbergEquations(PinnableSystem):
    """`x` lists the real and imaginary parts of the roots r, and then the entries of Re G + Im G.

    The roots keep each factor G = r r* PSD, but their entries have high degree. So it is the
    second part of `x`, which determines the G, that is pinned and recognised. It joins the unknowns
    with `regularize`. The equations are for X / `scale`, at one column of each orbit.
    """

    def __init__(
        self,
        X: np.ndarray,
        action: HeisenbergAction,
        ranks: tuple[int, int],
        symmetric: bool,
        rng: np.random.Generator,
    ) -> None:
        m, leaders, k = len(X), action.leaders, math.prod(action.orders)
        self.k, self.symmetric, self._action = k, symmetric, action
        self.row_orbits = int((leaders < m).sum())
        self.columns = leaders[self.row_orbits :] - m
        self.scale = Fraction(2) ** math.frexp(X.max())[1]
        self._X = X[:, self.columns] / float(self.scale)

        # Pairs of a group element and an orbit: one that gives each line, and those that fix it.
        elements, orbits = np.indices((k * k, len(leaders))).reshape(2, -1)
        lines = action.images[elements, leaders[orbits]]
        first = np.unique(lines, return_index=True)[1]
        self._lines = elements[first], orbits[first]
        is_fixing = (lines == leaders[orbits]) & (elements > 0)
        self._fixing = elements[is_fixing], orbits[is_fixing]
        self._orthogonal = np.argwhere(self._X == 0).T
        self._commuting = np.empty((2, 0), int)
        self._is_regularized = False

        is_used = np.arange(max(ranks)) < np.where(leaders < m, *ranks)[:, None, None]
        self._shape = (len(leaders), k, max(ranks))
        roots = rng.normal(size=(*self._shape, 2)).view(complex)[..., 0]
        if ranks == (k // 2 + 1, k // 2) and len(leaders) == 2 and rng.random() < 0.5:
            roots = self._even_and_odd_functions(ranks[0])
        self.is_of_factor = np.repeat([False, True], [2 * roots.size, len(leaders) * k * k])
        super().__init__(np.zeros(len(self.is_of_factor)), np.zeros_like(self.is_of_factor))
        self._set_roots(roots / k, is_used)

    def _even_and_odd_functions(self, width: int) -> np.ndarray:
        """A start with more symmetry still."""
        identity = np.eye(self.k)
        mirror = identity[self._action.matrices[0][:: self.k, 0]]
        even, odd = (identity + mirror)[:, :width], (identity - mirror)[:, 1 : width + 1]
        even[:, 0] /= math.sqrt(2)
        return np.array([even, odd], complex)

    @property
    def _roots(self) -> np.ndarray:
        return self.x[~self.is_of_factor].view(complex).reshape(self._shape)

    def _set_roots(self, roots: np.ndarray, is_used: np.ndarray) -> None:
        """The columns that are not used are fixed at zero."""
        self.x[~self.is_of_factor] = (roots * is_used).ravel().view(float)
        self.free[~self.is_of_factor] = np.broadcast_to(is_used, self._shape).repeat(2)

    def regularize(self) -> None:
        """Near a solution: drop vanishing columns, and have factors commute that nearly do."""
        U, lengths, _ = np.linalg.svd(self._roots, full_matrices=False)
        self._set_roots(U * lengths[:, None], (lengths > _FAINT * lengths[:, :1])[:, None])
        G = _grams(self._roots)
        self.x[self.is_of_factor] = _real_plus_imaginary(G).real.ravel()
        self.free[self.is_of_factor] = True
        G /= np.linalg.norm(G, axis=(1, 2), keepdims=True) + TARGET_ERROR
        A, B = self._carried(G, *self._lines)[: len(self._X), None], G[self.row_orbits :]
        is_commuting = np.linalg.norm(A @ B - B @ A, axis=(2, 3)) < _COMMUTING
        self._commuting = np.argwhere(is_commuting & (self._X > 0)).T
        self._is_regularized = True

    @property
    def descent(self) -> DescentSettings:
        goal = TARGET_ERROR if self._is_regularized else NEARLY_SOLVED_ERROR
        return DescentSettings(goal, patience=7, damping=1.0, least_shift=1e-13, power=1.5)

    @property
    def evaluation_work(self) -> float:
        return MILLISECOND * (0.1 + len(self._X) * self.k**2 * len(self.x) / 100_000)

    def _carried(self, G: np.ndarray, elements: np.ndarray, orbits: np.ndarray) -> np.ndarray:
        """R G R*, for the matrix R of each element and the factor G of the orbit beside it."""
        k, (sources, turns) = self.k, (table[elements] for table in self._action.matrices)
        if G.dtype == object:
            phases = np.array([acb(fmpq(2 * t, k)).exp_pi_i() for t in range(k)])
        else:
            phases = np.exp(2j * np.pi * np.arange(k) / k)
        moved = G[..., orbits[:, None, None], sources[:, :, None], sources[:, None, :]]
        return moved * phases[(turns[:, :, None] - turns[:, None, :]) % k]

    def _gaps(self, G: np.ndarray, X: np.ndarray) -> np.ndarray:
        """The complex equations on the factors, in floats or balls. G may be a batch."""
        m, batch = len(X), G.shape[:-3]
        lines, B = self._carried(G, *self._lines), G[..., self.row_orbits :, :, :]
        A = lines[..., :m, :, :]
        flat = (*batch, -1, self.k**2)
        parts = [A.reshape(flat) @ B.mT.reshape(flat).mT - X]
        if self.symmetric:
            parts.append(A - lines[..., m:, :, :])
        else:  # A trace of 1 settles how the scale is shared between the sides.
            parts.append(G[..., 0, :, :].diagonal(0, -2, -1).sum(axis=-1) - 1)
        parts.append(self._carried(G, *self._fixing) - G[..., self._fixing[1], :, :])
        i, j = self._orthogonal
        parts.append(A[..., i, :, :] @ B[..., j, :, :])
        if self._commuting.size:
            P, Q = A[..., self._commuting[0], :, :], B[..., self._commuting[1], :, :]
            parts.append(P @ Q - Q @ P)
        return np.concatenate([np.asarray(part).reshape(*batch, -1) for part in parts], axis=-1)

    def residuals(self) -> np.ndarray:
        G = _grams(self._roots)
        gaps = self._gaps(G, self._X).view(float)
        if not self._is_regularized:
            return gaps
        return np.append(gaps, _real_plus_imaginary(G).real.ravel() - self.x[self.is_of_factor])

    def jacobian(self) -> np.ndarray:
        """The equations are linear in each factor, so a difference is an exact derivative."""
        roots, is_free = self._roots, self.free[~self.is_of_factor]
        steps = np.eye(len(is_free))[is_free].view(complex).reshape(-1, *self._shape)
        G, changes = _grams(roots), steps @ roots.conj().mT + roots @ steps.conj().mT
        slopes = (self._gaps(G + changes, self._X) - self._gaps(G, self._X)).view(float).T
        if not self._is_regularized:
            return slopes
        of_entries = _real_plus_imaginary(changes).real.reshape(len(steps), -1).T
        own = -np.eye(G.size)[:, self.free[self.is_of_factor]]
        return np.block([[slopes, np.zeros((len(slopes), own.shape[1]))], [of_entries, own]])

    def residuals_in_balls(self, constants: np.ndarray, bits: int) -> BallFunction:
        """The constants are those columns of X / `scale`."""

        def residuals(x: np.ndarray) -> np.ndarray:
            G = _grams(joined_parts(x[~self.is_of_factor].reshape(*self._shape, 2)))
            gaps = [part for z in self._gaps(G, constants) for part in (z.real, z.imag)]
            of_entries = _real_plus_imaginary(G).ravel() - x[self.is_of_factor]
            return np.array(gaps + [z.real for z in of_entries])

        return residuals


def _grams(roots: np.ndarray) -> np.ndarray:
    return roots @ roots.conj().mT


def _real_plus_imaginary(G: np.ndarray) -> np.ndarray:
    """Of Hermitian matrices, written so that it works on balls too."""
    return (G * (1 - 1j) + G.mT * (1 + 1j)) / 2
