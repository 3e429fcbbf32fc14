"""Proofs that a matrix is not X_ij = tr(A_i A_j) for PSD matrices of any size, real or complex."""

import itertools
from fractions import Fraction

from psdlab.checker.bounds.replay import ENTRY, Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.arithmetic import Number, dot


def check_indefinite(replay: Replay, witness: Witness) -> None:
    """v' X v < 0, while it would be |sum v_i A_i|^2."""
    require(_form(witness, _principal(replay, witness)) < 0, "v' X v is not negative")


def check_comparison(replay: Replay, witness: Witness) -> None:
    """The nonzeros off the diagonal form no triangle, and v' C v < 0, where C has them negated.

    Let P_i project on the range of A_i. For neighbours i and j, X_ij is the inner product of
    A_i P_j and P_i A_j, so 2 v_i v_j X_ij <= v_i^2 |A_i P_j|^2 + v_j^2 |A_j P_i|^2. No two
    neighbours of i are joined, so their ranges are orthogonal, and the |A_i P_j|^2 add up to at
    most |A_i|^2 = X_ii. Adding over all edges gives v' C v >= 0.
    """
    X = _principal(replay, witness)
    joined = [{j for j, x in enumerate(row) if j != i and x} for i, row in enumerate(X)]
    for i, j in itertools.combinations(range(len(X)), 2):
        require(j not in joined[i] or not joined[i] & joined[j], "the nonzeros form a triangle")
    C = [[x if i == j else -x for j, x in enumerate(row)] for i, row in enumerate(X)]
    require(_form(witness, C) < 0, "v' C v is not negative")


def _principal(replay: Replay, witness: Witness) -> list[list[Number]]:
    require(witness.rows == witness.columns, "the submatrix is not principal")
    require(len(witness.vector) == len(witness.rows), "the vector has the wrong length")
    replay.spend(16 * ENTRY * len(witness.rows) ** 2)
    return replay.entries.block(witness.rows, witness.rows)


def _form(witness: Witness, M: list[list[Number]]) -> Number:
    v = [Number(Fraction(x)) for x in witness.vector]
    return dot(v, [dot(row, v) for row in M])
