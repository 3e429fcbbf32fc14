"""Writing a nonnegative function on finitely many points as a rational sum of squares.

Whether it is a sum of squares of functions from a given space is a semidefinite program. We solve
it by column generation: find the best nonnegative weights for the squares of some integer
functions, add functions whose squares point along the residual, and repeat. Unlike an interior
point, the result needs no rounding: its weights solve a linear system with integer coefficients.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat
from scipy.optimize import nnls

from psdlab.algebraic import integer_spans
from psdlab.support.work import MILLISECOND, charge

_MOST_ROUNDS = 120
_PATIENCE, _LEAST_GAIN = 12, 0.1  # So many rounds must take this share off the residual.
_NEAR_ENOUGH = 0.2
_SOLVED = 1e-10
_ROUNDING_SCALES = 1.5 ** np.arange(12)  # for the largest coefficient of an eigenvector


class Squares(NamedTuple):
    """The sum of w f^2, over the positive fractions w and the integer rows f."""

    weights: list[Fraction]
    functions: np.ndarray


def sum_of_squares(target: np.ndarray, space: np.ndarray) -> Squares | None:
    """The integer `target` as squares of functions in the span of these rows, if that is found."""
    support = target != 0
    charge(MILLISECOND * (1 + space.size * len(space) / 4000))
    # Each square must vanish wherever their sum does.
    basis = _vanishing_on(~support, space)
    if not len(basis):
        return None
    coefficients = _generate_columns(target[support].astype(float), basis[:, support].astype(float))
    if coefficients is None:
        return None
    functions = coefficients.astype(object) @ basis
    solution = integer_spans.solve((functions**2).T, target[:, None])
    if solution is None or (solution[0] < 0).any():
        return None
    numerators, denominator = solution[0][:, 0], solution[1]
    is_used = numerators != 0
    return Squares([Fraction(x, denominator) for x in numerators[is_used]], functions[is_used])


def _vanishing_on(points: np.ndarray, space: np.ndarray) -> np.ndarray:
    """A basis of short integer functions for the part of the space that is zero at these points."""
    if points.any():
        kernel, count = fmpz_mat(space[:, points].T.tolist()).nullspace()
        space = integer_spans.as_array(kernel.transpose() * fmpz_mat(space.tolist()))[:count]
    return integer_spans.short_basis(space) if len(space) else space


def _generate_columns(target: np.ndarray, basis: np.ndarray) -> np.ndarray | None:
    """Integer combinations of the basis whose squares have the target in their cone, in floats."""
    basis = basis / np.sqrt(target)  # The target is now 1 everywhere.
    orthonormal, triangle = np.linalg.qr(basis.T)
    units = np.eye(len(basis), dtype=int)
    first, second = (units[places] for places in np.triu_indices(len(basis), 1))
    pool, residuals = np.vstack([units, first + second, first - second]), []
    for _ in range(_MOST_ROUNDS):
        charge(MILLISECOND * (0.5 + len(target) ** 2 * (len(pool) + len(basis) ** 2 / 8) / 5e5))
        squares = _unit_squares(pool, basis)
        try:
            weights, residual = nnls(squares.T, np.ones(len(target)), maxiter=10 * len(pool))
        except RuntimeError:  # too many iterations
            return None
        pool, excess = pool[weights > _SOLVED], 1 - weights @ squares
        if residual < _SOLVED:
            return pool
        residuals.append(residual)
        if len(residuals) > _PATIENCE and residual > (1 - _LEAST_GAIN) * residuals[-1 - _PATIENCE]:
            return None
        gains, directions = np.linalg.eigh(orthonormal.T * excess @ orthonormal)
        if gains[-1] < 1e-6 * residual:  # No square would help: the program is infeasible.
            return None
        best = np.linalg.solve(triangle, directions[:, gains > gains[-1] / 4]).T
        pool = np.vstack([pool, _promising(pool, best, basis, excess)])
    return None


def _unit_squares(coefficients: np.ndarray, basis: np.ndarray) -> np.ndarray:
    squares = np.square(coefficients @ basis)
    return squares / np.linalg.norm(squares, axis=1, keepdims=True)


def _promising(
    pool: np.ndarray, directions: np.ndarray, basis: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """Integer vectors whose squares point along what the present sum lacks.

    Those one step from the pool stay small and sparse. Only where they gain little, the best
    `directions` are rounded instead.
    """
    size = len(basis)
    steps = np.vstack([np.eye(size, dtype=int), -np.eye(size, dtype=int)])
    near = (pool[:, None] + steps).reshape(-1, size)
    near = near[near.any(axis=1)]
    directions = directions / abs(directions).max(axis=1, keepdims=True)
    rounded = np.rint(np.multiply.outer(_ROUNDING_SCALES, directions)).astype(int).reshape(-1, size)
    candidates = np.vstack([near, rounded])
    gains = _unit_squares(candidates, basis) @ excess
    if gains[: len(near)].max() > _NEAR_ENOUGH * gains.max():
        gains = gains[: len(near)]
    return candidates[np.argsort(-gains, kind="stable")[: 4 * len(excess)]]
