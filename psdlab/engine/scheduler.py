"""The scheduler: strategies take turns at one task, by the work that each has done.

No turn depends on the clock, and each strategy draws from a random generator of its own. So one
seed and one effort give one sequence of steps, which a deadline can only cut short.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from psdlab.checker.numbers.limits import Undecided, afford
from psdlab.engine.effort import Effort, Ending
from psdlab.support.blas import one_blas_thread
from psdlab.support.work import MILLISECOND, Meter, record

Task = TypeVar("Task")
# A strategy at work. After each step it yields the work that it has not charged itself, or None.
Steps: TypeAlias = Iterator[float | None]

FIRST = math.inf  # as a weight: this strategy goes before the others whenever it can
_LEAST_STEP = MILLISECOND / 10  # so that steps which charge nothing cannot keep the turn


@dataclass(frozen=True)
class Strategy(Generic[Task]):
    """One row of a table: a way to work on a task. It offers what it finds to the task.

    Attributes
    ----------
    name : str
        With the user's seed, it fixes the strategy's random generator.
    accepts : function of the task
        Whether the strategy has anything to do now. It is asked before each step.
    run : function of the task and a random generator
        It yields after each step, and returns when more work would not help.
    weight : float
        Its share of the work, against the other strategies that accept the task.
    delay : float
        It waits until a strategy of weight 1 would have done this much work, unless all the
        others are idle.
    most_work : float
        It gets no further turn once it has done this much, times the user's effort.
    """

    name: str
    accepts: Callable[[Task], bool]
    run: Callable[[Task, np.random.Generator], Steps]
    weight: float = 1.0
    delay: float = 0.0
    most_work: float = math.inf


@dataclass(eq=False)
class _Running(Generic[Task]):
    strategy: Strategy[Task]
    steps: Steps | None = None
    spent: float = 0.0

    @property
    def place(self) -> float:
        """The lowest goes next, and of equal ones the first in the table."""
        if self.strategy.weight == FIRST:
            return -1.0
        return self.strategy.delay + self.spent / self.strategy.weight


def run(table: Sequence[Strategy[Task]], task: Task, seed: int, effort: Effort) -> Ending:
    """Work on the task until no strategy has more to do, or the effort or the time is spent."""
    schedule = steps(table, task, seed, effort)
    with one_blas_thread(), effort.counting():
        try:
            while not effort.expired:
                next(schedule)
        except StopIteration:
            pass
        except ValueError:  # `Undecided` is one, which readers of numbers may have reworded
            if not effort.expired:
                raise
    return effort.ending


def run_and_finish(
    table: Sequence[Strategy[Task]],
    last_table: Sequence[Strategy[Task]],
    last_work: float,
    task: Task,
    seed: int,
    effort: Effort,
) -> Ending:
    """Run a table, and then the last one on an allowance of its own, even if the effort is spent.

    The ending is that of the first table, unless the clock or the user cut the last one short.
    """
    ending = run(table, task, seed, effort)
    last_ending = run(last_table, task, seed, effort.further(last_work))
    return last_ending if last_ending in ("clock", "stop") else ending


def steps(table: Sequence[Strategy[Task]], task: Task, seed: int, effort: Effort) -> Steps:
    """A whole schedule as the steps of one strategy, which is how a part of a task gets its own."""
    unfinished = [_Running(strategy) for strategy in table]
    while ready := [each for each in unfinished if each.strategy.accepts(task)]:
        chosen = min(ready, key=lambda each: each.place)
        meter = Meter()
        with meter.counting():
            is_finished = _step(chosen, task, seed)
        chosen.spent += meter.spent
        if is_finished or chosen.spent >= effort.allowance(chosen.strategy.most_work):
            unfinished.remove(chosen)
        yield None


def _step(running: _Running[Task], task: Task, seed: int) -> bool:
    """Take one step, and say whether it was the strategy's last."""
    try:
        if running.steps is None:
            rng = np.random.default_rng([seed, zlib.crc32(running.strategy.name.encode())])
            running.steps = running.strategy.run(task, rng)
        record(next(running.steps) or _LEAST_STEP)
    except StopIteration:
        return True
    except Undecided:
        afford()  # If the whole call is over, this says so. Otherwise some numbers grew too large.
        return True
    return False


def in_growing_tries(function: Callable[[], object], first_allowance: float) -> Steps:
    """Steps for a computation that cannot pause: it starts again, with twice the allowance."""
    allowance = first_allowance
    while True:
        meter = Meter(allowance)
        try:
            with meter.counting():
                function()
        except ValueError:
            if not meter.expired:
                raise
        if not meter.expired:
            return
        allowance *= 2
        yield None


def seed_from(rng: np.random.Generator) -> int:
    """A seed for a function that takes one."""
    return int(rng.integers(2**31))
