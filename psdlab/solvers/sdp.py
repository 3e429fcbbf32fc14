"""The exact half-step: for each row, the semidefinite program min |X_i - fit_i| over PSD A_i.

With Q R the matrix whose rows are the coordinates of the B_j, a row's program is
min |R x - Q' X_i|. Its size depends on k alone, so CVXPY compiles it once, with R and Q' X_i
as parameters.
"""

import threading
from functools import cache, partial
from typing import Any

import numpy as np

from psdlab.factorization.fit import flatten
from psdlab.solvers.alternating import alternate_matrices, project, require_plain
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.psd_space import as_real, orthonormal_basis
from psdlab.support.deadline import Deadline

_lock = threading.Lock()  # CVXPY is not thread-safe, and a program holds its parameters' values.


def solve(problem: Problem, point: Point, stopping: Stopping) -> Point:
    """Alternate, solving each half-step to optimality."""
    require_plain(problem, "sdp")
    half_step = partial(improve, deadline=stopping.deadline)
    return alternate_matrices(problem, point, stopping, half_step)


def improve(X: Any, A: np.ndarray, B: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The best A_i. A row keeps its matrix if the solver does no better, or time is up."""
    with _lock:
        program = _program(A.shape[1], np.iscomplexobj(A))
    basis = flatten(program.basis).T
    Q, R = np.linalg.qr(flatten(B) @ basis)
    A = A.copy()
    for i, target in enumerate(X @ Q):
        if deadline.expired:
            break
        pair = np.stack([A[i], program.nearest(R, target)])
        old, new = np.linalg.norm(flatten(pair) @ basis @ R.T - target, axis=1)
        if new < old:
            A[i] = pair[1]
    return A


class _Program:
    def __init__(self, k: int, is_complex: bool) -> None:
        import cvxpy

        self.basis = orthonormal_basis(k, is_complex)
        real = as_real(self.basis)
        size = len(real)
        self.x = cvxpy.Variable(size)
        self.R, self.target = cvxpy.Parameter((size, size)), cvxpy.Parameter(size)
        A = cvxpy.reshape(flatten(real).T @ self.x, real.shape[1:], order="C")
        distance = cvxpy.norm(self.R @ self.x - self.target)
        self.problem = cvxpy.Problem(cvxpy.Minimize(distance), [A >> 0])

    def nearest(self, R: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The PSD matrix whose coordinates minimize |R x - target|; zero if the solver fails."""
        size, length = np.linalg.norm(R), np.linalg.norm(target)
        x = self._solve(R / size, target / length) if size and length else None
        if x is None or not np.isfinite(x).all():
            return np.zeros_like(self.basis[0])
        return project(np.tensordot(x * length / size, self.basis, 1))

    def _solve(self, R: np.ndarray, target: np.ndarray) -> np.ndarray | None:
        missing = len(self.basis) - len(R)  # X may have fewer columns than A has coordinates
        with _lock:
            self.R.value = np.pad(R, [(0, missing), (0, 0)])
            self.target.value = np.pad(target, (0, missing))
            # As Problem.solve, without its warning at each inaccurate answer: `improve` checks.
            data, chain, inverse = self.problem.get_problem_data(
                "CLARABEL", enforce_dpp=True, solver_opts={}
            )
            solution = chain.invert(chain.solve_via_data(self.problem, data), inverse)
        return solution.primal_vars.get(self.x.id)


_program = cache(_Program)
