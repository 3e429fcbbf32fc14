"""Polytopes in cdd's and lrs's .ine and .ext files, read as their slack matrices."""

import re
from typing import Any

from psdlab import algebraic
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid, size_limits
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions, shown
from psdlab.matrices.slack import slack_matrix
from psdlab.support.deadline import Deadline

BEGIN = re.compile(r"^[ \t]*+begin[ \t]*+$", re.MULTILINE)

_SIZE = re.compile(r"([0-9]{1,9}|\*++) ([0-9]{1,9}) (?:integer|rational|real)")
_LINEARITY = ("linearity", "equality", "partial_enum", "partial_enumeration")


def read(text: str, options: ReaderOptions, suffix: str) -> Matrix:
    size_limits.check(text.count("\n"), size_limits.MAX_LINES, "lines")
    lines = [Row(number, line.split()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [
        row
        for row in lines
        if row.cells and not re.match(r"#|\*(?!\*{4} [0-9])", " ".join(row.cells[:2]))
    ]
    keywords = [row.cells[0] if len(row.cells) == 1 else "" for row in lines]
    if keywords.count("begin") != 1:
        raise ValueError('a polytope file needs the line "begin" exactly once')
    begin = keywords.index("begin")
    if "end" not in keywords[begin:]:
        raise ValueError('the line "end" is missing: the file is truncated')
    end = keywords.index("end", begin)
    rows = _rows(lines[begin + 1], lines[begin + 2 : end])
    around = lines[:begin] + lines[end + 1 :]
    linear = _linearity(around, len(rows))
    table = _numbers(rows, options)
    if _holds_vertices(around, suffix):
        return _timely_slack_matrix(vertices=_points(table, rows, linear))
    inequalities = [row for i, row in enumerate(table) if i not in linear]
    if any(row.cells == ["nonnegative"] for row in around):
        width = len(table[0])
        inequalities += [[int(i == j) for j in range(width)] for i in range(1, width)]
    equations = [table[i] for i in sorted(linear)]
    return _timely_slack_matrix(inequalities=inequalities, equations=equations)


def _timely_slack_matrix(**description: Any) -> Matrix:
    """A few lines can describe a polytope with billions of vertices."""
    try:
        with algebraic.budget(Deadline(READING_SECONDS)):
            return slack_matrix(**description)
    except algebraic.Undecided:
        raise ValueError(
            f"the polytope's vertices and facets were not found within {READING_SECONDS} seconds; "
            "psdlab.matrices.slack_matrix has no time limit"
        ) from None


def _holds_vertices(around: list[Row], suffix: str) -> bool:
    stated = {row.cells[0].lower() for row in around} & {"h-representation", "v-representation"}
    if len(stated) == 2 or (not stated and suffix != ".ine" and suffix != ".ext"):
        raise ValueError('say either "H-representation" or "V-representation" before "begin"')
    return "v-representation" in stated if stated else suffix == ".ext"


def _rows(size: Row, lines: list[Row]) -> list[Row]:
    """The rows that the size line announces. A row may run over several lines."""
    match = _SIZE.fullmatch(" ".join(size.cells))
    if match is None or int(match[2]) < 2:
        raise ValueError(f'{size} should give the rows, columns and type, as in "6 4 rational"')
    width = int(match[2])
    size_limits.check(width, size_limits.MAX_POLYTOPE_DIMENSION + 1, "columns")
    rows: list[Row] = []
    for line in lines:
        if rows and len(rows[-1].cells) < width:
            rows[-1].cells.extend(line.cells)
        else:
            rows.append(Row(line.line, list(line.cells)))
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(f"the row on line {row.line} does not have the stated {width} entries")
    if not rows or (match[1].isdigit() and len(rows) != int(match[1])):
        raise ValueError(f"line {size.line} announces {match[1]} rows, but {len(rows)} follow")
    return rows


def _linearity(around: list[Row], count: int) -> set[int]:
    """The rows that are equations, or lines, counted from 0."""
    linear: set[int] = set()
    for row in around:
        if row.cells[0] in _LINEARITY:
            numbers = [int(cell) for cell in row.cells[1:] if re.fullmatch("[0-9]{1,9}", cell)]
            is_whole = numbers and len(row.cells) - 2 == len(numbers) - 1 == numbers[0]
            if not is_whole or not all(1 <= number <= count for number in numbers[1:]):
                raise ValueError(
                    f"{row} should give a count, then that many rows from 1 to {count}"
                )
            linear |= {number - 1 for number in numbers[1:]}
    return linear


def _numbers(rows: list[Row], options: ReaderOptions) -> list[list[Any]]:
    """Exact entries, but floats for printed doubles, which `slack_matrix` then recognises."""
    table = grid.exact_table(rows, ReaderOptions(header=False, labels=False))
    for row, numbers in zip(rows, table, strict=True):
        for j, cell in enumerate(row.cells):
            if not options.exact and grid.is_long_decimal(cell):
                numbers[j] = float(cell)
    grid.warn_of_rounding((cell.lstrip("-") for row in rows for cell in row.cells), options)
    return table


def _points(table: list[list[Any]], rows: list[Row], linear: set[int]) -> list[list[Any]]:
    for i, (numbers, row) in enumerate(zip(table, rows, strict=True)):
        if numbers[0] == 0 or i in linear:
            kind = "line" if i in linear else "ray"
            raise ValueError(f"{row} is a {kind}, so the polyhedron is unbounded")
        if numbers[0] != 1:
            raise ValueError(f"line {row.line}: a vertex begins with 1, not {shown(row.cells[0])}")
    return [numbers[1:] for numbers in table]
