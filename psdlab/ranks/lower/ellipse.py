"""The dual of the SDP that fits an ellipse between the two polygons of a matrix of rank 3."""

import warnings

import numpy as np

from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened
from psdlab.support.work import MILLISECOND, charge

_MARGIN = 1e-8
_DIGITS = 14


def ellipse(view: FloatMatrix) -> Witness | None:
    """A witness of the bound 3, if no ellipse fits. The view must have rank 3."""
    if min(view.shape) < 3:
        return None
    charge(20 * MILLISECOND)
    view = view.part(*view.basis(3))
    minor = view.scaled[:3, :3]
    if not np.linalg.cond(minor) < 1 / _MARGIN**2:  # as when a tolerance hides some of its lines
        return None
    lines, points = view.scaled[:, :3], np.linalg.solve(minor, view.scaled[:3])
    line_norms, point_norms = np.linalg.norm(lines, axis=1), np.linalg.norm(points, axis=0)
    planes = np.linalg.svd(lines[:, None, :])[2][:, 1:]
    margin, Y, mu = _solve(planes, (points / point_norms).T)
    if not margin > max(_MARGIN, max(view.noise, view.scaled_radius.max()) * np.linalg.cond(minor)):
        return None
    # Each 2 x 2 block Y_i gives two vectors w on the line of row i.
    eigenvalues, vectors = np.linalg.eigh(Y)
    rows, which = np.nonzero(eigenvalues > margin / (100 * len(Y)))
    w = np.einsum("ts,tsu->tu", vectors[rows, :, which], planes[rows])
    w *= np.sqrt(eigenvalues[rows, which])[:, None]
    z = np.cross(w, lines[rows]) / line_norms[rows, None] ** 2
    row_scales, column_scales = view.scales
    basis_scales = column_scales[:3] / np.exp(np.log(column_scales[:3]).mean())
    unit = column_scales[0] / basis_scales[0]
    z *= (row_scales[rows] * unit)[:, None] / basis_scales
    weights = np.maximum(mu, 0) * (column_scales / unit / point_norms) ** 2
    return view.part(np.r_[:3, rows], np.arange(len(mu))).witness(
        "ellipse",
        3,
        column_weights=shortened(weights, _DIGITS),
        vector=(0.0,) * 9 + shortened(z, _DIGITS),
    )


def _solve(planes: np.ndarray, points: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Maximize the least entry of sum N_i' Y_i N_i - sum mu_j c_j c_j', with Y_i PSD."""
    import cvxpy as cp

    def outer(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return (u[:, :, None] * v[:, None, :])[:, *np.triu_indices(3)].T

    e, f = planes[:, 0], planes[:, 1]
    p, q, r = (cp.Variable(len(planes)) for _ in range(3))
    mu, margin = cp.Variable(len(points), nonneg=True), cp.Variable()
    R = outer(e, e) @ p + (outer(e, f) + outer(f, e)) @ q + outer(f, f) @ r
    constraints = [
        R - outer(points, points) @ mu >= margin,
        cp.SOC(p + r, cp.vstack([2 * q, p - r])),  # [[p, q], [q, r]] is PSD
        cp.sum(p + r) <= 1,
    ]
    try:
        with warnings.catch_warnings(action="ignore"):  # The checker judges the accuracy.
            cp.Problem(cp.Maximize(margin), constraints).solve(cp.CLARABEL)
    except cp.SolverError:
        margin.value = None
    if margin.value is None:
        return 0.0, np.empty(0), np.empty(0)
    Y = np.array([[p.value, q.value], [q.value, r.value]]).transpose(2, 0, 1)
    return float(margin.value), Y, mu.value
