"""The meaning of an expression: its tree becomes an exact `Number`, within the limits."""

import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from flint import fmpq, fmpq_poly, fmpz

from psdlab.checker.numbers import constants
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT, ONE, Number, dot
from psdlab.checker.numbers.limits import (
    MAX_EXPONENT,
    MAX_NESTING,
    MAX_ROOT_DEGREE,
    MAX_SYMBOLS,
    Storage,
    Undecided,
    afford,
)
from psdlab.checker.numbers.syntax import NAME, RESERVED, Node, read_tree

_LONG = 2**15  # numbers with more bits count for more, as arithmetic on them is slower
_PLAIN_ANGLE = re.compile(r"(?:cos|sin)\([-0-9*/pi ]{1,40}\)")


@dataclass(frozen=True, eq=False)
class Expression:
    """A text, its tree and its value. `definitions` has the expression behind each name in it."""

    text: str
    tree: Node
    value: Number
    definitions: dict[str, "Expression"] = field(repr=False)
    symbols: int  # with the definitions written out
    depth: int


class Scope:
    """Reads the expressions of one document, which share its definitions and its limits.

    `common` changes no value: cosines of multiples of pi / common are kept in one field.
    """

    def __init__(self, common: int = 1) -> None:
        self.common = common
        self.definitions: dict[str, Expression] = {}
        self._known: dict[str, Expression] = {}
        self._powers: dict[tuple[object, fmpq], Number] = {}
        self._storage = Storage()

    def define(self, name: str, text: str) -> None:
        """Let later expressions use a name for this one."""
        if not NAME.fullmatch(name) or name in RESERVED or name in self.definitions:
            raise ValueError(f"{name[:40]!r} cannot be the name of a definition")
        self.definitions[name] = self.read(text)

    def read(self, text: str) -> Expression:
        """Parse and evaluate. Whatever has no value, or passes a limit, is a ValueError."""
        if text not in self._known:
            tree = read_tree(text, self._storage)
            symbols, depth = self._measure(tree)
            depth += tree.kind == "name"  # a chain of mere renamings nests too
            if symbols > MAX_SYMBOLS or depth > 2 * MAX_NESTING:
                raise Undecided("written out, the expression passes the limit on length or nesting")
            try:
                value = self._evaluate(tree)
            except ZeroDivisionError:
                raise ValueError("division by zero") from None
            self._known[text] = Expression(text, tree, value, self.definitions, symbols, depth)
        return self._known[text]

    def _measure(self, node: Node) -> tuple[int, int]:
        if node.kind == "name" and node.value in self.definitions:
            definition = self.definitions[node.value]
            return definition.symbols, definition.depth
        if not node.operands or node.kind == "root":
            return 1, 0
        counts, depths = zip(*map(self._measure, node.operands), strict=True)
        return sum(counts) + 1, max(depths) + 1

    def _evaluate(self, node: Node) -> Number:
        return self._counted(self._apply(node))

    def _counted(self, value: Number) -> Number:
        terms, bits = value.size
        self._storage.add(terms, bits * (1 + bits // _LONG))
        return value

    def _apply(self, node: Node) -> Number:
        if node.kind == "number":
            return Number(node.value)
        if node.kind == "name":
            return self._look_up(str(node.value))
        if node.kind in ("cos", "sin"):
            return constants.cos_pi(cosine_angle(node), self.common)
        if node.kind == "root":
            return constants.real_root(*root_arguments(node))
        if node.kind == "^":
            return self._power(node.operands[0], exponent(node.operands[1]))
        if node.kind == "sqrt":
            return _raise(self._evaluate(node.operands[0]), fmpq(1, 2))
        if node.kind == "/":
            return 1 / self._evaluate(node.operands[0])
        terms = node.operands if node.kind == "+" else (node,)
        return dot(*zip(*map(self._term, terms), strict=True))

    def _term(self, node: Node) -> tuple[Number, Number]:
        """A term as its rational coefficient and the rest, so that a sum is one dot product."""
        if node.kind == "-":
            coefficient, rest = self._term(node.operands[0])
            return -coefficient, rest
        coefficient, rest = ONE, ONE
        for factor in map(self._evaluate, node.operands if node.kind == "*" else (node,)):
            if factor.rational is not None:
                coefficient *= factor
            else:
                rest = factor if rest is ONE else rest * factor
        return self._counted(coefficient), self._counted(rest)

    def _look_up(self, name: str) -> Number:
        if name in self.definitions:
            return self.definitions[name].value
        if name in ("phi", "I"):
            return constants.GOLDEN_RATIO if name == "phi" else IMAGINARY_UNIT
        if name == "pi":
            raise ValueError("pi is not algebraic: it may stand only inside cos and sin")
        raise ValueError(f"the name {name!r} is not defined")

    def _power(self, base: Node, power: fmpq) -> Number:
        # Entries that are polynomials in one name repeat the same powers many times.
        if base.kind != "name":
            return _raise(self._evaluate(base), power)
        if (base.value, power) not in self._powers:
            self._powers[base.value, power] = _raise(self._evaluate(base), power)
        return self._powers[base.value, power]


def _raise(base: Number, power: fmpq) -> Number:
    if power.q > 1 and not base.imag.is_zero():
        raise ValueError("roots of numbers that are not real are not supported")
    if power.q > 1:
        base = base.sqrt() if power.q == 2 else base.root(int(power.q))
    return base ** int(power.p)


def exponent(node: Node) -> fmpq:
    """The value of an exponent, which must be a modest rational."""
    value = _polynomial(node, None, "an exponent must be a rational number")[0]
    if abs(value.p) > MAX_EXPONENT:
        raise Undecided(f"an exponent passes the limit of {MAX_EXPONENT:,}")
    if value.q > MAX_ROOT_DEGREE:
        raise Undecided(f"the degree of a radical passes the limit of {MAX_ROOT_DEGREE}")
    return value


def cosine_angle(node: Node) -> fmpq:
    """The rational r for which a cosine or a sine is cos(r * pi)."""
    complaint = "cos and sin take a rational multiple of pi"
    angle = _polynomial(node.operands[0], "pi", complaint)
    if angle.degree() > 1 or angle[0] != 0:
        raise ValueError(complaint)
    return angle[1] if node.kind == "cos" else fmpq(1, 2) - angle[1]


def common_angle(texts: Iterable[str], common: int = 1) -> int:
    """An N such that the plain angles in these texts are multiples of pi / N, if there is one."""
    for call in {call for text in texts for call in _PLAIN_ANGLE.findall(text)}:
        with contextlib.suppress(ValueError, ZeroDivisionError):  # reading will say what is wrong
            common = math.lcm(common, int(cosine_angle(read_tree(call)).q))
        if not constants.is_affordable(common):
            return 1
    return common


def root_arguments(node: Node) -> tuple[tuple[fmpz, ...], int]:
    """The integer coefficients, constant term first, and the index in root(polynomial, index)."""
    complaint = "root takes a polynomial in x with rational coefficients, and an index from 0"
    polynomial = _polynomial(node.operands[0], "x", complaint)
    index = _polynomial(node.operands[1], None, complaint)[0]
    if polynomial.degree() < 1 or index.q != 1 or not 0 <= index < MAX_ROOT_DEGREE:
        raise ValueError(complaint)
    afford(polynomial.degree() ** 2 * 4, polynomial.numer().height_bits())
    return tuple(polynomial.numer().coeffs()), int(index.p)


def _polynomial(node: Node, variable: str | None, complaint: str) -> fmpq_poly:
    """Read a tree as a rational polynomial in one variable, or in none."""
    if node.kind == "number":
        return fmpq_poly([node.value])
    if node.kind == "name" and node.value == variable:
        return fmpq_poly([0, 1])
    if node.kind not in ("+", "*", "-", "/", "^"):
        raise ValueError(complaint)
    result = _polynomial(node.operands[0], variable, complaint)
    if node.kind in ("/", "^"):
        power = fmpq(-1) if node.kind == "/" else exponent(node.operands[1])
        if power.q != 1 or (power < 0 and result.degree() > 0):
            raise ValueError(complaint)
        _afford_polynomial(result, abs(int(power.p)))
        return result ** int(power.p) if power >= 0 else fmpq_poly([result[0] ** int(power.p)])
    for operand in node.operands[1:]:
        other = _polynomial(operand, variable, complaint)
        result = result + other if node.kind == "+" else result * other
        _afford_polynomial(result, 1)
    return -result if node.kind == "-" else result


def _afford_polynomial(polynomial: fmpq_poly, power: int) -> None:
    degree = max(polynomial.degree(), 0) * power
    if degree > MAX_ROOT_DEGREE:
        raise Undecided(f"the degree of a polynomial passes the limit of {MAX_ROOT_DEGREE}")
    bits = polynomial.numer().height_bits() + polynomial.denom().bit_length()
    afford(16 * (degree + 1), bits * power)
