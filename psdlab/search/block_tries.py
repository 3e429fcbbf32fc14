"""The tries of "auto" for small block-diagonal factors.

Their local minima differ in what a block is used for, so a hop draws a block or two again in
every factor at once. On the octagon's nonnegative factorization of size 6 that takes about ten
hops, where drawing a few factors again fails for thousands.
"""

import math

import numpy as np
from numpy.random import Generator

from psdlab.search.starts import gaussian_start
from psdlab.search.strategy import Found, Task
from psdlab.solvers.alternating import error_at
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.levenberg_marquardt import EXACT_FIT, NEARLY_EXACT, Run, stepper_for
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping

MOST_WORK = 5 * 10**7  # in an iteration of "lm"; past it the ordinary tries do better

_BATCH, _SWEEPS = 4, 60
_DESCENT = Run(60, 6, 0.9)
_SETTLING = Run(300, 10, 0.999, plain=True)
_PROMISING, _TOLERATED, _REAL_GAIN = 1.5, 1.2, 0.98  # errors, relative to the present one
_MOST_FAILURES, _MOST_HOPS = 12, 100


def block_try(
    has_init: bool, problem: Problem, start: Point, stopping: Stopping, rng: Generator, task: Task
) -> Found:
    sweeper, stepper = Sweeper(problem, _BATCH), stepper_for(problem)
    best = present = start
    if stopping.after(lowest := error_at(problem, start), 0, start):
        return Found(problem, start)
    level, failures = math.inf, 0
    for hop in range(_MOST_HOPS):
        if hop or task.number or not has_init:
            trials = [_redrawn(problem, present, rng, bool(hop)) for _ in range(_BATCH)]
            start = min(sweeper.sweep(trials, _SWEEPS), key=lambda at: error_at(problem, at))
        point, error = start, error_at(problem, start)
        if error < _PROMISING * level or problem.weights is not None:
            point, norm, error = stepper.run(start, stopping, _DESCENT)
            if norm < NEARLY_EXACT and not stopping.reason:
                point = stepper.fit(point, stopping, EXACT_FIT, _SETTLING)
                error = error_at(problem, point)
        failures = 0 if error < _REAL_GAIN * lowest else failures + 1
        if error < lowest:
            best, lowest = point, error
        if error < _TOLERATED * level:
            present, level = point, error
        if stopping.reason or stopping.deadline.expired or failures == _MOST_FAILURES:
            break
    if not stopping.reason:
        best = stepper.run(best, stopping, _SETTLING)[0]
    stopping.reason = stopping.reason or STALLED
    return Found(problem, best)


def _redrawn(problem: Problem, point: Point, rng: Generator, in_part: bool) -> Point:
    fresh = gaussian_start(problem, rng)
    if not in_part:
        return fresh
    assert problem.blocks
    block_of = np.repeat(np.arange(len(problem.blocks)), problem.blocks)
    chosen = np.isin(block_of, rng.integers(len(problem.blocks), size=rng.integers(1, 3)))
    return Point(np.where(chosen, fresh.a, point.a), np.where(chosen, fresh.b, point.b))
