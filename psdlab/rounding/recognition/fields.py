"""Find a number field that holds some real numbers, and write them in it, by lattice reduction.

The field grows from that of the matrix, one generator at a time, so that only relative degrees
have to be small. A quadratic step adds a square root; any other adds a root of a polynomial.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from flint import acb_poly, arb, fmpq, fmpz, fmpz_poly

from psdlab.algebraic import Number, dot, precision
from psdlab.algebraic.lattice import near_relations
from psdlab.checker.numbers.constants import real_root
from psdlab.support.work import MILLISECOND, charge

Real = Callable[[int], arb]  # a number, to that many bits
USUAL_HEIGHT, DEEP_HEIGHT = 24, 64
_CONFIRMING_BITS = 32
_DEGREES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_SAMPLE = 4
_SHORT_RADICANDS = 120


def relation(balls: Sequence[arb], bits: int, fine: int) -> list[fmpz] | None:
    """Integers that combine these numbers to zero: found at `bits`, and confirmed at `fine`."""
    charge(_reduction_work(len(balls), bits))
    with precision(fine):
        unit = arb(2) ** bits / max(abs(ball.mid()) for ball in balls)
        scaled = [ball * unit.mid() for ball in balls]
        rounded = [x.mid().floor().unique_fmpz() for x in scaled]
        integers = list(map(fmpz, near_relations(rounded, delta=0.75)[0]))
        excess = sum(c * x for c, x in zip(integers, scaled, strict=True))
        return integers if abs(excess) < 2.0**-_CONFIRMING_BITS else None


def _reduction_work(count: int, bits: int) -> float:
    """About what LLL takes for a relation among so many numbers of so many bits."""
    return MILLISECOND * (0.07 + count**2 * (1 + count / 30) * bits / 60_000)


class Field:
    """A real number field with a basis over the rationals.

    `height` is the bits allowed for a coefficient of a minimal polynomial.
    """

    def __init__(self, height: int, basis: Sequence[Number] = (Number(1),)) -> None:
        self.height = height
        self.basis = list(basis)
        self.in_radicals = True
        self._balls: tuple[tuple[int, int], list[arb]] = (0, 0), []  # by degree and bits

    @property
    def degree(self) -> int:
        return len(self.basis)

    def _bits(self, degree: int, height: int) -> int:
        count = self.degree * degree + (self.degree if degree > 1 else 1)
        return count * height + count**2 // 16 + 32

    def _relation(self, x: Real, degree: int, height: int) -> list[fmpz] | None:
        """A polynomial for x over this field; of degree 1, with an integer as its leading term."""
        bits = self._bits(degree, height)
        fine = bits + height + 3 * _CONFIRMING_BITS
        if self._balls[0] < (self.degree, fine):
            self._balls = (self.degree, fine), [element.ball(fine) for element in self.basis]
        value, basis = x(fine), self._balls[1]
        if value.rel_accuracy_bits() < bits:
            return None
        with precision(fine):
            balls = [element * value**power for power in range(degree + 1) for element in basis]
        return relation(balls if degree > 1 else balls[: self.degree + 1], bits, fine)

    def _element(self, integers: Sequence[fmpz]) -> Number:
        return dot(map(Number, integers), self.basis)

    def express(self, x: Real, effort: int = 4) -> Number | None:
        """The element equal to x, or None if there is none with moderate coefficients."""
        for height in sorted({12, self.height, effort * self.height}):
            if (found := self._combination(x, height)) is not None:
                return found
        return None

    def coordinates(self, x: Number, effort: int = 5) -> list[fmpq] | None:
        """Those of a real number in the basis, sought at that many rising heights; or None."""
        if x.rational is not None:
            return [x.rational] + [fmpq(0)] * (self.degree - 1)
        for height in (x.size[1] + (12 << step) for step in range(effort)):
            if (found := self._relation(x.ball, 1, height)) and found[-1]:
                return [fmpq(-c, found[-1]) for c in found[:-1]]
        return None

    def _combination(self, x: Real, height: int) -> Number | None:
        found = self._relation(x, 1, height)
        return self._element(found[:-1]) * fmpq(-1, found[-1]) if found and found[-1] else None

    def _polynomial(self, x: Real, most: int, least: int = 2) -> list[Number] | None:
        """The minimal polynomial of x over this field, constant term first, up to that degree."""
        for degree in [d for d in _DEGREES if least <= d < most] + [most] * (most >= least):
            if found := self._relation(x, degree, self.height):
                while degree > 2 and (lower := self._relation(x, degree - 1, self.height)):
                    found, degree = lower, degree - 1
                size = self.degree
                return [self._element(found[i : i + size]) for i in range(0, len(found), size)]
        return None

    def _grow(self, generator: Number, degree: int) -> None:
        self.basis = [x * generator**power for power in range(degree) for x in self.basis]

    def include(self, known: Number, most: int) -> bool:
        """Grow to hold a known number, unless the degree would pass `most`."""
        if known.rational is not None or self.express(known.ball) is not None:
            return True
        polynomial = self._polynomial(known.ball, min(known.degree, most // self.degree))
        if polynomial is None or _is_linear(polynomial):
            return False
        self._grow(known, len(polynomial) - 1)
        return True

    def recognize(self, numbers: Sequence[Real], most: int) -> list[Number] | None:
        """The numbers as elements of this field, which grows up to the degree `most`."""
        found: dict[int, Number] = {}
        while True:
            missing: list[int] = []
            for index, x in enumerate(numbers):
                if index not in found and len(missing) < _SAMPLE:
                    if (value := self.express(x)) is None:
                        missing.append(index)
                    else:
                        found[index] = value
            if not missing:
                return [found[index] for index in range(len(numbers))]
            if not self._extend([numbers[index] for index in missing], most // self.degree):
                if (value := self.express(numbers[missing[0]], effort=16)) is None:
                    return None
                found[missing[0]] = value

    def square_root(self, square: Number, radicals: list[Number]) -> Number:
        """The root of an element, as a multiple of one of the radicals or else as a new one.

        The fewer radicals a certificate has, the faster it is checked.
        """
        if square.rational is not None:
            return square.sqrt()
        height = 2 * square.size[1] + 16
        for radical in radicals:
            ratio = _combined(_root_of(square), radical.ball, arb.__truediv__)
            if (found := self._combination(ratio, height)) is not None:
                return found * radical
        radicals.append(square.sqrt())
        return radicals[-1]

    def _extend(self, numbers: Sequence[Real], most: int) -> bool:
        """Add the simplest generator that these numbers offer."""
        quadratics = [p for x in numbers if (p := self._polynomial(x, min(most, 2)))]
        if radicands := [_discriminant(p) for p in quadratics if not _is_linear(p)]:
            self._add_square_root(min(radicands, key=_length))
            return True
        polynomial = self._polynomial(numbers[0], most, least=3)
        if polynomial is None or _is_linear(polynomial):
            return False
        return self._add_subfield(numbers[0], polynomial) or self._add_root(numbers[0], polynomial)

    def _add_square_root(self, radicand: Number) -> None:
        """Add the square root, or that of a shorter radicand which gives the same field."""
        for short in itertools.islice(self._short_elements(), _SHORT_RADICANDS):
            is_shorter = radicand.rational is None and _length(short) < _length(radicand)
            if is_shorter and self._relation(_root_of(radicand * short), 1, radicand.size[1] + 8):
                radicand = short
                break
        self._grow(radicand.sqrt(), 2)

    def _short_elements(self) -> Iterator[Number]:
        """Positive elements with one or two small terms, roughly the shortest first."""
        for size in itertools.count(1):
            yield Number(size + 1)
            for x, c in itertools.product(self.basis[1:], range(1, size + 1)):
                yield from (abs(c * x + a) for a in sorted({size - c, c - size}, reverse=True))

    def _add_subfield(self, x: Real, polynomial: list[Number]) -> bool:
        """Add the sum or product of x and a conjugate, if x is quadratic over it."""
        half, odd = divmod(len(polynomial) - 1, 2)
        if odd:
            return False
        for partner in _real_conjugates(x, polynomial):
            both = [_combined(x, partner, arb.__add__), _combined(x, partner, arb.__mul__)]
            outside = [y for y in both if self.express(y) is None]
            if outside and self._extend(outside, half):
                return True
        return False

    def _add_root(self, x: Real, polynomial: list[Number]) -> bool:
        degree = len(polynomial) - 1
        height = self.degree * (max(c.size[1] for c in polynomial) + 8)
        multiple = Field(height)._relation(x, degree * self.degree, height)
        if multiple is None:
            return False
        value = x(256)
        with precision(256):
            minimal = min(
                (f for f, _ in fmpz_poly(multiple).factor()[1]), key=lambda f: abs(f(value)).mid()
            )
            roots = [root.real for root, _ in minimal.complex_roots() if root.imag == 0]
            index = sum(root < value - 2.0**-100 for root in roots)
        self._grow(real_root(tuple(minimal.coeffs()), index), degree)
        self.in_radicals = False
        return True


def _discriminant(polynomial: list[Number]) -> Number:
    """The square of a root's distance from the mean of the two, or a shorter multiple of it."""
    c, b, a = polynomial
    square = (b * b - 4 * a * c) / (a * a)
    return min((square / 4, square, square * a * a), key=_length)


def _is_linear(polynomial: list[Number]) -> bool:
    """Whether it shows only that its root is a quotient of two elements."""
    return not (polynomial[0] and polynomial[-1])


def _length(x: Number) -> int:
    terms, bits = x.size
    return terms * (bits + 1)


def _root_of(square: Number) -> Real:
    def value(bits: int) -> arb:
        ball = square.ball(bits)
        with precision(bits):
            return ball.sqrt()

    return value


def _combined(x: Real, y: Real, operation: Callable[[arb, arb], arb]) -> Real:
    def value(bits: int) -> arb:
        left, right = x(bits + 32), y(bits + 32)
        with precision(bits + 32):
            return operation(left, right)

    return value


def _real_conjugates(x: Real, polynomial: list[Number]) -> Iterator[Real]:
    """The polynomial's real roots other than x."""

    @cache
    def roots(bits: int) -> list[arb]:
        coefficients = [c.ball(2 * bits) for c in polynomial]
        with precision(2 * bits):
            found = acb_poly(coefficients).roots(tol=arb(2) ** -bits, maxprec=8 * bits)
            return sorted((z.real.mid() for z in found if z.imag.contains(0)), key=float)

    def root_at(index: int, bits: int) -> arb:
        return roots(bits + 32)[index]

    for index, root in enumerate(roots(256)):
        if abs(float(root) - float(x(64))) > 1e-12:
            yield partial(root_at, index)
