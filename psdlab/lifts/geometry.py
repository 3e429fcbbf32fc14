"""The points and inequalities behind a matrix, checked exactly."""

import sympy

from psdlab.algebraic import dot, number
from psdlab.checker.numbers import linear
from psdlab.matrices import Polytope
from psdlab.matrices.cones import Vector, generators


def exact_rows(matrix: sympy.Matrix) -> list[Vector]:
    return [[number(entry) for entry in row] for row in matrix.tolist()]


def _points(polytope: Polytope) -> list[Vector]:
    return [[number(1), *vertex] for vertex in exact_rows(polytope.vertices)]


def check_slacks(polytope: Polytope, X: sympy.Matrix) -> None:
    """A saved polytope is no part of what the checker accepts, so compare it with X here."""
    if (polytope.inequalities.rows, polytope.vertices.rows) != X.shape:
        raise ValueError("the certificate's polytope does not have the size of its matrix")
    parts = (polytope.vertices, polytope.inequalities, polytope.equations)
    if any(number(entry).imag for part in parts for entry in part):
        raise ValueError("the certificate's polytope has an entry that is not real")
    points = _points(polytope)
    for i, inequality in enumerate(exact_rows(polytope.inequalities)):
        for j, point in enumerate(points):
            if not (dot(inequality, point) - number(X[i, j])).is_zero():
                raise ValueError(f"entry ({i}, {j}) is not the slack of the certificate's polytope")
    equations = exact_rows(polytope.equations)
    if not all(dot(equation, point).is_zero() for equation in equations for point in points):
        raise ValueError("a vertex of the certificate's polytope is off one of its equations")


def polytope_behind(X: sympy.Matrix) -> tuple[Polytope, dict[int, sympy.Expr]]:
    """Points and inequalities whose slacks are X, and the scale of each column that is used.

    The coordinates are the first independent rows. Columns are scaled to sum 1 unless they lie
    on a hyperplane already.
    """
    columns = exact_rows(X.T)
    scales = {j: number(1) for j in range(X.cols)}
    if linear.rank([[number(1), *column] for column in columns]) > linear.rank(columns):
        sums = [sum(column, number(0)) for column in columns]
        scales = {j: 1 / total for j, total in enumerate(sums) if not total.is_zero()}
    points = [[number(1), *(x * scale for x in columns[j])] for j, scale in scales.items()]
    reduced, pivots = linear.row_reduce(points) if points else ([], [])
    if len(pivots) < 2:
        raise ValueError("a matrix of rank 0 or 1 describes no polytope to lift")
    polytope = Polytope.from_rows(
        [[point[pivot].to_sympy() for pivot in pivots[1:]] for point in points],
        [[row[1 + i].to_sympy() for row in reduced[: len(pivots)]] for i in range(X.rows)],
    )
    return polytope, {j: scale.to_sympy() for j, scale in scales.items()}


def is_complete(polytope: Polytope) -> bool:
    """Whether the inequalities and equations cut out the hull of the vertices and no more."""
    points = _points(polytope)

    def faces(inequalities: list[Vector]) -> set[tuple[bool, ...]]:
        return {tuple(dot(row, point).is_zero() for point in points) for row in inequalities}

    listed = faces(exact_rows(polytope.inequalities))
    rank = linear.rank(points)
    equations = exact_rows(polytope.equations)
    if rank + (linear.rank(equations) if equations else 0) != len(points[0]):
        return False
    # The hull can have vastly more facets than rows, so first try a test that needs none of them.
    if sum(sum(face) >= rank - 1 for face in listed) < rank:
        return False
    return faces(generators(points)[0]) <= listed
