"""Which inner ranks are worth a try, judging by k and by the zeros of X."""

import numpy as np

from psdlab.solvers.levenberg_marquardt import iteration_work
from psdlab.solvers.problem import Problem
from psdlab.solvers.residuals import without_noise

Ranks = tuple[np.ndarray, np.ndarray]

# Past this many multiply-adds in an iteration, first-order methods make better use of the time.
SECOND_ORDER_WORK = 5 * 10**8


def uniform(shape: tuple[int, int], r: int, s: int) -> Ranks:
    return np.full(shape[0], r), np.full(shape[1], s)


def candidates(problem: Problem) -> list[Ranks | None]:
    """Choices of ranks, the most promising first. None stands for a random mixture."""
    k, shape = problem.k, problem.matrix.shape
    if iteration_work(shape, k, (1, 1), problem.symmetric) > SECOND_ORDER_WORK:
        return [uniform(shape, k, k)]
    support = without_noise(problem.dense) > 0
    caps = k - _forced_kernels(support), k - _forced_kernels(support.T)
    pairs = [(k, k), (2, 2), (1, k), (k, 1), (1, 1)]
    if not support.all():
        pairs = [(1, k), (2, 2), (k, 1), (2, k), (k, 2), (1, 1), (k, k)]
    if problem.symmetric:
        pairs = [(r, r) for r in (2, k, 1, 3)]
    distinct: dict[bytes, Ranks | None] = {}
    for r, s in pairs:
        ranks = np.clip(caps[0], 1, r), np.clip(caps[1], 1, s)
        distinct.setdefault(np.concatenate(ranks).tobytes(), ranks)
    return [*distinct.values(), *([None] if k > 1 else [])]


def mixture(shape: tuple[int, int], k: int, rng: np.random.Generator) -> Ranks:
    """For each side, a random blend of two neighbouring ranks."""
    means = rng.uniform(1, max(k - 1, 2), size=2)
    a, b = (
        (mean + rng.random(count)).astype(int) for mean, count in zip(means, shape, strict=True)
    )
    return a, b


def _forced_kernels(support: np.ndarray) -> np.ndarray:
    """For each row, a dimension that the kernel of A_i has in every exact factorization.

    The B_j at the row's zeros live in that kernel, and a triangular t x t submatrix in their
    columns makes them span t dimensions.
    """
    return np.array([_triangle(support[:, ~row]) for row in support])


def _triangle(support: np.ndarray) -> int:
    """The size of a triangular submatrix with a nonzero diagonal, found greedily."""
    size = 0
    while (counts := support.sum(axis=1)).any():
        row = np.where(counts > 0, counts, np.inf).argmin()
        support, size = support[:, ~support[row]], size + 1
    return size
