"""The lower bounds. Each rule returns if its witness holds, and raises `Refuted` if not.

Throughout, X_ij = tr(A_i B_j) is a factorization of size k. It restricts to every submatrix, and
completely PSD and rank-one factorizations are special cases of it. So a rule holds for all three
ranks and both fields unless it says otherwise. Balls show only strict inequalities.
"""

import importlib
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb, arb_mat

from psdlab.checker.bounds.replay import ENTRY, Refuted, Replay, require
from psdlab.checker.bounds.signs import every_root_exceeds
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.arithmetic import Number, dot
from psdlab.checker.numbers.limits import precision

_BITS = 128


def check_witness(replay: Replay, witness: Witness) -> None:
    """Show that the witness's submatrix has a rank of at least its bound."""
    require(witness.rule in _RULES, f"there is no rule {witness.rule[:40]!r}")
    require(type(witness.bound) is int and witness.bound >= 0, "a bound is not a natural number")
    require(not (replay.tolerance and witness.bound), "the rule does not allow for a tolerance")
    require(not witness.data or witness.rule == "exhaustion", "the rule has no data")
    check_indices(replay, witness)
    weights = witness.row_weights + witness.column_weights
    require(all(0 <= x < math.inf for x in weights), "a weight is negative")
    for part in witness.parts:
        check_witness(replay, part)
    if witness.rule != "blocks":
        side = min(len(witness.rows), len(witness.columns))
        require(witness.bound <= side, "a bound is larger than its submatrix")
    if witness.bound:
        _RULES[witness.rule](replay, witness)


def check_indices(replay: Replay, witness: Witness) -> None:
    for indices, count in zip((witness.rows, witness.columns), replay.entries.shape, strict=True):
        replay.spend(ENTRY * len(indices))
        inside = (type(index) is int and 0 <= index < count for index in indices)
        require(all(inside), "an index is outside the matrix")


def check_obstruction(replay: Replay, witness: Witness) -> None:
    """X is not completely PSD, since v' X v < 0, while it would be |sum v_i A_i|^2."""
    check_indices(replay, witness)
    require(witness.rule == "indefinite", f"there is no obstruction {witness.rule[:40]!r}")
    require(witness.rows == witness.columns, "the submatrix is not principal")
    require(len(witness.vector) == len(witness.rows), "the vector has the wrong length")
    replay.spend(16 * ENTRY * len(witness.rows) ** 2)
    v, X = _numbers(witness.vector), replay.entries.block(witness.rows, witness.rows)
    require(dot(v, [dot(row, v) for row in X]) < 0, "v' X v is not negative")


def _dimension(replay: Replay, witness: Witness) -> None:
    """The A_i lie in a real space of dimension k(k+1)/2, or k^2, so no larger minor is nonzero."""
    k, size = witness.bound - 1, len(witness.rows)
    require(size == len(witness.columns), "the minor is not square")
    dimension = k * (k + 1) // 2 if replay.field == "real" else k * k
    require(size > dimension, f"a minor of order {size} does not rule out the size {k}")
    for bits in (_BITS, 8 * _BITS, 64 * _BITS):
        replay.spend(size**3 * (bits // 64) ** 2)
        minor = arb_mat(replay.balls(witness.rows, witness.columns, bits))
        with precision(bits):
            if not minor.det().contains(0):
                return
    raise Refuted("the minor is not shown to be nonsingular")


def _triangular(replay: Replay, witness: Witness) -> None:
    """The rule of `_blocks`, where each block is one positive entry.

    That the bound is at most their number is already checked.
    """
    rows, columns = witness.rows, witness.columns
    require(len(rows) == len(columns), "the triangular submatrix is not square")
    for t, (i, j) in enumerate(zip(rows, columns, strict=True)):
        require(not replay.vanishes([i], [j]), f"the diagonal entry ({i}, {j}) is zero")
        require(replay.vanishes([i], columns[t + 1 :]), f"row {i} is not zero past the diagonal")


def _blocks(replay: Replay, witness: Witness) -> None:
    """The rank of [[P, 0], [Q, R]] is at least that of P plus that of R.

    Let U be the sum of the ranges of the A_i of P. The zeros put the ranges of the B_j of R in
    its orthogonal complement. Compressing the factors of P to U, and those of R to the
    complement, changes no entry of P or R.
    """
    require(witness.bound <= sum(part.bound for part in witness.parts), "the blocks add up to less")
    later: list[int] = []
    for part in reversed(witness.parts):
        require(replay.vanishes(part.all_rows, later), "the blocks are not in triangular position")
        later += part.all_columns


def _signs(replay: Replay, witness: Witness) -> None:
    """Real factors of rank one give an entrywise square root a_i' b_j, of rank at most k.

    The square-root rank asks for such factors. Otherwise they must be forced: if row i vanishes
    on the columns of a part with the bound k - 1, then the B_j of those columns span k - 1
    dimensions in the kernel of A_i, so A_i has rank at most one. Likewise for columns.
    """
    k = witness.bound - 1
    require(replay.field == "real", "sign patterns say nothing about complex factors")
    if replay.quantity != "sqrt":
        parts = [part for part in witness.parts if part.bound >= k - 1]
        for i in witness.rows:
            forced = any(replay.vanishes([i], part.all_columns) for part in parts)
            require(forced, f"row {i} is not forced to a factor of rank one")
        for j in witness.columns:
            forced = any(replay.vanishes(part.all_rows, [j]) for part in parts)
            require(forced, f"column {j} is not forced to a factor of rank one")
    ruled_out = every_root_exceeds(replay, witness.rows, witness.columns, k)
    require(ruled_out, f"a square root of rank {k} is not ruled out")


def _maxima(replay: Replay, witness: Witness) -> None:
    """With the rows weighted and then the columns scaled to sum 1, sum_i max_j P_ij <= k.

    Change the basis so that the weighted A_i add up to the identity on their range. Then
    tr B_j = 1, so P_ij <= tr A_i, and those traces add up to at most k (Lee, Wei and de Wolf).
    A witness with column weights instead is about the transpose.
    """
    P = replay.balls(witness.rows, witness.columns, _BITS)
    weights = witness.row_weights or witness.column_weights
    if not witness.row_weights:
        P = list(map(list, zip(*P, strict=True)))
    require(len(weights) == len(P), "the number of weights is wrong")
    with precision(_BITS):
        P = [[weight * x for x in row] for weight, row in zip(weights, P, strict=True)]
        sums = [sum(column) for column in zip(*P, strict=True)]
        require(all(total > 0 for total in sums), "a weighted line is zero")
        maxima = (max((x / total).lower() for x, total in zip(row, sums, strict=True)) for row in P)
        require(sum(maxima) > witness.bound - 1, "the sum of maxima is too small")


def _fidelity(replay: Replay, witness: Witness) -> None:
    """With P as in `_maxima` and a probability vector q, 1 / sum_st q_s q_t F(P_s, P_t)^2 <= k.

    The B_s are states, and the columns P_s what one measurement makes of them, so
    tr(B_s B_t) <= F(P_s, P_t)^2. And their mixture has tr(B^2) >= 1/k (Lee, Wei and de Wolf).
    Here q is proportional to the column sums of the weighted matrix. If M is its entrywise
    square root and G = M' M, then the bound is (tr G)^2 / tr(G^2).
    """
    m, n = len(witness.rows), len(witness.columns)
    counts = len(witness.row_weights), len(witness.column_weights)
    require(counts == (m, n), "the number of weights is wrong")
    replay.spend(2 * (m + n) * n * n)
    X, u, v = (
        replay.balls(witness.rows, witness.columns, _BITS),
        witness.row_weights,
        witness.column_weights,
    )
    with precision(_BITS):
        M = arb_mat([[(X[i][j] * u[i] * v[j]).sqrt() for j in range(n)] for i in range(m)])
        G = M.transpose() * M
        purity = sum((x * x for x in G.entries()), arb(0))
        require(
            G.trace() * G.trace() > (witness.bound - 1) * purity, "the fidelities are too large"
        )


def _ellipse(replay: Replay, witness: Witness) -> None:
    """No ellipse fits between the two polygons of a matrix of rank 3, so k > 2.

    Let k = 2. The first three rows and columns make a nonsingular minor, so those three B_s are
    a basis, in which each B_j has the coordinates c_j that solve the minor. (Complex factors need
    rank X = 3 for this. Then either the B_j span three dimensions, or the A_i do; make them add up
    to the identity and project the B_j on their span, which keeps them PSD.)

    The determinant is a quadratic form Q in these coordinates, and its conic is the ellipse.
    Q(c_j) >= 0. If w is orthogonal to the first three entries of a row, and they are not all
    zero, then its matrix is not definite, so Q(w) <= 0. Hence <Q, R> <= 0 for
    R = sum w w' - sum mu_j c_j c_j'. But Q is entrywise nonnegative and not zero, since the B_s
    are PSD and independent. So an entrywise positive R is a contradiction.

    The column weights are the mu_j, and each w is a row's cross product with three numbers of
    the vector.
    """
    m, n = len(witness.rows), len(witness.columns)
    require(witness.bound == 3, "an ellipse gives only the bound 3")
    require((len(witness.vector), len(witness.column_weights)) == (3 * m, n), "a length is wrong")
    replay.spend(64 * ENTRY * m * n)
    X, z = replay.entries.block(witness.rows, witness.columns), _numbers(witness.vector)
    top = [[row[j] for row in X[:3]] for j in range(n)]
    adjugate = [_cross(top[(s + 1) % 3], top[(s + 2) % 3]) for s in range(3)]
    determinant = dot(adjugate[0], top[0])
    require(determinant, "the leading minor is singular")
    # To avoid division, these are c_j and w times the determinant.
    c = [[dot(row, column) for row in adjugate] for column in top]
    w = [[determinant * x for x in _cross(X[i][:3], z[3 * i : 3 * i + 3])] for i in range(m)]
    if replay.field == "complex":
        spanned = (dot(row[:3], c[j]) == determinant * row[j] for row in X for j in range(n))
        require(all(spanned), "the submatrix does not have rank 3")
    terms = list(
        zip([Number(1)] * m + [-x for x in _numbers(witness.column_weights)], w + c, strict=True)
    )
    for s in range(3):
        for t in range(s + 1):
            R = dot((weight * v[s] for weight, v in terms), (v[t] for _, v in terms))
            require(R > 0, "the dual solution is not strictly feasible")


def _exhaustion(replay: Replay, witness: Witness) -> None:
    importlib.import_module("psdlab.checker.exhaustion.rule").check(replay, witness)


def _cross(u: Sequence[Number], v: Sequence[Number]) -> list[Number]:
    return [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]


def _numbers(floats: Sequence[float]) -> list[Number]:
    require(all(map(math.isfinite, floats)), "a number is not finite")
    return [Number(Fraction(x)) for x in floats]


_RULES: dict[str, Callable[[Replay, Witness], None]] = {
    "dimension": _dimension,
    "triangular": _triangular,
    "blocks": _blocks,
    "signs": _signs,
    "maxima": _maxima,
    "fidelity": _fidelity,
    "ellipse": _ellipse,
    "exhaustion": _exhaustion,
}
