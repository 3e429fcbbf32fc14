"""The statement's numbers, and the entries of X as formulas in them."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from flint import fmpq, fmpz_poly

from psdlab.checker import named_matrices
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import afford
from psdlab.checker.numbers.rings import Generator
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.proofs.lean.data import DataWriter
from psdlab.proofs.lean.field import Size, generators_of, height, is_radical, root_polynomial

_LONG_ENTRY = 24  # characters, beyond which an entry that repeats gets a name


@dataclass(frozen=True)
class LeanFormula:
    """The `text` of a statement, and the `Expr` that unfolds to it.

    The text has no brackets, so sums must be built from the left, of products built from the left.
    """

    text: str
    expr: str
    size: Size

    def __add__(self, other: "LeanFormula") -> "LeanFormula":
        return self._join("+", "add", other, self.size.plus(other.size))

    def __sub__(self, other: "LeanFormula") -> "LeanFormula":
        return self._join("-", "sub", other, self.size.plus(other.size))

    def __mul__(self, other: "LeanFormula") -> "LeanFormula":
        return self._join("*", "mul", other, self.size.times(other.size))

    def _join(self, sign: str, constructor: str, other: "LeanFormula", size: Size) -> "LeanFormula":
        expr = f".{constructor} ({self.expr}) ({other.expr})"
        return LeanFormula(f"{self.text} {sign} {other.text}", expr, size)


def _natural(c: int) -> LeanFormula:
    return LeanFormula(str(c), f".nat {c}", Size(c))


def _sum(terms: Iterable[tuple[fmpq, list[LeanFormula]]]) -> LeanFormula:
    """The sum of rational multiples of products."""
    total = None
    for coefficient, factors in terms:
        top, bottom = abs(int(coefficient.p)), int(coefficient.q)
        first, *rest = factors if top == 1 and factors else [_natural(top), *factors]
        if total is None and coefficient < 0:  # Lean reads -a * b as (-a) * b
            first = LeanFormula(f"-{first.text}", f".neg ({first.expr})", first.size)
        term = reduce(LeanFormula.__mul__, rest, first)
        if bottom > 1:
            size = term.size.times(Size(1, bottom))
            term = LeanFormula(f"{term.text} / {bottom}", f".div ({term.expr}) {bottom}", size)
        if total is None:
            total = term
        elif coefficient < 0:
            total -= term
        else:
            total += term
    return total or _natural(0)


@dataclass(frozen=True)
class Named:
    """A number of the statement: what is assumed of it, and the `Name` that unfolds to that."""

    symbol: str
    index: int
    value: Number
    size: Size
    hypothesis: str = ""
    data: str = ""
    meaning: str = ""  # which is no part of the theorem
    polynomial: LeanFormula | None = None
    interval: tuple[fmpq, fmpq] | None = None

    def power(self, exponent: int = 1) -> LeanFormula:
        if exponent == 1:
            return LeanFormula(self.symbol, f".var {self.index}", self.size)
        expr = f".pow {self.index} {exponent}"
        return LeanFormula(f"{self.symbol} ^ {exponent}", expr, self.size.power(exponent))


class Names:
    """The generator t, then the numbers that X is written in, and X's `table` of formulas."""

    def __init__(self, X: SavedMatrix, values: list[list[Number]], writer: DataWriter) -> None:
        self._writer = writer
        self.all: list[Named] = []
        self._of_generator: dict[Generator, Named] = {}
        self._name_t()
        distinct = {id(x): x.real for row in values for x in row}
        for generator in generators_of(distinct.values()):
            if generator not in self._of_generator:
                self._name_generator(generator)
        formulas = {key: self._formula(x) for key, x in distinct.items()}
        self.table = [[formulas[id(x)] for x in row] for row in values]
        self._shorten(X, values)
        self.entry_bits = max(height([f.size]) for row in self.table for f in row)

    @property
    def stated(self) -> list[Named]:
        """Over the rationals t is 0, and the statement does without it."""
        return self.all if self._writer.field.t.rational is None else []

    def _name_t(self) -> None:
        field = self._writer.field
        t, (constant, *others) = field.t, field.tail
        if not any(others) and t >= 0:
            named = self._add_radical("t", t, len(field.tail), _natural(constant))
        else:
            named = self._add_root("t", t, field.polynomial.numer())
        if generator := _as_generator(t):
            self._of_generator[generator] = named

    def _name_generator(self, generator: Generator) -> None:
        value = Number.generated_by(generator)
        symbol = f"r{len(self.all)}"
        if is_radical(generator):
            radicand = self._formula(generator.origin[1])
            named = self._add_radical(symbol, value, generator.degree, radicand)
        else:
            named = self._add_root(symbol, value, root_polynomial(generator))
        self._of_generator[generator] = named

    def _start(self, symbol: str, value: Number) -> Named:
        size = self._writer.size(value) if self.all else Size(self._writer.field.weight)
        return Named(symbol, len(self.all), value, size)

    def _add(self, named: Named, **fields: Any) -> Named:
        self.all.append(replace(named, **fields))
        return self.all[-1]

    def _add_equal(
        self, symbol: str, value: Number, formula: LeanFormula, meaning: str = ""
    ) -> LeanFormula:
        named = self._start(symbol, value)
        self._writer.will_compare(height([named.size.plus(formula.size)]))
        hypothesis, data = f"{symbol} = {formula.text}", f".equal ({formula.expr})"
        return self._add(named, hypothesis=hypothesis, data=data, meaning=meaning).power()

    def _add_radical(self, symbol: str, value: Number, degree: int, radicand: LeanFormula) -> Named:
        named = self._start(symbol, value)
        self._writer.will_compare(height([named.size.power(degree).plus(radicand.size)]))
        self._writer.will_need_sign(value)
        hypothesis = f"{symbol} ^ {degree} = {radicand.text} ∧ 0 ≤ {symbol}"
        return self._add(named, hypothesis=hypothesis, data=f".radical {degree} ({radicand.expr})")

    def _add_root(self, symbol: str, value: Number, polynomial: fmpz_poly) -> Named:
        named = self._start(symbol, value)
        x = Named("x", 0, value, named.size)
        terms = reversed(list(enumerate(polynomial.coeffs())))
        formula = _sum((fmpq(c), [x.power(e)] if e else []) for e, c in terms if c)
        interval = _monotone_interval(polynomial, value)
        if self.all:  # t's own equation is not tested, but used
            self._writer.will_compare(height([formula.size]))
            for end in interval:
                self._writer.will_need_sign(value - end, named.size)
        low, high = map(decimal, interval)
        return self._add(
            named,
            hypothesis=f"p_{symbol} {symbol} = 0 ∧ {low.text} ≤ {symbol} ∧ {symbol} ≤ {high.text}",
            data=f".root ({formula.expr}) ({low.expr}) ({high.expr})",
            meaning=_cosine_meaning(value),
            polynomial=formula,
            interval=interval,
        )

    def _formula(self, x: Number) -> LeanFormula:
        afford()
        if x.rational is not None:
            return _sum([(x.rational, [])])
        generators, polynomial = x.polynomial
        names = [self._of_generator[g] for g in generators]
        return _sum(
            (c, [named.power(int(e)) for named, e in zip(names, exponents, strict=True) if e])
            for exponents, c in polynomial.terms()
        )

    def _shorten(self, X: SavedMatrix, values: list[list[Number]]) -> None:
        """Give names to the long irrational entries that repeat."""
        pairs = list(zip(itertools.chain(*self.table), itertools.chain(*values), strict=True))
        counts = Counter(f for f, x in pairs if x.rational is None and len(f.text) > _LONG_ENTRY)
        if not counts:
            return
        if X.name is not None and named_matrices.read_name(X.name)[0] == "polygon":
            short = self._polygon_slacks(values[0])
        else:
            value_of, short = dict(pairs), {}
            for formula in (formula for formula, count in counts.items() if count > 1):
                symbol = f"x{len(short) + 1}"
                short[formula] = self._add_equal(symbol, value_of[formula], formula)
        self.table = [[short.get(formula, formula) for formula in row] for row in self.table]

    def _polygon_slacks(self, row: Sequence[Number]) -> dict[LeanFormula, LeanFormula]:
        """By their recurrence, which a reader can check where long polynomials are hopeless."""
        n, one = len(row), _natural(1)
        cosine = row[2].real - 1  # in the roots that X is written in
        c = self._add_equal("c", cosine, self._formula(cosine), f"2 cos(2π/{n})")
        slacks = [_natural(0), one, self._add_equal("x2", row[2], c + one)]
        for j in range(3, (n + 1) // 2):
            slacks.append(self._add_equal(f"x{j}", row[j], c * slacks[-1] - slacks[-2] + one))
        return dict(zip(self.table[0], slacks, strict=False))


def decimal(q: fmpq) -> LeanFormula:
    """A terminating decimal, over a power of ten."""
    scale = next(10**digits for digits in itertools.count() if 10**digits % q.q == 0)
    whole = _sum([(q * scale, [])])
    if scale == 1:
        return whole
    return LeanFormula(
        f"{whole.text} / {scale}", f".div ({whole.expr}) {scale}", Size(whole.size.bound, scale)
    )


def _as_generator(x: Number) -> Generator | None:
    """The generator that x is, but no nested radical, which is clearer by its own equation."""
    generators, polynomial = x.polynomial
    is_generator = len(generators) == 1 and polynomial == polynomial.context().gen(0)
    return generators[0] if is_generator else None


def _cosine_meaning(x: Number) -> str:
    generator = _as_generator(x)
    if generator and generator.origin[0] == "cosine":
        return f"2 cos(π/{generator.origin[1]})"
    return ""


def _monotone_interval(polynomial: fmpz_poly, root: Number) -> tuple[fmpq, fmpq]:
    """The shortest decimals around the root between which `Ball.slope` misses zero."""
    for digits in itertools.count(1):
        unit = fmpq(1, 10**digits)
        near = root.ball(64 + 4 * digits).mid().fmpq()
        low = (near / unit).floor() * unit
        if low < root < low + unit and _is_monotone(polynomial, (low + unit / 2, unit / 2)):
            break
    return low, low + unit


def _is_monotone(polynomial: fmpz_poly, ball: tuple[fmpq, fmpq]) -> bool:
    middle, radius = ball

    def step(added: tuple[fmpq, fmpq], other: tuple[fmpq, fmpq]) -> tuple[fmpq, fmpq]:
        spread = abs(middle) * other[1] + radius * (abs(other[0]) + other[1])
        return added[0] + middle * other[0], added[1] + spread

    value = slope = (fmpq(0), fmpq(0))
    for c in reversed(polynomial.coeffs()):
        value, slope = step((fmpq(c), fmpq(0)), value), step(value, slope)
    return abs(slope[0]) > slope[1]
