"""Which inner ranks are worth a try, judging by k and by the zeros of X."""

import numpy as np

from psdlab.solvers.levenberg_marquardt import SECOND_ORDER_WORK, iteration_work
from psdlab.solvers.problem import Problem
from psdlab.solvers.residuals import without_noise

Ranks = tuple[np.ndarray, np.ndarray]


def uniform(shape: tuple[int, int], r: int, s: int) -> Ranks:
    return np.full(shape[0], r), np.full(shape[1], s)


def candidates(problem: Problem) -> list[Ranks | None]:
    """Choices of ranks, the most promising first. None stands for a random mixture."""
    k, shape = problem.k, problem.matrix.shape
    if problem.blocks or iteration_work(shape, k, (1, 1), problem.symmetric) > SECOND_ORDER_WORK:
        return [uniform(shape, k, k)]
    support = without_noise(problem.dense) > 0
    if problem.W is not None:
        support |= problem.W == 0
    r, s = (k, k) if support.all() else (_room(support, k), _room(support.T, k))
    if problem.symmetric:
        pairs = [(k, k)] * (r == k) + [(2, 2), (r, r), (1, 1), (3, 3), (k, k)]
    elif (r, s) == (k, k):
        pairs = [(k, k), (2, 2), (1, k), (k, 1), (1, 1)]
    else:  # a column to spare smooths the way to a solution, even to one of rank one
        pairs = [(1, s)] * (s > 1) + [(2, 2), (r, 1), (2, s), (r, 2), (1, 1), (k, k)]
    distinct = dict.fromkeys((min(r, k), min(s, k)) for r, s in pairs)
    return [*(uniform(shape, *pair) for pair in distinct), *[None] * (k > 1)]


def mixture(shape: tuple[int, int], k: int, rng: np.random.Generator) -> Ranks:
    """For each side, a random blend of two neighbouring ranks."""
    means = rng.uniform(1, max(k - 1, 2), size=2)
    a, b = (
        (mean + rng.random(count)).astype(int) for mean, count in zip(means, shape, strict=True)
    )
    return a, b


def _room(support: np.ndarray, k: int) -> int:
    """The highest rank that the A_i of a typical row can have in an exact factorization.

    The B_j at the row's zeros live in the kernel of A_i, and a triangular t x t submatrix in
    their columns makes them span t dimensions.
    """
    rows = support[np.argsort(support.sum(axis=1), kind="stable")]
    return k - _triangle(support[:, ~rows[len(rows) // 2]], k - 1)


def _triangle(support: np.ndarray, most: int) -> int:
    """The size of a triangular submatrix with a nonzero diagonal, found greedily."""
    size = 0
    while size < most and (counts := support.sum(axis=1)).any():
        row = np.where(counts > 0, counts, np.inf).argmin()
        support, size = support[:, ~support[row]], size + 1
    return size
