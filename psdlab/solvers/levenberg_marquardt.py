"""Levenberg-Marquardt on all the factors at once.

Where X_ij = 0 the residual |a_i* b_j|^2 has a double root, which makes the Jacobian singular at
every solution. The entries of a_i* b_j take its place, and convergence becomes quadratic. That
changes the objective, so a run that finds no exact fit ends on the plain residuals.
"""

import math
from typing import NamedTuple

import numpy as np

from psdlab.solvers.coordinate_descent import _aligned_zeros as aligned_zeros
from psdlab.solvers.damped_steps import System, run_steps
from psdlab.solvers.lanes import WIDTH
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping
from psdlab.solvers.residuals import ZERO_WEIGHT, zeros_of

# Multiply-adds: between two looks at the clock, and in the largest iteration that is allowed.
_WORK_BETWEEN_CHECKS = 3 * 10**7
_LARGEST_WORK = 10**10
_LARGEST_ARRAY = 4 * 10**7
_FIRST_DAMPING = 0.1


class Effort(NamedTuple):
    """A run ends after `steps` iterations, or when `patience` of them fail to gain this factor."""

    steps: int
    patience: int
    gain: float


STEADY = Effort(500, 15, 0.97)
THOROUGH = Effort(5000, 30, 0.9999)


def solve(problem: Problem, point: Point, stopping: Stopping) -> Point:
    """Aim at an exact fit, and failing that at the least-squares one."""
    require_small(problem)
    point = Stepper(problem).fit(point, stopping, STEADY, THOROUGH)
    stopping.reason = stopping.reason or STALLED
    return point


def iteration_work(
    shape: tuple[int, int], K: int, ranks: tuple[int, int], symmetric: bool
) -> float:
    """Roughly the multiply-adds of one iteration; infinite if its arrays would be too large."""
    (m, n), (r, s) = shape, ranks
    dense, blocks = (m * K * r, 0) if symmetric else sorted([m * K * r, n * K * s])
    if max((dense + blocks) * (dense + K * max(r, s)), 2 * m * n * r * s) > _LARGEST_ARRAY:
        return math.inf
    return dense**2 * (blocks / 2 + dense / 6) + m * n * (K * (r + s) + WIDTH) ** 2


def work_of(problem: Problem) -> float:
    r, s = (int(ranks.max()) for ranks in problem.ranks)
    K = 2 * problem.k if problem.is_complex else problem.k
    return iteration_work(problem.matrix.shape, K, (r, s), problem.symmetric)


def require_small(problem: Problem) -> None:
    if work_of(problem) > _LARGEST_WORK:
        raise ValueError(
            f'{problem.matrix.label} at k = {problem.k} is too large for method "lm"; '
            '"auto", "cd-gs" and "cd-cyclic" can take it'
        )


class Stepper:
    """Runs of the method on one problem. It holds their scratch space, for use by one thread."""

    def __init__(self, problem: Problem) -> None:
        X = problem.dense
        self.norm = float(np.linalg.norm(X)) or 1.0
        self.stride = math.ceil(_WORK_BETWEEN_CHECKS / work_of(problem))
        self.symmetric = problem.symmetric
        self.flipped = problem.free.a.size > problem.free.b.size  # the larger side is eliminated
        zeros = zeros_of(X)
        self.has_zeros = bool(zeros.any())
        if self.flipped:
            X, zeros = X.T.copy(), zeros.T.copy()
        plain = _new_system(problem, X, self._oriented(problem.free))
        aware = plain._replace(weights=np.where(zeros, ZERO_WEIGHT, 1.0), bilinear=zeros)
        self.systems = {True: tuple(plain), False: tuple(aware)}

    def _oriented(self, point: Point) -> Point:
        return Point(point.b, point.a) if self.flipped else point

    def fit(self, point: Point, stopping: Stopping, exact: Effort, plain: Effort) -> Point:
        """A run on the zero-aware residuals, then one on the plain ones if it is still needed."""
        found, _, error = self.run(point, stopping, exact)
        if stopping.reason:
            return found if error <= stopping.errors[0] or error <= stopping.tol else point
        found, _, error = self.run(found, stopping, plain, plain=True)
        if error > stopping.errors[0] and self.has_zeros:  # the start was the better fit
            return self.run(point, stopping, plain, plain=True)[0]
        return found

    def run(
        self, point: Point, stopping: Stopping, effort: Effort, plain: bool = False
    ) -> tuple[Point, float, float]:
        """The point reached, the relative norm of its residuals, and its relative error."""
        a, b = self._oriented(point.copy())
        b = a if self.symmetric else b
        steps = int(min(effort.steps, stopping.max_iter - stopping.iterations))
        log = np.empty((steps + 1, 3))
        log[0, 2] = _FIRST_DAMPING
        goal, done = stopping.tol * self.norm / 10, 0
        while True:
            until = min(done + self.stride, steps)
            done = run_steps(self.systems[plain], a, b, log, done, until, goal, *effort[1:])
            if done < until or done == steps or stopping.deadline.expired:
                break
        point = self._oriented(Point(a, b.copy() if self.symmetric else b))
        stopping.after_each(log[: done + 1, 1] / self.norm, point)
        return point, log[done, 0] / self.norm, log[done, 1] / self.norm


def _new_system(problem: Problem, X: np.ndarray, free: Point) -> System:
    (m, K, r), (n, _, s) = free.a.shape, free.b.shape
    blocks, corner = (0, 0) if problem.symmetric else (free.b.size, _padded(K * s))
    # After the dense part come the right-hand side, and room for a vector that starts late.
    width = corner + _padded(free.a.size + WIDTH)
    trial_a = np.zeros(free.a.shape)
    return System(
        X=X,
        weights=np.ones(X.shape),
        bilinear=np.zeros(X.shape, bool),
        free_a=free.a.reshape(m, -1).astype(float),
        free_b=free.b.reshape(n, -1).astype(float),
        twin=problem.k if problem.is_complex else 0,
        symmetric=problem.symmetric,
        U=aligned_zeros(blocks + free.a.size, width),
        corner=corner,
        x=np.zeros(width),
        u=aligned_zeros(_padded(K * max(r, s))),
        v=aligned_zeros(_padded(K * max(r, s))),
        dots=np.zeros((m, n, 2, r, s)),
        trial_a=trial_a,
        trial_b=trial_a if problem.symmetric else np.zeros(free.b.shape),
    )


def _padded(size: int) -> int:
    return size + -size % WIDTH
