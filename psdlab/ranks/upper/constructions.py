"""Factorizations that need no search. Floats choose them, and exact arithmetic builds them."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from psdlab.algebraic import Number, dot
from psdlab.algebraic.degrees import joint_degree
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT, ONE, ZERO
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.support.work import MILLISECOND, record

Rows = list[list[Number]]

# Of the field of a square root's entries. Beyond these, exact elimination takes very long.
_MOST_ROOT_DEGREE, _MOST_CHOLESKY_DEGREE = 512, 64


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


def from_signs(
    X: Matrix, signs: np.ndarray, most_degree: int = _MOST_ROOT_DEGREE
) -> Certificate | None:
    """Factors of rank one, from a rank factorization of the square root with these signs.

    The radicals often come from the scales of the rows and columns alone. Then those scales
    become the weights of the factors, and all other numbers stay in a small field.
    """
    rows = _numbers(X)
    choices = [([ONE] * len(rows), [ONE] * len(rows[0])), _line_scales(rows)]
    roots = [_scaled_root(rows, *scales, signs) for scales in choices]
    degrees = [joint_degree(x for row in root for x in row) for root in roots]
    best = degrees.index(min(degrees))
    if degrees[best] > most_degree:
        return None
    root = roots[best]
    reduced, pivots = linear.row_reduce(root)
    record(signs.size * len(pivots) * degrees[best] * MILLISECOND / 200)
    a = [[row[j] for j in pivots] for row in root]
    b = list(zip(*reduced[: len(pivots)], strict=True))
    weights = [[None if x == 1 else [x] for x in side] for side in choices[best]]
    return Certificate.from_factors(exactly(X), a, b, rank_one=True, weights=weights)


def _line_scales(rows: Rows) -> tuple[list[Number], list[Number]]:
    """Positive r and c such that X_ij = r_i c_j on a spanning forest of the nonzero entries."""
    r: dict[int, Number] = {}
    c: dict[int, Number] = {}
    for first in range(len(rows)):
        queue = [] if first in r else [first]
        r.setdefault(first, ONE)
        for i in queue:
            for j in (j for j, x in enumerate(rows[i]) if j not in c and x):
                c[j] = rows[i][j] / r[i]
                reached = [h for h, row in enumerate(rows) if h not in r and row[j]]
                r |= {h: rows[h][j] / c[j] for h in reached}
                queue += reached
    return [r[i] for i in range(len(rows))], [c.get(j, ONE) for j in range(len(rows[0]))]


def _scaled_root(rows: Rows, r: list[Number], c: list[Number], signs: np.ndarray) -> Rows:
    return [
        [(x / r[i] / c[j]).sqrt() * int(signs[i, j]) for j, x in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def from_cholesky(X: Matrix) -> Certificate | None:
    """Symmetric factors of rank one, if the positive square root is a Gram matrix."""
    root = [[x.sqrt() for x in row] for row in _numbers(X)]
    if joint_degree(x for row in root for x in row) > _MOST_CHOLESKY_DEGREE:
        return None
    columns = _cholesky_columns(lambda i, j: root[i][j], len(X))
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
