"""Conversions among text, Python's numbers, SymPy expressions and `Number`."""

import copyreg
import numbers
from decimal import Decimal
from functools import lru_cache

import sympy
from flint import fmpq, fmpz

from psdlab.algebraic import sympy_forms
from psdlab.algebraic.estimates import estimate
from psdlab.algebraic.printing import to_text
from psdlab.checker.numbers import constants, evaluation
from psdlab.checker.numbers.arithmetic import Number, nearest_floats
from psdlab.checker.numbers.evaluation import Expression, Scope
from psdlab.checker.numbers.limits import READING_SECONDS, budget
from psdlab.checker.numbers.syntax import Node, read_tree
from psdlab.support.deadline import Deadline


def parse(text: str) -> sympy.Expr:
    """Read an exact number such as `-1/2`, `sqrt(1+sqrt(2))`, `cos(pi/7)` or `root(x^3-x-1, 0)`.

    The text is never run. A mistake, an undefined value or a passed limit is a ValueError.
    """
    if estimate(text) is not None:
        return _build(read_tree(text), {})
    return to_sympy(_read(text))


def to_exact(value: object) -> sympy.Expr:
    """An integer, fraction, Decimal, text or SymPy number, as a checked SymPy expression."""
    if isinstance(value, str | Decimal):
        return parse(str(value))
    if isinstance(value, sympy.Expr) and _estimated_float(value) is not None:
        return value
    exact = number(value)
    return value if isinstance(value, sympy.Expr) else exact.to_sympy()


def number(value: object) -> Number:
    """Whatever `to_exact` accepts, as a `Number`."""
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
    """The nearest float, or a complex for a number that is not real. Any exact zero gives 0.0."""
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
    return _build(expression.tree, expression.definitions)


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
        angle = sympy_forms.rational(evaluation.multiple_of_pi(node.operands[0])) * sympy.pi
        return sympy.cos(angle) if node.kind == "cos" else sympy.sin(angle)
    if node.value in definitions:
        return to_sympy(definitions[node.value])
    return sympy.I if node.value == "I" else (1 + sympy.sqrt(5)) / 2


# Generators belong to one process, so a number travels to another as text.
copyreg.pickle(Number, lambda value: (number, (to_text(value.to_sympy()),)))
