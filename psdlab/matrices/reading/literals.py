"""Matrices between brackets, as NumPy, MATLAB, Mathematica, SymPy, Sage and JSON write them."""

import re
from dataclasses import dataclass

from psdlab.checker.numbers.limits import MAX_NESTING
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid, size_limits
from psdlab.matrices.reading.cells import ELLIPSIS, Row
from psdlab.matrices.reading.decoding import LineCounter
from psdlab.matrices.reading.labels import without_stated_labels
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.splitting import rejoin_brackets, split_on_spaces, unquoted
from psdlab.support.notices import notify

_CLOSING = {"[": "]", "{": "}", "(": ")"}
_TALL_BRACKETS = str.maketrans("⎡⎢⎣⎤⎥⎦", "[[[]]]")
_COMMENT = re.compile(r"(?:#|(?:^|(?<=[\s;,\[\]]))%|^//).*|\(\*[^*]*+\*\)", re.MULTILINE)
_WRAPPER = r"(?:\w++\.)*+(?i:(?:as)?array|(?:Immutable|Dense)*+matrix|mat|tensor|sym|MatrixForm)"
_LEAD = (
    r"[ \t]*+(?:>>>?[ ]*+|(?:In|Out) ?\[[0-9]++\](?://MatrixForm)?[:=]++[ ]*+)?"
    r"(?:(?P<name>[A-Za-z_][\w.]*+)[ \t]*+:?=\s*+)?"
    rf"(?P<wrappers>(?:{_WRAPPER}[(\[]\s*+(?:(?:QQ|ZZ|AA|RR|RDF|SR),\s*+)?){{0,3}}+)"
)
# What follows the bracket tells a matrix from "[my title]" and pandas' "[9 rows x 9 columns]".
_FIRST_ENTRY = (
    r"(?![0-9]++ rows x)\s*+"
    r"(?:[-+.0-9\[{(\"'√\]}]|(?i:sqrt|cos|sin|phi|golden|np\.|nan|inf|ratio|frac|true|false))"
)
_TUPLE_OF_ROWS = r"\(\s*+[(\[][^()\n]*?[)\]],\s*+[(\[]"
_START = re.compile(rf"^{_LEAD}(?=[\[{{]{_FIRST_ENTRY}|{_TUPLE_OF_ROWS})", re.MULTILINE)
_END = re.compile(
    r"(?:,\s*+dtype=[\w.'\"<]++|,\s*+shape=\([0-9, ]++\)|,?\s*+[)\]]|\s*+//\s*+MatrixForm)*+"
    r"[ \t;,]*+(?=\n|\Z|(?<=[; ])[A-Za-z_]\w*+ ?=)"
)
_NEXT_ITEM = re.compile(r"[^\s,;]")
_CALL = re.compile(r"^[\w .=+^-]{1,80}+(?:[*/(]|\[(?=\{)) ?(?=[\[{]\s*+[-0-9\[{])", re.MULTILINE)


@dataclass
class _Literal:
    name: str
    rows: list[Row]
    is_bare_row: bool  # Sage and SymPy print each row in brackets of its own.


def read(text: str, options: ReaderOptions) -> Matrix | None:
    """The matrix in brackets, or None if the text is not of this kind."""
    if not re.search(r"[\[{(⎡]", text):
        return None
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    text = re.sub(r"(?<=\]);[ ]*+(?=[A-Za-z_]\w*+ ?=)", ";\n", text.translate(_TALL_BRACKETS))
    literals: list[_Literal] = []
    others: list[str] = []
    position, line_at = 0, LineCounter(text)
    while start := _START.search(text, position):
        line = line_at(start.end())
        stop = _closing_position(text, start.end(), line)
        end = _END.match(text, stop)
        if end is None:
            if not start[0].strip() and re.match(r"[ \t,;\"]++[-0-9\[{(]", text[stop : stop + 80]):
                return None  # A label in a table, such as {1,2}.
            raise ValueError(_computation(text[stop : stop + 80].split("\n")[0]))
        _check_wrappers(start["wrappers"], text[start.end() : stop], end[0])
        others += text[position : start.start()].split("\n")
        _add(literals, start, text[start.end() : stop], line)
        position = end.end()
    if not literals:
        if call := _CALL.search(text):
            raise ValueError(_computation(call[0]))
        return None
    chosen = literals[choose([literal.name for literal in literals], options)]
    _check_surroundings([*others, *text[position:].split("\n")], chosen.name)
    return grid.to_matrix(without_stated_labels(chosen.rows, options), options)


def _computation(text: str) -> str:
    return (
        f"{shown(text.strip())} outside the brackets might change the matrix, and psdlab runs "
        "no code; give the matrix itself"
    )


def _check_wrappers(before: str, literal: str, after: str) -> None:
    """Refuse the end of an unknown call, and a conversion that would cut off fractions."""
    open_calls = sum(map((before + after).count, "([")) - sum(map(after.count, ")]"))
    if open_calls < 0 or ("int" in after and re.search(r"\.0*+[1-9]|/", literal)):
        raise ValueError(_computation(after))


def _closing_position(text: str, start: int, line: int) -> int:
    """Just past the bracket that closes the one at `start`."""
    expected: list[str] = []
    for bracket in re.compile(r"[\[\](){}]").finditer(text, start):
        if bracket[0] in _CLOSING:
            expected.append(_CLOSING[bracket[0]])
            size_limits.check(len(expected), MAX_NESTING, "nested brackets")
        elif bracket[0] != expected.pop():
            line += text.count("\n", start, bracket.start())
            raise ValueError(f"line {line}: {bracket[0]!r} does not match the bracket it closes")
        if not expected:
            return bracket.end()
    raise ValueError(
        f"the bracket that opens on line {line} is never closed: the text is truncated"
    )


def _add(literals: list[_Literal], start: re.Match[str], text: str, line: int) -> None:
    inside = text[1:-1]
    is_nested = _begins_with_row(inside.lstrip())
    if is_nested:
        rows = _nested_rows(inside, line)
    else:
        is_list = text[0] != "[" or "array" in start["wrappers"].lower()
        rows = [Row(line, _entries(inside))] if is_list else _matlab_rows(inside, line)
    is_bare_row = not is_nested and len(rows) <= 1 and not start[0].strip()
    if is_bare_row and literals and literals[-1].is_bare_row:
        literals[-1].rows += rows
        size_limits.check(len(literals[-1].rows), size_limits.MAX_LINES, "lines")
    else:
        is_first_row = is_bare_row or (not is_nested and len(rows) == 1 and "\n" in start[0])
        literals.append(_Literal(start["name"] or "", rows, is_first_row))
        size_limits.check(len(literals), size_limits.MAX_PARTS, "matrices")


def _begins_with_row(text: str) -> bool:
    """Whether the first item is in brackets of its own, and not an expression such as (1+2)/3."""
    if not text.startswith("("):
        return text.startswith(("[", "{"))
    return len(_entries(text[1 : _closing_position(text, 0, 0) - 1], commas_only=True)) > 1


def _nested_rows(inside: str, line: int) -> list[Row]:
    rows: list[Row] = []
    position, line_at = 0, LineCounter(inside)
    while item := _NEXT_ITEM.search(inside, position):
        position = item.start()
        here = line + line_at(position) - 1
        if inside[position] not in _CLOSING:
            rest = inside[position : position + 40]
            cause = grid.TRUNCATED if ELLIPSIS.match(rest) else f"{shown(rest)} is not a row"
            raise ValueError(f"line {here}: {cause}")
        stop = _closing_position(inside, position, here)
        content = inside[position + 1 : stop - 1]
        if ";" in content or content.lstrip()[:1] in ("[", "{"):
            raise ValueError(f"line {here}: this is not a row; a matrix has only 2 dimensions")
        rows.append(Row(here, _entries(content)))
        size_limits.check(len(rows), size_limits.MAX_LINES, "rows")
        position = stop
    return rows


def _matlab_rows(inside: str, line: int) -> list[Row]:
    """Rows that end at semicolons and line ends."""
    size_limits.check(inside.count("\n") + inside.count(";"), size_limits.MAX_LINES, "rows")
    if ";" not in inside and re.search(r", *+\n\s*+\S", inside):
        raise ValueError(
            f"the brackets on line {line} hold one long row in Python and several in MATLAB: "
            "end each row with a semicolon, or put it in brackets of its own"
        )
    rows: list[Row] = []
    pending: list[str] = []
    for number, text in enumerate(inside.split("\n"), line):
        head = text.rstrip().removesuffix("...")
        pending.append(head if head.strip() else text)
        if head.strip() and head != text.rstrip():
            continue
        for row in filter(str.strip, " ".join(pending).split(";")):
            pieces = _entries(row, commas_only=True)
            cells = [c for piece in pieces for c in split_on_spaces(piece, is_code=True) or [""]]
            rows.append(Row(number - len(pending) + 1, [unquoted(cell) for cell in cells]))
        pending = []
    if pending:
        raise ValueError(f"line {line + inside.count(chr(10))}: {grid.TRUNCATED}")
    return rows


def _entries(text: str, commas_only: bool = False) -> list[str]:
    """A row's entries: between commas if it has any, else between spaces."""
    pieces = text.split(",")
    if re.search(r"[(\[{]", text):
        pieces = rejoin_brackets(pieces, ",")
    if len(pieces) == 1 and not commas_only:
        pieces = split_on_spaces(text, is_code=True)
    elif len(pieces) > 1 and not pieces[-1].strip():
        pieces.pop()
    return [unquoted(" ".join(piece.split())) for piece in pieces]


def _check_surroundings(lines: list[str], name: str) -> None:
    """Refuse text around the brackets that may belong to the matrix, or act on it."""
    texts = [text.strip() for text in lines if text.strip(" \t;`")]
    for text in texts:
        acts_on_it = name and re.match(rf"{re.escape(name)}\b.*=", text)
        if acts_on_it or not re.match(r"[^\W\d]|>>|```", text) or text.endswith(tuple("*/(+-[\\")):
            raise ValueError(_computation(text))
    if texts:
        notify(f"skipped the text outside the brackets, from {shown(texts[0])} on")
