"""The fast projected gradient method: Nesterov's steps on min |X - fit|^2 over PSD A_i."""

from functools import partial
from typing import Any

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.solvers.alternating import alternate_matrices, project, require_plain, steps_for
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.support.deadline import Deadline


def solve(problem: Problem, point: Point, stopping: Stopping, delta: float = 5) -> Point:
    """Alternate, with k delta accelerated steps in each half-step."""
    require_plain(problem, "fpgm")
    half_step = partial(improve, steps=steps_for(delta, problem.k), deadline=stopping.deadline)
    return alternate_matrices(problem, point, stopping, half_step)


def improve(X: Any, A: np.ndarray, B: np.ndarray, steps: int, deadline: Deadline) -> np.ndarray:
    """The A_i after so many steps, or as many as the deadline allows."""
    rows = flatten(B)
    D, data = rows.T @ rows, X @ rows
    lipschitz = np.linalg.eigvalsh(D)[-1]
    previous = A
    for t in range(1, steps + 1):
        if lipschitz <= 0 or deadline.expired:
            break
        Y = flatten(A + (t - 2) / (t + 1) * (A - previous))
        Y += (data - Y @ D) / lipschitz
        previous, A = A, project(Y.view(A.dtype).reshape(A.shape))
    return A
