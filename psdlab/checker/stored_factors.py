"""Factors that are given by a symmetry.

A symmetry (s, t, R) has permutations with X[s(i), t(j)] = X[i, j], and an invertible matrix R. Let
A[s(i)] = R A[i] R* for every i, and let B[j] give column j of X. Then R^-* B[j] R^-1 is PSD and
gives column t(j), since its trace against A[s(i)] is that of B[j] against A[i]. So it is enough to
check the stored B[j], if there is one in each orbit. With scales r and c, all this is said of the
matrix X[i, j] / (r[i] c[j]), and its factors are then multiplied by them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import ONE, Number, dot
from psdlab.checker.numbers.limits import Storage, afford
from psdlab.checker.statement import Statement, values

Rows = list[list[Number]]


@dataclass(frozen=True, eq=False)
class Factor:
    """The sum of w v v* over the `weights` w and the columns v; with None, the `table` itself."""

    table: Rows
    weights: list[Number] | None
    storage: Storage

    @cached_property
    def matrix(self) -> Rows:
        if self.weights is None:
            return self.table
        k, keep = len(self.table), self.storage.keep
        right = [
            [keep(_times(w, x.conjugate())) for w, x in zip(self.weights, row, strict=True)]
            for row in self.table
        ]
        lower = [[keep(dot(self.table[u], right[v])) for v in range(u + 1)] for u in range(k)]
        return [
            [lower[u][v] if v <= u else lower[v][u].conjugate() for v in range(k)] for u in range(k)
        ]

    def moved(self, R: Rows) -> "Factor":
        """R A R*."""
        table = linear.product(R, self.table)
        if self.weights is None:
            table = linear.product(table, linear.adjoint(R))
        return Factor(
            [list(map(self.storage.keep, row)) for row in table], self.weights, self.storage
        )

    def scaled(self, scale: Number) -> "Factor":
        if self.weights is not None:
            return Factor(self.table, [scale * w for w in self.weights], self.storage)
        table = [[self.storage.keep(scale * x) for x in row] for row in self.table]
        return Factor(table, None, self.storage)

    def equals(self, other: "Factor") -> bool:
        if self.weights is other.weights is not None:  # a shortcut: a root, or its negation
            negated = [[-x for x in row] for row in self.table]
            if other.table in (self.table, negated):
                return True
        return self.matrix == other.matrix


def _times(weight: Number, x: Number) -> Number:
    return x if weight is ONE else weight * x


def stored(statement: Statement, side: int) -> dict[int, Factor]:
    """The factors in the file, of the rows (0) or of the columns (1)."""
    factors, storage = {}, Storage()
    for index, table in enumerate(statement.factors[side]):
        if table is not None:
            given = statement.weights[side][index]
            weights = [x.value for x in given] if given else [ONE] * len(table[0])
            roots = statement.sides == "ab"
            factors[index] = Factor(values(table), weights if roots else None, storage)
    return factors


def expanded(statement: Statement, side: int) -> list[Factor]:
    """All factors of a side, before any scales. The symmetry must have no `faults`."""
    factors = stored(statement, side)
    moves = [values(symmetry.matrix) for symmetry in statement.symmetry]
    if side:
        moves = [linear.adjoint(linear.inverse(R)) for R in moves]
    for source, number, image in spread(statement, side):
        factors[image] = factors[source].moved(moves[number])
    return [factors[index] for index in sorted(factors)]


def scaled(statement: Statement, side: int, factors: Sequence[Factor]) -> list[Factor]:
    if not statement.scales:
        return list(factors)
    return [f.scaled(x.value) for f, x in zip(factors, statement.scales[side], strict=True)]


def spread(statement: Statement, side: int) -> Iterator[tuple[int, int, int]]:
    """For each factor not stored: an earlier one, the symmetry that moves it, and itself."""
    queue = [index for index, table in enumerate(statement.factors[side]) if table is not None]
    reached = set(queue)
    for source in queue:
        afford()
        for number, symmetry in enumerate(statement.symmetry):
            image = (symmetry.columns if side else symmetry.rows)[source]
            if image not in reached:
                reached.add(image)
                queue.append(image)
                yield source, number, image


def faults(statement: Statement) -> Iterator[str]:
    """Why the factors cannot be expanded."""
    k, shape = statement.size, statement.X.shape
    if statement.scales and tuple(map(len, statement.scales)) != shape:
        yield "there must be one scale for each row and each column"
    if any(x.value.imag or x.value.sign() <= 0 for line in statement.scales for x in line):
        yield "a scale is not positive"
    for rows, columns, R in statement.symmetry:
        if [sorted(rows), sorted(columns)] != [list(range(count)) for count in shape]:
            yield "a symmetry does not permute the rows and the columns"
            return
        if (len(R), len(R[0])) != (k, k) or not linear.rank_exceeds(values(R), k - 1):
            yield f"a symmetry's matrix is not an invertible {k} x {k} matrix"
    for side, factors in enumerate(statement.factors):
        if sum(1 for _ in spread(statement, side)) < factors.count(None):
            yield f"an orbit has no stored factor {statement.sides[side]}"


def unscaled_matrix(statement: Statement) -> Rows:
    X = statement.X.values()
    if not statement.scales:
        return X
    (r, c), keep = values(statement.scales), Storage().keep
    return [[keep(x / r[i] / c[j]) for j, x in enumerate(row)] for i, row in enumerate(X)]


def broken(statement: Statement, X: Rows, A: Sequence[Factor]) -> Iterator[str]:
    """Where a symmetry does not hold, for the unscaled matrix and its expanded A_i."""
    by_construction = {(source, number) for source, number, _ in spread(statement, 0)}
    for number, (rows, columns, matrix) in enumerate(statement.symmetry):
        R = values(matrix)
        for i, image in enumerate(rows):
            afford()
            if [X[image][j] for j in columns] != X[i]:
                yield f"symmetry {number} does not take row {i} of X to row {image}"
            elif (i, number) not in by_construction and not A[i].moved(R).equals(A[image]):
                yield f"symmetry {number} does not take A[{i}] to A[{image}]"
