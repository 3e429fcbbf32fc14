"""Factorizations that need no search. Floats choose them, and exact arithmetic builds them."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from psdlab.algebraic import Number, dot
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT, ONE, ZERO
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.ranks.float_matrix import FloatMatrix

Rows = list[list[Number]]


def exactly(X: Matrix) -> Matrix:
    """X, with any floats replaced by the fractions that they are."""
    if X.exact is not None:
        return X
    return Matrix([list(map(Fraction, row)) for row in np.asarray(X).tolist()], notes=X.notes)


def _numbers(X: Matrix) -> Rows:
    return Entries(X).block(*map(range, X.shape))


def root_rank(view: FloatMatrix) -> int:
    """The numerical rank of the positive entrywise square root."""
    return FloatMatrix(np.sqrt(view.values), view.rows, view.columns, view.peak**0.5, 0).rank


def from_signs(X: Matrix, signs: np.ndarray) -> Certificate:
    """Factors of rank one, from a rank factorization of the square root with these signs."""
    root = [
        [x.sqrt() * sign for x, sign in zip(row, row_signs, strict=True)]
        for row, row_signs in zip(_numbers(X), signs.tolist(), strict=True)
    ]
    reduced, pivots = linear.row_reduce(root)
    a = [[row[j] for j in pivots] for row in root]
    b = list(zip(*reduced[: len(pivots)], strict=True))
    return Certificate.from_factors(exactly(X), a, b, rank_one=True)


def from_cholesky(X: Matrix) -> Certificate | None:
    """Symmetric factors of rank one, if the positive square root is a Gram matrix."""
    entries = Entries(X)
    columns = _cholesky_columns(lambda i, j: entries.at(i, j).sqrt(), len(X))
    if not columns:
        return None
    a = list(zip(*columns, strict=True))
    return Certificate.from_factors(exactly(X), a, a, symmetric=True, rank_one=True)


def _cholesky_columns(gram: Callable[[int, int], Number], order: int) -> Rows:
    """The columns of an L with L L' equal to a PSD matrix, of which only as many rows are read."""
    lower: Rows = [[] for _ in range(order)]
    pivots: list[Number] = []
    for t, own in enumerate(lower):
        scaled = [x * pivot for x, pivot in zip(own, pivots, strict=True)]
        if (pivot := gram(t, t) - dot(scaled, own)) > 0:
            for i, row in enumerate(lower):
                row.append((gram(t, i) - dot(scaled, row)) / pivot)
            pivots.append(pivot)
    return [[row[h] * length for row in lower] for h, length in enumerate(map(Number.sqrt, pivots))]


def dominant_size(view: FloatMatrix) -> int | None:
    """The size of `from_dominance`, if no diagonal entry is less than the rest of its row."""
    if view.shape[0] != view.shape[1]:
        return None
    spare = 2 - view.values.sum(axis=1) / np.maximum(view.values.diagonal(), 1e-12 * view.peak)
    edges = np.count_nonzero(np.triu(view.values, 1))
    return None if spare.min() < -1e-12 else int(edges + np.count_nonzero(spare > 1e-12))


def from_dominance(X: Matrix) -> Certificate:
    """Symmetric diagonal factors: a place for each pair, and for what is left of each diagonal."""
    rows = _numbers(X)
    places = [({i, j}, row[j]) for i, row in enumerate(rows) for j in range(i) if row[j]]
    spare = (2 * row[i] - sum(row, ZERO) for i, row in enumerate(rows))
    places += [({i}, x) for i, x in enumerate(spare) if x > 0]
    A = [_diagonal([x.sqrt() if i in ends else 0 for ends, x in places]) for i in range(len(rows))]
    return Certificate.from_psd_matrices(exactly(X), A, A, symmetric=True)


def as_distances(view: FloatMatrix) -> tuple[list[int], int] | None:
    """If X_ij is the squared distance between points, each column's row and their dimension.

    A column's point is that of a row in which it is zero.
    """
    if view.noise or not view.zero.any(axis=0).all():
        return None
    twins = view.zero.argmax(axis=0)
    if not view.zero.any(axis=1).all() or len(set(twins)) < len(view.rows):
        return None
    D = view.values[:, np.unique(twins, return_index=True)[1]] / view.peak
    spread = np.linalg.eigvalsh(D[0] + D[:, :1] - D)
    noise = 1e-10 * spread[-1]
    if abs(D - D.T).max() > noise or spread[0] < -noise:
        return None
    return view.rows[twins].tolist(), int(np.count_nonzero(spread > noise))


def grid_for(dimension: int, field: str) -> tuple[int, int]:
    """The shape r x s with the least r + s whose matrices span that many real dimensions."""
    cells = dimension if field == "real" else math.ceil(dimension / 2)
    r = math.isqrt(cells)
    return r, math.ceil(cells / r)


def from_distances(X: Matrix, twins: list[int], field: str) -> Certificate | None:
    """Factors of size r + s, with each point written as an r x s matrix P.

    For a = (1; P*) and b = (Q; -1), the product a* b is Q - P.
    """
    entries, column_of = Entries(X), {i: j for j, i in enumerate(twins)}

    def gram(s: int, t: int) -> Number:
        first, second = column_of[s], column_of[t]
        return (entries.at(0, first) + entries.at(0, second) - entries.at(s, second)) / 2

    axes = _cholesky_columns(gram, len(X))
    if not axes:
        return None
    r, s = grid_for(len(axes), field)
    axes += [[ZERO] * len(X)] * (2 * r * s - len(axes))
    points = [
        np.array([x + IMAGINARY_UNIT * y for x, y in zip(p, p[r * s :], strict=False)]).reshape(
            r, s
        )
        for p in zip(*axes, strict=True)
    ]
    a = [np.vstack([np.eye(r, dtype=int), P.conj().T]) for P in points]
    b = [np.vstack([points[i], -np.eye(s, dtype=int)]) for i in twins]
    return Certificate.from_factors(exactly(X), a, b)


def generating_lines(view: FloatMatrix) -> tuple[list[int], bool]:
    """The generating rows or columns, whichever are fewer, and whether they are columns."""
    rows, columns = _generating_rows(view), _generating_rows(view.T)
    return (rows, False) if len(rows) <= len(columns) else (columns, True)


def _generating_rows(view: FloatMatrix) -> list[int]:
    """Few rows of the matrix, of which the others are nonnegative combinations.

    At rank 2 these are the two extreme rows. Otherwise they are one row of each direction.
    """
    directions = view.scaled / view.scaled.sum(axis=1, keepdims=True)
    if view.rank == 2:
        along = directions[:, np.ptp(directions, axis=0).argmax()]
        return view.rows[[along.argmin(), along.argmax()]].tolist()
    first = np.unique(directions.round(11), axis=0, return_index=True)[1]
    return view.rows[np.sort(first)].tolist()


def from_rows(X: Matrix, chosen: list[int], transposed: bool) -> Certificate | None:
    """Diagonal factors, from X = W X[chosen] with W >= 0, or the like for the transpose."""
    rows = _numbers(X)
    rows = list(map(list, zip(*rows, strict=True))) if transposed else rows
    basis = [rows[i] for i in chosen]
    W = _combinations(rows, basis) if len(basis) == 2 else _multiples(rows, basis)
    if W is None:
        return None
    A, B = [_diagonal(w) for w in W], [_diagonal(column) for column in zip(*basis, strict=True)]
    return Certificate.from_psd_matrices(exactly(X), *((B, A) if transposed else (A, B)))


def _combinations(rows: Rows, basis: Rows) -> Rows | None:
    pivots = linear.row_reduce(basis)[1]
    if len(pivots) < 2:
        return None
    (p, q), (r, s) = ([row[j] for j in pivots] for row in basis)
    scale = 1 / (p * s - q * r)
    inverse = [[s * scale, -r * scale], [-q * scale, p * scale]]
    return [[dot([row[j] for j in pivots], column) for column in inverse] for row in rows]


def _multiples(rows: Rows, basis: Rows) -> Rows | None:
    def direction(row: list[Number]) -> tuple[Number, tuple[Number, ...]]:
        lead = next(filter(None, row), ZERO)
        return lead, tuple(x / (lead or ONE) for x in row)

    known = {key: (t, lead) for t, (lead, key) in enumerate(map(direction, basis))}
    W = [[ZERO] * len(basis) for _ in rows]
    for w, (lead, key) in zip(W, map(direction, rows), strict=True):
        if lead:
            if key not in known:
                return None
            w[known[key][0]] = lead / known[key][1]
    return W


def _diagonal(entries: Any) -> list[list[Number | int]]:
    return [[x if s == t else 0 for s in range(len(entries))] for t, x in enumerate(entries)]
