"""One descent, in which coordinate descent and Levenberg-Marquardt take turns.

Each turn goes to the method that last gained the most for its work. Work is counted in
multiply-adds and not in seconds, so a descent can be repeated.
"""

import bisect
import math
from typing import Protocol

from psdlab.solvers import levenberg_marquardt, matrix_free
from psdlab.solvers.alternating import error_at
from psdlab.solvers.coordinate_descent import Sweeper, halting, sweep_work
from psdlab.solvers.levenberg_marquardt import LARGEST_WORK, Run, Stepper
from psdlab.solvers.problem import Point, Problem, Stopping

_STEPS_A_TURN = 3
_SWEEPS_A_TURN = 6
_LEAST_TURN = 2 * 10**6  # multiply-adds
_SETTING_UP = 10  # sweeps' worth of work, to lay X out for them
_IDLE_SHARE = 1 / 8  # of the work, for the method that is behind to show that it has caught up
_LEAST_TURNS = 2  # over which a stall is judged
# Progress is measured above this share of the error that the rank of X makes unavoidable.
_FLOOR_SHARE = 0.97


class Runner(Protocol):
    cost: float  # of the next turn, in multiply-adds

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        """The point reached, its error, and the work that it took."""


def step_work(problem: Problem) -> float:
    """Roughly the multiply-adds of a second-order step in its cheaper form."""
    return min(levenberg_marquardt.work_of(problem), matrix_free.step_work(problem))


def race(
    problem: Problem, point: Point, stopping: Stopping, gain: float, most_work: float, is_near: bool
) -> tuple[Point, float]:
    """Descend until the last third of the work fails to `gain` this share of what is left.

    Second-order steps go first if the point `is_near` a fit. Returns the end, and its work.
    """
    runners = _runners(problem, is_near)
    rates, spent = [math.inf] + [0.0] * (len(runners) - 1), [0.0] * len(runners)
    works, errors = [0.0], [error_at(problem, point)]
    floor = _FLOOR_SHARE * problem.target.floor
    while not stopping.reason and works[-1] < most_work:
        third = min(bisect.bisect(works, works[-1] * 2 / 3) - 1, len(works) - 1 - _LEAST_TURNS)
        left = max(errors[-1] - floor, (1 - _FLOOR_SHARE) * errors[-1])
        is_stalled = third >= 0 and not errors[third] - errors[-1] > gain * left
        share = 4 * _IDLE_SHARE if is_stalled else _IDLE_SHARE
        due = [i for i, r in enumerate(runners) if spent[i] + r.cost < share * works[-1]]
        if is_stalled and all(spent[i] for i in due):
            break
        chosen = due[0] if due else rates.index(max(rates))
        trial, error, work = runners[chosen].turn(point, stopping)
        rates[chosen] = math.log((errors[-1] + 1e-300) / (error + 1e-300)) / work
        point = trial if error < errors[-1] else point
        spent[chosen] += work
        works.append(works[-1] + work)
        errors.append(min(error, errors[-1]))
    return point, works[-1]


def _runners(problem: Problem, is_near: bool) -> list[Runner]:
    """The methods that can take this problem, the more promising first."""
    is_dense = levenberg_marquardt.work_of(problem) == step_work(problem)
    if problem.W is None and step_work(problem) > LARGEST_WORK:
        return [_Sweeps(problem)]
    steps = _DenseSteps(problem) if is_dense else _MatrixFreeSteps(problem)
    if problem.W is not None:
        return [steps]
    sweeps = _Sweeps(problem)
    is_worth_it = steps.cost < sweeps.cost * (4 if is_near else 1 / 4)
    return [steps, sweeps] if is_worth_it else [sweeps, steps]


class _Sweeps:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.each = problem, sweep_work(problem)
        self.count = max(_SWEEPS_A_TURN, int(_LEAST_TURN / self.each))
        self.cost = (self.count + _SETTING_UP) * self.each
        self.sweeper: Sweeper | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        self.sweeper = self.sweeper or Sweeper(self.problem)
        count = int(min(self.count, stopping.max_iter - stopping.iterations))
        with halting(self.sweeper, stopping.deadline, count):
            point = self.sweeper.sweep([point], count)[0]
        error, self.cost = error_at(self.problem, point), (self.count + 1) * self.each
        stopping.after(error, count, point)
        return point, error, self.cost


class _DenseSteps:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.each = problem, levenberg_marquardt.work_of(problem)
        count = max(2 * _STEPS_A_TURN, int(_LEAST_TURN / self.each))
        self.run, self.cost = Run(count, count, 1, plain=True), count * self.each
        self.stepper: Stepper | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        self.stepper = self.stepper or Stepper(self.problem)
        point, _, error = self.stepper.run(point, stopping, self.run)
        self.run = self.run._replace(damping=self.stepper.damping)
        return point, error, self.cost


class _MatrixFreeSteps:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.cost = problem, _STEPS_A_TURN * matrix_free.step_work(problem)
        self.stepper: matrix_free.MatrixFreeStepper | None = None
        self.point: Point | None = None

    def turn(self, point: Point, stopping: Stopping) -> tuple[Point, float, float]:
        stepper = self.stepper = self.stepper or matrix_free.MatrixFreeStepper(self.problem)
        if point is not self.point:
            stepper.load(point)
        before = stepper.work
        for _ in range(_STEPS_A_TURN):
            if not stopping.reason:
                stepper.step(stopping)
        self.point, self.cost = stepper.point, stepper.work - before
        return self.point, stepper.error, self.cost
