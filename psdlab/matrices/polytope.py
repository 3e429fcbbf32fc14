"""The `Polytope` type: exact vertices and facets."""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from psdlab.algebraic import number
from psdlab.checker.numbers import linear
from psdlab.matrices import entries
from psdlab.support import files

_PARTS = ("vertices", "inequalities", "equations")


@dataclass(frozen=True, repr=False)
class Polytope:
    """One vertex, facet or equation a row, as SymPy matrices.

    `slack_matrix` and the named families make one, as the `polytope` of their result.

    Parameters
    ----------
    vertices : sympy.Matrix
        The coordinates x of each vertex.
    inequalities, equations : sympy.Matrix
        Rows (b, a) that mean b + a.x >= 0, and b + a.x = 0.
    is_nested : bool
        Whether this is a nested pair: the `vertices` are any points that meet the inequalities and
        equations, which may describe a larger set than their hull.

    Examples
    --------
    >>> psdlab.matrices.cube(3).polytope
    Polytope of dimension 3 in R^3: 8 vertices, 6 facets
    """

    vertices: sympy.Matrix
    inequalities: sympy.Matrix
    equations: sympy.Matrix
    is_nested: bool = False

    @classmethod
    def from_rows(cls, vertices: Any, inequalities: Any, equations: Any = ()) -> "Polytope":
        """The polytope with these lists of rows; a ValueError if their lengths do not fit."""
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
        """The dimension of the affine hull of the vertices."""
        if self.is_nested:
            return linear.rank([list(map(number, [1, *x])) for x in self.vertices.tolist()]) - 1
        return self.vertices.cols - self.equations.rows

    def to_document(self) -> files.Document:
        """The polytope as it stands inside saved files."""
        parts = {part: entries.text_rows(getattr(self, part).tolist()) for part in _PARTS}
        return parts | {"nested": True} if self.is_nested else parts

    @classmethod
    def from_document(cls, document: files.Document) -> "Polytope":
        """The polytope that `to_document` wrote."""

        def read(part: str) -> list[list[sympy.Expr]]:
            rows = files.field(document, part, list)
            if part == "equations" and not rows:
                return []
            table = entries.as_table(rows, f"the list of {part}")
            if entries.has_floats(table):
                raise ValueError(f"the {part} hold a float; write exact numbers as text")
            return entries.map_entries(entries.exact_entry, table, f"the {part}' entry").tolist()

        is_nested = files.field(document, "nested", bool, False)
        return replace(cls.from_rows(*map(read, _PARTS)), is_nested=is_nested)

    def __repr__(self) -> str:
        if self.is_nested:
            return (
                f"Nested pair in R^{self.vertices.cols}: {self.vertices.rows} points within "
                f"{self.inequalities.rows} inequalities"
            )
        return (
            f"Polytope of dimension {self.dimension} in R^{self.vertices.cols}: "
            f"{self.vertices.rows} vertices, {self.inequalities.rows} facets"
        )
