"""Families, and the errors that name a cause and a value of the parameter."""

import pickle

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import ParametricMatrix
from psdlab.matrices import slack_matrix

t = sympy.Symbol("t")
PENTAGON = [(0, 0), (2, 0), (2, 1), (1, "1 + t"), (0, 1)]


def test_text_and_sympy_give_the_same_family():
    typed = ParametricMatrix([[1, "sqrt(2)*t"], ["1/(1 + t^2)", 0]], over="t, 0, 3/2")
    exact = sympy.Matrix([[1, sympy.sqrt(2) * t], [1 / (1 + t**2), 0]])
    assert typed.exact == ParametricMatrix(exact, over=(t, 0, "3/2")).exact == exact
    assert typed.at("1/2").exact == exact.subs(t, sympy.Rational(1, 2))
    assert np.allclose(typed.floats_at(0.5), np.asarray(typed.at("1/2")))


@pytest.mark.parametrize(
    ("entry", "over", "message"),
    [
        ("s + t", ("t", 0, 1), "'s' is a second parameter"),
        (sympy.Symbol("s") + t, ("t", 0, 1), "'s' is a second parameter"),
        ("1 - t", ("t", 0, 2), r"X\[0, 1\] is negative at t = 2"),
        ("(t - 1/3)^2 - 1/10^40", ("t", 0, 2), r"is negative at t = 3333"),
        ("1/(t - 1)^2", ("t", 0, 2), r"X\[0, 1\] has a pole.* at t = 1$"),
        ("1/(t^2 - 2)^2", ("t", 0, 2), "pole.* at t = about 1.41421356"),
        ("t/t", ("t", 0, 2), "pole.* at t = 0"),
        ("sqrt(t)", ("t", 0, 2), "must be a rational function"),
        ("I*t", ("t", 0, 2), "not real"),
        ("t", ("t", 2, 2), "must start before it ends"),
        ("t", ("t", 0), "one parameter and the two ends"),
        ("t", ("pi", 0, 1), "cannot be the name of a parameter"),
    ],
)
def test_a_bad_family_names_its_cause(entry, over, message):
    with pytest.raises(ValueError, match=message):
        ParametricMatrix([[1, entry]], over=over)


def test_what_needs_one_matrix_says_so():
    X = ParametricMatrix([[1, "t"]], over=("t", 0, 1))
    with pytest.raises(ValueError, match=r"take X\.at"):
        psdlab.factorize(X, 1)
    with pytest.raises(ValueError, match="t = 2 is outside the interval 0 <= t <= 1"):
        X.at(2)


def test_a_family_is_saved_and_loaded_with_its_polytope(tmp_path):
    X = slack_matrix(PENTAGON, over=("t", "1/4", 5))
    X.save(tmp_path / "family.json")
    for copy in (psdlab.load(tmp_path / "family.json"), pickle.loads(pickle.dumps(X))):
        assert (copy.exact, copy.condition) == (X.exact, "1/4 <= t <= 5")
        assert copy.at(2).polytope.vertices.tolist()[3] == [1, 3]


@pytest.mark.parametrize(
    "given",
    [
        {"vertices": PENTAGON},
        {"vertices": [(0, 0, 0), (1, 0, 0), (0, "t", 0), (0, 0, "1/t"), (1, "t", "1/t")]},
        {"inequalities": [(0, 1, 0), (0, 0, 1), (1, -1, 0), ("1 + t", "-t", -1)]},
    ],
)
def test_a_moving_polytope_has_the_slacks_of_the_ordinary_one(given):
    def normalized(X):
        M = np.asarray(X)
        return sorted(np.sort(M / M.max(axis=1, keepdims=True)).round(9).tolist())

    X = slack_matrix(**given, over=("t", "1/4", 5))
    for value in ("1/4", "7/3", "5"):
        fixed = {
            key: [
                [x.replace("t", f"({value})") if isinstance(x, str) else x for x in row]
                for row in rows
            ]
            for key, rows in given.items()
        }
        assert normalized(X.at(value)) == normalized(slack_matrix(**fixed))


@pytest.mark.parametrize(
    ("points", "start", "value"),
    [
        (PENTAGON, "-1/2", "0"),
        (PENTAGON, 0, "0"),
        ([(0, 0), (2, 0), (0, 2), ("t^2/2", "t^2/2")], 1, r"sqrt\(2\)"),
        ([(0, 0), (9, 0), (0, 9), (1, "t^2")], 0, r"2\*sqrt\(2\)"),
    ],
)
def test_faces_that_change_are_refused_with_the_value(points, start, value):
    with pytest.raises(ValueError, match=f"faces of the polytope change at t = {value}:"):
        slack_matrix(points, over=("t", start, 3))
