"""The ellipse that lies best between the two polygons of a matrix of rank 3, in floats.

Take three columns as a basis. Each column is then a point c_j, and each row a line l_i, which is
its three entries in those columns. The PSD rank is at most 2 just if a quadratic form Q has
Q(c_j) >= 0 for all j, and Q <= 0 on the plane orthogonal to each l_i.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.support.work import MILLISECOND, charge


@dataclass(frozen=True)
class Ellipse:
    """The form Q, with its `margin`, which is negative if it does not fit.

    `rows` and `columns` are the basis. The weights are those of the dual solution, by the lines
    of the whole matrix, and are for points of length 1.
    """

    margin: float
    Q: np.ndarray
    centre: np.ndarray
    rows: list[int]
    columns: list[int]
    row_weights: dict[int, float]
    column_weights: dict[int, float]


def widest_ellipse(view: FloatMatrix) -> Ellipse | None:
    """None if the rank is not 3, or the solver fails."""
    import cvxpy as cp

    if view.rank != 3:
        return None
    charge(20 * MILLISECOND)
    rows, columns = (np.sort(lines[:3]) for lines in view.basis(3))
    points = np.linalg.solve(view.values[np.ix_(rows, columns)], view.values[rows]).T
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    planes = np.linalg.svd(view.values[:, None, columns])[2]
    e, f, centre = planes[:, 1], planes[:, 2], points.mean(axis=0)
    Q, margin = cp.Variable((3, 3), symmetric=True), cp.Variable()

    def form(u: np.ndarray, v: np.ndarray) -> cp.Expression:
        return cp.sum(cp.multiply(u @ Q, v), axis=1)

    p, q, r = -form(e, e) - margin, -form(e, f), -form(f, f) - margin
    holds_points = form(points, points) >= margin
    within_lines = cp.SOC(p + r, cp.vstack([2 * q, p - r]))  # [[p, q], [q, r]] is PSD
    constraints = [holds_points, within_lines, centre @ Q @ centre == 1]
    try:
        with warnings.catch_warnings(action="ignore"):  # The checker judges what comes of it.
            cp.Problem(cp.Maximize(margin), constraints).solve(cp.CLARABEL)
    except cp.SolverError:
        return None
    if margin.value is None or Q.value is None:
        return None
    return Ellipse(
        float(margin.value),
        Q.value,
        centre,
        view.rows[rows].tolist(),
        view.columns[columns].tolist(),
        dict(zip(view.rows.tolist(), 2 * np.ravel(within_lines.dual_value[0]), strict=True)),
        dict(zip(view.columns.tolist(), np.ravel(holds_points.dual_value), strict=True)),
    )
