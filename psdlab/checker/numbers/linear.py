"""Exact linear algebra on lists of rows of `Number`."""

from collections.abc import Sequence

from flint import fmpq_mat

from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number, dot
from psdlab.checker.numbers.limits import Storage, afford

Rows = Sequence[Sequence[Number]]
_CHEAP_TO_INVERT = 8  # in a field of higher degree, an inverse is far longer than the number


def row_reduce(rows: Rows) -> tuple[list[list[Number]], list[int]]:
    """The reduced row echelon form, with its zero rows last, and the columns of its pivots."""
    if rows and rows[0] and all(x.rational is not None for row in rows for x in row):
        echelon, count = fmpq_mat([[x.rational for x in row] for row in rows]).rref()
        reduced = [[Number(x) for x in row] for row in echelon.tolist()]
        return reduced, [next(j for j, x in enumerate(row) if x) for row in reduced[:count]]
    reduced = [list(row) for row in rows]
    pivots: list[int] = []
    for column in range(len(rows[0]) if rows else 0):
        top = len(pivots)
        found = next((i for i in range(top, len(reduced)) if reduced[i][column]), None)
        if found is not None:
            reduced[top], reduced[found] = reduced[found], reduced[top]
            _eliminate(reduced, top, column)
            pivots.append(column)
    return [[x or ZERO for x in row] for row in reduced], pivots


def _eliminate(rows: list[list[Number]], top: int, column: int) -> None:
    pivot = rows[top][column]
    rows[top] = [ONE if j == column else x / pivot for j, x in enumerate(rows[top])]
    for i, row in enumerate(rows):
        if i != top and row[column]:
            weights = (ONE, -row[column])
            rows[i] = [dot(weights, pair) for pair in zip(row, rows[top], strict=True)]


def rank(rows: Rows) -> int:
    """The rank."""
    return len(row_reduce(rows)[1])


def rank_exceeds(rows: Rows, most: int) -> bool:
    """Whether the rank is above `most`. Unlike `rank`, it keeps to the time and size limits."""
    basis: list[tuple[int, list[Number]]] = []  # each row is 1 in its column, and later rows are 0
    kept = Storage()
    for row in rows:
        if len(basis) > most:
            break
        for column, other in basis:
            if row[column]:
                weights, storage = (ONE, -row[column]), Storage()
                row = [storage.keep(dot(weights, pair)) for pair in zip(row, other, strict=True)]
        afford()
        if (first := next((j for j, x in enumerate(row) if x), None)) is not None:
            basis.append((first, [kept.keep(x / row[first]) for x in row]))
    return len(basis) > most


def null_space(rows: Rows) -> list[list[Number]]:
    """A basis of the vectors v with rows v = 0."""
    reduced, pivots = row_reduce(rows)
    width = len(rows[0]) if rows else 0
    basis = []
    for free in (j for j in range(width) if j not in pivots):
        vector = [ONE if j == free else ZERO for j in range(width)]
        for row, pivot in zip(reduced, pivots, strict=False):
            vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def is_hermitian(rows: Rows) -> bool:
    """Whether the matrix is square and equals its conjugate transpose."""
    return all(len(row) == len(rows) for row in rows) and all(
        rows[i][j] == rows[j][i].conjugate() for i in range(len(rows)) for j in range(i + 1)
    )


def rank_if_psd(rows: Rows) -> int | None:
    """The rank of a Hermitian matrix that is positive semidefinite, and None for any other."""
    count = 0
    upper = [list(row[i:]) for i, row in enumerate(rows)]
    while upper:
        (pivot, *first), *upper = upper
        if pivot.sign() < 0 or (pivot.is_zero() and any(first)):
            return None
        if pivot.is_zero():
            continue
        count += 1
        # The Schur complement, or the positive multiple of it that needs no division.
        scale, weight = (ONE, 1 / pivot) if pivot.degree <= _CHEAP_TO_INVERT else (pivot, ONE)
        storage = Storage()
        for i, row in enumerate(upper):
            weights = (scale, -weight * first[i].conjugate())
            upper[i] = [
                storage.keep(dot(weights, pair)) for pair in zip(row, first[i:], strict=True)
            ]
    return count
