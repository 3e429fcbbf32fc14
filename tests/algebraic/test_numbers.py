import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy

from psdlab.algebraic import Number, Undecided, budget, number, precision, to_float
from psdlab.checker.numbers import linear
from psdlab.support.deadline import Deadline

ZEROS = [
    "sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2)",
    "sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)",
    "(2 + sqrt(5))^(1/3) - phi",
    "(2^(1/3) - 1)^(1/3) - (1/9)^(1/3) + (2/9)^(1/3) - (4/9)^(1/3)",
    "sqrt(phi)*sqrt(phi - 1) - 1",
    "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
    "cos(pi/12) - (sqrt(6) + sqrt(2))/4",
    "cos(pi/15)*cos(2*pi/15)*cos(4*pi/15)*cos(7*pi/15) - 1/16",
    "sin(3*pi/11)/cos(3*pi/11) + 4*sin(2*pi/11) - sqrt(11)",
    "root(8*x^3 - 4*x^2 - 4*x + 1, 2) - cos(pi/7)",
    "root(x^4 - 10*x^2 + 1, 3) - sqrt(2) - sqrt(3)",
    "root(x^3 - 3*x + 1, 0) + root(x^3 - 3*x + 1, 1) + root(x^3 - 3*x + 1, 2)",
    "sqrt(1000003*10000019*7) - sqrt(1000003)*sqrt(10000019*7)",
    "(cos(pi/7) + I*sin(pi/7))^7 + 1",
]


@pytest.mark.parametrize("text", ZEROS)
def test_disguised_zeros(text):
    zero = number(text)
    assert zero.is_zero()
    assert repr(to_float(text)) == "0.0"
    assert (zero + Fraction(1, 10**200)).sign() == 1
    assert (zero - Fraction(1, 10**200)).sign() == -1


@pytest.mark.parametrize(
    "text",
    [
        # Each of these has a conjugate that is zero, so its norm is.
        "sqrt(3 + 2*sqrt(2)) + 1 + sqrt(2)",
        "root(x^4 - 10*x^2 + 1, 2) - sqrt(2) - sqrt(3)",
        "root(8*x^3 - 4*x^2 - 4*x + 1, 1) - cos(pi/7)",
    ],
)
def test_zero_divisors_are_not_zero_and_have_inverses(text):
    value = number(text)
    assert value * (1 / value) == 1
    # Far smaller than its coefficients, so the first balls hold 0.
    tiny = value * number("(sqrt(7) - 2)^900")
    assert tiny.sign() == value.sign() != 0


def test_a_tiny_number_with_short_coefficients_is_not_zero():
    assert number("sqrt(10^600 + 1) - 10^300").sign() == 1
    assert number("sqrt(sqrt(2) + 10^-900) - 2^(1/4)").sign() == 1


@pytest.mark.parametrize("seed", range(6))
def test_real_roots_agree_with_sympy(seed):
    rng = random.Random(seed)
    x = sympy.Symbol("x")
    factors = [[rng.randint(1, 9), *rng.choices(range(-30, 30), k=d)] for d in (1, 2, 3, 6)]
    polynomial = sympy.prod(sympy.Poly(f, x) for f in [factors[0], *factors])
    for index, root in enumerate(polynomial.real_roots()):
        assert to_float(f"root({polynomial.as_expr()}, {index})") == float(root.evalf(40))


def test_close_roots_are_told_apart():
    low, high = (number(f"root(x^20 - 2*(10^6*x - 1)^2, {index})") for index in (1, 2))
    assert low < Fraction(1, 10**6) < high
    assert float(high - low) == pytest.approx(2**0.5 * 1e-66)


def test_floats_are_correctly_rounded_even_at_a_tie():
    zero = number(ZEROS[0])
    tie = 1 + Fraction(1, 2**53)
    assert float(zero + tie) == 1.0
    assert float(zero + tie + Fraction(1, 2**300)) == 1 + 2.0**-52
    assert float(zero + tie + Fraction(1, 2**52)) == 1 + 2.0**-51
    assert to_float("sqrt(2)*10^400") == float("inf")


def test_complex_parts():
    z = number("(1 + I)/(sqrt(2) - I)")
    assert z.real == number("(sqrt(2) - 1)/3")
    assert z.imag == number("(sqrt(2) + 1)/3")
    assert z * z.conjugate() == Fraction(2, 3)
    with pytest.raises(ValueError, match="not real"):
        z.sign()


def test_equal_numbers_hash_alike_and_floats_do_not_mix():
    assert len({number("sqrt(3 + 2*sqrt(2))"), number("1 + sqrt(2)")}) == 1
    with pytest.raises(TypeError):
        Number(1) + 0.5


def test_numbers_can_be_sent_to_another_process():
    value = number("sqrt(1 + root(x^5 - x - 1, 0)) + I*cos(pi/7)")
    assert pickle.loads(pickle.dumps(value)) == value


def test_balls_have_the_accuracy_asked_for():
    ball = number("(sqrt(2) - 1)^500").ball(300)
    assert ball.rel_accuracy_bits() >= 300
    with precision(400):
        assert ball.overlaps((flint.arb(2).sqrt() - 1) ** 500)


def test_a_budget_stops_only_its_own_thread():
    stop = threading.Event()
    stop.set()
    value = number("1 + sqrt(2)")
    with budget(Deadline(None, stop)), ThreadPoolExecutor(1) as pool:
        assert pool.submit(lambda: float(value * value)).result() == pytest.approx(3 + 8**0.5)
        with budget(Deadline(None)), pytest.raises(Undecided, match="time limit"):
            value * value


def test_threads_share_the_precision_safely():
    def work(n):
        with precision(20 + n):
            return number(f"sqrt({n + 2} + 2*sqrt({n + 1})) - 1 - sqrt({n + 1})").is_zero()

    before = flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(60)))
    assert flint.ctx.prec == before


def table(rows):
    return [[number(entry) for entry in row] for row in rows]


@pytest.mark.parametrize("n", [4, 7, 12])
def test_polygons_have_rank_three(n):
    rows = table(
        [f"cos(pi/{n}) - cos({1 + 2 * (i - j)}*pi/{n})" for j in range(n)] for i in range(n)
    )
    basis = linear.null_space(rows)
    assert (linear.rank(rows), len(basis)) == (3, n - 3)
    assert all(sum(x * y for x, y in zip(r, v, strict=True)) == 0 for r in rows for v in basis)


@pytest.mark.parametrize("scale", ["1", "sqrt(2)", "root(x^11 - x - 1, 0)"])
@pytest.mark.parametrize("imaginary", [0, 1])
def test_definiteness_and_rank_agree_with_numpy(scale, imaginary):
    rng = np.random.default_rng(imaginary)
    for _ in range(40):
        a = rng.integers(-1, 2, (4, 3)) + imaginary * 1j * rng.integers(-1, 2, (4, 3))
        M = a * rng.choice([1, 1, 1, 0, -1], 3) @ a.conj().T
        rows = table([f"({z.real} + {z.imag}*I)*{scale}" for z in row] for row in M)
        is_psd = np.linalg.eigvalsh(M)[0] > -1e-9
        assert linear.is_hermitian(rows)
        assert linear.rank_if_psd(rows) == (np.linalg.matrix_rank(M) if is_psd else None)


def test_nonnegative_leading_minors_are_not_enough():
    assert linear.rank_if_psd(table([[0, 0], [0, -1]])) is None
    assert linear.rank_if_psd(table([[ZEROS[0], 1], [1, 5]])) is None
    assert not linear.is_hermitian(table([[1, 1], [0, 1]]))
