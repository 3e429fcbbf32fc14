"""Excel's .xlsx workbooks."""

import datetime
from dataclasses import replace
from typing import Any

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import decoding
from psdlab.matrices.reading.reader_options import ReaderOptions, choose
from psdlab.matrices.reading.size_limits import limit, refusing_damage, rezip
from psdlab.matrices.reading.tables import read_table
from psdlab.matrices.reading.tokens import Row
from psdlab.support.notices import notify

MARKER = "xl/workbook.xml"

Sheet = list[tuple[Any, ...]]


def read(members: dict[str, bytes], options: ReaderOptions) -> Matrix:
    limit(sum(map(len, members.values())), "bytes of text")
    values = written = _sheets(members, computed=True)
    # A formula that no program has computed yet has no value, and must not pass for a gap.
    if any(b"<f" in part or b":f" in part for name, part in members.items() if "sheets/" in name):
        written = _sheets(members, computed=False)
    initials = {
        name: {str(x).lstrip()[:1] for row in sheet for x in row if x is not None} - {""}
        for name, sheet in written.items()
    }
    names = [name for name in written if initials[name]]
    if str(options.variable) not in names:
        names = [name for name in names if initials[name] & set("0123456789=")] or names
    name = names[choose(names, options, "sheets")]
    if len(values) > 1 and options.variable is None:
        notify(f"read the only one of the {len(values)} sheets that holds numbers")
    rows = [
        Row(number, [_text(*pair, number) for pair in zip(*cells, strict=True)])
        for number, cells in enumerate(zip(values[name], written[name], strict=True), 1)
    ]
    width = max(len(row.cells) for row in rows)
    limit(width * sum(any(row.cells) for row in rows), "entries")
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)) * any(row.cells))
    # With one sheet to read, `variable` may choose among the tables on it.
    is_used = len(names) > 1 or str(options.variable) == name
    return read_table(rows, replace(options, variable=None) if is_used else options)


def _sheets(members: dict[str, bytes], computed: bool) -> dict[str, Sheet]:
    import openpyxl

    sheets: dict[str, Sheet] = {}
    cells = 0
    with refusing_damage("the workbook"):
        archive = rezip(members)
        book = openpyxl.load_workbook(archive, read_only=True, data_only=computed, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The stated ones are often wrong.
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(tuple(row))
                limit(cells := cells + len(row) + 2, "entries")
    return sheets


def _text(value: Any, written: Any, line: int) -> str:
    value = written if value is None else value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(
            f"line {line} holds the date {value}, which is what a spreadsheet makes of a fraction "
            "such as 1/2; type =1/2, or format the cells as text"
        )
    return decoding.plain(str(value)).strip() if value is not None else ""
