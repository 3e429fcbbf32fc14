"""The root residuals and their Jacobian, in plain NumPy.

They are |a_i* b_j| - sqrt(X_ij) where X_ij > 0, and the entries of a_i* b_j where X_ij = 0.
"""

import numpy as np

from psdlab.solvers.problem import Point, Problem

_NOISE = 1e-15
_NOISE_IN_LINE = 1e-13


def without_noise(X: np.ndarray) -> np.ndarray:
    """X, scaled to max 1, with zeros for what is rounding noise even in its own row and column."""
    line = np.minimum(X.max(axis=1, keepdims=True), X.max(axis=0, keepdims=True))
    return np.where(np.minimum(_NOISE, _NOISE_IN_LINE * line) < X, X, 0.0)


def linearize(problem: Problem, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, first of the positive entries and then of the zeros, and their Jacobian."""
    X = without_noise(problem.dense)
    zeros = X == 0
    a, b = map(problem.in_field, point)
    counted = np.triu(np.ones(X.shape, bool)) if problem.symmetric else np.ones(X.shape, bool)

    i, j = np.nonzero(counted & ~zeros)
    dots = a[i].conj().swapaxes(1, 2) @ b[j]
    lengths = np.linalg.norm(dots, axis=(1, 2))
    dots /= np.where(lengths, lengths, 1)[:, None, None]
    values = [lengths - np.sqrt(X[i, j])]
    rows = [_rows(problem, i, j, b[j] @ dots.conj().swapaxes(1, 2), a[i] @ dots)]

    used_a, used_b = (np.arange(ranks.max()) < ranks[:, None] for ranks in problem.ranks)
    used = used_a[:, None, :, None] & used_b[None, :, None, :]
    i, j, h, g = np.nonzero(used & (counted & zeros)[:, :, None, None])
    each = np.arange(len(i))
    for unit in (1, 1j) if problem.is_complex else (1,):  # the real part of a* b / unit
        u, v = np.zeros_like(a[i]), np.zeros_like(b[j])
        u[each, :, h] = b[j, :, g] / unit
        v[each, :, g] = a[i, :, h] * unit
        values.append((a[i].conj() * u).sum(axis=(1, 2)).real)
        rows.append(_rows(problem, i, j, u, v))
    return np.concatenate(values), np.concatenate(rows)


def _rows(
    problem: Problem, i: np.ndarray, j: np.ndarray, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Rows of the Jacobian with the slopes u along a_i and v along b_j."""
    sides = []
    for free, index, slopes in zip(problem.free, (i, j), (u, v), strict=True):
        if problem.is_complex:
            slopes = np.concatenate([slopes.real, slopes.imag], axis=1)
        rows = np.zeros((len(index), *free.shape))
        rows[np.arange(len(index)), index] = slopes
        sides.append(rows[:, free])
    return sides[0] + sides[1] if problem.symmetric else np.hstack(sides)
