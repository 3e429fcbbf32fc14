"""Polytopes and cones that polymake or OSCAR saved: as JSON, as XML or as plain sections."""

import re
from typing import Any
from xml.etree import ElementTree

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import console, grid, polyhedra
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions, shown
from psdlab.matrices.reading.tokens import Dialect
from psdlab.support.notices import notify

# Each part under the name of what was computed, and of what was put in.
_PARTS = (
    ("VERTICES", "RAYS", "POINTS", "INPUT_RAYS"),
    ("LINEALITY_SPACE", "INPUT_LINEALITY"),
    ("FACETS", "INEQUALITIES"),
    ("AFFINE_HULL", "LINEAR_SPAN", "EQUATIONS"),
)
SECTION = rf"^[ \t]*(?:{'|'.join(_PARTS[0] + _PARTS[2])})[ \t]*$"


def read_sections(text: str, options: ReaderOptions) -> Matrix:
    sections: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for row in Dialect("#").rows(console.dense(text)):
        if re.fullmatch(r"[A-Z][A-Z_0-9.]+", row.cells[0]):
            rows = sections.setdefault(row.cells[0], [])
        else:
            rows.append(row)
    notify("the rows were read as polymake writes them, with a first coordinate for the scale")
    stated = re.search("^_type (.*)", text, re.MULTILINE)
    return _matrix(stated[1] if stated else "Polytope", sections, options)


def read_xml(text: str, options: ReaderOptions) -> Matrix:
    try:
        root = ElementTree.fromstring(text.strip().replace("<!ENTITY", "<!"))
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is truncated or damaged: {error}") from None
    data: dict[str, Any] = {"_type": root.get("type", "")}
    for part in root.iterfind("{*}property"):
        for table in part.iterfind("{*}m"):
            rows = [{e.get("i"): e.text for e in v} or (v.text or "").split() for v in table]
            data[part.get("name", "")] = [*rows, {"cols": table.get("cols")}]
    return read_object(data, options)


def read_object(data: dict[str, Any], options: ReaderOptions) -> Matrix:
    names = [name for part in _PARTS for name in part if isinstance(data.get(name), list)]
    return _matrix(str(data["_type"]), {name: _rows(data[name]) for name in names}, options)


def _rows(table: list[Any]) -> list[Row]:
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


def _matrix(kind: str, sections: dict[str, list[Row]], options: ReaderOptions) -> Matrix:
    points, lines, inequalities, equations = (
        next((sections[name] for name in names if sections.get(name)), []) for names in _PARTS
    )
    known = re.match(r"(?:polytope::)?(?:(?:Rational|Float)?Polytope|(Cone))", kind)
    if not known or not (points or inequalities):
        raise ValueError(f"this {shown(kind)} is no polytope with POINTS, VERTICES or INEQUALITIES")
    if known[1] or ("RAYS" in "".join(sections) and not sections.keys() & {"VERTICES", "POINTS"}):
        points, inequalities, equations = (
            [Row(row.line, ["0", *row.cells]) for row in rows]
            for rows in (points, inequalities, equations)
        )
    if points:
        return polyhedra.generated(points, lines, options)
    return grid.hull(options, inequalities=inequalities, equations=equations)
