"""Exact slack matrices of polytopes given by vertices or by inequalities."""

import math
from typing import Any

import numpy as np
import scipy.sparse
import sympy

from psdlab.algebraic import Number, dot, number
from psdlab.checker.numbers import linear
from psdlab.matrices import entries
from psdlab.matrices.cones import Vector, generators
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.polytope import Polytope
from psdlab.support.notices import notify


def slack_matrix(vertices: Any = None, inequalities: Any = None, equations: Any = None) -> Matrix:
    """The slack matrix of a polytope, with a row for each facet and a column for each vertex.

    Give either points, or rows (b, a) that mean b + a.x >= 0 (b + a.x = 0 in `equations`).
    Redundant ones are dropped, and the rest keep their order. `.polytope` holds the result.
    """
    if (vertices is None) == (inequalities is None) or (
        vertices is not None and equations is not None
    ):
        raise ValueError("give either vertices, or inequalities with any equations")
    notes: list[str] = []
    if vertices is not None:
        points = [[number(1), *row] for row in _read(vertices, "vertices", notes)]
        halfspaces = _facets_of(points)
    else:
        halfspaces = _read(inequalities, "inequalities", notes)
        has_equations = equations is not None and len(equations) > 0
        points = _vertices_of(
            halfspaces, _read(equations, "equations", notes) if has_equations else []
        )
    for note in notes:
        notify(note)
    return _assemble(points, halfspaces, notes)


def _read(data: Any, what: str, notes: list[str]) -> list[Vector]:
    table = entries.as_table(data, f"the list of {what}")
    table = table.toarray() if scipy.sparse.issparse(table) else table
    exact = entries.map_entries(entries.exact_entry, table, f"the {what}' entry")
    if entries.has_floats(table):
        exact = _recognized(table, exact, what, notes)
    return entries.map_entries(_real_number, exact, f"the {what}' entry").tolist()


def _real_number(entry: sympy.Expr) -> Number:
    value = number(entry)
    if not value.imag.is_zero():
        raise ValueError(f"{entry} is complex")
    return value


def _recognized(table: np.ndarray, decimals: np.ndarray, what: str, notes: list[str]) -> np.ndarray:
    """Closed forms for all of the floats, or else their decimals."""
    from psdlab.algebraic.recognize import read_float

    floats = {float(entry) for entry in table.flat if isinstance(entry, entries.FLOATS)}
    scale = max(map(abs, floats)) or 1.0
    readings = {}
    for value in floats:
        readings[value] = read_float(value, scale)
        if readings[value] is None:
            notes.append(
                f"{value!r} has no convincing closed form, so the {what} were taken at their "
                'decimal values; write exact ones as text, such as "cos(2*pi/7)"'
            )
            return decimals
    changed = [f"{x!r} as {form}" for x, form in readings.items() if form != entries.exact_entry(x)]
    if changed:
        more = f" and {len(changed) - 3} more" if len(changed) > 3 else ""
        notes.append(f"in the {what}, read {', '.join(changed[:3])}{more}")
    exact = decimals.copy()
    for position, entry in np.ndenumerate(table):
        if isinstance(entry, entries.FLOATS):
            exact[position] = readings[float(entry)]
    return exact


def _facets_of(points: list[Vector]) -> list[Vector]:
    def place(facet: Vector) -> tuple[int, list[int]]:
        # For a polygon listed in order, facet i then joins vertices i - 1 and i, as in `polygon`.
        tight = [j for j, point in enumerate(points) if dot(facet, point).is_zero()]
        return next((j for j in tight if j + 1 not in tight), 0), tight

    return sorted((_tidied(facet, points) for facet in generators(points)[0]), key=place)


def _tidied(facet: Vector, points: list[Vector]) -> Vector:
    """Scaled to coprime integers, or if irrational to a smallest positive slack of 1."""
    slacks = (dot(facet, point) for point in points)
    smallest = min((slack for slack in slacks if not slack.is_zero()), key=float)
    facet = [x / smallest for x in facet]
    forms = [x.to_sympy() for x in facet]
    if not all(form.is_Rational for form in forms):
        return facet
    numerator, denominator = math.gcd(*(x.p for x in forms)), math.lcm(*(x.q for x in forms))
    return [x * denominator / numerator for x in facet]


def _vertices_of(halfspaces: list[Vector], equations: list[Vector]) -> list[Vector]:
    width = len(halfspaces[0])
    if width < 2 or any(len(row) != width for row in equations):
        raise ValueError("inequalities and equations must all be rows (b, a_1, ..., a_d)")
    positive_side = [number(int(j == 0)) for j in range(width)]
    reversed_equations = [[-x for x in row] for row in equations]
    rays, lines = generators([positive_side, *equations, *reversed_equations, *halfspaces])
    if all(ray[0].is_zero() for ray in rays):
        raise ValueError("the polytope is empty: no point meets all of its inequalities")
    for direction in (*lines, *rays):
        if direction[0].is_zero():
            shown = ", ".join(str(x.to_sympy()) for x in direction[1:])
            raise ValueError(f"the polyhedron is unbounded, in the direction ({shown})")
    points = [[x / ray[0] for x in ray] for ray in rays]
    return sorted(points, key=lambda point: [float(x) for x in point])


def _assemble(points: list[Vector], halfspaces: list[Vector], notes: list[str]) -> Matrix:
    """The slack matrix of what is not redundant, each facet checked against its definition."""
    rank = linear.rank(points)
    if rank == 1:
        raise ValueError("the polytope is a single point, so it has no facets")
    slacks = [[dot(halfspace, point) for point in points] for halfspace in halfspaces]
    touches = np.array([[slack.is_zero() for slack in row] for row in slacks])
    rows = _maximal(touches)
    columns = _maximal(touches[rows].T)
    for i in rows:
        is_valid = all(slack.sign() >= 0 for slack in slacks[i])
        if not is_valid or linear.rank([points[j] for j in columns if touches[i, j]]) != rank - 1:
            raise ArithmeticError(f"inequality {i} failed the exact check that it is a facet")

    def exact(vectors: Any) -> list[list[sympy.Expr]]:
        return [[x.to_sympy() for x in vector] for vector in vectors]

    polytope = Polytope.from_rows(
        exact(points[j][1:] for j in columns),
        exact(halfspaces[i] for i in rows),
        exact(linear.null_space(points)),
    )
    table = exact([slacks[i][j] for j in columns] for i in rows)
    return Matrix(table, polytope=polytope, notes=notes)


def _maximal(incidence: np.ndarray) -> list[int]:
    """The rows that are not all true and that no other such row contains; of equals, the first."""
    first: dict[frozenset[int], int] = {}
    for index, row in enumerate(incidence):
        if not row.all():
            first.setdefault(frozenset(np.flatnonzero(row)), index)
    return [index for face, index in first.items() if not any(face < other for other in first)]
