"""Make SymPy expressions without letting its automatic evaluation run away.

SymPy tests the sign of whatever stands under a radical, and tries to factor integers there. For
long expressions and roots of polynomials that takes minutes, so those are left unevaluated.
"""

from collections.abc import Iterable, Sequence

import sympy
from flint import fmpq, fmpz_poly

_HEAVY = 32  # symbols, or bytes of an integer
_VARIABLE = sympy.Symbol("x")


def rational(value: fmpq) -> sympy.Expr:
    """A rational number."""
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def real_root(polynomial: fmpz_poly, index: int) -> sympy.Expr:
    """A real root of an irreducible polynomial, counted from the least."""
    coefficients = [int(c) for c in reversed(polynomial.coeffs())]
    # The public constructor would factor the polynomial and the gcd of its coefficients.
    return sympy.CRootOf._new(sympy.PurePoly(coefficients, _VARIABLE), index)


def power(base: sympy.Expr, exponent: fmpq) -> sympy.Expr:
    """A rational power."""
    if exponent == 1:
        return base
    is_whole = exponent.q == 1 and (exponent > 0 or base.is_Rational)
    costly = _is_costly(base) if is_whole else _is_hard(base)
    return sympy.Pow(base, rational(exponent), evaluate=not costly)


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
