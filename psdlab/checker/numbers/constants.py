"""The algebraic numbers that are not radicals: roots of polynomials, cosines and sines."""

from collections.abc import Callable
from functools import lru_cache

import sympy
from flint import arb, fmpq, fmpz, fmpz_poly

from psdlab.algebraic import sympy_forms
from psdlab.checker.numbers import roots
from psdlab.checker.numbers.arithmetic import ONE, Number
from psdlab.checker.numbers.limits import MAX_ROOT_DEGREE, Undecided, precision
from psdlab.checker.numbers.rings import Generator

GOLDEN_RATIO = (1 + Number(5).sqrt()) / 2


def real_root(coefficients: tuple[fmpz, ...], index: int) -> Number:
    """A real root, counted from the least with multiplicity. The constant term comes first."""
    _, factors = fmpz_poly(list(coefficients)).factor()
    found = [
        x for f, count in factors for x in _real_roots(tuple(f.coeffs())) for _ in range(count)
    ]
    if index >= len(found):
        raise ValueError(f"there is no root {index}: the polynomial has {len(found)} real roots")
    return (sorted(found) if len(factors) > 1 else found)[index]


@lru_cache(256)
def _real_roots(coefficients: tuple[fmpz, ...]) -> list[Number]:
    """The real roots of an irreducible polynomial with a positive leading term, ascending."""
    if len(coefficients) == 2:
        return [Number(fmpq(-coefficients[0], coefficients[1]))]
    if len(coefficients) == 3:
        c, b, a = coefficients
        signs = (-1, 1) if b * b > 4 * a * c else ()
        return [(sign * Number(b * b - 4 * a * c).sqrt() - b) / (2 * a) for sign in signs]
    polynomial = fmpz_poly(list(coefficients))

    def root(index: int, interval: roots.Interval) -> Number:
        return _root_of(
            polynomial,
            lambda bits: roots.enclose(polynomial, interval, bits),
            lambda: sympy_forms.real_root(polynomial, index),
        )

    return [root(index, interval) for index, interval in enumerate(roots.isolate(polynomial))]


def _root_of(
    polynomial: fmpz_poly, enclose: Callable[[int], arb], to_sympy: Callable[[], sympy.Expr]
) -> Number:
    monic = [fmpq(c, polynomial.leading_coefficient()) for c in polynomial.coeffs()]
    generator = Generator(
        polynomial.degree(),
        lambda ring, g: sum(c * g**power for power, c in enumerate(monic)),
        enclose,
        to_sympy,
    )
    return Number._generated_by(generator)


@lru_cache(4096)
def cos_pi(multiple: fmpq) -> Number:
    """cos(multiple * pi)."""
    q = int(multiple.q)
    # 2 cos(p pi / q) is a root of cos_minpoly(2q), or of cos_minpoly(q) for an even p.
    if q > 8 * MAX_ROOT_DEGREE or fmpz(2 * q).euler_phi() > 2 * MAX_ROOT_DEGREE:
        raise Undecided(f"the degree of this cosine or sine passes the limit of {MAX_ROOT_DEGREE}")
    step = _twice_cosine(q)
    previous, current = step, Number(2)
    for _ in range(min(multiple.p % (2 * q), -multiple.p % (2 * q))):
        previous, current = current, step * current - previous
    return current / 2


@lru_cache(256)
def _twice_cosine(q: int) -> Number:
    """2 cos(pi / q). Halved angles are square roots, so that they share the whole angle's field."""
    if q % 2 == 0:
        return (2 + _twice_cosine(q // 2)).sqrt()
    if q <= 5:
        return {1: Number(-2), 3: ONE, 5: GOLDEN_RATIO}[q]

    def enclose(bits: int) -> arb:
        with precision(bits + 8):
            return 2 * arb.cos_pi_fmpq(fmpq(1, q))

    return _root_of(fmpz_poly.cos_minpoly(2 * q), enclose, lambda: 2 * sympy.cos(sympy.pi / q))
