"""The tries of "auto" for block-diagonal factors.

Their local minima differ in what a block is used for, so a hop draws a block or two again in
every factor at once. Many chains of such hops run side by side, and Levenberg-Marquardt finishes
the best.
"""

import math

import numpy as np
from numpy.random import Generator

from psdlab.search.race import step_work
from psdlab.search.starts import gaussian_start
from psdlab.search.strategy import Found, Task
from psdlab.solvers.alternating import error_at
from psdlab.solvers.block_descent import Batch, BlockDescent
from psdlab.solvers.levenberg_marquardt import LARGEST_WORK, Run, stepper_for
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping

_MOST_ENTRIES = 2 * 10**7  # a sparse matrix is made dense
_MOST_CHAINS = 24
_WORK_OF_A_SWEEP = 2 * 10**5  # multiply-adds, for all chains
_SWEEPS, _LAST_SWEEPS = 60, 200
_GAIN = 0.7  # a chain that multiplies its error by this in so many sweeps is left to go on
_TOLERATED = 1.1  # a point this many times worse is still hopped from
_REAL_GAIN, _MOST_FAILURES = 0.98, 8
_NEARLY_EXACT = 2e-3
_EXACT, _PLAIN = Run(200, 10, 0.8), Run(100, 8, 0.999, plain=True)


def can_take(problem: Problem) -> bool:
    is_small = math.prod(problem.matrix.shape) <= _MOST_ENTRIES
    return bool(problem.blocks) and is_small and not (problem.pins or problem.symmetric)


def block_try(
    has_init: bool, problem: Problem, start: Point, stopping: Stopping, rng: Generator, task: Task
) -> Found:
    best, descent = start, BlockDescent(problem)
    stopping.after(lowest := error_at(problem, start), 0, start)
    chains = min(_MOST_CHAINS, math.ceil(_WORK_OF_A_SWEEP / descent.work))
    if has_init and not (task.number or stopping.reason):  # stay close, if an exact fit is there
        best = stepper_for(problem).fit(start, stopping, _EXACT, _PLAIN)
        lowest = error_at(problem, best)
    fresh = [gaussian_start(problem, rng) for _ in range(2 * chains)]
    pool = descent.batch_of([best, *fresh])
    trial = present = Batch(*(side[:chains] for side in pool))
    can_finish = step_work(problem) <= LARGEST_WORK
    levels, failures, finished = np.full(chains, math.inf), 0, _NEARLY_EXACT
    while not stopping.reason and failures < _MOST_FAILURES:
        sweeps = int(min(_SWEEPS, stopping.max_iter - stopping.iterations))
        began = descent.errors(trial)
        trial, errors = descent.run(trial, sweeps, stopping.deadline)
        failures = 0 if errors.min() < _REAL_GAIN * lowest else failures + 1
        if errors.min() < lowest:
            best, lowest = descent.point_of(trial, int(errors.argmin())), errors.min()
        if not stopping.after(lowest, sweeps, best) and lowest < finished and can_finish:
            best = stepper_for(problem).fit(best, stopping, _EXACT, _PLAIN._replace(steps=0))
            lowest, finished = error_at(problem, best), lowest / 10
        is_kept = errors < _TOLERATED * levels
        goes_on = errors < np.where(began < _TOLERATED * levels, _REAL_GAIN * began, _GAIN * levels)
        present, levels = trial.where(is_kept, present), np.where(is_kept, errors, levels)
        trial = trial.where(goes_on, _redrawn(descent, present, pool, rng))
    if not stopping.reason:
        sweeps = int(min(_LAST_SWEEPS, stopping.max_iter - stopping.iterations))
        trial, errors = descent.run(descent.batch_of([best]), sweeps, stopping.deadline)
        stopping.after(errors[0], sweeps, best := descent.point_of(trial, 0))
    stopping.reason = stopping.reason or STALLED
    return Found(problem, best, work=(1 + stopping.iterations) * chains * descent.work)


def _redrawn(descent: BlockDescent, present: Batch, pool: Batch, rng: Generator) -> Batch:
    """Each chain with a block or two from shuffled factors of the random starts in `pool`."""
    chains = len(present.A)
    blocks = rng.integers(descent.block_of[-1] + 1, size=(chains, 2, 1))
    blocks[:, 1] = np.where(rng.random((chains, 1)) < 0.5, blocks[:, 0], blocks[:, 1])
    chosen = (blocks == descent.block_of).any(axis=1)[:, :, None]
    sources = 1 + rng.integers(len(pool.A) - 1, size=chains)
    return Batch(
        *(
            np.where(chosen, fresh[sources][:, :, rng.permutation(side.shape[2])], side)
            for side, fresh in zip(present, pool, strict=True)
        )
    )
