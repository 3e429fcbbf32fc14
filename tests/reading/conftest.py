import warnings

import pytest
import sympy

from psdlab.support.notices import Notice


@pytest.fixture(autouse=True)
def quiet_notices():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        yield


@pytest.fixture
def assert_entries():
    """Check a Matrix's exact entries against rows of SymPy numbers, to 50 digits."""

    def check(matrix, rows):
        expected = sympy.Matrix(rows)
        assert matrix.shape == expected.shape
        for entry, wanted in zip(matrix.exact, expected, strict=True):
            assert not entry.has(sympy.Float)
            assert abs(entry.evalf(60) - wanted.evalf(60)) <= 1e-50 * abs(wanted.evalf())

    return check
