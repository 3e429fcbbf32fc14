"""The numbers that a written proof quotes. They illustrate what the checker has already decided."""

import itertools

from flint import arb, arb_mat, fmpq_mat

from psdlab.checker.bounds.replay import BITS, Replay
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.limits import precision
from psdlab.proofs.export import formulas

_LONGEST_EXACT = 30  # characters


def determinant(replay: Replay, witness: Witness) -> str:
    """Such as "= 12" or "\\approx 1.5"."""
    exact = [
        [x.rational for x in row] for row in replay.entries.block(witness.rows, witness.columns)
    ]
    if all(x is not None for row in exact for x in row):
        value = fmpq_mat(exact).det()
        if len(str(value)) <= _LONGEST_EXACT:
            return f"= {value}"
        return rf"\approx {formulas.approximately(arb(value)).latex}"
    for bits in (BITS, 8 * BITS, 64 * BITS):
        with precision(bits):
            ball = arb_mat(replay.balls(witness.rows, witness.columns, bits)).det()
        if ball.rel_accuracy_bits() > 30:
            return rf"\approx {formulas.approximately(ball).latex}"
    return r"\ne 0"


def exceeding(value: arb, bound: arb | int) -> tuple[str, str]:
    """Both numbers, with enough digits to tell them apart."""
    for digits in (6, 12, 24, 36):
        above, below = (formulas.approximately(arb(x), digits).latex for x in (value, bound))
        if above != below:
            break
    return above, below


def maxima(replay: Replay, witness: Witness) -> list[arb]:
    """For each weighted line, a lower bound on its largest share of a line across."""
    low, high = replay.ranges(witness)
    if not witness.row_weights:
        low, high = (arb_mat(side).transpose().tolist() for side in (low, high))
    weights = witness.row_weights or witness.column_weights
    with precision(BITS):
        totals = (arb_mat([weights]) * arb_mat(high)).entries()
        return [
            max((u * x / (s - u * (y - x))).mid() for x, y, s in zip(xs, ys, totals, strict=True))
            for u, xs, ys in zip(weights, low, high, strict=True)
        ]


def fidelity_traces(replay: Replay, witness: Witness) -> tuple[arb, arb]:
    """The least that tr G can be, and the most that tr G^2 can be."""
    with precision(BITS):
        low, high = (_weighted(side, witness) for side in replay.ranges(witness))
        M = arb_mat([[x.sqrt() for x in row] for row in high])
        return _total(low), _sum_of_squares((M.transpose() * M).tolist())


def squared_tolerance(replay: Replay, witness: Witness) -> arb:
    with precision(BITS):
        return _sum_of_squares(_weighted(replay.radii(witness), witness))


def ellipse_dual(replay: Replay, witness: Witness) -> tuple[list[list[arb]], list[list[arb]]]:
    """The w_i as rows, and R, for the matrix itself."""
    S = replay.balls(witness.rows, witness.columns, 4 * BITS)
    with precision(4 * BITS):
        c = arb_mat([row[:3] for row in S[:3]]).solve(arb_mat(S[:3]))
        w = []
        for i, x in enumerate(S):
            z = witness.vector[3 * i : 3 * i + 3]
            w.append([x[s] * z[t] - x[t] * z[s] for s, t in ((1, 2), (2, 0), (0, 1))])
        mu = witness.column_weights
        weighted = arb_mat([[m * x for m, x in zip(mu, row, strict=True)] for row in c.tolist()])
        return w, (arb_mat(w).transpose() * arb_mat(w) - weighted * c.transpose()).tolist()


def quadratic_form(replay: Replay, witness: Witness) -> arb:
    """y' S y, with S negated off its diagonal for the rule `comparison`."""
    S, y = replay.balls(witness.rows, witness.rows, 8 * BITS), witness.vector
    off_diagonal = -1 if witness.rule == "comparison" else 1
    with precision(8 * BITS):
        places = itertools.product(range(len(y)), repeat=2)
        return _total(
            [[S[i][j] * y[i] * y[j] * (1 if i == j else off_diagonal) for i, j in places]]
        )


def _weighted(table: list[list[arb]], witness: Witness) -> list[list[arb]]:
    return [
        [u * x * w for x, w in zip(row, witness.column_weights, strict=True)]
        for u, row in zip(witness.row_weights, table, strict=True)
    ]


def _total(table: list[list[arb]]) -> arb:
    return sum(itertools.chain(*table), arb(0))


def _sum_of_squares(table: list[list[arb]]) -> arb:
    return _total([[x * x for x in row] for row in table])
