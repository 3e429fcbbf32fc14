"""Levenberg-Marquardt on all the factors at once.

The plain residual |a_i* b_j|^2 - X_ij has a double root where X_ij = 0, which makes the Jacobian
singular at every solution. So an exact fit is sought on the *root* residuals |a_i* b_j| -
sqrt(X_ij), which at a zero are the entries of a_i* b_j: convergence is quadratic, and there are
fewer local minima. That is another objective, so a run with no exact fit ends on the plain one.

The steps here form the normal equations. For a large matrix, `matrix_free` takes them instead.
"""

import math
from typing import NamedTuple

import numpy as np

from psdlab.solvers import matrix_free
from psdlab.solvers.cholesky import ROWS_AT_ONCE
from psdlab.solvers.damped_steps import NormalEquations, run_steps
from psdlab.solvers.lanes import REGISTER, WIDTH, aligned_zeros
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping
from psdlab.solvers.residuals import without_noise

# Multiply-adds: between two looks at the clock, and in the largest iteration that is allowed.
_WORK_BETWEEN_CHECKS = 3 * 10**7
LARGEST_WORK = 10**10
# Past this many, first-order and matrix-free methods make better use of the time.
SECOND_ORDER_WORK = 5 * 10**8
MAY_BE_EXACT = 1e-6  # an error
_PLAIN_PATIENCE = 15
_LARGEST_ARRAY = 4 * 10**7
_OVERHEAD = 10**5


class Run(NamedTuple):
    """It ends after `steps` iterations, or when `patience` of them fail to gain this factor."""

    steps: int
    patience: int
    gain: float
    plain: bool = False
    damping: float = 0.03  # at first, in units of the norm of the residuals
    roams: bool = False  # whether to keep that damping, and take steps uphill too


EXACT_FIT = Run(1000, 25, 0.97)
NEARLY_EXACT = 1e-5  # a norm of root residuals, below which a stall earns a run of CLOSING
CLOSING = Run(500, 20, 0.85, damping=1e-4, roams=True)  # a singular solution has curved valleys
LEAST_SQUARES = Run(5000, 50, 0.9999, plain=True)


def solve(problem: Problem, point: Point, stopping: Stopping) -> Point:
    """Aim at an exact fit, and failing that at the least-squares one."""
    require_small(problem)
    point = stepper_for(problem, LARGEST_WORK).fit(point, stopping, EXACT_FIT, LEAST_SQUARES)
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
    return dense**2 * (blocks / 2 + dense / 6) + m * n * (K * (r + s) + WIDTH) ** 2 + _OVERHEAD


def work_of(problem: Problem) -> float:
    K = 2 * problem.k if problem.is_complex else problem.k
    return iteration_work(problem.matrix.shape, K, problem.widths, problem.symmetric)


def step_work(problem: Problem) -> float:
    """Roughly the multiply-adds of a second-order step in its cheaper form."""
    dense = work_of(problem)
    return (
        dense if dense < matrix_free.STEP_OVERHEAD else min(dense, matrix_free.step_work(problem))
    )


def require_small(problem: Problem) -> None:
    if min(work_of(problem), matrix_free.factor_work(problem)) > LARGEST_WORK:
        why = 'for method "lm"; "auto", "cd-gs" and "cd-cyclic" can take it'
        if problem.weights is not None:
            why = "for a fit with weights or missing entries; try a smaller k"
        raise ValueError(f"{problem.matrix.label} at k = {problem.k} is too large {why}")


def is_dense(problem: Problem, most_work: float = SECOND_ORDER_WORK) -> bool:
    """Whether to form the equations: if it is cheaper, or for an exact fit at zeros."""
    work = work_of(problem)
    if work == step_work(problem):
        return True
    return work <= most_work and problem.zeros > 0 and problem.floor < MAY_BE_EXACT


def stepper_for(problem: Problem, most_work: float = SECOND_ORDER_WORK) -> "Stepper | PlainStepper":
    return Stepper(problem) if is_dense(problem, most_work) else PlainStepper(problem)


class PlainStepper:
    """The matrix-free form, behind the interface of `Stepper`. It has no root residuals."""

    def __init__(self, problem: Problem) -> None:
        self.steps = matrix_free.MatrixFreeStepper(problem)

    def fit(self, start: Point, stopping: Stopping, exact: Run, plain: Run) -> Point:
        return self.run(start, stopping, plain._replace(steps=max(exact.steps, plain.steps)))[0]

    def run(self, point: Point, stopping: Stopping, run: Run) -> tuple[Point, float, float]:
        patience = min(run.patience, _PLAIN_PATIENCE)
        point = self.steps.run(point, stopping, run.steps, patience, run.gain)
        return point, self.steps.error, self.steps.error


class Stepper:
    """Runs of the method on one problem. It holds their scratch space, for use by one thread."""

    def __init__(self, problem: Problem) -> None:
        X = without_noise(problem.dense)
        W = np.ones(X.shape) if problem.W is None else problem.W
        self.norm = math.sqrt(np.vdot(W * X, X)) or 1.0
        self.stride = math.ceil(_WORK_BETWEEN_CHECKS / work_of(problem))
        self.symmetric = problem.symmetric
        self.flipped = problem.free.a.size > problem.free.b.size  # the larger side is eliminated
        X, W = (np.ascontiguousarray(M.T if self.flipped else M) for M in (X, W))
        self.system = tuple(_new_system(problem, X, W, self._oriented(problem.free)))

    def _oriented(self, point: Point) -> Point:
        return Point(point.b, point.a) if self.flipped else point

    def fit(self, start: Point, stopping: Stopping, exact: Run, plain: Run) -> Point:
        """A run on the root residuals, then one on the plain ones if it is still needed."""
        point, norm, error = self.run(start, stopping, exact)
        if norm < NEARLY_EXACT and not stopping.reason:
            point, _, error = self.run(point, stopping, CLOSING)
        if not stopping.reason:
            point, _, error = self.run(point, stopping, plain)
        if error <= max(stopping.errors[0], stopping.tol):
            return point
        return start if stopping.reason else self.run(start, stopping, plain)[0]

    def run(self, point: Point, stopping: Stopping, run: Run) -> tuple[Point, float, float]:
        """The best point reached, the relative norm of its residuals, and its relative error."""
        a, b = self._oriented(point.copy())
        steps = int(min(run.steps, stopping.max_iter - stopping.iterations))
        log = np.empty((steps + 1, 3))
        log[0, 2], done = run.damping, 0
        rule = stopping.tol * self.norm, run.plain, run.roams, run.patience, float(run.gain)
        while True:
            until = min(done + self.stride, steps)
            done = run_steps(self.system, a, a if self.symmetric else b, log, done, until, *rule)
            if done < until or done == steps or stopping.deadline.expired:
                break
        point = Point(a, a.copy()) if self.symmetric else self._oriented(Point(a, b))
        self.damping = log[done, 2]
        stopping.after_each(log[: done + 1, 1] / self.norm, point)
        return point, log[done, 0] / self.norm, log[done, 1] / self.norm


def _new_system(problem: Problem, X: np.ndarray, W: np.ndarray, free: Point) -> NormalEquations:
    (m, K, r), (n, _, s) = free.a.shape, free.b.shape
    blocks, corner = (0, 0) if problem.symmetric else (free.b.size, _padded(K * s))
    # After the dense part come the right-hand side, and room for a vector that starts late.
    width = corner + _padded(free.a.size + WIDTH)
    a, row_size = np.zeros(free.a.shape), _padded(REGISTER + K * max(r, s) + WIDTH)
    return NormalEquations(
        X=X,
        W=W,
        free_a=free.a.reshape(m, -1).astype(float),
        free_b=free.b.reshape(n, -1).astype(float),
        twin=int(problem.k) if problem.is_complex else 0,
        symmetric=bool(problem.symmetric),
        a=a,
        b=a if problem.symmetric else np.zeros(free.b.shape),
        dots=np.zeros((m, n, 2, r, s)),
        fit=np.zeros((m, n)),
        U=aligned_zeros(blocks + a.size + ROWS_AT_ONCE, width),
        corner=corner,
        x=np.zeros(width),
        u=aligned_zeros(row_size),
        v=aligned_zeros(row_size),
    )


def _padded(size: int) -> int:
    return size + -size % WIDTH
