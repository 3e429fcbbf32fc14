"""The paper's Gauss-Southwell method in plain scalar Numba, for psdlab to be measured against.

It follows the paper's listing, but computes g and E when they are needed, which is faster than
maintaining them.
"""

import math

import numpy as np

from psdlab.solvers.compilation import kernel


def gauss_southwell(X: np.ndarray, a: np.ndarray, b: np.ndarray, iterations: int) -> None:
    """Run outer iterations with alpha = 0.5, in place on a[m, k, r] and b[n, k, s]."""
    _alternate(np.ascontiguousarray(X), np.ascontiguousarray(X.T), a, b, iterations)


@kernel(fastmath=True)
def _alternate(X: np.ndarray, Xt: np.ndarray, a: np.ndarray, b: np.ndarray, count: int) -> None:
    for _ in range(count):
        _subproblem(X, a, b)
        _subproblem(Xt, b, a)


@kernel(fastmath=True)
def _subproblem(X: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    m, k, r = a.shape
    B = _vectorized_matrices(b)
    moments = np.dot(B.T, B)
    residuals = np.dot(_vectorized_matrices(a), moments) - np.dot(X, B)
    D, C = moments.reshape(k, k, k * k), residuals.reshape(m, k, k)
    for i in range(m):
        for _ in range(math.ceil(0.5 * k * r)):
            g, p, q = _steepest(C, a, i)
            c3, c2, E = 4 * D[p, p, p * k + p], 0.0, 0.0
            for u in range(k):
                c2 += 12 * a[i, u, q] * D[p, p, p * k + u]
                for v in range(k):
                    E += a[i, u, q] * a[i, v, q] * D[p, u, p * k + v]
            step = _cardano(c3, c2, 4 * C[i, p, p] + 8 * E, g) if c3 > 1e-90 else 0.0
            for u in range(k):
                weight = step * (2 * a[i, u, q] + step * (u == p))
                for entry in range(k * k):
                    residuals[i, entry] += weight * D[p, u, entry]
            a[i, p, q] += step


@kernel(fastmath=True)
def _vectorized_matrices(a: np.ndarray) -> np.ndarray:
    m, k, r = a.shape
    A = np.empty((m, k, k))
    for i in range(m):
        for u in range(k):
            for v in range(u + 1):
                total = 0.0
                for q in range(r):
                    total += a[i, u, q] * a[i, v, q]
                A[i, u, v] = A[i, v, u] = total
    return A.reshape(m, k * k)


@kernel(fastmath=True, inline="always")
def _steepest(C: np.ndarray, a: np.ndarray, i: int) -> tuple[float, int, int]:
    """The entry of g = 4 C a that is largest in size, and its position."""
    _, k, r = a.shape
    best = (0.0, 0, 0)
    for p in range(k):
        for q in range(r):
            g = 0.0
            for v in range(k):
                g += C[i, p, v] * a[i, v, q]
            if abs(4 * g) > abs(best[0]):
                best = (4 * g, p, q)
    return best


@kernel(fastmath=True)
def _cardano(c3: float, c2: float, c1: float, c0: float) -> float:
    """The paper's appendix, with its divisions guarded."""
    shift = c2 / (3 * c3)
    a = c1 / c3 - 3 * shift**2
    b = c0 / c3 - shift * (a + shift**2)
    delta = 4 * a**3 + 27 * b**2
    if delta > 0 or a == 0:
        root = math.sqrt(delta / 27)
        return np.cbrt(0.5 * (root - b)) - np.cbrt(0.5 * (root + b)) - shift
    radius = 2 * math.sqrt(-a / 3)
    t = radius * math.cos(math.acos(min(1.0, 3 * abs(b) / (-a * radius))) / 3)
    return -math.copysign(t, b) - shift  # of the two outer roots, the lower
