"""CSV, TSV and aligned text."""

import re
from dataclasses import replace

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import console
from psdlab.matrices.reading.notation import KET, PLAIN_NUMBER
from psdlab.matrices.reading.reader_options import ReaderOptions, doubt, setting
from psdlab.matrices.reading.tables import read_table
from psdlab.matrices.reading.tokens import Dialect, Line, Row, split
from psdlab.support.notices import notify

# "#N/A" and "#DIV/0!" are a spreadsheet's entries, and "50 %" is no comment either.
_TEXT = Dialect(
    r"^\s*\"?(?:#(?!N/A|[A-Z]{3}[A-Z/0]*[!?]|#+[,;\t]|[,;\t]+\w)|%|//)"
    r'|(?<=\s)(?:#(?=\s|[a-z])|(?:%|//)(?=\s?[^\W\d]))(?!.*")'
)
_LONE_NUMBER = re.compile(r"\s*(?:([^\W\d]\w*:?)\s+)?([\d.]+)\s*")  # Perhaps after a label.
_RULE = re.compile(r"[\s|+:]*(?:[-=_─]{3}[-=_─\s|+:]*|```\w*\s*)")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w\s"]|\t)"?\s*')
_QUOTED = re.compile(r'"[^"]*"')
_BRACKETED = re.compile(r"\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*\]")
_QUOTED_NUMBER = re.compile(r'"[0-9.]+"')
_BAR_IN_BRACKETS = re.compile(r"(?<=[0-9]) ?\([0-9.,]+\)")
_ENDS_IN_PROSE = re.compile(r"[a-z]{2},? [a-z]{2}[^,;\t]*$")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 4000


def read(text: str, options: ReaderOptions) -> Matrix:
    lines = _content_lines(text)
    declared = _DECLARED_DELIMITER.fullmatch(lines[0][1]) if lines else None
    lines = console.unfold(lines[bool(declared) :])
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(lines, options))
    if options.delimiter is None:
        lines = _with_bits_apart(lines, delimiter)
    cells, row_end = Dialect(delimiter=delimiter).cells, ";" * (delimiter != ";")
    rows = [Row(number, cells(line.rstrip(" ").removesuffix(row_end))) for number, line in lines]
    if '"' in text:
        options = _with_quoted_labels(lines, delimiter, options)
    return read_table(rows, replace(options, delimiter=delimiter))


def _with_quoted_labels(lines: list[Line], delimiter: str, options: ReaderOptions) -> ReaderOptions:
    """R and pandas put quotes around labels that are numbers, and none around entries."""
    mark = r"\s+" if delimiter == " " else re.escape(delimiter)
    rows = [[cell.strip() for cell in split(text.strip(), mark)] for _, text in lines if text]
    body = [row for row in rows if any(map(PLAIN_NUMBER.fullmatch, row[1:]))]
    if not body or any(_QUOTED_NUMBER.fullmatch(cell) for row in body for cell in row[1:]):
        return options
    if options.labels is None and all(_QUOTED_NUMBER.fullmatch(row[0]) for row in body):
        options = replace(options, labels=True)
    names = rows[0][1:]
    if options.header is None and names and all(map(_QUOTED_NUMBER.fullmatch, names)):
        options = replace(options, header=rows[0][0].startswith('"') or None)
    return options


def _content_lines(text: str) -> list[Line]:
    """The numbered lines without comments and rules. A quoted cell may span lines."""
    lines: list[Line] = []
    is_open = False
    for number, line in _TEXT.lines(text):
        if is_open and number - lines[-1][0] <= 20:
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
            is_open = line.count('"') % 2 == 0
        elif not is_open and not _RULE.fullmatch(line):
            lines += [(number, line)] * bool(line.strip() or (lines and lines[-1][1].strip()))
            is_open = line.count('"') % 2 == 1 and bool(re.search(r'(?:^|[,;\t])"[^"]*$', line))
    if is_open:
        raise ValueError(f"the quote that opens on line {lines[-1][0]} is never closed")
    return lines


def _with_bits_apart(lines: list[Line], delimiter: str) -> list[Line]:
    """Rows of zeros and ones with nothing between them, as incidence matrices are printed."""
    lone = {n: match for n, text in lines if (match := _LONE_NUMBER.fullmatch(text))}
    rows = {match[2] for match in lone.values()}
    if len(lone) < 2 or rows <= {"10", "11"} or not all(re.fullmatch("[01]{2,}", r) for r in rows):
        return lines
    notify(f"each digit was read as an entry; for one column, say {setting('delimiter', 'space')}")
    apart = {n: delimiter.join(filter(None, [match[1], *match[2]])) for n, match in lone.items()}
    return [(number, apart.get(number, text)) for number, text in lines]


def _delimiter(lines: list[Line], options: ReaderOptions) -> str:
    """The mark that most rows have between their entries."""
    sample = _sample(lines)

    def is_common(pattern: str) -> bool:
        return 0 < len(sample) <= 2 * sum(bool(re.search(pattern, text)) for text in sample)

    if is_common(";"):
        if len(sample) == 1 and options.decimal is None and is_common(r"[0-9][, ]+[0-9]"):
            cause = "the semicolons may end rows (then put [ and ] around all) or divide entries"
            raise doubt(cause, "delimiter", ";")
        return ";"
    is_indented = is_common(r"^\s*(?!\s)[^\t]*$")
    if is_common(r"(?<!,)\t(?!\s*$)") and not is_indented:
        return "\t"
    if is_common(r"\|"):
        return "|"
    # In "1,5 2,5" the commas stand inside the entries.
    are_inside = is_common(r"[0-9],[0-9]+\s+[-0-9]|^\s*[0-9]+\s+[0-9]+,[0-9]")
    return "," if is_common(",") and not are_inside and options.decimal != "," else " "


def _sample(lines: list[Line]) -> list[str]:
    """The last lines that look like rows, without what their quotes and brackets hold."""
    texts = [text for _, text in lines if re.search("[0-9]|true|false", text, re.IGNORECASE)]
    texts = [_QUOTED.sub("x", text[:_SAMPLE_CHARACTERS]) for text in texts[-_SAMPLE_LINES:]]
    texts = [KET.sub("x", _BAR_IN_BRACKETS.sub("", text)) for text in texts]
    texts = [_BRACKETED.sub("x", text).strip(" ").rstrip(";") for text in texts]
    return [text for text in texts if not _ENDS_IN_PROSE.search(text)] or texts
