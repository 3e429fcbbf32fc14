"""The slack matrix of a polytope whose points or inequalities depend on a parameter.

The faces are found at one value of the parameter. Each facet, or each vertex, then gets a formula
from what it touches there. The faces stay the same as long as no other slack reaches zero.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.algebraic import Number, dot, number
from psdlab.algebraic.parametric import (
    formula_text,
    number_text,
    polynomial,
    primitive,
    reduced_rows,
    roots_between,
)
from psdlab.checker.parametric.family import FormulaScope
from psdlab.checker.parametric.rational_functions import FunctionRows, RationalFunction, inner
from psdlab.checker.parametric.sturm import Interval, find_negative, find_zero
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.parametric import spans
from psdlab.matrices.parametric.family_matrix import (
    POLYTOPE_PARTS,
    ParametricMatrix,
    evaluated,
    explained,
    formula_texts,
)
from psdlab.support.notices import Notice, notify

Vector = list[RationalFunction]


def moving_slack_matrix(
    vertices: Any, inequalities: Any, equations: Any, over: Any, ordinary: Callable[..., Matrix]
) -> ParametricMatrix:
    """As `slack_matrix`, which is passed in as `ordinary`, for each value of the parameter."""
    parameter, interval = spans.read_over(over)
    hull = _MovingHull(parameter, interval, ordinary)
    points = [[polynomial(1), *row] for row in hull.read(vertices, "points")]
    facets, planes = hull.read(inequalities, "inequalities"), hull.read(equations, "equations")
    if (not points and not facets) or (planes and not facets):
        raise ValueError("give vertices, or inequalities with any equations, or both")
    if len({len(row) for row in points + facets + planes}) > 1:
        raise ValueError("inequalities and equations must all be rows (b, a_1, ..., a_d)")
    is_nested = {"nested": True} if points and facets else {}
    if not facets:
        points, facets, planes = hull.of_points(points)
    elif not points:
        points, facets, planes = hull.of_inequalities(facets, planes)
    elif any(inner(plane, point) for plane in planes for point in points):
        raise ValueError(f"a point does not meet the equations for all {parameter}")

    def texts(rows: FunctionRows) -> list[list[str]]:
        return [[formula_text(f, parameter) for f in row] for row in rows]

    parts = ([point[1:] for point in points], facets, planes)
    return ParametricMatrix(
        texts([[inner(facet, point) for point in points] for facet in facets]),
        (parameter, interval.start, interval.end),
        polytope=dict(zip(POLYTOPE_PARTS, map(texts, parts), strict=True)) | is_nested,
        notes=hull.notes,
    )


class _MovingHull:
    def __init__(self, parameter: str, interval: Interval, ordinary: Callable[..., Matrix]) -> None:
        self.parameter, self.interval, self.ordinary = parameter, interval, ordinary
        self.sample = spans.inside(interval)
        self.notes: list[str] = []

    def read(self, data: Any, what: str) -> list[Vector]:
        if data is None or not np.array(data, object).size:
            return []
        texts, notes = formula_texts(data, f"the list of {what}")
        self.notes += notes
        scope = FormulaScope(self.parameter)
        try:
            rows = scope.table(texts, what)
        except ValueError as error:
            raise explained(error, self.parameter) from None
        if fault := next(scope.poles(self.interval), None):
            raise ValueError(fault)
        if not all(f.is_real for row in rows for f in row):
            raise ValueError(f"the {what} are not real")
        return [list(row) for row in rows]

    def of_points(self, points: list[Vector]) -> tuple[list[Vector], ...]:
        X = self._at_sample(vertices=evaluated([point[1:] for point in points], self.sample))
        assert X.polytope is not None
        assert X.exact is not None
        planes = _null_space(points)
        if len(planes) != X.polytope.equations.rows:
            raise self._change(self.sample, "its dimension drops")
        normals = [list(map(number, row)) for row in X.polytope.inequalities.tolist()]
        touches = self._touches(normals, points)
        kept = _matching(touches, X.exact.T.tolist())
        facets = [
            self._through([points[j] for j in kept if row[j]] + planes, points) for row in touches
        ]
        self._require_same_faces(facets, points, touches, kept, "point {} {} the facet through {}")
        self._note_dropped("point", len(points), kept)
        return [points[j] for j in kept], facets, planes

    def of_inequalities(
        self, facets: list[Vector], planes: list[Vector]
    ) -> tuple[list[Vector], ...]:
        X = self._at_sample(
            inequalities=evaluated(facets, self.sample),
            equations=evaluated(planes, self.sample) or None,
        )
        if X.polytope is None or X.exact is None:
            raise ValueError("a family must be a polytope, and these inequalities give a cone")
        corners = [[Number(1), *map(number, row)] for row in X.polytope.vertices.tolist()]
        touches = self._touches(corners, facets)
        kept = _matching(touches, X.exact.tolist())
        points = []
        for row in touches:
            tight = [facet for facet, is_tight in zip(facets, row, strict=True) if is_tight]
            ray = self._through(tight + planes, facets)
            if poles := self._zeros(ray[0]):
                raise self._change(poles[0], "a vertex runs off to infinity")
            points.append([f / ray[0] for f in ray])
        fault = "inequality {} {} the vertex where these inequalities meet: {}"
        self._require_same_faces(points, facets, touches, kept, fault)
        self._note_dropped("inequality", len(facets), kept)
        return points, [facets[i] for i in kept], _null_space(points)

    def _at_sample(self, **given: Any) -> Matrix:
        try:
            with warnings.catch_warnings(action="ignore", category=Notice):
                return self.ordinary(**given)
        except ValueError as error:
            place = f"{self.parameter} = {number_text(self.sample)}"
            raise type(error)(f"at {place}, {error}") from None

    def _touches(self, found: list[list[Number]], given: list[Vector]) -> list[list[bool]]:
        values = [[f(self.sample) for f in row] for row in given]
        return [[not dot(row, other) for other in values] for row in found]

    def _through(self, touched: list[Vector], given: list[Vector]) -> Vector:
        """The vector that is orthogonal to the touched ones, and has no negative slack."""
        basis = _null_space(touched)
        if len(basis) != 1:
            raise self._change(self.sample, "faces coincide that are apart nearby")
        (vector,) = basis
        is_inward = sum((inner(vector, row)(self.sample) for row in given), Number(0)) > 0
        return vector if is_inward else [-f for f in vector]

    def _require_same_faces(
        self,
        found: list[Vector],
        given: list[Vector],
        touches: list[list[bool]],
        kept: list[int],
        fault: str,
    ) -> None:
        changes = []
        for vector, row in zip(found, touches, strict=True):
            touched = ", ".join(str(j) for j in kept if row[j])
            for j, other in enumerate(given):
                slack = inner(vector, other)
                if j in kept and not row[j]:
                    changes += [
                        (t, fault.format(j, "reaches", touched)) for t in self._zeros(slack)
                    ]
                elif j not in kept and find_negative(slack, self.interval):
                    crossings = self._crossings(slack)
                    changes += [(t, fault.format(j, "crosses", touched)) for t in crossings]
        # Beyond the change that is nearest to the sample, the formulas describe no polytope.
        if changes:
            raise self._change(*min(changes, key=lambda change: abs(change[0] - self.sample)))

    def _zeros(self, f: RationalFunction) -> list[Number]:
        if not find_zero(f, self.interval):
            return []
        return roots_between(f.numerator, self.interval.start, self.interval.end)

    def _crossings(self, f: RationalFunction) -> list[Number]:
        """The zeros next to which it is negative."""
        zeros = self._zeros(f)
        gaps = [cell for cell in spans.cells(self.interval, zeros) if not cell.is_point]
        outside = [gap for gap in gaps if f(spans.inside(gap)) < 0]
        return [t for t in zeros if any(t in (gap.start, gap.end) for gap in outside)]

    def _change(self, t: Number, cause: str) -> ValueError:
        return ValueError(
            f"the faces of the polytope change at {self.parameter} = {number_text(t)}: {cause} "
            "(counted from 0). Take an interval without that value"
        )

    def _note_dropped(self, what: str, count: int, kept: list[int]) -> None:
        for index in sorted(set(range(count)) - set(kept)):
            self.notes.append(
                f"left out {what} {index}, counted from 0: it is redundant for all {self.parameter}"
            )
            notify(self.notes[-1])


def _matching(touches: list[list[bool]], lines: list[list[Any]]) -> list[int]:
    """For each line of the slack matrix, the first given row that has the same zeros."""
    patterns = [list(pattern) for pattern in zip(*touches, strict=True)]
    return [patterns.index([not number(x) for x in line]) for line in lines]


def _null_space(rows: list[Vector]) -> list[Vector]:
    """A basis of polynomial vectors v with rows v = 0 for all t."""
    reduced = reduced_rows(rows)
    width = len(rows[0])
    basis = []
    for free in sorted(set(range(width)) - set(reduced)):
        vector = [polynomial(int(j == free)) for j in range(width)]
        for column, row in reduced.items():
            vector[column] = -row[free]
        basis.append(primitive(vector))
    return basis
