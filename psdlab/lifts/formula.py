"""A lift in words and in LaTeX."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import sympy

_SHOWN_CHARACTERS = 6000
_LARGEST_LISTED = 5


def cones_in_words(blocks: Sequence[int]) -> str:
    """Such as "3 linear inequalities and 1 second-order cone"."""

    def counted(size: int, count: int) -> str:
        if size == 1:
            return f"{count} linear inequalit{'y' if count == 1 else 'ies'}"
        cone = "second-order cone" if size == 2 else f"{size} x {size} PSD block"
        return f"{count} {cone}{'s' * (count > 1)}"

    *first, last = itertools.starmap(counted, sorted(Counter(blocks).items()))
    return f"{', '.join(first)} and {last}" if first else last


def diagonal_blocks(Y: sympy.Matrix, blocks: Sequence[int]) -> list[sympy.Matrix]:
    ends = itertools.pairwise(itertools.accumulate(blocks, initial=0))
    return [Y[start:stop, start:stop] for start, stop in ends]


def cones_as_text(Y: sympy.Matrix, blocks: Sequence[int]) -> list[str]:
    if len(blocks) == 1:
        corners = f"[[{Y[0, 0]}, ..., {Y[0, -1]}], ..., [{Y[-1, 0]}, ..., {Y[-1, -1]}]]"
        return [f"Y = {Y.tolist() if Y.rows <= _LARGEST_LISTED else corners} is PSD"]
    parts = diagonal_blocks(Y, blocks)
    singles = [f"{part[0]} >= 0" for part in parts if part.rows == 1]
    lines = [f"{part.tolist()} is PSD" for part in parts if part.rows > 1]
    return lines + [", ".join(singles)] * bool(singles)


def cones_as_latex(Y: sympy.Matrix, blocks: Sequence[int], parts: Sequence[int]) -> list[str]:
    """Rows of an `aligned`. Rules divide a whole Y into its `parts`."""
    if len(blocks) == 1:
        return [rf"Y &= {_ruled(Y, parts) if len(parts) > 1 else sympy.latex(Y)} \succeq 0"]
    pieces = diagonal_blocks(Y, blocks)
    singles = r",\ ".join(sympy.latex(piece[0]) for piece in pieces if piece.rows == 1)
    lines = [rf"{sympy.latex(piece)} &\succeq 0" for piece in pieces if piece.rows > 1]
    return lines + [rf"{singles} &\geq 0"] * bool(singles)


def _ruled(Y: sympy.Matrix, parts: Sequence[int]) -> str:
    starts = set(itertools.accumulate(parts))
    rows = (
        r"\hline " * (u in starts) + " & ".join(map(sympy.latex, row))
        for u, row in enumerate(Y.tolist())
    )
    columns, body = "|".join("c" * size for size in parts), r" \\ ".join(rows)
    return rf"\left[\begin{{array}}{{{columns}}}{body}\end{{array}}\right]"


def aligned(lines: Iterable[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def first_few(lines: Iterable[str]) -> list[str]:
    """As many lines as a display has room for."""
    shown, room = [], _SHOWN_CHARACTERS
    for line in lines:
        if (room := room - len(line)) < 0:
            break
        shown.append(line)
    return shown
