"""Basin hopping: move away from the best point, descend again, and keep what is better."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from psdlab.search.options import Options
from psdlab.search.signs import has_few_signs, signed_start
from psdlab.search.starts import tied_start
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.levenberg_marquardt import Run, Stepper, work_of
from psdlab.solvers.problem import Point, Problem, Stopping

_ROAMING = Run(200, 20, 0.93, damping=1e-5, roams=True)
_TIED = Run(200, 12, 0.9, damping=1e-3, roams=True)  # with less damping the ties soon break
_CLOSING = Run(300, 12, 0.8)
_SETTLING = Run(40, 6, 0.97, plain=True)
_PLAIN = Run(500, 25, 0.97, plain=True, damping=0.02, roams=True)

_SWEEPS_COST = 2  # as much as this many second-order iterations, before each descent
_MOST_SWEEP_WORK = 5 * 10**7
_BATCH = 4  # of redrawn points, which share vector lanes in their sweeps
_MOST_FAILURES = 20
_REAL_GAIN = 0.98
_NEARLY_EXACT = 1e-5


def sweep_work(problem: Problem) -> float:
    """Roughly the multiply-adds of an iteration of coordinate descent."""
    K, entries = problem.free.a.shape[1], problem.free.a.size + problem.free.b.size
    return entries * (K**3 / 2 + 200) + 2 * int((problem.X != 0).sum()) * K**2


class Chain:
    """One try of method "auto". It aims at an exact fit, or if `plain` at a least-squares one."""

    def __init__(
        self, options: Options, problem: Problem, stopping: Stopping, rng: Generator, plain: bool
    ) -> None:
        self.options, self.problem, self.stopping = options, problem, stopping
        self.rng, self.plain = rng, plain
        self.stepper = Stepper(problem)
        work = min(_SWEEPS_COST * work_of(problem), _MOST_SWEEP_WORK)
        self.sweeps = math.ceil(work / sweep_work(problem))

    def run(self, start: Point, is_first: bool, work: float) -> Point:
        """Hop until that stops paying or has taken this much work, then fit in least squares."""
        self.point, self.norm, failures = start, math.inf, 0
        for move in self._moves(start, is_first):
            trial, norm = self._descend(*move)
            failures = 0 if norm < _REAL_GAIN * self.norm else failures + 1
            if norm < self.norm:
                self.point, self.norm = trial, norm
            if self.stopping.reason:
                return self.point
            if (
                failures == _MOST_FAILURES
                or self.stopping.iterations * work_of(self.problem) > work
            ):
                break
        return self.stepper.run(self.point, self.stopping, _SETTLING)[0]

    def _descend(self, point: Point, run: Run) -> tuple[Point, float]:
        """The point reached, and its norm of residuals, which is 0 if it will do."""
        point, norm, error = self.stepper.run(point, self.stopping, _PLAIN if self.plain else run)
        if norm < _NEARLY_EXACT and not self.stopping.reason:
            point, norm, error = self.stepper.run(point, self.stopping, _CLOSING)
        return point, 0.0 if error <= self.stopping.tol else error if self.plain else norm

    def _moves(self, start: Point, is_first: bool) -> Iterator[tuple[Point, Run]]:
        """The kinds of move that this problem allows, in turn."""
        problem, redrawn = self.problem, self._redrawn()
        if is_first and self.options.init:  # stay close to it, if an exact fit is there
            yield start, _CLOSING
        elif is_first or not self._can_tie():
            yield Sweeper(problem).sweep([start], 2 * self.sweeps)[0], _ROAMING
        if has_few_signs(problem):
            yield signed_start(problem, self.rng), _CLOSING
        for ties in itertools.cycle([True, True, False]):
            if ties and self._can_tie():
                yield tied_start(problem, self.options.symmetries, self.rng), _TIED
            else:
                yield next(redrawn), _ROAMING

    def _can_tie(self) -> bool:
        return not self.problem.pins and bool(self.options.symmetries.generators)

    def _redrawn(self) -> Iterator[Point]:
        """Copies of the best point with a few new factors, fitted to the rest by some sweeps."""
        sweeper = Sweeper(self.problem, _BATCH)
        while True:
            norm = self.norm
            for trial in sweeper.sweep([self._redraw() for _ in range(_BATCH)], self.sweeps):
                if self.norm >= _REAL_GAIN * norm:
                    yield trial

    def _redraw(self) -> Point:
        trial = self.point.copy()
        for side, needed in zip(trial, self.problem.needed, strict=True):
            chosen = self.rng.integers(len(side), size=self.rng.integers(1, 3))
            size = np.sqrt(np.vdot(side, side) / side.size) * needed[chosen, None, None]
            side[chosen] = size * self.rng.standard_normal(side[chosen].shape)
        return self.problem.constrain(Point(trial.a, trial.a) if self.problem.symmetric else trial)
