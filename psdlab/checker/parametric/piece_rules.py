"""Lower bounds that hold at each t of an interval.

Each rule is that of the same name in `bounds.rules`, which has its proof. It yields `Condition`s,
and its witness holds at each t that meets them all. An entry counts as zero only if it is so for
all t. X(t) must be known to be nonnegative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from psdlab.checker.bounds.replay import Refuted, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.document import refuse_unknown
from psdlab.checker.numbers.arithmetic import ONE, ZERO
from psdlab.checker.numbers.limits import Storage, afford
from psdlab.checker.parametric.family import Family, FormulaScope
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    RationalFunction,
    constant,
    growing_minors,
    inner,
)
from psdlab.checker.parametric.sturm import Interval, find_negative, find_zero

# A sum of terms f * (the product of the square roots of the entries at these places).
RootSum = dict[frozenset[tuple[int, int]], RationalFunction]


class Condition(NamedTuple):
    """A real function of t that must be nonzero, or nonnegative, and what it is."""

    function: RationalFunction
    must_be: Literal["nonzero", "nonnegative"]
    name: str


@dataclass(frozen=True)
class FamilyReplay:
    """The family, and the field of its factors."""

    X: Family
    field: str

    def check(self, witness: Witness, interval: Interval) -> None:
        """Show that the witness's bound holds throughout the interval, or raise `Refuted`."""
        for function, must_be, name in self.conditions(witness):
            if must_be == "nonzero" and (t := find_zero(function, interval)):
                raise Refuted(f"{name} is zero at {self.X.parameter} = {t}")
            if must_be == "nonnegative" and (t := find_negative(function, interval)):
                raise Refuted(f"{name} is negative at {self.X.parameter} = {t}")

    def conditions(self, witness: Witness) -> Iterator[Condition]:
        require(witness.rule in RULES, f"there is no rule {witness.rule[:40]!r} for a family")
        require(witness.bound >= 0, "a bound is not a natural number")
        floats = witness.row_weights + witness.column_weights + witness.vector
        require(not floats, "a witness for a family holds formulas, in its data, and no floats")
        require(witness.rule == "ellipse" or not witness.data, "the rule has no data")
        for indices, count in zip((witness.rows, witness.columns), self.X.shape, strict=True):
            require(all(0 <= index < count for index in indices), "an index is outside the matrix")
        for part in witness.parts:
            yield from self.conditions(part)
        if witness.bound:
            yield from RULES[witness.rule](self, witness)

    def block(self, rows: Sequence[int], columns: Sequence[int]) -> FunctionRows:
        afford(len(rows) * len(columns))
        return [[self.X.rows[i][j] for j in columns] for i in rows]

    def vanishes(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        return not any(map(any, self.block(rows, columns)))


def _triangular(replay: FamilyReplay, witness: Witness) -> Iterator[Condition]:
    rows, columns = witness.rows, witness.columns
    require(len(rows) == len(columns) >= witness.bound, "the submatrix has the wrong shape")
    for place, (i, j) in enumerate(zip(rows, columns, strict=True)):
        is_triangular = replay.vanishes([i], columns[place + 1 :])
        require(is_triangular, f"row {i} is not zero past the diagonal")
        yield Condition(replay.X.rows[i][j], "nonzero", f"the diagonal entry ({i}, {j})")


def _blocks(replay: FamilyReplay, witness: Witness) -> Iterator[Condition]:
    require(witness.bound <= sum(part.bound for part in witness.parts), "the blocks add up to less")
    later: list[int] = []
    for part in reversed(witness.parts):
        require(replay.vanishes(part.all_rows, later), "the blocks are not in triangular position")
        later += part.all_columns
    yield from ()


def _dimension(replay: FamilyReplay, witness: Witness) -> Iterator[Condition]:
    k, size = witness.bound - 1, len(witness.rows)
    require(size == len(witness.columns), "the minor is not square")
    dimension = k * (k + 1) // 2 if replay.field == "real" else k * k
    require(size > dimension, f"a minor of order {size} does not rule out the size {k}")
    minors = growing_minors(replay.block(witness.rows, witness.columns))
    require(len(minors) == size, "the minor is identically zero")
    yield Condition(minors[-1], "nonzero", "the minor")


def _signs(replay: FamilyReplay, witness: Witness) -> Iterator[Condition]:
    """Each entrywise square root of a square submatrix of order k + 1 is nonsingular.

    Its determinant is P + Q r, where r is the root of one entry and P and Q hold only the others.
    That is not zero, for either sign of r, if (P + Q r)(P - Q r) = P^2 - Q^2 r^2 is not. So the
    roots go one by one, and a function of t is left.
    """
    k, rows, columns = witness.bound - 1, witness.rows, witness.columns
    require(replay.field == "real", "sign patterns say nothing about complex factors")
    require(len(rows) == len(columns) == k + 1, f"the submatrix is not square of order {k + 1}")
    parts = [part for part in witness.parts if part.bound >= k - 1]
    for i in rows:
        forced = any(replay.vanishes([i], part.all_columns) for part in parts)
        require(forced, f"row {i} is not forced to a factor of rank one")
    for j in columns:
        forced = any(replay.vanishes(part.all_rows, [j]) for part in parts)
        require(forced, f"column {j} is not forced to a factor of rank one")
    M = replay.block(rows, columns)
    total = _root_determinant(M)
    for u, v in sorted(frozenset().union(*total)):
        if all((u, v) in places for places in total):  # P = 0, so Q and r must not be zero
            yield Condition(M[u][v], "nonzero", f"the entry ({rows[u]}, {columns[v]})")
            total = {places - {(u, v)}: f for places, f in total.items()}
        elif any((u, v) in places for places in total):
            mirrored = {places: -f if (u, v) in places else f for places, f in total.items()}
            total = _root_product(total, mirrored, M)
    norm = total.get(frozenset(), constant(ZERO))
    yield Condition(norm, "nonzero", "the determinant of a square root")


def _root_determinant(M: FunctionRows) -> RootSum:
    """A term for each way to pick one nonzero entry in each row and column."""
    terms: RootSum = {frozenset(): constant(ONE)}
    for u, row in enumerate(M):
        longer: RootSum = {}
        for places, sign in terms.items():
            afford(len(longer) * len(M))
            taken = [v for _, v in places]
            for v in range(len(M)):
                if row[v] and v not in taken:
                    inversions = sum(other > v for other in taken)
                    longer[places | {(u, v)}] = -sign if inversions % 2 else sign
        terms = longer
    return terms


def _root_product(left: RootSum, right: RootSum, M: FunctionRows) -> RootSum:
    product: RootSum = {}
    storage = Storage()
    for first, f in left.items():
        for second, g in right.items():
            term = f * g
            for u, v in first & second:
                term = term * M[u][v]
            unpaired = first ^ second
            product[unpaired] = storage.keep(term) + product.get(unpaired, constant(ZERO))
    return {places: f for places, f in product.items() if f}


def _ellipse(replay: FamilyReplay, witness: Witness) -> Iterator[Condition]:
    """R = sum lambda_i w_i w_i' - sum mu_j c_j c_j' is entrywise positive.

    The data hold formulas: a weight lambda_i >= 0 and three numbers z_i for each row, and a weight
    mu_j >= 0 for each column. With M the leading 3 x 3 submatrix, w_i is the cross product of z_i
    with the first three entries of row i, and c_j is adj(M) times the first three of column j.
    """
    m, n = len(witness.rows), len(witness.columns)
    require(witness.bound == 3 and min(m, n) >= 3, "an ellipse gives only the bound 3")
    scope, keys = FormulaScope(replay.X.parameter), ("row_weights", "column_weights", "vector")
    refuse_unknown(witness.data, set(keys), "the data of an ellipse have no field")
    lambdas, mus, z = (scope.line(witness.data.get(key), key) for key in keys)
    require((len(lambdas), len(mus), len(z)) == (m, n, 3 * m), "a length is wrong")
    functions = [*lambdas, *mus, *z, *(divisor for _, divisor in scope.divisors)]
    require(all(f.is_real for f in functions), "a formula is not real")
    X = replay.block(witness.rows, witness.columns)
    if replay.field == "complex":
        require(len(growing_minors(X)) == 3, "the submatrix does not have rank 3")
    top = list(zip(*X[:3], strict=True))
    adjugate = [cross(top[(s + 1) % 3], top[(s + 2) % 3]) for s in range(3)]
    c = [[inner(row, column) for row in adjugate] for column in top]
    w = [cross(X[i][:3], z[3 * i : 3 * i + 3]) for i in range(m)]
    yield from (Condition(f, "nonzero", f"a divisor in {where}") for where, f in scope.divisors)
    yield Condition(c[0][0], "nonzero", "the leading minor")
    yield from (Condition(weight, "nonnegative", "a weight") for weight in lambdas + mus)
    weights = lambdas + [-mu for mu in mus]
    for u in range(3):
        for v in range(u + 1):
            entry = inner(weights, [x[u] * x[v] for x in w + c])
            yield Condition(entry, "nonnegative", "an entry of the dual solution")
            yield Condition(entry, "nonzero", "an entry of the dual solution")


def cross(u: Sequence[Any], v: Sequence[Any]) -> list[Any]:
    return [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]


RULES = {
    "triangular": _triangular,
    "blocks": _blocks,
    "dimension": _dimension,
    "signs": _signs,
    "ellipse": _ellipse,
}
