"""One descent, in which coordinate descent and Levenberg-Marquardt take turns.

Each turn goes to the method that last gained the most for its work. Work is counted in
multiply-adds and not in seconds, so a descent can be repeated.
"""

import bisect
import math
from typing import Protocol

from psdlab.solvers import matrix_free
from psdlab.solvers.alternating import error_at
from psdlab.solvers.coordinate_descent import Sweeper, halting, sweep_work
from psdlab.solvers.levenberg_marquardt import (
    LARGEST_WORK,
    LEAST_SQUARES,
    MAY_BE_EXACT,
    Run,
    Stepper,
    is_dense,
    step_work,
    work_of,
)
from psdlab.solvers.problem import Point, Problem, Stopping

LOW_RANK = 0.1  # a floor of the error, above which the residual is too large for Gauss-Newton
_STEPS_A_TURN = 3
_MOST_REFUSALS = 5
_ROOT_GAIN = 0.7
_SWEEPS_A_TURN = 6
_TURN_OVERHEAD = 3 * 10**6  # multiply-adds that take as long as Python does in a turn
_SETTING_UP = 10  # sweeps' worth of work, to lay X out for them
_SHARE = 1 / 2  # of the work, times its promise, for the method that is behind to show a change
_LEAST_TURNS = 2  # over which a stall is judged
# Progress is measured above this share of the error that the rank of X makes unavoidable.
_FLOOR_SHARE = 0.97


class Runner(Protocol):
    cost: float  # of the next turn, in multiply-adds
    promise: float  # what its last rate of gain is multiplied by: sweeps slow down, steps do not

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        """The point reached, its error, and the work that it took."""


def race(
    problem: Problem, point: Point, stopping: Stopping, gain: float, most_work: float, is_near: bool
) -> tuple[Point, float]:
    """Descend until the last third of the work fails to `gain` this share of what is left.

    `stopping` has recorded the point's error last. Second-order steps go first
    if the point `is_near` a fit. Returns the end, and its work.
    """
    runners = _runners(problem, is_near)
    rates, spent = [math.inf] + [0.0] * (len(runners) - 1), [0.0] * len(runners)
    works, errors = [0.0], [stopping.errors[-1]]
    while not stopping.reason and works[-1] < most_work:
        third = min(bisect.bisect(works, works[-1] * 2 / 3) - 1, len(works) - 1 - _LEAST_TURNS)
        floor = _FLOOR_SHARE * problem.floor
        left = max(errors[-1] - floor, (1 - _FLOOR_SHARE) * errors[-1])
        is_stalled = third >= 0 and not errors[third] - errors[-1] > gain * left
        due = [
            i
            for i, runner in enumerate(runners)
            if spent[i] + runner.cost < works[-1] * runner.promise * (_SHARE if spent[i] else 1)
        ]
        if is_stalled and all(spent[i] for i in due):
            break
        chosen = due[0] if due else rates.index(max(rates))
        trial, error, work = runners[chosen].turn(point, stopping)
        digits = math.log((errors[-1] + 1e-300) / (error + 1e-300))
        rates[chosen] = runners[chosen].promise * digits / work
        point = trial if error < errors[-1] else point
        spent[chosen] += work
        works.append(works[-1] + work)
        errors.append(min(error, errors[-1]))
    return point, works[-1]


def _runners(problem: Problem, is_near: bool) -> list[Runner]:
    """The methods that can take this problem, the more promising first."""
    if problem.W is None and step_work(problem) > LARGEST_WORK:
        return [_Sweeps(problem)]
    steps = _DenseSteps(problem) if is_dense(problem, most_work=0) else _MatrixFreeSteps(problem)
    if problem.W is not None:
        return [steps]
    sweeps = _Sweeps(problem)
    worth = 4 if is_near else 1 if problem.floor < LOW_RANK else 0
    if min(problem.matrix.shape) < 2 * problem.dimension and problem.floor < MAY_BE_EXACT:
        worth = 16  # there are fits to spare, and sweeps would only collapse columns on the way
    return [steps, sweeps] if steps.cost < worth * sweeps.cost else [sweeps, steps]


class _Sweeps:
    promise = 0.2

    def __init__(self, problem: Problem) -> None:
        self.problem, self.each = problem, sweep_work(problem)
        self.count = max(_SWEEPS_A_TURN, int(_TURN_OVERHEAD / self.each))
        self.cost = (self.count + _SETTING_UP) * self.each + 3 * _TURN_OVERHEAD
        self.sweeper: Sweeper | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        self.sweeper = self.sweeper or Sweeper(self.problem)
        count = int(min(self.count, stopping.max_iter - stopping.iterations))
        with halting(self.sweeper, stopping.deadline, count):
            point = self.sweeper.sweep([point], count)[0]
        error = error_at(self.problem, point)
        self.cost = (self.count + 1) * self.each + _TURN_OVERHEAD
        stopping.after(error, count, point)
        return point, error, self.cost


class _DenseSteps:
    """On the root residuals for as long as an exact fit is in sight."""

    promise = 1.0

    def __init__(self, problem: Problem) -> None:
        self.problem, self.each = problem, work_of(problem)
        count = max(2 * _STEPS_A_TURN, int(2 * _TURN_OVERHEAD / self.each))
        self.run = Run(count, count, 1, plain=problem.floor > MAY_BE_EXACT)
        self.error = math.inf
        self.cost = count * self.each + _TURN_OVERHEAD / 2
        self.stepper: Stepper | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        self.stepper = self.stepper or Stepper(self.problem)
        point, _, error = self.stepper.run(point, stopping, self.run)
        plain, self.error = self.run.plain or error > _ROOT_GAIN * self.error, error
        damping = self.stepper.damping if plain == self.run.plain else LEAST_SQUARES.damping
        self.run = self.run._replace(damping=damping, plain=plain)
        return point, error, self.cost


class _MatrixFreeSteps:
    promise = 1.0

    def __init__(self, problem: Problem) -> None:
        self.problem, self.cost = problem, _STEPS_A_TURN * matrix_free.step_work(problem)
        self.stepper: matrix_free.MatrixFreeStepper | None = None
        self.point: Point | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        stepper = self.stepper = self.stepper or matrix_free.MatrixFreeStepper(self.problem)
        if point is not self.point:
            stepper.load(point)
        before = stepper.work
        gains = 0
        while gains < _STEPS_A_TURN and not stopping.reason:
            stepper.step(stopping)
            gains += not stepper.refusals
            if stepper.refusals >= _MOST_REFUSALS:
                break
        self.point, self.cost = stepper.point, stepper.work - before
        return self.point, stepper.error, self.cost
