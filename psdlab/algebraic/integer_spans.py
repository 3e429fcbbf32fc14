"""The integer vectors in a rational subspace. Matrices here are arrays of Python integers."""

import math
from fractions import Fraction

import numpy as np
import sympy
from flint import fmpq_mat, fmpz_mat, nmod_mat

_PRIME = 2**61 - 1


def rational_entries(exact: sympy.Matrix | None) -> np.ndarray | None:
    """The entries as fractions, or None unless all are rational."""
    if exact is None:
        return None
    rows = exact.tolist()
    if not all(x.is_Rational for row in rows for x in row):
        return None
    return np.array([[Fraction(x.p, x.q) for x in row] for row in rows], object)


def primitive_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rational rows as rows of coprime integers, and the positive fractions that multiply them."""
    primitive, scales = [], []
    for row in rows.tolist():
        denominator = math.lcm(*(x.denominator for x in row))
        integers = [x.numerator * (denominator // x.denominator) for x in row]
        divisor = math.gcd(*integers) or denominator
        primitive.append([x // divisor for x in integers])
        scales.append(Fraction(divisor, denominator))
    return np.array(primitive, object), np.array(scales, object)


def independent_rows(rows: np.ndarray) -> list[int]:
    """The first rows that span all, modulo a large prime and so almost surely over Q."""
    echelon, rank = nmod_mat(rows.T.tolist(), _PRIME).rref()
    pivots, column = [], 0
    for row in range(rank):
        while echelon[row, column] == 0:
            column += 1
        pivots.append(column)
    return pivots


def short_basis(rows: np.ndarray) -> np.ndarray:
    """An LLL-reduced basis of all the integer vectors in the rational span of the rows."""
    basis = fmpz_mat(rows[independent_rows(rows)].tolist())
    # Once its columns generate all of Z^r, no integer vector needs a fractional coefficient.
    generators = basis.transpose().hnf().tolist()[: basis.nrows()]
    saturated, _ = fmpz_mat(generators).transpose().solve(basis).numer_denom()
    return as_array(saturated.lll())


def solve(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, int] | None:
    """Integers x and d > 0 with left x = d right, if that system has exactly one solution."""
    rows = independent_rows(left)
    if len(rows) < left.shape[1]:
        return None
    square = fmpq_mat(left[rows].tolist())
    numerators, denominator = square.solve(fmpq_mat(right[rows].tolist())).numer_denom()
    if fmpz_mat(left.tolist()) * numerators != fmpz_mat(right.tolist()) * denominator:
        return None
    return as_array(numerators), int(denominator)


def as_array(matrix: fmpz_mat) -> np.ndarray:
    entries = np.array([int(x) for x in matrix.entries()], object)
    return entries.reshape(matrix.nrows(), matrix.ncols())
