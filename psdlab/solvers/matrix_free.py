"""Levenberg-Marquardt on the plain residuals, in time and memory linear in the number of factors.

X is only multiplied by d vectors at a time, and not touched at all if its rank is low.

Gauss-Newton leaves out the curvature that the residual gives to each root. It is the only one
along a column that should vanish, so each factor is damped by the size of its own gradient too.
"""

import math

import numpy as np

from psdlab.solvers.factor_kernels import pair_products
from psdlab.solvers.lanes import WIDTH
from psdlab.solvers.normal_equations import (
    MOST_PRODUCTS,
    FactoredEquations,
    Layout,
    direct_work,
    padded,
)
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.psd_space import as_real, orthonormal_basis, triangle
from psdlab.solvers.targets import Sides, Target, WeightedTarget
from psdlab.solvers.threads import spread

# The damping is in units of the relative error, times a typical eigenvalue of a factor's equations.
_FIRST_DAMPING = 0.1
_LEAST_DAMPING = 3e-3
_LEAST_SHIFT = 1e-14
_CURVATURE = 0.35
_SLACKENING = 0.3
# Multiply-adds that take as long as Python does in a step, and in a product within it.
STEP_OVERHEAD = 5 * 10**6
_PRODUCT_OVERHEAD = 6 * 10**5
_USUAL_PRODUCTS = 15
_LARGEST_DIRECT = 45  # d; the equations for P have d^4 entries
_LARGEST_ARRAY = 10**8


def step_work(problem: Problem) -> float:
    """Roughly the multiply-adds of a step; infinite if its arrays would be too large."""
    factors, d = _factors(problem), problem.dimension
    if factor_work(problem) == math.inf:
        return math.inf
    return _fixed_work(problem) + min(
        direct_work(factors, d), _USUAL_PRODUCTS * _product_work(problem)
    )


def _factors(problem: Problem) -> int:
    return sum(problem.matrix.shape[: 2 - problem.symmetric])


def factor_work(problem: Problem) -> float:
    """The part of a step that is done to each factor on its own."""
    factors, d = _factors(problem), problem.dimension
    return factors * (3 * d**3 + 60 * d**2) if factors * d * d / 2 <= _LARGEST_ARRAY else math.inf


def _fixed_work(problem: Problem) -> float:
    return STEP_OVERHEAD + factor_work(problem) + 3 * problem.target.work(problem.dimension)


def _product_work(problem: Problem) -> float:
    d = problem.dimension
    weighted = 0 if problem.W is None else problem.target.work(d)
    return _PRODUCT_OVERHEAD + 8 * _factors(problem) * d**2 + weighted


class MatrixFreeStepper:
    """Steps on one problem, from the point that was loaded last. It is for one thread."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.work, self.damping = problem, 0.0, _FIRST_DAMPING
        basis = as_real(orthonormal_basis(problem.k, problem.is_complex, problem.blocks))
        rows, columns = triangle(basis.shape[1])
        self.from_pairs = basis[:, rows, columns] * np.where(rows == columns, 1, 2)
        self.target, self.scales = _evenly_weighted(problem)
        free = [_to_lanes(mask) for mask in problem.free[: 2 - problem.symmetric]]
        self.layout = Layout(basis, free, self.target, is_direct=False)
        self.equations: FactoredEquations | None = None  # at the present point
        self._go_direct_within(_USUAL_PRODUCTS)

    def _go_direct_within(self, products: int) -> None:
        """Form the equations for P from now on, if that costs less than so many products."""
        problem, d = self.problem, self.problem.dimension
        cost = direct_work(_factors(problem), d)
        if d <= _LARGEST_DIRECT and cost < products * _product_work(problem):
            self.layout = self.layout._replace(is_direct=True)

    def load(self, point: Point) -> None:
        sides = range(len(self.layout.free))
        self.start, self.equations, self.refusals = point, None, 0
        self.damping = min(self.damping, _FIRST_DAMPING)
        self.reins = [0.0 for _ in sides]  # further damping, of the factors that overshot
        self.roots = [_to_lanes(point[s] * self.scales[s]) for s in sides]
        self.coordinates, self.error = self._evaluate(self.roots)

    @property
    def point(self) -> Point:
        sides = [
            np.where(free, roots[..., : len(free)].transpose(2, 0, 1) / scales, start)
            for roots, free, scales, start in zip(
                self.roots, self.problem.free, self.scales, self.start, strict=False
            )
        ]
        return Point(np.ascontiguousarray(sides[0]), sides[-1].copy())

    def run(
        self, point: Point, stopping: Stopping, steps: int, patience: int, gain: float
    ) -> Point:
        """Take so many steps, or stop when `patience` of them fail to gain this factor."""
        self.load(point)
        errors = [self.error]
        stopping.after(self.error, 0, point)
        while not stopping.reason and len(errors) <= steps:
            self.step(stopping)
            errors.append(self.error)
            if len(errors) > patience and not self.error < gain * errors[-1 - patience]:
                break
        return self.point

    def step(self, stopping: Stopping) -> None:
        """Try one step, keep it if it gains, and record it."""
        if self.equations is None:
            self.equations = FactoredEquations(self.layout, self.roots, self.coordinates)
        equations, error = self.equations, max(self.error, _LEAST_SHIFT)
        relative = self.damping * error + _LEAST_SHIFT
        shifts = [relative * size + _CURVATURE * pull for size, pull in equations.sizes]
        shifts = [shift + reins for shift, reins in zip(shifts, self.reins, strict=True)]
        # Rounding errors in the residual must not move the point along a change of basis.
        equations.damp(shifts, ridge=1e-10 + 1e-17 / error)
        steps = equations.step()
        roots = [x + dx for x, dx in zip(self.roots, steps, strict=True)]
        coordinates, error = self._evaluate(roots)
        self._count(equations.products)
        if error < self.error:
            self.roots, self.coordinates, self.error = roots, coordinates, error
            self.damping = max(self.damping / 3, _LEAST_DAMPING)
            self.equations, self.refusals = None, 0
            self.reins = [_SLACKENING * reins for reins in self.reins]
        else:
            self.refusals += 1
            for s, (shift, step) in enumerate(zip(shifts, steps, strict=True)):
                self.reins[s] += np.cbrt(shift**2 * equations.bending(s, step))
            self.damping = min(self.damping * 2**self.refusals, 1 / _LEAST_SHIFT)
        stopping.after(self.error, 1, self.point if stopping.watch and not self.refusals else None)

    def _count(self, products: int) -> None:
        problem = self.problem
        self.work += _fixed_work(problem) + products * _product_work(problem)
        if self.layout.is_direct:
            self.work += direct_work(_factors(problem), problem.dimension)
        else:  # a step that ran out of products was poor as well as dear
            self._go_direct_within(products * (3 if products == MOST_PRODUCTS else 1))

    def _evaluate(self, roots: Sides) -> tuple[Sides, float]:
        def coordinates_of(x: np.ndarray) -> np.ndarray:
            pairs = np.empty((self.from_pairs.shape[1], x.shape[2]))
            pair_products(x, pairs, 0)
            return self.from_pairs @ pairs

        C = spread(coordinates_of, roots, 4 * self.from_pairs.size * _factors(self.problem))
        return C, self.target.error(
            C[0][:, : self.target.shape[0]], C[-1][:, : self.target.shape[1]]
        )


def _evenly_weighted(problem: Problem) -> tuple[Target, Sides]:
    """The same objective with weights near 1, and the number that each root is multiplied by."""
    if problem.W is None:
        return problem.target, [np.ones((1, 1, 1))] * 2
    rows = problem.W.mean(axis=1, keepdims=True)
    rows[rows == 0] = 1
    columns = (problem.W / rows).mean(axis=0, keepdims=True)
    columns[columns == 0] = 1
    if problem.symmetric:
        rows = np.sqrt(rows * columns.T)
        columns = rows.T
    target = WeightedTarget(problem.X * np.sqrt(rows * columns), problem.W / (rows * columns))
    return target, [side.reshape(-1, 1, 1) ** 0.25 for side in (rows, columns)]


def _to_lanes(side: np.ndarray) -> np.ndarray:
    """From [factor, u, q] to [u, q, factor]."""
    return padded(side.transpose(1, 2, 0), len(side) + -len(side) % WIDTH)
