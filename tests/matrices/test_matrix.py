import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy

from psdlab import Notice
from psdlab.matrices import Matrix, as_matrix, cube, polygon


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        sympy.Matrix,
        sympy.ImmutableMatrix,
        scipy.sparse.coo_matrix,
        np.asfortranarray,
    ],
)
def test_every_form_of_an_integer_matrix_is_exact(form):
    X = as_matrix(form([[0, 1, 2], [3, 4, 5]]))
    assert X.exact == sympy.Matrix([[0, 1, 2], [3, 4, 5]])
    assert np.array_equal(np.asarray(X), [[0, 1, 2], [3, 4, 5]])


def test_text_fractions_and_large_integers_stay_exact():
    X = Matrix([["1+sqrt(2)", Fraction(1, 3)], ["0.1", 10**30 + 1]])
    assert X.exact.tolist() == [
        [1 + sympy.sqrt(2), sympy.Rational(1, 3)],
        [sympy.Rational(1, 10), 10**30 + 1],
    ]


def test_floats_are_not_called_exact():
    assert Matrix([[0.1, 1]]).exact is None
    assert Matrix([[0.1, "1/3"]]).rounded


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([[1, 2], [3, -4]], "row 1, column 1.*negative"),
        ([[1, "1-sqrt(2)"]], "row 0, column 1.*negative"),
        ([[1, Fraction(-1, 10**400)]], "row 0, column 1.*negative"),
        ([[1, -1e-9]], "row 0, column 1.*negative"),
        (scipy.sparse.csr_array([[0, 0], [0, -1.0]]), "row 1, column 1.*negative"),
        ([[1.0], [np.nan]], "row 1, column 0.*NaN"),
        ([[np.inf]], "row 0, column 0.*infinite"),
        ([[1, 2j]], "row 0, column 1.*complex"),
        (np.array([[1, 2j]]), "row 0, column 1.*complex"),
        ([[1, None]], "row 0, column 1.*not a number"),
        ([[1, sympy.Symbol("t")]], "row 0, column 1"),
        ([[1, "__import__('os')"]], "row 0, column 1"),
        ([[1, 2], [3]], "ragged: row 1"),
        ([], "empty"),
        ([[]], "empty"),
        ([1, 2], "list of rows"),
        (np.ones((2, 2, 2)), "2 dimensions"),
        ("mine.csv", "read_matrix"),
    ],
)
def test_bad_input_is_refused_with_its_position(data, cause):
    with pytest.raises(ValueError, match=cause):
        as_matrix(data)


def test_negative_noise_becomes_zero_with_a_notice_and_a_small_entry_stays():
    data = np.array([[1, -1e-17], [1e-30, 1]])
    with pytest.warns(Notice, match="rounding noise"):
        X = Matrix(data)
    assert np.array_equal(X, [[1, 0], [1e-30, 1]])
    assert data[0, 1] == -1e-17


def test_scaling_and_transposing_keep_exact_entries():
    X = polygon(5)
    assert (2 * X).exact == 2 * X.exact
    assert X.T.exact == X.exact.T
    assert np.array_equal(X * 1e-12, np.asarray(X) * 1e-12)


@pytest.mark.parametrize(
    "make",
    [
        lambda: polygon(7),
        lambda: cube(2),
        lambda: Matrix([[0.1, 2 / 3]], notes=["mine"]),
        lambda: Matrix([[0.1, "1/3"]]),
        lambda: Matrix(scipy.sparse.eye_array(3)),
        lambda: Matrix(scipy.sparse.csr_array((2, 3))),
        lambda: Matrix(scipy.sparse.eye_array(3, dtype=int)),
    ],
)
def test_a_matrix_survives_saving(make):
    X = make()
    again = Matrix.from_document(json.loads(json.dumps(X.to_document())))
    assert again.to_document() == X.to_document()
    assert (again.exact, again.rounded, type(again.values)) == (X.exact, X.rounded, type(X.values))
    assert np.array_equal(again, X)


def test_displays_are_short_and_keep_names_as_text():
    X = Matrix(scipy.sparse.eye_array(20_000), name="<script>", notes=["<b>"])
    assert len(repr(X).splitlines()) < 20
    assert "<script>" not in X._repr_html_()
    assert "<b>" not in X._repr_html_()
    assert r"\sqrt{2}" in polygon(8)._repr_html_()


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"rows": [[1, 1], [1, 1]], "sparse": [[0], [0], [1]]}, "both"),
        ({"sparse": [[0] * 4, [0] * 4, [2**62] * 4]}, "twice"),
        ({"sparse": [[0.5], [0], [1]]}, "whole numbers"),
        ({"sparse": [[2], [0], [1]]}, "sparse matrix must"),
        ({"rows": [[1, 1]]}, "stated"),
    ],
)
def test_a_saved_matrix_that_could_be_read_in_two_ways_is_refused(document, cause):
    with pytest.raises(ValueError, match=cause):
        Matrix.from_document({"shape": [2, 2], **document})
