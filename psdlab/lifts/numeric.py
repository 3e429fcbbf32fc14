"""A lift in floating point: as CVXPY constraints, and sampled for plots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from psdlab.factorization.fit import flatten

_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class NumericLift:
    """{x : b_i + a_i.x = tr(A_i Y) and b + a.x = 0 on the equations, for some PSD Y}."""

    vertices: np.ndarray
    inequalities: np.ndarray
    equations: np.ndarray
    A: np.ndarray
    B: np.ndarray

    def balanced(self) -> "NumericLift":
        """The same set with slacks up to 1 and A_i that sum to I, which solvers handle best."""
        sizes = (flatten(self.A) @ flatten(self.B).T).max(axis=1)
        sizes[sizes <= _NEGLIGIBLE * sizes.max()] = sizes.max()
        A = self.A / sizes[:, None, None]
        eigenvalues, vectors = np.linalg.eigh(A.sum(axis=0))
        eigenvalues[eigenvalues <= _NEGLIGIBLE * eigenvalues[-1]] = eigenvalues[-1]
        shrink, stretch = vectors / np.sqrt(eigenvalues), vectors * np.sqrt(eigenvalues)
        return NumericLift(
            self.vertices,
            self.inequalities / sizes[:, None],
            self.equations,
            shrink.conj().T @ A @ shrink,
            stretch.conj().T @ self.B @ stretch,
        )

    def to_cvxpy(self) -> tuple[Any, list[Any]]:
        import cvxpy

        k, is_complex = self.A.shape[1], np.iscomplexobj(self.A)
        x = cvxpy.Variable(self.vertices.shape[1], name="x")
        Y = cvxpy.Variable((k, k), name="Y", hermitian=is_complex, symmetric=not is_complex)
        # tr(A Y) is the sum of A_uv Y_vu.
        traces = self.A.reshape(len(self.A), -1) @ cvxpy.vec(Y, order="F")
        gaps = self.inequalities[:, 0] + self.inequalities[:, 1:] @ x
        gaps -= cvxpy.real(traces) if is_complex else traces
        # Dependent equations, once rounded, can contradict each other.
        left, singular, _ = np.linalg.svd(
            np.hstack([self.inequalities[:, 1:], flatten(self.A)]), full_matrices=False
        )
        constraints = [Y >> 0, left[:, singular > _NEGLIGIBLE * singular[0]].T @ gaps == 0]
        if len(self.equations):
            constraints.append(self.equations[:, 0] + self.equations[:, 1:] @ x == 0)
        return x, constraints

    def shadow(self, count: int = 90) -> np.ndarray:
        """The farthest points of the projection in `count` directions of the plane."""
        angles = (np.arange(count) + 0.5) * 2 * np.pi / count
        return _farthest(*self.to_cvxpy(), np.column_stack([np.cos(angles), np.sin(angles)]))

    def solid(self, count: int = 900) -> tuple[np.ndarray, np.ndarray]:
        """Boundary points and lifted vertices, as (x_0, x_1, height), of the lift of a polygon.

        This is the slice through the B_j, which is a lift too. The height is the direction in
        which they spread the most beyond what x explains.
        """
        import cvxpy

        affine = np.column_stack([np.ones(len(self.vertices)), self.vertices])
        flat = flatten(self.B)
        unexplained = flat - affine @ np.linalg.lstsq(affine, flat)[0]
        left, singular, _ = np.linalg.svd(unexplained, full_matrices=False)
        if singular[0] <= _NEGLIGIBLE * np.linalg.norm(flat):
            raise ValueError("this lift is flat, so it has no third dimension to show")
        heights = left[:, 0] / abs(left[:, 0]).max() * np.ptp(self.vertices, axis=0).max() / 2
        corners = np.column_stack([self.vertices, heights])
        weights = cvxpy.Variable(len(corners))
        Y: Any = sum(weights[j] * B for j, B in enumerate(self.B))
        constraints = [(Y + Y.H) / 2 >> 0, cvxpy.sum(weights) == 1]
        return _farthest(corners.T @ weights, constraints, _sphere(count)), corners


def _farthest(point: Any, constraints: list[Any], directions: np.ndarray) -> np.ndarray:
    import cvxpy

    direction = cvxpy.Parameter(directions.shape[1])
    problem = cvxpy.Problem(cvxpy.Maximize(direction @ point), constraints)
    found = []
    for direction.value in directions:
        problem.solve(solver=cvxpy.CLARABEL)
        if point.value is None:
            raise ValueError(f"the lift cannot be drawn: it is {problem.status}")
        found.append(point.value)
    return np.array(found)


def _sphere(count: int) -> np.ndarray:
    """Evenly spread unit vectors, on a Fibonacci spiral."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
