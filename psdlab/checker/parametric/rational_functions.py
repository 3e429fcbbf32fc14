"""Polynomials and rational functions in t, with exact algebraic coefficients."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number, dot
from psdlab.checker.numbers.limits import Storage, Undecided, afford

MAX_DEGREE = 256


class Polynomial:
    """Its `coefficients` start with the constant term, and the last one is not zero."""

    def __init__(self, coefficients: Iterable[Number] = ()) -> None:
        afford()
        self.coefficients = list(coefficients)
        while self.coefficients and self.coefficients[-1].is_zero():
            self.coefficients.pop()
        self.degree = len(self.coefficients) - 1
        if self.degree > MAX_DEGREE:
            raise Undecided(f"the degree of a formula passes the limit of {MAX_DEGREE}")

    def __bool__(self) -> bool:
        return self.degree >= 0

    def __call__(self, t: Number) -> Number:
        value = ZERO
        for coefficient in reversed(self.coefficients):
            value = value * t + coefficient
        return value

    def __add__(self, other: "Polynomial") -> "Polynomial":
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=ZERO)
        return Polynomial(x + y for x, y in pairs)

    def __neg__(self) -> "Polynomial":
        return Polynomial(-x for x in self.coefficients)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        left, right, product = self.coefficients, other.coefficients, []
        for power in range(self.degree + other.degree + 1):
            used = range(max(0, power - other.degree), min(power, self.degree) + 1)
            product.append(dot([left[i] for i in used], [right[power - i] for i in used]))
        return Polynomial(product)

    def __divmod__(self, divisor: "Polynomial") -> tuple["Polynomial", "Polynomial"]:
        *lower_terms, leading = divisor.coefficients
        remainder, quotient = list(self.coefficients), []
        while len(remainder) > divisor.degree:
            quotient.append(remainder.pop() / leading)
            for power, x in enumerate(lower_terms, len(remainder) - divisor.degree):
                remainder[power] -= quotient[-1] * x
        return Polynomial(reversed(quotient)), Polynomial(remainder)

    def __floordiv__(self, divisor: "Polynomial") -> "Polynomial":
        return divmod(self, divisor)[0]

    def over(self, divisor: Number) -> "Polynomial":
        return Polynomial(x / divisor for x in self.coefficients)

    def derivative(self) -> "Polynomial":
        return Polynomial(power * x for power, x in enumerate(self.coefficients) if power)

    def conjugate(self) -> "Polynomial":
        return Polynomial(x.conjugate() for x in self.coefficients)

    @property
    def is_real(self) -> bool:
        return not any(x.imag for x in self.coefficients)


def common_divisor(p: Polynomial, q: Polynomial) -> Polynomial:
    """A greatest one, by Euclid's algorithm. Monic remainders keep the coefficients short."""
    while q:
        q = q.over(q.coefficients[-1])
        p, q = q, divmod(p, q)[1]
    return p


_UNIT = Polynomial([ONE])


class RationalFunction:
    """A quotient in lowest terms, with a monic denominator. It is false if it is identically 0."""

    def __init__(self, numerator: Polynomial, denominator: Polynomial = _UNIT) -> None:
        if not denominator:
            raise ZeroDivisionError("division by zero")
        if denominator.degree > 0:
            common = common_divisor(numerator, denominator)
            numerator, denominator = numerator // common, denominator // common
        if (leading := denominator.coefficients[-1]) != 1:
            numerator, denominator = numerator.over(leading), denominator.over(leading)
        self.numerator, self.denominator = numerator, denominator

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __call__(self, t: Number) -> Number:
        return self.numerator(t) / self.denominator(t)

    def __add__(self, other: "RationalFunction") -> "RationalFunction":
        if self.denominator.coefficients == other.denominator.coefficients:
            return RationalFunction(self.numerator + other.numerator, self.denominator)
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return RationalFunction(numerator, self.denominator * other.denominator)

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(-self.numerator, self.denominator)

    def __sub__(self, other: "RationalFunction") -> "RationalFunction":
        return self + -other

    def __mul__(self, other: "RationalFunction") -> "RationalFunction":
        numerator = self.numerator * other.numerator
        return RationalFunction(numerator, self.denominator * other.denominator)

    def __truediv__(self, other: "RationalFunction") -> "RationalFunction":
        numerator = self.numerator * other.denominator
        return RationalFunction(numerator, self.denominator * other.numerator)

    def conjugate(self) -> "RationalFunction":
        """The complex conjugate, for real t."""
        if self.is_real:
            return self
        return RationalFunction(self.numerator.conjugate(), self.denominator.conjugate())

    @property
    def is_real(self) -> bool:
        return self.numerator.is_real and self.denominator.is_real

    @property
    def size(self) -> tuple[int, int]:
        """The number of terms, and the bits of the longest, as `Storage` counts them."""
        sizes = [x.size for x in self.numerator.coefficients + self.denominator.coefficients]
        return sum(terms for terms, _ in sizes), max(bits for _, bits in sizes)


FunctionRows = Sequence[Sequence[RationalFunction]]
PARAMETER = RationalFunction(Polynomial([ZERO, ONE]))


def constant(value: Number) -> RationalFunction:
    return RationalFunction(Polynomial([value]))


def inner(left: Iterable[RationalFunction], right: Iterable[RationalFunction]) -> RationalFunction:
    """The sum of products, without conjugation."""
    afford()
    products = (x * y for x, y in zip(left, right, strict=True) if x and y)
    return sum(products, constant(ZERO))


def growing_minors(rows: FunctionRows) -> list[RationalFunction]:
    """Up to their signs, a minor of each order from 1 to the rank, none identically zero."""
    minors = [constant(ONE)]
    while place := next(
        ((i, j) for i, row in enumerate(rows) for j, x in enumerate(row) if x), None
    ):
        pivot = rows[place[0]][place[1]]
        rows = _eliminated(rows, *place, minors[-1])
        minors.append(pivot)
    return minors[1:]


def deciding_minors(rows: FunctionRows) -> list[RationalFunction]:
    """Principal minors of a Hermitian matrix that decide whether it is PSD on an interval.

    They are the leading minors, once each row that depends on the earlier ones is left out. If
    none is ever negative, then all are positive at all but finitely many t. There the matrix is
    PSD, and so by continuity it is PSD at each t of the interval where it is defined.
    """
    minors = [constant(ONE)]
    while rows:
        pivot, *others = rows[0]
        if pivot:
            rows = _eliminated(rows, 0, 0, minors[-1])
            minors.append(pivot)
        elif any(others):
            # This minor and the last one have opposite signs, so one of them will be refused.
            x = next(filter(None, others))
            return [*minors[1:], -x * x.conjugate() / minors[-1]]
        else:
            rows = [row[1:] for row in rows[1:]]
    return minors[1:]


def _eliminated(rows: FunctionRows, i: int, j: int, last_pivot: RationalFunction) -> FunctionRows:
    """Bareiss's step at the pivot (i, j). Each entry left is a minor of the original matrix."""
    pivot, keep = rows[i][j], Storage().keep
    columns = [v for v in range(len(rows[i])) if v != j]
    return [
        [keep((pivot * row[v] - row[j] * rows[i][v]) / last_pivot) for v in columns]
        for u, row in enumerate(rows)
        if u != i
    ]
