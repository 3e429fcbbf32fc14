"""Coordinate descent on the entries of the factors, cyclic or by the Gauss-Southwell rule.

Each update moves one free entry to the global minimizer, along that entry, of

    sum_ij (X_ij - |a_i* b_j|^2)^2 + gamma |a - b|^2,

where gamma is 0 unless the problem is symmetric.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy.sparse

from psdlab.solvers.alternating import alternate, grown_penalty, merged, require_positive
from psdlab.solvers.lanes import WIDTH
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.sweeps import Side, Work, run_sweeps

# Multiply-adds between two looks at the error and the clock: a few milliseconds' worth.
_WORK_BETWEEN_CHECKS = 10**7
# A half-step cannot be interrupted, and far shorter ones already solve their subproblem.
_LARGEST_ALPHA = 1e4


def gauss_southwell(
    problem: Problem, point: Point, stopping: Stopping, alpha: float = 0.5, gamma: float = 1.0
) -> Point:
    """In a half-step, update the steepest entry of a factor alpha times per free entry."""
    require_positive("alpha", alpha, _LARGEST_ALPHA)
    return _descend(Sweeper(problem, alpha=alpha), point, stopping, gamma)


def cyclic(problem: Problem, point: Point, stopping: Stopping, gamma: float = 1.0) -> Point:
    """In a half-step, update each free entry once, row by row."""
    return _descend(Sweeper(problem, alpha=None), point, stopping, gamma)


def _descend(sweeper: "Sweeper", point: Point, stopping: Stopping, gamma: float) -> Point:
    require_positive("gamma", gamma)
    problem = sweeper.problem
    if problem.symmetric:
        point = Point(point.a, point.a.copy())
    sweeper.load([point])

    def advance(count: int) -> Point:
        nonlocal gamma
        before = sweeper.points()[0] if problem.symmetric else None
        sweeper.run(2 * count, gamma)
        (after,) = sweeper.points()
        if before is None:
            return after
        gamma = grown_penalty(gamma, before, after)
        return merged(after)

    return alternate(problem, point, stopping, advance, sweeper.stride)


class Sweeper:
    """Sweeps of a fixed number of starts, side by side in vector lanes; cyclic if alpha is None.

    Setting one up costs as much as dozens of small sweeps, so keep it, for use by one thread.
    What becomes of a start does not depend on the others.
    """

    def __init__(self, problem: Problem, starts: int = 1, alpha: float | None = 0.5) -> None:
        self.problem, self.starts, self.greedy = problem, starts, alpha is not None
        X = scipy.sparse.csr_array(problem.X)
        self.work = _new_work(problem, starts)
        self.sides = [
            _new_side(rows, np.tile(free, (starts, 1, 1)), alpha, chunks=len(self.work.C))
            for rows, free in zip((X, X.T.tocsr()), problem.free, strict=True)
        ]
        self._arguments = (*map(tuple, self.sides), tuple(self.work))

    @property
    def stride(self) -> int:
        """How many iterations make up the work between two checks."""
        updates = sum(side.updates.sum() for side in self.sides)
        terms = updates * len(self.work.packed) + len(self.sides[0].values)
        return math.ceil(_WORK_BETWEEN_CHECKS / ((terms + 1) * self.work.D[0, 0].size))

    def sweep(self, points: Sequence[Point], iterations: int, gamma: float = 1.0) -> list[Point]:
        """Where so many iterations take each of the points. A symmetric result has a = b."""
        self.load(points)
        self.run(2 * iterations, gamma)
        return list(map(merged, self.points())) if self.problem.symmetric else self.points()

    def load(self, points: Sequence[Point]) -> None:
        for side, factors in zip(self.sides, zip(*points, strict=True), strict=True):
            side.factors[:] = _to_lanes(np.concatenate(factors))

    def run(self, half_steps: int, gamma: float) -> None:
        penalty = float(gamma) if self.problem.symmetric else 0.0
        twin = int(self.problem.k) if self.problem.is_complex else 0
        run_sweeps(*self._arguments, int(half_steps), self.greedy, penalty, twin)

    def points(self) -> list[Point]:
        a, b = (_from_lanes(side.factors, len(side.grams), self.starts) for side in self.sides)
        return list(map(Point, a, b))


def _to_lanes(rows: np.ndarray) -> np.ndarray:
    """From [factor, p, q] to [group, p, q, lane], with zeros in the spare lanes."""
    padded = np.zeros((len(rows) + -len(rows) % WIDTH, *rows.shape[1:]))
    padded[: len(rows)] = rows
    return padded.reshape(-1, WIDTH, *rows.shape[1:]).transpose(0, 2, 3, 1)


def _from_lanes(groups: np.ndarray, count: int, starts: int) -> np.ndarray:
    """From [group, p, q, lane] to [start, factor, p, q]."""
    shape = groups.shape[1:3]
    rows = groups.transpose(0, 3, 1, 2).copy().reshape(-1, *shape)
    return rows[:count].reshape(starts, -1, *shape)


def _aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that begin a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 7)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


def _new_side(
    X: scipy.sparse.csr_array, free: np.ndarray, alpha: float | None, chunks: int
) -> Side:
    mask = _to_lanes(free)
    barrier = _aligned_zeros(*mask.shape)
    barrier[mask == 0] = -np.inf
    if alpha is None:  # the cycle passes over the entries that are not free too
        updates = np.full((len(mask), WIDTH), float(free[0].size))
    else:  # the last factor keeps 0.1 * 30 from being rounded up to 4
        updates = np.ceil(float(alpha) * mask.sum(axis=(1, 2)) * (1 - 1e-12))
    return Side(
        factors=_aligned_zeros(*mask.shape),
        barrier=barrier,
        updates=np.ascontiguousarray(updates),
        grams=_aligned_zeros(len(free), chunks, WIDTH),
        row_ends=X.indptr.astype(np.int64),
        columns=X.indices.astype(np.int64),
        values=X.data.astype(np.float64),
    )


def _new_work(problem: Problem, starts: int) -> Work:
    packed, weights = _packing(problem.free.a.shape[1])
    chunks = math.ceil(len(weights) / WIDTH)
    return Work(
        packed=packed,
        weights=weights / 2 if problem.is_complex else weights,  # the real form has each term twice
        D=_aligned_zeros(starts, len(weights), chunks, WIDTH),
        C=_aligned_zeros(chunks, WIDTH, WIDTH),
        w=_aligned_zeros(chunks, WIDTH, WIDTH),
        by_lane=_aligned_zeros(chunks * WIDTH, WIDTH),
        start=np.zeros(WIDTH, np.uint64),
        chosen=_aligned_zeros(WIDTH),
        cubic=_aligned_zeros(4, WIDTH),
        steps=_aligned_zeros(WIDTH),
    )


@cache
def _packing(k: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each entry of a symmetric matrix is stored, and how often each place stands in it."""
    rows, columns = np.triu_indices(k)
    packed = np.zeros((k, k), np.uint64)
    packed[rows, columns] = packed[columns, rows] = np.arange(len(rows))
    return packed, np.where(rows == columns, 1.0, 2.0)
