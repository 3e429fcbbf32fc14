"""Time to an exact factorization on one core, against two baselines; and a second thread's gain."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from psdlab.bench import baseline
from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table, format_cell
from psdlab.matrices import named
from psdlab.search import factorize
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers.alternating import error_at
from psdlab.solvers.problem import Point, Problem
from psdlab.solvers.residuals import linearize
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline

_SWEEPS_BETWEEN_CHECKS = 200
_EVALUATIONS_IN_A_START = 200


class Rung(NamedTuple):
    name: str
    k: int
    ranks: tuple[int, int] | None


_LADDER = [
    Rung("polygon:8", 4, (1, 2)),
    Rung("polygon:10", 5, (1, 3)),
    Rung("polygon:11", 5, (1, 3)),
    Rung("polygon:12", 5, (1, 3)),
    Rung("polygon:16", 6, (1, 4)),
    Rung("subsets:6", 4, (2, 2)),
    Rung("correlation:5", 6, (2, 2)),
]
_HARD = [
    Rung("polygon:17", 6, None),
    Rung("polygon:8", 6, (1, 1)),
    Rung("subsets:7", 6, (2, 4)),
    Rung("subsets:7", 5, (2, 4)),
    Rung("subsets:7", 6, None),
]
_UNSOLVED = Rung("polygon:13", 5, (1, 3))  # so that every start is run


def run(budget: Budget) -> dict[str, Any]:
    seeds = budget.pick(tiny=1, quick=5, paper=21)
    limit = budget.pick(tiny=1.0, quick=20.0, paper=60.0)
    baseline_limit = budget.pick(tiny=0.05, quick=1.0, paper=10.0)
    baseline_seeds = budget.pick(tiny=1, quick=1, paper=3)
    ladder, hard = [], []
    with threadpool_limits(1):
        factorize(named("polygon:5"), 4)  # these three compile and import
        _papers_method(_LADDER[0], 0, 0.0)
        _scipy(_LADDER[0], 0, 0.0)
        for case in budget.pick(tiny=_LADDER[:1], quick=_LADDER, paper=_LADDER):
            budget.say(f"ladder: {case.name} at k = {case.k}")
            row = {
                "told": _measure(partial(_psdlab, case), seeds, limit),
                "auto": _measure(partial(_psdlab, case._replace(ranks=None)), seeds, limit),
                "paper": _measure(partial(_papers_method, case), baseline_seeds, baseline_limit),
                "scipy": _measure(partial(_scipy, case), baseline_seeds, baseline_limit),
            }
            ladder.append(_describe(case) | row)
        for case in budget.pick(tiny=_HARD[1:2], quick=_HARD[:-1], paper=_HARD):
            budget.say(f"ladder: {case.name} at k = {case.k}")
            few = budget.pick(tiny=1, quick=3, paper=5)
            hard.append(_describe(case) | {"auto": _measure(partial(_psdlab, case), few, limit)})
    budget.say("ladder: two threads against one")
    return {"ladder": ladder, "hard": hard, "threads": _threads(budget)}


def _describe(case: Rung) -> dict[str, Any]:
    return {"matrix": case.name, "k": case.k, "ranks": case.ranks and list(case.ranks)}


def _measure(solve: Callable[[int, float], float], seeds: int, limit: float) -> dict[str, Any]:
    """The CPU seconds and the error of `solve(seed, limit)` for each seed."""
    seconds, errors = [], []
    for seed in range(seeds):
        began = time.process_time()
        errors.append(solve(seed, limit))
        seconds.append(time.process_time() - began)
    return {"seconds": seconds, "errors": errors, "limit": limit}


def _psdlab(case: Rung, seed: int, limit: float) -> float:
    options: Any = {"ranks": case.ranks, "seed": seed, "time_limit": limit}
    return factorize(named(case.name), case.k, n_jobs=1, progress=False, **options).error


def _problem(case: Rung) -> Problem:
    X = named(case.name)
    return Problem(X, case.k, uniform(X.shape, *(case.ranks or (case.k, case.k))))


def _papers_method(case: Rung, seed: int, limit: float) -> float:
    """One run of plain Gauss-Southwell coordinate descent."""
    problem, deadline = _problem(case), Deadline(limit)
    point = gaussian_start(problem, np.random.default_rng(seed))
    while True:
        baseline.gauss_southwell(problem.X, *point, _SWEEPS_BETWEEN_CHECKS)
        if (error := error_at(problem, point)) < SOLVED_ERROR or deadline.expired:
            return error


def _scipy(case: Rung, seed: int, limit: float) -> float:
    """Restarts of `least_squares`, given psdlab's own residuals and their exact Jacobian."""
    from scipy.optimize import least_squares

    problem, deadline, rng = _problem(case), Deadline(limit), np.random.default_rng(seed)
    lowest, cut = 1.0, problem.free.a.size
    latest: list[np.ndarray] = []

    def residuals(x: np.ndarray) -> np.ndarray:
        nonlocal lowest
        point = Point(x[:cut].reshape(problem.free.a.shape), x[cut:].reshape(problem.free.b.shape))
        lowest = min(lowest, error_at(problem, point))
        if lowest < SOLVED_ERROR or deadline.expired:
            raise _Finished
        latest[:] = linearize(problem, point)
        return latest[0]

    try:
        while True:
            x = np.concatenate([side.ravel() for side in gaussian_start(problem, rng)])
            least_squares(
                residuals, x, lambda _: latest[1], gtol=None, max_nfev=_EVALUATIONS_IN_A_START
            )
    except _Finished:
        return lowest


class _Finished(Exception):
    """Ends `least_squares` from inside."""


def _threads(budget: Budget) -> dict[str, Any]:
    """Wall seconds for the same starts on one thread and on two."""
    starts = budget.pick(tiny=2, quick=32, paper=100)
    most = budget.pick(tiny=20, quick=None, paper=None)
    seconds: dict[int, list[float]] = {1: [], 2: []}
    search = partial(factorize, named(_UNSOLVED.name), _UNSOLVED.k, ranks=_UNSOLVED.ranks)
    for _ in range(budget.pick(tiny=1, quick=1, paper=5)):
        for n_jobs, taken in seconds.items():
            began = time.perf_counter()
            search(starts=starts, max_iter=most, time_limit=None, n_jobs=n_jobs, progress=False)
            taken.append(time.perf_counter() - began)
    one, two = (float(np.median(taken)) for taken in seconds.values())
    return _describe(_UNSOLVED) | {"starts": starts, "one": one, "two": two}


def tables(result: dict[str, Any]) -> list[Table]:
    columns = ("told", "auto", "paper", "scipy")
    threads = result["threads"]
    note = (
        "Median CPU seconds to an error below 1e-12, and how many seeds got there. "
        "Where most did not: the time limit, and the lowest error."
    )
    return [
        Table(
            "Time to an exact factorization, one core",
            ["matrix", "k", "ranks", "psdlab", "ranks chosen", "paper's method", "least_squares"],
            [_label(row) + [_summary(row[name]) for name in columns] for row in result["ladder"]],
            note,
        ),
        Table(
            "Hard cases, one core",
            ["matrix", "k", "ranks", "psdlab"],
            [[*_label(row), _summary(row["auto"])] for row in result["hard"]],
        ),
        Table(
            "Two threads against one",
            ["matrix", "k", "ranks", "starts", "one thread (s)", "two threads (s)", "gain"],
            [
                _label(threads)
                + [threads[key] for key in ("starts", "one", "two")]
                + [f"{threads['one'] / threads['two']:.2f}x"]
            ],
        ),
    ]


def _label(row: dict[str, Any]) -> list[Any]:
    return [row["matrix"], row["k"], str(tuple(row["ranks"])) if row["ranks"] else "chosen"]


def _summary(runs: dict[str, Any]) -> str:
    solved = np.array(runs["errors"]) < SOLVED_ERROR
    median = float(np.median(np.where(solved, runs["seconds"], np.inf)))
    count = f"{solved.sum()}/{len(solved)}"
    if np.isfinite(median):
        return f"{format_cell(median)} ({count})"
    return f"> {runs['limit']:g} ({count}, {min(runs['errors']):.0e})"
