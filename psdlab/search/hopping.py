"""Basin hopping: move away from the best point, descend again, and keep what is better."""

from collections.abc import Callable, Iterator

import numpy as np

from psdlab.search.signs import has_few_signs, signed_start
from psdlab.search.starts import tied_start
from psdlab.search.symmetry import Automorphisms
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.levenberg_marquardt import Run, Stepper, work_of
from psdlab.solvers.problem import Point, Problem, Stopping

_ROAMING = Run(200, 20, 0.93, damping=1e-5, roams=True)
_TIED = Run(200, 12, 0.9, damping=1e-3, roams=True)  # with less damping the ties soon break
_CLOSING = Run(300, 12, 0.8)
_SETTLING = Run(60, 10, 0.97, plain=True)

_FIRST_SWEEPS, _LATER_SWEEPS = 20, 10
_BATCH = 4  # of redrawn points, which share vector lanes in their sweeps
_MOST_FAILURES = 16
_REAL_GAIN = 0.98
_NEARLY_EXACT = 1e-5


class Chain:
    """One try of method "auto". `symmetries` is called only if the first descent falls short."""

    def __init__(
        self,
        problem: Problem,
        stopping: Stopping,
        rng: np.random.Generator,
        symmetries: Callable[[], Automorphisms],
    ) -> None:
        self.problem, self.stopping, self.rng, self.symmetries = problem, stopping, rng, symmetries
        self.stepper = Stepper(problem)

    def run(self, start: Point, is_given: bool, work: float) -> Point:
        """Hop until that stops paying or has taken this much work, then fit in least squares."""
        if is_given:  # stay close to the user's point, if an exact fit is there
            self.point, self.norm = self._descend(start, _CLOSING)
        else:
            (swept,) = Sweeper(self.problem).sweep([start], _FIRST_SWEEPS)
            self.point, self.norm = self._descend(swept, _ROAMING)
        moves, failures = self._moves(), 0
        while not self.stopping.reason and failures < _MOST_FAILURES:
            trial, norm = self._descend(*next(moves))
            failures = 0 if norm < _REAL_GAIN * self.norm else failures + 1
            if norm < self.norm:
                self.point, self.norm = trial, norm
            if self.stopping.iterations * work_of(self.problem) > work:
                break
        if self.stopping.reason:
            return self.point
        return self.stepper.run(self.point, self.stopping, _SETTLING)[0]

    def _descend(self, point: Point, run: Run) -> tuple[Point, float]:
        """The point reached, and its norm of root residuals, which is 0 if it will do."""
        point, norm, error = self.stepper.run(point, self.stopping, run)
        if norm < _NEARLY_EXACT and not self.stopping.reason:
            point, norm, error = self.stepper.run(point, self.stopping, _CLOSING)
        return point, 0.0 if error <= self.stopping.tol else norm

    def _moves(self) -> Iterator[tuple[Point, Run]]:
        """The kinds of move that this problem allows, in turn."""
        problem, redrawn = self.problem, self._redrawn()
        if has_few_signs(problem):
            yield signed_start(problem, self.rng), _CLOSING
        is_tied = not problem.pins and self.symmetries().generators
        while True:
            if is_tied:
                yield tied_start(problem, self.symmetries(), self.rng), _TIED
            yield next(redrawn), _ROAMING

    def _redrawn(self) -> Iterator[Point]:
        """Copies of the best point with a few new factors, fitted to the rest by some sweeps."""
        sweeper = Sweeper(self.problem, _BATCH)
        while True:
            norm = self.norm
            for trial in sweeper.sweep([self._redraw() for _ in range(_BATCH)], _LATER_SWEEPS):
                if self.norm >= _REAL_GAIN * norm:
                    yield trial

    def _redraw(self) -> Point:
        trial = self.point.copy()
        for side, needed in zip(trial, self.problem.needed, strict=True):
            chosen = self.rng.integers(len(side), size=self.rng.integers(1, 3))
            size = np.sqrt(np.vdot(side, side) / side.size) * needed[chosen, None, None]
            side[chosen] = size * self.rng.standard_normal(side[chosen].shape)
        return self.problem.constrain(Point(trial.a, trial.a) if self.problem.symmetric else trial)
