"""The damped steps of `constrained`: by Cholesky when small, else by conjugate gradients.

Those are preconditioned by each factor's own block of the Hessian. A block has k^4 entries at full
rank, so at a large k a k x k matrix that acts on each column of the root stands in for it.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

_MOST_DENSE_ENTRIES = 900  # of z
_LARGEST_BLOCK = 256  # rows of a block that is still worth inverting
_MOST_BLOCK_ENTRIES = 2 * 10**7  # of all the blocks together
_ENTRIES_AT_ONCE = 10**6
_SAMPLED_FACTORS = 48  # of the other side, for the preconditioner
_MOST_CG_STEPS = 150
_CG_ACCURACY = 1e-3
_CANCELLED = 1e-6  # a fit below this has lost too many digits for its square root


class Curvature(NamedTuple):
    """For each entry, with d = a_i* b_j and fit = |d|^2: the slope of the misfit along the fit,
    and a Hessian `along` (grad fit)(grad fit)' + `bend` I in d."""

    slope: np.ndarray
    along: np.ndarray
    bend: np.ndarray | None


def _turned(z: np.ndarray) -> np.ndarray:
    """Complex matrices, stacked as real ones, times i."""
    k = z.shape[1] // 2
    return np.concatenate([-z[:, k:], z[:, :k]], axis=1)


def embedded(products: np.ndarray, is_complex: bool) -> np.ndarray:
    """From the products z w', the real matrices that act as the products z w* do."""
    if not is_complex:
        return products
    return products + _turned(_turned(products).swapaxes(1, 2)).swapaxes(1, 2)


def _mixed(weights: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    return (weights @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])


class QuadraticModel:
    """The gradient and a PSD approximation of the Hessian, in the free entries of z."""

    def __init__(self, free: np.ndarray, sides: tuple[slice, slice], is_complex: bool) -> None:
        self._free, self._sides, self._is_complex = free, sides, is_complex
        self._indices = np.flatnonzero(free)
        self._is_dense = free.size <= _MOST_DENSE_ENTRIES
        self._has_whole_blocks = (
            free[0].size <= _LARGEST_BLOCK and free[0].size * free.size <= _MOST_BLOCK_ENTRIES
        )
        entries = len(free[sides[0]]) * len(free[sides[1]])
        self.work = 2e6 + (  # the first term stands for the time in Python
            len(self._indices) ** 3 / 3 + 20 * free.size**2
            if self._is_dense
            else _MOST_CG_STEPS * (2e5 + 2 * entries * free.shape[1] ** 2)
        )

    def refined_fit(self, z: np.ndarray, fit: np.ndarray) -> np.ndarray:
        """`fit`, with its tiny entries computed again as sums of squares."""
        tiny, at_once = np.argwhere(fit < _CANCELLED), max(1, _ENTRIES_AT_ONCE // z[0].size)
        for first in range(0, len(tiny), at_once):
            i, j = tiny[first : first + at_once].T
            a, b = z[self._sides[0]][i].swapaxes(1, 2), z[self._sides[1]][j]
            fit[i, j] = sum(((a @ part) ** 2).sum(axis=(1, 2)) for part in self._parts(b))
        return fit

    def _parts(self, z: np.ndarray) -> list[np.ndarray]:
        return [z, _turned(z)] if self._is_complex else [z]

    def _both_ways(self, table: np.ndarray) -> list[tuple[slice, slice, np.ndarray]]:
        rows, columns = self._sides
        return [(rows, columns, table), (columns, rows, table.T)]

    def update(
        self,
        z: np.ndarray,
        grams: np.ndarray,
        terms: Curvature | None,
        pulls: tuple[np.ndarray, np.ndarray],
        jacobian: scipy.sparse.csr_array,
    ) -> None:
        """Move to z, where the equations have these slopes and this weighted Jacobian."""
        self._z, self._grams, self._terms, self._jacobian = z, grams, terms, jacobian
        S, self._own = pulls[0], np.zeros(grams.shape)
        for own, other, slope in self._both_ways(terms.slope) if terms else ():
            S[own] += _mixed(slope, grams[other])
        self._gradient = (2 * S @ z + pulls[1]) * self._free
        if terms and terms.bend is not None:
            for own, other, bend in self._both_ways(terms.bend):
                self._own[own] += _mixed(bend, grams[other])
        elif terms:  # without this term a column that should vanish would only crawl to zero
            values, vectors = np.linalg.eigh(2 * S)
            self._own = vectors * np.maximum(values, 0)[:, None, :] @ vectors.swapaxes(1, 2)
        if self._is_dense:
            self._matrix = self._hessian()
        elif self._has_whole_blocks:
            self._matrix = self._diagonal_blocks()
        else:
            self._matrix = self._column_blocks()

    def _slopes(self, own: slice, other: slice, stride: int = 1) -> np.ndarray:
        """[i, j, entry]: the slope of fit_ij along each entry of factor i."""
        z, grams = self._z[own], self._grams[other][::stride]
        slopes = 2 * grams.reshape(-1, z.shape[1]) @ z
        return slopes.reshape(len(z), len(grams), -1)

    def _fit_blocks(self, most: int) -> np.ndarray:
        """The misfit's Hessian in each factor, judged from at most so many of the other side."""
        count, K, width = self._z.shape
        blocks = self._own[:, :, None, :, None] * np.eye(width)[:, None, :]
        blocks = blocks.reshape(count, K * width, K * width)
        for own, other, along in self._both_ways(self._terms.along) if self._terms else ():
            stride = -(-along.shape[1] // most)
            u = self._slopes(own, other, stride)
            blocks[own] += stride * (u * along[:, ::stride, None]).swapaxes(1, 2) @ u
        return blocks

    def _hessian(self) -> np.ndarray:
        z, (rows, columns), terms = self._z, self._sides, self._terms
        count, size = len(z), z[0].size
        H = np.zeros((count, size, count, size))
        H[np.arange(count), :, np.arange(count)] = self._fit_blocks(count)
        if terms:
            u = (self._slopes(rows, columns) * terms.along[:, :, None]).swapaxes(1, 2)
            cross = u[:, :, :, None] * self._slopes(columns, rows).swapaxes(0, 1)[:, None]
            if terms.bend is not None:
                i, j = np.nonzero(terms.bend)
                a, b = z[rows][i], z[columns][j] * terms.bend[i, j, None, None]
                for sign, x, y in zip((1, -1), self._parts(a), self._parts(b), strict=False):
                    bent = np.einsum("epg,eqh->ephqg", sign * y, x)
                    cross[i, :, j] += bent.reshape(len(i), size, size)
            H[rows, :, columns] += cross
            H[columns, :, rows] += cross.transpose(2, 3, 0, 1)
        H, C = H.reshape(z.size, z.size), self._jacobian.toarray()
        if len(self._indices) < z.size:
            H, C = H.take(self._indices, 0).take(self._indices, 1), C.take(self._indices, 1)
        H += C.T @ C
        return H

    def _diagonal_blocks(self) -> np.ndarray:
        blocks, free = self._fit_blocks(_SAMPLED_FACTORS), self._free.reshape(len(self._z), -1)
        products = (self._jacobian.T @ self._jacobian).tocoo()
        (f, p), (g, q) = (np.divmod(index, free.shape[1]) for index in products.coords)
        blocks[f[f == g], p[f == g], q[f == g]] += products.data[f == g]
        return blocks * free[:, :, None] * free[:, None, :]

    def _column_blocks(self) -> np.ndarray:
        """The part of each block that acts on columns alike, plus the mean diagonal of the rest."""
        z, grams = self._z, self._grams
        traces = self._jacobian.power(2).sum(axis=0).reshape(len(z), -1).sum(axis=1)
        if self._terms:
            for own, other, along in self._both_ways(self._terms.along):
                squares = _mixed(along, grams[other] @ grams[other])
                traces[own] += 4 * (squares @ z[own] * z[own]).sum(axis=(1, 2))
        return self._own + (traces / z[0].size)[:, None, None] * np.eye(z.shape[1])

    def _times_hessian(self, step: np.ndarray) -> np.ndarray:
        z, grams, terms, (rows, columns) = self._z, self._grams, self._terms, self._sides
        result = (self._jacobian.T @ (self._jacobian @ step.ravel())).reshape(z.shape)
        if terms:
            halves = z @ step.swapaxes(1, 2)
            flat, moved = grams.reshape(len(z), -1), halves.reshape(len(z), -1)
            change = moved[rows] @ flat[columns].T + flat[rows] @ moved[columns].T
            for own, other, pull in self._both_ways(4 * terms.along * change):
                result[own] += _mixed(pull, grams[other]) @ z[own]
            for own, other, bend in () if terms.bend is None else self._both_ways(terms.bend):
                result[own] += _mixed(bend, embedded(halves[other], self._is_complex)) @ z[own]
        return (result + self._own @ step) * self._free

    def step(self, damping: float) -> np.ndarray:
        """The minimizer of the model plus damping |step|^2 / 2; zero if rounding prevents it."""
        step = np.zeros(self._z.shape)
        damped = self._matrix.copy()
        np.einsum("...pp->...p", damped)[:] += damping
        if not self._is_dense:
            return self._iterated_step(damping, damped)
        if len(damped):
            slopes = self._gradient[self._free]
            _, solution, failure = scipy.linalg.lapack.dposv(damped.T, slopes, overwrite_a=True)
            step[self._free] = 0 if failure else -solution
        return step

    def _iterated_step(self, damping: float, blocks: np.ndarray) -> np.ndarray:
        layout, size = self._z.shape, self._z.size
        ridge = 1e-10 * np.einsum("fpp->f", blocks)[:, None, None] * np.eye(blocks.shape[1])
        inverses = np.linalg.inv(blocks + ridge)

        def times_matrix(x: np.ndarray) -> np.ndarray:
            return self._times_hessian(x.reshape(layout)).ravel() + damping * x

        def times_inverses(x: np.ndarray) -> np.ndarray:
            return (inverses @ x.reshape(*inverses.shape[:2], -1)).ravel() * self._free.ravel()

        matrix = scipy.sparse.linalg.LinearOperator((size, size), times_matrix, dtype=float)
        inverse = scipy.sparse.linalg.LinearOperator((size, size), times_inverses, dtype=float)
        step, _ = scipy.sparse.linalg.cg(
            matrix,
            -self._gradient.ravel(),
            rtol=_CG_ACCURACY,
            maxiter=_MOST_CG_STEPS,
            M=inverse,
        )
        return step.reshape(layout) * self._free
