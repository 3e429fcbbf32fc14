"""Polytopes in formats that psdlab does not read, which must never pass for a matrix."""

import re

from psdlab.matrices.reading.reader_options import ReaderOptions, setting, shown

_GAP = r"[ \t,;|]"
_END = rf"{_GAP}*$"
_TERMS = r"[-+*/.\w \t]{1,200}"
_RELATION = rf"{_TERMS}(?:[<>]=|[≤≥]){_TERMS}\n"
# The name of each format, a pattern that marks it, and its suffixes.
_FORMATS = [
    ("a Wavefront OBJ mesh", rf'^"?v"?(?:{_GAP}+[-+0-9.,e"]+){{3}}.*\n+"?v[nt"]?{_GAP}', ".obj"),
    ("a PLY mesh", r"^ply$", ".ply"),
    ("an STL mesh", r"^[ \t]*facet normal ", ".stl"),
    ("a VTK mesh", r"^# vtk DataFile|<VTKFile", ".vtk .vtp .vtu"),
    ("a 4OFF file", r"^4n?OFF", ""),
    ("an input file of Normaliz", r"^[ \t]*amb_space\s", ""),
    ("an output file of Normaliz", r"^[0-9]+ (?:extreme rays|support hyperplanes|vertices of)", ""),
    ("an output file of PANDA", r"^(?:Reduced )?Vertices ?/ ?Rays:", ""),
    ("a linear program", r"^[ \t]*(?i:subject to)\b|^ROWS\n +[NLGE] ", ".lp .mps"),
    ("a file of LattE", "(?!)", ".latte .hrep .vrep"),
    ("Sage's print of a polyhedron", r"\b(?:A vertex at|An inequality) \(", ""),
    ("a polygon in WKT", r"^[ \t]*(?:MULTI)?POLYGON ?Z? ?\(\(", ".wkt"),
    ("a list of inequalities in words, as for PANDA", rf"^{_RELATION}{_RELATION}", ""),
]
_HEADING = re.compile(
    rf'^"?((?:reduced |extreme )?(?:vertices|points|polytope|rays|inequalities)):?"?{_END}',
    re.IGNORECASE | re.MULTILINE,
)
_TWO_SIZES = re.compile(rf"\A\s*([0-9]{{1,9}})(?: rbox.*|{_GAP}*)\n\s*([0-9]{{1,9}}){_GAP}*\n")


def refusal(name: str) -> ValueError:
    return ValueError(
        f"this is {name}, which psdlab does not read. Give the polytope as OFF, .ext or .ine, or "
        f"as a plain table with one vertex a row and {setting('read_as', 'points')}"
    )


def refuse_polytope(text: str, options: ReaderOptions) -> None:
    """Raise a ValueError if the text describes a polytope, unless it is said to be a matrix."""
    if options.read_as == "matrix":
        return
    for name, mark, suffixes in _FORMATS:
        if options.suffix in suffixes.split() or re.search(mark, text + "\n", re.MULTILINE):
            raise refusal(name)
    if _has_two_sizes(text):
        raise refusal("a file of Normaliz or Qhull, with its two sizes on lines of their own")
    if options.read_as is None and options.variable is None and (heading := _HEADING.search(text)):
        word = heading[1].lower().split()[-1]
        rows = word if word in ("rays", "inequalities") else "points"
        raise ValueError(
            f"the heading {shown(heading[1])} announces a polytope, as in the files of PANDA and "
            "Normaliz, which psdlab does not read as such. If the rows are plain coordinates, with "
            f"no column of denominators, say {setting('read_as', rows)}; if they are a matrix, "
            f"say {setting('read_as', 'matrix')}"
        )


def _has_two_sizes(text: str) -> bool:
    """Whether the numbers of rows and of columns, in either order, stand above a table."""
    if not (sizes := _TWO_SIZES.match(text)):
        return False
    rows = [line for line in text[sizes.end() :].split("\n") if re.search("[0-9]", line)]
    width = len(re.findall(r"[^\s,;|]+", rows[0])) if rows else 0
    return width > 1 and {len(rows), width} == set(map(int, sizes.groups()))
