"""CSV, TSV and aligned text."""

import csv
import re

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import console, size_limits
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.console import Line
from psdlab.matrices.reading.reader_options import ReaderOptions, setting
from psdlab.matrices.reading.splitting import rejoin_brackets, split_on_spaces, unquoted
from psdlab.matrices.reading.tables import read_table

# "#N/A" and "#DIV/0!" are a spreadsheet's entries, and "50 %" is no comment either.
_COMMENT_LINE = re.compile(r"\s*+\"?(?:#(?!N/A|[A-Z]{3}[A-Z/0]*+[!?]|#++[,;\t]|[,;\t]++\w)|%|//)")
_TRAILING_COMMENT = re.compile(r"(?<=\s)(?:#(?=\s|[a-z])|(?:%|//)(?=\s?[^\W\d]))")
_RULE = re.compile(r"[\s|+:]*+(?:[-=_─]{3}[-=_─\s|+:]*+|```\w*+\s*+)")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w\s"]|\t)"?\s*+')
_QUOTED = re.compile(r'"[^"]*+"')
_BRACKETED = re.compile(r"\([^()]*+\)|\{[^{}]*+\}|\[[^\[\]]*+\]")
_ENDS_IN_PROSE = re.compile(r"[a-z]{2},? [a-z]{2}[^,;\t]*+$")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 4000


def read(text: str, options: ReaderOptions) -> Matrix:
    lines = _content_lines(text)
    declared = _DECLARED_DELIMITER.fullmatch(lines[0][1]) if lines else None
    lines = console.unfold(lines[bool(declared) :])
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(lines, options))
    if delimiter != ";":
        lines = [(number, line.rstrip(" ").removesuffix(";")) for number, line in lines]
    rows = [Row(number, _cells(line, delimiter, number)) for number, line in lines]
    return read_table(rows, options, delimiter)


def _content_lines(text: str) -> list[Line]:
    """The numbered lines without comments and rules. A quoted cell may span lines."""
    size_limits.check(text.count("\n"), size_limits.MAX_LINES, "lines")
    lines: list[Line] = []
    is_open = False
    for number, line in enumerate(text.split("\n"), 1):
        if is_open:
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
            size_limits.check(
                number - lines[-1][0], 20, f"lines in the quote of line {lines[-1][0]}"
            )
            is_open = line.count('"') % 2 == 0
        elif not line.strip():
            lines += [(number, "")] * bool(lines and lines[-1][1])
        elif _COMMENT_LINE.match(line):
            lines += console.from_comment(number, line)
        elif not _RULE.fullmatch(line):
            comment = None if '"' in line else _TRAILING_COMMENT.search(line)
            lines.append((number, line[: comment.start()].rstrip() if comment else line))
            is_open = line.count('"') % 2 == 1 and bool(re.search(r'(?:^|[,;\t])"[^"]*+$', line))
    if is_open:
        raise ValueError(f"the quote that opens on line {lines[-1][0]} is never closed")
    return lines


def _delimiter(lines: list[Line], options: ReaderOptions) -> str:
    """The mark that most rows have between their entries."""
    sample = _sample(lines)

    def is_common(pattern: str) -> bool:
        return 0 < len(sample) <= 2 * sum(bool(re.search(pattern, text)) for text in sample)

    if is_common(";"):
        if len(sample) == 1 and options.decimal is None and is_common(r"[0-9][, ]++[0-9]"):
            raise ValueError(
                "the semicolons may end rows or divide entries: put rows between [ and ], "
                f"or say {setting('delimiter', ';')}"
            )
        return ";"
    is_indented = is_common(r"^\s*+[^\t]*+$")
    if is_common(r"(?<!,)\t(?!\s*+$)") and not is_indented:
        return "\t"
    if is_common(r"\|"):
        return "|"
    # In "1,5 2,5" the commas stand inside the entries.
    are_inside = is_common(r"[0-9],[0-9]++\s++[-0-9]|^\s*+[0-9]++\s++[0-9]++,[0-9]")
    return "," if is_common(",") and not are_inside and options.decimal != "," else " "


def _sample(lines: list[Line]) -> list[str]:
    """The last lines that look like rows, without what their quotes and brackets hold."""
    texts = [text for _, text in lines if re.search("[0-9]|true|false", text, re.IGNORECASE)]
    texts = [_QUOTED.sub("x", text[:_SAMPLE_CHARACTERS]) for text in texts[-_SAMPLE_LINES:]]
    texts = [_BRACKETED.sub("x", text).strip(" ").rstrip(";") for text in texts]
    return [text for text in texts if not _ENDS_IN_PROSE.search(text)] or texts


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if '"' in line:
        text = " ".join(line.split()) if delimiter == " " else line
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
    elif delimiter == " ":
        return split_on_spaces(line, is_code=False)
    else:
        cells = line.split(delimiter)
        if re.search(r"[(\[{]", line):
            cells = rejoin_brackets(cells, delimiter)
    return [unquoted(cell) for cell in cells]
