"""Arithmetic that keeps a formula for each result, so that a linear solve can be written down.

In a field of degree 100 the solution of a small sparse system has thousands of digits, but the
steps that lead to it fit on a few lines. The formulas are exact. Values of many digits stand beside
them only to spot zeros, repeats and shorter forms, and the checker has the last word.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy
from flint import arb, fmpq, fmpz

from psdlab import algebraic
from psdlab.algebraic.lattice import near_relations
from psdlab.algebraic.recognize import read_float
from psdlab.rounding.errors import CertificationError
from psdlab.support.accuracy import ZERO_IN_FORMULA
from psdlab.support.work import MILLISECOND, charge

BITS = 448  # the precision under which a sheet must be used
_LATTICE_BITS = 224
_FLOAT_NOISE = 2e-9
_LARGEST_SUMMED_DEGREE = 12
_LARGEST_DIVIDED_DEGREE = 128  # beyond it, inverses pass the checker's limits
_COSINE_FORMS = ((1, 0), (2, 0), (1, 1), (2, 1), (2, 2), (Fraction(1, 2), 0))  # scale and shift
_PRIMES = (2, 3, 5)
_SUM, _PRODUCT, _ATOM = range(3)


@dataclass(frozen=True, eq=False)
class _Term:
    """A positive number. Each {} of its template takes a term, in brackets if below that level."""

    value: arb
    level: int
    template: str
    parts: tuple[tuple["_Term", int], ...] = ()
    name: str = ""

    @property
    def cost(self) -> int:
        return 3 if self.name else self.length

    @cached_property
    def length(self) -> int:
        inner = sum(term.cost - 2 * (term.level >= level) for term, level in self.parts)
        return len(self.template) + inner

    @cached_property
    def text(self) -> str:
        """Written out in full."""
        return self.template.format(*(f"({term.text})" for term, _ in self.parts))


@dataclass(frozen=True)
class Derivation:
    """An exact real number: zero, or a sign and a positive term."""

    sheet: "FormulaSheet"
    sign: int = 0
    term: _Term | None = None

    @property
    def value(self) -> arb:
        return self.sign * self.term.value if self.term else arb(0)

    @property
    def number(self) -> algebraic.Number:
        return self.sign * algebraic.number(self.term.text if self.term else 0)

    def __float__(self) -> float:
        return float(self.value)

    def __bool__(self) -> bool:
        return self.term is not None

    def __neg__(self) -> "Derivation":
        return Derivation(self.sheet, -self.sign, self.term)

    def __add__(self, other: "Derivation") -> "Derivation":
        if not (self.term and other.term):
            return self or other
        large, small = sorted((self, other), key=lambda x: -abs(x.value).mid())
        assert large.term and small.term
        value, is_sum = abs(self.value + other.value), self.sign == other.sign
        if not value > ZERO_IN_FORMULA * large.term.value:
            return Derivation(self.sheet)
        parts = (large.term, _SUM), (small.term, _SUM if is_sum else _PRODUCT)
        return self.sheet.best(
            large.sign, _Term(value, _SUM, "{}+{}" if is_sum else "{}-{}", parts)
        )

    def __sub__(self, other: "Derivation") -> "Derivation":
        return self + -other

    def __mul__(self, other: "Derivation") -> "Derivation":
        if not (self.term and other.term):
            return Derivation(self.sheet)
        parts = (self.term, _PRODUCT), (other.term, _PRODUCT)
        term = _Term(self.term.value * other.term.value, _PRODUCT, "{}*{}", parts)
        return self.sheet.best(self.sign * other.sign, term)

    def __truediv__(self, other: "Derivation") -> "Derivation":
        assert other.term
        if not self.term:
            return self
        parts = (self.term, _PRODUCT), (other.term, _ATOM)
        term = _Term(self.term.value / other.term.value, _PRODUCT, "{}/{}", parts)
        return self.sheet.best(self.sign * other.sign, term)


class FormulaSheet:
    """Numbers made from cosines of multiples of pi / `steps`, each with the best formula so far."""

    def __init__(self, steps: int) -> None:
        self.steps, self.zero = steps, Derivation(self)
        self._terms: dict[str, _Term] = {}
        self._floats: dict[float, Derivation] = {}
        self._factors = [_rational(Fraction(p)) for p in _PRIMES]
        self._summands: list[_Term] = []
        self.one = self.rational(1)

    def rational(self, number: Fraction | int) -> Derivation:
        sign = 1 if number > 0 else -1
        return self._kept(sign, _rational(abs(Fraction(number)))) if number else self.zero

    def exact(self, number: sympy.Expr, value: arb | None = None) -> Derivation:
        if number.is_Rational:
            return self.rational(Fraction(int(number.p), int(number.q)))
        value = arb(str(number.evalf(BITS // 3))) if value is None else value
        if not abs(value) > ZERO_IN_FORMULA:
            return self.zero
        sign = 1 if value > 0 else -1
        text = algebraic.to_text(sign * number).replace(" ", "")
        return self.best(sign, _Term(abs(value), _SUM, text))

    def cosine(self, angle: Fraction) -> Derivation:
        """cos(angle * pi), which products may use from now on."""
        angle = abs((angle + 1) % 2 - 1)
        sign, angle = (1, angle) if 2 * angle < 1 else (-1, 1 - angle)
        if angle.denominator <= 3:
            return self.rational(sign * Fraction({1: 2, 2: 0, 3: 1}[angle.denominator], 2))
        forms = ("cos", angle), ("sin", Fraction(1, 2) - angle)
        texts = (f"{name}({x.numerator}*pi/{x.denominator})" for name, x in forms)
        text = min((text.replace("(1*", "(") for text in texts), key=len)
        value = arb.cos_pi_fmpq(fmpq(angle.numerator, angle.denominator))
        known = self._terms.get(_key(value))
        if not (known and known.name):
            known = self._terms[_key(value)] = _Term(value, _ATOM, text, name=text[0])
            self._factors.append(known)
        return Derivation(self, sign, known)

    def sum_over(self, angle: Fraction) -> None:
        """Let numbers be sums of cosines of multiples of angle * pi, if their field is small."""
        degree = _degree(angle)
        if 1 < degree <= _LARGEST_SUMMED_DEGREE:
            cosines = (self.cosine(j * angle).term for j in range(degree))
            self._summands = [term for term in cosines if term]

    def read(self, x: float) -> Derivation:
        """The simple number that a float stands for, or a CertificationError."""
        key = round(abs(x), 10)
        if key not in self._floats:
            self._floats[key] = self._read(abs(x))
        return self._floats[key] if x > 0 else -self._floats[key]

    def is_cosine(self, values: np.ndarray) -> np.ndarray:
        """Which of these floats `read` takes for one cosine, scaled and shifted."""
        cosines = np.array([(abs(values) - shift) / float(scale) for scale, shift in _COSINE_FORMS])
        steps = np.rint(np.arccos(cosines.clip(-1, 1)) / np.pi * self.steps)
        return (abs(np.cos(steps * np.pi / self.steps) - cosines) < _FLOAT_NOISE).any(axis=0)

    def read_product(self, x: float, y: float) -> Derivation:
        """Of two such floats. Cosines of a high degree give a sum, which may halve the degree."""
        s, t = self._angle(x), self._angle(y)
        if s is None or t is None or max(_degree(s), _degree(t)) <= _LARGEST_DIVIDED_DEGREE:
            return self.read(x) * self.read(y)
        return (self.cosine(s - t) + self.cosine(s + t)) / self.rational(2)

    def _angle(self, cosine: float) -> Fraction | None:
        turns = math.acos(max(-1, min(cosine, 1))) / math.pi
        angle = Fraction(round(turns * self.steps), self.steps)
        return angle if abs(math.cos(angle * math.pi) - cosine) < _FLOAT_NOISE else None

    def _read(self, x: float) -> Derivation:
        if abs((near := Fraction(x).limit_denominator(144)) - x) < _FLOAT_NOISE:
            return self.rational(near)
        for scale, shift in _COSINE_FORMS:
            if (angle := self._angle((x - shift) / scale)) is not None:
                return self.rational(scale) * self.cosine(angle) + self.rational(shift)
        if abs((near := Fraction(x).limit_denominator(10**5)) - x) < 1e-14 * x:
            return self.rational(near)
        if (number := read_float(x, scale=64 * max(x, 1))) is None:
            raise CertificationError(f"{x:.12g} has no simple closed form", "recognising")
        return self.exact(number)

    def best(self, sign: int, term: _Term) -> Derivation:
        """The number with the shortest of this term, an earlier one, a product and a sum."""
        charge(MILLISECOND / 20)
        if _key(term.value) not in self._terms:
            charge(MILLISECOND)
            forms = [term, *self._as_product(term.value), *self._as_sum(term.value)]
            term = min(forms, key=lambda form: form.cost)
        return self._kept(sign, term)

    def _kept(self, sign: int, term: _Term) -> Derivation:
        known = self._terms.setdefault(_key(term.value), term)
        if term.cost < known.cost:
            known = self._terms[_key(term.value)] = term
        return Derivation(self, sign, known)

    def _as_product(self, x: arb) -> Iterator[_Term]:
        for own, *powers in _relations([x.log(), *(term.value.log() for term in self._factors)]):
            if abs(own) == 1:
                pairs = [(term, -own * p) for term, p in zip(self._factors, powers, strict=True)]
                yield _product(x, pairs)

    def _as_sum(self, x: arb) -> Iterator[_Term]:
        summands = self._summands or [_rational(Fraction(1))]
        for own, *counts in _relations([x, *(term.value for term in summands)]):
            if own and max(map(abs, counts)) < 10**4:
                multiples = (Fraction(-count, own) for count in counts)
                yield _sum(x, [(t, q) for t, q in zip(summands, multiples, strict=True) if q])

    def written(self, formulas: Iterable[Derivation]) -> tuple[list[str], dict[str, str]]:
        """The texts of these numbers, and the definitions of the terms that they share."""
        formulas, uses, order = list(formulas), Counter[_Term](), []

        def visit(term: _Term) -> None:
            uses[term] += 1
            if uses[term] == 1:
                for part, _ in term.parts:
                    visit(part)
                order.append(term)

        for formula in formulas:
            if formula.term:
                visit(formula.term)
        texts: dict[_Term, tuple[str, int]] = {}
        definitions: dict[str, str] = {}

        def spelled(term: _Term, level: int) -> str:
            return texts[term][0] if texts[term][1] >= level else f"({texts[term][0]})"

        for term in order:
            text = term.template.format(*(spelled(*part) for part in term.parts))
            letter = term.name or "t"
            name = f"{letter}{1 + sum(other[0] == letter for other in definitions)}"
            if (uses[term] - 1) * len(text) > (uses[term] + 1) * len(name):
                definitions[name], texts[term] = text, (name, _ATOM)
            else:
                texts[term] = text, term.level
        return [
            "0"
            if not x.term
            else spelled(x.term, _SUM)
            if x.sign > 0
            else "-" + spelled(x.term, _PRODUCT)
            for x in formulas
        ], definitions


def _degree(angle: Fraction) -> int:
    """Of cos(angle * pi) over the rationals, or 0 for 1 and -1."""
    return int(fmpz((angle / 2).denominator).euler_phi()) // 2


def _key(value: arb) -> str:
    return value.mid().str(40, radius=False)


def _rational(number: Fraction) -> _Term:
    value = arb(fmpq(number.numerator, number.denominator))
    return _Term(value, _ATOM if number.denominator == 1 else _PRODUCT, str(number))


def _relations(numbers: Sequence[arb]) -> Iterator[list[int]]:
    """The true ones among a reduced basis of the integer combinations that are nearly zero."""
    unit = arb(2) ** min(_LATTICE_BITS, 32 + 20 * len(numbers))
    rounded = [(x * unit).mid().floor().unique_fmpz() for x in numbers]
    for integers in near_relations(rounded, delta=0.9):
        if not abs(sum(c * x for c, x in zip(integers, numbers, strict=True))) > ZERO_IN_FORMULA:
            yield integers


def _product(value: arb, powers: list[tuple[_Term, int]]) -> _Term:
    sides, parts = [], []
    for sign in (1, -1):
        used = [(term, sign * power) for term, power in powers if sign * power > 0]
        whole = math.prod(int(term.template) ** power for term, power in used if not term.name)
        named = ["{}" + f"^{power}" * (power > 1) for term, power in used if term.name]
        sides.append([str(whole)] * (whole > 1) + named)
        parts += [(term, _ATOM) for term, _ in used if term.name]
    top, bottom = ("*".join(side) for side in sides)
    bottom = f"/({bottom})" if len(sides[1]) > 1 else bottom and f"/{bottom}"
    template = (top or "1") + bottom
    return _Term(value, _ATOM if template.isdigit() else _PRODUCT, template, tuple(parts))


def _sum(value: arb, multiples: list[tuple[_Term, Fraction]]) -> _Term:
    multiples = [(t, q if t.name else q * Fraction(t.template)) for t, q in multiples]
    multiples.sort(key=lambda pair: pair[1] < 0)
    denominator, text = math.lcm(*(q.denominator for _, q in multiples)), ""
    for term, multiple in multiples:
        count = int(multiple * denominator)
        factors = [str(abs(count))] * (abs(count) > 1 or not term.name) + ["{}"] * bool(term.name)
        text += "-+"[count > 0] + "*".join(factors)
    text, level = text.removeprefix("+"), _SUM if len(multiples) > 1 else _PRODUCT
    if denominator > 1:
        text, level = (f"({text})" if level == _SUM else text) + f"/{denominator}", _PRODUCT
    parts = tuple((term, _ATOM) for term, _ in multiples if term.name)
    return _Term(value, _ATOM if text.isdigit() else level, text, parts)
