"""The tries of "auto" for block-diagonal factors.

Their local minima differ in what a block is used for, so a hop draws a block or two again in
every factor at once. Many chains of such hops run side by side, and Levenberg-Marquardt finishes
the best.
"""

import math

import numpy as np
from numpy.random import Generator

from psdlab.search.starts.random_factors import gaussian_start
from psdlab.search.tries.basin_hopping import REAL_GAIN, BasinHopping
from psdlab.search.tries.protocol import Found, Task
from psdlab.search.tries.race import step_work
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
_MOST_FAILURES = 8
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
    trial = Batch(pool.A[:chains], pool.B[:chains])
    hopping = BasinHopping(trial.split(), _MOST_FAILURES, _TOLERATED)
    hopping.lowest = lowest
    worth_finishing = _NEARLY_EXACT if step_work(problem) <= LARGEST_WORK else 0.0
    while not (stopping.reason or hopping.is_stuck):
        sweeps = int(min(_SWEEPS, stopping.max_iter - stopping.iterations))
        began, levels, lowest = descent.errors(trial), np.array(hopping.levels), hopping.lowest
        trial, errors = descent.run(trial, sweeps, stopping.deadline)
        hopping.hop_to(trial.split(), errors.tolist())
        if hopping.lowest < lowest:
            best = descent.point_of(hopping.best, 0)
        if not stopping.after(hopping.lowest, sweeps, best) and hopping.lowest < worth_finishing:
            best = stepper_for(problem).fit(best, stopping, _EXACT, _PLAIN._replace(steps=0))
            worth_finishing = hopping.lowest / 10
            hopping.lowest = error_at(problem, best)
        # A chain that is still falling keeps its point for more sweeps. The others hop.
        was_near_its_level = began < _TOLERATED * levels
        is_falling = errors < np.where(was_near_its_level, REAL_GAIN * began, _GAIN * levels)
        trial = trial.where(is_falling, _redrawn(descent, Batch.joined(hopping.points), pool, rng))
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
