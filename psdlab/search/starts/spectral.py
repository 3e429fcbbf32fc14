"""A start made from the singular vectors of X.

They give each A_i and B_j up to one linear map, which must put them all in the PSD cone. With rows
and columns scaled to mean 1, the factors are a cloud around their mean, which is round once it is
whitened. From the identity, the cone reaches k - 1 times as far towards a matrix of rank one as
away from it, so a cloud that fills it is skewed. The start takes the rotation that maximizes the
sum of tr(A^3) over both clouds. That needs only their third moments, whatever the size of X.
"""

from functools import cache

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.solvers.problem import Point, Problem
from psdlab.solvers.psd_space import orthonormal_basis

_LINES_A_DIMENSION = 4  # fewer rows and columns say little about the moments
_LARGEST_DIMENSION = 66
_ROTATIONS = 8
_TURNS = 40
_MOST_WORK = 2 * 10**9
_INERTIA = 0.1
_LEAST_EIGENVALUE = 0.02  # of the mean one: a column that starts at zero would never move
_TINY = 1e-12


def has_spectral_start(problem: Problem) -> bool:
    d = problem.dimension
    lines = [side.sum() for side in problem.needed]
    is_large = min(lines) >= d and sum(lines) >= _LINES_A_DIMENSION * d
    return 1 < d <= _LARGEST_DIMENSION and is_large


def spectral_work(problem: Problem) -> float:
    d = problem.dimension
    return sum(problem.matrix.shape) * (2 * d**3 + 10**4) + _rotations(d) * _rotation_work(d)


def spectral_start(problem: Problem, rng: np.random.Generator, is_varied: bool = False) -> Point:
    """If it `is_varied`, rows and columns count with random weights, to give another start."""
    traceless, cubes = _cone(problem.k, problem.is_complex, problem.blocks)
    masses, clouds = _clouds(problem)
    points = np.concatenate(clouds)
    variances = (points**2).mean(axis=0) + _TINY
    points /= np.sqrt(variances)
    points /= (points**2).sum(axis=1, keepdims=True) ** 0.25 + _TINY  # or a few would decide
    counted = points * rng.gamma(2, size=(len(points), 1)) if is_varied else points
    moments = np.stack([(counted * points[:, [c]]).T @ points for c in range(len(cubes))])
    axes = np.tensordot(_most_skewed(moments, cubes, rng), traceless, 1)
    # The mean factor is long in the directions in which the clouds are wide.
    mean = np.tensordot(variances, axes @ axes, 1)
    mean /= np.linalg.norm(mean)
    axes -= np.tensordot(axes, mean.conj(), 2).real[:, None, None] * mean
    sides = []
    for mass, cloud, free in zip(masses, clouds, problem.free, strict=False):
        roots = _roots(mean + np.tensordot(cloud, axes, 1), problem.blocks)
        roots = roots[:, :, : free.shape[2]] * np.sqrt(mass)[:, None, None]
        sides.append(np.hstack([roots.real, roots.imag]) if problem.is_complex else roots)
    return problem.constrain(Point(sides[0], sides[-1]))


def _clouds(problem: Problem) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Masses p, q and points u, v with X_ij near p_i q_j (1 + u_i . v_j), for each side."""
    U, V = problem.thin_factors
    p, q = np.ones(U.shape[1]), np.ones(V.shape[1])
    for _ in range(4):
        p = np.maximum(V @ _inverse(q) @ U / len(q), 0)
        q = np.maximum(U @ _inverse(p) @ V / len(p), 0)
    even = np.sqrt(q.mean() / p.mean()) if p.any() and q.any() else 1
    clouds = [(side * _inverse(mass)).T for side, mass in ((U, p), (V, q))]
    clouds = [cloud - cloud.mean(axis=0) for cloud in clouds]
    (left, L), (right, R) = (np.linalg.qr(cloud / np.sqrt(len(cloud))) for cloud in clouds)
    u, values, v = np.linalg.svd(L @ R.T)
    kept = np.eye(len(values), problem.dimension - 1) * np.sqrt(values)[:, None]
    clouds = [left @ (u @ kept) * np.sqrt(len(p)), right @ (v.T @ kept) * np.sqrt(len(q))]
    return [p * even, q / even], clouds[: 2 - problem.symmetric]


def _inverse(masses: np.ndarray) -> np.ndarray:
    return np.divide(1, masses, out=np.zeros(len(masses)), where=masses > _TINY * masses.max())


def _most_skewed(moments: np.ndarray, cubes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The best of some local maxima of <moments, cubes turned by Q>, over orthogonal Q."""
    d = len(cubes)
    Q = np.linalg.qr(rng.standard_normal((_rotations(d + 1), d, d)))[0]
    Q[::2, 0] *= -1  # the reflections are out of reach of the rotations
    for _ in range(min(_TURNS, 5 * d)):
        turned = Q[:, None] @ (Q @ cubes.reshape(d, -1)).reshape(-1, d, d, d)
        slopes = moments.reshape(d, -1) @ turned.reshape(len(Q), -1, d)
        skews = (slopes * Q).sum(axis=(1, 2), keepdims=True)
        left, _, right = np.linalg.svd(slopes + _INERTIA * abs(skews) / d * Q)
        Q, last = left @ right, Q
        if abs(Q - last).max() < 0.01:
            break
    return Q[skews.argmax()]


def _rotations(d: int) -> int:
    return int(np.clip(_MOST_WORK / _rotation_work(d), 1, min(_ROTATIONS, d)))


def _rotation_work(d: int) -> float:
    return min(_TURNS, 5 * d) * (3 * d**4 + 300 * d**3)


def _roots(H: np.ndarray, blocks: tuple[int, ...] | None) -> np.ndarray:
    """Roots of nearby definite matrices: longest column first, or else block-diagonal."""
    values, vectors = np.linalg.eigh(H)
    roots = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE / H.shape[1] ** 0.5))[:, None]
    return roots @ vectors.conj().swapaxes(1, 2) if blocks else roots[:, :, ::-1]


@cache
def _cone(k: int, is_complex: bool, blocks: tuple[int, ...] | None) -> tuple[np.ndarray, ...]:
    """An orthonormal basis E of the matrices of trace 0, and tr(E_a E_b E_c)."""
    basis = orthonormal_basis(k, is_complex, blocks)
    across = np.linalg.svd(basis.trace(axis1=1, axis2=2).real[None])[2][1:]
    E = np.tensordot(across, basis, 1)
    cubes = flatten((E[:, None] @ E).reshape(-1, k, k)) @ flatten(E).T
    return E, cubes.reshape([len(E)] * 3)
