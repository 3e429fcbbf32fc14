"""The check of an interval certificate: Krawczyk's test, on every equation that is not implied.

Let F be the equations, c the centre, and B = c + [-r, r]^n the box. If for some matrix Y

    -Y F(c) + (1 - Y F'(B)) [-r, r]^n   lies strictly inside   [-r, r]^n,

then Y is invertible and x - Y F(x) maps B into itself, so F has a zero in B, and only one.
"""

from collections.abc import Iterator
from typing import Any

from flint import arb, arb_mat

from psdlab.checker import implied
from psdlab.checker.equations import BoxEquations
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import Undecided, afford, precision
from psdlab.checker.statement import Statement, values
from psdlab.checker.verdict import Failure

MAX_RADIUS_BITS = 4096
_ROWS_AT_ONCE = 32  # between two looks at the clock


def check(statement: Statement) -> Iterator[Failure]:
    """The faults of an interval certificate whose shapes are right and whose matrix is real."""
    X = statement.X.values()
    a, b = ([values(factor) for factor in side] for side in statement.factors)
    assert statement.radius is not None
    radius = statement.radius.value
    if faults := list(_faults_of_form(statement, radius)):
        yield from map(Failure, faults)
        return
    try:
        right = None if statement.symmetric else b
        system = BoxEquations(X, a, right, statement.unknowns, statement.implied, statement.copies)
    except Undecided:
        raise
    except ValueError as error:
        yield Failure(str(error))
        return
    wrong = [equation.entry for equation in system.constant if system.excess(equation)]
    for entry in dict.fromkeys(wrong):
        yield Failure(f"entry {entry} is wrong, whatever the unknowns are", entry)
    if len(system.equations) != len(system.center):
        counts = f"{len(system.equations)} equations but {len(system.center)} unknowns"
        yield Failure(f"Krawczyk's test needs a square system, and there are {counts}")
        return
    # The precision decides only whether the tests succeed, never whether they are valid.
    longest = max((x.size[1] for x in system.center), default=0)
    bits = 192 + radius.size[1] + min(longest, MAX_RADIUS_BITS)
    center, r = [x.ball(bits) for x in system.center], radius.ball(bits)
    with precision(bits):
        offset = r.union(-r)
        box = [x + offset for x in center]
    if system.equations:
        yield from _check_box(system, center, box, r, offset, bits)
    if any(statement.implied):
        yield from implied.check(statement, system.roots(box, bits), bits)


def _faults_of_form(statement: Statement, radius: Number) -> Iterator[str]:
    a, b = statement.factors
    if radius.rational is None or radius.rational <= 0 or radius.size[1] > MAX_RADIUS_BITS:
        yield f"the radius must be a positive rational of at most {MAX_RADIUS_BITS} bits"
    if statement.field == "real" and any(key[4] == "im" for key in statement.moving):
        yield "a real certificate cannot have imaginary unknowns"
    if statement.rank_one and any(len(table[0]) > 1 for _, table, _ in statement.stored()):
        yield "a box proves rank one only for factors with one column"
    if statement.measurements:
        yield "a box cannot prove that factors are states and measurements"
    yield from _columns_across_blocks(statement) if statement.blocks else ()
    yield from implied.faults_of_form(statement)
    if statement.symmetric:
        X = statement.X.values()
        if any(X[i][j] != X[j][i] for i in range(len(X)) for j in range(i)):
            yield "the matrix is not symmetric"
        if list(map(values, a)) != list(map(values, b)):
            yield "the factorization is not symmetric: a and b differ"


def _columns_across_blocks(statement: Statement) -> Iterator[str]:
    """A root gives a block-diagonal matrix if each of its columns stays within one block."""
    block = [number for number, size in enumerate(statement.blocks) for _ in range(size)]
    moving = {key[:4] for key in statement.moving}
    for side, factors in zip("ab", statement.factors, strict=True):
        for i, factor in enumerate(factors):
            for h, column in enumerate(zip(*values(factor), strict=True)):
                used = {block[p] for p, x in enumerate(column) if x or (side, i, p, h) in moving}
                if len(used) > 1:
                    yield f"column {h} of {side}[{i}] does not stay within one block"


def _check_box(
    system: BoxEquations, center: list[arb], box: list[arb], r: arb, offset: arb, bits: int
) -> Iterator[Failure]:
    at_center, _ = system.evaluate(center, bits)
    over_box, jacobian = system.evaluate(box, bits)
    if _contracts(at_center, jacobian, r, offset):
        return
    missed = {
        equation.entry: at_center[row, 0].mid().str(6, radius=False)
        for row, equation in enumerate(system.equations)
        if not over_box[row, 0].contains(0)
    }
    for entry, excess in missed.items():
        yield Failure(f"entry {entry} is wrong all over the box, by about {excess}", entry)
    if not missed:
        yield Failure("Krawczyk's test does not show a solution in the box", undecided=True)


def _contracts(at_center: arb_mat, jacobian: arb_mat, r: arb, offset: arb) -> bool:
    n = jacobian.nrows()
    inverse = _approximate_inverse(jacobian)
    if inverse is None:
        return False
    offsets = arb_mat(n, 1, [offset] * n)
    for first in range(0, n, _ROWS_AT_ONCE):
        afford()
        rows = slice(first, first + _ROWS_AT_ONCE)
        Y = arb_mat(inverse[rows].tolist())
        identity = arb_mat([[int(i == j) for j in range(n)] for i in range(n)[rows]])
        with precision(128):
            image = (identity - Y * jacobian) * offsets - Y * at_center
            if not all(abs(x) < r for x in image.entries()):
                return False
    return True


def _approximate_inverse(jacobian: arb_mat) -> Any:
    """Any Y will do for the theorem, so floating point may choose it."""
    import numpy as np

    n = jacobian.nrows()
    middle = np.array([[float(jacobian[i, j]) for j in range(n)] for i in range(n)])
    with np.errstate(all="ignore"):
        scales = np.abs(middle).max(axis=1)
        try:
            inverse = np.linalg.inv(middle / scales[:, None]) / scales
        except np.linalg.LinAlgError:
            return None
    return inverse if np.isfinite(inverse).all() else None
