"""The Levenberg-Marquardt loop for every system of equations that is written in NumPy.

To solve F(x) = 0, a step s minimizes |F + J s|^2 + shift |s|^2, where J is the Jacobian at x and

    shift = damping * |F|^power + least_shift.

A step that lowers |F| is taken, and the damping falls. Any other is refused, and the damping rises.
As the shift vanishes with F, the convergence is quadratic even where the equations are dependent
or the solutions form a manifold. `levenberg_marquardt` is the compiled counterpart for X itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import lsmr

SPARSE_STEPS = 60  # of LSMR, in one step with a sparse Jacobian
_EASING, _STIFFENING = 4, 6  # factors of the damping, after a step that is taken or refused
_WELL_BELOW = 20  # this far below the goal, no last step is tried
_RIDGE = 1e-15  # relative to the normal matrix, so that rounding leaves it definite


class Iterate(Protocol):
    """A point, with whatever its problem has computed there."""

    @property
    def norm(self) -> float:
        """|F| at the point."""


IterateT = TypeVar("IterateT", bound=Iterate)


class LeastSquaresProblem(Protocol[IterateT]):
    """All that the loop needs. Most problems get it from `EquationSystem`."""

    def linearize(self, point: IterateT) -> Callable[[float], IterateT]:
        """The function that takes a shift to the end of the damped step from this point."""


@dataclass(frozen=True)
class DescentSettings:
    """How to damp, and when to end.

    At a norm of at most `goal` the system is solved, and one more step is tried for the last
    digits. The descent gives up after `steps` steps, after `refusals` refusals in a row, or when
    its last `patience` steps together leave more than the share `stall` of the norm.
    """

    goal: float = 0.0
    steps: float = np.inf
    patience: int = 4
    stall: float = 0.6
    refusals: int = 8
    damping: float = 0.02
    least_damping: float = 0.0
    least_shift: float = 0.0
    power: float = 1.0


@dataclass(frozen=True)
class DescentResult(Generic[IterateT]):
    """The best point met. `trials` counts refused steps too. A next run can start at `damping`."""

    point: IterateT
    is_solved: bool
    was_stopped: bool
    trials: int
    damping: float


def minimize(
    problem: LeastSquaresProblem[IterateT],
    start: IterateT,
    settings: DescentSettings,
    should_stop: Callable[[IterateT], bool] = lambda point: False,
) -> DescentResult[IterateT]:
    """Descend from `start`. After each trial, `should_stop` is shown the best point so far."""
    point, damping = start, settings.damping
    norms = [start.norm]  # one for each step taken
    trials, refusals, was_stopped = 0, 0, False
    while not (was_stopped or _is_over(norms, refusals, settings)):
        if refusals == 0:
            step_with = problem.linearize(point)
        scale = point.norm**settings.power
        trial = step_with(damping * scale + settings.least_shift)
        trials += 1
        if trial.norm < point.norm:
            point, refusals = trial, 0
            damping = max(damping / _EASING, settings.least_damping)
            norms.append(point.norm)
        else:
            refusals += 1
            # The second term lets the shift grow even if it was all `least_shift`.
            damping = damping * _STIFFENING + settings.least_shift / scale
        was_stopped = should_stop(point)
    return DescentResult(point, bool(point.norm <= settings.goal), was_stopped, trials, damping)


def _is_over(norms: list[float], refusals: int, settings: DescentSettings) -> bool:
    norm, steps = norms[-1], len(norms) - 1
    if not np.isfinite(norm) or norm <= settings.goal / _WELL_BELOW:
        return True
    was_solved_before = steps > 0 and norms[-2] <= settings.goal
    if norm <= settings.goal and (refusals or was_solved_before):
        return True
    if steps >= settings.steps or refusals >= settings.refusals:
        return True
    return steps >= settings.patience and norm > settings.stall * norms[-1 - settings.patience]


class Evaluated(NamedTuple):
    x: np.ndarray
    residuals: np.ndarray
    norm: float


class EquationSystem(ABC):
    """Real equations F(x) = 0 in a real vector x, given by their residuals and their Jacobian."""

    @abstractmethod
    def residuals(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def jacobian(self, x: np.ndarray) -> Any:
        """An array, or a sparse one, with a column for each component of a step."""

    def moved(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Where a step leads. A system with bounds, or on a manifold, has its own rule."""
        return x + step

    def at(self, x: np.ndarray) -> Evaluated:
        residuals = self.residuals(x)
        return Evaluated(x, residuals, float(np.linalg.norm(residuals)))

    def linearize(self, point: Evaluated) -> Callable[[float], Evaluated]:
        step_for = _damped_steps(self.jacobian(point.x), point.residuals)
        return lambda shift: self.at(self.moved(point.x, step_for(shift)))


def _damped_steps(J: Any, residuals: np.ndarray) -> Callable[[float], np.ndarray]:
    """The function from a shift to its step, which is zero if Cholesky's method fails."""
    if scipy.sparse.issparse(J):
        return lambda shift: -lsmr(J, residuals, damp=shift**0.5, maxiter=SPARSE_STEPS)[0]
    # (J'J + shift)^-1 J' equals J' (J J' + shift)^-1, so the smaller matrix will do.
    is_wide = J.shape[0] < J.shape[1]
    normal = J @ J.T if is_wide else J.T @ J
    right_side = residuals if is_wide else J.T @ residuals
    ridge = _RIDGE * normal.diagonal().max(initial=0)

    def step_for(shift: float) -> np.ndarray:
        if not normal.size:
            return np.zeros(J.shape[1])
        shifted = normal.copy()
        shifted.flat[:: len(normal) + 1] += shift + ridge
        _, solution, failed = lapack.dposv(shifted.T, right_side, lower=True, overwrite_a=True)
        if failed:
            return np.zeros(J.shape[1])
        return -(J.T @ solution) if is_wide else -solution

    return step_for
