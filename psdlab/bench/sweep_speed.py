"""Gauss-Southwell iterations a second on one core, against a plain implementation."""

from typing import Any

import numpy as np

from psdlab.bench import baseline
from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.timing import cpu_seconds
from psdlab.matrices import polygon
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.problem import Problem

_CASES = [(8, 4), (16, 5), (32, 6)]
_BATCH = 8


def run(budget: Budget) -> dict[str, Any]:
    return {"batch": _BATCH, "cases": [_measure(n, k, budget) for n, k in _CASES]}


def _measure(n: int, k: int, budget: Budget) -> dict[str, Any]:
    problem = Problem(polygon(n), k, uniform((n, n), k - 2, k - 2))
    rng = np.random.default_rng(0)
    points = [gaussian_start(problem, rng) for _ in range(_BATCH)]
    one, batch = Sweeper(problem), Sweeper(problem, _BATCH)
    each = budget.pick(tiny=1, quick=20_000, paper=100_000) // (n * k * k) + 1
    total = each * _BATCH
    runs = {
        "baseline": lambda: baseline.gauss_southwell(problem.X, *points[0].copy(), total),
        "one_start": lambda: one.sweep(points[:1], total),
        "batch": lambda: batch.sweep(points, each),
    }
    seconds = cpu_seconds(runs, rounds=budget.pick(tiny=1, quick=15, paper=31))
    return {"n": n, "k": k} | {name: total / taken for name, taken in seconds.items()}


def tables(result: dict[str, Any]) -> list[Table]:
    rows = [
        [f"{case['n']}-gon", case["k"], case["baseline"]]
        + [
            cell
            for name in ("one_start", "batch")
            for cell in (case[name], f"{case[name] / case['baseline']:.1f}x")
        ]
        for case in result["cases"]
    ]
    header = ["matrix", "k", "baseline", "one start", "gain", f"{result['batch']} starts", "gain"]
    note = (
        "One core, inner ranks k - 2, alpha = 0.5; the median CPU time of runs that take turns. "
        "The baseline is the paper's method in plain scalar Numba."
    )
    return [Table("Gauss-Southwell outer iterations a second", header, rows, note)]
