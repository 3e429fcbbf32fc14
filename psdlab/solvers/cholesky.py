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

from psdlab.solvers.compilation import inlined
from psdlab.solvers.lanes import WIDTH, load, store


@inlined
def eliminate(U: np.ndarray, top: int, first: int, count: int, column: int, end: int) -> bool:
    """Turn `count` rows into rows of the Cholesky factor, given the finished ones from `top` on.

    Row `first` has its diagonal at `column`, and rows end at `end`. Fails on a pivot <= 0.
    """
    done = top
    for t in range(count):
        row, diagonal = first + t, column + t
        if t % 3 == 0:
            done = top
            if t + 3 <= count:
                _subtract_from_three(U, top, row, diagonal, end)
                done = row
        pivot = U[row, diagonal]
        for above in range(done, row):
            pivot -= U[above, diagonal] * U[above, diagonal]
        if not pivot > 0:
            return False
        scale = 1 / math.sqrt(pivot)
        for c in range(diagonal - diagonal % WIDTH, end, WIDTH):
            x = load(U, (row, c))
            for above in range(done, row):
                x -= U[above, diagonal] * load(U, (above, c))
            store(U, (row, c), x * scale)
    return True


@inlined
def _subtract_from_three(U: np.ndarray, top: int, row: int, diagonal: int, end: int) -> None:
    """Three rows at once fill the vector registers, and share each load."""
    d0, d1, d2 = np.uintp(diagonal), np.uintp(diagonal + 1), np.uintp(diagonal + 2)
    for c in range(diagonal - diagonal % WIDTH, end, WIDTH):
        x, y, z = load(U, (row, c)), load(U, (row + 1, c)), load(U, (row + 2, c))
        for above in range(np.uintp(top), np.uintp(row)):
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
        row, diagonal = np.uintp(first + t), column + t
        rest = U[row, last]
        for c in range(np.uintp(diagonal + 1), np.uintp(last)):
            rest -= U[row, c] * x[c]
        x[diagonal] = rest / U[row, diagonal]
