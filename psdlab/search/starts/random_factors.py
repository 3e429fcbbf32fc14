"""Starting points: the scaled Gaussian one, the same for every method, and symmetric ones."""

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.search.symmetric.ansatzes import Ansatzes, within
from psdlab.solvers.problem import Point, Problem

_DRAWS = 3


def gaussian_start(problem: Problem, rng: np.random.Generator) -> Point:
    """Normal entries, times the number that fits X best."""
    return _scaled(problem, *(rng.standard_normal(free.shape) * free for free in problem.free))


def symmetric_start(
    problem: Problem, ansatzes: Ansatzes, rng: np.random.Generator, cyclic_share: float = 2 / 3
) -> Point:
    """Factors that a small random group of symmetries of X maps onto one another.

    A local solve keeps that symmetry for as long as it pays, and so searches a far smaller space.
    """
    for _ in range(_DRAWS):
        among = ansatzes.cyclic_groups if rng.random() < cyclic_share else ansatzes.small_groups
        factors, has_room = ansatzes.start(
            among[rng.integers(len(among))], problem.k, problem.ranks, rng
        )
        if has_room and within(factors, problem.ranks):
            break
    roots = factors.expanded()
    roots = np.hstack([roots.real, roots.imag]) if problem.is_complex else roots
    a, b = (np.zeros(free.shape) for free in problem.free)
    for target, side in (a, roots[: len(a)]), (b, roots[len(a) :]):
        width = min(np.size(target, -1), np.size(side, -1))
        target[..., :width] = side[..., :width]
    return _scaled(problem, a, b)


def _scaled(problem: Problem, a: np.ndarray, b: np.ndarray) -> Point:
    """The best multiple of these factors, with zero for a row or column of zeros."""
    if problem.symmetric:
        b = a.copy()
    a[~problem.needed[0]], b[~problem.needed[1]] = 0, 0
    A, B = (flatten(x @ x.conj().swapaxes(1, 2)) for x in map(problem.in_field, (a, b)))
    if problem.W is None:
        overlap = np.vdot(problem.entries.times(0, B.T), A.T)
        fit_squared = np.vdot(A.T @ A, B.T @ B)
    else:
        fit = A @ B.T
        overlap, fit_squared = np.vdot(problem.W * fit, problem.X), np.vdot(problem.W * fit, fit)
    scale = (overlap / fit_squared) ** 0.25 if overlap > 0 < fit_squared else 0
    return problem.constrain(Point(a * scale, b * scale))
