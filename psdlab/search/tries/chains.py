"""A chain of descents: basin hopping with the compiled solvers, and with symmetric starts."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from numpy.random import Generator

from psdlab.search.request import SearchRequest
from psdlab.search.starts.random_factors import symmetric_start
from psdlab.search.starts.sign_flips import has_few_signs, signed_start
from psdlab.search.symmetric.ansatzes import Ansatzes, ansatzes_of
from psdlab.search.tries.balancing import balanced
from psdlab.search.tries.basin_hopping import REAL_GAIN, BasinHopping, with_factors_redrawn
from psdlab.search.tries.protocol import Task
from psdlab.solvers.coordinate_descent import Sweeper, sweep_work
from psdlab.solvers.levenberg_marquardt import CLOSING, NEARLY_EXACT, Run, Stepper, work_of
from psdlab.solvers.problem import Point, Problem, Stopping

_NEARBY = Run(300, 12, 0.8)
_SETTLING = Run(40, 6, 0.97, plain=True)
_MOST_SWEEP_WORK = 5 * 10**7
_BATCH = 4  # of redrawn points, which share vector lanes in their sweeps
_OPENING_WORK, _STEPS_IN_A_HOP = 4 * 10**7, 60
# Where a symmetric fit exists, a symmetric start finds it several times sooner than a hop does.
_EARLY_TURNS, _EARLY_TIES = 3, 10


class _Aim(NamedTuple):
    """How to hop. The numbers were tuned on polygons, P_n, COR_n and planted matrices."""

    roaming: Run
    tied: Run  # with too little damping the ties soon break
    sweeps: float  # before a descent, at the cost of this many of its iterations
    ties: tuple[bool, ...]  # which moves in a cycle are tied starts
    tolerated: float  # a point this many times worse is still hopped from
    most_failures: int


_EXACT = _Aim(
    roaming=Run(200, 20, 0.93, damping=1e-5, roams=True),
    tied=Run(200, 12, 0.9, damping=1e-3, roams=True),
    sweeps=2,
    ties=(True, True, False),
    tolerated=1.0,
    most_failures=20,
)
_PLAIN_RUN = Run(500, 30, 0.98, plain=True, roams=True)
_LEAST_SQUARES = _Aim(_PLAIN_RUN, _PLAIN_RUN, 8, (True, False, False), 1.05, 50)


class Chain:
    """One try of method "auto". It aims at an exact fit, or if `plain` at a least-squares one."""

    def __init__(
        self,
        options: SearchRequest,
        problem: Problem,
        start: Point,
        stopping: Stopping,
        rng: Generator,
        task: Task,
    ) -> None:
        self.options, self.problem, self.stopping = options, problem, stopping
        self.rng, self.aim, self.task = rng, _LEAST_SQUARES if task.plain else _EXACT, task
        work = min(self.aim.sweeps * work_of(problem), _MOST_SWEEP_WORK)
        self.sweeps = math.ceil(work / sweep_work(problem))
        self.hopping = BasinHopping([start], self.aim.most_failures, self.aim.tolerated)
        self._next_moves = self._moves(start)

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.problem)

    def open(self) -> None:
        """In the first try on a small matrix, make the hops that cost less than a rigid scan."""
        last_step = _OPENING_WORK / work_of(self.problem) - _STEPS_IN_A_HOP
        while self.stopping.iterations < last_step and not (self.task.number or self._is_over):
            self._hop()

    def run(self, most_work: float) -> Point:
        """Hop until that stops paying or has taken this much work, then fit in least squares."""
        last_step = most_work / work_of(self.problem)
        while self.stopping.iterations <= last_step and not self._is_over:
            self._hop()
        best = self.hopping.best
        if self.stopping.reason:
            return best
        return self.stepper.run(balanced(self.problem, best), self.stopping, _SETTLING)[0]

    @property
    def _is_over(self) -> bool:
        return bool(self.stopping.reason) or self.hopping.is_stuck

    def _hop(self) -> None:
        end, value = self._descend(*next(self._next_moves))
        self.hopping.hop_to([end], [value])

    def _descend(self, point: Point, run: Run) -> tuple[Point, float]:
        """The point reached, and its norm of residuals, which is 0 if it will do."""
        point, norm, error = self.stepper.run(point, self.stopping, run)
        if norm < NEARLY_EXACT and not self.stopping.reason:
            point = balanced(self.problem, point)  # a skewed basis would cost the last digits
            point, norm, error = self.stepper.run(point, self.stopping, CLOSING)
        if error <= self.stopping.tol:
            return point, 0.0
        return point, error if self.aim.roaming.plain else norm

    def _moves(self, start: Point) -> Iterator[tuple[Point, Run]]:
        """The kinds of move that this problem allows, in turn."""
        problem, redrawn, is_first = self.problem, self._redrawn(), not self.task.number
        if is_first and self.options.init:  # stay close to it, if an exact fit is there
            yield start, _NEARBY
        elif is_first or not self._can_tie():
            yield Sweeper(problem).sweep([start], 2 * self.sweeps)[0], self.aim.roaming
        if has_few_signs(problem):
            yield signed_start(problem, self.rng), _NEARBY
        is_early = self.task.turn < _EARLY_TURNS and not self.task.plain
        if is_early and self._can_tie():
            for _ in range(_EARLY_TIES):
                tied = symmetric_start(problem, self._ansatzes, self.rng, cyclic_share=1)
                yield tied, self.aim.tied
        for ties in itertools.cycle(self.aim.ties):
            if ties and self._can_tie():
                yield symmetric_start(problem, self._ansatzes, self.rng), self.aim.tied
            else:
                yield next(redrawn), self.aim.roaming

    def _can_tie(self) -> bool:
        problem = self.problem
        is_plain = not (problem.pins or problem.blocks) and problem.weights is None
        return is_plain and self._ansatzes.has_small_groups

    @property
    def _ansatzes(self) -> Ansatzes:
        problem = self.problem
        return ansatzes_of(problem.matrix, None, problem.symmetric, problem.is_complex)

    def _redrawn(self) -> Iterator[Point]:
        """Copies of the present point with a few new factors, fitted to the rest by some sweeps."""
        sweeper = Sweeper(self.problem, _BATCH)
        while True:
            point, level = self.hopping.points[0], self.hopping.levels[0]
            batch = [with_factors_redrawn(self.problem, point, self.rng) for _ in range(_BATCH)]
            for trial in sweeper.sweep(batch, self.sweeps):
                if self.hopping.levels[0] < REAL_GAIN * level:
                    break  # The walk has moved on, so the rest of the batch is out of date.
                yield trial
