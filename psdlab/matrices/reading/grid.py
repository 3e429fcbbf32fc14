"""From rows of text cells, their labels gone, to a `Matrix`."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices import entries
from psdlab.matrices.exactness import is_printed_float
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import size_limits
from psdlab.matrices.reading.cells import DATE_OR_PAIR, ELLIPSIS, INFINITE, NOT_A_NUMBER, Row
from psdlab.matrices.reading.notation import PLAIN_NUMBER, to_grammar
from psdlab.matrices.reading.reader_options import ReaderOptions, setting, shown
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

TRUNCATED = (
    "part of the matrix is left out, as in a shortened print; save all of it to a file instead"
)

_SMALL_INTEGER = re.compile(r"[-+]?[0-9]{1,15}")
_DECIMAL = re.compile(r"[-+]?(?=[0-9]*+[.eE])[0-9.]{1,400}+(?:[eE][-+]?[0-9]{1,3})?")
_LOOKS_ROUNDED = re.compile(r"[0-9]*+\.(?=[0-9]{4})0*+[0-9]{2,}[1-9][0-9]*+(?:[eE].*)?")


def to_matrix(rows: list[Row], options: ReaderOptions) -> Matrix:
    """The matrix with these entries, exact unless it is a large table of decimals."""
    _check_rectangular(rows, options)
    distinct = dict.fromkeys(cell for row in rows for cell in row.cells)
    if all(map(_SMALL_INTEGER.fullmatch, distinct)):
        return Matrix(np.array([list(map(int, row.cells)) for row in rows], np.int64))
    is_large = len(distinct) > size_limits.MAX_EXACT_DECIMALS and not options.exact
    if is_large and all(map(PLAIN_NUMBER.fullmatch, distinct)):
        notify(f"so many decimals are kept as floats, unless {setting('exact', True)}")
        return Matrix(np.array([list(map(float, row.cells)) for row in rows]))
    table = exact_table(rows, options)
    texts = [to_grammar(cell) for cell in distinct]
    rounded = not options.exact and (any(map(is_long_decimal, texts)) or _has_noise(texts))
    matrix = Matrix(table, rounded=rounded)
    warn_of_rounding(texts, options)
    return matrix


def is_long_decimal(text: str) -> bool:
    """Whether an entry is written as a program prints a double in full."""
    return _is_decimal(text) and is_printed_float(Decimal(text))


def _is_decimal(text: str) -> bool:
    return bool(_DECIMAL.fullmatch(text) and PLAIN_NUMBER.fullmatch(text))


def _has_noise(texts: list[str]) -> bool:
    """Whether there are negative entries, all decimals, which `Matrix` may take for noise."""
    negative = [text for text in texts if text.startswith("-") and re.search("[1-9]", text)]
    return bool(negative) and all(map(_is_decimal, negative))


def warn_of_rounding(texts: Iterable[str], options: ReaderOptions) -> None:
    """Say so if decimals look cut off, as a console prints them: too short to be recognised."""
    decimals = list(filter(_LOOKS_ROUNDED.fullmatch, texts))
    if decimals and not options.exact and not any(map(is_long_decimal, decimals)):
        notify(
            f"decimals such as {shown(decimals[0])} are taken exactly as written. If they are "
            "rounded, the rank may be higher than you mean: give 15 digits or closed forms"
        )


def _check_rectangular(rows: list[Row], options: ReaderOptions) -> None:
    if not rows or not any(row.cells for row in rows):
        raise ValueError("the matrix is empty")
    for i, row in enumerate(rows):
        if len(row.cells) != len(rows[0].cells):
            if cut := next((r for r in (rows[0], row) if any(map(ELLIPSIS.search, r.cells))), None):
                raise ValueError(f"line {cut.line}: {TRUNCATED}")
            hint = f"; if the first is a heading, say {setting('header', True)}"
            hint *= i == 1 and options.header is None
            raise ValueError(
                f"the rows are ragged: row {i} (counted from 0){row.place} has {len(row.cells)} "
                f"entries, and row 0{rows[0].place} has {len(rows[0].cells)}{hint}"
            )


def exact_table(rows: list[Row], options: ReaderOptions) -> list[list[Any]]:
    """Each cell as a SymPy number. An error names the first cell that is none."""
    known: dict[str, sympy.Expr] = {}
    with algebraic.budget(Deadline(READING_SECONDS)):
        for i, row in enumerate(rows):
            for j, cell in enumerate(row.cells):
                if cell not in known:
                    try:
                        known[cell] = _exact(cell)
                    except ValueError as error:
                        raise ValueError(_fault(row, i, j, str(error), options)) from None
    return [[known[cell] for cell in row.cells] for row in rows]


def _exact(cell: str) -> sympy.Expr:
    if not cell:
        raise ValueError("it is empty")
    if NOT_A_NUMBER.fullmatch(cell):
        raise ValueError(f"{shown(cell)} is NaN or a missing value")
    if INFINITE.fullmatch(cell):
        raise ValueError(f"{shown(cell)} is infinite")
    if ELLIPSIS.search(cell):
        raise ValueError(TRUNCATED)
    if DATE_OR_PAIR.fullmatch(cell):
        raise ValueError(f"{shown(cell)} looks like a date or a label, not a number")
    value = algebraic.parse(to_grammar(cell))
    if value.is_Rational and max(abs(value.p), value.q).bit_length() > size_limits.MAX_ENTRY_BITS:
        raise ValueError(f"{shown(cell)} has more digits than the limit")
    entries.real_float(value)
    return value


def _fault(row: Row, i: int, j: int, cause: str, options: ReaderOptions) -> str:
    hints = [f"row holds labels, say {setting('header', True)}"] * (
        i == 0 and options.header is None
    )
    hints += [f"column holds labels, say {setting('labels', True)}"] * (
        j == 0 and options.labels is None
    )
    if re.search(r"[0-9]\s++[0-9]", row.cells[j]):
        hints = [f"is several entries, say {setting('delimiter', 'space')}"]
    advice = "".join(f". If this {hint}" for hint in hints if cause != TRUNCATED)
    return f"the entry at row {i}, column {j} (counted from 0){row.place}: {cause}{advice}"
