"""Closed forms for floats: rationals, quadratic irrationals, sums of cosines, and their roots.

Lattice reduction proposes forms. Each has a cost, the bits that it takes to write down, and
explains some bits of the float. A random float has a form that explains s bits more than it
costs with a chance that falls like 2^-s, so only a large surplus is convincing.
Nothing here is a proof.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import mpmath
import sympy

from psdlab.algebraic.lattice import near_relations

EPSILON = sys.float_info.epsilon
# The relative error put down to rounding. It also covers a double printed to 15 digits.
NOISE = 32 * EPSILON

_CONVINCING_BITS = 23
_SUGGESTIVE_BITS = 8
_SIMPLE_BITS = 14
_SHORT_DECIMAL_DIGITS = 10
# The n whose fields Q(cos(pi/n)) are tried, by rising degree. Past 8 a double is too short.
_COSINE_FIELDS = (4, 5, 6, 7, 9, 8, 10, 12, 15, 11, 13, 14, 18, 21, 16, 17, 20, 24, 30)

# A context of our own, because the precision of the global one is shared between threads.
_mp = mpmath.MPContext()
_mp.prec = 128


@dataclass(frozen=True)
class _Form:
    """The number (sum of numerators * basis / denominator)^(1/root), at a cost in bits.

    The basis is 1, sqrt(radicand) if there is a radicand, else 1, 2cos(pi/n), 2cos(2pi/n), ...
    """

    numerators: tuple[int, ...]
    denominator: int
    root: int
    cost: float
    radicand: int = 0
    n: int = 1

    def value(self) -> Any:
        basis = (1, _mp.sqrt(self.radicand)) if self.radicand else _cosine_basis(self.n)
        inner = _mp.fdot(self.numerators, basis) / self.denominator
        return _mp.root(inner, self.root) if inner > 0 else _mp.inf

    def surplus(self, x: Any) -> float:
        """The bits of x that this form explains, less its cost."""
        error = float(abs(self.value() - x) / x)
        return -math.log2(max(error, EPSILON / 2)) - self.cost

    def to_sympy(self) -> sympy.Expr:
        if self.radicand:
            basis = [sympy.sqrt(self.radicand)]
        else:
            basis = [2 * sympy.cos(j * sympy.pi / self.n) for j in range(1, len(self.numerators))]
        terms = (c * b for c, b in zip(self.numerators, [sympy.S.One, *basis], strict=True))
        inner = sympy.Add(*(term / self.denominator for term in terms))
        return inner ** sympy.Rational(1, self.root)


def read_float(x: float, scale: float = 1.0) -> sympy.Expr | None:
    """The exact number that x convincingly stands for, or None.

    `scale` is the size of the numbers that x was computed from, which sets how much rounding
    error it may carry: -1e-17 is 0 at scale 1, and -1/10^17 at scale 1e-17.
    """
    x = float(x)
    if not math.isfinite(x):
        return None
    size = abs(x)
    if x == 0 or (size <= NOISE * scale and _is_typical_noise(x, scale)):
        return sympy.S.Zero
    reading = _short_decimal(size) or _convincing_form(size, NOISE)
    if reading is None and size <= NOISE * scale:
        return sympy.S.Zero
    if reading is None and size < scale:
        reading = _convincing_form(size, NOISE * scale / size)
    if reading is None:
        return None
    return reading if x > 0 else -reading


def closed_forms_near(x: float, tolerance: float, limit: int = 6) -> list[sympy.Expr]:
    """At most `limit` closed forms within `tolerance` of x, simplest first.

    These are suggestions. A form that fits x far better than chance is always among them.
    """
    x = float(x)
    if not math.isfinite(x) or limit < 1:
        return []
    zero = [sympy.S.Zero] if abs(x) <= tolerance else []
    if abs(x) < NOISE:
        return zero
    size = _mp.mpf(abs(x))
    forms = _forms_within(size, max(tolerance, EPSILON * abs(x)))
    chosen = forms[: limit - len(zero)]
    best = max(forms, key=lambda form: form.surplus(size), default=None)
    if chosen and best and best not in chosen and best.surplus(size) >= _SUGGESTIVE_BITS:
        chosen[-1] = best
    return zero + [form.to_sympy() * (1 if x > 0 else -1) for form in chosen]


def guess(x: float, tolerance: float) -> sympy.Expr | None:
    """The closed form that a solver's x convincingly is, within `tolerance`, or None."""
    if not math.isfinite(x) or abs(x) <= tolerance:
        return sympy.S.Zero if math.isfinite(x) else None
    size = _convincing_form(abs(x), max(tolerance / abs(x), NOISE))
    return size if size is None or x > 0 else -size


def significant_digits(number: Decimal) -> int:
    """The number of digits from the first nonzero one to the last."""
    return len("".join(map(str, number.as_tuple().digits)).strip("0"))


def _is_typical_noise(x: float, scale: float) -> bool:
    """Whether a tiny x is noise however round it looks.

    It is if negative, just under one ulp, or what a subtraction leaves: a few whole ulps.
    """
    return x < 0 or EPSILON / 1000 <= x / scale <= EPSILON or (8 * x) % math.ulp(scale) == 0


def _short_decimal(x: float) -> sympy.Expr | None:
    decimal = Decimal(repr(x))
    if significant_digits(decimal) > _SHORT_DECIMAL_DIGITS:
        return None
    return sympy.Rational(*decimal.as_integer_ratio())


def _convincing_form(x: float, tolerance: float) -> sympy.Expr | None:
    """A power of ten times a form that matches x convincingly, within a relative tolerance."""
    bits = -math.log2(tolerance)
    if bits < _CONVINCING_BITS:
        return None
    magnitude = math.floor(math.log10(x))
    exponents = [0] if abs(magnitude) < 9 else []
    if abs(magnitude) > 2:
        exponents += [magnitude, magnitude + 1, magnitude - 1, magnitude + 2, magnitude - 2]
    scaled = {exponent: _mp.mpf(x) / _mp.mpf(10) ** exponent for exponent in exponents}
    for family in _families(_COSINE_FIELDS):
        for exponent, y in scaled.items():
            needed = _CONVINCING_BITS + (2 if exponent else 0)
            for form in _propose(y, bits, *family):
                affordable = form.cost + needed <= sys.float_info.mant_dig
                close = affordable and abs(form.value() - y) <= tolerance * y
                if close and form.surplus(y) >= needed:
                    return form.to_sympy() * sympy.Integer(10) ** exponent
    return None


def _forms_within(x: Any, tolerance: float) -> list[_Form]:
    """Distinct forms near x > 0, cheapest first. Coarse lattices give the simple ones."""
    forms = {
        form
        for bits in (*range(1, 12), *range(12, 49, 4))
        for family in _families(())
        for form in _propose(x, bits, *family)
    }
    distinct: dict[float, _Form] = {}
    for form in sorted(forms, key=lambda form: (form.cost, form.denominator, form.numerators)):
        value = form.value()
        worthwhile = form.cost <= _SIMPLE_BITS or form.surplus(x) >= _SUGGESTIVE_BITS
        if worthwhile and abs(value - x) <= tolerance:
            distinct.setdefault(float(value), form)
    return list(distinct.values())


def _families(fields: Sequence[int]) -> list[tuple[int | None, int]]:
    """Pairs (n, root), simplest first. n = 1 is the rationals, and None any quadratic field."""
    simple = [(1, 1), (1, 2), (None, 1), (None, 2), (1, 4)]
    return [*simple, *((n, root) for root in (1, 2) for n in fields)]


def _propose(x: Any, bits: float, n: int | None, root: int) -> Iterator[_Form]:
    """Forms of one family that agree with x > 0 to about so many bits."""
    y = x**root
    overhead = 2 * math.log2(root)
    if n is None:
        for c, b, a in _relations([1, y, y * y], 2**bits / (y * max(y, 1))):
            discriminant = b * b - 4 * a * c
            if a and discriminant > 0 and math.isqrt(discriminant) ** 2 != discriminant:
                sign = 1 if 2 * a * y + b > 0 else -1
                cost = overhead + 2 + _cost([a, b, c])
                yield _Form((-b, sign), 2 * a, root, cost, radicand=discriminant)
        return
    overhead += 0 if n == 1 else math.log2(len(_COSINE_FIELDS))
    for *numerators, denominator in _relations([*_cosine_basis(n), -y], 2**bits / y):
        if denominator:
            cost = overhead + _cost([*numerators, denominator])
            yield _Form(tuple(numerators), denominator, root, cost, n=n)


def _relations(numbers: Sequence[Any], weight: Any) -> Iterator[list[int]]:
    """Short integer vectors c, last entry not negative, with c . numbers about 1/weight."""
    unit = 256  # Both parts of the lattice are scaled by it, so that rounding matters little.
    scaled = [int(unit * weight * number) for number in numbers]
    for integers in near_relations(scaled, weight=unit)[:2]:
        yield [-c for c in integers] if integers[-1] < 0 else integers


def _cost(integers: Sequence[int]) -> float:
    """About log2 of the number of integer vectors, up to sign, that are as simple as this one."""
    sizes = [abs(integer) for integer in integers if integer]
    others, product = len(sizes) - 1, math.prod(sizes)
    places = math.comb(len(integers) - 1, others)
    # Of the tuples of k + 1 positive integers, about P (ln P + k choose k) have a product <= P.
    splittings = math.prod(1 + math.log(product) / j for j in range(1, others + 1))
    return others + math.log2(places * product) + math.log2(splittings)


@cache
def _cosine_basis(n: int) -> tuple[Any, ...]:
    """An integral basis of Q(cos(pi/n))."""
    degree = int(sympy.totient(2 * n)) // 2
    return (_mp.one, *(2 * _mp.cos(j * _mp.pi / n) for j in range(1, degree)))
