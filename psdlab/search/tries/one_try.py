"""One numbered try, from its seeded start to its outcome. Any worker gets the same one."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from psdlab.search.request import SearchRequest, check_options
from psdlab.search.starts.inner_ranks import Ranks, mixture
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.search.starts.spectral import has_spectral_start, spectral_start, spectral_work
from psdlab.search.symmetric.tries import symmetric_opening
from psdlab.search.tries.chains import Chain
from psdlab.search.tries.protocol import Found, Task
from psdlab.search.tries.race import LOW_RANK, race
from psdlab.solvers import SOLVERS
from psdlab.solvers.alternating import error_at
from psdlab.solvers.coordinate_descent import sweep_work
from psdlab.solvers.levenberg_marquardt import (
    EXACT_FIT,
    LEAST_SQUARES,
    MAY_BE_EXACT,
    SECOND_ORDER_WORK,
    Stepper,
    is_dense,
    work_of,
)
from psdlab.solvers.matrix_free import MatrixFreeStepper
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.support.deadline import Deadline

# Multiply-adds after which the first try at a choice of ranks stops hopping. Later ones get more.
FIRST_WORK = 5 * 10**8
_GAUSSIAN_TURN = 3  # every third single descent is from a Gaussian start
# That one is first where a spectral start costs more than a descent, or X is far from low rank.
_CHEAP_STEP = 5 * 10**5
_CHEAP_CHAIN_STEP = 10**8
_DENSE_STEPS = 20
_TRYING_GAIN = 0.03
_FINISHING_GAIN = 1e-5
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
    stopping = _stopping(options, deadline)
    if show:
        stopping.watch = lambda at, error: show(
            TryResult(problem.ranks, at, error, stopping.iterations)
        )
    if options.strategy:
        found = options.strategy(problem, start, stopping, rng, task)
    elif stopping.after(error_at(problem, start), 0, start):
        found = Found(problem, start)
    elif options.method == "auto":
        found = _auto(options, problem, start, stopping, rng, task)
    else:
        del stopping.errors[0], stopping.times[0]  # each method records its own start
        solve, names = SOLVERS[options.method]
        tuning = {name: options.tuning[name] for name in names}
        found = Found(problem, solve(problem, start, stopping, **tuning))
    outcome = _outcome(found, stopping)
    if options.strategy or not outcome.error > stopping.errors[0]:
        return outcome
    return _outcome(Found(problem, start, work=outcome.work), stopping)


def _auto(
    options: SearchRequest,
    problem: Problem,
    start: Point,
    stopping: Stopping,
    rng: np.random.Generator,
    task: Task,
) -> Found:
    """A symmetric fit if one is in reach, and else a descent or a chain of them."""

    def symmetric_fit() -> Found | None:
        if task.is_counted:  # The scheduler has strategies of its own for symmetric fits.
            return None
        is_open = options.init is None and options.max_iter is None and not stopping.reason
        is_open = is_open and problem.floor < MAY_BE_EXACT
        return symmetric_opening(problem, options.ranks, task, stopping, rng) if is_open else None

    if task.hops and uses_hopping(options, problem):
        chain = Chain(options, problem, start, stopping, rng, task)
        chain.open()
        if found := symmetric_fit():
            return found
        point = chain.run(FIRST_WORK * (1 + task.turn))
        return Found(problem, point, work=(1 + stopping.iterations) * work_of(problem))
    if task.number and work_of(problem) < _CHEAP_CHAIN_STEP:  # leave symmetry to the chains
        return _descend(options, problem, start, stopping, rng, task)
    if problem.zeros:
        return symmetric_fit() or _descend(options, problem, start, stopping, rng, task)
    found = _descend(options, problem, start, stopping, rng, task)  # data seldom has symmetry
    return symmetric_fit() or found


def _descend(
    options: SearchRequest,
    problem: Problem,
    start: Point,
    stopping: Stopping,
    rng: np.random.Generator,
    task: Task,
) -> Found:
    is_near, spent = not task.number and options.init is not None, 1.0
    leads = work_of(problem) > _CHEAP_STEP and problem.floor < LOW_RANK
    is_spectral = (task.turn + leads) % _GAUSSIAN_TURN
    if is_spectral and not is_near and has_spectral_start(problem):
        start = spectral_start(problem, rng, is_varied=task.turn > 1)
        spent, is_near = spectral_work(problem), True
        stopping.after(error_at(problem, start), 0, start)
    most = task.most_work
    if uses_hopping(options, problem):  # a slow crawl must not keep the chains waiting
        most = min(most, (FIRST_WORK + _DENSE_STEPS * work_of(problem)) * (1 + task.turn))
    point, work = race(problem, start, stopping, _TRYING_GAIN, most, is_near)
    return Found(problem, point, work=spent + work)


def uses_hopping(options: SearchRequest, problem: Problem) -> bool:
    """Whether chains of descents are among the tries at these ranks."""
    return is_auto(options) and work_of(problem) <= SECOND_ORDER_WORK


def is_auto(options: SearchRequest) -> bool:
    return options.method == "auto" and options.strategy is None


def finish(
    options: SearchRequest, best: TryResult, deadline: Deadline, work: float
) -> tuple[TryResult, float]:
    """Take the best try on to a least-squares fit, at full ranks if they are free and do better.

    Returns the fit, and the work that it took.
    """
    best, spent = _least_squares(options, best, deadline, work)
    full = problem_at(options, options.full_ranks)
    is_full = all((ranks == options.k).all() for ranks in best.ranks)
    if options.ranks is not None or is_full or best.error <= options.tol or deadline.expired:
        return best, spent
    point = gaussian_start(full, np.random.default_rng(options.seed))
    for wide, side, ranks in zip(point, best.point, best.ranks, strict=True):
        wide *= _NEW_COLUMNS
        for target, factor, rank in zip(wide, side, ranks, strict=True):
            target[:, :rank] = factor[:, :rank]
    widened = TryResult(full.ranks, point, error_at(full, point), best.iterations)
    widened, spent_on_wide = _least_squares(options, widened, deadline, work)
    is_better = widened.error < _WORTH_MORE_COLUMNS * best.error
    return widened if is_better else best, spent + spent_on_wide


def _least_squares(
    options: SearchRequest, start: TryResult, deadline: Deadline, work: float
) -> tuple[TryResult, float]:
    problem, stopping = problem_at(options, start.ranks), _stopping(options, deadline)
    if stopping.after(start.error, start.iterations):
        return start, 0.0
    if uses_hopping(options, problem) and is_dense(problem):
        steps = min(LEAST_SQUARES.steps, math.ceil(work / work_of(problem)))
        exact = EXACT_FIT._replace(steps=EXACT_FIT.steps if start.error < MAY_BE_EXACT else 0)
        plain = LEAST_SQUARES._replace(steps=steps)
        point = Stepper(problem).fit(start.point, stopping, exact, plain)
        spent = (stopping.iterations - start.iterations) * work_of(problem)
    else:
        work = max(work, start.work)
        point, spent = race(problem, start.point, stopping, _FINISHING_GAIN, work, is_near=True)
    return _outcome(Found(problem, point), stopping), spent


def problem_at(options: SearchRequest, ranks: Ranks) -> Problem:
    """One of the search's own problems if it has these ranks, for what that has computed."""
    same = (known for known in options.problems if all(map(np.array_equal, known.ranks, ranks)))
    return next(same, None) or options.problem(ranks)


def _stopping(options: SearchRequest, deadline: Deadline) -> Stopping:
    max_iter = math.inf if options.max_iter is None else options.max_iter
    return Stopping(deadline, options.tol, max_iter)


def _outcome(found: Found, stopping: Stopping) -> TryResult:
    problem, point = found.problem, found.point
    error = error_at(problem, point)
    errors = np.maximum(np.minimum.accumulate(stopping.errors), error)
    return TryResult(
        ranks=problem.ranks,
        point=point,
        error=error,
        iterations=stopping.iterations,
        work=found.work or (1 + stopping.iterations) * sweep_work(problem),
        reason=stopping.reason,
        complete=error <= stopping.tol or not stopping.deadline.expired,
        errors=errors,
        times=stopping.deadline.elapsed - np.array(stopping.times),
        details=dict(found.details),
    )


@cache
def warm_up(method: str) -> None:
    """Compile or load what a method needs, so that this does not count against a time limit."""
    if method == "lm":  # both of its forms
        problem = check_options(np.ones((2, 2)), 1).problems[0]
        MatrixFreeStepper(problem).run(Point(*np.full((2, 2, 1, 1), 2.0)), Stopping(), 1, 1, 1)
    options = check_options([[1.0, 2.0], [3.0, 1.0]], 1, method=method, max_iter=1)
    if method == "auto":
        warm_up("cd-gs")
        warm_up("lm")
    else:
        run_try(options, Task(0), Deadline())
