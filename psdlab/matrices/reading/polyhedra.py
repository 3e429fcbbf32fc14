"""Polytopes and pointed cones in the files of PORTA, polymake and OSCAR, and in OFF."""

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


def check_width(rows: list[Row], width: int) -> None:
    if wrong := next((row for row in rows if len(row.cells) != width), None):
        raise ValueError(f"the row on line {wrong.line} does not have the stated {width} entries")


def generated(rows: list[Row], lines: list[Row], options: ReaderOptions) -> Matrix:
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
        check_width(points + rays, dimension)
        return generated(_led("1", points) + _led("0", rays), [], options)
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
    check_width(points := [Row(row.line, row.cells[:stop]) for row in rows[:count]], dimension)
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
        return generated(points, lines, options)
    return grid.hull(options, inequalities=inequalities, equations=equations)
