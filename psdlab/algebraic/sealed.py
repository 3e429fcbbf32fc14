"""A SymPy atom for an exact number that SymPy would get wrong.

SymPy decides signs in floating point, so a zero that hides under a root can make it rewrite a
number into another. It cannot look into an atom, and asks the exact arithmetic instead.
"""

from functools import lru_cache
from typing import Any

import sympy

from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.evaluation import Scope
from psdlab.support import markup


@lru_cache(1024)
def _value(text: str) -> Number:
    return Scope().read(text).value


class Sealed(sympy.AtomicExpr):
    """The number that a `text` of the grammar stands for."""

    __slots__ = ("text",)
    text: str
    is_number = is_commutative = is_algebraic = is_finite = True

    def __new__(cls, text: str) -> "Sealed":
        atom = super().__new__(cls)
        atom.text = text
        return atom

    def __getnewargs__(self) -> tuple[str]:
        return (self.text,)

    def _hashable_content(self) -> tuple[str]:
        return (self.text,)

    def _eval_is_zero(self) -> bool:
        return _value(self.text).is_zero()

    def _eval_is_extended_real(self) -> bool:
        return _value(self.text).imag.is_zero()

    def _eval_is_extended_positive(self) -> bool:
        return self._eval_is_extended_real() and _value(self.text).sign() > 0

    def _eval_is_extended_negative(self) -> bool:
        return self._eval_is_extended_real() and _value(self.text).sign() < 0

    def _eval_evalf(self, bits: int) -> sympy.Expr:
        value = _value(self.text)
        middles = (part.ball(bits + 8).mid().fmpq() for part in (value.real, value.imag))
        real, imag = (sympy.Rational(int(x.p), int(x.q))._eval_evalf(bits) for x in middles)
        return real + sympy.I * imag

    def _sympystr(self, printer: Any) -> str:
        return f"({self.text})"

    def _sympyrepr(self, printer: Any) -> str:
        return f"Sealed({self.text!r})"

    def _latex(self, printer: Any) -> str:
        return rf"\left(\text{{{markup.latex_text(self.text)}}}\right)"
