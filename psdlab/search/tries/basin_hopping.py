"""Basin hopping: move away from a local minimum, descend again, and go on from the better one.

Each kind of try has its own moves and its own descent. What is kept, and when to give up, is
decided here.
"""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.random import Generator

from psdlab.solvers.problem import Point, Problem

REAL_GAIN = 0.98  # A value must fall below this share of the lowest to count as progress.

PointT = TypeVar("PointT")


class BasinHopping(Generic[PointT]):
    """One or more walks from minimum to minimum, and the best point that any of them has met.

    Walk w stands at `points[w]`, whose value is `levels[w]`. It goes on from a new minimum unless
    that is `tolerated` times as high. `patience` hops in a row without progress end all walks.
    """

    def __init__(self, starts: Sequence[PointT], patience: int, tolerated: float = 1.0) -> None:
        self.points = list(starts)
        self.levels = [math.inf] * len(starts)
        self.best, self.lowest = starts[0], math.inf
        self._patience, self._tolerated = patience, tolerated
        self._failures = 0

    @property
    def is_stuck(self) -> bool:
        return self._failures >= self._patience

    def hop_to(self, ends: Sequence[PointT], values: Sequence[float]) -> None:
        """Take in where each walk's descent has ended, and the value there."""
        if min(values) < REAL_GAIN * self.lowest:
            self._failures = 0
        else:
            self._failures += 1
        for walk, (end, value) in enumerate(zip(ends, values, strict=True)):
            if value < self.lowest:
                self.best, self.lowest = end, value
            if value < self._tolerated * self.levels[walk]:
                self.points[walk], self.levels[walk] = end, value


def with_factors_redrawn(problem: Problem, point: Point, rng: Generator) -> Point:
    """The usual move: one or two factors of each side are drawn anew, as large as the others."""
    moved = point.copy()
    for side, needed in zip(moved, problem.needed, strict=True):
        chosen = rng.integers(len(side), size=rng.integers(1, 3))
        size = np.sqrt(np.vdot(side, side) / side.size) * needed[chosen, None, None]
        side[chosen] = size * rng.standard_normal(side[chosen].shape)
    return problem.constrain(Point(moved.a, moved.a) if problem.symmetric else moved)
