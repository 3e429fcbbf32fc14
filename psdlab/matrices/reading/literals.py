"""Matrices between brackets, as programming languages and computer algebra systems write them."""

import re
from dataclasses import dataclass, replace

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.notation import ELLIPSIS
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import CLOSING, Dialect, Row, bracketed, numbered, split
from psdlab.support.notices import notify

_CODE = Dialect(r"#|(?<![^\s;,\[\]])%|^//|(?<!\S)-- ", is_code=True)
_LIST = Dialect(delimiter=",")
_TALL_BRACKETS = str.maketrans("⎡⎢⎣⎛⎜⎝⎤⎥⎦⎞⎟⎠", "[[[[[[]]]]]]")
_PROMPT = r">>?>?|(?:In|Out) ?\[[0-9]+\](?://MatrixForm)?[:=]+|sage:|(?:julia|gap)>|i[0-9]+ :"
_LEAD = re.compile(rf"(?:(?:{_PROMPT}) *)?(?:([A-Za-z_][\w.]*)[ \t]*:?=\s*)?")
_RING = r"QQ|ZZ|AA|RR|RDF|SR|(?:Rational\{)?(?:Int(?:64)?|BigInt|Float64)\}?"
_WRAPPER = re.compile(
    r"(?:\w+\.){0,3}(?i:(?:as)?array|(?:Immutable|Dense)*matrix|mat|tensor|sym|MatrixForm)"
    r"(?: (?=\(?\{))?"
)
_HARMLESS = re.compile(rf"{_RING}|(?:dtype|datatype|storage|order) ?=.*|shape ?= ?(?:\[\]|\(.*)")
# What follows the bracket tells a matrix from "[my title]".
_FIRST_ENTRY = (
    r"[-+.0-9\[{(\"'√\]}]"
    r"|(?i:sqrt|cos|sin|phi|golden|np\.|nan|inf|ratio|frac|true|fals|cr|around|ufloat)"
)
_OPENING = rf"(?:{_RING})?[\[{{]\s*(?:{_FIRST_ENTRY})|\(\s*[(\[][^()\n]*[)\]],\s*[(\[]"
_LITERAL = re.compile(rf"{_WRAPPER.pattern}[(\[{{]|{_OPENING}")
_ANYWHERE = re.compile(
    rf"^[ \t]*{_LEAD.pattern}(?:{_LITERAL.pattern})"
    r"|^[\w .=+^-]{1,80}(?:[*/(]|\[(?=\{)) ?[\[{]\s*[-0-9\[{]",
    re.MULTILINE,
)
_BARE_ROW = re.compile(r"[\[{](?!\s*[\[{])")
_TUPLE = re.compile(r"(?:\((?![(\[][^()]*[)\]],)[^,\[]+,.+\))?")


@dataclass
class _Literal:
    name: str
    rows: list[Row]
    bracket: str  # Of rows that stand in brackets of their own, as Sage and OSCAR print them.


def read(text: str, options: ReaderOptions) -> Matrix | None:
    """The matrix in brackets, or None if the text is not of this kind."""
    text = re.sub(r"\(\*[^*]*\*\)", lambda comment: "\n" * comment[0].count("\n"), text)
    text = _CODE.uncommented(text).translate(_TALL_BRACKETS)
    if text.lstrip()[:1] == "(" and all(map(_TUPLE.fullmatch, split(text, r"[\s,;]+"))):
        if options.read_as is None:
            notify("the tuples were read as points, and this is the slack matrix of their hull")
        text, options = f"[{text}]", replace(options, read_as=options.read_as or "points")
    if not (first := _ANYWHERE.search(text)):
        return None
    literals: list[_Literal] = []
    others, name = [], ""
    for line, statement in numbered(text, "[\n;]"):
        lead = _LEAD.match(statement := statement.strip().strip("`"))
        assert lead is not None
        name, value = lead[1] or name, statement[lead.end() :]
        if not _LITERAL.match(value):
            others += [statement] * bool(value)
            name = "" if value else name
            continue
        rest = bracketed(value, line)[1] if statement[0] in CLOSING and not literals else ""
        if re.match(r'[ \t,"]+[-0-9\[{(]', rest):
            return None  # A label in a table, such as {1,2}.
        rows = literal_rows(re.sub(r"//\s*MatrixForm$|[,:]$", "", value), line)
        bracket = value[0] * (len(rows) == 1 and not lead[1] and bool(_BARE_ROW.match(value)))
        if bracket and not lead[0] and literals and literals[-1].bracket == bracket:
            literals[-1].rows += rows
        else:
            literals.append(_Literal(name, rows, bracket))
        name = ""
    if not literals:
        raise _computation(first[0])
    chosen = literals[choose([literal.name for literal in literals], options)]
    _check_surroundings(others, chosen)
    rows = [row for row in chosen.rows if row.cells or not chosen.bracket]
    return grid.to_matrix(grid.without_stated_labels(rows, options), options)


def _computation(text: str) -> ValueError:
    return ValueError(
        f"{shown(text.strip())} outside the brackets might change the matrix, and psdlab runs "
        "no code; give the matrix itself"
    )


def literal_rows(value: str, line: int, is_list: bool = False) -> list[Row]:
    """The rows of a literal, which may stand in calls that only convert it."""
    call = _WRAPPER.match(value)
    start = call or re.match(_RING, value)
    value = value[start.end() :] if start else value
    if value[:1] not in CLOSING:
        raise _computation(value)
    inside, rest = bracketed(value, line)
    if rest.strip():
        raise _computation(rest)
    if call and value[0] != "{":
        return _argument_rows(inside, line, "array" in call[0].lower())
    first = split(inside.strip(), r"[\s,;]+")[0]
    if first.startswith(("[", "{")) or (first[:1] == "(" and split(first[1:-1], ",")[1:]):
        items = numbered(inside.replace("][", "] ["), r"[\s,;]+", line)
        return [_nested_row(item, here) for here, item in items if item]
    if is_list or value[0] != "[":
        return [Row(line, _entries(inside))]
    return _matlab_rows(inside, line)


def _argument_rows(inside: str, line: int, is_list: bool) -> list[Row]:
    """Besides the entries a call may give their ring, their type and the size, which rules."""
    given = [(here, text.strip()) for here, text in numbered(inside, ",", line) if text.strip()]
    stated = (text for _, text in given if text.isdigit() or text.startswith("shape"))
    size = list(map(int, re.findall("[0-9]{1,9}", " ".join(stated))))
    values = [pair for pair in given if not (_HARMLESS.fullmatch(pair[1]) or pair[1].isdigit())]
    cuts_fractions = re.search("type ?=.*int", inside) and re.search(r"\.0*[1-9]|/", inside)
    if len(values) != 1 or len(size) > 2 or cuts_fractions:
        raise _computation(given[-1][1] if given else "()")
    if len(size) == 2 and re.match(r"\{\s*\([0-9, ]+\) ?=", values[0][1]):
        return _placed_rows(values[0][1][1:-1], line, *size)
    rows = literal_rows(values[0][1], values[0][0], is_list or bool(size))
    if len(size) == 2 and len(rows) == 1 and len(cells := rows[0].cells) == size[0] * size[1] > 0:
        return [Row(line, cells[i : i + size[1]]) for i in range(0, len(cells), size[1])]
    if size and not any(map(ELLIPSIS.search, values[0][1:])):
        grid.check_size((len(rows), len(rows[0].cells) if rows else 0), (size[0], size[-1]))
    return rows


def _placed_rows(inside: str, line: int, m: int, n: int) -> list[Row]:
    """Maple's `lprint` lists the entries that are not zero, as in (1, 2) = 5."""
    limit(max(m, 1) * max(n, 1), "entries")
    rows = [Row(line, ["0"] * n) for _ in range(m)]
    for item in _entries(inside + ","):
        entry = re.fullmatch(r"\(([0-9]{1,9}), ?([0-9]{1,9})\) ?= ?(.+)", item)
        if not (entry and 0 < int(entry[1]) <= m and 0 < int(entry[2]) <= n):
            raise ValueError(f"line {line}: {shown(item)} is no entry of a {m} x {n} matrix")
        rows[int(entry[1]) - 1].cells[int(entry[2]) - 1] = entry[3]
    return rows


def _nested_row(item: str, line: int) -> Row:
    inside, rest = bracketed(item, line) if item[0] in CLOSING else ("", item)
    if ELLIPSIS.match(item):
        raise ValueError(f"line {line}: {grid.TRUNCATED}")
    if rest or ";" in inside or inside.lstrip()[:1] in ("[", "{"):
        raise ValueError(f"line {line}: {shown(item)} is not a row; a matrix has 2 dimensions")
    return Row(line, _entries(inside))


def _matlab_rows(inside: str, line: int) -> list[Row]:
    """Rows that end at semicolons and line ends."""
    if ";" not in inside and re.search(r", *\n\s*\S", inside):
        raise ValueError(
            f"the brackets on line {line} hold one long row in Python and several in MATLAB: "
            "end each row with a semicolon, or put it in brackets of its own"
        )
    # Three dots after an entry continue its row.
    inside = re.sub(r"(?<=\S) *\.\.\. *\n", " \r", inside)
    rows = []
    for number, text in numbered(inside, "[;\n]", line):
        pieces = _entries(text) if "," in text else [text.replace("//", "/")]
        if text.strip():
            rows.append(Row(number, [c for piece in pieces for c in _CODE.cells(piece) or [""]]))
    return rows or [Row(line, [])]


def _entries(text: str) -> list[str]:
    """A row's entries: between commas if it has any, else between spaces."""
    cells = _LIST.cells(" ".join(text.split()))
    return _CODE.cells(text) if len(cells) == 1 else cells[: len(cells) - (not cells[-1])]


def _check_surroundings(texts: list[str], chosen: _Literal) -> None:
    """Refuse text around the brackets that may belong to the matrix, or act on it."""
    sets = (row.cells == sorted({*row.cells}, key=lambda c: c.zfill(9)) for row in chosen.rows)
    if chosen.bracket == "{" and len(chosen.rows) > 1 and all(sets):
        raise ValueError(
            "lines in braces are sets of indices, as in polymake's VERTICES_IN_FACETS, and give no "
            "slacks; if they are rows of a matrix, remove the braces"
        )
    for text in texts:
        text = re.sub(rf"^(?:{_PROMPT}) *", "", text)
        acts_on_it = chosen.name and re.match(rf"{re.escape(chosen.name)}\b.*=", text)
        if acts_on_it or not re.match(r"[^\W\d]", text) or text.endswith(tuple("*/(+-[\\")):
            raise _computation(text)
    if texts:
        notify(f"skipped the text outside the brackets, from {shown(texts[0])} on")
