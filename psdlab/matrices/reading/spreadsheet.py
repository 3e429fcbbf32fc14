"""Excel's .xlsx workbooks."""

import dataclasses
import datetime
import warnings
from typing import Any

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import archives, decoding
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions, choose
from psdlab.matrices.reading.size_limits import LIMITS, limit
from psdlab.matrices.reading.tables import read_table
from psdlab.support.notices import notify

MARKER = "xl/workbook.xml"

Sheet = list[tuple[Any, ...]]


def read(members: dict[str, bytes], options: ReaderOptions) -> Matrix:
    limit(sum(map(len, members.values())), "bytes of text")
    values = _sheets(members, computed=True)
    # A formula that no program has computed yet has no value, and must not pass for a gap.
    has_formulas = any(
        b"<f" in part or b":f" in part for n, part in members.items() if "sheets/" in n
    )
    written = _sheets(members, computed=False) if has_formulas else values
    names = [name for name, sheet in written.items() if any(any(map(_is_filled, r)) for r in sheet)]
    if str(options.variable) not in names:
        names = [name for name in names if _has_numbers(written[name])] or names
    name = names[choose(names, options, "sheets")]
    if len(values) > 1 and options.variable is None:
        notify(f"read the only one of the {len(values)} sheets that holds numbers")
    rows = [
        Row(number, [_text(*pair, number) for pair in zip(*cells, strict=True)])
        for number, cells in enumerate(zip(values[name], written[name], strict=True), 1)
    ]
    width = max(len(row.cells) for row in rows)
    limit(width * sum(any(row.cells) for row in rows), "entries")
    rows = [
        Row(r.line, r.cells + [""] * (width - len(r.cells))) if any(r.cells) else r for r in rows
    ]
    # With one sheet to read, `variable` may choose among the tables on it.
    is_used = len(names) > 1 or str(options.variable) == name
    return read_table(rows, dataclasses.replace(options, variable=None) if is_used else options)


def _sheets(members: dict[str, bytes], computed: bool) -> dict[str, Sheet]:
    import openpyxl

    sheets: dict[str, Sheet] = {}
    cells = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(
                archives.rezip(members), read_only=True, data_only=computed, keep_links=False
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # The stated ones are often wrong.
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    rows.append(tuple(row))
                    cells += len(row) + 2
                    if cells > LIMITS["entries"]:
                        break
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ValueError(f"the workbook is damaged: {str(error)[:80]!r}") from None
    limit(cells, "entries")
    return sheets


def _is_filled(value: Any) -> bool:
    return value is not None and str(value).strip() != ""


def _has_numbers(sheet: Sheet) -> bool:
    return any(str(value).lstrip()[:1] in set("0123456789=") for row in sheet for value in row)


def _text(value: Any, written: Any, line: int) -> str:
    value = written if value is None else value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(
            f"line {line} holds the date {value}, which is what a spreadsheet makes of a fraction "
            "such as 1/2; type =1/2, or format the cells as text"
        )
    return decoding.plain(str(value)).strip() if value is not None else ""
