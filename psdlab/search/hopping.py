"""Basin hopping: redraw a few factors, descend again, and keep what is better."""

import numpy as np

from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.levenberg_marquardt import Run, Stepper
from psdlab.solvers.problem import Point, Problem, Stopping

_EFFORT = Run(300, 20, 0.93, damping=1e-5, roams=True)


def hop(
    problem: Problem, point: Point, stopping: Stopping, rng: np.random.Generator, fresh: bool
) -> Point:
    stepper, sweeper = Stepper(problem), Sweeper(problem)
    if fresh:
        (point,) = sweeper.sweep([point], 20)
    point, norm, _ = stepper.run(point, stopping, _EFFORT)
    failures = 0
    while failures < 15 and not stopping.reason:
        trial = point.copy()
        for side in trial:
            i = rng.integers(len(side), size=rng.integers(1, 3))
            side[i] = rng.standard_normal(side[i].shape) * side[i].std()
        (trial,) = sweeper.sweep([problem.constrain(trial)], 10)
        trial, trial_norm, error = stepper.run(trial, stopping, _EFFORT)
        failures = 0 if trial_norm < 0.98 * norm else failures + 1
        if trial_norm < norm or error <= stopping.tol:
            point, norm = trial, trial_norm
    if not stopping.reason:
        point = stepper.run(point, stopping, Run(200, 15, 0.97, plain=True))[0]
    return point
