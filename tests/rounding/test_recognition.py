import mpmath
import numpy as np
import pytest
import sympy

import psdlab
from psdlab import algebraic, rounding
from psdlab.algebraic import number
from psdlab.rounding.recognition.fields import Field
from psdlab.support.resources import shipped


@pytest.mark.parametrize(
    ("text", "degree"),
    [
        ("123456789/987654321", 1),
        ("sqrt(1+sqrt(2))", 4),
        ("sqrt(2)+sqrt(3)", 4),
        ("1/3 + sqrt(5+sqrt(3+sqrt(2)))", 8),
    ],
)
def test_towers_of_quadratics_come_back_in_square_roots(text, degree):
    x, field = number(text), Field(height=24)
    (found,) = field.recognize([x.ball], most=16)
    assert found == x
    assert (field.degree, field.in_radicals) == (degree, True)
    assert not found.to_sympy().has(sympy.CRootOf)


def test_numbers_share_one_generator():
    theta, field = number("root(x^3-x-1, 0)"), Field(height=24)
    numbers = [theta, 1 / theta, (theta**2 - 5) / 7]
    assert field.recognize([x.ball for x in numbers], most=8) == numbers
    assert (field.degree, field.in_radicals) == (3, False)


def test_only_the_relative_degree_is_sought():
    x, field = number("1 + sqrt(3 + cos(pi/11))"), Field(height=24)
    assert field.include(number("cos(2*pi/11)"), most=8)
    assert field.recognize([x.ball], most=10) == [x]
    assert field.in_radicals


def test_a_degree_past_the_limit_gives_nothing():
    assert Field(height=24).recognize([number("root(x^7-x-1, 0)").ball], most=6) is None


def test_recognize_a_number_in_each_of_its_forms():
    x = sympy.sqrt(1 + sympy.sqrt(2))
    with mpmath.workdps(50):
        fine = mpmath.sqrt(1 + mpmath.sqrt(2))
    for digits in (sympy.N(x, 40), str(sympy.N(x, 40)), fine):
        assert rounding.recognize(digits) == x
    assert rounding.recognize(0.1) == sympy.Rational(1, 10)


@pytest.mark.parametrize("x", [np.pi, sympy.N(sympy.E, 80)])
def test_a_transcendental_number_is_refused(x):
    with pytest.raises(rounding.CertificationError, match="more digits"):
        rounding.recognize(x)


def test_recognize_keeps_the_very_roots(proves):
    # The paper chose fractions for all the freedom of its factors, so no pin need move them.
    f = psdlab.load(shipped("certificates") / "pentagon.json").to_factorization()
    certificate = rounding.recognize(f, time_limit=300)
    proves(certificate, f)
    for exact, root in zip(certificate.a + certificate.b, f.a + f.b, strict=True):
        assert np.allclose([algebraic.to_float(x) for x in exact], root.ravel(), atol=1e-9)
