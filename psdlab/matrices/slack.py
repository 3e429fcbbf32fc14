"""Exact slack matrices of polytopes and pointed cones."""

import math
import threading
from dataclasses import replace
from typing import Any, overload

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.algebraic import number
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.limits import afford
from psdlab.matrices import cones
from psdlab.matrices.coordinates import Coordinates, containments, near_coincidences
from psdlab.matrices.matrix import Matrix, MatrixLike
from psdlab.matrices.parametric.family_matrix import ParametricMatrix
from psdlab.matrices.parametric.moving_polytope import moving_slack_matrix
from psdlab.matrices.polytope import Polytope
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify
from psdlab.support.status import ProgressOption, reporting

MAX_SLACKS = 10**7

_CONE = "this is a pointed cone"
_LONGEST_COEFFICIENT = 10**40
# A vertex within so many rounding units of a facet may be meant to lie on it.
_NEAR_UNITS, _NEAREST_RATIO = 10, 2e-3


@overload
def slack_matrix(*given: Any, over: tuple[Any, ...] | str, **options: Any) -> ParametricMatrix: ...
@overload
def slack_matrix(*given: Any, over: None = None, **options: Any) -> Matrix: ...
def slack_matrix(  # type: ignore[misc]  # The overloads only tell the two results apart.
    vertices: "MatrixLike | None" = None,
    inequalities: "MatrixLike | None" = None,
    equations: "MatrixLike | None" = None,
    *,
    rays: "MatrixLike | None" = None,
    over: tuple[Any, ...] | str | None = None,
    time_limit: float | None = None,
    stop: threading.Event | None = None,
    progress: ProgressOption = False,
) -> Matrix | ParametricMatrix:
    """The slack matrix of a polytope, with a row for each facet and a column for each vertex.

    Redundant points or inequalities are dropped, and the rest keep their order. Floats are read
    as the numbers that they stand for. A `Notice` tells of both, and of what nearly coincides.

    Points together with inequalities are a nested pair, whose lifts lie between the hull of the
    points and the set that the inequalities describe. Every point and inequality is then kept.

    Parameters
    ----------
    vertices : matrix-like, optional
        One point a row.
    inequalities, equations : matrix-like, optional
        Rows (b, a) that mean b + a.x >= 0, and b + a.x = 0.
    rays : matrix-like, optional
        Instead of either, the directions that generate a pointed cone.
    over : (name, start, end), optional
        A parameter and its interval. The rows may then hold formulas in it, and the result is a
        `ParametricMatrix`. The faces must stay the same on the whole interval.
    time_limit : float, optional
        Seconds.
    stop : threading.Event, optional
        Ends the work when it is set.
    progress : bool or callable
        Where to say which step is in hand.

    Returns
    -------
    Matrix
        Exact, with the vertices and facets in `polytope`. A pointed cone has a column for each
        extreme ray, and no `polytope`.

    Raises
    ------
    ValueError
        If the set is empty, a point, or unbounded and no pointed cone, if a point of a nested pair
        lies outside, or if time runs out.

    Examples
    --------
    >>> psdlab.matrices.slack_matrix([[0, 0], [2, 0], [0, 1]]).exact.tolist()
    [[0, 2, 0], [0, 0, 1], [2, 0, 0]]
    """
    if over is not None:
        if rays is not None:
            raise ValueError("a family must be a polytope, and cannot be given by rays")
        with algebraic.budget(Deadline(time_limit, stop)):
            return moving_slack_matrix(vertices, inequalities, equations, over, slack_matrix)
    has_rows = vertices is not None or inequalities is not None
    if has_rows == (rays is not None) or (inequalities is None and equations is not None):
        raise ValueError(
            "give either vertices, or inequalities with any equations, or both, or else rays"
        )
    with algebraic.budget(Deadline(time_limit, stop)), reporting(progress) as say:
        say("reading the coordinates")
        if vertices is not None and inequalities is not None:
            return _nested_pair(vertices, inequalities, equations)
        if inequalities is None:
            is_cone = vertices is None
            read = [Coordinates(rays, "rays") if is_cone else Coordinates(vertices, "points", (1,))]
            say("finding the facets")
            hull = _Hull.of_points(read[0].rows, is_cone, read[0].is_moved)
        else:
            read = [Coordinates(inequalities, "inequalities")]
            if equations is not None and np.array(equations, object).size:
                read.append(Coordinates(equations, "equations"))
            say("finding the vertices")
            hull = _Hull.of_inequalities(read[0].rows, read[1].rows if read[1:] else [])
        say("computing the slacks")
        matrix = hull.matrix()
        notes = [note for part in read for note in part.notes] + read[0].left_out(hull.kept)
        notes += hull.doubts(matrix, max(part.unit for part in read), inequalities is not None)
    if hull.is_cone:
        notes.append("{}, with {} facets and {} rays".format(_CONE, *matrix.shape))
    for note in notes:
        notify(note)
    matrix.notes += tuple(notes)
    return matrix


def describe(X: Matrix) -> str:
    """What a matrix is, in a few words: its shape, and its polytope or cone if it has one."""
    size = "{} x {}".format(*X.shape)
    if any(note.startswith(_CONE) for note in X.notes):
        return f"a pointed cone, whose slack matrix is {size}"
    if X.name or X.polytope is None:
        return f"a matrix of {size} entries"
    if X.polytope.is_nested:
        facts = f"{X.shape[1]} points within {X.shape[0]} inequalities"
        return f"a nested pair of {facts}, whose slack matrix is {size}"
    facts = f"dimension {X.polytope.dimension} with {X.shape[0]} facets and {X.shape[1]} vertices"
    return f"a polytope of {facts}, whose slack matrix is {size}"


def _nested_pair(points: Any, inequalities: Any, equations: Any) -> Matrix:
    """The slack of each point in each inequality. No hull is needed."""
    read = [Coordinates(points, "points", (1,)), Coordinates(inequalities, "inequalities")]
    if equations is not None and np.array(equations, object).size:
        read.append(Coordinates(equations, "equations"))
    inner, outer, flat = read[0].rows, read[1].rows, read[2].rows if read[2:] else []
    if any(len(row) != len(inner[0]) for row in outer + flat):
        raise ValueError(
            f"the points have {len(inner[0]) - 1} coordinates, so each inequality and equation "
            f"must be a row (b, a) of {len(inner[0])} numbers"
        )
    if len(inner) * len(outer) > MAX_SLACKS:
        raise ValueError(f"the slack matrix is past the limit of {MAX_SLACKS:,} entries")
    notes = [note for part in read for note in part.notes]
    for note in notes:
        notify(note)
    ends = [len(inner), len(inner) + len(outer)]
    rows, scales = (np.split(array, ends) for array in cones.as_rows(inner + outer + flat))
    if (is_outside := cones.signs(rows[1], rows[0]) < 0).any():
        i, j = np.argwhere(is_outside)[0]
        raise ValueError(
            f"point {j} violates inequality {i} (counted from 0): b + a.x is "
            f"{float(algebraic.dot(outer[i], inner[j])):.3g} there, and must be at least 0"
        )
    if flat and (is_off := cones.signs(rows[2], rows[0]) != 0).any():
        i, j = np.argwhere(is_off)[0]
        raise ValueError(f"point {j} does not satisfy equation {i} (counted from 0)")
    parts = [point[1:] for point in inner], outer, flat
    symbolic = ([[x.to_sympy() for x in row] for row in part] for part in parts)
    polytope = replace(Polytope.from_rows(*symbolic), is_nested=True)
    slacks = _quotients(cones.products(rows[1], rows[0]), scales[1], scales[0])
    return Matrix(slacks, polytope=polytope, notes=notes)


class _Hull:
    """Facets and homogeneous vertices, as rows that are still to be divided by their scales."""

    def __init__(self, facets: Any, points: Any, is_cone: bool, kept: list[int]) -> None:
        (self.facets, self.facet_scales), (self.points, self.point_scales) = facets, points
        self.is_cone = is_cone
        self.kept = kept  # Which of the given rows are not redundant.

    @classmethod
    def of_points(cls, vectors: list[cones.Vector], is_cone: bool, is_moved: bool) -> "_Hull":
        points, scales = cones.as_rows(vectors)
        facets, lines = cones.extreme_rays(points)
        if points.shape[1] - len(lines) <= (not is_cone):
            raise ValueError("the polytope is a single point, so it has no facets")
        touches = _touches(facets, points)
        if any(x != 0 for x in points[touches.all(axis=0)].flat):
            raise ValueError("the cone is not pointed: it holds a whole line")
        order = sorted(range(len(facets)), key=lambda i: _place(touches[i]))
        kept = _maximal(touches.T, points.shape[1] - len(lines) - 1)
        facets, points, scales = facets[order], points[kept], scales[kept]
        divisors = np.ones(len(facets), object)
        if is_moved or not cones.is_whole(facets):
            numbers = np.frompyfunc(number, 1, 1)
            facets, points = numbers(facets), numbers(points) / scales[:, None]
            slacks, scales = cones.products(facets, points), np.ones(len(points), object)
            tidied = [_tidied(*pair, is_moved) for pair in zip(facets, slacks, strict=True)]
            facets = np.array(tidied, object)
        else:  # Coprime coefficients through long decimals can pass the range of floats.
            largest = abs(facets).max(axis=1)
            divisors = np.where(largest > _LONGEST_COEFFICIENT, largest, divisors)
        return cls((facets, divisors), (points, scales), is_cone, kept)

    @classmethod
    def of_inequalities(cls, given: list[cones.Vector], equations: list[cones.Vector]) -> "_Hull":
        width = len(given[0])
        if width < 2 or any(len(row) != width for row in equations):
            raise ValueError("inequalities and equations must all be rows (b, a_1, ..., a_d)")
        positive_side = [number(int(j == 0)) for j in range(width)]
        rows, scales = cones.as_rows([*equations, positive_side, *given])
        points, lines = cones.extreme_rays(rows, len(equations))
        is_vertex = points[:, 0] != 0
        if not is_vertex.any():
            raise ValueError("the polytope is empty: no point meets all of its inequalities")
        directions = np.vstack([lines, points[~is_vertex]])
        if len(lines) or (len(directions) and is_vertex.sum() > 1):
            shown = ", ".join(str(number(x).to_sympy()) for x in directions[0, 1:])
            raise ValueError(f"the polyhedron is unbounded, in the direction ({shown})")
        if len(points) == 1:
            raise ValueError("the polytope is a single point, so it has no facets")
        rows, scales = rows[len(equations) + 1 :], scales[len(equations) + 1 :]
        given_at = np.arange(len(rows))
        if is_cone := bool(len(directions)):
            at_apex = _touches(rows, points[is_vertex])[:, 0]
            rows, scales, points = rows[at_apex], scales[at_apex], directions
            given_at = given_at[at_apex]
        divisors = np.ones(len(points), object) if is_cone else points[:, 0]
        order = np.lexsort((points / divisors[:, None]).astype(float).T[::-1])
        kept = _maximal(_touches(rows, points), 0)
        facets, vertices = (rows[kept], scales[kept]), (points[order], divisors[order])
        return cls(facets, vertices, is_cone, given_at[kept].tolist())

    def matrix(self) -> Matrix:
        slacks = cones.products(self.facets, self.points)
        table = _quotients(slacks, self.facet_scales, self.point_scales)
        return Matrix(table, polytope=None if self.is_cone else self._polytope)

    def _polytope(self) -> Polytope:
        equations = linear.null_space([list(map(number, point)) for point in self.points])
        return Polytope.from_rows(
            _quotients(self.points[:, 1:], self.point_scales).tolist(),
            _quotients(self.facets, self.facet_scales).tolist(),
            [[x.to_sympy() for x in row] for row in equations],
        )

    def doubts(self, matrix: Matrix, unit: float, is_by_facets: bool) -> list[str]:
        """What nearly coincides, if the coordinates are rounded to that unit."""
        if not unit:
            return []
        start = int(not self.is_cone)
        normals = np.abs((self.facets / self.facet_scales[:, None]).astype(float)[:, start:])
        places = (self.points / self.point_scales[:, None]).astype(float)[:, start:]
        slopes = normals.sum(axis=1, keepdims=True)
        extent = np.abs(places).max() if self.is_cone else np.ptp(places, axis=0).max()
        # Either the normals or the points were rounded; the other side is then scaled freely.
        error = unit * (np.abs(places).sum(axis=1) + 1 if is_by_facets else slopes)
        tolerances = np.minimum(_NEAR_UNITS * error, _NEAREST_RATIO * extent * slopes)
        return near_coincidences(np.asarray(matrix), tolerances)


def _touches(facets: np.ndarray, points: np.ndarray) -> np.ndarray:
    if len(facets) * len(points) > MAX_SLACKS:
        raise ValueError(f"the slack matrix is past the limit of {MAX_SLACKS:,} entries")
    return cones.signs(facets, points) == 0


def _place(touches: np.ndarray) -> tuple[int, list[int]]:
    # For a polygon listed in order, facet i then joins vertices i - 1 and i, as in `polygon`.
    tight = touches.nonzero()[0].tolist()
    return next((j for j in tight if j + 1 == len(touches) or not touches[j + 1]), 0), tight


def _tidied(facet: np.ndarray, slacks: np.ndarray, is_moved: bool) -> np.ndarray:
    """Scaled to a smallest positive slack of 1, or to coprime integers if that is as short."""
    facet = facet * (1 / min(filter(None, slacks), key=float))
    whole = cones.as_rows([list(facet)])[0][0]
    if is_moved or not cones.is_whole(whole):
        return facet
    return np.array([number(x // math.gcd(*whole)) for x in whole], object)


def _maximal(incidence: np.ndarray, least: int) -> list[int]:
    """The rows that are not all true and that no other such row contains; of equals, the first."""
    counts = incidence.sum(axis=1)
    first: dict[bytes, int] = {}
    for index in np.flatnonzero((counts >= least) & (counts < incidence.shape[1])):
        first.setdefault(incidence[index].tobytes(), int(index))
    rows = np.array(list(first.values()), int)
    return rows[containments(incidence[rows]).sum(axis=1) == 1].tolist()


def _quotients(table: np.ndarray, rows: np.ndarray, columns: Any = 1) -> np.ndarray:
    """The entries over the scales of their rows and columns: machine integers, or else SymPy's."""
    is_whole = cones.is_whole(table)
    if is_whole and np.all(rows == 1) and np.all(columns == 1) and abs(table).max() < 2**63:
        return table.astype(np.int64)
    convert = _fraction if is_whole else lambda x, y: (x / y).to_sympy()
    result = np.empty(table.shape, object)
    for i, scale in enumerate(rows):
        afford()
        scales = np.ones(table.shape[1], object) * scale * columns
        result[i] = np.fromiter(map(convert, table[i].tolist(), scales), object)
    return result


def _fraction(p: int, q: int) -> sympy.Expr:
    common = math.gcd(p, q)
    if common == q:
        return sympy.Integer(p // q)
    return sympy.Rational.from_coprime_ints(p // common, q // common)
