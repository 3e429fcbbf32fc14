"""Starting points: the scaled Gaussian one, the same for every method, and tied ones."""

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.search.symmetry import Automorphisms
from psdlab.solvers.problem import Point, Problem


def gaussian_start(problem: Problem, rng: np.random.Generator) -> Point:
    """Normal entries, times the number that fits X best."""
    return _scaled(problem, *(rng.standard_normal(free.shape) * free for free in problem.free))


def tied_start(problem: Problem, symmetries: Automorphisms, rng: np.random.Generator) -> Point:
    """Real factors that a random group of symmetries of X maps onto one another."""
    ranks = problem.ranks[0] if problem.symmetric else np.concatenate(problem.ranks)
    group = symmetries.cyclic_subgroup(rng) if rng.random() < 2 / 3 else symmetries.subgroup(rng)
    roots = group.start(problem.k, ranks.tolist(), rng)
    a, b = (np.zeros(free.shape) for free in problem.free)
    for target, root in zip([*a, *b], roots, strict=False):
        target[: problem.k, : root.shape[1]] = root
    return _scaled(problem, a, b)


def _scaled(problem: Problem, a: np.ndarray, b: np.ndarray) -> Point:
    """The best multiple of these factors, with zero for a row or column of zeros."""
    if problem.symmetric:
        b = a.copy()
    a[~problem.needed[0]], b[~problem.needed[1]] = 0, 0
    A, B = (flatten(x @ x.conj().swapaxes(1, 2)) for x in map(problem.in_field, (a, b)))
    if problem.W is None:
        overlap, fit_squared = np.vdot(problem.X @ B, A), np.vdot(A.T @ A, B.T @ B)
    else:
        fit = A @ B.T
        overlap, fit_squared = np.vdot(problem.W * fit, problem.X), np.vdot(problem.W * fit, fit)
    scale = (overlap / fit_squared) ** 0.25 if overlap > 0 < fit_squared else 0
    return problem.constrain(Point(a * scale, b * scale))
