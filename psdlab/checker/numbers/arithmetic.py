"""Exact real and complex algebraic numbers.

A number is a polynomial in real generators and I. It is zero if its normal form is 0, and nonzero
if a ball around it misses 0. `Number._annihilator` decides the rest, one generator at a time.
"""

import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce, total_ordering
from typing import Any, ClassVar, TypeAlias
from weakref import WeakValueDictionary

from flint import arb, fmpq, fmpq_mpoly, fmpq_poly, fmpz

from psdlab.checker.numbers.caching import cached_property
from psdlab.checker.numbers.limits import MAX_TERMS, Undecided, afford, precision
from psdlab.checker.numbers.rings import RATIONALS, Generator, Ring, afford_growth, height, ring_of

Rational: TypeAlias = int | Fraction | fmpz | fmpq
_MANY_GENERATORS = 12


@total_ordering
class Number:
    """An immutable algebraic number. `Number(q)` makes a rational; `number(value)` makes any.

    Examples
    --------
    >>> psdlab.algebraic.Number(2).sqrt() ** 2 == 2
    True
    """

    to_sympy: ClassVar[Callable[["Number"], Any]]  # supplied by psdlab.algebraic; no check uses it

    def __init__(self, value: Rational = 0) -> None:
        self._ring = RATIONALS
        self._value = (
            fmpq(*value.as_integer_ratio()) if isinstance(value, Fraction) else fmpq(value)
        )

    @staticmethod
    def _of(ring: Ring, polynomial: fmpq_mpoly) -> "Number":
        """The number that a normal form stands for, kept in the smallest ring that holds it."""
        if polynomial.is_constant():
            return Number(polynomial.leading_coefficient())
        if len(polynomial) > MAX_TERMS:
            raise Undecided(f"a number has more terms than the limit of {MAX_TERMS:,}")
        degrees = zip(ring.generators, polynomial.degrees(), strict=True)
        result = Number()
        result._ring = ring_of(g for g, degree in degrees if degree)
        result._value = result._ring.adopt(polynomial, ring)
        return result

    @staticmethod
    def generated_by(generator: Generator) -> "Number":
        ring = ring_of([generator])
        return Number._of(ring, ring.variable(generator))

    def _in(self, ring: Ring) -> fmpq_mpoly:
        if self._ring is RATIONALS:
            return ring.context.constant(self._value)
        return ring.adopt(self._value, self._ring)

    @property
    def rational(self) -> fmpq | None:
        """The value, if it is visibly rational."""
        return self._value if self._ring is RATIONALS else None

    @property
    def degree(self) -> int:
        """An upper bound on the degree over the rationals."""
        return self._ring.degree

    @cached_property
    def size(self) -> tuple[int, int]:
        """The number of terms, and the bits of the longest coefficient."""
        if self._ring is RATIONALS:
            return 1, self._value.height_bits()
        return len(self._value), height(self._value)

    def __add__(self, other: "Number | Rational") -> "Number":
        other = _coerce(other)
        if self._ring is RATIONALS and other._ring is RATIONALS:
            afford()
            return Number(self._value + other._value)
        return dot([self, other], [ONE, ONE])

    def __mul__(self, other: "Number | Rational") -> "Number":
        other = _coerce(other)
        if self._ring is RATIONALS and other._ring is RATIONALS:
            afford(1, self._value.height_bits() + other._value.height_bits())
            return Number(self._value * other._value)
        return dot([self], [other])

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Number":
        result = Number()
        result._ring, result._value = self._ring, -self._value
        return result

    def __sub__(self, other: "Number | Rational") -> "Number":
        return self + -other

    def __rsub__(self, other: Rational) -> "Number":
        return -self + other

    def __truediv__(self, other: "Number | Rational") -> "Number":
        return self * _coerce(other)._inverse

    def __rtruediv__(self, other: Rational) -> "Number":
        return self._inverse * other

    def __pow__(self, exponent: int) -> "Number":
        if operator.index(exponent) < 0:
            return self._inverse**-exponent
        if exponent < 2:
            return self if exponent else ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __abs__(self) -> "Number":
        return -self if self.sign() < 0 else self

    def __eq__(self, other: object) -> bool:
        return (self - other).is_zero() if isinstance(other, Number | Rational) else NotImplemented

    def __lt__(self, other: "Number | Rational") -> bool:
        return (self - other).sign() < 0

    def __hash__(self) -> int:
        return hash(complex(self))

    def __bool__(self) -> bool:
        return not self.is_zero()

    @cached_property
    def _inverse(self) -> "Number":
        if self.is_zero():
            raise ZeroDivisionError("division by zero")
        if self._ring is RATIONALS:
            return Number(1 / self._value)
        cofactor, constant = self._annihilator()
        return -cofactor / constant

    def _annihilator(self) -> tuple["Number", "Number"]:
        """M and c != 0 such that x = 0 or x M + c = 0, where c lacks one of x's generators.

        They come from x's characteristic polynomial over that generator, by Faddeev and
        LeVerrier: M_0 = 1 and M_j = x M_(j-1) + c_j end in M_d = 0. If c_j is the last
        coefficient that is not zero, then x^(d-j) M_j = 0. If there is none, x = 0.
        """
        ring = self._ring
        if len(ring.generators) == 1 and (inverse := self._modular_inverse()) is not None:
            return -inverse, ONE
        generator = ring.simplest_top()
        steps, cofactor = [], ONE
        for j in range(1, generator.degree + 1):
            product = self * cofactor
            constant = Number._of(ring, ring.trace(product._in(ring), generator) / -j)
            steps.append((cofactor, constant))
            cofactor = product + constant
        if cofactor.rational != 0:
            raise AssertionError("the Cayley-Hamilton identity fails")
        return next((step for step in reversed(steps) if not step[1].is_zero()), (ZERO, ONE))

    def _modular_inverse(self) -> "Number | None":
        """The inverse modulo the only generator's equation, if there is one."""
        relation, relation_bits = self._ring.relations[0]
        afford(64 * self.degree, self.degree * (self.size[1] + relation_bits))
        common, inverse, _ = _univariate(self._value).xgcd(_univariate(relation))
        if common != 1:
            return None
        terms = {(power,): c for power, c in enumerate(inverse.coeffs())}
        return Number._of(self._ring, self._ring.context.from_dict(terms))

    @property
    def real(self) -> "Number":
        """The real part."""
        return self._parts[0] if _IMAGINARY in self._ring.generators else self

    @property
    def imag(self) -> "Number":
        """The imaginary part."""
        return self._parts[1] if _IMAGINARY in self._ring.generators else ZERO

    def conjugate(self) -> "Number":
        """The complex conjugate."""
        return self if self.real is self else self._conjugate

    # These two are kept, so that a long number that fills a table is not copied for each cell.
    @cached_property
    def _parts(self) -> tuple["Number", "Number"]:
        imag, real = divmod(self._value, self._ring.variable(_IMAGINARY))
        return Number._of(self._ring, real), Number._of(self._ring, imag)

    @cached_property
    def _conjugate(self) -> "Number":
        return self.real - IMAGINARY_UNIT * self.imag

    def is_zero(self) -> bool:
        """Whether the number is exactly zero."""
        if self._ring is RATIONALS:
            return self._value == 0
        return self._sign == 0 if self.real is self else self.real.is_zero() and self.imag.is_zero()

    def sign(self) -> int:
        """-1, 0 or 1. A number that is not real has no sign, and raises a ValueError."""
        if not self.imag.is_zero():
            raise ValueError("a number that is not real has no sign")
        return self.real._sign

    @cached_property
    def _sign(self) -> int:
        if self._ring is RATIONALS:
            return (self._value > 0) - (self._value < 0)
        bits = 128
        while (ball := self._enclose(bits)).contains(0) and bits < 2 * self.size[1]:
            bits *= 4
        if ball.contains(0):
            cofactor, constant = self._annihilator()
            # Exactly one of the two is zero, so a fine enough ball around the other misses 0.
            other = self * cofactor + constant
            while ball.contains(0):
                if not other._enclose(bits).contains(0):
                    return 0
                bits *= 2
                ball = self._enclose(bits)
        return 1 if ball > 0 else -1

    def _enclose(self, bits: int) -> arb:
        """A ball around a number without I, computed at that working precision."""
        afford(self.size[0], bits)
        balls = [g.ball(bits) for g in self._ring.generators]
        with precision(bits):
            if self._ring is RATIONALS:
                return arb(self._value)
            total = arb(0)
            for powers, coefficient in self._value.terms():
                factors = (ball**power for ball, power in zip(balls, powers, strict=True) if power)
                total += math.prod(factors, start=arb(coefficient))
            return total

    def ball(self, bits: int = 64) -> arb:
        """A ball around a real number, with that many correct bits. Zero comes back exact."""
        if self.sign() == 0:
            return arb(0)
        working = bits + 32
        while (ball := self.real._enclose(working)).rel_accuracy_bits() < bits:
            working *= 2
        return ball

    def __float__(self) -> float:
        if self._ring is RATIONALS:
            return _round(self._value)
        low, high = nearest_floats(self.ball(80))
        if low == high or math.isinf(high - low):
            return low
        tie = Number((Fraction(low) + Fraction(high)) / 2)
        return (low, float(tie), high)[(self - tie).sign() + 1]

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def sqrt(self) -> "Number":
        """The principal square root of a real number."""
        return IMAGINARY_UNIT * (-self).root(2) if self.sign() < 0 else self.root(2)

    def root(self, degree: int) -> "Number":
        """The nonnegative root of a nonnegative number."""
        if operator.index(degree) < 1:
            raise ValueError(f"the degree of a root must be positive, not {degree}")
        if self.sign() < 0:
            raise ValueError("only square roots of negative numbers are defined")
        if degree == 1 or self.is_zero():
            return self
        if degree % 2 == 0 and degree > 2:
            return self.root(2).root(degree // 2)
        if self._ring is RATIONALS:
            return _integer_root(self._value.p, degree) / _integer_root(self._value.q, degree)
        if self.real is not self:
            return self.real.root(degree)
        # Multiples of one radicand share a generator, so that normal forms see more identities.
        content = Number(abs(reduce(fmpq.gcd, self._value.coeffs())))
        return content.root(degree) * _radical(self / content, degree)

    @property
    def polynomial(self) -> tuple[tuple[Generator, ...], fmpq_mpoly]:
        """The generators, and the number's normal form in them."""
        return self._ring.generators, self._in(self._ring)

    def __repr__(self) -> str:
        return f"Number({self.to_sympy() if hasattr(self, 'to_sympy') else complex(self)})"


def dot(left: Iterable[Number], right: Iterable[Number]) -> Number:
    """The sum of products, without conjugation. It reduces only once, so it beats a loop.

    Parameters
    ----------
    left, right : iterables of Number
        Of one length.

    Returns
    -------
    Number
        The sum.

    Examples
    --------
    >>> two = psdlab.algebraic.Number(2)
    >>> psdlab.algebraic.dot([two, two], [two, two])
    Number(8)
    """
    afford()
    pairs = [(x, y) for x, y in zip(left, right, strict=True) if x._value and y._value]
    generators = {g for pair in pairs for x in pair for g in x._ring.generators}
    if len(generators) > _MANY_GENERATORS and len(pairs) > 1:
        # Square roots often cancel within each product, and then need no common field.
        pairs = [(x * y, ONE) for x, y in pairs]
        generators = {g for x, _ in pairs for g in x._ring.generators}
    if not generators:
        total = fmpq(0)
        for x, y in pairs:
            afford(1, total.height_bits() + x.size[1] + y.size[1])
            total += x._value * y._value
        return Number(total)
    ring = ring_of(generators)
    total, bits = ring.context.constant(0), 0
    for x, y in pairs:
        terms = len(total) + x.size[0] * y.size[0]
        bits = afford_growth(total, bits, terms, x.size[1] + y.size[1])
        total += x._in(ring) * y._in(ring)
    return Number._of(ring, ring.reduce(total, bits))


def _coerce(value: Number | Rational) -> Number:
    if isinstance(value, Number):
        return value
    if not isinstance(value, Rational):
        raise TypeError(f"an exact number cannot be combined with a {type(value).__name__}")
    return Number(value)


def nearest_floats(ball: arb) -> tuple[float, float]:
    """The floats nearest to the two ends of a ball."""
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return _round(middle - radius), _round(middle + radius)


def _round(value: fmpq) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _univariate(polynomial: fmpq_mpoly) -> fmpq_poly:
    return fmpq_poly([polynomial[(power,)] for power in range(polynomial.total_degree() + 1)])


def _integer_root(value: fmpz, degree: int) -> Number:
    result = ONE
    for base, power in value.factor() if value < 2**40 else [(value, 1)]:
        if (exact := base.root(degree)) ** degree == base:
            result *= Number(exact) ** power
        elif power % degree:
            result *= _radical(Number(base), degree) ** power
        else:
            result *= Number(base) ** (power // degree)
    return result


def _radical(radicand: Number, degree: int) -> Number:
    """The positive root of a positive number, as the one generator kept for it."""
    key = (degree, radicand._ring.generators, str(radicand._value))

    def enclose(bits: int) -> arb:
        ball = radicand.ball(bits)
        with precision(bits):
            return ball.root(degree)

    generator = Generator(
        degree,
        lambda ring, g: g**degree - radicand._in(ring),
        enclose,
        ("radical", radicand),
        radicand._ring.generators,
    )
    return Number.generated_by(_radicals.setdefault(key, generator))


def _never_enclosed(bits: int) -> arb:
    raise AssertionError("I has no real ball")


_radicals: WeakValueDictionary[tuple, Generator] = WeakValueDictionary()
_IMAGINARY = Generator(2, lambda ring, g: g**2 + 1, _never_enclosed, ("I",))
ZERO, ONE = Number(0), Number(1)
IMAGINARY_UNIT = Number.generated_by(_IMAGINARY)
