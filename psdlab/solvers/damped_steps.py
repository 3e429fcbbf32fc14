"""The compiled iterations of Levenberg-Marquardt.

With d the entries of a_i* b_j, the residual of X_ij is |d| - sqrt(X_ij), or |d|^2 - X_ij if it
is plain. The Jacobian J is never stored: each of its rows is a pair (u, v), the slopes along a_i
and along b_j, which goes straight into J'J. The b_j are eliminated.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit, uintp

from psdlab.solvers import cholesky, lanes
from psdlab.solvers.cholesky import ROWS_AT_ONCE, eliminate, substitute, subtract
from psdlab.solvers.compilation import NO_RUNTIME, inlined, kernel
from psdlab.solvers.lanes import REGISTER, WIDTH, full, load, store

# Where |d|^2 is this many times X_ij, the residual bends too much to leave its curvature out.
_OVERSHOOT = 25.0
_LEAST_DAMPING = 1e-7
_LEAST_SHIFT = 1e-15
_LEAST_FIT = 1e-60  # below this, d has no direction to speak of


class NormalEquations(NamedTuple):
    """The equations, and scratch space for them."""

    X: np.ndarray
    W: np.ndarray  # the weights of the squared residuals
    free_a: np.ndarray  # [factor, entry]: 1 or 0
    free_b: np.ndarray
    twin: int  # k for complex factors, else 0
    symmetric: bool  # then a and b are one array, and only the entries with i >= j count
    a: np.ndarray  # the present point
    b: np.ndarray
    dots: np.ndarray  # [i, j, part, h, g]: the real and imaginary parts of a_i* b_j
    fit: np.ndarray
    U: np.ndarray  # the normal equations, laid out as `cholesky` describes
    corner: int  # the column of U at which the dense part begins
    x: np.ndarray  # their solution, by column of U
    u: np.ndarray  # a row of J, from index REGISTER on, between zeros
    v: np.ndarray


@kernel(allocates=False, fastmath={"reassoc", "contract"}, uses=(lanes, cholesky))
def run_steps(
    fields: tuple,
    best_a: np.ndarray,
    best_b: np.ndarray,
    log: np.ndarray,
    done: int,
    until: int,
    goal: float,
    plain: bool,
    roams: bool,
    patience: int,
    gain: float,
) -> int:
    """Iterate from `done` to `until`, keep the best point, and return the iteration reached.

    log[t] holds that point's norm of residuals and |X - fit|, and the damping, after t iterations.
    The run ends early once |X - fit| <= goal, or when `patience` iterations fail to multiply the
    norm by `gain`. One that `roams` keeps its damping, and takes steps uphill too.
    """
    system = NormalEquations(*fields)
    if done == 0:
        _move(best_a, best_b, system.a, system.b)
    norm, error = _evaluate(system, plain)
    if done == 0:
        log[0, 0], log[0, 1] = norm, error
    for t in range(done, until):
        lowest, damping = log[t, 0], log[t, 2]
        # Past the goal, go on while the factors still gain digits quickly.
        if log[t, 1] <= goal and (lowest <= goal / 10 or (t > 0 and lowest > log[t - 1, 0] / 2)):
            return t
        if t >= patience and not lowest < gain * log[t - patience, 0]:
            return t
        is_solved = _step(system, plain, damping * norm + _LEAST_SHIFT)
        norm, error = _evaluate(system, plain)
        log[t + 1, 0], log[t + 1, 1], log[t + 1, 2] = lowest, log[t, 1], damping
        if norm < lowest:
            _move(system.a, system.b, best_a, best_b)
            log[t + 1, 0], log[t + 1, 1] = norm, error
            if not roams:
                log[t + 1, 2] = max(damping / 3, _LEAST_DAMPING)
        elif not (roams and is_solved and norm < math.inf):
            _move(best_a, best_b, system.a, system.b)
            norm, error = _evaluate(system, plain)
            log[t + 1, 2] = 6 * damping + _LEAST_SHIFT / norm
    return until


@inlined
def _move(a: np.ndarray, b: np.ndarray, to_a: np.ndarray, to_b: np.ndarray) -> None:
    for index in range(a.size):
        to_a.flat[index] = a.flat[index]
    for index in range(b.size):
        to_b.flat[index] = b.flat[index]


# Compiled once for its three callers, and without fastmath, as its loops are too short for vectors.
@njit(**NO_RUNTIME, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=False)
def _evaluate(system: NormalEquations, plain: bool) -> tuple[float, float]:
    """Fill in `dots` and `fit`, and return the norm of the residuals and that of X - fit."""
    a, b, twin = system.a, system.b, uintp(system.twin)
    roots = squares = 0.0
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
                    system.dots[i, j, 0, h, g], system.dots[i, j, 1, h, g] = real, imaginary
                    fit += real * real + imaginary * imaginary
            system.fit[i, j] = fit
            gap, root_gap = fit - system.X[i, j], math.sqrt(fit) - math.sqrt(system.X[i, j])
            weight = system.W[i, j]
            squares, roots = squares + weight * gap * gap, roots + weight * root_gap * root_gap
    return math.sqrt(squares if plain else roots), math.sqrt(squares)


@inlined
def _step(system: NormalEquations, plain: bool, shift: float) -> bool:
    """Move the point by the solution of (J'J + shift I) x = -J' residuals, if there is one."""
    U, corner, a, b = system.U, system.corner, system.a, system.b
    size, last = system.free_b.shape[1], corner + a.size
    blocks = 0 if system.symmetric else b.size
    _reset(U, blocks, a.size, corner, shift)
    for j in range(len(b)):  # a block is finished while it is still in the cache
        if blocks:
            _reset(U, j * size, size, 0, shift)
        for i in range(0 if blocks else j, len(a)):
            _add_entry(system, plain, i, j)
        if blocks:
            if not eliminate(U, j * size, size, 0, last + 1):
                return False
            for t in range(0, a.size, ROWS_AT_ONCE):
                subtract(U, j * size, (j + 1) * size, blocks + t, corner + t, last + 1)
    if not eliminate(U, blocks, a.size, corner, last + 1):
        return False
    _apply(system, blocks)
    return True


@inlined
def _apply(system: NormalEquations, blocks: int) -> None:
    """Substitute back through the eliminated equations, and take the step."""
    U, x, corner, a, b = system.U, system.x, system.corner, system.a, system.b
    size, last = system.free_b.shape[1], corner + a.size
    substitute(U, blocks, a.size, corner, last, x)
    for index in range(a.size):
        a.flat[index] -= x[corner + index]
    for first in range(0, blocks, size):
        substitute(U, first, size, 0, last, x)
        for index in range(size):
            b.flat[first + index] -= x[index]


@inlined
def _reset(U: np.ndarray, first: int, count: int, column: int, shift: float) -> None:
    for t in range(count):
        for c in range(0, U.shape[1], WIDTH):
            store(U, (first + t, c), full(0.0))
        U[uintp(first + t), uintp(column + t)] = shift


@inlined
def _add_entry(system: NormalEquations, plain: bool, i: int, j: int) -> None:
    """Add the term of X_ij. In d, its gradient is `pull` d and its Hessian `along` dd' + `bend` I.

    Gauss-Newton would have no bend. At X_ij = 0 the residuals are in effect the entries of d.
    """
    fit, X = system.fit[uintp(i), uintp(j)], system.X[uintp(i), uintp(j)]
    bends = fit >= _OVERSHOOT * X
    if plain:
        pull, along = 2 * (fit - X), 4.0
    elif fit > _LEAST_FIT:
        ratio = math.sqrt(X / fit)
        pull, along = 1 - ratio, (ratio if bends else 1.0) / fit
    else:
        pull, along = 1.0, 0.0
    count = system.W[uintp(i), uintp(j)] * (2.0 if system.symmetric and i != j else 1.0)
    if not count:
        return
    for is_bend in range(0 if along else 1, 2 if bends else 1):
        left = system.a.shape[2] * system.b.shape[2] * (2 if system.twin else 1)
        for part in range(2 if system.twin else 1):
            for h in range(system.a.shape[2]):
                for g in range(system.b.shape[2]):
                    dot, left = system.dots[uintp(i), uintp(j), part, h, g], left - 1
                    _add_slopes(system, i, j, part, h, g, 1.0 if is_bend else dot)
                    if is_bend or not left:
                        gradient = pull * dot if is_bend else 0.0 if bends else pull
                        _add_row(
                            system, i, j, count * (pull if is_bend else along), count * gradient
                        )


@inlined
def _add_slopes(
    system: NormalEquations, i: int, j: int, part: int, h: int, g: int, weight: float
) -> None:
    """Add to u and v the weighted slopes of one part of entry (h, g) of a_i* b_j."""
    a, b, twin = system.a, system.b, system.twin
    for p in range(a.shape[1]):
        q, signed = p, weight
        if part:
            q, signed = (p + twin, weight) if p < twin else (p - twin, -weight)
        in_a, in_b = uintp(p * a.shape[2] + h), uintp(q * b.shape[2] + g)
        slope_a = b[uintp(j), uintp(q), uintp(g)] * system.free_a[uintp(i), in_a]
        slope_b = a[uintp(i), uintp(p), uintp(h)] * system.free_b[uintp(j), in_b]
        system.u[uintp(REGISTER) + in_a] += signed * slope_a
        system.v[uintp(REGISTER) + in_b] += signed * slope_b


@inlined
def _add_row(system: NormalEquations, i: int, j: int, weight: float, gradient: float) -> None:
    """With w = (u, v), add weight w w' to the matrix and gradient w to the right, and clear w."""
    U, u, v = system.U, system.u, system.v
    size_a, size_b = system.free_a.shape[1], system.free_b.shape[1]
    row_a = i * size_a + (0 if system.symmetric else system.b.size)
    row_b, column_a, last = j * size_b, system.corner + i * size_a, system.corner + system.a.size
    if system.symmetric and i == j:
        for c in range(0, len(u), WIDTH):
            store(u, (c,), load(u, (c,)) + load(v, (c,)))
    else:
        _add_outer(U, row_b, row_b if system.symmetric else 0, weight, v, size_b, v, size_b)
        _add_outer(U, row_b, column_a, weight, v, size_b, u, size_a)
        _add_column(U, row_b, last, gradient, v, size_b)
    _add_outer(U, row_a, column_a, weight, u, size_a, u, size_a)
    _add_column(U, row_a, last, gradient, u, size_a)
    for c in range(0, len(u), WIDTH):
        store(u, (c,), full(0.0))
        store(v, (c,), full(0.0))


@inlined
def _add_column(
    U: np.ndarray, row: int, column: int, weight: float, x: np.ndarray, rows: int
) -> None:
    for p in range(rows):
        U[uintp(row + p), uintp(column)] += weight * x[uintp(REGISTER + p)]


@inlined
def _add_outer(
    U: np.ndarray,
    row: int,
    column: int,
    weight: float,
    x: np.ndarray,
    rows: int,
    y: np.ndarray,
    columns: int,
) -> None:
    """Add weight x y' at (row, column). Writes are aligned, and the zeros around y fill them up."""
    for c in range(-(column % REGISTER), columns, WIDTH):
        chunk = weight * load(y, (REGISTER + c,))
        for p in range(rows):
            at = row + p, column + c
            store(U, at, load(U, at) + x[uintp(REGISTER + p)] * chunk)
