"""A lift in floating point: as CVXPY constraints, and sampled for plots."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from psdlab.factorization.fit import flatten

_NEGLIGIBLE = 1e-11
_PAULI_MATRICES = np.array([np.eye(2), [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


@dataclass(frozen=True)
class NumericLift:
    """{x : b_i + a_i.x = tr(A_i Y) and b + a.x = 0 on the equations, for some PSD Y}."""

    vertices: np.ndarray
    inequalities: np.ndarray
    equations: np.ndarray
    A: np.ndarray
    B: np.ndarray
    blocks: tuple[int, ...]

    @property
    def spans(self) -> list[slice]:
        return list(itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *self.blocks]))))

    def balanced(self) -> "NumericLift":
        """The same set with slacks up to 1 and A_i that sum to I, which solvers handle best."""
        sizes = (flatten(self.A) @ flatten(self.B).T).max(axis=1)
        sizes[sizes <= _NEGLIGIBLE * sizes.max()] = sizes.max()
        A = self.A / sizes[:, None, None]
        total = A.sum(axis=0)
        lengths = np.sqrt(np.where(total.diagonal().real > 0, total.diagonal().real, 1))
        total = total / lengths / lengths[:, None]
        shrink, stretch = np.zeros((2, *total.shape), total.dtype)
        for span in self.spans:
            values, vectors = np.linalg.eigh(total[span, span])
            values[values <= _NEGLIGIBLE] = 1
            shrink[span, span] = vectors / np.sqrt(values) / lengths[span, None]
            stretch[span, span] = vectors * np.sqrt(values) * lengths[span, None]
        return replace(
            self,
            inequalities=self.inequalities / sizes[:, None],
            A=shrink.conj().T @ A @ shrink,
            B=stretch.conj().T @ self.B @ stretch,
        )

    def to_cvxpy(self) -> tuple[Any, list[Any]]:
        import cvxpy

        x = cvxpy.Variable(self.vertices.shape[1], name="x")
        gaps = self.inequalities[:, 0] + self.inequalities[:, 1:] @ x
        constraints = []
        for traces, constraint in self._cones():
            gaps -= traces
            constraints.append(constraint)
        # Dependent equations, once rounded, can contradict each other.
        left, singular, _ = np.linalg.svd(
            np.hstack([self.inequalities[:, 1:], flatten(self.A)]), full_matrices=False
        )
        kept = singular > _NEGLIGIBLE * singular[0]
        constraints.append((left[:, kept] / singular[kept]).T @ gaps == 0)
        if len(self.equations):
            constraints.append(self.equations[:, 0] + self.equations[:, 1:] @ x == 0)
        return x, constraints

    def _cones(self) -> Iterator[tuple[Any, Any]]:
        """For each block of Y, its share of every tr(A_i Y), and the cone that it lies in."""
        import cvxpy

        is_complex, is_whole = np.iscomplexobj(self.A), len(self.blocks) == 1
        singles = [span.start for span in self.spans if span.stop == span.start + 1]
        if singles:
            y = cvxpy.Variable(len(singles), name="y")
            yield self.A[:, singles, singles].real @ y, y >= 0
        for number, span in enumerate(self.spans):
            A, size = self.A[:, span, span], self.blocks[number]
            name = "Y" if is_whole else f"Y{number}"
            if size == 2 and not is_whole:  # t I + u.(the Pauli matrices) is PSD when |u| <= t
                y = cvxpy.Variable(3 + is_complex, name=name)
                paulis = _PAULI_MATRICES[: y.size]
                yield np.einsum("iuv,pvu->ip", A, paulis).real @ y, cvxpy.SOC(y[0], y[1:])
            elif size > 1:
                Y = cvxpy.Variable(
                    (size, size), name, hermitian=is_complex, symmetric=not is_complex
                )
                traces = A.reshape(len(A), -1) @ cvxpy.vec(Y, order="F")  # the sum of A_uv Y_vu
                yield cvxpy.real(traces) if is_complex else traces, Y >> 0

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
