"""The polynomial system that rounding works on: every factor is U S U*, with some entries fixed.

In *root form* S is fixed at the identity, and U is the a_i or b_j of a factorization. In *echelon
form* U has an identity in its pivot rows and S is free. That form has no rotations left in it,
separates a factor's range from its lengths, and needs no square roots.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from flint import acb

from psdlab.rounding.pipeline.system import (
    LARGEST_COORDINATE,
    BallFunction,
    PinnableSystem,
    joined_parts,
)
from psdlab.rounding.systems.relations import Entry, Relations
from psdlab.solvers.least_squares import DescentSettings
from psdlab.support.accuracy import CONVERGED_ERROR


@dataclass(frozen=True)
class Equations:
    """tr(G_i G_j) = X_ij for the `positive` pairs, and a part of (U_i* U_j)_hg = 0 for `zero`."""

    positive: tuple[np.ndarray, ...]  # i, j
    targets: np.ndarray
    zero: tuple[np.ndarray, ...]  # i, j, h, g, part


class FactorEquations(PinnableSystem):
    """Factors, the rows' and then the columns', padded to one width.

    A coordinate is (factor, row, column, part), where part 1 is the imaginary one. `x[f, :k]` is U
    and `x[f, k:]` is the lower triangle of S. `locked` factors hold a user's pins or ties, and
    stay in root form. The `relations` are further equations.
    """

    def __init__(self, X: np.ndarray, roots: list[np.ndarray], symmetric: bool) -> None:
        self.X = X
        self.symmetric = symmetric
        self.k = len(roots[0])
        self.parts = 2 if np.iscomplexobj(roots[0]) else 1
        width = max(1, *(root.shape[1] for root in roots))
        shape = (len(roots), self.k + width, width, self.parts)
        super().__init__(np.zeros(shape), np.zeros(shape, bool))
        self._below = np.tri(width, k=-1, dtype=int)
        self.ranks = np.zeros(len(roots), int)
        self.locked: frozenset[int] = frozenset()
        self.relations = Relations()
        self.in_echelon_form = False
        for factor, root in enumerate(roots):
            self.set_factor(factor, root)

    def copy(self) -> Self:
        other = super().copy()
        other.ranks = self.ranks.copy()
        return other

    @property
    def descent(self) -> DescentSettings:
        return DescentSettings(goal=CONVERGED_ERROR * (float(np.linalg.norm(self.X)) or 1.0))

    def is_tame(self) -> bool:
        return bool(np.abs(self.x).max() < LARGEST_COORDINATE * max(1, self.X.max()))

    @property
    def sides(self) -> tuple[range, range]:
        """The factors of the rows, and those of the columns."""
        rows = range(len(self.X))
        return rows, rows if self.symmetric else range(len(rows), len(self.x))

    @property
    def has_fixed_basis(self) -> bool:
        return bool(self.locked or self.relations)

    @property
    def entries(self) -> np.ndarray:
        """A view of `x` with real and imaginary parts joined."""
        return (self.x.view(complex) if self.parts == 2 else self.x)[..., 0]

    def set_factor(self, factor: int, U: np.ndarray, S: np.ndarray | None = None) -> None:
        """Replace a factor, releasing its pins. With no S it takes root form."""
        k, rank = U.shape
        self.x[factor], self.free[factor], self.ranks[factor] = 0, False, rank
        self.entries[factor, :k, :rank] = U
        self.entries[factor, k : k + rank, :rank] = np.eye(rank) if S is None else np.tril(S)
        self.free[factor, :k, :rank] = True
        if S is not None:
            for part in range(self.parts):
                self.free[factor, k : k + rank, :rank, part] = np.tri(rank, k=-part, dtype=bool)
            self.x[factor][~self.free[factor]] = 0
        self.pins = {where: value for where, value in self.pins.items() if where[0] != factor}
        vars(self).pop("equations", None)

    def fix_at_zero(self, mask: np.ndarray) -> None:
        """Fix at zero those of the marked coordinates that are free."""
        mask = mask & self.free
        self.x[mask], self.free[mask] = 0, False

    def factor(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """U and S, without padding."""
        rank = self.ranks[factor]
        U, S = self._split(self.entries[factor : factor + 1])
        return U[0, :, :rank], S[0, :rank, :rank]

    def root(self, factor: int) -> np.ndarray:
        """A k x r matrix whose Gram matrix is the factor, or the factor's PSD part."""
        U, S = self.factor(factor)
        if not self.in_echelon_form or factor in self.locked:
            return U.copy()
        values, vectors = np.linalg.eigh(S)
        return U @ vectors * np.sqrt(np.maximum(values, 0))

    def roots(self) -> list[np.ndarray]:
        return [self.root(factor) for factor in range(len(self.x))]

    def flatness(self) -> np.ndarray:
        """Each factor's least eigenvalue on its range, over its greatest."""
        U, S = self._split(self.entries)
        values = np.linalg.eigvalsh(U @ S @ self._adjoint(U))
        least = values[np.arange(len(values)), -np.clip(self.ranks, 1, self.k)]
        least = np.where(values[:, 0] < -1e-12 * np.abs(values).max(axis=1), values[:, 0], least)
        least[self.ranks > self.k] = 0
        return np.where(self.ranks > 0, least / np.maximum(values[:, -1], 1e-300), 1)

    @cached_property
    def equations(self) -> Equations:
        pairs = np.ones(self.X.shape, bool)
        pairs = np.triu(pairs) if self.symmetric else pairs
        offset = self.sides[1].start
        i, j = np.nonzero(pairs & (self.X > 0))
        used = np.arange(self.x.shape[2]) < self.ranks[:, None]
        p, q = np.nonzero(pairs & (self.X == 0))
        products = used[p, :, None, None] & used[q + offset, None, :, None]
        pair, h, g, part = np.nonzero(products.repeat(self.parts, axis=3))
        return Equations((i, j + offset), self.X[i, j], (p[pair], q[pair] + offset, h, g, part))

    def _adjoint(self, matrices: np.ndarray) -> np.ndarray:
        return (matrices.conj() if self.parts == 2 else matrices).swapaxes(1, 2)

    def _split(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lower = entries[:, self.k :]
        return entries[:, : self.k], lower + self._adjoint(lower * self._below)

    def residuals(self) -> np.ndarray:
        U, S = self._split(self.entries)
        grams = U @ S @ self._adjoint(U)
        of_matrix = self._matrix_residuals(U, grams, self.equations.targets)
        if not self.relations:
            return of_matrix
        return np.concatenate([of_matrix, self.relations.residuals(U, grams)])

    def residuals_in_balls(self, constants: np.ndarray, bits: int) -> BallFunction:
        """The constants are the entries of X."""
        i, j = self.equations.positive
        targets = constants[i, j - self.sides[1].start]
        enclosed = cache(lambda z: acb(z.real.ball(bits), z.imag.ball(bits)))

        def residuals(x: np.ndarray) -> np.ndarray:
            U, S = self._split(joined_parts(x))
            grams = U @ S @ self._adjoint(U)

            def entry(at: Entry) -> Any:
                return (U if at.of_root else grams)[at.factor, at.row, at.column]

            found = list(self._matrix_residuals(U, grams, targets))
            for excess in self.relations.excesses(entry, enclosed):
                found += (excess.real, excess.imag)[: self.parts]
            return np.array(found, object)

        return residuals

    def _matrix_residuals(
        self, U: np.ndarray, grams: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        equations = self.equations
        rows, columns = (grams[side.start : side.stop] for side in self.sides)
        traces = rows.reshape(len(rows), -1) @ columns.swapaxes(1, 2).reshape(len(columns), -1).T
        i, j = equations.positive
        excesses = traces[i, j - self.sides[1].start] - targets
        i, j, h, g, part = equations.zero
        if self.parts == 1:
            return np.concatenate([excesses, (U[i, :, h] * U[j, :, g]).sum(axis=1)])
        products = (U[i, :, h].conj() * U[j, :, g]).sum(axis=1) * np.where(part, -1j, 1)
        both = np.concatenate([excesses, products])
        return np.array([value.real for value in both]) if both.dtype == object else both.real

    def jacobian(self) -> np.ndarray:
        count = np.count_nonzero(self.free)
        places = np.full(self.x.shape, count)  # Fixed coordinates share a column that is cut off.
        places[self.free] = np.arange(count)
        positive, zero = self.equations.positive, self.equations.zero
        first_relation = len(positive[0]) + len(zero[0])
        J = np.zeros((first_relation + len(self.relations), count + 1))
        rows = np.arange(first_relation)[:, None, None]
        upper, lower = rows[: len(positive[0]), None], rows[len(positive[0]) :]
        U, S = self._split(self.entries)
        adjoints = self._adjoint(U)
        grams, twice_off_diagonal = U @ S @ adjoints, 2 - np.eye(S.shape[1])
        for i, j in (positive, positive[::-1]):
            moved = grams[j] @ U[i]
            slopes = [2 * moved @ S[i], adjoints[i] @ moved * twice_off_diagonal]
            J[upper, places[i]] += self._by_parts(np.concatenate(slopes, axis=1))
        i, j, h, g, part = zero
        phase = np.where(part, -1j, 1)[:, None] if self.parts == 2 else np.ones(1)
        J[lower, places[i, : self.k, h]] += self._by_parts(phase * U[j, :, g])
        J[lower, places[j, : self.k, g]] += self._by_parts(phase.conj() * U[i, :, h])
        for n, at, values in self.relations.slopes(U, S) if self.relations else ():
            np.add.at(J, (first_relation + n[..., None], places[at]), self._by_parts(values))
        return J[:, :count]

    def _by_parts(self, values: np.ndarray) -> np.ndarray:
        return np.stack([values.real, values.imag], -1) if self.parts == 2 else values[..., None]
