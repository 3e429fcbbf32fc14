"""From rows of text cells, their labels gone, to a `Matrix`."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices import entries
from psdlab.matrices.exactness import is_printed_float
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import notation
from psdlab.matrices.reading.notation import ELLIPSIS, NOT_A_NUMBER, PLAIN_NUMBER, to_grammar
from psdlab.matrices.reading.reader_options import ReaderOptions, setting, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Row
from psdlab.matrices.reading.uncertainty import second_meaning, value_and_bar
from psdlab.matrices.slack import slack_matrix
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

TRUNCATED = "part of the matrix is left out, as in a shortened print; save all of it to a file"
MAX_EXACT_DECIMALS = 50_000  # distinct ones; a larger table of decimals is kept as floats

_GAP = re.compile(f"[-?]?|{NOT_A_NUMBER.pattern}", re.IGNORECASE)
_SMALL_INTEGER = re.compile(r"[-+]?[0-9]{1,15}")
_DECIMAL = re.compile(r"[-+]?(?=[0-9]*[.eE])[0-9.]{1,400}(?:[eE][-+]?[0-9]{1,3})?")
# Four places, or five significant digits that are no halves or quarters.
_LOOKS_ROUNDED = re.compile(
    r"(?:[0-9]*\.(?=[0-9]{4})0*[1-9][0-9]0*[1-9][0-9]*|(?=[0-9.]{6})[1-9][0-9]*\.[0-9]*[1-46-9])"
    r"(?:[eE].*)?"
)


def without_stated_labels(rows: list[Row], options: ReaderOptions) -> list[Row]:
    """For formats that have no labels, unless the user says so."""
    return [row.without(bool(options.labels)) for row in rows[bool(options.header) :]]


def to_matrix(rows: list[Row], options: ReaderOptions) -> Matrix:
    """The matrix with these entries, exact unless it is a large table of decimals."""
    if options.read_as not in (None, "matrix"):
        return hull(options, **{options.read_as.replace("points", "vertices"): rows})
    _check_rectangular(rows, options)
    rows, bars = _without_error_bars(rows, options)
    distinct = dict.fromkeys(cell for row in rows for cell in row.cells)
    gaps = {c for c in distinct if options.missing and _GAP.fullmatch(c)}
    mask = [[cell in gaps for cell in row.cells] for row in rows] if gaps else False
    texts = [to_grammar(cell) for cell in distinct if cell not in gaps]
    if gaps:
        rows = [Row(row.line, ["0" if c in gaps else c for c in row.cells]) for row in rows]
    if padded := next((text for text in texts if re.fullmatch("0+[1-9][0-9]*", text)), None):
        notify(f"{shown(padded)} was read as one number, despite its leading zero")
    is_large = len(texts) > MAX_EXACT_DECIMALS and not options.exact
    if all(map(_SMALL_INTEGER.fullmatch, distinct.keys() - gaps)):
        table, texts = np.array([list(map(int, row.cells)) for row in rows], np.int64), []
    elif is_large and all(map(PLAIN_NUMBER.fullmatch, distinct.keys() - gaps)):
        notify(f"so many decimals are kept as floats, unless {setting('exact', True)}")
        table, texts = np.array([list(map(float, row.cells)) for row in rows]), []
    else:
        table = np.array(_exact_table(rows, options), object)
    # Decimals may be rounded: printed doubles, noise around zero, or cut off by a console.
    decimals = {t: x for t in texts if not options.exact and (x := _decimal(t)) is not None}
    has_doubles = any(isinstance(x, float) for x in decimals.values())
    negative = {text for text in texts if text.startswith("-") and re.search("[1-9]", text)}
    rounded = has_doubles or (bool(negative) and negative <= decimals.keys())
    matrix = Matrix(
        np.ma.array(table, mask=mask) if gaps else table, rounded=rounded, error_bars=bars
    )
    matrix.is_in_fractions &= not any(map(_DECIMAL.fullmatch, texts))
    cut = next(filter(_LOOKS_ROUNDED.fullmatch, decimals), None)
    if cut and not has_doubles and bars is None:
        notify(
            f"decimals such as {shown(cut)} are taken exactly as written. If they are "
            "rounded, the rank may be higher than you mean: give 15 digits or closed forms"
        )
    return matrix


def _without_error_bars(
    rows: list[Row], options: ReaderOptions
) -> tuple[list[Row], list[list[Any]] | None]:
    """The rows with their values alone, and the table of error bars if a cell has one."""
    distinct = dict.fromkeys(cell for row in rows for cell in row.cells)
    others = [cell for cell in distinct if not PLAIN_NUMBER.fullmatch(cell)]
    barred = {cell: parts for cell in others if (parts := value_and_bar(cell))}
    if not barred:
        return rows, None
    example, (value, bar) = next(iter(barred.items()))
    notice = f"error bars were read: {shown(example)} is {value} with a bar of {bar}"
    if bare := [cell for cell in distinct if cell not in barred and not _GAP.fullmatch(cell)]:
        notice += f". Entries with none, such as {shown(bare[0])}, are taken to be exact"
    notify(notice)
    pairs = {cell: barred.get(cell, (cell, "0")) for cell in distinct}
    values = [Row(row.line, [pairs[cell][0] for cell in row.cells]) for row in rows]
    bars = [Row(row.line, [pairs[cell][1] for cell in row.cells]) for row in rows]
    return values, _exact_table(bars, options)


def check_size(found: tuple[int, int], *stated: tuple[int, int]) -> None:
    if stated and found not in stated:
        raise ValueError(
            "the input announces {} x {} entries, but has {} x {}: ".format(*stated[0], *found)
            + "a row or column is missing, or too many"
        )


def hull(options: ReaderOptions, **parts: list[Row]) -> Matrix:
    """`slack_matrix` of rows of text."""
    return timely_hull(**{name: coordinates(rows, options) for name, rows in parts.items() if rows})


def timely_hull(**tables: Any) -> Matrix:
    """A few lines can describe billions of vertices."""
    try:
        return slack_matrix(**tables, time_limit=READING_SECONDS)
    except algebraic.Undecided as error:
        raise ValueError(
            f"the polytope's vertices and facets were not found: {error}. Reading stops after "
            f"{READING_SECONDS} seconds; psdlab.matrices.slack_matrix takes any time_limit"
        ) from None


def coordinates(rows: list[Row], options: ReaderOptions) -> list[list[Any]]:
    """Exact numbers, but decimals and printed doubles as such, since they may be rounded."""
    options = replace(options, header=False, labels=False, missing=True)
    _check_rectangular(rows, options)
    limit(len(rows[0].cells) - 1, "coordinates")
    table = _exact_table(rows, options)
    for row, numbers in zip(rows, table, strict=True):
        for j, cell in enumerate(row.cells):
            if not options.exact and (decimal := _decimal(to_grammar(cell))) is not None:
                numbers[j] = decimal
    return table


def _decimal(text: str) -> float | Decimal | None:
    """The value of a decimal: a float if it is written as a program prints a double in full."""
    if not (_DECIMAL.fullmatch(text) and PLAIN_NUMBER.fullmatch(text)):
        return None
    return float(text) if is_printed_float(Decimal(text)) else Decimal(text)


def _check_rectangular(rows: list[Row], options: ReaderOptions) -> None:
    if not any(row.cells for row in rows):
        raise ValueError("the matrix is empty")
    for i, row in enumerate(rows):
        if len(row.cells) != len(rows[0].cells):
            if cut := next((r for r in (rows[0], row) if any(map(ELLIPSIS.search, r.cells))), None):
                raise ValueError(f"line {cut.line}: {TRUNCATED}")
            hint = f"; if the first is a heading, say {setting('header', True)}"
            hint *= i == 1 and options.header is None and _are_labels(rows[0].cells)
            raise ValueError(
                f"the rows are ragged: row {i} (counted from 0){row.place} has {len(row.cells)} "
                f"entries, and row 0{rows[0].place} has {len(rows[0].cells)}{hint}"
            )


def _exact_table(rows: list[Row], options: ReaderOptions) -> list[list[Any]]:
    """Each cell as a SymPy number. An error names the first cell that is none."""
    known: dict[str, sympy.Expr] = {}
    with algebraic.budget(Deadline(READING_SECONDS)):
        for i, row in enumerate(rows):
            for j, cell in enumerate(row.cells):
                if cell not in known:
                    try:
                        known[cell] = _exact(cell)
                    except ValueError as error:
                        raise ValueError(_fault(rows, i, j, str(error), options)) from None
    return [[known[cell] for cell in row.cells] for row in rows]


def _exact(cell: str) -> sympy.Expr:
    if _SMALL_INTEGER.fullmatch(cell):
        return sympy.Integer(int(cell))
    if not cell:
        raise ValueError("it is empty")
    if NOT_A_NUMBER.fullmatch(cell):
        raise ValueError(f"{shown(cell)} is NaN or a missing value")
    if notation.INFINITE.fullmatch(cell):
        raise ValueError(f"{shown(cell)} is infinite")
    if ELLIPSIS.search(cell):
        raise ValueError(TRUNCATED)
    if meaning := second_meaning(cell):
        raise ValueError(
            f"{shown(cell)} may be {meaning}. A matrix may have one bar for each entry, as in "
            "0.62 +- 0.03; for arithmetic, put = before the cell"
        )
    if notation.DATE_OR_PAIR.fullmatch(cell):
        raise ValueError(f"{shown(cell)} looks like a date or a label, not a number")
    if value_and_bar(cell):
        raise ValueError(f"{shown(cell)} has an error bar, where an exact number is needed")
    value = algebraic.parse(to_grammar(cell))
    limit(max(abs(value.p), value.q).bit_length() if value.is_Rational else 0, "bits in a fraction")
    entries.real_float(value)
    return value


def _are_labels(cells: list[str]) -> bool:
    """Advice to drop a row or column is safe only if that is not mostly numbers."""
    return 2 * sum(map(notation.is_label, filter(None, cells))) > sum(map(bool, cells))


def _fault(rows: list[Row], i: int, j: int, cause: str, options: ReaderOptions) -> str:
    cell, hints = rows[i].cells[j], []
    if i == 0 and options.header is None and _are_labels(rows[0].cells):
        hints.append(f"row holds labels, say {setting('header', True)}")
    if j == 0 and options.labels is None and _are_labels([row.cells[0] for row in rows]):
        hints.append(f"column holds labels, say {setting('labels', True)}")
    if re.fullmatch(r"[-+0-9./]+(?: +[-+0-9./]+)+", cell) and options.delimiter == "\t":
        hints = [f"is several entries, say {setting('delimiter', 'space')}"]
    if i == j == 0 and not cell and options.header is None and options.labels is None:
        hints = [f"corner stands over labels, say {setting('labels', True)}"]
    if not options.missing and (not cell or NOT_A_NUMBER.fullmatch(cell)):
        hints.append(f"entry is unknown, say {setting('missing', True)}")
    advice = "".join(f". If this {hint}" for hint in hints if cause != TRUNCATED)
    return f"the entry at row {i}, column {j} (counted from 0){rows[i].place}: {cause}{advice}"
