from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy
from sympy import Rational, cos, pi, sqrt

from psdlab.matrices import Matrix, polygon
from psdlab.matrices.exactness import exact_reading, is_printed_float
from psdlab.support.notices import Notice

pytestmark = pytest.mark.filterwarnings("ignore::psdlab.support.notices.Notice")
PHI = (1 + sqrt(5)) / 2


def assert_equal(matrix, expected):
    for entry, wanted in zip(matrix.exact, sympy.Matrix(expected), strict=True):
        assert abs(entry.evalf(60) - wanted.evalf(60)) <= 1e-50 * abs(wanted.evalf())


def computed_slacks(n):
    """The regular n-gon's slack matrix as a program computes it, noise included."""
    angles = 2 * np.pi * np.arange(n) / n
    normals = np.column_stack([np.cos(angles - np.pi / n), np.sin(angles - np.pi / n)])
    return np.cos(np.pi / n) - normals @ np.array([np.cos(angles), np.sin(angles)])


def test_floats_are_read_and_the_notes_say_how():
    X = exact_reading([[0.1, 1.618033988749895], [-1e-17, 1 / 3]])
    assert_equal(X, [[Rational(1, 10), PHI], [0, Rational(1, 3)]])
    assert "0.1 as 1/10" in X.notes[-1] and "1.618033988749895 as" in X.notes[-1]
    assert not X.rounded


def test_an_exact_matrix_is_returned_as_it_is():
    X = polygon(7)
    assert exact_reading(X) is X


@pytest.mark.parametrize("n", range(3, 17))
def test_a_computed_polygon_is_read(n):
    row = [cos(pi / n) - cos((2 * j + 1) * pi / n) for j in range(n)]
    row[0] = row[-1] = 0
    expected = [[row[(j - i) % n] for j in range(n)] for i in range(n)]
    assert_equal(exact_reading(computed_slacks(n)), expected)


@pytest.mark.parametrize("n", [5, 7, 8])
@pytest.mark.parametrize("exponent", [-12, 0, 12, 15])
def test_a_noisy_scaled_polygon_is_read(n, exponent):
    values = np.asarray(polygon(n)) * 10.0**exponent
    values += np.random.default_rng(n).integers(-3, 4, values.shape) * np.spacing(values.max())
    assert_equal(exact_reading(values), polygon(n).exact * Rational(10) ** exponent)


def test_positive_noise_becomes_zero_with_a_notice():
    with pytest.warns(Notice, match="rounding noise"):
        assert_equal(exact_reading([[1.0, 6.123233995736766e-17], [1.0, 1.0]]), [[1, 0], [1, 1]])


@pytest.mark.parametrize("exponent", [9, 13, 15, 20, 40])
def test_a_small_entry_that_is_real_stays(exponent):
    X = exact_reading([[1.0, float(f"1e-{exponent}")], [1.0, 1.0]])
    assert X.exact[0, 1] == Rational(1, 10**exponent)


def test_a_small_row_is_never_dropped():
    assert exact_reading(np.diag([1, 1e-17])).exact[1, 1] == Rational(1, 10**17)
    with pytest.raises(ValueError, match="row 1, column 1"):
        exact_reading(np.diag([1, np.pi * 1e-20]))


@pytest.mark.parametrize("seed", range(5))
def test_one_random_entry_is_refused_with_advice(seed):
    values = np.asarray(polygon(5))
    values[1, 3] = np.random.default_rng(seed).random()
    with pytest.raises(ValueError, match=r"row 1, column 3.*exact entries.*--exact"):
        exact_reading(values)


def test_only_the_decimals_of_a_rounded_matrix_are_read_again():
    long = "1.00000000000000000000001"
    rows = [["1.618033988749895", "sqrt(2)", "1/7919"], [long, "0.123456789012", "2.2e-16"]]
    X = exact_reading(Matrix([*rows, [1, 1, 1]], rounded=True))
    second = [1 + Rational(1, 10**23), Rational(123456789012, 10**12), 0]
    assert_equal(X, [[PHI, sqrt(2), Rational(1, 7919)], second, [1, 1, 1]])


def test_floats_among_exact_entries_are_read():
    assert_equal(exact_reading([[Fraction(1, 7), 2 / 3]]), [[Rational(1, 7), Rational(2, 3)]])


def test_sparse_floats_are_read_unless_too_many():
    assert_equal(exact_reading(scipy.sparse.eye_array(2) / 3), sympy.eye(2) / 3)
    with pytest.raises(ValueError, match="limited to"):
        exact_reading(scipy.sparse.eye_array(10**5))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.61803398874989", True),
        ("1.000000000000000056e-01", True),
        ("1.000000000000000000e+00", False),
        ("1.618", False),
        ("1.6180339887498948482", False),
    ],
)
def test_printed_floats_are_told_from_exact_decimals(text, expected):
    assert is_printed_float(Decimal(text)) is expected


def test_short_decimals_are_found_under_rounding_errors():
    places = np.array([0.13, 0.41, 1.37, 2.79, 31.07])
    X = exact_reading(np.subtract.outer(places, places) ** 2)
    assert X.exact[0, 3] == Rational(70756, 10**4) and X.exact.rank() == 3
