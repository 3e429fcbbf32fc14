"""The algebraic numbers that are not radicals: roots of polynomials, cosines and sines."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from flint import arb, fmpq, fmpz, fmpz_poly

from psdlab.checker.numbers import real_roots
from psdlab.checker.numbers.arithmetic import ONE, Number
from psdlab.checker.numbers.limits import MAX_COSINE_DEGREE, Undecided, precision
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

    def root(index: int, interval: real_roots.Interval) -> Number:
        return _root_of(
            polynomial,
            lambda bits: real_roots.enclose(polynomial, interval, bits),
            ("root", polynomial, index),
        )

    return [root(index, interval) for index, interval in enumerate(real_roots.isolate(polynomial))]


def _root_of(
    polynomial: fmpz_poly, enclose: Callable[[int], arb], origin: tuple[Any, ...]
) -> Number:
    monic = [fmpq(c, polynomial.leading_coefficient()) for c in polynomial.coeffs()]
    generator = Generator(
        polynomial.degree(),
        lambda ring, g: sum(c * g**power for power, c in enumerate(monic)),
        enclose,
        origin,
    )
    return Number.generated_by(generator)


def is_affordable(q: int) -> bool:
    """Whether the degree of cos(pi / q) is within the limit."""
    return q <= 8 * MAX_COSINE_DEGREE and fmpz(2 * q).euler_phi() <= 2 * MAX_COSINE_DEGREE


@lru_cache(4096)
def cos_pi(multiple: fmpq, common: int = 1) -> Number:
    """cos(multiple * pi), as a polynomial in cos(pi / common) if that angle divides this one."""
    p, q = int(multiple.p), int(multiple.q)
    if not is_affordable(q):
        raise Undecided(
            f"the degree of this cosine or sine passes the limit of {MAX_COSINE_DEGREE}"
        )
    is_shared = common % q == 0 and q > 3 and common not in (4, 5, 6, 8, 10, 12)
    step, p, q = (
        (_cosine_generator(common), p * common // q, common)
        if is_shared
        else (_twice_cosine(q), p, q)
    )
    return _chebyshev(step, min(p % (2 * q), -p % (2 * q)), {}) / 2


def _chebyshev(step: Number, p: int, known: dict[int, Number]) -> Number:
    """2 cos(p t), from step = 2 cos(t)."""
    if p > 1 and p not in known:
        low, high, gap = (_chebyshev(step, n, known) for n in (p // 2, p - p // 2, p % 2))
        known[p] = low * high - gap
    return known[p] if p > 1 else step if p else Number(2)


@lru_cache(256)
def _twice_cosine(q: int) -> Number:
    """2 cos(pi / q). Halved angles are square roots, so that they share the whole angle's field."""
    if q % 2 == 0:
        return (2 + _twice_cosine(q // 2)).sqrt()
    return {1: Number(-2), 3: ONE, 5: GOLDEN_RATIO}[q] if q <= 5 else _cosine_generator(q)


@lru_cache(256)
def _cosine_generator(q: int) -> Number:
    """2 cos(pi / q), as a root of its minimal polynomial."""

    def enclose(bits: int) -> arb:
        with precision(bits + 8):
            return 2 * arb.cos_pi_fmpq(fmpq(1, q))

    return _root_of(fmpz_poly.cos_minpoly(2 * q), enclose, ("cosine", q))
