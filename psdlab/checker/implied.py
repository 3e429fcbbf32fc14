"""The proof that a block of equations follows from all the others.

Let the Hermitian k x k matrices have the real dimension D. Outside the block lie p whole rows I
and q whole columns J of X. If the A_i of I are independent, and so are the B_j of J, and
rank X <= p + q - D, then the equations outside the block imply those in it:

Let U and V be the spans of those A_i and B_j. Their pairing X[I, J] has a rank of at least
p + q - D, and so exactly that of X. Equality means that U holds every matrix orthogonal to V.
Take any row i. As the rank is that of X, its part X[i, J] is a combination of the rows of X[I, J],
so A_i differs from a matrix of U by one orthogonal to V, and is some sum of c_h A_h over I. Then
X[i, J] = c X[I, J], which extends to all columns since those of J span them. Hence
tr(A_i B_j) = sum c_h X_hj = X_ij for every j.
"""

from collections.abc import Iterator, Sequence

from flint import acb_mat, arb, arb_mat

from psdlab.checker.numbers import linear
from psdlab.checker.numbers.limits import afford, precision
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Failure

# No clock can interrupt a product or a determinant of balls, so their size is limited instead.
_PRODUCTS_PER_TERM = 4


def faults_of_form(statement: Statement) -> Iterator[str]:
    """Why the statement's block is not one that the theorem speaks of."""
    if statement.symmetric and any(statement.implied):
        yield "a symmetric certificate cannot have implied equations"
    for lines, factors in zip(statement.implied, statement.factors, strict=True):
        if len(set(lines)) < len(lines) or not all(0 <= line < len(factors) for line in lines):
            yield "an implied line is listed twice, or is outside the matrix"


def check(statement: Statement, roots: Sequence[Sequence[acb_mat]], bits: int) -> Iterator[Failure]:
    """The faults of the block, given balls around the a_i and the b_j that hold the whole box."""
    k, is_complex = statement.size, statement.field == "complex"
    dimension = k * k if is_complex else k * (k + 1) // 2
    outside = [
        [root for index, root in enumerate(side) if index not in lines]
        for side, lines in zip(roots, map(set, statement.implied), strict=True)
    ]
    for name, side in zip(("A_i", "B_j"), outside, strict=True):
        if len(side) > dimension or not _are_independent(side, is_complex, bits):
            message = f"the {name} outside the implied block are not shown to be independent"
            yield Failure(message, undecided=True)
            return
    most = sum(map(len, outside)) - dimension
    if linear.rank_exceeds(statement.X.values(), most):
        yield Failure(f"the block is implied only if X has rank at most {most}, and it has more")


def _are_independent(roots: Sequence[acb_mat], is_complex: bool, bits: int) -> bool:
    """Whether the products a a* are independent over the reals, all over the balls."""
    rows = []
    for root in roots:
        afford(root.nrows() ** 2 * (1 + root.ncols() // _PRODUCTS_PER_TERM), bits)
        with precision(bits):
            rows.append(_coordinates(root * root.conjugate().transpose(), is_complex))
        afford(len(roots) ** 2 * len(rows[0]) // _PRODUCTS_PER_TERM, bits)  # for the determinant
    if not rows:
        return True
    with precision(bits):
        M = arb_mat(rows)
        return not (M * M.transpose()).det().contains(0)


def _coordinates(A: acb_mat, is_complex: bool) -> list[arb]:
    lower = [(u, v) for u in range(A.nrows()) for v in range(u + 1)]
    imaginary = [A[u, v].imag for u, v in lower if is_complex and v < u]
    return [A[at].real for at in lower] + imaginary
