"""Arithmetic in one number field, quick enough to try thousands of bases.

A search meets the same few numbers again and again. So each is made once, and is found again by
its residue modulo a large prime, with which all the arithmetic is done first.
"""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import sympy
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, nmod_poly

from psdlab.algebraic import Number, number, to_text
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.recognition.fields import Field
from psdlab.support.work import MILLISECOND, charge, record

_LEAST_PRIME = 2**60
_MOST_COSINES = 256


class Element:
    """A number of a `QuickField`. Equal numbers are one object."""

    def __init__(self, field: "QuickField", residue: int, polynomial: fmpq_poly) -> None:
        self.field, self.residue, self.polynomial = field, residue, polynomial
        self.up_to_sign = min(residue, field.prime - residue)
        field.elements[residue] = self
        record(field.work_per_element)

    def __mul__(self, other: "Element") -> "Element":
        field = self.field
        residue = self.residue * other.residue % field.prime
        return field.elements.get(residue) or Element(
            field, residue, self.polynomial * other.polynomial % field.modulus
        )

    def __add__(self, other: "Element") -> "Element":
        field = self.field
        residue = (self.residue + other.residue) % field.prime
        return field.elements.get(residue) or Element(
            field, residue, self.polynomial + other.polynomial
        )

    def __neg__(self) -> "Element":
        return self * self.field.minus_one

    @cached_property
    def inverse(self) -> "Element":
        return self.field.of_polynomial(self.polynomial.xgcd(self.field.modulus)[1])

    @cached_property
    def conjugate(self) -> "Element":
        field = self.field
        if not field.is_complex:
            return self
        return field.of_polynomial(self.polynomial(field.conjugate_generator) % field.modulus)

    @cached_property
    def norm(self) -> "Element":
        """The square of the absolute value."""
        return self * self.conjugate

    @cached_property
    def fraction(self) -> tuple[list[int], int]:
        """The numerators of its coordinates in the field's basis, and their denominator."""
        field = self.field
        coefficients = list(map(int, self.polynomial.numer().coeffs()))
        above = [sum(map(operator.mul, row, coefficients)) for row in field.to_basis]
        below = field.denominator * int(self.polynomial.denom())
        common = math.gcd(below, *above)
        return [x // common for x in above], below // common

    @cached_property
    def sign(self) -> int:
        """The sign, in floats, of the first of its real and imaginary parts that is not zero."""
        above, _ = self.fraction
        size = max(map(abs, above)) or 1
        value = sum(x / size * y for x, y in zip(above, self.field.floats, strict=True))
        return -1 if (value.real or value.imag) < 0 else 1

    @cached_property
    def length(self) -> int:
        """The characters of its text, without the sign, if the basis has names of one letter."""
        names = ["1"] + ["c"] * (len(self.field.texts) - 1)
        return len(_combination(*self.fraction, names).lstrip("-"))

    @property
    def text(self) -> str:
        if self.length > 6 and self.inverse.length + 4 < self.length:
            return f"1/({_combination(*self.inverse.fraction, self.field.texts)})"
        return _combination(*self.fraction, self.field.texts)


class QuickField:
    """A `Field`, with I adjoined if `is_complex`, in a basis that is short to write.

    That basis has the cosines and radicals that stand in the field's own, and their products.
    """

    def __init__(self, field: Field, is_complex: bool) -> None:
        self.is_complex, self.real_degree = is_complex, field.degree
        self.texts, basis = _readable_basis(field)
        self._field = Field(field.height, basis)
        self.floats: list[complex] = list(map(float, basis))
        if is_complex:
            self.texts += [f"{text}*I" for text in self.texts]
            self.floats += [1j * x for x in self.floats]
        times, powers = next(self._generators())
        self.modulus = times.charpoly()
        self._to_powers = powers.inv()
        numerators, denominator = powers.numer_denom()
        self.to_basis = [list(map(int, row)) for row in numerators.tolist()]
        self.denominator = int(denominator)
        self.prime, self._root = next(_primes_with_a_root(self.modulus))
        # Most of a basis search goes into new elements: their product, coordinates and length.
        self.work_per_element = MILLISECOND * (3 + len(self.texts)) / 300
        self.elements: dict[int, Element] = {}
        self.zero, self.one, self.minus_one = map(self.rational, (0, 1, -1))
        if is_complex:
            generator = [row[1] for row in powers.tolist()]
            mirrored = generator[: len(basis)] + [-x for x in generator[len(basis) :]]
            self.conjugate_generator = self._of_coordinates(mirrored).polynomial

    def _generators(self) -> Iterator[tuple[fmpq_mat, fmpq_mat]]:
        """For elements that generate the field: their action on the basis, and their powers."""
        basis, size = self._field.basis, len(self.texts)
        for step in range(1, 20):
            x = sum((y * (index**step % 7 + 1) for index, y in enumerate(basis[1:])), Number(0))
            times = fmpq_mat([self._coordinates(x * y) for y in basis]).transpose()
            if self.is_complex:
                rows = list(enumerate(times.tolist()))
                unit = [[step * (i == j) for j in range(len(basis))] for i, _ in rows]
                upper = [row + [-y for y in unit[i]] for i, row in rows]
                times = fmpq_mat(upper + [unit[i] + row for i, row in rows])
            columns = [fmpq_mat(size, 1, [1] + [0] * (size - 1))]
            while len(columns) < size:
                columns.append(times * columns[-1])
            powers = fmpq_mat([column.entries() for column in columns]).transpose()
            if powers.rank() == size:
                yield times, powers
        raise CertificationError("the field has no simple generator", "recognising")

    def _coordinates(self, x: Number) -> list[fmpq]:
        if (found := self._field.coordinates(x)) is None:
            raise CertificationError("a number lies outside the field", "recognising")
        return found

    def of_number(self, x: Number) -> Element:
        parts = [x.real, x.imag] if self.is_complex else [x]
        return self._of_coordinates([y for part in parts for y in self._coordinates(part)])

    def rational(self, above: int, below: int = 1) -> Element:
        return self.of_polynomial(fmpq_poly([above], below))

    def _of_coordinates(self, coordinates: list[fmpq]) -> Element:
        column = self._to_powers * fmpq_mat(len(coordinates), 1, coordinates)
        return self.of_polynomial(fmpq_poly(column.entries()))

    def of_polynomial(self, polynomial: fmpq_poly) -> Element:
        above, below = int(polynomial.numer()(self._root)), int(polynomial.denom())
        residue = above * pow(below, -1, self.prime) % self.prime
        return self.elements.get(residue) or Element(self, residue, polynomial)


def _primes_with_a_root(polynomial: fmpq_poly) -> Iterator[tuple[int, int]]:
    for candidate in itertools.count(_LEAST_PRIME + 1, 2):
        if fmpz(candidate).is_prime():
            charge(MILLISECOND / 5)
            for root, _ in nmod_poly(polynomial.numer().coeffs(), candidate).roots():
                yield candidate, int(root)


def _combination(above: Sequence[int], below: int, names: Sequence[str]) -> str:
    """The text of a sum of multiples of the names, of which the first is 1."""
    terms = []
    for c, name in sorted(zip(above, names, strict=False), key=lambda term: term[0] < 0):
        if c:
            size = str(abs(c)) if name == "1" else name if abs(c) == 1 else f"{abs(c)}*{name}"
            terms.append(("-" if c < 0 else "+") + size)
    text = "".join(terms).removeprefix("+") or "0"
    return text if below == 1 else f"({text})/{below}" if len(terms) > 1 else f"{text}/{below}"


def _readable_basis(field: Field) -> tuple[list[str], list[Number]]:
    """A basis with its texts: cosines, and then products with one radical after another."""
    texts, basis = ["1"], [Number(1)]
    rows = [field.coordinates(basis[0])]

    def add(text: str, x: Number) -> bool:
        row = field.coordinates(x, effort=1) if len(basis) < field.degree else None
        if is_new := row is not None and fmpq_mat([*rows, row]).rank() > len(rows):
            rows.append(row)
            texts.append(f"({text})")
            basis.append(x)
        return is_new

    expressions = [x.to_sympy() for x in field.basis[1:]]
    for text in _cosines(map(to_text, expressions)):
        add(text, number(text))
    atoms = {atom for x in expressions for atom in x.atoms(sympy.Pow, sympy.CRootOf)}
    radicals = sorted(
        (to_text(x) for x in atoms if x.is_number), key=lambda text: (len(text), text)
    )
    for text in [
        "phi",
        *(x for x in radicals if "root" in x or "sqrt" in x),
        *map(to_text, expressions),
    ]:
        if len(basis) == field.degree:
            break
        x, count = number(text), len(basis)
        if add(text, x):
            # The list grows under the loop, which so reaches the powers too.
            for index, y in enumerate(basis):
                if index:
                    add(f"{texts[index]}*{texts[count]}", x * y)
    if len(basis) < field.degree:
        raise CertificationError("the field has no readable basis", "recognising")
    return texts, basis


def _cosines(texts: Iterable[str]) -> list[str]:
    n = math.lcm(*{int(found) for text in texts for found in re.findall(r"pi/(\d+)", text)})
    return [f"2*cos({j}*pi/{n})" for j in range(1, (n + 1) // 2) if n <= _MOST_COSINES]
