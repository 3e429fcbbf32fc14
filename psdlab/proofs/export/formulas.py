"""Typeset expressions from their syntax trees, in forms that can break across lines when long."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import arb

from psdlab.algebraic import Number, Undecided, budget, to_text
from psdlab.checker.numbers import evaluation
from psdlab.checker.numbers.syntax import Node
from psdlab.support.deadline import Deadline

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_UNBROKEN = 36  # the widest fraction bar or radical sign, in digits
_DECIMAL_SECONDS = 5  # a disguised zero can take far longer
_GREEK = re.compile(
    "(alpha|beta|gamma|delta|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|psi"
    "|omega)([0-9]*)"
)
# The other letters have a meaning on the page.
_FREE_LETTER = re.compile("([c-hl-z](?![0-9])|[cdeghm-tyz])([0-9]*)")


class Formula(NamedTuple):
    """LaTeX for math mode, about how many digits wide it is, and how tightly it binds."""

    latex: str
    width: float
    binding: int = _ATOM
    is_rounded: bool = False
    has_terms: bool = False  # whether it is a sum of several


Cells = list[list[Formula]]


class Grid(NamedTuple):
    """A matrix with its symbol, as a direct sum of `blocks`, or as one table with headed lines."""

    symbol: str
    blocks: list[Cells]
    rows: Sequence[Formula] = ()
    columns: Sequence[Formula] = ()
    has_weights: bool = False  # in its first column, which is then ruled off

    def weighted(self, columns: slice) -> bool:
        """Whether these columns begin with the weights."""
        return self.has_weights and not columns.start


def symbol(name: str) -> Formula:
    """A name. The grammar allows only letters, digits and underscores in it."""
    if greek := _GREEK.fullmatch(name):
        subscript = f"_{{{greek[2]}}}" if greek[2] else ""
        return Formula(f"\\{greek[1]}{subscript}", 1.5 + len(greek[2]))
    if name == "I":
        return Formula(r"\mathrm{i}", 1.2)
    if letter := _FREE_LETTER.fullmatch(name):
        return Formula(f"{letter[1]}_{{{letter[2]}}}" if letter[2] else name, 0.5 + len(name))
    escaped = name.replace("_", r"\_")
    return Formula(rf"\mathsf{{{escaped}}}", 1.8 * len(name))


def decimal(value: Number) -> str:
    """A number to six digits, as plain text, or "?" if they are past the limits."""
    try:
        with budget(Deadline(_DECIMAL_SECONDS)):
            parts = [x.ball(32).mid().str(6, radius=False) for x in (value.real, value.imag)]
    except Undecided:
        return "?"
    real, imag = (re.sub(r"\.0+(?=e|$)", "", part) for part in parts)
    return real if imag == "0" else f"{real}{'' if imag[0] == '-' else '+'}{imag}i"


def rounded(value: Number) -> Formula:
    """A number to six digits."""
    return decimal_formula(decimal(value))


def approximately(value: arb | float, digits: int = 6) -> Formula:
    """A float, or the middle of a ball, to so many digits."""
    text = arb(value).mid().str(digits, radius=False)
    return decimal_formula(re.sub(r"(\.[0-9]*?)0+(?=e|$)", r"\1", text).replace(".e", "e"))


def decimal_formula(text: str) -> Formula:
    """A decimal as Python writes it, such as 1.5e-07."""
    text = text.removesuffix(".")
    latex = re.sub(r"e\+?(-?)0*([0-9]+)", r"\\cdot10^{\1\2}", text.replace("i", r"\,\mathrm{i}"))
    latex = re.sub(r"^1\\cdot", "", latex)
    return Formula(latex, len(text) + 3 * text.count("e") + 2 * text.count("i") + 1, _SUM, True)


def expression(value: Number) -> evaluation.Expression:
    """A number that was computed, written out exactly. If that is too long, a ValueError."""
    text = to_text(value.to_sympy()) if value.rational is None else str(value.rational)
    return evaluation.Scope().read(text)


def square_root(radicand: Formula) -> Formula:
    return _power(radicand, "1/2")


def signed(sign: str, value: Formula) -> Formula:
    """A number times a sign, which is "-" or a symbol."""
    return _join([sign, " ", _bound(value, _PRODUCT)], 1.6 if sign == "-" else 2.5, _SUM)


def numbered(indices: Iterable[int], letter: str = "") -> list[Formula]:
    """Heads for the lines of a table: their numbers, or a letter with those as its indices."""
    if not letter:  # Small, so that they are not taken for entries.
        return [Formula(rf"{{\scriptstyle {i}}}", 0.8 * len(str(i))) for i in indices]
    return [Formula(f"{letter}_{{{i}}}", 1.6 + 0.8 * len(str(i))) for i in indices]


def in_brackets(entries: Sequence[Formula]) -> Formula:
    """A vector in a line of text, which may break after each comma."""
    latex = ",\\allowbreak\n".join(entry.latex for entry in entries)
    return Formula(f"({latex})", 1 + sum(entry.width + 1 for entry in entries))


def typeset(node: Node) -> Formula:
    """An expression as it was written."""
    if node.kind == "number":
        return _number(node)
    if node.kind == "name":
        return symbol(str(node.value))
    if node.kind == "+":
        return added(list(map(typeset, node.operands)))
    if node.kind == "*":
        return _product(node.operands)
    if node.kind == "^":
        return _power(typeset(node.operands[0]), str(evaluation.exponent(node.operands[1])))
    inner = typeset(node.operands[0])
    if node.kind == "-":
        return _join(["-", _bound(inner, _PRODUCT)], 1.6, _SUM)
    if node.kind == "sqrt":
        return _power(inner, "1/2")
    if node.kind == "root":
        index = evaluation.root_arguments(node)[1]
        return _join([rf"\operatorname{{root}}_{{{index}}}", _bracketed(inner)], 6, _POWER)
    is_fraction = inner.latex.startswith(r"\frac") and inner.binding == _PRODUCT
    angle = inner._replace(latex="\\t" + inner.latex[1:]) if is_fraction else _bracketed(inner)
    return _join([f"\\{node.kind}", angle], 3, _POWER)


def _join(parts: list[Formula | str], extra: float, binding: int) -> Formula:
    latex = "".join(part if isinstance(part, str) else part.latex for part in parts)
    return Formula(latex, extra + sum(p.width for p in parts if isinstance(p, Formula)), binding)


def _bracketed(inner: Formula) -> Formula:
    opening, closing = (r"\left(", r"\right)") if inner.width <= _UNBROKEN else "()"
    return _join([opening, inner, closing], 3, _ATOM)


def _bound(inner: Formula, needed: int) -> Formula:
    return inner if inner.binding >= needed else _bracketed(inner)


def _digits(value: object) -> Formula:
    text = str(value)
    if len(text) <= _UNBROKEN:
        return Formula(text, len(text))
    groups = (text[start : start + 10] for start in range(0, len(text), 10))
    return Formula("\\allowbreak\n".join(groups), len(text))


def _number(node: Node) -> Formula:
    numerator, _, denominator = str(node.value).partition("/")
    return (
        _quotient(_digits(numerator), _digits(denominator)) if denominator else _digits(numerator)
    )


def _quotient(above: Formula, below: Formula) -> Formula:
    width = max(above.width, below.width)
    if width <= _UNBROKEN:
        return Formula(rf"\frac{{{above.latex}}}{{{below.latex}}}", width + 1, _PRODUCT)
    parts: list[Formula | str] = [_bound(above, _PRODUCT), "/\\allowbreak ", _bound(below, _POWER)]
    return _join(parts, 1, _PRODUCT)


def times(coefficient: Formula, name: Formula) -> Formula:
    """A multiple of a variable. A sum is put in brackets, but not a lone sign."""
    factor = _bracketed(coefficient) if coefficient.has_terms else coefficient
    return _join([factor, r"\,", name], 0.4, _PRODUCT)


def added(terms: Sequence[Formula]) -> Formula:
    parts: list[Formula | str] = []
    for term in terms:
        parts += ["\n" if term.latex.startswith("-") else "\n+", term] if parts else [term]
    return _join(parts, 2.5 * (len(terms) - 1), _SUM)._replace(has_terms=True)


def _product(factors: tuple[Node, ...]) -> Formula:
    if factors[0].kind == "-":  # the sign goes in front of the fraction
        rest = _product((factors[0].operands[0], *factors[1:]))
        return _join(["-", _bound(rest, _PRODUCT)], 1.6, _SUM)
    above = _side_by_side([x for x in factors if x.kind != "/"])
    below = [x.operands[0] for x in factors if x.kind == "/"]
    return _quotient(above, _side_by_side(below)) if below else above


def _side_by_side(factors: list[Node]) -> Formula:
    if len(factors) == 1:
        return typeset(factors[0])
    parts: list[Formula | str] = []
    for factor in (_bound(typeset(x), _POWER) for x in factors):
        is_digit = factor.latex[0].isdigit()
        parts += [r"\cdot " if is_digit else r"\,\allowbreak ", factor] if parts else [factor]
    return _join(parts, 1.5 * (len(factors) - 1), _PRODUCT)


def _power(base: Formula, exponent: str) -> Formula:
    if exponent == "1/2" and base.width <= _UNBROKEN:
        return _join([r"\sqrt{", base, "}"], 2.2, _POWER)
    return _join([_bound(base, _ATOM), f"^{{{exponent}}}"], 0.8 * len(exponent), _POWER)


def array(cells: Cells) -> str:
    """A matrix in round brackets."""
    if len(cells) == 1:
        return rf"\left({', '.join(cell.latex for cell in cells[0])}\right)"
    rows = _stacked([" & ".join(cell.latex for cell in row) for row in cells])
    return f"\\left(\\begin{{array}}{{{'c' * len(cells[0])}}}\n{rows}\n\\end{{array}}\\right)"


def _stacked(rows: Sequence[str]) -> str:
    """The rows of an array. Fractions get room, or they would touch."""
    has_fractions = any(r"\frac" in row for row in rows)
    return ("\\\\[0.7ex]\n" if has_fractions else "\\\\\n").join(rows)


def table(
    cells: Cells, rows: Sequence[Formula], columns: Sequence[Formula], has_weights: bool = False
) -> str:
    """A matrix with a head for each row and each column."""
    corner = Formula("", 0)
    lines = [[corner, *columns], *([head, *row] for head, row in zip(rows, cells, strict=True))]
    top, *rest = (" & ".join(cell.latex for cell in line) for line in lines)
    is_ruled = has_weights and len(columns) > 1
    layout = "r|c" + ("|" if is_ruled else "") + "c" * (len(columns) - 1)
    body = _stacked(rest)
    return f"\\begin{{array}}{{{layout}}}\n{top}\\\\ \\hline\n{body}\n\\end{{array}}"


def equation(grid: Grid) -> str:
    """A whole grid, after its symbol if it has one."""
    if grid.rows:
        value = r"\ " + table(grid.blocks[0], grid.rows, grid.columns, grid.has_weights)
    else:
        value = "\n\\oplus ".join(map(array, grid.blocks))
    return f"{grid.symbol} = {value}" if grid.symbol else value
