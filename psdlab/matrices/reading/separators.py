"""Decimal commas and thousands separators, decided once for a whole table."""

import re

from psdlab.matrices.reading.reader_options import ReaderOptions, doubt, setting, shown
from psdlab.matrices.reading.tokens import Row
from psdlab.matrices.reading.uncertainty import PLUS_MINUS
from psdlab.support.notices import notify

_COMMA_NUMBER = re.compile(r"[-+]?[0-9.]*,[0-9.,]+(?:[eE][-+]?[0-9]+)?")
_POINT_NUMBER = re.compile(r"[-+]?[0-9,]*\.[0-9.,]+(?:[eE][-+]?[0-9]+)?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}][0-9]{{3}})+(?:[{mark}][0-9]+)?")
    for mark in ".,"
}
# Spreadsheets group digits with no-break spaces or apostrophes, which can mean nothing else.
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[\xa0\u202f\u2009'’][0-9]{3})+(?:[.,][0-9]+)?")
_WITH_BAR = re.compile(rf"([0-9][0-9.,]*)( ?(?:{PLUS_MINUS}|\() ?)([0-9][0-9.,]*)(\)?)")


def with_decimal_points(rows: list[Row], options: ReaderOptions) -> list[Row]:
    """The rows with a point as the decimal mark, and no marks between thousands."""
    # A value and its error bar are two numbers.
    pieces = {cell: _pieces(cell) for row in rows for cell in row.cells}
    distinct = dict.fromkeys(piece for cell in pieces.values() for piece in cell)
    spelling = {c: re.sub(r"[^-+0-9.,]", "", c) for c in filter(_SPACED.fullmatch, distinct)}
    cells = [spelling.get(cell, cell) for cell in distinct]
    mark = options.decimal or _decimal_mark(cells, options.delimiter)
    if mark == "." and not spelling and not any("," in cell for cell in cells):
        return rows
    respelled = {old: _respelled(new, mark) for old, new in zip(distinct, cells, strict=True)}
    joined = {cell: "".join(respelled[piece] for piece in pieces[cell]) for cell in pieces}
    return [Row(row.line, [joined[cell] for cell in row.cells]) for row in rows]


def _pieces(cell: str) -> tuple[str, ...]:
    match = _WITH_BAR.fullmatch(cell) if "," in cell else None
    return match.groups() if match else (cell,)


def _decimal_mark(cells: list[str], delimiter: str | None) -> str:
    commas = [cell for cell in cells if "," in cell and _COMMA_NUMBER.fullmatch(cell)]
    points = list(filter(_POINT_NUMBER.fullmatch, cells))
    others = {".": commas, ",": points}
    possible = [mark for mark in others if all(map(_GROUPED[mark].fullmatch, others[mark]))]
    if not commas:
        if 0 < len(points) < len(cells) and len(possible) == 2 and delimiter != ",":
            notify(f"{shown(points[0])} was read as a decimal; see {setting('decimal', ',')}")
        return "."
    if delimiter == ";" and not points:
        return ","
    # Grouping is believed only where one number shows both marks, or none shows the other.
    if len(possible) == 1 and (not points or set(points) & set(commas)):
        return possible[0]
    cause = f"the comma in {shown(commas[0])} may mark decimals or thousands"
    raise doubt(cause, "decimal", ",", ".")


def _respelled(cell: str, mark: str) -> str:
    if _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(_OTHER[mark], "")
    if mark == "." or re.search(r"[Rr]oot|Rational|Fraction", cell):
        return cell
    if _POINT_NUMBER.fullmatch(cell):
        raise ValueError(f"{shown(cell)} has a decimal point, but the decimal mark is a comma")
    return re.sub(r",(?=[0-9])", ".", cell)
