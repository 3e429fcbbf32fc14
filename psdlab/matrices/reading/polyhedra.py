"""Polytopes and pointed cones in the files of cdd, lrs, PORTA, polymake and OSCAR, and in OFF."""

import re
from typing import Any
from xml.etree import ElementTree

from psdlab.matrices.entries import exact_entry
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import console, grid
from psdlab.matrices.reading.reader_options import ReaderOptions, shown
from psdlab.matrices.reading.size_limits import limit, refusing_damage
from psdlab.matrices.reading.tokens import Dialect, Row
from psdlab.support.notices import notify

# lrs writes ***** for the number of rows, and may describe each row on a line before it.
_CDD = Dialect(r"^\s*(?:\*(?!\*{4} +[0-9])|[VF]#[0-9]|slack ineq)|#")
_CDD_SIZE = re.compile(r"([0-9]{1,9}|\*+) ([0-9]{1,9}) (?:integer|rational|real)")
_CDD_KINDS = {"h-representation": ".ine", "v-representation": ".ext", "hull": ".ext"}
_LINEARITY = ("linearity", "equality", "partial_enum", "partial_enumeration")
_CHANGES = ("project", "preprojection", "eliminate", "extract", "voronoi", "strict_inequality")
_PARTIAL = re.compile(r"^\*(?:maxoutput|maxdepth|mindepth|truncate|restart|bound)\b", re.MULTILINE)
_PORTA = Dialect(r"^\s*$")
_PORTA_SECTIONS = ("CONV_SECTION", "CONE_SECTION", "INEQUALITIES_SECTION")
_PORTA_TERM = re.compile(r"([-+])([0-9]+(?:/[0-9]+)?)?(?:x([0-9]{1,9}))?(?<![-+])")
# polymake's parts, each under the name of what was computed, and of what was put in.
_POLYMAKE = (
    ("VERTICES", "RAYS", "POINTS", "INPUT_RAYS"),
    ("LINEALITY_SPACE", "INPUT_LINEALITY"),
    ("FACETS", "INEQUALITIES"),
    ("AFFINE_HULL", "LINEAR_SPAN", "EQUATIONS"),
)
POLYMAKE_SECTION = rf"^[ \t]*(?:{'|'.join(_POLYMAKE[0] + _POLYMAKE[2])})[ \t]*$"


def read_cdd(text: str, options: ReaderOptions) -> Matrix:
    lines = _CDD.rows(text)
    keywords = [" ".join(row.cells).lower() for row in lines]
    if keywords.count("begin") != 1:
        raise ValueError('a polytope file needs the line "begin" exactly once')
    if "end" not in keywords[(begin := keywords.index("begin")) :]:
        raise ValueError('the line "end" is missing: the file is truncated')
    end = keywords.index("end", begin)
    rows = _cdd_rows(lines[begin + 1], lines[begin + 2 : end])
    kinds, linear, signs = _cdd_options(lines[:begin] + lines[end + 1 :], rows)
    if partial := _PARTIAL.search(text):
        notify(f"lrs ran with {shown(partial[0][1:])}, so its list of rows may be incomplete")
    if len(kinds := kinds or {options.suffix} & {".ine", ".ext"}) != 1:
        raise ValueError('say either "H-representation" or "V-representation" before "begin"')
    rest = [row for i, row in enumerate(rows) if i not in linear]
    if kinds == {".ext"}:
        return _generated(rest, [rows[i] for i in linear], options)
    equations = [rows[i] for i in sorted(linear)]
    return grid.hull(options, inequalities=rest + signs, equations=equations)


def _cdd_options(lines: list[Row], rows: list[Row]) -> tuple[set[str], set[int], list[Row]]:
    """The stated representations, the rows that are linear, and the implied inequalities."""
    kinds, linear, signs, skipped = set(), set(), [], []
    for row in lines:
        if (word := row.cells[0].lower()) in _CDD_KINDS:
            kinds.add(_CDD_KINDS[word])
        elif word in _LINEARITY:
            linear |= _indices(row, len(rows))
        elif word == "nonnegative" and len(row.cells) == 1:
            width = range(len(rows[0].cells))
            signs = [Row(row.line, [str(int(i == j)) for j in width]) for i in width[1:]]
        elif word in _CHANGES and all(map(str.isdigit, row.cells[1:])):
            raise ValueError(f"{row} changes the polytope; give the result, without this line")
        else:
            skipped.append(str(row))
    if skipped:
        notify(f"skipped {', '.join(skipped[:4])}{' and more' * (len(skipped) > 4)}")
    return kinds, linear, signs


def _cdd_rows(size: Row, lines: list[Row]) -> list[Row]:
    """The rows that the size line announces. A row may run over several lines."""
    match = _CDD_SIZE.fullmatch(" ".join(size.cells).lower())
    if match is None or (width := int(match[2])) < 2:
        raise ValueError(f'{size} should give the rows, columns and type, as in "6 4 rational"')
    rows: list[Row] = []
    for line in lines:
        if rows and len(rows[-1].cells) < width:
            rows[-1].cells.extend(line.cells)
        else:
            rows.append(line)
    _check_width(rows, width)
    if not rows or (match[1].isdigit() and len(rows) != int(match[1])):
        raise ValueError(f"line {size.line} announces {match[1]} rows, but {len(rows)} follow")
    return rows


def _indices(row: Row, count: int) -> set[int]:
    numbers = [int(cell) if re.fullmatch("[0-9]{1,9}", cell) else -1 for cell in row.cells[1:]]
    if numbers[:1] != [len(numbers) - 1] or not all(1 <= n <= count for n in numbers[1:]):
        raise ValueError(f"{row} should give a count, then that many rows from 1 to {count}")
    return {number - 1 for number in numbers[1:]}


def _check_width(rows: list[Row], width: int) -> None:
    if wrong := next((row for row in rows if len(row.cells) != width), None):
        raise ValueError(f"the row on line {wrong.line} does not have the stated {width} entries")


def _generated(rows: list[Row], lines: list[Row], options: ReaderOptions) -> Matrix:
    """The hull of rows (t, x), each the point x/t or for t = 0 the ray x."""
    for row in lines:
        raise ValueError(f"{row} is a line, so the polyhedron is unbounded")
    table = grid.coordinates(rows, options)
    rays = [row for row, numbers in zip(rows, table, strict=True) if numbers[0] == 0]
    if rays and len(rows) > len(rays) + 1:
        raise ValueError(f"{rays[0]} is a ray, so the polyhedron is unbounded, and it is no cone")
    if any(scale < 0 for scale, *_ in table):
        raise ValueError("a vertex begins with 1, or another positive number")
    if rays:
        return grid.timely_hull(rays=[numbers[1:] for numbers in table if numbers[0] == 0])
    return grid.timely_hull(vertices=[[_divided(x, t) for x in point] for t, *point in table])


def _led(scale: str, rows: list[Row]) -> list[Row]:
    return [Row(row.line, [scale, *row.cells]) for row in rows]


def _divided(x: Any, scale: Any) -> Any:
    if isinstance(x, float) or isinstance(scale, float):
        return float(x) / float(scale)
    return x if scale == 1 else exact_entry(x) / exact_entry(scale)


def read_porta(text: str, options: ReaderOptions) -> Matrix:
    stated = re.search(r"^[ \t]*DIM *= *([0-9]{1,9})\s*$", text, re.MULTILINE)
    if not stated or not re.search(r"^[ \t]*END\b", text, re.MULTILINE):
        raise ValueError('a PORTA file runs from "DIM = n" to "END": this is none, or is truncated')
    limit(dimension := int(stated[1]), "coordinates")
    sections: dict[str, list[Row]] = {name: [] for name in _PORTA_SECTIONS}
    name = ""
    for number, line in _PORTA.lines(text):
        line = re.sub(r"^\s*\( *[0-9]+\)", "", line).strip()
        if re.fullmatch("[A-Z_]{3,}", line):
            if (name := line) not in (*sections, "END", "VALID", "COMMENT"):
                notify(f"skipped the section {shown(name)} on line {number}")
        elif name in sections:
            is_row = name != "INEQUALITIES_SECTION"
            sections[name].append(Row(number, _PORTA.cells(line) if is_row else [line]))
        elif name in ("", "END") and not line.startswith("DIM"):
            notify(f"skipped the text {'after END' if name else 'before the first section'}")
    points, rays, relations = sections.values()
    if bool(points or rays) == bool(relations):
        raise ValueError(f"a PORTA file needs either {' or '.join(_PORTA_SECTIONS[::2])}")
    if not relations:
        _check_width(points + rays, dimension)
        return _generated(_led("1", points) + _led("0", rays), [], options)
    has_order = re.compile("[<>]").search
    inequalities = [_relation(row, dimension) for row in relations if has_order(row.cells[0])]
    equations = [_relation(row, dimension) for row in relations if not has_order(row.cells[0])]
    return grid.hull(options, inequalities=inequalities, equations=equations)


def _relation(row: Row, dimension: int) -> Row:
    """`x1 - 2x2 <= 3` as the row 3, -1, 2."""
    sides = re.split("<=|=<|>=|=>|==?", "".join(row.cells[0].split()))
    sums = ["0"] * (dimension + 1)
    for side, sign in zip(sides, "+-" if ">" in row.cells[0] else "-+", strict=False):
        side = side if side.startswith(("+", "-")) else "+" + side
        terms = _PORTA_TERM.findall(side)
        is_inside = all(0 < int(index or 1) <= dimension for *_, index in terms)
        if len(sides) != 2 or _PORTA_TERM.sub("", side) or not is_inside:
            raise ValueError(f"{row} is not a linear relation among x1 to x{dimension}")
        for own_sign, size, index in terms:
            sums[int(index or 0)] += f"{sign}({own_sign}{size or 1})"
    return Row(row.line, sums)


def read_off(text: str, options: ReaderOptions) -> Matrix:
    rows = Dialect("#").rows(re.sub(r"(?<=OFF)[ \t]*(?=[0-9])", "\n", text, count=1))
    kind = rows.pop(0).cells[0] if rows and rows[0].cells[0].endswith("OFF") else "OFF"
    top = 2 if "n" in kind and rows and len(rows[0].cells) == 1 else 1  # The dimension, alone.
    head, rows = [cell for row in rows[:top] for cell in row.cells], rows[top:]
    if len(head) != 3 + ("n" in kind) or not re.fullmatch("[0-9]{1,40}", "".join(head)):
        raise ValueError("an OFF file begins with its numbers of vertices, faces and edges")
    dimension, count, faces = map(int, ["3", *head][-4:-1])
    if (found := len(rows)) != count + faces:
        raise ValueError(f"{count} vertices and {faces} faces are announced, but {found} follow")
    # Colours and normals follow the coordinates, if the first line says so.
    stop = dimension if re.search("C|N|ST", kind) else None
    _check_width(points := [Row(row.line, row.cells[:stop]) for row in rows[:count]], dimension)
    matrix = grid.hull(options, vertices=points)
    if matrix.shape != (faces or matrix.shape[0], count):
        notify(f"read the convex hull, which lacks some of the {count} vertices or {faces} faces")
    return matrix


def read_polymake_text(text: str, options: ReaderOptions) -> Matrix:
    sections: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for row in Dialect("#").rows(console.dense(text)):
        if re.fullmatch(r"[A-Z][A-Z_0-9.]+", row.cells[0]):
            rows = sections.setdefault(row.cells[0], [])
        else:
            rows.append(row)
    notify("the rows were read as polymake writes them, with a first coordinate for the scale")
    stated = re.search("^_type (.*)", text, re.MULTILINE)
    return _polymake_matrix(stated[1] if stated else "Polytope", sections, options)


def read_polymake_xml(text: str, options: ReaderOptions) -> Matrix:
    with refusing_damage("the XML"):
        root = ElementTree.fromstring(text.strip().replace("<!ENTITY", "<!"))
    data: dict[str, Any] = {"_type": root.get("type", "")}
    for part in root.iterfind("{*}property"):
        for table in part.iterfind("{*}m"):
            rows = [{e.get("i"): e.text for e in v} or (v.text or "").split() for v in table]
            data[part.get("name", "")] = [*rows, {"cols": table.get("cols")}]
    return read_polymake(data, options)


def read_polymake(data: dict[str, Any], options: ReaderOptions) -> Matrix:
    names = [name for part in _POLYMAKE for name in part if isinstance(data.get(name), list)]
    sections = {name: _polymake_rows(data[name]) for name in names}
    return _polymake_matrix(str(data["_type"]), sections, options)


def _polymake_rows(table: list[Any]) -> list[Row]:
    """A sparse row is an object, and a last object gives the number of columns."""
    width = table.pop()["cols"] if table and "cols" in str(table[-1])[:8] else None
    rows = []
    for row in table:
        if isinstance(row, dict) and str(width).isdigit():
            row = console.filled(int(str(width)), list(row.items()))
        if not isinstance(row, list):
            raise ValueError(f"{shown(str(row))} is not a row of coordinates")
        # A number a + b sqrt(r) is saved as its three parts.
        parts = (x if isinstance(x, list) and len(x) == 3 else [x] for x in row)
        rows.append(Row(0, [("{}+({})*sqrt({})" if x[1:] else "{}").format(*x) for x in parts]))
    return rows


def _polymake_matrix(kind: str, sections: dict[str, list[Row]], options: ReaderOptions) -> Matrix:
    points, lines, inequalities, equations = (
        next((sections[name] for name in names if sections.get(name)), []) for names in _POLYMAKE
    )
    known = re.match(r"(?:polytope::)?(?:(?:Rational|Float)?Polytope|(Cone))", kind)
    if not known or not (points or inequalities):
        raise ValueError(f"this {shown(kind)} is no polytope with POINTS, VERTICES or INEQUALITIES")
    if known[1] or ("RAYS" in "".join(sections) and not sections.keys() & {"VERTICES", "POINTS"}):
        points, inequalities, equations = (_led("0", r) for r in (points, inequalities, equations))
    if points:
        return _generated(points, lines, options)
    return grid.hull(options, inequalities=inequalities, equations=equations)
