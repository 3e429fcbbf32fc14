import math

import numpy as np
import pytest
from sympy import Integer, Rational, cos, pi, sqrt

from psdlab.algebraic.recognize import closed_forms_near, read_float

PHI = (1 + sqrt(5)) / 2
FORMS = [
    Rational(1, 10),
    Rational(1, 3),
    Rational(-22, 7),
    Rational(123, 457),
    PHI,
    -sqrt(2),
    sqrt(Rational(2, 3)),
    sqrt(1 + sqrt(2)),
    2 ** Rational(1, 4),
    sqrt(2) + sqrt(3),
    100 + 7 * sqrt(2),
    (3 + sqrt(13)) / 2,
    2 * cos(pi / 7),
    cos(pi / 9) - cos(4 * pi / 9),
]


def same(first, second):
    return first is not None and abs((first - second).evalf(60)) <= 1e-50 * abs(second.evalf())


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("ulps", [0, -3, 4])
def test_a_simple_number_is_read_through_rounding_noise(form, ulps):
    x = float(form)
    assert same(read_float(x + ulps * math.ulp(x)), form)


@pytest.mark.parametrize("form", [Rational(1, 3), Integer(7), PHI, 2 * cos(pi / 7)], ids=str)
@pytest.mark.parametrize("exponent", [-300, -12, 12, 300])
def test_a_power_of_ten_does_not_hide_a_number(form, exponent):
    scale = 10.0**exponent
    assert same(read_float(float(form) * scale, scale), form * Integer(10) ** exponent)


def test_a_number_printed_to_fifteen_digits_is_read():
    assert same(read_float(1.61803398874989), PHI)


def test_the_scale_sets_the_noise_that_is_allowed():
    x = (1000 + 1 / 3) - 1000
    assert read_float(x) is None
    assert read_float(x, scale=1000) == Rational(1, 3)


@pytest.mark.parametrize("x", [0.0, -0.0, -1e-17, 1e-17, 2.0**-52, math.cos(math.pi / 2) ** 2])
def test_noise_around_zero_is_zero(x):
    assert read_float(x) == 0


@pytest.mark.parametrize("exponent", [9, 12, 15, 20, 200])
def test_a_small_number_that_is_real_stays(exponent):
    assert read_float(float(f"1e-{exponent}")) == Rational(1, 10**exponent)


@pytest.mark.parametrize(
    "x", [math.pi, math.e, math.log(2), 1 + 1e-13, 1.61803398875, 2.0**-46, math.inf, math.nan]
)
def test_a_loose_match_is_no_match(x):
    assert read_float(x) is None


def test_random_floats_are_not_read():
    rng = np.random.default_rng(0)
    numbers = [*rng.random(250), *10 ** rng.uniform(-12, 12, 50)]
    assert [x for x in numbers if read_float(x, scale=x) is not None] == []


@pytest.mark.parametrize("form", FORMS[:3] + FORMS[4:9], ids=str)
def test_a_closed_form_is_offered_for_its_own_value(form):
    assert same(closed_forms_near(float(form) + 1e-11, 1e-9, 4)[0], form)
    assert any(same(near, form) for near in closed_forms_near(float(form), 0.1, 4))


def test_offers_are_near_distinct_and_simplest_first():
    assert closed_forms_near(0.51, 0.05, 3)[0] == Rational(1, 2)
    assert closed_forms_near(-0.003, 0.05, 3)[0] == 0
    for x in np.random.default_rng(1).normal(size=20):
        values = [float(form) for form in closed_forms_near(x, 0.1, 5)]
        assert 1 <= len(set(values)) == len(values) <= 5
        assert all(abs(value - x) <= 0.1 for value in values)


def test_nothing_is_offered_where_nothing_simple_is_near():
    assert closed_forms_near(math.pi, 1e-12) == []
    assert closed_forms_near(math.nan, 1.0) == []
