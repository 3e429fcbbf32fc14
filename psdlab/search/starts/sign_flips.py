"""Starts for real factors of rank one, from a search over signs.

Such factors make a matrix W of rank k with W_ij = +-sqrt(X_ij), and local methods seldom change a
sign. But given a guess at the null space of W, each row can try all of its own signs.
"""

import itertools

import numpy as np

from psdlab.solvers.problem import Point, Problem

_MOST_COLUMNS = 10
_MOST_ROWS = 32
_GUESSES = 64
_OFFSPRING = 8  # of each guess that is kept for the next round
_ROUNDS = 12


def has_few_signs(problem: Problem) -> bool:
    narrow, long = sorted(problem.matrix.shape)
    is_plain = problem.has_gauge and problem.weights is None and not problem.is_complex
    is_rank_one = all(ranks.max() == 1 for ranks in problem.ranks)
    return is_plain and is_rank_one and problem.k < narrow <= _MOST_COLUMNS and long <= _MOST_ROWS


def signed_start(problem: Problem, rng: np.random.Generator) -> Point:
    """The best factors of rank one for the best signs that a short search finds."""
    is_wide = problem.X.shape[0] < problem.X.shape[1]
    root = np.sqrt(problem.dense.T if is_wide else problem.dense)
    left, lengths, right = np.linalg.svd(_signed(root, problem.k, rng), full_matrices=False)
    a, b = ((side * np.sqrt(lengths))[:, : problem.k, None].copy() for side in (left, right.T))
    return Point(b, a) if is_wide else Point(a, b)


def _signed(root: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Alternate between signs and null spaces, keeping the best null vector of each guess."""
    (m, n), best = root.shape, (np.inf, root)
    choices = _signed_rows(root)
    null = rng.standard_normal((_GUESSES, n, n - k))
    for _ in range(_ROUNDS):
        for _ in range(2):
            misses = ((choices.reshape(-1, n) @ null) ** 2).sum(axis=2).reshape(_GUESSES, m, -1)
            W = choices[np.arange(m), misses.argmin(axis=2)]
            squares, vectors = np.linalg.eigh(W.swapaxes(1, 2) @ W)
            null = vectors[:, :, : n - k]
        gaps = squares[:, : n - k].sum(axis=1)
        best = min(best, (gaps.min(), W[gaps.argmin()]), key=lambda pair: pair[0])
        null = null[np.argsort(squares[:, 0])[np.arange(_GUESSES) // _OFFSPRING]]
        null[:, :, -1] = rng.standard_normal((_GUESSES, n)) / np.sqrt(n)
    return best[1]


def _signed_rows(root: np.ndarray) -> np.ndarray:
    """[row, choice, column]: each row with all signs on its entries but the largest."""
    width = max(1, np.count_nonzero(root, axis=1).max())
    signs = np.ones((2 ** (width - 1), root.shape[1]))
    signs[:, 1:width] = list(itertools.product((1, -1), repeat=width - 1))
    places = np.argsort(np.argsort(-root, axis=1), axis=1)
    return signs[:, places].swapaxes(0, 1) * root[:, None]
