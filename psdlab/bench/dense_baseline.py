"""Restarted Gauss-Newton in plain NumPy and SciPy, for psdlab to be measured against.

It is what one would write in an afternoon for a large matrix: square roots, Gaussian starts, and
conjugate gradients with a block for each factor, whose products never touch the m x n entries.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from psdlab.factorization.fit import flatten
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline

_PATIENCE = 8
_HOPEFUL = 3e-3  # below this error a start is never given up


def solve(X: np.ndarray, k: int, seed: int, limit: float) -> float:
    """The least relative error within the time limit."""
    rng, deadline, lowest = np.random.default_rng(seed), Deadline(limit), 1.0
    X = X * (k**3 / X.mean())  # the mean fit of standard normal roots
    while lowest > SOLVED_ERROR and not deadline.expired:
        lowest = min(lowest, _descend(X, rng.standard_normal((sum(X.shape), k, k)), deadline))
    return lowest


def _descend(X: np.ndarray, roots: np.ndarray, deadline: Deadline) -> float:
    def misfit(x: np.ndarray) -> tuple[np.ndarray, float]:
        A, B = np.split(flatten(x @ x.mT), [len(X)])
        gaps = X - A @ B.T
        return gaps, float(np.linalg.norm(gaps) / np.linalg.norm(X))

    (gaps, error), boldness, errors = misfit(roots), 1.0, []
    while error > SOLVED_ERROR and not deadline.expired:
        errors.append(error)
        if len(errors) > _PATIENCE and error > max(_HOPEFUL, 0.95 * errors[-1 - _PATIENCE]):
            break
        trial = roots + _direction(roots, gaps, error / boldness + 1e-12)
        trial_gaps, trial_error = misfit(trial)
        if trial_error < error:
            roots, gaps, error, boldness = trial, trial_gaps, trial_error, min(2 * boldness, 1e4)
        else:
            boldness /= 4
    return error


def _direction(roots: np.ndarray, gaps: np.ndarray, damping: float) -> np.ndarray:
    (count, k, _), m = roots.shape, len(gaps)
    A, B = np.split(flatten(roots @ roots.mT), [m])
    moments = A.T @ A, B.T @ B
    shift = damping * np.trace(moments[0]) / k

    def pulled_back(on_a: np.ndarray, on_b: np.ndarray) -> np.ndarray:
        return (2 * np.vstack([on_a, on_b]).reshape(roots.shape) @ roots).ravel()

    def normal(v: np.ndarray) -> np.ndarray:
        half = v.reshape(roots.shape) @ roots.mT
        dA, dB = np.split(flatten(half + half.mT), [m])
        return (
            pulled_back(dA @ moments[1] + A @ (dB.T @ B), dB @ moments[0] + B @ (dA.T @ A))
            + shift * v
        )

    J = np.einsum("up,ivq->iuvpq", np.eye(k), 2 * roots).reshape(count, k * k, k * k)
    blocks = np.vstack([J[:m].mT @ moments[1] @ J[:m], J[m:].mT @ moments[0] @ J[m:]])
    inverses, shape = np.linalg.inv(blocks + shift * np.eye(k * k)), (roots.size, roots.size)
    each = LinearOperator(shape, lambda v: inverses @ v.reshape(count, -1, 1), dtype=float)
    system, gradient = LinearOperator(shape, normal, dtype=float), pulled_back(gaps @ B, gaps.T @ A)
    return cg(system, gradient, rtol=1e-3, maxiter=60, M=each)[0].reshape(roots.shape)
