"""Conversions among text, Python's numbers, SymPy expressions and `Number`.

Whatever SymPy may have rewritten is read back and compared, and sealed if it has changed.
"""

import copyreg
import math
import numbers
import re
from collections import defaultdict
from decimal import Decimal
from functools import lru_cache

import sympy
from flint import fmpq, fmpz

from psdlab.algebraic import sympy_forms
from psdlab.algebraic.estimates import estimate
from psdlab.algebraic.printing import to_text
from psdlab.algebraic.sealed import Sealed
from psdlab.checker.numbers import constants, evaluation
from psdlab.checker.numbers.arithmetic import Number, nearest_floats
from psdlab.checker.numbers.evaluation import Expression, Scope
from psdlab.checker.numbers.limits import READING_SECONDS, afford, budget
from psdlab.checker.numbers.rings import Generator
from psdlab.checker.numbers.syntax import Node, read_tree
from psdlab.support.deadline import Deadline


def parse(text: str) -> sympy.Expr:
    """Read an exact number such as `-1/2`, `sqrt(1+sqrt(2))`, `cos(pi/7)` or `root(x^3-x-1, 0)`.

    Parameters
    ----------
    text : str
        In the grammar of exact numbers. It is never run.

    Returns
    -------
    sympy.Expr
        The number, as nearly as it was written as SymPy allows.

    Raises
    ------
    ValueError
        For a mistake, an undefined value or a passed limit.

    Examples
    --------
    >>> psdlab.algebraic.parse("0.5 + sqrt(8)")
    1/2 + 2*sqrt(2)
    """
    if estimate(text) is not None:
        return _build(read_tree(text), {})
    return to_sympy(_read(text))


def to_exact(value: object) -> sympy.Expr:
    """An exact number as a checked SymPy expression.

    Parameters
    ----------
    value : int, Fraction, Decimal, str, Number or sympy.Expr
        An exact algebraic number.

    Returns
    -------
    sympy.Expr
        The same number.

    Raises
    ------
    ValueError
        For a float, or anything else that is no exact algebraic number.

    Examples
    --------
    >>> psdlab.algebraic.to_exact("0.25")
    1/4
    """
    if isinstance(value, str | Decimal):
        return parse(str(value))
    if not isinstance(value, sympy.Expr):
        return number(value).to_sympy()
    if _estimated_float(value) is None:
        number(value)  # to refuse what is no exact number
    bases = (p.base for p in value.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0))
    is_safe = all(sympy_forms.settled(base) == base for base in bases)
    return value if is_safe else parse(to_text(value))


def number(value: object) -> Number:
    """An exact number in the checker's arithmetic.

    Parameters
    ----------
    value : int, Fraction, Decimal, str, Number or sympy.Expr
        An exact algebraic number.

    Returns
    -------
    Number
        The same number.

    Raises
    ------
    ValueError
        For a float, or anything else that is no exact algebraic number.

    Examples
    --------
    >>> psdlab.algebraic.number("phi^2 - phi") == 1
    True
    """
    if isinstance(value, Number):
        return value
    if isinstance(value, numbers.Rational):
        return Number(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, fmpz | fmpq):
        return Number(value)
    if isinstance(value, sympy.Expr):
        return _from_sympy(value)
    if isinstance(value, str | Decimal):
        return _read(str(value)).value
    if isinstance(value, numbers.Complex):
        raise ValueError(
            f"the float {value} is not exact; give a fraction or a text such as '1/10'"
        )
    raise ValueError(f"expected an exact number, not a {type(value).__name__}")


def to_float(value: object) -> float | complex:
    """The nearest float, or a complex for a number that is not real. Any exact zero gives 0.0.

    Parameters
    ----------
    value : int, Fraction, Decimal, str, Number or sympy.Expr
        An exact algebraic number.

    Returns
    -------
    float or complex
        Correctly rounded.

    Raises
    ------
    ValueError
        For a float, or anything else that is no exact algebraic number.

    Examples
    --------
    >>> psdlab.algebraic.to_float("cos(pi/3)")
    0.5
    """
    if isinstance(value, sympy.Expr | str) and (quick := _estimated_float(value)) is not None:
        return quick
    exact = number(value)
    return float(exact.real) if exact.imag.is_zero() else complex(exact)


@lru_cache(4096)
def _estimated_float(value: sympy.Expr | str) -> float | None:
    ball = estimate(value if isinstance(value, str) else to_text(value))
    if ball is None or ball.contains(0):
        return None
    low, high = nearest_floats(ball)
    return low if low == high else None


@lru_cache(4096)
def _from_sympy(value: sympy.Expr) -> Number:
    return _read(to_text(value)).value


def _read(text: str) -> Expression:
    try:
        with budget(Deadline(READING_SECONDS)):
            return Scope().read(text)
    except ValueError as error:
        shown = text if len(text) <= 40 else text[:37] + "..."
        raise type(error)(f"cannot read {shown!r}: {error}") from None


@lru_cache(4096)
def to_sympy(expression: Expression) -> sympy.Expr:
    """An expression in the form in which it was written, with its definitions put in."""
    if expression.value.rational is not None:
        return expression.value.to_sympy()
    built = _build(expression.tree, expression.definitions)
    if not _is_rewritable(expression.tree) or _is_equal(built, expression.value):
        return built
    return Sealed(_written_out(expression))


def _is_rewritable(node: Node) -> bool:
    """Whether it has a root or a reciprocal of anything but a plain number."""
    if node.kind in ("cos", "sin", "root"):
        return False
    power = evaluation.exponent(node.operands[1]) if node.kind == "^" else fmpq(1)
    if node.kind in ("sqrt", "/") or power < 0 or power.q > 1:
        return node.operands[0].kind != "number"
    return any(map(_is_rewritable, node.operands))


def _is_equal(built: sympy.Expr, value: Number) -> bool:
    cosines = [g.origin[1] for g in value.polynomial[0] if g.origin[0] == "cosine"]
    try:
        return Scope(max(cosines, default=1)).read(to_text(built)).value == value
    except ValueError:
        afford()  # a time limit is the caller's to hear of
        return False


def _written_out(expression: Expression) -> str:
    def spelled(name: re.Match[str]) -> str:
        definition = expression.definitions.get(name[0])
        return name[0] if definition is None else f"({_written_out(definition)})"

    return re.sub(r"(?<![\w.])[A-Za-z]\w*", spelled, expression.text)


def _from_number(self: Number) -> sympy.Expr:
    """The number as an expanded SymPy expression, with cosines of multiples for their powers."""
    if self.rational is not None:
        return sympy_forms.rational(self.rational)
    generators, polynomial = self.polynomial
    bases = [_from_generator(g) for g in generators]
    terms = {tuple(map(int, powers)): c for powers, c in polynomial.terms()}
    cosine = next((n for n, g in enumerate(generators) if g.origin[0] == "cosine"), None)
    if cosine is None:
        return sympy_forms.polynomial(bases, terms.items())
    # (2 cos t)^e is the sum of binomial(e, s) cos((e - 2s) t).
    waves: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for powers, coefficient in terms.items():
        e, others = powers[cosine], (*powers[:cosine], 0, *powers[cosine + 1 :])
        for s in range(e + 1):
            waves[abs(e - 2 * s)][others] += coefficient * math.comb(e, s)
    angle = sympy.pi / generators[cosine].origin[1]
    return sympy_forms.add(
        [
            sympy_forms.multiply([sympy_forms.polynomial(bases, [term]), sympy.cos(j * angle)])
            for j, wave in waves.items()
            for term in wave.items()
            if term[1]
        ]
    )


@lru_cache(4096)
def _from_generator(generator: Generator) -> sympy.Expr:
    match generator.origin:
        case ("radical", radicand):
            base = radicand.to_sympy()
            root = sympy_forms.power(base, fmpq(1, generator.degree))
            if radicand.rational is not None or _is_equal(root, Number.generated_by(generator)):
                return root
            return Sealed(f"({to_text(base)})^(1/{generator.degree})")
        case ("root", polynomial, index):
            return sympy_forms.real_root(polynomial, index)
        case ("cosine", q):
            return 2 * sympy.cos(sympy.pi / q)
    return sympy.I


def _build(node: Node, definitions: dict[str, Expression]) -> sympy.Expr:
    if not node.operands or node.kind in ("cos", "sin", "root"):
        return _build_constant(node, definitions)
    if node.kind in ("+", "*"):
        operands = [_build(operand, definitions) for operand in node.operands]
        return sympy_forms.add(operands) if node.kind == "+" else sympy_forms.multiply(operands)
    operand = _build(node.operands[0], definitions)
    if node.kind == "-":
        return sympy_forms.multiply([sympy.S.NegativeOne, operand])
    if node.kind == "^":
        return sympy_forms.power(operand, evaluation.exponent(node.operands[1]))
    return sympy_forms.power(operand, fmpq(1, 2) if node.kind == "sqrt" else fmpq(-1))


def _build_constant(node: Node, definitions: dict[str, Expression]) -> sympy.Expr:
    if node.kind == "number":
        return sympy_forms.rational(node.value)
    if node.kind == "root":
        return constants.real_root(*evaluation.root_arguments(node)).to_sympy()
    if node.kind in ("cos", "sin"):
        angle = sympy_forms.rational(evaluation.cosine_angle(node)) * sympy.pi
        return sympy.cos(angle) if node.kind == "cos" else sympy.sin(sympy.pi / 2 - angle)
    if node.value in definitions:
        return to_sympy(definitions[node.value])
    return sympy.I if node.value == "I" else (1 + sympy.sqrt(5)) / 2


Number.to_sympy = _from_number
# Generators belong to one process, so a number travels to another as text.
copyreg.pickle(Number, lambda value: (number, (to_text(value.to_sympy()),)))
