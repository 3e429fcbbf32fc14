"""Write SymPy expressions in the grammar, refusing whatever is not an exact algebraic number."""

from collections.abc import Mapping

import sympy
from flint import fmpz

from psdlab.algebraic.sealed import Sealed

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def to_text(expression: sympy.Expr, names: Mapping[sympy.Expr, str] | None = None) -> str:
    """The text that `parse` reads back as this number.

    Parameters
    ----------
    expression : sympy.Expr
        An exact algebraic number.
    names : mapping, optional
        The parts to abbreviate, and their names.

    Returns
    -------
    str
        Text in the grammar of exact numbers.

    Raises
    ------
    ValueError
        For a float, or anything else that is no exact algebraic number.

    Examples
    --------
    >>> import sympy
    >>> psdlab.algebraic.to_text(sympy.cbrt(2) / 3)
    '2^(1/3)/3'
    """
    try:
        return _Printer(names or {}).write(expression, _SUM)
    except RecursionError:
        raise ValueError("the expression is nested too deeply") from None


def _integer(value: int) -> str:
    return str(fmpz(value))  # Python's own conversion stops at 4,300 digits


class _Printer:
    def __init__(self, names: Mapping[sympy.Expr, str]) -> None:
        self._names = names

    def write(self, value: sympy.Expr, needed: int) -> str:
        """The text, in brackets if it binds less tightly than needed."""
        text, binding = self._unbracketed(value)
        return text if binding >= needed else f"({text})"

    def _unbracketed(self, value: sympy.Expr) -> tuple[str, int]:
        if value in self._names:
            return self._names[value], _ATOM
        if isinstance(value, sympy.Integer) and value.p >= 0:
            return _integer(value.p), _ATOM
        if isinstance(value, sympy.Add):
            return _join([self.write(term, _SUM) for term in _in_order(value.args)]), _SUM
        if isinstance(value, sympy.Rational | sympy.Mul) or self._is_reciprocal(value):
            text = self._product(value)
            return text, _SUM if text.startswith("-") else _PRODUCT
        if isinstance(value, sympy.Pow) and value.exp.is_Rational:
            return self._power(value.base, value.exp)
        if isinstance(value, sympy.AlgebraicNumber):
            return self._unbracketed(value.as_expr())
        return self._constant(value), _ATOM

    def _is_reciprocal(self, value: sympy.Expr) -> bool:
        negative = isinstance(value, sympy.Pow) and value.exp.is_Rational and value.exp.p < 0
        return negative and value not in self._names

    def _product(self, value: sympy.Expr) -> str:
        negative, above, below = False, [], []
        for factor in sympy.Mul.make_args(value):
            if factor.is_Rational:
                negative ^= factor.p < 0
                above += [_integer(abs(factor.p))] * (abs(factor.p) != 1)
                below += [_integer(factor.q)] * (factor.q != 1)
            elif self._is_reciprocal(factor):
                below.append(self._power(factor.base, -factor.exp)[0])
            else:
                above.append(self.write(factor, _POWER))
        divisor = "*".join(below) if len(below) < 2 else f"({'*'.join(below)})"
        return "-" * negative + ("*".join(above) or "1") + (f"/{divisor}" if below else "")

    def _power(self, base: sympy.Expr, exponent: sympy.Rational) -> tuple[str, int]:
        if exponent == 1:
            return self.write(base, _POWER), _POWER
        radical = sympy.Pow(base, sympy.Rational(1, exponent.q), evaluate=False)
        if radical in self._names:
            return self._names[radical] + f"^{exponent.p}" * (exponent.p != 1), _POWER
        if exponent == sympy.S.Half:
            return f"sqrt({self.write(base, _SUM)})", _ATOM
        return f"{self.write(base, _ATOM)}^{self.write(exponent, _ATOM)}", _POWER

    def _constant(self, value: sympy.Expr) -> str:
        if value is sympy.I or value is sympy.GoldenRatio:
            return "I" if value is sympy.I else "phi"
        if isinstance(value, Sealed):
            return f"({value.text})"
        if isinstance(value, sympy.CRootOf):
            return f"root({_polynomial(value.poly.all_coeffs())}, {value.index})"
        if isinstance(value, sympy.Float):
            raise ValueError(
                f"the float {value} is not exact; give a fraction or a text such as '1/10'"
            )
        if type(value) in _TRIGONOMETRY:
            unit = sympy.I * sympy.pi if isinstance(value, sympy.exp) else sympy.pi
            if (multiple := value.args[0] / unit).is_Rational:
                angle = _Printer({sympy.pi: "pi"}).write(multiple * sympy.pi, _SUM)
                return _TRIGONOMETRY[type(value)].format(angle)
        raise ValueError(f"{str(value)[:60]} is not an algebraic number in a supported form")


_TRIGONOMETRY = {
    sympy.cos: "cos({0})",
    sympy.sin: "sin({0})",
    sympy.tan: "(sin({0})/cos({0}))",
    sympy.cot: "(cos({0})/sin({0}))",
    sympy.sec: "(1/cos({0}))",
    sympy.csc: "(1/sin({0}))",
    sympy.exp: "(cos({0}) + I*sin({0}))",
}


def _in_order(terms: tuple[sympy.Expr, ...]) -> list[sympy.Expr]:
    """By rising degree, but starting with a positive term."""

    def degree(term: sympy.Expr) -> int:
        factors = (f for f in sympy.Mul.make_args(term) if not f.is_Rational)
        return sum(f.exp.p if f.is_Pow and f.exp.is_Integer else 1 for f in factors)

    def is_negated(term: sympy.Expr) -> bool:
        coefficient = sympy.Mul.make_args(term)[0]
        return bool(coefficient.is_Rational and coefficient.p < 0)

    ordered = sorted(terms, key=degree)
    first = next((i for i, term in enumerate(ordered) if not is_negated(term)), 0)
    return [ordered.pop(first), *ordered]


def _join(terms: list[str]) -> str:
    rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    return terms[0] + "".join(rest)


def _polynomial(coefficients: list[sympy.Expr]) -> str:
    terms = []
    for power, coefficient in reversed(list(enumerate(reversed(coefficients)))):
        monomial = ("", "*x")[power] if power < 2 else f"*x^{power}"
        term = to_text(coefficient) + monomial
        if coefficient != 0:
            terms.append(term.replace("1*", "") if abs(coefficient) == 1 else term)
    return _join(terms)
