"""Rational factors for a rational matrix that has room inside the cone.

Write each factor as a row of D coordinates, where D is k(k+1)/2, or k^2 over the complex numbers.
If X = U V' with D columns each, then A = U T and B = V T^-T give X for every invertible T. So if
some T makes all factors positive definite, so does every rational T near it, and no equation is
left to solve. Where X has a rank below D, U and V get further columns, each of which is zero on one
side and free on the other.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.linalg import null_space

from psdlab.algebraic import integer_spans
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.rounding_problem import is_unconstrained
from psdlab.rounding.routes.analytic_centre import LinearFactors, centred
from psdlab.solvers.psd_space import dimension, orthonormal_basis
from psdlab.support.work import MILLISECOND, charge

_MOST_COORDINATES = 36  # The map has the square of this many unknowns.
_MOST_CELLS = 250_000
_MOST_BITS = 400  # of an entry, so that products stay within the range of floats
_MOST_FREE_BITS = 40
_SCALE_STEP, _MOST_SCALES, _SCALES_AT_ONCE = 1.02, 1024, 32
_GAUGE_PRICES = (0.1, 0.5, 2.5)
_MAPS_A_PRICE = 3


def applies(f: Factorization) -> bool:
    """Whether X is rational and may have definite factors, and nothing else is demanded of them."""
    X = np.asarray(f.X)
    is_rank_one = max(max(side) for side in f.ranks) <= 1
    if f.symmetric or is_rank_one or not is_unconstrained(f) or f.X.missing is not None:
        return False
    if X.size > _MOST_CELLS or dimension(f.k, f.field == "complex") > _MOST_COORDINATES:
        return False
    # A zero entry needs a singular factor, unless its whole row or column is zero.
    if not X.any() or not X[np.ix_(X.any(axis=1), X.any(axis=0))].all():
        return False
    return f.X.exact is not None and all(x.is_Rational for x in f.X.exact.values())


def rational_certificate(f: Factorization) -> Certificate | None:
    """A certificate near a fit to which this `applies`, not yet checked, or None without room."""
    charge(MILLISECOND * (20 + f.X.shape[0] * f.X.shape[1] / 100))
    entries = integer_spans.rational_entries(f.X.exact)
    assert entries is not None
    used = np.asarray(entries.any(axis=1)), np.asarray(entries.any(axis=0))
    entries, fits = entries[np.ix_(*used)], [f.A[used[0]], f.B[used[1]]]
    basis = orthonormal_basis(f.k, f.field == "complex")
    A, B = (np.einsum("iuv,cvu->ic", side, basis).real for side in fits)
    # The inverse of T has far more digits than T, so it goes to the side with fewer factors.
    try:
        if len(A) >= len(B):
            sides = _rational_factors(entries, A, B, basis)
        else:
            sides = _rational_factors(entries.T, B, A, basis)[::-1]
    except np.linalg.LinAlgError:  # The fit leaves a direction unused, or is far from X.
        return None
    return _written(f, sides, used, basis) if sides else None


def _rational_factors(
    X: np.ndarray, A: np.ndarray, B: np.ndarray, basis: np.ndarray
) -> list[np.ndarray]:
    """For both sides, the entries of each factor on and above its diagonal; or an empty list."""
    integers, row_scales = integer_spans.primitive_rows(X)
    transposed, column_scales = integer_spans.primitive_rows(integers.T)
    if transposed.max().bit_length() > _MOST_BITS:
        return []
    U = integer_spans.short_basis(transposed).T
    solution = integer_spans.solve(U, transposed.T)
    if solution is None or U.shape[1] > len(basis):
        return []
    V = solution[0].T  # They are integers, since U is a basis of all integer vectors in its span.
    A, B = A / row_scales.astype(float)[:, None], B / column_scales.astype(float)[:, None]
    centre = centred(_start(U.astype(float), V.astype(float), A, B, basis))
    if centre is None:
        return []
    U, row_unit = _with_free_columns(U, centre, 0)
    V, column_unit = _with_free_columns(V, centre, 1)
    rounded = centre.with_points(U.astype(float), V.astype(float))
    metrics = map(rounded.rounding_metric, _GAUGE_PRICES)
    maps = [T for metric in metrics for T in _integer_maps(rounded, metric)]
    candidates = [_factors_of(U, V, T, basis) for T in maps]
    if not candidates:
        return []
    exact_A, exact_B, denominator = min(candidates, key=lambda c: _digits(c[0]) + _digits(c[1]))
    return [
        exact_A * (row_scales / row_unit)[:, None],
        exact_B * (column_scales / (column_unit * denominator))[:, None],
    ]


def _start(
    U: np.ndarray, V: np.ndarray, A: np.ndarray, B: np.ndarray, basis: np.ndarray
) -> LinearFactors:
    """The map, and the free columns, that come nearest to the fit."""
    rank = U.shape[1]
    row_sizes, column_sizes = (np.linalg.norm(side, axis=1, keepdims=True) for side in (A, B))
    A, B, U, V = A / row_sizes, B / column_sizes, U / row_sizes, V / column_sizes
    P, Q = np.linalg.lstsq(U, A)[0], np.linalg.lstsq(V, B)[0]
    T = np.vstack([P, null_space(Q).T * np.linalg.norm(P) / np.sqrt(rank)])
    Y, Z = (A @ np.linalg.inv(T))[:, rank:], (B @ T.T)[:, rank:]
    # Y Z' = 0, so each further direction is used by one side at most.
    usage = Y.T @ Y / np.square(U).sum() - Z.T @ Z / np.square(V).sum()
    amounts, directions = np.linalg.eigh(usage)
    T[rank:] = directions.T @ T[rank:]
    is_for_rows = amounts > -1e-12
    points = (
        np.hstack([U, Y @ directions * is_for_rows]) * row_sizes,
        np.hstack([V, Z @ directions * ~is_for_rows]) * column_sizes,
    )
    free = rank + np.flatnonzero(is_for_rows), rank + np.flatnonzero(~is_for_rows)
    return LinearFactors(basis, points, T, free)


def _with_free_columns(
    exact: np.ndarray, centre: LinearFactors, side: int
) -> tuple[np.ndarray, int]:
    """A multiple of U or V, with its free columns rounded to integers, and which multiple."""
    further, room = centre.points[side][:, exact.shape[1] :], centre.room(side)
    for unit in (2**bits for bits in range(_MOST_FREE_BITS)):
        rounded = [[round(x) for x in row] for row in (further * unit).tolist()]
        integers = np.hstack([exact * unit, np.array(rounded, object)])
        points = list(centre.points)
        points[side] = integers.astype(float)
        if centre.with_points(*points).room(side) > room / 2:
            break
    return integers, unit


def _integer_maps(centre: LinearFactors, metric: np.ndarray) -> Iterator[np.ndarray]:
    """The first few integer matrices near growing multiples of T that keep all factors definite.

    They give the factors' entries, not orthonormal coordinates. Nearness is measured by the
    metric, and the nearest is approximated by Babai's method.
    """
    lengths = _lengths(centre.basis)
    target, D = centre.T / lengths, len(lengths)
    # A change dT of the integer map is the relative change E = T^-1 dT diag(lengths).
    to_relative = np.kron(np.linalg.inv(centre.T), np.diag(lengths))
    R = np.linalg.qr(np.linalg.cholesky(metric).T @ to_relative)[1]
    smallest, found = np.exp(-np.linalg.slogdet(target)[1] / D), 0
    for first in range(0, _MOST_SCALES, _SCALES_AT_ONCE):
        charge(MILLISECOND * (2 + sum(map(np.size, centre.points)) / 1000))
        scales = smallest * _SCALE_STEP ** np.arange(first, first + _SCALES_AT_ONCE)
        left = np.outer(scales, R @ target.ravel())
        maps = np.zeros_like(left)
        for c in reversed(range(D * D)):
            maps[:, c] = np.rint(left[:, c] / R[c, c])
            left -= np.outer(maps[:, c], R[:, c])
        for T in maps.reshape(-1, D, D):
            if centre.is_definite_at(T * lengths):
                yield np.array([[int(x) for x in row] for row in T], object)
                found += 1
            if found == _MAPS_A_PRICE:
                return


def _lengths(basis: np.ndarray) -> np.ndarray:
    """A coordinate over the entry that it stands for: 1 on the diagonal, and else sqrt(2)."""
    return np.sqrt(np.count_nonzero(basis, axis=(1, 2)))


def _factors_of(
    U: np.ndarray, V: np.ndarray, T: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The entries of the A_i, those of the B_j times their common denominator, and that."""
    solution = integer_spans.solve(T, V.T)
    assert solution is not None
    numerators, denominator = solution
    # An entry off the diagonal counts twice in the trace.
    doubled = numerators.T * (2 // np.count_nonzero(basis, axis=(1, 2))).astype(object)
    return U @ T, doubled, 2 * denominator


def _digits(integers: np.ndarray) -> int:
    return sum(len(str(x)) for x in integer_spans.primitive_rows(integers)[0].flat)


def _written(
    f: Factorization, sides: list[np.ndarray], used: tuple[np.ndarray, ...], basis: np.ndarray
) -> Certificate:
    """Each factor as coprime integers and a scale. The commonest long denominator gets a name."""
    tables, scales = [], []
    for side, is_used in zip(sides, used, strict=True):
        everything = np.zeros((len(is_used), len(basis)), object)
        everything[is_used] = side
        integers, side_scales = integer_spans.primitive_rows(everything)
        tables.append([_table(entries, basis) for entries in integers])
        scales.append(side_scales.tolist())
    common = Counter(x.denominator for side in scales for x in side if x.denominator > 1)
    unit = Fraction(1, common.most_common(1)[0][0] if common else 1)

    def text(scale: Fraction) -> str:
        multiple = "d" if scale == unit else f"d*{scale / unit}"
        return min(str(scale), multiple, key=len)

    texts = [list(map(text, side)) for side in scales]
    is_named = any("d" in x for side in texts for x in side)
    definitions = {"d": str(unit)} if is_named else {}
    return Certificate.from_psd_matrices(
        f.X, *tables, field=f.field, scales=texts, definitions=definitions
    )


def _table(entries: np.ndarray, basis: np.ndarray) -> list[list[str]]:
    real, imaginary = (
        np.tensordot(entries, np.sign(part).astype(int).astype(object), 1)
        for part in (basis.real, basis.imag)
    )
    return [list(map(_complex_text, *rows)) for rows in zip(real, imaginary, strict=True)]


def _complex_text(real: int, imaginary: int) -> str:
    return f"{real}{imaginary:+}*I" if imaginary else str(real)
