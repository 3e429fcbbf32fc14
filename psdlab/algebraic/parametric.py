"""Rational functions of a parameter: to and from SymPy and text, and their exact real roots."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy
from flint import arb_poly, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from psdlab.algebraic.conversion import number
from psdlab.algebraic.printing import to_text
from psdlab.checker.numbers import constants, real_roots
from psdlab.checker.numbers.arithmetic import ONE, Number
from psdlab.checker.numbers.limits import MAX_ROOT_DEGREE, Undecided, afford, precision
from psdlab.checker.numbers.rings import ring_of
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    Polynomial,
    RationalFunction,
    common_divisor,
    constant,
)

_BITS = 512  # at which a root of the norm is told from a root of the polynomial itself


def number_text(value: Number) -> str:
    return to_text(value.to_sympy())


def typed_text(entry: Any) -> str:
    """A user's formula or exact number as text. Any symbol in it is written by its name."""
    if isinstance(entry, str):
        return entry
    if isinstance(entry, sympy.Expr):
        return to_text(entry, {symbol: str(symbol) for symbol in entry.free_symbols})
    return number_text(number(int(entry) if isinstance(entry, np.integer) else entry))


def to_expression(f: RationalFunction, parameter: str) -> sympy.Expr:
    """The function for SymPy, with whole coefficients where they are rational."""
    t = sympy.Symbol(parameter)

    def split(p: Polynomial) -> tuple[sympy.Expr, sympy.Expr]:
        terms = (x.to_sympy() * t**power for power, x in enumerate(p.coefficients))
        return sympy.Add(*terms).primitive()

    (top_content, top), (bottom_content, bottom) = split(f.numerator), split(f.denominator)
    content = top_content / bottom_content
    if bottom == 1 and (content.q == 1 or not top.is_Add):
        return content * top
    above, below = content.p * top, content.q * bottom
    return sympy.Mul(above, 1 / below, evaluate=not above.is_Add)


def formula_text(f: RationalFunction, parameter: str) -> str:
    return typed_text(to_expression(f, parameter))


def polynomial(*coefficients: Any) -> RationalFunction:
    """The polynomial with these exact coefficients, the constant term first."""
    return RationalFunction(Polynomial(map(number, coefficients)))


def common_denominator(functions: Iterable[RationalFunction]) -> RationalFunction:
    """The least monic polynomial that makes polynomials of them all."""
    multiple = constant(ONE)
    for f in functions:
        if f.denominator.degree:
            multiple *= RationalFunction((f * multiple).denominator)
    return multiple


def primitive(vector: list[RationalFunction]) -> list[RationalFunction]:
    """A multiple of a nonzero vector that consists of polynomials with no common divisor."""
    multiple = common_denominator(vector)
    numerators = [(f * multiple).numerator for f in vector]
    divisor = Polynomial()
    for p in numerators:
        divisor = common_divisor(divisor, p)
    reduced = [p // divisor for p in numerators]
    rationals = [x.rational for p in reduced for x in p.coefficients if x.rational]
    content = Number(math.gcd(*(int(x.p) for x in rationals)) or 1)
    content /= math.lcm(*(int(x.q) for x in rationals))
    return [RationalFunction(p.over(content)) for p in reduced]


def reduced_rows(rows: FunctionRows) -> dict[int, list[RationalFunction]]:
    """The reduced row echelon form, by Gauss and Jordan: each row under the column of its pivot."""
    reduced: dict[int, list[RationalFunction]] = {}
    for row in rows:
        for column, other in reduced.items():
            row = [x - row[column] * y for x, y in zip(row, other, strict=True)]
        if (first := next((j for j, x in enumerate(row) if x), None)) is not None:
            row = [x / row[first] for x in row]
            for column, other in reduced.items():
                reduced[column] = [x - other[first] * y for x, y in zip(other, row, strict=True)]
            reduced[first] = row
    return reduced


def solved(M: FunctionRows, right: FunctionRows) -> FunctionRows:
    """The inverse of M times `right`. It raises a ZeroDivisionError if M is always singular."""
    reduced = reduced_rows([[*row, *more] for row, more in zip(M, right, strict=True)])
    if sorted(reduced) != list(range(len(M))):
        raise ZeroDivisionError("the matrix is singular")
    return [reduced[column][len(M) :] for column in range(len(M))]


def roots_between(p: Polynomial, low: Number, high: Number) -> list[Number]:
    """The roots of a real polynomial from `low` to `high`, ends included, in rising order."""
    if p.degree < 1:
        return []
    found = []
    for factor, _ in _norm(p).factor()[1]:
        for root in _roots_of_irreducible(factor):
            if low <= root <= high and _seems_to_vanish(p, root):
                if factor.degree() > MAX_ROOT_DEGREE:
                    raise Undecided(f"a root has a degree above the limit of {MAX_ROOT_DEGREE}")
                found.append(root)
    return sorted(found)


def _roots_of_irreducible(factor: fmpz_poly) -> list[Number]:
    count = 1 if factor.degree() == 1 else len(real_roots.isolate(factor))
    return [constants.real_root(tuple(factor.coeffs()), index) for index in range(count)]


def _seems_to_vanish(p: Polynomial, t: Number) -> bool:
    """True at each root. Elsewhere it is false, unless the value is far too small to tell."""
    balls, place = [x.ball(_BITS) for x in p.coefficients], t.ball(_BITS)
    with precision(_BITS):
        return arb_poly(balls)(place).contains(0)


def _norm(p: Polynomial) -> fmpz_poly:
    """A whole polynomial that has all the roots of p: resultants remove each irrationality."""
    monic = [x / p.coefficients[-1] for x in p.coefficients[:-1]] + [ONE]
    ring = ring_of(g for x in monic for g in x.polynomial[0])
    if not ring.generators:
        return fmpq_poly([x.rational for x in monic]).numer()
    count = len(ring.generators)
    context = fmpq_mpoly_ctx.get(("g", count + 1), "lex")

    def lifted(part: Any, power: int) -> Any:
        return context.from_dict({(*powers, power): c for powers, c in part.terms()})

    norm = context.constant(0)
    for power, x in enumerate(monic):
        generators, form = x.polynomial
        is_rational = x.rational is not None
        part = x.rational if is_rational else ring.adopt(form, ring_of(generators))
        norm += lifted(ring.context.constant(0) + part, power)
    if p.degree * ring.degree > 8 * MAX_ROOT_DEGREE:
        raise Undecided("the roots of a polynomial lie in too large a field")
    for position, (relation, _) in enumerate(ring.relations):
        afford()
        if norm.degrees()[position]:
            norm = norm.resultant(lifted(relation, 0), position)
    powers = range(norm.total_degree() + 1)
    return fmpq_poly([norm[(0,) * count + (power,)] for power in powers]).numer()
