"""The rule `singular`: no matrix within the tolerance has the low rank that a size allows."""

from flint import arb, arb_mat

from psdlab.checker.bounds.replay import BITS, Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.limits import precision
from psdlab.checker.saved_matrix import is_double


def check_singular(replay: Replay, witness: Witness) -> None:
    """Size k allows the rank d = k(k+1)/2, or k^2, and X is too far from all matrices of that rank.

    Let M and E be X and its tolerance, with the rows and columns weighted. The `vector` lists the
    r rows of V, and the data's `squares` are s_1 >= ... >= s_r. If I - V V' and V M'M V' - diag(s)
    are positive definite, then |M x|^2 > s_t |x|^2 on the span of the first t rows of V, which has
    dimension t. So the square of M's singular value number t exceeds s_t. By Eckart and Young,
    the squared Frobenius distance from M to a matrix of rank d exceeds s_(d+1) + ... + s_r. But
    a matrix within the tolerance is, once weighted, within |E| of M.
    """
    m, n, s = len(witness.rows), len(witness.columns), witness.data.get("squares")
    u, v, k = witness.row_weights, witness.column_weights, witness.bound - 1
    require(type(s) is list and all(is_double(x) and x > 0 for x in s), "a square is not positive")
    require(len(witness.data) == 1, "the data has an unknown field")
    assert s is not None
    r, d = len(s), k * (k + 1) // 2 if replay.field == "real" else k * k
    require(r > d and s == sorted(s, reverse=True), "the squares are too few, or out of order")
    require((len(u), len(v), len(witness.vector)) == (m, n, r * n), "a length is wrong")
    replay.spend(4 * r * (m + r) * (n + r))
    X, T = replay.balls(witness.rows, witness.columns, BITS), replay.radii(witness)
    with precision(2 * BITS):
        M = arb_mat([[X[i][j] * u[i] * v[j] for j in range(n)] for i in range(m)])
        V = arb_mat(r, n, witness.vector)
        W = M * V.transpose()
        require(_exceeds(replay, -V * V.transpose(), [-1] * r), "the vectors are too long")
        require(_exceeds(replay, W.transpose() * W, s), "a singular value is smaller than stated")
        E = [T[i][j] * u[i] * v[j] for i in range(m) for j in range(n)]
        require(sum(map(arb, s[d:])) > sum(x * x for x in E), f"rank {d} may be within reach")


def _exceeds(replay: Replay, G: arb_mat, diagonal: list[float]) -> bool:
    """Whether G - diag is strictly diagonally dominant once its diagonal is scaled to 1.

    A symmetric matrix is then positive definite.
    """
    order = range(len(diagonal))
    replay.spend(64 * len(diagonal) ** 2)
    roots = [(G[t, t] - diagonal[t]).sqrt() for t in order]
    return all(root > 0 for root in roots) and all(
        sum(abs(G[s, t]) / roots[t] for t in order if t != s) < roots[s] for s in order
    )
