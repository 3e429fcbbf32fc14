"""Undo the drift of a search along the changes of basis that leave the fit as it is."""

import numpy as np

from psdlab.solvers.problem import Point, Problem

_EVEN_ENOUGH = 0.01
_RIDGE = 1e-4  # keeps the change of basis well conditioned


def balanced(problem: Problem, point: Point) -> Point:
    """`point` in the basis where the A_i and the B_j have one sum, so entries are near in size."""
    if not (problem.has_gauge and point.a.any() and point.b.any()):
        return point
    a, b = map(problem.in_field, point)
    sums = [(side @ side.conj().swapaxes(1, 2)).sum(axis=0) for side in (a, b)]
    if np.linalg.norm(sums[0] - sums[1]) < _EVEN_ENOUGH * np.linalg.norm(sums[0]):
        return point
    L, R = (np.linalg.cholesky(S + _RIDGE * np.trace(S) * np.eye(problem.k)) for S in sums)
    U, values, V = np.linalg.svd(R.conj().T @ L)
    left, right = (M / np.sqrt(values)[:, None] for M in ((R @ U).conj().T, V @ L.conj().T))
    sides = left @ a, right @ b
    if problem.is_complex:
        return Point(*(np.concatenate([side.real, side.imag], axis=1) for side in sides))
    return Point(*sides)
