"""One real algebraic integer t, in which all the numbers of a claim are polynomials."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from psdlab.checker.numbers.arithmetic import ZERO, Number
from psdlab.checker.numbers.limits import afford, precision
from psdlab.checker.numbers.rings import Generator

MAX_DEGREE = 128
_X = fmpq_poly([0, 1])


class Unsupported(ValueError):
    """A claim, or a half of one, that the lemmas do not cover."""


class Size(NamedTuple):
    """The `bound` and the `den` that Lean keeps with a number."""

    bound: int
    denominator: int = 1

    def plus(self, other: "Size") -> "Size":
        common = math.lcm(self.denominator, other.denominator)
        return Size(sum(x.bound * (common // x.denominator) for x in (self, other)), common)

    def times(self, other: "Size") -> "Size":
        return Size(self.bound * other.bound, self.denominator * other.denominator)

    def power(self, exponent: int) -> "Size":
        return Size(self.bound**exponent, self.denominator**exponent)


def height(sizes: Iterable[Size]) -> int:
    """The bits that a factor from these numbers can add to the bound of a sum of products."""
    distinct = set(sizes)
    common = math.lcm(*(size.denominator for size in distinct))
    return max([common, *(x.bound * (common // x.denominator) for x in distinct)]).bit_length()


def generators_of(numbers: Iterable[Number]) -> list[Generator]:
    """Those that the numbers are built on, each after all that its equation involves."""
    found = {generator for x in numbers for generator in x.polynomial[0]}
    # Large roots come first, as the others often lie in their field. Radicals depend on older ones.
    return sorted(found, key=lambda g: (0 if is_radical(g) else -g.degree, g.serial))


def is_radical(generator: Generator) -> bool:
    return generator.origin[0] == "radical"


def root_polynomial(generator: Generator) -> fmpz_poly:
    """The minimal polynomial of a generator that is no radical."""
    kind, source, *_ = generator.origin
    return fmpz_poly.cos_minpoly(2 * source) if kind == "cosine" else source


class PrimitiveField:
    """The field of some real numbers, as the polynomials in `t` modulo a monic `polynomial`."""

    def __init__(self, numbers: Iterable[Number]) -> None:
        self.t, self.polynomial = ZERO, _X
        self._images: dict[Generator, fmpq_poly] = {}
        self._monomials: dict[tuple[Generator, int], fmpq_poly] = {}
        for generator in generators_of(numbers):
            self._adjoin(generator)
        self._make_integral()
        self.tail = [-int(c) for c in self.polynomial.numer().coeffs()[:-1]]
        self.weight = _least_weight(self.tail)

    def express(self, x: Number) -> fmpq_poly:
        """The number as a polynomial in t."""
        if x.rational is not None:
            return fmpq_poly([x.rational])
        afford()
        generators, polynomial = x.polynomial
        total = fmpq_poly()
        for exponents, coefficient in polynomial.terms():
            powers = map(self._power, generators, map(int, exponents))
            total += math.prod(powers, start=fmpq_poly([coefficient]))
        return total % self.polynomial

    def size(self, x: Number) -> Size:
        polynomial = self.express(x)
        return Size(_norm(polynomial.numer().coeffs(), self.weight), int(polynomial.denom()))

    def _power(self, generator: Generator, exponent: int) -> fmpq_poly:
        if (generator, exponent) not in self._monomials:
            power = self._images[generator] ** exponent % self.polynomial
            self._monomials[generator, exponent] = power
        return self._monomials[generator, exponent]

    def _adjoin(self, generator: Generator) -> None:
        """Make t generate this number g too. Some g + s t does, for a small integer s."""
        degree = self.polynomial.degree()
        _limit(degree * generator.degree, 4 * MAX_DEGREE)
        shift = 0
        while (found := self._try_generator(generator, shift)) is None:
            shift += 1
        equation, old, new = found
        t = Number.generated_by(generator) + shift * self.t
        polynomial = _vanishing_factor(equation, t)
        _limit(polynomial.degree(), MAX_DEGREE)
        if polynomial.degree() == degree:  # g was in the field, and the old t is the simpler one
            powers = [old**e % polynomial for e in range(degree)]
            columns = _columns([[f] for f in powers], degree)
            solved = columns.solve(_columns([[new % polynomial]], degree))
            self._images[generator] = fmpq_poly(solved.entries())
            return
        self._images = {g: f(old % polynomial) % polynomial for g, f in self._images.items()}
        self._images[generator] = new % polynomial
        self.t, self.polynomial, self._monomials = t, polynomial, {}

    def _try_generator(self, generator: Generator, shift: int) -> list[fmpq_poly] | None:
        """For u = g + shift t: an equation of u, then t and g as polynomials in u, if they are."""
        zero, one = fmpq_poly(), fmpq_poly([1])
        # An element is its coefficients at 1, g, g^2, ..., and `tail` is the next power of g.
        rest = [zero] * (generator.degree - 1)
        if is_radical(generator):
            tail = [self.express(generator.origin[1]), *rest]
        else:
            *lower, leading = root_polynomial(generator).coeffs()
            tail = [fmpq_poly([fmpq(-c, leading)]) for c in lower]
        degree = self.polynomial.degree()
        powers = [[one, *rest]]
        for _ in range(degree * generator.degree):
            afford()
            last = powers[-1]
            parts = zip([zero, *last[:-1]], tail, last, strict=True)
            powers.append(
                [(a + last[-1] * b + shift * _X * c) % self.polynomial for a, b, c in parts]
            )
        wanted = [powers.pop(), [_X % self.polynomial, *rest], [zero, one, *rest[1:]]]
        try:
            solved = _columns(powers, degree).solve(_columns(wanted, degree))
        except ZeroDivisionError:
            return None
        top, old, new = map(fmpq_poly, solved.transpose().tolist())
        return [_X ** len(powers) - top, old, new]

    def _make_integral(self) -> None:
        scale = int(self.polynomial.denom())
        if scale > 1:
            self.t *= scale
            self.polynomial = self.polynomial(_X / scale) * scale ** self.polynomial.degree()
            self._images = {g: f(_X / scale) for g, f in self._images.items()}
            self._monomials = {}


def _limit(degree: int, most: int) -> None:
    if degree > most:
        raise Unsupported(f"its numbers need a field of degree above {MAX_DEGREE}")


def _columns(elements: list[list[fmpq_poly]], degree: int) -> fmpq_mat:
    return fmpq_mat([[f[e] for f in x for e in range(degree)] for x in elements]).transpose()


def _vanishing_factor(polynomial: fmpq_poly, root: Number) -> fmpq_poly:
    factors = [f for f, _ in polynomial.numer().factor()[1]]
    bits = 64
    while len(factors) > 1:
        bits *= 2
        ball = root.ball(bits)
        with precision(bits):
            factors = [f for f in factors if arb_poly(f.coeffs())(ball).contains(0)]
    return fmpq_poly(factors[0]) / factors[0].leading_coefficient()


def _norm(coefficients: Iterable[int], weight: int) -> int:
    return sum(abs(int(c)) * weight**e for e, c in enumerate(coefficients))


def _least_weight(tail: list[int]) -> int:
    """The least r with r^d >= sum |c_e| r^e, which is Cauchy's bound on the roots."""
    low, high = 0, 1 + max(map(abs, tail))
    while high - low > 1:
        middle = (low + high) // 2
        if _norm(tail, middle) <= middle ** len(tail):
            high = middle
        else:
            low = middle
    return high
