"""One numbered try, from its seeded start to its outcome. Any worker gets the same one."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from psdlab.search.hopping import Chain
from psdlab.search.inner_ranks import SECOND_ORDER_WORK, Ranks, mixture
from psdlab.search.request import SearchRequest, check_options
from psdlab.search.starts import gaussian_start
from psdlab.search.strategy import Found, Task
from psdlab.solvers import SOLVERS
from psdlab.solvers.alternating import error_at
from psdlab.solvers.coordinate_descent import sweep_work
from psdlab.solvers.levenberg_marquardt import EXACT_FIT, LEAST_SQUARES, Stepper, work_of
from psdlab.solvers.problem import OUT_OF_ITERATIONS, Point, Problem, Stopping
from psdlab.support.deadline import Deadline

# Multiply-adds after which the first try at a choice of ranks stops hopping. Later ones get more.
FIRST_WORK = 5 * 10**8
_MAY_BE_EXACT = 1e-6
_NEW_COLUMNS = 1e-3  # at zero they would never move
_WORTH_MORE_COLUMNS = 0.999


@dataclasses.dataclass(frozen=True)
class TryResult:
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
    details: Mapping[str, Any] = dataclasses.field(default_factory=dict)


def run_try(
    options: SearchRequest,
    task: Task,
    deadline: Deadline,
    show: Callable[[TryResult], None] | None = None,
) -> TryResult:
    """Run a try, and `show` where it stands whenever it gets on."""
    rng = np.random.default_rng(np.random.SeedSequence(options.seed, spawn_key=[task.number]))
    problem = options.problems[task.choice]
    if options.choices[task.choice] is None:
        problem = options.problem(options.fitted(mixture(options.X.shape, options.k, rng)))
    init = None if task.number else options.init
    start = problem.point_of(init) if init else gaussian_start(problem, rng)
    stopping, work = _stopping(options, deadline), FIRST_WORK * (1 + task.turn)
    if show:
        stopping.watch = lambda at, error: show(
            TryResult(problem.ranks, at, error, stopping.iterations)
        )
    if strategy := getattr(options, "strategy", None):
        return _outcome(options, strategy(problem, start, stopping, rng, task), stopping)
    if stopping.after(error_at(problem, start), 0, start):
        point = start
    elif uses_hopping(options, problem):
        point = Chain(options, problem, stopping, rng, task.plain).run(start, not task.number, work)
        point = start if error_at(problem, point) > stopping.errors[0] else point
    else:
        del stopping.errors[0], stopping.times[0]  # each method records its own start
        point = _descend(options, problem, start, stopping, work)
    return _outcome(options, Found(problem, point), stopping)


def uses_hopping(options: SearchRequest, problem: Problem) -> bool:
    is_free = getattr(options, "strategy", None) is None
    return options.method == "auto" and is_free and work_of(problem) <= SECOND_ORDER_WORK


def step_work(options: SearchRequest, problem: Problem) -> float:
    """Roughly the multiply-adds of one iteration of "auto"."""
    return work_of(problem) if uses_hopping(options, problem) else sweep_work(problem)


def _descend(
    options: SearchRequest, problem: Problem, start: Point, stopping: Stopping, work: float
) -> Point:
    """Run a local method. It is held to this much work if other ranks wait for their turn."""
    asked = stopping.max_iter
    if len(options.choices) > 1:
        stopping.max_iter = min(asked, stopping.iterations + math.ceil(work / sweep_work(problem)))
    solve, names = SOLVERS["cd-gs" if options.method == "auto" else options.method]
    point = solve(problem, start, stopping, **{name: options.tuning[name] for name in names})
    if stopping.reason == OUT_OF_ITERATIONS and stopping.iterations < asked:
        stopping.reason = ""  # that limit was not the user's
    return point


def finish(options: SearchRequest, best: TryResult, deadline: Deadline, work: float) -> TryResult:
    """Take the best try on to a least-squares fit, at full ranks if they are free and do better."""
    best = _least_squares(options, best, deadline, work)
    full = options.problem(options.full_ranks)
    is_full = all((ranks == options.k).all() for ranks in best.ranks)
    if options.ranks is not None or is_full or best.error <= options.tol or deadline.expired:
        return best
    point = gaussian_start(full, np.random.default_rng(options.seed))
    for wide, side, ranks in zip(point, best.point, best.ranks, strict=True):
        wide *= _NEW_COLUMNS
        for target, factor, rank in zip(wide, side, ranks, strict=True):
            target[:, :rank] = factor[:, :rank]
    widened = TryResult(full.ranks, point, error_at(full, point), best.iterations)
    widened = _least_squares(options, widened, deadline, work)
    return widened if widened.error < _WORTH_MORE_COLUMNS * best.error else best


def _least_squares(
    options: SearchRequest, start: TryResult, deadline: Deadline, work: float
) -> TryResult:
    problem, stopping = options.problem(start.ranks), _stopping(options, deadline)
    if stopping.after(start.error, start.iterations):
        return start
    if uses_hopping(options, problem):
        steps = min(LEAST_SQUARES.steps, math.ceil(work / work_of(problem)))
        exact = EXACT_FIT._replace(steps=EXACT_FIT.steps if start.error < _MAY_BE_EXACT else 0)
        plain = LEAST_SQUARES._replace(steps=steps)
        point = Stepper(problem).fit(start.point, stopping, exact, plain)
    else:
        point = _descend(options, problem, start.point, stopping, work)
    return _outcome(options, Found(problem, point), stopping)


def _stopping(options: SearchRequest, deadline: Deadline) -> Stopping:
    max_iter = math.inf if options.max_iter is None else options.max_iter
    return Stopping(deadline, options.tol, max_iter)


def _outcome(options: SearchRequest, found: Found, stopping: Stopping) -> TryResult:
    problem, point = found.problem, found.point
    error = error_at(problem, point)
    errors = np.maximum(np.minimum.accumulate(stopping.errors), error)
    return TryResult(
        ranks=problem.ranks,
        point=point,
        error=error,
        iterations=stopping.iterations,
        work=found.work or (1 + stopping.iterations) * step_work(options, problem),
        reason=stopping.reason,
        complete=error <= stopping.tol or not stopping.deadline.expired,
        errors=errors,
        times=stopping.deadline.elapsed - np.array(stopping.times),
        details=dict(found.details),
    )


@cache
def warm_up(method: str) -> None:
    """Compile or load what a method needs, so that this does not count against a time limit."""
    options = check_options([[1.0, 2.0], [3.0, 1.0]], 1, method=method, max_iter=1)
    if method == "auto":
        warm_up("cd-gs")
        warm_up("lm")
    else:
        run_try(options, Task(0), Deadline())
