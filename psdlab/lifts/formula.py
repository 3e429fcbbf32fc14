"""A lift in plain text, and short names for its long coefficients."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import sympy

from psdlab.algebraic import Number
from psdlab.lifts import typesetting

_SHOWN_CHARACTERS = 6000
_SHOWN_DIGITS, _SHOWN_VALUES = 6, 40
_LARGEST_LISTED = 5
_LONGEST_COEFFICIENT = 60  # in bits


def length(numbers: Iterable[Number]) -> int:
    """Roughly the bits that it takes to write them."""
    return sum(terms * (bits + 8) for terms, bits in (x.size for x in numbers if x))


class Coefficients:
    """Gives the long coefficients of a formula the names c_1, c_2 and so on."""

    def __init__(self) -> None:
        self.named: list[tuple[sympy.Symbol, Number]] = []
        self._by_size: dict[float, list[tuple[sympy.Symbol, Number]]] = defaultdict(list)

    def shown(self, x: Number | float) -> sympy.Expr:
        if not isinstance(x, Number):
            return sympy.Float(x, _SHOWN_DIGITS) if x else sympy.S.Zero
        if length([x]) <= _LONGEST_COEFFICIENT:
            written = x.to_sympy()
            if typesetting.width(sympy.latex(written)) <= typesetting.WIDEST_COEFFICIENT:
                return written
        size = x * x.sign()
        known = self._by_size[float(size)]
        if not any(value == size for _, value in known):
            self.named.append((sympy.Symbol(f"c_{len(self.named) + 1}"), size))
            known.append(self.named[-1])
        return x.sign() * next(name for name, value in known if value == size)

    def copy(self) -> "Coefficients":
        """One that goes on naming numbers, without adding them to this one."""
        other = Coefficients()
        other.named = list(self.named)
        other._by_size.update({size: list(known) for size, known in self._by_size.items()})
        return other

    def in_words(self) -> list[str]:
        values = [f"{c} = {float(x):.{_SHOWN_DIGITS}g}" for c, x in self.named[:_SHOWN_VALUES]]
        listed = ", ".join(values + ["..."] * (len(self.named) > _SHOWN_VALUES))
        return [f"Rounded, {listed}. The exact values are in to_latex()."] if values else []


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


def first_few(lines: Iterable[str]) -> list[str]:
    """As many lines as a display has room for."""
    shown, room = [], _SHOWN_CHARACTERS
    for line in lines:
        if (room := room - len(line)) < 0:
            break
        shown.append(line)
    return shown
