"""What a try is asked to do, and how a constrained search puts its own tries in."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from numpy.random import Generator

from psdlab.solvers.problem import Point, Problem, Stopping


class Task(NamedTuple):
    number: int
    choice: int = 0  # of inner ranks
    turn: int = 0  # how many earlier tries had that choice
    plain: bool = False  # whether to aim at a least-squares fit, not an exact one
    hops: bool = False  # whether "auto" makes a chain of descents, not a single one
    most_work: float = math.inf  # of a single descent

    @property
    def is_counted(self) -> bool:
        """Whether the search ends by its work, as those of the scheduler do."""
        return self.most_work < math.inf


class Found(NamedTuple):
    """Where a try ended. The problem may have other ranks than the one that it was given."""

    problem: Problem
    point: Point
    details: Mapping[str, Any] = {}  # further fields of the result
    work: float = 0.0  # in multiply-adds, if the iterations are no measure of it


# A whole try, from a start that need not hold its constraints. Nothing is done to its result.
Strategy: TypeAlias = Callable[[Problem, Point, Stopping, Generator, Task], Found]
