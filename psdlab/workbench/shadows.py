"""A polytope in two or three dimensions, and the lift that floating-point factors give it.

The lift is the set of PSD matrices Y whose traces tr(A_i Y) are the slacks of a point x, and its
shadow is the set of those x. It lies within the polytope, and covers it if the factors fit.
Far from a fit there may be too few such Y. Then the plane that best fits the B_j stands in.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.spatial import ConvexHull, QhullError

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.factorization.fit import flatten
from psdlab.matrices import Matrix
from psdlab.support.accuracy import SOLVED_ERROR

_NEGLIGIBLE = 1e-9
_SLIGHT = 3e-3
_TALLNESS = 0.7  # of a lift, against the width of its polygon
_LARGEST_K = 13
_DIRECTIONS = {2: 48, 3: 320}
_GRID_STEPS = 24  # at least, across a polygon


@dataclass(frozen=True, eq=False)
class Figure:
    """Vertices in the polytope's own dimension, and the vertices around each facet."""

    vertices: np.ndarray
    facets: list[list[int]]
    is_movable: bool

    @property
    def grid(self) -> float:
        """The power of two on whose multiples a dragged vertex lands."""
        return 2.0 ** math.floor(math.log2(np.ptp(self.vertices, axis=0).max() / _GRID_STEPS))


class Body(NamedTuple):
    """A convex body: points on its boundary, and the images of the B_j, which are `corners`.

    In the plane the points run around it. In space they are joined by `triangles`.
    """

    points: np.ndarray
    triangles: np.ndarray
    corners: np.ndarray


@functools.lru_cache(maxsize=16)
def figure_of(X: Matrix) -> Figure | None:
    """The picture behind a slack matrix, if it remembers a polygon or a polyhedron."""
    polytope = X.polytope
    if polytope is None or polytope.is_nested or polytope.dimension not in (2, 3):
        return None
    vertices = np.array([list(map(_real, row)) for row in polytope.vertices.tolist()])
    values, dimension = np.asarray(X), polytope.dimension
    is_plain = vertices.shape[1] == dimension
    if len(vertices) != X.shape[1]:
        return None
    if not is_plain:
        centred = vertices - vertices.mean(axis=0)
        vertices = centred @ np.linalg.svd(centred)[2][:dimension].T
    facets = [np.flatnonzero(row <= _NEGLIGIBLE * row.max()).tolist() for row in values]
    if any(len(facet) < dimension or (dimension == 2 < len(facet)) for facet in facets):
        return None
    if dimension == 3:
        facets = [[facet[j] for j in around(vertices[facet])] for facet in facets]
    return Figure(vertices, facets, is_plain and dimension == 2 and X.exact is not None)


@functools.lru_cache(maxsize=4096)
def _real(coordinate: object) -> float:
    return algebraic.to_float(coordinate).real


def around(points: np.ndarray) -> list[int]:
    """The order of a convex polygon's corners; in the plane, anticlockwise."""
    flat = points - points.mean(axis=0)
    flat = flat if flat.shape[1] == 2 else flat @ np.linalg.svd(flat)[2][:2].T
    return np.argsort(np.arctan2(flat[:, 1], flat[:, 0])).tolist()


def shadow(f: Factorization) -> Body:
    """The projection of the lift. It is the polytope if the factors fit."""
    return _Section(f).body(with_height=False)


def lift(f: Factorization) -> Body:
    """A polygon's lift, seen as (x_0, x_1, height).

    The height is the direction in which the B_j spread the most beyond what x explains.
    """
    section = _Section(f)
    if section.vertices.shape[1] != 2:
        raise ValueError("only the lift of a polygon can be drawn")
    return section.body(with_height=True)


class _Section:
    """The lift as {z : I + sum of z_p directions_p is PSD}, in a basis where the mean B_j is I."""

    def __init__(self, f: Factorization) -> None:
        figure = figure_of(f.X)
        if figure is None:
            raise ValueError("X is not known as the slack matrix of a polygon or a polyhedron")
        A, B = _whitened(f)
        if not 0 < A.shape[1] <= _LARGEST_K:
            raise ValueError(f"a lift is drawn for factors of size 1 to {_LARGEST_K}")
        self.vertices, self.k = figure.vertices, A.shape[1]
        affine = np.column_stack([np.ones(len(B)), self.vertices - self.vertices.mean(axis=0)])
        facets = np.linalg.lstsq(affine, np.asarray(f.X).T)[0].T
        traces, self.offsets = flatten(A), flatten(B - np.eye(self.k))
        # From Y to the homogeneous point whose slacks are nearest to its traces, and the gap.
        to_point = np.linalg.lstsq(facets, traces)[0]
        gaps = np.vstack([traces - facets @ to_point, to_point[:1] * np.linalg.norm(facets[:, 0])])
        linear = np.linalg.lstsq(affine, self.offsets)[0][1:]
        if f.error <= SOLVED_ERROR:  # The slice through the B_j is a lift too, and a smaller one.
            self.directions = scipy.linalg.orth(self.offsets.T, math.sqrt(_NEGLIGIBLE)).T
        else:
            self.directions = _allowed(gaps, self.offsets, self.k)
        if np.linalg.matrix_rank(self.directions @ to_point[1:].T, 1e-6) < len(linear):
            self.directions = scipy.linalg.orth(np.vstack([linear, self.directions]).T).T
        shift = to_point[1:] @ np.eye(self.k).ravel()
        self.centre = self.vertices.mean(axis=0) + shift
        self.to_point = to_point[1:]
        rates = self.directions @ (facets[:, 1:] @ self.to_point).T
        self.slacks = (facets @ [1, *shift]).clip(0), rates
        self.unexplained = self.offsets - affine[:, 1:] @ linear

    def body(self, with_height: bool) -> Body:
        view, centre = self.to_point, self.centre
        if with_height:
            inside = self.unexplained @ self.directions.T @ self.directions
            _, sizes, axes = np.linalg.svd(inside, full_matrices=False)
            if sizes[0] <= math.sqrt(_NEGLIGIBLE):
                raise ValueError("this lift is flat")
            # A height that does not tilt with x.
            tilt = np.linalg.lstsq(self.offsets @ view.T, self.offsets @ axes[0])[0]
            view, centre = np.vstack([view, axes[0] - tilt @ view]), np.append(centre, 0)
        corners = centre + self.offsets @ view.T
        seen = self.directions @ view.T
        # Directions that are even for the body's own proportions.
        stretch = np.linalg.pinv(np.linalg.qr(corners - corners.mean(axis=0))[1])
        points = centre + self._farthest(seen @ stretch @ _spread(len(centre)).T) @ seen
        if with_height:
            scale = [1, 1, _TALLNESS * np.ptp(self.vertices, axis=0).max() / np.ptp(points[:, 2])]
            points, corners = points * scale, corners * scale
        try:
            hull = ConvexHull(points, qhull_options="QJ")
        except (QhullError, ValueError):
            raise ValueError("this lift is flat") from None
        if len(centre) == 2:
            return Body(points[hull.vertices], np.empty((0, 3), int), corners)
        return Body(points, hull.simplices, corners)

    def _farthest(self, objectives: np.ndarray) -> np.ndarray:
        """For each column, the z that maximizes it: one small semidefinite program."""
        import clarabel

        k, count = self.k, len(self.directions)
        rows, columns = np.tril_indices(k)
        matrices = self.directions.reshape(count, k, k)
        packed = matrices[:, rows, columns] * np.where(rows == columns, 1, math.sqrt(2))
        # A true lift keeps to the facets, and no B_j has a trace above n k. A failed fit is held
        # to both, as it might otherwise be unbounded.
        at_centre, rates = self.slacks
        bounds = np.concatenate([at_centre, [len(self.offsets) * k], rows == columns])
        constraints = np.vstack([-rates.T, np.trace(matrices, axis1=1, axis2=2), -packed.T])
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-4
        settings.iterative_refinement_enable = False
        # Either of these would forbid a new objective.
        settings.presolve_enable = settings.chordal_decomposition_enable = False
        problem = scipy.sparse.csc_matrix(constraints), bounds
        cones = [clarabel.NonnegativeConeT(len(at_centre) + 1), clarabel.PSDTriangleConeT(k)]
        zero = scipy.sparse.csc_matrix((count, count))
        solver, found = clarabel.DefaultSolver(zero, np.zeros(count), *problem, cones, settings), []
        for c in objectives.T:
            solver.update(q=-c / (np.linalg.norm(c) or 1))
            found.append(solver.solve().x)
        return np.nan_to_num(np.array(found))


def _allowed(gaps: np.ndarray, offsets: np.ndarray, k: int) -> np.ndarray:
    """A basis of the symmetric matrices that leave no gap, or about as little as the B_j do."""
    units = np.eye(k * k).reshape(-1, k, k)
    symmetric = scipy.linalg.orth(flatten(units + units.swapaxes(1, 2)))
    _, sizes, axes = np.linalg.svd(gaps @ symmetric)
    sizes = np.pad(sizes, (0, len(axes) - len(sizes)))
    misfit = np.linalg.norm(gaps @ offsets.T) / (np.linalg.norm(offsets) or 1)
    least = min(_SLIGHT * sizes[0], 10 * misfit + _NEGLIGIBLE * sizes[0])
    return axes[sizes <= least] @ symmetric.T


def _whitened(f: Factorization) -> tuple[np.ndarray, np.ndarray]:
    """Real A and B with the same traces, on the range of the mean B_j, which becomes I."""
    A, B = f.A, f.B
    if f.field == "complex":
        A, B = (np.block([[M.real, -M.imag], [M.imag, M.real]]) for M in (A / 2, B))
    values, vectors = np.linalg.eigh(B.mean(axis=0))
    kept = values > _NEGLIGIBLE**2 * values[-1]
    shrink, stretch = (vectors[:, kept] * values[kept] ** power for power in (-0.5, 0.5))
    return stretch.T @ A @ stretch, shrink.T @ B @ shrink


def _spread(dimension: int) -> np.ndarray:
    """Evenly spread unit vectors: on a circle, or on a Fibonacci spiral."""
    steps = np.arange(_DIRECTIONS[dimension]) + 0.5
    if dimension == 2:
        angles = 2 * np.pi * steps / len(steps)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights, angles = 1 - 2 * steps / len(steps), np.pi * (3 - np.sqrt(5)) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
