"""Exact linear algebra on lists of rows of `Number`."""

from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq_mat

from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number, dot
from psdlab.checker.numbers.limits import Storage, afford

Rows = Sequence[Sequence[Number]]
_CHEAP_TO_INVERT = 8  # in a field of higher degree, an inverse is far longer than the number


def echelon(rows: Rows) -> Iterator[tuple[int, list[Number]]]:
    """A basis of the rows, one by one. Each is 1 in its first column, where later ones are 0."""
    basis: list[tuple[int, list[Number]]] = []
    kept = Storage()
    for row in rows:
        afford()
        row = cleared(row, basis)
        if (first := next((j for j, x in enumerate(row) if x), None)) is not None:
            basis.append((first, [kept.keep(x / row[first]) for x in row]))
            yield basis[-1]


def cleared(row: Sequence[Number], basis: Iterable[tuple[int, list[Number]]]) -> list[Number]:
    """The row, less the multiples of the basis that make it 0 in their first columns."""
    for column, other in basis:
        if row[column]:
            weights, storage = (ONE, -row[column]), Storage()
            row = [storage.keep(dot(weights, pair)) for pair in zip(row, other, strict=True)]
    return list(row)


def rank_exceeds(rows: Rows, most: int) -> bool:
    """Whether the rank is above `most`."""
    return most < 0 or any(count == most for count, _ in enumerate(echelon(rows)))


def row_reduce(rows: Rows) -> tuple[list[list[Number]], list[int]]:
    """The reduced row echelon form, with its zero rows last, and the columns of its pivots."""
    if rows and rows[0] and all(x.rational is not None for row in rows for x in row):
        form, count = fmpq_mat([[x.rational for x in row] for row in rows]).rref()
        reduced = [[Number(x) for x in row] for row in form.tolist()]
        return reduced, [next(j for j, x in enumerate(row) if x) for row in reduced[:count]]
    basis = sorted(echelon(rows), key=lambda pair: pair[0])
    reduced = [cleared(row, basis[i + 1 :]) for i, (_, row) in enumerate(basis)]
    for row, (first, _) in zip(reduced, basis, strict=True):
        row[:] = [ONE if j == first else x or ZERO for j, x in enumerate(row)]
    return reduced + [[ZERO] * len(row) for row in rows[len(basis) :]], [j for j, _ in basis]


def rank(rows: Rows) -> int:
    """The rank."""
    return len(row_reduce(rows)[1])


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


def product(left: Rows, right: Rows) -> list[list[Number]]:
    """The product of two matrices."""
    columns, storage = list(zip(*right, strict=True)), Storage()
    return [[storage.keep(dot(row, column)) for column in columns] for row in left]


def adjoint(rows: Rows) -> list[list[Number]]:
    """The conjugate transpose."""
    return [[x.conjugate() for x in column] for column in zip(*rows, strict=True)]


def inverse(rows: Rows) -> list[list[Number]]:
    """The inverse of a nonsingular matrix."""
    k = len(rows)
    augmented = [[*row, *(Number(int(u == v)) for v in range(k))] for u, row in enumerate(rows)]
    basis = sorted(echelon(augmented), key=lambda pair: pair[0])
    return [cleared(row, basis[u + 1 :])[k:] for u, (_, row) in enumerate(basis)]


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
