"""Find the matrix on a page of rows, among titles, footnotes, empty rows and other matrices."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.labels import labelled, without_labels
from psdlab.matrices.reading.notation import is_label
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, setting
from psdlab.matrices.reading.separators import with_decimal_points
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Row
from psdlab.support.notices import notify

_ALL = "all"


@dataclass
class _Table:
    """Lines of prose, then runs of rows with empty rows between them."""

    captions: list[Row] = field(default_factory=list)
    runs: list[list[Row]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return " ".join(self.captions[0].filled).rstrip("=: ") if self.captions else ""


def read_table(rows: list[Row], options: ReaderOptions) -> Matrix:
    """The matrix in rows of cells that people laid out."""
    tables = _tables(rows)
    footer = [] if tables[-1].runs else tables.pop().captions
    if not tables:
        begins = f"; it begins {footer[0]}" if footer else ""
        raise ValueError(f"the input holds no numbers{begins}")
    table = _chosen(tables, options)
    body = [row for run in table.runs for row in run]
    if options.missing and any(row.cells[1:] and not row.filled for row in rows):
        notify("skipped the rows whose cells are all empty")
    if options.header is None and len(body) > 1:
        body, options = _without_size_line(body, options)
    body, labels, options = without_labels(table.captions, body, options)
    matrix = grid.to_matrix(with_decimal_points(body, options), options)
    if footer and table is tables[-1]:
        notify(f"skipped the text from {footer[0]} on")
    return labelled(matrix, labels, options)


def _without_size_line(body: list[Row], options: ReaderOptions) -> tuple[list[Row], ReaderOptions]:
    """4ti2, and many a script, write the numbers of rows and columns above the matrix."""
    first, size = body[0].cells, [str(len(body) - 1), str(len(body[1].filled))]
    if len(first) < len(body[1].filled) and first in (size, size[:1] * (size[0] == size[1])):
        notify(f"{body[0]} gives the size of the matrix")
        return body[1:], replace(options, header=False, labels=False)
    if first == size and len(body) > 2:
        notify(f"{body[0]} was read as entries; if it is the size, say {setting('header', True)}")
    elif len(first) == 3 and first[2] == size[0] and all(map(str.isdigit, first)) and len(body) > 4:
        notify(f"{body[0]} was read as entries; a sparse matrix needs its %%MatrixMarket line")
    return body, options


def _tables(rows: list[Row]) -> list[_Table]:
    counts = [_count(row) for row in rows]
    # Of equally common kinds of row the last wins, since titles come first.
    common = Counter(count for count in reversed(counts) if count[1]).most_common(1)
    typical = common[0][0] if common else (0, 0)
    tables, after_gap = [_Table()], True
    for row, count in zip(rows, counts, strict=True):
        table = tables[-1]
        if not any(count):
            after_gap = True
            continue
        may_end = after_gap or not table.runs or (not typical[0] and sum(count) != sum(typical))
        if may_end and _is_prose(row, count, typical):
            if table.runs:
                tables.append(_Table())
                limit(len(tables), "matrices")
            tables[-1].captions.append(row)
        elif after_gap or not table.runs:
            table.runs.append([row])
        else:
            table.runs[-1].append(row)
        after_gap = False
    return tables


def _count(row: Row) -> tuple[int, int]:
    """How many labels and how many numbers a row has."""
    filled = row.filled
    labels = sum(map(is_label, filled))
    return labels, len(filled) - labels


def _is_prose(row: Row, count: tuple[int, int], typical: tuple[int, int]) -> bool:
    labels, numbers = count
    if not numbers:
        return True
    is_like_a_row = sum(count) == sum(typical)
    if labels <= typical[0] or labels < numbers or (is_like_a_row and typical[0]):
        return False
    words = [cell for cell in row.filled if is_label(cell) and re.search(r"[^\W\d_]{3}", cell)]
    return len(words) >= (1 if is_label(row.filled[0]) and not is_like_a_row else 2)


def _chosen(tables: list[_Table], options: ReaderOptions) -> _Table:
    if len(tables) == 1 and options.variable == _ALL:
        return tables[0]
    parts = [part for table in tables for part in _parts(table)]
    if len(tables) == 1 and len(parts) > 1 and options.variable is None:
        raise ValueError(
            f"empty lines divide the input into {len(parts)} matrices: choose one, as in "
            f"{setting('variable', '0')}, or join them with {setting('variable', _ALL)}"
        )
    return parts[choose([part.name for part in parts], options)]


def _parts(table: _Table) -> list[_Table]:
    """The table, or its runs if each looks like a matrix of its own."""
    shapes = [(len(run), _count(run[-1])[1]) for run in table.runs]
    if len(shapes) == 1 or min(height for height, _ in shapes) == 1:
        return [table]
    if len({width for _, width in shapes}) == 1 and any(h != w for h, w in shapes):
        notify(f"joined the rows above and below the gap before line {table.runs[1][0].line}")
        return [table]
    return [_Table(table.captions * (i == 0), [run]) for i, run in enumerate(table.runs)]
