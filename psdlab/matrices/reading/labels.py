"""Tell a table's row and column labels from its entries, or ask which they are."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading.grid import without_stated_labels
from psdlab.matrices.reading.notation import PLAIN_NUMBER, is_label
from psdlab.matrices.reading.reader_options import ReaderOptions, doubt, setting, shown
from psdlab.matrices.reading.tokens import Row
from psdlab.support.labels import Labels
from psdlab.support.notices import notify

# Headings of a column that says which row this is: an index, or the setting of an experiment.
_INDEX_NAME = re.compile(
    r"#|id|idx|index|no\.?|nr\.?|names?|labels?|rows?|facets?|vertex|point|unnamed: 0|.*\\.*"
    r"|(?:prep(?:aration)?|state|setting|input|outcome|measurement|run|trial|sample)s?|basis"
    r"|angle|theta|θ|phase|time|delay|.*[(\[/_] ?(?:°|deg|degrees|rad|[mnµ]?s|[mnµ]m)[)\]]?",
    re.IGNORECASE,
)
_SHOTS_NAME = re.compile(r"(?:n_?)?shots", re.IGNORECASE)
_BAR_NAME = re.compile(
    r"(?:.*[ _.(-])?(?:err(?:or)?|std(?:err|dev)?|s[de]|sem|sigma|unc(?:ertainty)?)(?:[ _.)0-9].*)?"
    r"|[σΔδ±].*|\+/?-",
    re.IGNORECASE,
)
_COLUMN_NAME = re.compile(r".{1,2}|.*[0-9]")
_TOTAL = re.compile(r"(grand )?totals?:?|sums?:?", re.IGNORECASE)
_MOST_COMPARED = 10_000


def without_labels(
    captions: list[Row], body: list[Row], options: ReaderOptions
) -> tuple[list[Row], Labels, ReaderOptions]:
    """The entries of a table, its labels, and the options with what was found filled in.

    The last of the captions above the table may be its header.
    """
    header = captions[-1] if captions and _fits_above(captions[-1], body) else None
    titles = captions[:-1] if header else captions
    rows = _trimmed([header, *body] if header else body)
    if header and all(rows[0].cells[:-1]) and not rows[0].cells[-1]:
        rows[0] = Row(header.line, rows[0].filled)  # A spreadsheet pads a header that is short.
    is_short = len(rows) > 1 and len(rows[0].cells) == len(rows[1].cells) - 1
    if header and options.header is False and not is_short:
        return without_stated_labels(rows, options), Labels(), options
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
    row_names = [
        " ".join(row.cells[: len(row.cells) - len(kept.cells)]).strip()
        for row, kept in zip(rows, entries, strict=True)
    ]
    skipped = [f"{row}" for row in (*titles[:1], header) if row]
    if len(entries[0].cells) < len(rows[0].cells):
        # A label with more words than the rest may have swallowed part of an entry.
        example = max(row_names, key=lambda name: name.count(" "))
        skipped.append(f"the row labels ({shown(example)}, ...)")
        options = replace(options, labels=True)
    if skipped:
        notify(f"skipped {' and '.join(skipped)}")
    names: list[str] = []
    if header and len({len(row.cells) for row in entries}) == 1:
        names = header.cells[-len(entries[0].cells) :]
        names, entries = _as_their_names_say(names, entries, options)
    return entries, Labels("", _telling(row_names), _telling(names)), options


def _telling(names: list[str]) -> tuple[str, ...]:
    """The names, unless they say no more than the indices do, or some line has none."""
    is_index = names[:1] == ["0"] and _counts(names)
    return () if is_index or not all(names) else tuple(names)


def labelled(X: Matrix, table: Labels, options: ReaderOptions) -> Matrix:
    """X under the labels of the table that it was read from, as far as they fit it.

    The rows of a table of points are the columns of X, and the hull may have left some out.
    """

    def fitting(names: tuple[str, ...], count: int) -> tuple[str, ...]:
        return names if len(names) == count else ()

    height, width = X.shape
    if options.read_as in (None, "matrix"):
        return X.labelled(rows=fitting(table.rows, height), columns=fitting(table.columns, width))
    dimension = X.polytope.vertices.cols if X.polytope and table.columns else 0
    if options.read_as == "inequalities":
        axes = fitting(table.columns[1:], dimension)
        return X.labelled(rows=fitting(table.rows, height), coordinates=axes)
    axes = fitting(table.columns, dimension)
    return X.labelled(columns=fitting(table.rows, width), coordinates=axes)


def _as_their_names_say(
    names: list[str], rows: list[Row], options: ReaderOptions
) -> tuple[list[str], list[Row]]:
    """Join columns of error bars to their values, and tell of other columns that may be no data."""
    is_bar = [bool(_BAR_NAME.fullmatch(name[:40])) for name in names]
    is_matrix = options.read_as is None
    if (
        is_matrix
        and len(names) == len(rows[0].cells)
        and is_bar == [False, True] * (len(names) // 2)
    ):
        notify(f"every second column, from {shown(names[1])} on, was read as error bars")
        pairs = (zip(row.cells[::2], row.cells[1::2], strict=True) for row in rows)
        joined = [["±".join(pair) if any(pair) else "" for pair in row] for row in pairs]
        return names[::2], [Row(row.line, cells) for row, cells in zip(rows, joined, strict=True)]
    if is_matrix and "".join(names).lower() in ("xy", "xyz"):
        notify(f"the columns x, y were read as a matrix; see {setting('read_as', 'points')}")
    patterns = (_BAR_NAME, _SHOTS_NAME, _INDEX_NAME)
    odd = [name for name in names if any(form.fullmatch(name[:40]) for form in patterns)]
    odd = [name for name in odd if "\\" not in name]  # As in LaTeX's commands.
    if odd and len(odd) < len(names) and options.labels is not False:
        notify(f"the column {shown(odd[0])} was read as entries; remove it if it holds none")
    return names, rows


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
    if _is_named_corner(corner, rest, rows[1:]):
        return True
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


def _is_named_corner(corner: str, names: list[str], rows: list[Row]) -> bool:
    """Whether a word stands over numbers and beside 1, 2, 3, as in R's print of a table."""
    is_word = is_label(corner) and not re.search("[0-9]", corner)
    is_over_numbers = not any(is_label(row.cells[0]) for row in rows)
    return is_word and is_over_numbers and len(names) > 1 and _counts(names)


def _is_odd_one(name: str, others: Sequence[str]) -> bool:
    """Whether the other labels are alike, as H, V, D or v9, v10 are, and this one is not."""
    stem, stems = name.rstrip("0123456789"), {other.rstrip("0123456789") for other in others}
    if len(others) < 2 or stem in stems or "" in stems:
        return False
    lengths = set(map(len, stems))
    return len(stems) == 1 or (len(lengths) == 1 and len(stem) >= max(lengths) + 2)


def _names_the_labels(corner: str, rows: list[Row]) -> bool:
    """Whether the top left cell reads like a heading of the row labels, not like one of them."""
    stems = {row.cells[0].rstrip("0123456789") for row in rows[1:]}
    if corner.rstrip("0123456789") in stems or not is_label(corner):
        return False
    if _is_odd_one(corner, [row.cells[0] for row in rows[1:]]) and _is_scale(rows[0].cells[1:]):
        return True
    return bool(_INDEX_NAME.fullmatch(corner[:40]))


def _without_row_labels(
    header: Row | None, rows: list[Row], options: ReaderOptions, is_short: bool
) -> tuple[list[Row], bool]:
    """The rows without labels, and whether their first numbers are surely entries."""
    if options.labels is False:
        return rows, True
    column = [row.cells[0] for row in rows]
    words = [sum(1 for _ in takewhile(is_label, row.cells)) for row in rows]
    if all(words):
        if len({len(row.cells) for row in rows}) == 1:
            words = [min(words)] * len(rows)  # A further word is then a damaged entry.
        rows_left = [row.without(count) for row, count in zip(rows, words, strict=True)]
        # Between spaces, the label "row 1" falls into two cells.
        is_split = len(rows) > 1 and len(set(column)) == 1
        if is_split and _counts(["".join(row.cells[:1]) for row in rows_left]):
            return [row.without(1) for row in rows_left], True
        return rows_left, True
    is_numbered = header and is_short and _counts(header.cells) and _counts(column)
    if header and not is_short and _is_named_corner(header.cells[0], header.cells[1:], rows):
        is_numbered = True
    if options.labels or is_numbered or (header and not header.cells[0]):
        return [row.without(1) for row in rows], True
    if header and _suggests_labels(header, column, is_short):
        raise doubt(f"under {header}, the first column may hold labels or entries", "labels")
    return rows, False


def _suggests_labels(header: Row, column: list[str], is_short: bool) -> bool:
    if not is_short:
        name, *others = header.cells
        is_odd = _is_odd_one(name, others) and _is_scale(column)
        return is_odd or bool(_INDEX_NAME.fullmatch(name[:40]))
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


def _cycles(cells: Sequence[str]) -> bool:
    """Whether the cells count up again and again, as the outcomes 0, 1, 0, 1 do."""
    period = cells.index(cells[0], 1) if cells[0] in cells[1:] else len(cells)
    repeats = list(cells[:period]) * (len(cells) // period)
    return period > 1 and _counts(cells[:period]) and list(cells) == repeats


def _values(cells: Sequence[str]) -> list[float]:
    """The cells as floats, or nothing if one of them is no plain number."""
    texts = [cell.replace(",", ".") for cell in cells]
    return list(map(float, texts)) if all(map(PLAIN_NUMBER.fullmatch, texts)) else []


def _steps(cells: Sequence[str]) -> list[float]:
    return [second - first for first, second in pairwise(_values(cells))]


def _is_scale(cells: Sequence[str]) -> bool:
    """Whether numbers are in order, as numbers of outcomes or the angles of a scan are."""
    steps = _steps(cells)
    return _counts(cells) or (len(steps) > 1 and (min(steps) > 0 or _cycles(cells)))


def _question(lines: Sequence[Sequence[str]], subject: str, option: str) -> None:
    """Refuse if the first of the rows (or columns) is as likely to number the others as not.

    Many real matrices begin with 0, 1, 2, so where nothing else suggests labels, only say so.
    """
    first, *rest = lines
    if not rest:
        return
    evidence = len(first) - int(first[0]) if _counts(first) else 0  # 0, 1 says as much as 1, 2, 3.
    is_shaped = evidence and len(first) > 2 and _shape_suggests_numbering(lines)
    is_unlike = (evidence >= 2 or (_cycles(first) and len(first) > 2)) and _is_unlike(first, rest)
    if is_shaped or is_unlike or _are_codes(first, rest):
        sample = shown(", ".join(first[:20]))
        raise doubt(f"{subject} ({sample}) may hold labels or entries", option)
    is_numbering = evidence >= 3 or (evidence == 2 and len(lines) > len(first) > 2)
    if is_numbering or (not evidence and _is_evenly_spaced(first, rest)):
        notify(f"{subject} was read as entries; if it holds labels, say {setting(option, True)}")


def _is_unlike(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether the other lines are all decimals, or counts that dwarf the first line's numbers."""
    cells = [cell for line in rest for cell in line]
    if all("." in cell or "," in cell or "±" in cell or "+-" in cell for cell in cells):
        return True
    values = _values(cells[:_MOST_COMPARED])
    return bool(values) and statistics.median_low(values) > 20 * max(_values(first))


def _is_evenly_spaced(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether the first line rises by equal steps, as 0, 22.5, 45 does, and the next does not."""

    def is_even(steps: list[float]) -> bool:
        return len(steps) > 1 and 0 < max(steps) <= min(steps) * (1 + 1e-6)

    return is_even(_steps(first)) and not is_even(_steps(rest[0]))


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
