"""Large matrices: the time of an iteration, the memory, and whether the time limit is kept."""

import re
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.timing import call_in_new_process
from psdlab.search import factorize

_NONZEROS_IN_A_ROW = 20


def run(budget: Budget) -> dict[str, Any]:
    small, large = budget.pick(tiny=(600, 6_000), quick=(2_000, 20_000), paper=(2_000, 20_000))
    milliseconds = budget.pick(tiny=200, quick=3_000, paper=30_000)
    cases = []
    for n, nonzeros, k in [
        (small, small * _NONZEROS_IN_A_ROW, 5),
        (large, large * _NONZEROS_IN_A_ROW, 5),
        (small, small * small, 8),
    ]:
        budget.say(f"{n} x {n} with {nonzeros} nonzeros")
        cases.append(call_in_new_process(measure, n, nonzeros, k, milliseconds))
    return {"cases": cases}


def measure(n: int, nonzeros: int, k: int, milliseconds: int) -> dict[str, Any]:
    """One case. It needs a process of its own for the peak memory to be its own."""
    rng = np.random.default_rng(0)
    if nonzeros == n * n:
        X = rng.random((n, n))
    else:
        X = scipy.sparse.random_array((n, n), density=nonzeros / n**2, format="csr", rng=rng)
    factorize([[1, 2], [3, 4]], 1, max_iter=1, progress=False)  # loads the kernels
    began = time.perf_counter()
    f = factorize(X, k, time_limit=milliseconds / 1000, starts=1, n_jobs=1, progress=False)
    seconds = time.perf_counter() - began
    return {
        "n": n,
        "nonzeros": nonzeros,
        "k": k,
        "time_limit": milliseconds / 1000,
        "seconds": seconds,
        "iterations": f.iterations,
        "iteration_seconds": float(f.times[-1] - f.times[0]) / max(f.iterations, 1),
        "error": f.error,
        "peak_megabytes": _peak_megabytes(),
    }


def _peak_megabytes() -> float | None:
    """On Linux. `getrusage` will not do: a process inherits its parent's peak."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 / 1e6 if peak else None


def tables(result: dict[str, Any]) -> list[Table]:
    rows = [
        [
            f"{case['n']:,} x {case['n']:,}",
            "dense" if case["nonzeros"] == case["n"] ** 2 else f"{case['nonzeros']:,}",
            case["k"],
            1000 * case["iteration_seconds"],
            *(case[key] for key in ("peak_megabytes", "time_limit", "seconds")),
        ]
        for case in result["cases"]
    ]
    header = ["size", "nonzeros", "k", "ms an iteration", "peak MB", "time limit (s)", "took (s)"]
    note = (
        "`factorize(X, k, starts=1)` on uniformly random entries, on one core. The memory is the "
        "whole process's, and the last column includes checking the input and building the result."
    )
    return [Table("Large matrices", header, rows, note)]
