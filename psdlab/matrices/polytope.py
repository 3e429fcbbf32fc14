"""The `Polytope` type: exact vertices and facets."""

from dataclasses import dataclass
from typing import Any

import sympy

from psdlab.matrices import entries
from psdlab.support import files

_PARTS = ("vertices", "inequalities", "equations")


@dataclass(frozen=True, repr=False)
class Polytope:
    """One vertex, facet or equation a row, as SymPy matrices.

    A row (b, a) of `inequalities` means b + a.x >= 0, and one of `equations` b + a.x = 0.
    """

    vertices: sympy.Matrix
    inequalities: sympy.Matrix
    equations: sympy.Matrix

    @classmethod
    def from_rows(cls, vertices: Any, inequalities: Any, equations: Any = ()) -> "Polytope":
        width = len(vertices[0]) + 1
        if any(len(row) != width for row in (*inequalities, *equations)):
            raise ValueError(f"each inequality and equation of this polytope needs {width} entries")
        return cls(
            sympy.Matrix(vertices),
            sympy.Matrix(len(inequalities), width, [x for row in inequalities for x in row]),
            sympy.Matrix(len(equations), width, [x for row in equations for x in row]),
        )

    @property
    def dimension(self) -> int:
        return self.vertices.cols - self.equations.rows

    def to_document(self) -> files.Document:
        return {part: entries.text_rows(getattr(self, part).tolist()) for part in _PARTS}

    @classmethod
    def from_document(cls, document: files.Document) -> "Polytope":
        def read(part: str) -> list[list[sympy.Expr]]:
            rows = files.field(document, part, list)
            if part == "equations" and not rows:
                return []
            table = entries.as_table(rows, f"the list of {part}")
            return entries.map_entries(entries.exact_entry, table, f"the {part}' entry").tolist()

        return cls.from_rows(*map(read, _PARTS))

    def __repr__(self) -> str:
        return (
            f"Polytope of dimension {self.dimension} in R^{self.vertices.cols}: "
            f"{self.vertices.rows} vertices, {self.inequalities.rows} facets"
        )
