"""Tell a table's row and column labels from its entries, or ask which they are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from psdlab.matrices.reading.grid import without_stated_labels
from psdlab.matrices.reading.notation import is_label
from psdlab.matrices.reading.reader_options import ReaderOptions, doubt, setting, shown
from psdlab.matrices.reading.tokens import Row
from psdlab.support.notices import notify

_INDEX_NAME = re.compile(
    r"#|id|idx|index|no\.?|nr\.?|names?|labels?|rows?|facets?|unnamed: 0|.*\\.*", re.IGNORECASE
)
_COLUMN_NAME = re.compile(r".{1,2}|.*[0-9]")
_TOTAL = re.compile(r"(grand )?totals?:?|sums?:?", re.IGNORECASE)


def without_labels(
    captions: list[Row], body: list[Row], options: ReaderOptions
) -> tuple[list[Row], ReaderOptions]:
    """The entries of a table, and the options with what was found filled in.

    The last of the captions above the table may be its header.
    """
    header = captions[-1] if captions and _fits_above(captions[-1], body) else None
    titles = captions[:-1] if header else captions
    rows = _trimmed([header, *body] if header else body)
    is_short = len(rows) > 1 and len(rows[0].cells) == len(rows[1].cells) - 1
    if header and options.header is False and not is_short:
        return without_stated_labels(rows, options), options
    has_header = header is not None or _is_header(rows, options, is_short)
    header, rows = (rows[0], rows[1:]) if has_header else (None, rows)
    if not rows:
        raise ValueError("the matrix is empty: there is nothing below its header")
    _check_totals(header, rows)
    entries, is_settled = _without_row_labels(header, rows, options, is_short)
    if len({len(row.cells) for row in entries}) == 1:
        cells = [row.cells for row in entries]
        if header is None and options.header is None:
            _question(cells, f"line {rows[0].line}", "header")
        if not is_settled:
            _question(list(zip(*cells, strict=True)), "the first column of numbers", "labels")
    options = replace(options, header=True) if header else options
    skipped = [f"{row}" for row in (*titles[:1], header) if row]
    if len(entries[0].cells) < len(rows[0].cells):
        skipped.append(f"the row labels ({shown(rows[0].cells[0])}, ...)")
        options = replace(options, labels=True)
    if skipped:
        notify(f"skipped {' and '.join(skipped)}")
    return entries, options


def _fits_above(caption: Row, body: list[Row]) -> bool:
    """Whether a line of words has a word for each column, the first perhaps excepted."""
    words, last = len(caption.filled), body[-1]
    least = len(last.filled) - (words > 1)
    return least <= words <= len(last.cells)


def _trimmed(rows: list[Row]) -> list[Row]:
    """Without the empty columns at either side."""
    filled = {j for row in rows for j, cell in enumerate(row.cells) if cell}
    left, right = min(filled), max(filled) + 1
    if left or any(len(row.cells) > right for row in rows):
        notify("skipped the empty cells at the side of the table")
    return [Row(row.line, row.cells[left:right]) for row in rows]


def _is_header(rows: list[Row], options: ReaderOptions, is_short: bool) -> bool:
    """Whether a first row that holds numbers is a header for certain."""
    if options.header is not None or len(rows) == 1:
        return bool(options.header)
    corner = "" if is_short and not is_label(rows[0].cells[0]) else rows[0].cells[0]
    rest = rows[0].cells if is_short else rows[0].cells[1:]
    if _names_the_labels(corner, rows):
        raise doubt(f"{rows[0]} may be a header or a row of the matrix", "header")
    if corner:
        return False
    column = [row.cells[0] for row in rows[1:]]
    if options.labels or (_counts(rest) and (_counts(column) or all(map(is_label, column)))):
        return True
    # Beside other numbers, an empty corner may as well be an entry that was lost.
    is_numbered = any(len(side) > 2 and _counts(side) for side in (rest, column))
    return is_numbered and not (is_short or options.missing)


def _names_the_labels(corner: str, rows: list[Row]) -> bool:
    """Whether the top left cell reads like a heading of the row labels, not like one of them."""
    stems = {row.cells[0].rstrip("0123456789") for row in rows[1:]}
    if corner.rstrip("0123456789") in stems or not is_label(corner):
        return False
    is_odd_one = len(rows) > 2 and len(stems) == 1 and stems != {""} and _counts(rows[0].cells[1:])
    return is_odd_one or bool(_INDEX_NAME.fullmatch(corner[:40]))


def _without_row_labels(
    header: Row | None, rows: list[Row], options: ReaderOptions, is_short: bool
) -> tuple[list[Row], bool]:
    """The rows without labels, and whether their first numbers are surely entries."""
    if options.labels is False:
        return rows, True
    column = [row.cells[0] for row in rows]
    words = [sum(1 for _ in takewhile(is_label, row.cells)) for row in rows]
    if all(words):
        rows_left = [row.without(count) for row, count in zip(rows, words, strict=True)]
        # Between spaces, the label "row 1" falls into two cells.
        is_split = len(rows) > 1 and len(set(column)) == 1
        if is_split and _counts(["".join(row.cells[:1]) for row in rows_left]):
            return [row.without(1) for row in rows_left], True
        return rows_left, True
    is_numbered = header and is_short and _counts(header.cells) and _counts(column)
    if options.labels or is_numbered or (header and not header.cells[0]):
        return [row.without(1) for row in rows], True
    if header and _suggests_labels(header, column, is_short):
        raise doubt(f"under {header}, the first column may hold labels or entries", "labels")
    return rows, False


def _suggests_labels(header: Row, column: list[str], is_short: bool) -> bool:
    if not is_short:
        return bool(_INDEX_NAME.fullmatch(header.cells[0][:40]))
    # R and pandas print no name over the labels, but this line could be a title too.
    if not any(map(is_label, header.cells)) and not _counts(header.cells):
        return False
    are_names = all(_COLUMN_NAME.fullmatch(cell) for cell in header.cells)
    return are_names or (len(column) > 2 and _counts(column))


def _check_totals(header: Row | None, rows: list[Row]) -> None:
    for cell in (rows[-1].cells[0], header.cells[-1] if header else ""):
        if _TOTAL.fullmatch(cell):
            raise ValueError(
                f"the row or column labelled {shown(cell)} may hold totals: remove it, or rename "
                "it if it belongs to the matrix"
            )


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    start = int("0" not in cells[:1])
    return bool(cells) and all(cell == str(number) for number, cell in enumerate(cells, start))


def _question(lines: Sequence[Sequence[str]], subject: str, option: str) -> None:
    """Refuse if the first of the rows (or columns) is as likely to number the others as not.

    Many real matrices begin with 0, 1, 2, so where nothing else suggests labels, only say so.
    """
    first, *rest = lines
    if not rest:
        return
    evidence = len(first) - int(first[0]) if _counts(first) else 0  # 0, 1 says as much as 1, 2, 3.
    is_shaped = evidence and len(first) > 2 and _shape_suggests_numbering(lines)
    is_unlike = evidence >= 2 and all("." in c or "," in c for line in rest for c in line)
    if is_shaped or is_unlike or _are_codes(first, rest):
        sample = shown(", ".join(first[:20]))
        raise doubt(f"{subject} ({sample}) may hold labels or entries", option)
    if evidence >= 3:
        notify(f"{subject} was read as entries; if it holds labels, say {setting(option, True)}")


def _are_codes(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether the first line alone has leading zeros, as in 00, 01, 10, 11."""
    padded = re.compile(r"0[0-9]+").fullmatch
    is_odd = any(map(padded, first)) and not any(padded(cell) for line in rest for cell in line)
    return is_odd and len(set(map(len, first))) == 1


def _shape_suggests_numbering(lines: Sequence[Sequence[str]]) -> bool:
    height, width = len(lines), len(lines[0])
    if height == width:
        is_bordered = list(lines[0]) == [line[0] for line in lines]
        return lines[0][0] == "0" and width > 3 and not is_bordered
    return height == width + 1 or (lines[0][0] == "0" and height > 2)
