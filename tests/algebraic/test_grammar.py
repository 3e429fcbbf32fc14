import random
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import CRootOf, I, Rational, cos, pi, sin, sqrt
from sympy.abc import x

from psdlab.algebraic import number, parse, to_exact, to_float, to_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-1/2", Rational(-1, 2)),
        ("0.1", Rational(1, 10)),
        (" −2.5E-3 ", Rational(-1, 400)),
        (".5 + 5.", Rational(11, 2)),
        ("-2^2", -4),
        ("2**-1", Rational(1, 2)),
        ("2^3^2", 512),
        ("1/2/2 - 1 - 1", Rational(-7, 4)),
        ("phi", (1 + sqrt(5)) / 2),
        ("sqrt(1+sqrt(2))", sqrt(1 + sqrt(2))),
        ("2^(3/4)", 2 ** Rational(3, 4)),
        ("sqrt(-4) + 1", 1 + 2 * I),
        ("cos(2*pi/7)", cos(2 * pi / 7)),
        ("sin(pi/500)", sin(pi / 500)),
        ("root(x^3 - x - 1, 0)", CRootOf(x**3 - x - 1, 0)),
        ("root((x^2 - 2)*(x - 1)^2, 2)", 1),
        ("root(x^2/2 - 1, 0)", -sqrt(2)),
    ],
)
def test_parse(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the text ends"),
        ("1 +", "the text ends"),
        ("2 3", "position 2"),
        ("sqrt(2", r"expected '\)'"),
        ("sqrt 2", r"expected '\('"),
        ("1; 2", "position 1"),
        ("٣", "position 0"),
        ("exp(1)", "not one of the functions"),
        ("__import__('os')", "position 0"),
        ("phi.real", "position 3"),
        ("y", "not defined"),
        ("x", "not defined"),
        ("nan", "not defined"),
        ("pi", "not algebraic"),
        ("cos(1)", "rational multiple of pi"),
        ("cos(pi^2)", "rational multiple of pi"),
        ("cos(1/pi)", "rational multiple of pi"),
        ("2^sqrt(2)", "exponent must be a rational"),
        ("2^(1/0)", "division by zero"),
        ("cos(pi/0)", "division by zero"),
        ("0^-1", "division by zero"),
        ("1/sin(pi)", "division by zero"),
        ("1/(cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2)", "division by zero"),
        ("0/(sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2))", "division by zero"),
        ("(-8)^(1/3)", "negative"),
        ("sqrt(I)", "not real"),
        ("root(x^2 + 1, 0)", "0 real roots"),
        ("root(x^3 - 2, 1)", "1 real roots"),
        ("root(0, 0)", "polynomial in x"),
        ("root(x - sqrt(2), 0)", "rational coefficients"),
        ("root(x^2 - 2, -1)", "index"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


PAST_THE_LIMITS = {
    "tower": "9^9^9^9",
    "brackets": "(" * 10_000 + "1" + ")" * 10_000,
    "signs": "-" * 10_000 + "1",
    "powers": "2^" * 10_000 + "2",
    "exponent": "1e999999999",
    "long exponent": "1e" + "9" * 5000,
    "power of a power": "(9^9999)^9999",
    "digits": "1" * 3_000_000,
    "operators": "1" + "+1" * 500_000,
    "radical": "2^(1/1000)",
    "polynomial": "root(x^9999 - 2, 0)",
    "polynomial power": "root((x^100 + 1)^100, 0)",
    "clustered roots": "root(x^128 - 2*(10^1000*x - 1)^2, 1)",
    "cosine": "cos(pi/10^9999)",
    "angle": "cos(pi*((9^9999)^99)^99)",
    "field": "+".join(f"sqrt({p})" for p in sympy.primerange(120)),
    "expansion": "(" + "+".join(f"sqrt({p})" for p in sympy.primerange(70)) + ")^10000",
    "long terms": "+".join(f"(9^9999+{n})^100" for n in range(3000)),
}


@pytest.mark.parametrize("case", PAST_THE_LIMITS)
def test_input_past_a_limit_is_refused_for_its_size(case):
    with pytest.raises(ValueError, match="limit") as refusal:
        parse(PAST_THE_LIMITS[case])
    assert "time" not in str(refusal.value)
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize("case", ["tower", "brackets", "operators", "digits"])
def test_refusal_builds_nothing_large(case):
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit"):
        parse(PAST_THE_LIMITS[case])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_integers_longer_than_python_prints():
    value = Rational(10**5000 + 1, 3)
    assert parse(to_text(value)) == value


@pytest.mark.parametrize(
    "value",
    [
        sympy.GoldenRatio**-2,
        sympy.tan(pi / 7),
        sympy.exp(2 * pi * I / 7),
        CRootOf(x**5 - 4 * x + 2, 1) ** 3 - 2,
        -1 / (3 * sqrt(1 + sqrt(2)) * (1 + sqrt(3)) ** 2),
        sympy.Mul(-1, sympy.Add(-1, -sqrt(2), evaluate=False), evaluate=False),
        sympy.AlgebraicNumber(sqrt(2), [1, 1]),
    ],
)
def test_sympy_values_keep_their_value(value):
    assert to_float(parse(to_text(value))) == pytest.approx(complex(value.evalf(30)), rel=1e-15)


@pytest.mark.parametrize(
    "value",
    [
        0.5,
        np.float64(2),
        1j,
        None,
        [1],
        Decimal("NaN"),
        sympy.Float(0.5),
        sqrt(2) * 0.5,
        sympy.Symbol("phi"),
        pi,
        sympy.nan,
        sympy.zoo,
        2 ** sqrt(2),
        cos(1),
        Rational(-8) ** Rational(1, 3),
        CRootOf(x**3 - 2, 1),
    ],
)
def test_only_algebraic_numbers_are_exact(value):
    with pytest.raises(ValueError, match=r"\w+"):
        to_exact(value)


def test_python_numbers_are_exact():
    values = [np.int64(3), Fraction(1, 3), Decimal("1E-2"), "1/4"]
    assert list(map(to_exact, values)) == [3, Rational(1, 3), Rational(1, 100), Rational(1, 4)]


def test_cosines_too_large_for_exact_arithmetic_still_have_floats():
    value = parse("sin(3*pi/1021)/sin(pi/1021)")
    assert to_float(value) == to_float(to_text(value)) == float(value.evalf(40))


def random_expression(rng, depth):
    """A text, and its value by mpmath."""
    if depth == 0:
        p, q = rng.randint(-4, 9), rng.choice([1, 2, 3, 4, 5, 6, 7, 9, 12])
        return rng.choice(
            [
                (f"({p})", mpmath.mpf(p)),
                (f"({p}/{q})", mpmath.mpf(p) / q),
                (f"sqrt({p})", mpmath.sqrt(p)),
                (f"cos({p}*pi/{q})", mpmath.cospi(mpmath.mpf(p) / q)),
                (f"sin({p}*pi/{q})", mpmath.sinpi(mpmath.mpf(p) / q)),
                (f"root(x^3 - {q}, 0)", mpmath.cbrt(q)),
                ("phi", +mpmath.phi),
            ]
        )
    (s, u), (t, v) = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    options = [(f"({s} + {t})", u + v), (f"({s} - {t})", u - v), (f"({s}*{t})", u * v)]
    options.append((f"({s}^2)", u * u))
    if abs(v) > 1e-20:
        options.append((f"({s}/{t})", u / v))
    if mpmath.im(u) == 0 and abs(u) > 1e-20:
        options += [(f"sqrt({s})", mpmath.sqrt(u)), (f"(({s}^2)^(1/3))", mpmath.cbrt(abs(u * u)))]
    return rng.choice(options)


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_agree_with_mpmath_and_survive_printing(seed):
    rng = random.Random(seed)
    for _ in range(40):
        with mpmath.workdps(80):
            text, expected = random_expression(rng, 3)
        value = number(text)
        assert complex(value) == pytest.approx(complex(expected), rel=1e-14, abs=1e-60), text
        assert value.is_zero() == (abs(expected) < 1e-60), text
        assert number(to_text(parse(text))) == value, text
        assert number(value.to_sympy()) == value, text


TOKENS = [*"()()+-*/^,.0129xIe \n\0'\\é", "**", "sqrt(", "cos(", "root(", "pi", "phi", "1e99", "99"]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_text_is_read_or_refused(seed):
    rng = random.Random(seed)
    refused = 0
    for _ in range(300):
        text = random_expression(rng, rng.randrange(3))[0]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(TOKENS) + text[at + rng.randrange(2) :]
        try:
            value = parse(text)
        except ValueError:
            refused += 1
        else:
            assert to_float(to_text(value)) == to_float(text), text
    assert 0 < refused < 300
