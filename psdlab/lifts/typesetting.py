"""The formula of a lift as rows of LaTeX that fit the page. Widths are counted in digits."""

import itertools
import re
from collections.abc import Iterable, Sequence

import sympy

from psdlab.algebraic import to_text
from psdlab.checker.numbers import syntax
from psdlab.proofs.export import formulas

NARROW_LINE = 66  # fits the text of LaTeX's article class at 10 pt
WIDEST_COEFFICIENT = 18
WIDEST_TERM = 34  # fits beside the widest left side
PAGE_ROWS = 30  # of equations, which leave room for Y on a page
_WIDEST_LEFT_SIDE = 28
_COLUMN_GAP, _RELATION, _NAME = 2, 3, 5
_TOKEN = re.compile(r"\\[a-zA-Z]+|[^\s{}_^]")


def width(latex: str) -> float:
    """An estimate from above. It takes the two lines of a fraction to stand side by side."""
    widths = {"+": 2.5, "-": 2.5, r"\left": 0.3, r"\right": 0.3, r"\frac": 0.5}
    return sum(
        widths.get(token, 2.8 if token[0] == "\\" else 1.1) for token in _TOKEN.findall(latex)
    )


def equation_rows(
    equations: Sequence[sympy.Eq],
    relation: str,
    line: float,
    rights: Sequence[Sequence[str]] | None = None,
) -> list[str]:
    """One text for each equation, which may hold several rows of an `aligned`.

    `rights` has the terms of the right sides, if they are to be written in another way.
    """
    if rights is None:
        rights = [_terms(equation.rhs) for equation in equations]
    lefts = [_broken(_terms(equation.lhs), _WIDEST_LEFT_SIDE) for equation in equations]
    room = line - _RELATION - max(map(width, itertools.chain(*lefts)), default=0)
    rows = []
    for terms, (*above, left) in zip(rights, lefts, strict=True):
        right, *below = _broken(terms, room)
        parts = [f"{part} &" for part in above] + [f"{left} &{relation} {right}"]
        rows.append(" \\\\\n".join(parts + [rf"&\quad {part}" for part in below]))
    return rows


def height(rows: Iterable[str]) -> int:
    """The number of lines that rows of equations take."""
    return sum(row.count("\n") + 1 for row in rows)


def _terms(total: sympy.Expr) -> list[str]:
    first, *rest = map(sympy.latex, total.as_ordered_terms())
    return [first, *(term if term.startswith("-") else f"+ {term}" for term in rest)]


def _broken(terms: Sequence[str], room: float) -> list[str]:
    """The terms in as few lines as have room for them."""
    lines = [terms[0]]
    for term in terms[1:]:
        if width(lines[-1]) + width(term) <= room:
            lines[-1] += f" {term}"
        else:
            lines.append(f"{{}}{term}")
    return lines


def cone_rows(
    blocks: Sequence[sympy.Matrix], symmetry_blocks: Sequence[int], line: float
) -> list[str]:
    """That each block of Y is PSD. Rules divide a whole Y into its `symmetry_blocks`."""
    room = line - _NAME - 2 * _RELATION
    if len(blocks) == 1:
        return [rf"Y &= {_matrix(blocks[0], room, symmetry_blocks)} \succeq 0"]
    singles = [sympy.latex(block[0]) for block in blocks if block.rows == 1]
    if singles:
        room -= _WIDEST_LEFT_SIDE
    rows = [
        rf"Y_{{{number}}} &= {_matrix(block, room)} \succeq 0"
        for number, block in enumerate(blocks)
        if block.rows > 1
    ]
    if singles:
        listed = [rf"{single},\," for single in singles[:-1]] + singles[-1:]
        *above, last = _broken(listed, _WIDEST_LEFT_SIDE)
        rows += [f"{part} &" for part in above] + [rf"{last} &\geq 0"]
    return rows


def _matrix(Y: sympy.Matrix, room: float, parts: Sequence[int] = ()) -> str:
    """All entries if there is room, and else the corners."""
    cells = [list(map(sympy.latex, row)) for row in Y.tolist()]
    # A subscript's digits are narrower than `width` counts them.
    needed = sum(_COLUMN_GAP + 0.9 * max(map(width, column)) for column in zip(*cells, strict=True))
    if needed > room and Y.rows > 2:
        top, bottom = ([row[0], r"\cdots", row[-1]] for row in (cells[0], cells[-1]))
        cells, parts = [top, [r"\vdots", r"\ddots", r"\vdots"], bottom], ()
    parts = parts or [len(cells)]
    starts = set(itertools.accumulate(parts))
    rows = [(r"\hline " if u in starts else "") + " & ".join(row) for u, row in enumerate(cells)]
    columns, body = "|".join("c" * size for size in parts), r" \\ ".join(rows)
    return rf"\left[\begin{{array}}{{{columns}}}{body}\end{{array}}\right]"


def breakable(value: sympy.Expr) -> formulas.Formula:
    """An exact number that TeX can break across the lines of a paragraph."""
    return formulas.typeset(syntax.read_tree(to_text(value)))


def value_row(name: sympy.Symbol, value: sympy.Expr, line: float) -> str:
    formula, room = breakable(value), line - _NAME - _RELATION
    if formula.width <= room:
        return f"{sympy.latex(name)} &= {formula.latex}"
    paragraph = rf"\parbox[t]{{{room / 2:.0f}em}}{{\raggedright ${formula.latex}$}}"
    return f"{sympy.latex(name)} &= {paragraph}"


def aligned(rows: Iterable[str], environment: str = "aligned") -> str:
    return f"\\begin{{{environment}}}\n" + " \\\\\n".join(rows) + f"\n\\end{{{environment}}}"


def stacked(*groups: Sequence[str]) -> str:
    """One formula, in which each group of rows is aligned by itself."""
    return aligned([aligned(rows) for rows in groups if rows], "gathered")
