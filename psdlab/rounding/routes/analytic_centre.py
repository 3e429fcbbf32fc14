"""Moving the factors A = U T and B = V T^-T deep into the cone, without changing U V'.

The aim is the largest mean of log det A_i plus mean of log det B_j, which no change of basis
affects. Factors that are not yet definite are first blended with the mean factor of their side,
and the blend is taken away as they move inward. This is Huard's method of centres.
"""

import dataclasses
from functools import cached_property

import numpy as np

from psdlab.support.work import MILLISECOND, charge

_FIRST_GAP = 1e-2  # between the blend and the least one that makes all factors definite
_LEAST_GAP = 1e-8
_GAP_KEPT = 0.3
_MOST_BLENDS = 60
_STEPS_A_BLEND, _FINAL_STEPS = 3, 30
_SMALLEST_GAIN = 1e-4
_MOST_HALVINGS = 20


@dataclasses.dataclass(frozen=True, eq=False)
class LinearFactors:
    """The `points` U and V, and the map T to coordinates in an orthonormal `basis` of matrices.

    `free` lists the columns of U, and those of V, that are zero on the other side.
    """

    basis: np.ndarray
    points: tuple[np.ndarray, np.ndarray]
    T: np.ndarray
    free: tuple[np.ndarray, np.ndarray]
    blend: float = 0.0

    def with_points(self, U: np.ndarray, V: np.ndarray) -> "LinearFactors":
        return dataclasses.replace(self, points=(U, V))

    @cached_property
    def maps(self) -> tuple[np.ndarray, np.ndarray]:
        return self.T, np.linalg.inv(self.T).T

    @cached_property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and column sums of the matrix, which T and the free columns leave alone."""
        U, V = self.points
        row_sums = U @ V.sum(axis=0)
        return row_sums[:, None], V @ (U / row_sums[:, None]).sum(axis=0)[:, None]

    def coordinates(self, side: int) -> np.ndarray:
        """A row for each factor of a side, brought to a common size and blended."""
        rows = self.points[side] / self.sizes[side] @ self.maps[side]
        return rows + self.blend * rows.mean(axis=0)

    def matrices(self, side: int) -> np.ndarray:
        return np.tensordot(self.coordinates(side), self.basis, 1)

    def room(self, side: int) -> float:
        """The largest multiple of the mean factor that can be taken from each factor of a side."""
        matrices = dataclasses.replace(self, blend=0.0).matrices(side)
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(matrices.mean(axis=0)))
        except np.linalg.LinAlgError:
            return -np.inf
        return float(np.linalg.eigvalsh(inverse @ matrices @ inverse.conj().T).min())

    def is_definite_at(self, T: np.ndarray) -> bool:
        return np.linalg.matrix_rank(T) == len(T) and dataclasses.replace(self, T=T).depth > -np.inf

    @cached_property
    def depth(self) -> float:
        """The aim, or minus infinity outside the cone."""
        try:
            roots = [np.linalg.cholesky(self.matrices(side)) for side in (0, 1)]
        except np.linalg.LinAlgError:
            return -np.inf
        return sum(2 * np.log(np.einsum("iuu->iu", L).real).sum() / len(L) for L in roots)

    def derivatives(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """For each factor, the gradient of log det in its coordinates, and minus the Hessian."""
        products = np.linalg.inv(self.matrices(side))[:, None] @ self.basis
        flat = products.reshape(*products.shape[:2], -1)
        transposed = products.swapaxes(2, 3).reshape(flat.shape)
        return np.einsum("icuu->ic", products).real, (flat @ transposed.swapaxes(1, 2)).real

    def newton_system(self) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and Gauss-Newton matrix in E, where A moves by A E and B by -B E'."""
        gradients, curvatures = [], []
        for side in (0, 1):
            rows, (slopes, hessians) = self.coordinates(side), self.derivatives(side)
            gradients.append(rows.T @ slopes / len(rows))
            outer = rows[:, :, None] * rows[:, None]
            curvatures.append(np.tensordot(outer, hessians, (0, 0)) / len(rows))
        matrix = curvatures[0].transpose(0, 2, 1, 3) + curvatures[1].transpose(2, 0, 3, 1)
        return (gradients[0] - gradients[1].T).ravel(), matrix.reshape(self.T.size, -1)

    def rounding_metric(self, gauge_price: float) -> np.ndarray:
        """A quadratic form in E for the harm that it does. A small change of basis does none."""
        H, k = self.newton_system()[1], self.basis.shape[1]
        units = np.eye(k * k).reshape(-1, k, k)
        units = np.concatenate([units, 1j * units]) if np.iscomplexobj(self.basis) else units
        # The change of basis A -> G A + A G*, as a matrix E, for each unit G.
        gauge = np.einsum("guv,cvw,dwu->cdg", units, self.basis, self.basis, optimize=True).real
        gauge = gauge.reshape(len(H), -1)
        # It is harmless only to first order, so a long one has a price.
        price = gauge_price * np.sqrt(np.trace(H) / len(H)) * np.eye(len(H))
        coupling = H @ gauge
        absorbed = coupling @ np.linalg.pinv(gauge.T @ (H + price) @ gauge) @ coupling.T
        return H - absorbed + 1e-3 * price


def centred(factors: LinearFactors) -> LinearFactors | None:
    """The factors at a centre where all are definite, or None if none is found."""
    gap = _FIRST_GAP
    lack = -min(factors.room(0), factors.room(1))
    for _ in range(_MOST_BLENDS):
        if lack < -_LEAST_GAP:
            return _balanced(_ascended(dataclasses.replace(factors, blend=0.0), _FINAL_STEPS))
        if lack == np.inf or gap < _LEAST_GAP:
            break
        factors = _ascended(dataclasses.replace(factors, blend=lack + gap), _STEPS_A_BLEND)
        lack = -min(factors.room(0), factors.room(1))
        gap = _GAP_KEPT * (factors.blend - lack)
    return None


def _ascended(factors: LinearFactors, steps: int) -> LinearFactors:
    for _ in range(steps):
        charge(MILLISECOND * (1 + sum(map(len, factors.points)) * factors.T.size / 5000))
        before = factors.depth
        factors = _step_of_map(_balanced(factors))
        for side in (0, 1):
            if factors.free[side].size:
                factors = _step_of_free_columns(factors, side)
        if factors.depth < before + _SMALLEST_GAIN:
            break
    return factors


def _step_of_map(factors: LinearFactors) -> LinearFactors:
    gradient, H = factors.newton_system()
    E = np.linalg.solve(H + 1e-6 * np.eye(len(H)), gradient).reshape(factors.T.shape)
    for halvings in range(_MOST_HALVINGS):
        trial = dataclasses.replace(factors, T=factors.T + factors.T @ E / 2**halvings)
        if trial.depth > factors.depth:
            return trial
    return factors


def _step_of_free_columns(factors: LinearFactors, side: int) -> LinearFactors:
    """A damped Newton step for each factor of a side, which cannot leave the cone."""
    directions = factors.maps[side][factors.free[side]]
    slopes, hessians = factors.derivatives(side)
    slopes = slopes @ directions.T
    steps = np.linalg.solve(directions @ hessians @ directions.T, slopes[..., None])[..., 0]
    decrements = np.sqrt(abs((steps * slopes).sum(axis=1, keepdims=True)))
    points = [side_points.copy() for side_points in factors.points]
    points[side][:, factors.free[side]] += factors.sizes[side] * steps / (1 + decrements)
    trial = factors.with_points(*points)
    return trial if trial.depth > factors.depth else factors  # The mean in the blend has moved too.


def _balanced(factors: LinearFactors) -> LinearFactors:
    """In the basis where the mean factors of both sides are one diagonal matrix."""
    left, right = (np.linalg.cholesky(factors.matrices(side).mean(axis=0)) for side in (0, 1))
    turn, lengths, _ = np.linalg.svd(right.conj().T @ left)
    G = turn.conj().T @ right.conj().T / np.sqrt(lengths)[:, None]
    moved = G @ factors.basis @ G.conj().T
    change = np.einsum("cuv,dvu->cd", moved, factors.basis).real
    return dataclasses.replace(factors, T=factors.T @ change)
