import json
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.stats import binomtest

import psdlab
from psdlab import Matrix, Notice, matrices
from psdlab.matrices import frequencies
from psdlab.matrices.error_bars import measured_data, stated_tolerance
from psdlab.matrices.exactness import exact_reading
from psdlab.matrices.reading import parse_matrix

BARRED = Matrix([["0.62", "0.38"], ["0.9", "0.1"]], error_bars=[[0.03, 0.03], ["1/50", 0]])


def probabilities(d, states, bases, rng):
    kets = rng.normal(size=(states, d, 2)) @ [1, 1j]
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    unitaries = np.linalg.qr(rng.normal(size=(bases, d, d, 2)) @ [1, 1j]).Q
    return abs(np.einsum("ip,mpo->imo", kets.conj(), unitaries)) ** 2


def simulated(d, states, bases, shots, seed=0):
    rng = np.random.default_rng(seed)
    return rng.multinomial(shots, probabilities(d, states, bases, rng)).reshape(states, -1)


def test_bars_are_exact_and_follow_their_entries():
    bars = sympy.Matrix([[3, 3], [2, 0]]) / 100
    assert BARRED.error_bars.exact == bars
    assert BARRED.T.error_bars.exact == bars.T
    assert (BARRED * 0.1).error_bars.exact == bars / 10
    assert exact_reading(BARRED * 0.5).error_bars.exact == bars / 2
    assert Matrix([[1, 2]], error_bars=0.5).error_bars.values.tolist() == [[0.5, 0.5]]
    assert Matrix([[1, 2]]).error_bars is None
    assert "0.62±0.03" in repr(BARRED)


@pytest.mark.parametrize(("bars", "cause"), [([[1]], "are 1 x 1"), (-1, "negative"), ("x", "bars")])
def test_impossible_bars_are_refused(bars, cause):
    with pytest.raises(ValueError, match=cause):
        Matrix([[1, 2]], error_bars=bars)


@pytest.mark.parametrize("name", ["f.json", "f.npz"])
def test_a_saved_factorization_keeps_the_bars(name, tmp_path):
    f = psdlab.Factorization(BARRED, np.ones((2, 1, 1)), np.ones((2, 1, 1)))
    f.save(tmp_path / name)
    assert psdlab.load(tmp_path / name).X.error_bars.exact == BARRED.error_bars.exact
    assert json.loads(json.dumps(f.to_document()))["version"] == 3


def test_so_many_bars_make_the_tolerance():
    tolerance, notes = stated_tolerance(BARRED, None, 2.5)
    assert tolerance.exact == sympy.Matrix([[75, 75], [50, 0]]) / 1000
    assert notes == ["the tolerance is 2.5 times the table's error bars"]


@pytest.mark.parametrize(
    ("tolerance", "said"), [(None, "not used"), (0, "narrower"), ("0.02", "narrower")]
)
def test_ignoring_the_bars_is_said(tolerance, said):
    with pytest.warns(Notice, match=said) as caught:
        assert stated_tolerance(BARRED, tolerance, None) == (tolerance, [str(caught[0].message)])


@pytest.mark.parametrize("tolerance", [0.03, BARRED.error_bars, [[1, 1], [1, 0]]])
def test_a_tolerance_that_covers_the_bars_needs_no_note(tolerance):
    assert stated_tolerance(BARRED, tolerance, None)[1] == []


@pytest.mark.parametrize(
    ("X", "tolerance", "multiple", "cause"),
    [
        (BARRED, 0.1, 2, "not both"),
        (Matrix([[1]]), None, 2, "states no error bars"),
        *((BARRED, None, bad, "one positive number") for bad in (0, -1, True, "x", [[1]], np.nan)),
    ],
)
def test_an_impossible_number_of_bars_is_refused(X, tolerance, multiple, cause):
    with pytest.raises(ValueError, match=cause):
        stated_tolerance(X, tolerance, multiple)


def test_each_bar_just_covers_its_binomial_interval():
    counts = [[0, 50, 7, 1, 12], [31, 9, 100000, 3, 555]]
    X = frequencies(counts, [[0, 1], [2, 3, 4]], confidence=0.9)
    for (i, j), shots in np.ndenumerate([[50, 50, 20, 20, 20], [40, 40, *[100558] * 3]]):
        assert X.exact[i, j] == Fraction(counts[i][j], int(shots))
        low, high = binomtest(counts[i][j], shots).proportion_ci(1 - 0.1 / 10)
        reach = max(X[i, j] - low, high - X[i, j])
        assert reach <= X.error_bars[i, j] <= 1.01 * reach


def test_the_bars_hold_together_as_often_as_stated():
    rng = np.random.default_rng(0)
    truth = probabilities(3, 3, 2, rng)
    held = 0
    for _ in range(60):
        X = frequencies(rng.multinomial(200, truth).reshape(3, 6), 3, confidence=0.8)
        held += (abs(X.values - truth.reshape(3, 6)) <= X.error_bars.values).all()
    assert held >= 0.8 * 60


def test_a_measurement_that_was_never_run_allows_anything():
    with pytest.warns(Notice, match="no counts, as at row 0, column 2"):
        X = frequencies([[3, 1, 0, 0]], 2)
    assert X.values.tolist() == [[0.75, 0.25, 0.5, 0.5]]
    assert X.error_bars[0, 2] == X.error_bars[0, 3] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0.5, 0.5]], 2), "whole numbers"),
        (([[1, 2, 3]], 2), "do not divide"),
        (([[1, 2, 3]], [[0, 1]]), "column 2 .* 0 times"),
        (([[1, 2, 3]], [[0, 1], [1, 2]]), "column 1 .* 2 times"),
        (([[1, 2]], [[0, 2]]), "no column 2"),
        (([[1, 2]], [0, 1]), "lists of columns"),
        (([[1, 2]], 1), "at least two"),
        (([[1, 2]], 2, 99), "between 0 and 1"),
        (([[10, 20], [500, 900]],), "--outcomes 2"),
        ((np.ma.array([[1, 2]], mask=[[0, 1]]), 2), "runs is unknown"),
    ],
)
def test_impossible_counts_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        frequencies(*arguments)


QUTRIT, TRIPLES = simulated(3, 12, 4, 1000), np.arange(12).reshape(4, 3)
CLICKS = np.random.default_rng(1).poisson(QUTRIT)


@pytest.mark.parametrize(
    ("table", "measurements"),
    [
        (QUTRIT, TRIPLES.tolist()),
        (CLICKS, TRIPLES.tolist()),
        (QUTRIT * np.arange(1, 13)[:, None], TRIPLES.tolist()),
        (QUTRIT[:, TRIPLES.T.ravel()], np.arange(12).reshape(3, 4).T.tolist()),
        (np.hstack([simulated(2, 12, 1, 100), QUTRIT[:, :3]]), [[0, 1], [2, 3, 4]]),
        (QUTRIT[:, ::3], None),
    ],
)
def test_counts_are_told_with_their_measurements(table, measurements):
    found = measured_data(Matrix(table))
    assert (found.kind, found.measurements) == ("counts", measurements)
    with pytest.warns(Notice, match="look like counts"):
        assert stated_tolerance(Matrix(table))[1]
    assert stated_tolerance(Matrix(table), 0) == (0, [])


def test_what_a_view_may_offer():
    assert measured_data(BARRED).multiple == 2
    assert measured_data(frequencies(QUTRIT, 3)).multiple == 1
    assert measured_data(Matrix([["0.443", "0.557"], ["0.069", "0.931"]])).tolerance == 0.001


def test_fractions_are_not_taken_for_rounded_decimals():
    for X in Matrix([["41/10", 1], [2, Fraction(7, 100)]]), parse_matrix("41/10 1\n2 7/100"):
        assert measured_data(X) is None and measured_data(3 * X.T) is None
    for X in Matrix([["4.1", 1], [2, "7/100"]]), parse_matrix("41e-1 1\n2 0.07"):
        for same in X, X.T, X * 1, Matrix.from_document(X.to_document()):
            assert measured_data(same).kind == "decimals"


def test_exact_matrices_do_not_look_measured():
    parabola = matrices.slack_matrix([[t, t * t] for t in (0, 3, 7, 12, 20, 31, 45)])
    for X in matrices.squared_distance(12), matrices.correlation(4), matrices.polygon(7), parabola:
        assert measured_data(Matrix(X.exact)) is None


def test_points_that_are_left_out_are_named():
    with pytest.warns(Notice, match=r"left out point 1 \(1, 1\), point 4 \(0, 0\), counted"):
        X = matrices.slack_matrix([[0, 0], [1, 1], [4, 0], [0, 4], [0, 0]])
    assert X.shape == (3, 3)
    assert X.notes[0].startswith("left out point 1")
    with pytest.warns(Notice, match=r"left out inequality 0 \(5, 1, 0\), counted"):
        matrices.slack_matrix(inequalities=[[5, 1, 0], [0, 1, 0], [0, 0, 1]])
