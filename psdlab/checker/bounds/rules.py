"""The lower bounds. Each rule returns if its witness holds, and raises `Refuted` if not.

Throughout, X_ij = tr(A_i B_j) is a factorization of size k. It restricts to every submatrix, and
completely PSD and rank-one factorizations are special cases of it. So a rule holds for all three
ranks and both fields unless it says otherwise. Balls show only strict inequalities.

With a tolerance, X is any nonnegative matrix that near, and only the rules marked so are accepted.
"""

import importlib
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from psdlab.checker.bounds.obstructions import check_comparison, check_indefinite
from psdlab.checker.bounds.radicals import check_radicals
from psdlab.checker.bounds.replay import BITS, ENTRY, Refuted, Replay, require
from psdlab.checker.bounds.signs import every_root_exceeds
from psdlab.checker.bounds.singular_values import check_singular
from psdlab.checker.bounds.trace_inequality import check_moments
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.limits import precision


class Rule(NamedTuple):
    check: Callable[[Replay, Witness], None]
    allows_tolerance: bool = False
    has_data: bool = False


def check_witness(replay: Replay, witness: Witness) -> None:
    """Show that the witness's submatrix has a rank of at least its bound."""
    require(witness.rule in RULES, f"there is no rule {witness.rule[:40]!r}")
    require(type(witness.bound) is int and witness.bound >= 0, "a bound is not a natural number")
    rule, may_move = RULES[witness.rule], replay.tolerance is not None and witness.bound > 0
    require(rule.allows_tolerance or not may_move, "the rule does not allow for a tolerance")
    require(rule.has_data or not witness.data, "the rule has no data")
    _check_form(replay, witness)
    for part in witness.parts:
        check_witness(replay, part)
    if witness.rule != "blocks":
        side = min(len(witness.rows), len(witness.columns))
        require(witness.bound <= side, "a bound is larger than its submatrix")
    if witness.bound:
        rule.check(replay, witness)


def _check_form(replay: Replay, witness: Witness) -> None:
    for indices, count in zip((witness.rows, witness.columns), replay.entries.shape, strict=True):
        replay.spend(ENTRY * len(indices))
        inside = (type(index) is int and 0 <= index < count for index in indices)
        require(all(inside), "an index is outside the matrix")
    weights = witness.row_weights + witness.column_weights
    require(all(0 <= x < math.inf for x in weights), "a weight is negative")
    require(all(map(math.isfinite, witness.vector)), "a number is not finite")


def check_obstruction(replay: Replay, witness: Witness) -> None:
    """Show that X is not completely PSD."""
    require(witness.rule in OBSTRUCTIONS, f"there is no obstruction {witness.rule[:40]!r}")
    require(not (witness.data or witness.parts), "an obstruction has no data and no parts")
    _check_form(replay, witness)
    OBSTRUCTIONS[witness.rule](replay, witness)


def _dimension(replay: Replay, witness: Witness) -> None:
    """The A_i lie in a real space of dimension k(k+1)/2, or k^2, so no larger minor is nonzero."""
    k, size = witness.bound - 1, len(witness.rows)
    require(size == len(witness.columns), "the minor is not square")
    dimension = k * (k + 1) // 2 if replay.field == "real" else k * k
    require(size > dimension, f"a minor of order {size} does not rule out the size {k}")
    for bits in (BITS, 8 * BITS, 64 * BITS):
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
        is_positive = replay.entries.at(i, j) > replay.radius(i, j)
        require(is_positive, f"the diagonal entry ({i}, {j}) may be zero")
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
    A witness with column weights instead is about the transpose. Each P_ij is least when its own
    entry is low and the rest of its column high.
    """
    low, high = replay.ranges(witness)
    weights = witness.row_weights or witness.column_weights
    if not witness.row_weights:
        low, high = (list(map(list, zip(*side, strict=True))) for side in (low, high))
    require(len(weights) == len(low), "the number of weights is wrong")
    with precision(BITS):
        low, high = (
            [[u * x for x in row] for u, row in zip(weights, side, strict=True)]
            for side in (low, high)
        )
        require(
            all(sum(column) > 0 for column in zip(*low, strict=True)), "a weighted line is zero"
        )
        sums = [sum(column) for column in zip(*high, strict=True)]
        P = (
            [x / (s - y + x) for x, y, s in zip(*rows, sums, strict=True)]
            for rows in zip(low, high, strict=True)
        )
        require(
            sum(max(x.lower() for x in row) for row in P) > witness.bound - 1,
            "the sum of maxima is too small",
        )


def _fidelity(replay: Replay, witness: Witness) -> None:
    """With P as in `_maxima` and a probability vector q, 1 / sum_st q_s q_t F(P_s, P_t)^2 <= k.

    The B_s are states, and the columns P_s what one measurement makes of them, so
    tr(B_s B_t) <= F(P_s, P_t)^2. And their mixture has tr(B^2) >= 1/k (Lee, Wei and de Wolf).
    Here q is proportional to the column sums of the weighted matrix. If M is its entrywise
    square root and G = M' M, then the bound is (tr G)^2 / tr(G^2). Both traces grow with each
    entry of X.
    """
    m, n = len(witness.rows), len(witness.columns)
    counts = len(witness.row_weights), len(witness.column_weights)
    require(counts == (m, n), "the number of weights is wrong")
    replay.spend(2 * (m + n) * n * n)
    (low, high), u, v = replay.ranges(witness), witness.row_weights, witness.column_weights
    with precision(BITS):
        trace = sum(low[i][j] * u[i] * v[j] for i in range(m) for j in range(n))
        M = arb_mat([[(high[i][j] * u[i] * v[j]).sqrt() for j in range(n)] for i in range(m)])
        purity = sum(x * x for x in (M.transpose() * M).entries())
        require(trace * trace > (witness.bound - 1) * purity, "the fidelities are too large")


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
    if replay.field == "complex" and len(set(witness.rows)) > 3:
        require(replay.tolerance is None, "within a tolerance, only three rows have rank 3")
        is_larger = linear.rank_exceeds(replay.entries.block(witness.rows, witness.columns), 3)
        require(not is_larger, "the submatrix does not have rank 3")
    X, T, z = (
        replay.balls(witness.rows, witness.columns, 4 * BITS),
        replay.radii(witness),
        witness.vector,
    )
    with precision(4 * BITS):
        X = [[X[i][j] + arb(0, 1) * T[i][j] for j in range(n)] for i in range(m)]
        top = [[row[j] for row in X[:3]] for j in range(n)]
        adjugate = arb_mat([_cross(top[(s + 1) % 3], top[(s + 2) % 3]) for s in range(3)])
        # To avoid division, these are c_j and w times the determinant.
        c = adjugate * arb_mat(X[:3])
        require(not c[0, 0].contains(0), "the leading minor is singular")
        w = c[0, 0] * arb_mat([_cross(X[i][:3], z[3 * i : 3 * i + 3]) for i in range(m)])
        weighted = arb_mat(
            [[mu * c[s, j] for s in range(3)] for j, mu in enumerate(witness.column_weights)]
        )
        R = w.transpose() * w - c * weighted
        require(all(x > 0 for x in R.entries()), "the dual solution is not strictly feasible")


def _exhaustion(replay: Replay, witness: Witness) -> None:
    importlib.import_module("psdlab.checker.exhaustion.rule").check(replay, witness)


def _cross(u: Sequence[arb], v: Sequence[arb | float]) -> list[arb]:
    return [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]


RULES = {
    "dimension": Rule(_dimension),
    "singular": Rule(check_singular, allows_tolerance=True, has_data=True),
    "triangular": Rule(_triangular, allows_tolerance=True),
    "blocks": Rule(_blocks, allows_tolerance=True),
    "signs": Rule(_signs),
    "radicals": Rule(check_radicals, has_data=True),
    "maxima": Rule(_maxima, allows_tolerance=True),
    "fidelity": Rule(_fidelity, allows_tolerance=True),
    "ellipse": Rule(_ellipse, allows_tolerance=True),
    "moments": Rule(check_moments),
    "exhaustion": Rule(_exhaustion, has_data=True),
}
OBSTRUCTIONS = {"indefinite": check_indefinite, "comparison": check_comparison}
