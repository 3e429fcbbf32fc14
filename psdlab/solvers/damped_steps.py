"""The compiled iterations of Levenberg-Marquardt.

With d the entries of a_i* b_j, the residual of an entry is w_ij (|d|^2 - X_ij), or the vector
w_ij d where it is marked bilinear. The Jacobian J is never stored: each of its rows is a pair
(u, v), the slopes along a_i and along b_j, which goes straight into J'J. The b_j are eliminated.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uintp

from psdlab.solvers import cholesky, lanes
from psdlab.solvers.cholesky import eliminate, substitute
from psdlab.solvers.compilation import inlined, kernel
from psdlab.solvers.lanes import WIDTH, full, load, store

_RETRIES = 25
_LEAST_DAMPING = 1e-7
_LEAST_SHIFT = 1e-15


class System(NamedTuple):
    """The equations, and scratch space for them."""

    X: np.ndarray
    weights: np.ndarray
    bilinear: np.ndarray
    free_a: np.ndarray  # [factor, entry]: 1 or 0
    free_b: np.ndarray
    twin: int  # k for complex factors, else 0
    symmetric: bool  # then a and b are one array, and only the entries with i >= j count
    U: np.ndarray  # the normal equations, laid out as `cholesky` describes
    corner: int  # the column of U at which the dense part begins
    x: np.ndarray  # their solution, by column of U
    u: np.ndarray
    v: np.ndarray
    dots: np.ndarray  # [i, j, part, h, g]: the real and imaginary parts of a_i* b_j
    trial_a: np.ndarray
    trial_b: np.ndarray


@kernel(_nrt=False, fastmath={"reassoc", "contract"}, uses=(lanes, cholesky))
def run_steps(
    fields: tuple,
    a: np.ndarray,
    b: np.ndarray,
    log: np.ndarray,
    done: int,
    until: int,
    goal: float,
    patience: int,
    gain: float,
) -> int:
    """Improve a and b in place, from iteration `done` to `until`, and return the one reached.

    log[t] holds the norm of the residuals, |X - fit| and the damping after t iterations. The run
    ends early at the norm `goal`, or when `patience` iterations fail to multiply it by `gain`.
    """
    system = System(*fields)
    log[done, 0], log[done, 1] = _evaluate(system, a, b)
    for t in range(done, until):
        norm, damping = log[t, 0], log[t, 2]
        if norm <= goal or (t >= patience and norm > gain * log[t - patience, 0]):
            return t
        for retry in range(_RETRIES + 1):
            if retry == _RETRIES:
                return t
            _assemble(system, a, b, damping * norm + _LEAST_SHIFT)
            if _step(system, a, b):
                log[t + 1, 0], log[t + 1, 1] = _evaluate(system, system.trial_a, system.trial_b)
                if log[t + 1, 0] < norm:
                    break
                _evaluate(system, a, b)
            damping = max(4 * damping, _LEAST_SHIFT / norm)
        log[t + 1, 2] = max(damping / 3, _LEAST_DAMPING)
        _copy(system.trial_a, a)
        _copy(system.trial_b, b)
    return until


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@inlined
def _evaluate(system: System, a: np.ndarray, b: np.ndarray) -> tuple[float, float]:
    """Fill in `dots`, and return the norm of the residuals and that of X - fit."""
    weighted = plain = 0.0
    twin, dots = uintp(system.twin), system.dots
    for i in range(uintp(len(a))):
        for j in range(uintp(len(b))):
            fit = 0.0
            for h in range(uintp(a.shape[2])):
                for g in range(uintp(b.shape[2])):
                    real = imaginary = 0.0
                    for p in range(uintp(a.shape[1])):
                        real += a[i, p, h] * b[j, p, g]
                    for p in range(twin):
                        imaginary += a[i, p, h] * b[j, p + twin, g] - a[i, p + twin, h] * b[j, p, g]
                    dots[i, j, 0, h, g], dots[i, j, 1, h, g] = real, imaginary
                    fit += real * real + imaginary * imaginary
            square = (fit - system.X[i, j]) * (fit - system.X[i, j])
            weight = system.weights[i, j]
            plain += square
            weighted += weight * weight * (fit if system.bilinear[i, j] else square)
    return math.sqrt(weighted), math.sqrt(plain)


@inlined
def _assemble(system: System, a: np.ndarray, b: np.ndarray, shift: float) -> None:
    """Write J'J + shift I, and J' times the residuals, into U."""
    U, dense = system.U, a.size
    blocks, size = len(U) - dense, system.free_b.shape[1]
    for row in range(len(U)):
        for c in range(0, U.shape[1], WIDTH):
            store(U, (row, c), full(0.0))
        U[row, row % size if row < blocks else system.corner + row - blocks] = shift
    for j in range(len(b)):
        for i in range(j if system.symmetric else 0, len(a)):
            _add_entry(system, a, b, i, j)


@inlined
def _add_entry(system: System, a: np.ndarray, b: np.ndarray, i: int, j: int) -> None:
    """Add the rows of J that belong to X_ij."""
    weight, bilinear = system.weights[i, j], system.bilinear[i, j]
    if system.symmetric and i != j:
        weight *= math.sqrt(2.0)
    parts = 2 if system.twin else 1
    left, fit = parts * a.shape[2] * b.shape[2], 0.0
    for part in range(parts):
        for h in range(a.shape[2]):
            for g in range(b.shape[2]):
                dot = system.dots[i, j, part, h, g]
                fit, left = fit + dot * dot, left - 1
                _add_slopes(system, a, b, i, j, part, h, g, weight * (1.0 if bilinear else 2 * dot))
                if bilinear or not left:
                    _add_row(system, i, j, weight * (dot if bilinear else fit - system.X[i, j]))


@inlined
def _add_slopes(
    system: System,
    a: np.ndarray,
    b: np.ndarray,
    i: int,
    j: int,
    part: int,
    h: int,
    g: int,
    w: float,
) -> None:
    """Add to u and v the slopes of w times one part of entry (h, g) of a_i* b_j."""
    K, r, s = a.shape[1], a.shape[2], b.shape[2]
    for p in range(K):
        q, signed = p, w
        if part:
            q, signed = (p + system.twin, w) if p < system.twin else (p - system.twin, -w)
        system.u[uintp(p * r + h)] += signed * b[uintp(j), uintp(q), uintp(g)]
        system.v[uintp(q * s + g)] += signed * a[uintp(i), uintp(p), uintp(h)]


@inlined
def _add_row(system: System, i: int, j: int, residual: float) -> None:
    """Add the row (u, v) of J to the normal equations, and clear it."""
    U, u, v = system.U, system.u, system.v
    size_a, size_b = system.free_a.shape[1], system.free_b.shape[1]
    dense = system.free_a.size
    row_a, column_a = len(U) - dense + i * size_a, system.corner + i * size_a
    row_b, column_b = j * size_b, j * size_b if system.symmetric else 0
    last = uintp(system.corner + dense)
    if system.symmetric and i == j:
        for p in range(uintp(size_a)):
            u[p], v[p] = u[p] + v[p], 0.0
    for p in range(size_a):
        u[p] *= system.free_a[uintp(i), p]
        U[uintp(row_a + p), last] += u[p] * residual
    for p in range(size_b):
        v[p] *= system.free_b[uintp(j), p]
        U[uintp(row_b + p), last] += v[p] * residual
    _add_outer(U, row_b, column_b, v, size_b, v, size_b)
    _add_outer(U, row_b, column_a, v, size_b, u, size_a)
    _add_outer(U, row_a, column_a, u, size_a, u, size_a)
    for c in range(0, len(u), WIDTH):
        store(u, (c,), full(0.0))
        store(v, (c,), full(0.0))


@inlined
def _add_outer(
    U: np.ndarray, row: int, column: int, x: np.ndarray, rows: int, y: np.ndarray, columns: int
) -> None:
    """Add x y' at (row, column). The zeros that pad y run harmlessly past its end."""
    for c in range(0, columns, WIDTH):
        chunk = load(y, (c,))
        for p in range(rows):
            store(U, (row + p, column + c), load(U, (row + p, column + c)) + x[p] * chunk)


@inlined
def _step(system: System, a: np.ndarray, b: np.ndarray) -> bool:
    """Solve the normal equations, and put the point that they lead to in the trial arrays."""
    U, x, corner = system.U, system.x, system.corner
    blocks, size, last = len(U) - a.size, system.free_b.shape[1], system.corner + a.size
    for first in range(0, blocks + 1, size):
        top, count, column = (first, size, 0) if first < blocks else (0, a.size, corner)
        if not eliminate(U, top, first, count, column, last + 1):
            return False
    substitute(U, blocks, a.size, corner, last, x)
    for index in range(a.size):
        system.trial_a.flat[index] = a.flat[index] - x[corner + index]
    for first in range(0, blocks, size):
        substitute(U, first, size, 0, last, x)
        for index in range(size):
            system.trial_b.flat[first + index] = b.flat[first + index] - x[index]
    return True
