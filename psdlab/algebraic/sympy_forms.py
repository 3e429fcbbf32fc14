"""Make SymPy expressions without letting its automatic evaluation run away.

SymPy tests the sign of whatever stands under a radical, and tries to factor integers there. For
long expressions and roots of polynomials that takes minutes, so those are left unevaluated.
It tests in floating point, so a base whose sign could be missed is first settled exactly.
"""

from collections.abc import Iterable, Sequence

import sympy
from flint import fmpq, fmpz_poly

from psdlab.algebraic.estimates import is_clear
from psdlab.algebraic.printing import to_text
from psdlab.algebraic.sealed import Sealed
from psdlab.checker.numbers.evaluation import Scope

_HEAVY = 32  # symbols, or bytes of an integer
_VARIABLE = sympy.Symbol("x")
_UNITS = (sympy.S.One, sympy.I)


def rational(value: fmpq) -> sympy.Expr:
    """A rational number."""
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def real_root(polynomial: fmpz_poly, index: int) -> sympy.Expr:
    """A real root of an irreducible polynomial, counted from the least."""
    coefficients = [int(c) for c in reversed(polynomial.coeffs())]
    # The public constructor would factor the polynomial and the gcd of its coefficients.
    make = getattr(sympy.CRootOf, "_new", sympy.CRootOf)
    return make(sympy.PurePoly(coefficients, _VARIABLE), index)


def power(base: sympy.Expr, exponent: fmpq) -> sympy.Expr:
    """A rational power."""
    if exponent == 1:
        return base
    is_whole = exponent.q == 1 and (exponent > 0 or base.is_Rational)
    base = base if is_whole else settled(base)
    costly = _is_costly(base) if is_whole else _is_hard(base)
    return sympy.Pow(base, rational(exponent), evaluate=not costly)


@sympy.cacheit
def settled(base: sympy.Expr) -> sympy.Expr:
    """The same number, in a form whose sign SymPy cannot mistake, to go under a root or a bar."""
    if base.is_Rational or isinstance(base, Sealed) or is_clear(text := to_text(base)):
        return base
    value = Scope().read(text).value
    if value.is_zero():
        return sympy.S.Zero
    if (quotient := value.real.rational) is not None and not value.imag:
        return rational(quotient)
    if value.imag and base.has(sympy.I):  # no root is taken of it, and its parts may be plain
        parts = (part.to_sympy() for part in (value.real, value.imag))
        return add([multiply([settled(x), unit]) for x, unit in zip(parts, _UNITS, strict=True)])
    if value.imag:
        return Sealed(text)
    normal = value.real.to_sympy()
    return normal if is_clear(to_text(normal)) else Sealed(text)


def add(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    """A sum."""
    return sympy.Add(*terms, evaluate=not any(map(_is_costly, terms)))


def multiply(factors: Sequence[sympy.Expr]) -> sympy.Expr:
    """A product."""
    if not any(map(_is_costly, factors)):
        return sympy.Mul(*factors)
    flat = [part for factor in factors for part in sympy.Mul.make_args(factor)]
    coefficient = sympy.Mul(*(part for part in flat if part.is_Rational))
    rest = [part for part in flat if not part.is_Rational]
    return sympy.Mul(*([] if coefficient == 1 else [coefficient]), *rest, evaluate=False)


def polynomial(
    bases: Sequence[sympy.Expr], terms: Iterable[tuple[Sequence[int], fmpq]]
) -> sympy.Expr:
    """The sum of the terms, each given by its powers of the bases and its coefficient."""
    summands = []
    for powers, coefficient in terms:
        factors = [power(b, fmpq(p)) for b, p in zip(bases, powers, strict=True) if p]
        summands.append(multiply([rational(coefficient), *factors]))
    return add(summands)


def _is_hard(value: sympy.Expr) -> bool:
    """Whether SymPy would be slow or unsure in taking a root of this, or in finding its sign."""
    return _weight(value) > _HEAVY


@sympy.cacheit
def _weight(value: sympy.Expr) -> int:
    if value.is_Rational:
        return 1 + max(abs(value.p), value.q).bit_length() // 8
    is_power_of_sum = value.is_Pow and value.base.is_Add and abs(value.exp.p) > 1
    if is_power_of_sum or isinstance(value, sympy.CRootOf):
        return _HEAVY + 1
    return 1 + sum(map(_weight, value.args))


@sympy.cacheit
def _is_costly(value: sympy.Expr) -> bool:
    """Whether this holds a root or a reciprocal of something hard."""
    if value.is_Pow and not (value.exp.is_Integer and value.exp.p > 0):
        return _is_hard(value.base)
    return any(map(_is_costly, value.args))
