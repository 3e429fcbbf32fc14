"""Cholesky's method for normal equations of arrow shape, on one array and in compiled code.

The unknowns of one side meet each other only within a factor, so that side is eliminated a block
at a time, and only the Schur complement on the other side is dense. Each block keeps its diagonal
part in the first columns, which all blocks share:

    block 0   | D_0 |  C_0  | g_0 |
    block 1   | D_1 |  C_1  | g_1 |
    dense     |     |   H   |  g  |

Only upper triangles are read. These systems are too small for LAPACK to pay for its calls, and
this way a result does not depend on how many threads BLAS has.
"""

import math

import numpy as np
from numba import uintp

from psdlab.solvers.compilation import inlined
from psdlab.solvers.lanes import WIDTH, load, store

ROWS_AT_ONCE = 3  # their sums fill the vector registers, and share each load


@inlined
def eliminate(U: np.ndarray, first: int, count: int, column: int, end: int) -> bool:
    """Turn `count` rows into rows of the Cholesky factor, or fail on a pivot <= 0.

    Row `first` has its diagonal at `column`, and rows end at `end`.
    """
    done = first
    for t in range(count):
        row, diagonal = first + t, column + t
        if t % ROWS_AT_ONCE == 0:
            done = row if t + ROWS_AT_ONCE <= count else first
            if done > first:
                subtract(U, first, row, row, diagonal, end)
        pivot = U[uintp(row), uintp(diagonal)]
        for above in range(uintp(done), uintp(row)):
            pivot -= U[above, uintp(diagonal)] * U[above, uintp(diagonal)]
        if not pivot > 0:
            return False
        scale = 1 / math.sqrt(pivot)
        for c in range(diagonal - diagonal % WIDTH, end, WIDTH):
            x = load(U, (row, c))
            for above in range(uintp(done), uintp(row)):
                x -= U[above, uintp(diagonal)] * load(U, (above, c))
            store(U, (row, c), x * scale)
    return True


@inlined
def subtract(U: np.ndarray, top: int, bottom: int, row: int, diagonal: int, end: int) -> None:
    """Take the share of the finished rows top:bottom out of three rows, from `row` on."""
    d0, d1, d2 = uintp(diagonal), uintp(diagonal + 1), uintp(diagonal + 2)
    for c in range(diagonal - diagonal % WIDTH, end, WIDTH):
        x, y, z = load(U, (row, c)), load(U, (row + 1, c)), load(U, (row + 2, c))
        for above in range(uintp(top), uintp(bottom)):
            finished = load(U, (above, c))
            x -= U[above, d0] * finished
            y -= U[above, d1] * finished
            z -= U[above, d2] * finished
        store(U, (row, c), x)
        store(U, (row + 1, c), y)
        store(U, (row + 2, c), z)


@inlined
def substitute(
    U: np.ndarray, first: int, count: int, column: int, last: int, x: np.ndarray
) -> None:
    """Solve eliminated rows for x[column : column + count], given the later entries of x.

    The right-hand side is column `last`.
    """
    for t in range(count - 1, -1, -1):
        row, diagonal = uintp(first + t), column + t
        rest = U[row, last]
        for c in range(uintp(diagonal + 1), uintp(last)):
            rest -= U[row, c] * x[c]
        x[diagonal] = rest / U[row, diagonal]
