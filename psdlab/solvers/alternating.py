"""The alternating scheme: improve the A_i with the B_j fixed, then the other way round."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.factorization.fit import flatten, relative_error
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping

# A run has stalled when its last fifth, and at least this many iterations, gained nothing.
_PATIENCE = 50
_LEAST_GAIN = 1e-12
_LARGEST_GAMMA = 1e8


def alternate(
    problem: Problem,
    point: Point,
    stopping: Stopping,
    advance: Callable[[int], tuple[Point, int]],
    stride: int,
    is_shifting: Callable[[], bool] = lambda: False,
) -> Point:
    """Call `advance(iterations)` until it is time to stop, and return the best point seen.

    `advance` returns its point and the iterations that it made, fewer if it ran out of time.
    The error is measured often at first, and then every `stride` iterations. The clock has no
    say in this, so a run can be repeated. While the objective `is_shifting`, it cannot stall.
    """
    best, lowest = point, error_at(problem, point)
    done = gained_at = count = 0
    while not stopping.after(lowest, count, best):
        if done - gained_at >= max(_PATIENCE, done // 5):
            stopping.reason = STALLED
            break
        count = int(max(1, min(done // 2, stride, stopping.max_iter - stopping.iterations)))
        point, count = advance(count)
        done += count
        error = error_at(problem, point)
        if error < lowest * (1 - _LEAST_GAIN) or is_shifting():
            gained_at = done
        if error < lowest:
            best, lowest = point, error
    return best


def error_at(problem: Problem, point: Point) -> float:
    A, B = _matrices(problem, point)
    if problem.entries.is_sparse:
        return relative_error(problem.X, A, B)
    return problem.entries.error(flatten(A).T, flatten(B).T, quick=False)


def grown_penalty(gamma: float, before: Point, after: Point) -> float:
    """The next weight of |a - b|^2: doubled if a and b stay further apart than they travel.

    A heavy penalty shortens every step, so it grows only while it fails to close the gap.
    """
    gap, travel = np.linalg.norm(after.a - after.b), np.linalg.norm(after.a - before.a)
    return 2 * gamma if gap > travel and gamma < _LARGEST_GAMMA else gamma


def merged(point: Point) -> Point:
    """The symmetric point halfway between a and b. A pin, the same in both, keeps its bits."""
    middle = (point.a + point.b) / 2
    return Point(middle, middle.copy())


def alternate_matrices(
    problem: Problem, point: Point, stopping: Stopping, improve: Callable[..., np.ndarray]
) -> Point:
    """The scheme for a method whose unknowns are the PSD matrices: `improve(X, A, B) -> A`."""
    A, B = _matrices(problem, point)

    def advance(_: int) -> tuple[Point, int]:
        nonlocal A, B
        A = improve(problem.X, A, B)
        B = improve(problem.X.T, B, A)
        roots = [psd_roots(A), psd_roots(B)]
        if problem.is_complex:
            roots = [np.concatenate([root.real, root.imag], axis=1) for root in roots]
        return Point(*roots), 1

    return alternate(problem, point, stopping, advance, stride=1)


def require_plain(problem: Problem, method: str) -> None:
    """Refuse what a method on the matrices A_i, rather than on their factors a_i, cannot hold."""
    require_unweighted(problem, method)
    for asked, what in [
        (problem.pins, "pinned entries"),
        (problem.blocks, "blocks"),
        (problem.symmetric, "the two sides equal (symmetric=True)"),
        (any((ranks != problem.k).any() for ranks in problem.ranks), "inner ranks below k"),
    ]:
        if asked:
            raise ValueError(
                f'method "{method}" cannot hold {what}; "cd-gs", "cd-cyclic", "lm" and "auto" can'
            )


def require_unweighted(problem: Problem, method: str) -> None:
    if problem.weights is not None:
        raise ValueError(
            f'method "{method}" cannot take weights or missing entries; "lm" and "auto" can'
        )


def require_positive(name: str, value: Any, largest: float = math.inf) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < largest):
        limit = f" below {largest:g}" if math.isfinite(largest) else ""
        raise ValueError(f"{name} must be a positive number{limit}, not {value!r}")


def steps_for(rate: float, size: Any) -> Any:
    """The ceiling of rate * size, so that 0.1 * 30 is 3 however it is rounded."""
    return np.ceil(float(rate) * size * (1 - 1e-12)).astype(np.int64)


def psd_roots(A: np.ndarray) -> np.ndarray:
    """Square a_i such that a_i a_i* is the PSD matrix nearest to the Hermitian A_i."""
    eigenvalues, vectors = np.linalg.eigh(A)
    return vectors * np.sqrt(np.maximum(eigenvalues, 0))[..., None, :]


def project(A: np.ndarray) -> np.ndarray:
    """The PSD matrices nearest to the Hermitian A_i."""
    return _gram(psd_roots(A))


def _gram(a: np.ndarray) -> np.ndarray:
    return a @ a.conj().swapaxes(-1, -2)


def _matrices(problem: Problem, point: Point) -> tuple[np.ndarray, np.ndarray]:
    return _gram(problem.in_field(point.a)), _gram(problem.in_field(point.b))
