"""X as a matrix-free step sees it: dense or sparse, of low rank, or with weights.

The fit is A' B, where A and B hold the coordinates of the PSD matrices in their columns. Side 0
is that of the rows, and side 1 that of the columns.
"""

import copy
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from psdlab.solvers.threads import slices, spread

Sides: TypeAlias = Sequence[np.ndarray]

_LARGEST_RANK = 120  # that is worth looking for: the SVD cannot be interrupted
_EXTRA_SAMPLES = 8
_ROUNDING_NOISE = 3e-14
# A difference of squares that is less than this share of them has lost too many digits.
_TRUSTED = 1e-9
_COMPLETION_TURNS = 12
_COMPLETION_RIDGE = 0.02
_MOST_COMPLETION_WORK = 10**9
_READ_WORK = 10  # multiply-adds that take as long as reading an entry from memory


class Target:
    """An array or a CSR array."""

    floor = 0.0  # roughly the relative error that no fit of the rank in question can go below

    def __init__(self, X: Any) -> None:
        self.X, self.shape = X, X.shape
        self.is_sparse = scipy.sparse.issparse(X)
        values = X.data if self.is_sparse else X
        self.squared_norm = float(np.vdot(values, values))
        self.entries = values.size * (8 if self.is_sparse else 1)  # SciPy's product is no BLAS

    def work(self, d: int) -> float:
        """Roughly the multiply-adds of one product with d rows."""
        return self.entries * (d + _READ_WORK)

    def times(self, side: int, rows: np.ndarray) -> np.ndarray:
        """`rows` X' for side 0, and `rows` X for side 1."""
        X, work = self.X.T if side else self.X, self.work(len(rows))
        if self.is_sparse:
            return (X @ rows.T).T
        out = np.empty((len(rows), len(X)))
        spread(lambda at: np.matmul(rows, X[at].T, out=out[:, at]), slices(len(X), work), work)
        return out

    def error(self, A: np.ndarray, B: np.ndarray, quick: bool = True) -> float:
        """The relative error. A `quick` one may have only seven digits."""
        squared = self.squared_error(A, B) if quick else self._by_entries(A, B)
        return math.sqrt(max(squared, 0) / (self.squared_norm or 1))

    def squared_error(self, A: np.ndarray, B: np.ndarray) -> float:
        fit = np.vdot(*spread(lambda C: C @ C.T, (A, B), len(A) * (A.size + B.size)))
        squared = self.squared_norm - 2 * float(np.einsum("ci,ci", self.times(0, B), A)) + fit
        return squared if squared > _TRUSTED * self.squared_norm else self._by_entries(A, B)

    def _by_entries(self, A: np.ndarray, B: np.ndarray) -> float:
        def part_of(rows: slice) -> float:
            gaps = A[:, rows].T @ B
            gaps -= self.X[rows].toarray() if self.is_sparse else self.X[rows]
            return float(np.vdot(self._weighed(gaps, rows), gaps))

        work = math.prod(self.shape) * (len(A) + 10 * _READ_WORK)
        return sum(spread(part_of, slices(self.shape[0], work), work))

    def _weighed(self, gaps: np.ndarray, rows: slice) -> np.ndarray:
        return gaps

    def residuals(self, C: Sides, Q: Sides) -> list[np.ndarray]:
        """With R = fit - X: Q[1] R' and Q[0] R, or only the first if Q has one side."""
        sides, work = range(len(Q)), 2 * len(Q[0]) * sum(side.size for side in Q)
        data = [self.times(s, Q[-1 - s]) for s in sides]
        return spread(lambda s: Q[-1 - s] @ C[-1 - s].T @ C[s] - data[s], sides, work)


class LowRankTarget(Target):
    """X = U' V but for rounding, and V has orthonormal rows. No entry of X is touched."""

    def __init__(self, U: np.ndarray, V: np.ndarray, squared_rest: float) -> None:
        self.U, self.V, self.squared_rest = U, V, squared_rest
        self.shape, self.squared_norm = (U.shape[1], V.shape[1]), float(np.vdot(U, U))
        self.entries = U.size + V.size

    def times(self, side: int, rows: np.ndarray) -> np.ndarray:
        return rows @ self.U.T @ self.V if side else rows @ self.V.T @ self.U

    def squared_error(self, A: np.ndarray, B: np.ndarray) -> float:
        along = B @ self.V.T
        gaps, across = along.T @ A - self.U, B - along @ self.V
        first, second = A @ A.T, across @ across.T
        squared = np.vdot(gaps, gaps) + np.vdot(first, second)
        if squared < _TRUSTED * first.trace() * second.trace():
            rest = np.linalg.qr(A.T, mode="r") @ across
            squared = np.vdot(gaps, gaps) + np.vdot(rest, rest)
        return float(squared) + self.squared_rest


class WeightedTarget(Target):
    def __init__(self, X: np.ndarray, W: np.ndarray) -> None:
        self.X, self.W, self.shape, self.is_sparse = X, W, X.shape, False
        self.squared_norm, self.entries = float(np.vdot(W * X, X)), 3 * X.size

    def squared_error(self, A: np.ndarray, B: np.ndarray) -> float:
        return self._by_entries(A, B)

    def _weighed(self, gaps: np.ndarray, rows: slice) -> np.ndarray:
        return gaps * self.W[rows]

    def residuals(self, C: Sides, Q: Sides) -> list[np.ndarray]:
        return self.weighted(C[0], C[-1], Q, less_X=True)

    def weighted(
        self, A: np.ndarray, B: np.ndarray, Q: Sides, less_X: bool = False
    ) -> list[np.ndarray]:
        """As `residuals`, for R = W * (A' B), entry by entry."""

        def part_of(rows: slice) -> tuple[np.ndarray, np.ndarray]:
            R = A[:, rows].T @ B
            if less_X:
                R -= self.X[rows]
            R *= self.W[rows]
            return Q[-1] @ R.T, Q[0][:, rows] @ R

        work = self.work(len(A))
        first, second = zip(*spread(part_of, slices(len(self.X), work), work), strict=True)
        return [np.concatenate(first, axis=1), np.sum(second, axis=0)][: len(Q)]


def reduced(whole: Target, d: int) -> tuple[Target, Sides]:
    """The quickest form of the target for fits of rank d, and U and V with U' V close to X.

    A few more than d random sums of its rows span them all, or show that there are more.
    """
    if d > _LARGEST_RANK:
        return whole, ()
    if isinstance(whole, WeightedTarget):
        return whole, _completed(whole, d)
    rng = np.random.default_rng(0)
    mixed = whole.times(1, rng.standard_normal((d + _EXTRA_SAMPLES, whole.shape[0])))
    _, lengths, V = np.linalg.svd(mixed, full_matrices=False)
    rests = np.append(np.cumsum(lengths[::-1] ** 2)[::-1], 0) / _EXTRA_SAMPLES
    rank = int(np.argmax(rests <= _ROUNDING_NOISE**2 * whole.squared_norm))
    if 0 < rank <= d:
        U = whole.times(0, V[:rank])
        return LowRankTarget(U, V[:rank], float(rests[rank])), (U, V[:rank])
    U = np.linalg.qr(whole.times(0, V).T)[0].T
    V = whole.times(1, U)
    kept = np.linalg.eigh(V @ V.T)[1][:, -d:].T
    target, V = copy.copy(whole), kept @ V
    target.floor = math.sqrt(max(1 - np.vdot(V, V) / (whole.squared_norm or 1), 0))
    return target, (kept @ U, V)


def _completed(target: WeightedTarget, d: int) -> Sides:
    """U and V by alternating least squares, from X with its means in the missing places."""
    X, W = target.X, target.W
    data, known = W * X, W > 0
    rows = X.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    columns = X.sum(axis=0) / np.maximum(rows @ known, np.finfo(float).tiny)
    sides = list(reduced(Target(np.where(known, X, np.outer(rows, columns))), d)[1])
    is_affordable = not known.all() and d * d * X.size < _MOST_COMPLETION_WORK
    for turn in range(_COMPLETION_TURNS * is_affordable):
        side = turn % 2
        Q = sides[1 - side] = np.linalg.qr(sides[1 - side].T)[0].T
        pairs = (Q[:, None] * Q).reshape(-1, Q.shape[1])
        grams = ((W.T if side else W) @ pairs.T).reshape(-1, len(Q), len(Q))
        ridges = _COMPLETION_RIDGE / 2**turn * grams.trace(axis1=1, axis2=2) / len(Q) + 1e-300
        grams += ridges[:, None, None] * np.eye(len(Q))
        sides[side] = np.linalg.solve(grams, ((data.T if side else data) @ Q.T)[..., None])[
            ..., 0
        ].T
    return sides
