"""One numbered try, from its seeded start to its outcome. Any worker gets the same one."""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from psdlab.search.hopping import Chain
from psdlab.search.inner_ranks import SECOND_ORDER_WORK, Ranks, mixture
from psdlab.search.options import Options, check_options
from psdlab.search.starts import gaussian_start
from psdlab.solvers import SOLVERS
from psdlab.solvers.alternating import error_at
from psdlab.solvers.levenberg_marquardt import LEAST_SQUARES, Stepper, work_of
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.support.deadline import Deadline

# Multiply-adds after which the first try at a choice of ranks stops hopping. Later ones get more.
FIRST_WORK = 5 * 10**8
_NEW_COLUMNS = 1e-3  # at zero they would never move
_WORTH_MORE_COLUMNS = 0.999


class Task(NamedTuple):
    number: int
    choice: int  # of inner ranks
    turn: int  # how many earlier tries had that choice


@dataclasses.dataclass(frozen=True)
class Outcome:
    """Where a try ended, or where it stands if it is not `complete`."""

    ranks: Ranks
    point: Point
    error: float
    iterations: int = 0
    work: float = 0.0  # in multiply-adds: unlike seconds, the same on every run
    reason: str = ""
    complete: bool = False
    errors: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    times: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))  # before its end


def run_try(
    options: Options, task: Task, deadline: Deadline, show: Callable[[Outcome], None] | None = None
) -> Outcome:
    """Run a try, and `show` where it stands whenever it gets on."""
    rng = np.random.default_rng([options.seed, task.number])
    ranks = options.choices[task.choice] or options.fitted(mixture(options.X.shape, options.k, rng))
    problem = options.problem(ranks)
    init = None if task.number else options.init
    point = problem.point_of(init) if init else gaussian_start(problem, rng)
    stopping = _stopping(options, deadline)
    if show:
        stopping.watch = lambda best, error: show(Outcome(ranks, best, error, stopping.iterations))
    if stopping.after(error_at(problem, point), 0, point):
        return _outcome(problem, point, stopping)
    if uses_hopping(options, problem):
        chain = Chain(problem, stopping, rng, lambda: options.symmetries)
        point = chain.run(point, is_given=bool(init), work=FIRST_WORK * (1 + task.turn))
        return _outcome(problem, point, stopping)
    solve, names = SOLVERS["cd-gs" if options.method == "auto" else options.method]
    del stopping.errors[0], stopping.times[0]  # each method records its own start
    point = solve(problem, point, stopping, **{name: options.tuning[name] for name in names})
    return _outcome(problem, point, stopping)


def uses_hopping(options: Options, problem: Problem) -> bool:
    return options.method == "auto" and work_of(problem) <= SECOND_ORDER_WORK


def finish(options: Options, best: Outcome, deadline: Deadline, work: float) -> Outcome:
    """Take the best try on to a least-squares fit, at full ranks if they are free and do better."""
    if not uses_hopping(options, options.problem(best.ranks)):
        return best
    best = _least_squares(options, best, deadline, work)
    full = options.problem(options.full_ranks)
    if options.ranks is not None or best.error <= options.tol or not uses_hopping(options, full):
        return best
    point = gaussian_start(full, np.random.default_rng(options.seed))
    for wide, side, ranks in zip(point, best.point, best.ranks, strict=True):
        wide *= _NEW_COLUMNS
        for target, factor, rank in zip(wide, side, ranks, strict=True):
            target[:, :rank] = factor[:, :rank]
    widened = Outcome(full.ranks, point, error_at(full, point), best.iterations)
    widened = _least_squares(options, widened, deadline, work)
    return widened if widened.error < _WORTH_MORE_COLUMNS * best.error else best


def _least_squares(options: Options, start: Outcome, deadline: Deadline, work: float) -> Outcome:
    problem, stopping = options.problem(start.ranks), _stopping(options, deadline)
    if stopping.after(start.error, start.iterations):
        return start
    run = LEAST_SQUARES._replace(steps=min(LEAST_SQUARES.steps, math.ceil(work / work_of(problem))))
    return _outcome(problem, Stepper(problem).run(start.point, stopping, run)[0], stopping)


def _stopping(options: Options, deadline: Deadline) -> Stopping:
    max_iter = math.inf if options.max_iter is None else options.max_iter
    return Stopping(deadline, options.tol, max_iter)


def _outcome(problem: Problem, point: Point, stopping: Stopping) -> Outcome:
    error = error_at(problem, point)
    errors = np.maximum(np.minimum.accumulate(stopping.errors), error)
    return Outcome(
        ranks=problem.ranks,
        point=point,
        error=error,
        iterations=stopping.iterations,
        work=(1 + stopping.iterations) * min(work_of(problem), SECOND_ORDER_WORK),
        reason=stopping.reason,
        complete=error <= stopping.tol or not stopping.deadline.expired,
        errors=errors,
        times=stopping.deadline.elapsed - np.array(stopping.times),
    )


@cache
def warm_up(method: str) -> None:
    """Compile or load what a method needs, so that this does not count against a time limit."""
    options = check_options([[1.0, 2.0], [3.0, 1.0]], 1, method=method, max_iter=1)
    if method == "auto":
        warm_up("cd-gs")
        warm_up("lm")
    else:
        run_try(options, Task(0, 0, 0), Deadline())
