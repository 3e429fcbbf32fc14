"""The scaled Gaussian start, which is the same for every method."""

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.solvers.problem import Point, Problem


def gaussian_start(problem: Problem, rng: np.random.Generator) -> Point:
    """Normal entries, times the number that fits X best. A zero row gets the zero factor."""
    a, b = (rng.standard_normal(free.shape) * free for free in problem.free)
    if problem.symmetric:
        b = a.copy()
    a[~problem.needed[0]], b[~problem.needed[1]] = 0, 0
    A, B = (flatten(_grams(problem, side)) for side in (a, b))
    fit_squared = np.vdot(A.T @ A, B.T @ B)
    scale = (np.vdot(problem.X @ B, A) / fit_squared) ** 0.25 if fit_squared else 0
    return problem.constrain(Point(a * scale, b * scale))


def _grams(problem: Problem, side: np.ndarray) -> np.ndarray:
    factors = problem.in_field(side)
    return factors @ factors.conj().swapaxes(1, 2)
