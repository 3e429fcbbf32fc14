"""Tolerances of any size, from far below the floats to beyond the entries."""

from fractions import Fraction

import numpy as np
import pytest

import psdlab

FUNCTIONS = [psdlab.psd_rank, psdlab.sqrt_rank, psdlab.cpsd_rank]


def assert_near(answer, X, tolerance):
    assert psdlab.verify(answer).ok
    if answer.certificate is not None:
        assert max(abs(answer.certificate.matrix - answer.matrix)) <= Fraction(tolerance)
    assert (answer.upper == 0) == (np.max(X) <= Fraction(tolerance))


def test_a_fit_with_a_singular_factor_raises_nothing():
    X = [[7, 0, 0], [318, 20, 44], [58, 1, 7], [7, 3, 0]]
    answer = psdlab.psd_rank(X, field="complex", tolerance=3, effort=0.05)
    assert answer.upper <= 2
    assert_near(answer, X, 3)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_rank_is_0_where_the_zero_matrix_is_near(function):
    answer = function([[1]], tolerance=1)
    assert (answer.lower, answer.upper) == (0, 0)
    assert function([[1]], tolerance="999/1000").lower == 1


def test_a_tolerance_below_the_floats_is_kept():
    answer = psdlab.psd_rank([[1, 0], [0, "1e-340"]], tolerance="1e-330", effort=0.02)
    assert answer.tolerance is not None
    assert answer.lower == 1


@pytest.mark.parametrize("seed", range(18))
def test_small_matrices_get_proved_bounds_that_a_wider_tolerance_does_not_contradict(seed):
    rng = np.random.default_rng(seed)
    function, field = FUNCTIONS[seed % 3], ["real", "complex"][seed % 2]
    shape = rng.integers(1, 5, 2)
    X = rng.integers(0, 10, shape) * 10 ** rng.integers(0, 3, shape) * (rng.random(shape) < 0.7)
    if function is psdlab.cpsd_rank:
        X = X @ X.T
    narrow, wide = sorted(rng.choice(["1e-330", "1e-9", "1/2", "3", "40", "900"], 2), key=Fraction)
    answers = [function(X, field, tolerance=bar, effort=0.005) for bar in (narrow, wide)]
    for answer, tolerance in zip(answers, (narrow, wide), strict=True):
        assert_near(answer, X, tolerance)
    assert answers[0].upper is None or answers[1].lower <= answers[0].upper
