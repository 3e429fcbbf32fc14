"""What a new process waits for: imports, loading the kernels, and compiling them."""

import statistics
import tempfile
import time
from typing import Any

import numpy as np

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.timing import call_in_new_process, in_new_process
from psdlab.search import factorize

_SOLVE = ("-c", "import psdlab; psdlab.factorize(psdlab.matrices.polygon(5), 4)")
_COMMANDS = {
    "import": ("-c", "import psdlab"),
    "help": ("-m", "psdlab", "--help"),
    "first_solve": _SOLVE,
}
_LABELS = {
    "import": "`import psdlab`",
    "help": "`psdlab --help`",
    "first_solve": "import and factorize the pentagon, with a warm cache",
    "first_compilation": "the same with an empty cache, which happens once",
    "new_shape": "then the slowest first call with a new k, rank, dtype, layout or field",
}


def run(budget: Budget) -> dict[str, Any]:
    if budget.name == "tiny":  # no time to compile
        return _with_warm_cache(1)
    with tempfile.TemporaryDirectory() as cache:
        budget.say("compiling into an empty cache")
        cold = in_new_process(*_SOLVE, NUMBA_CACHE_DIR=cache)[0]
        return {"first_compilation": cold} | _with_warm_cache(3, NUMBA_CACHE_DIR=cache)


def _with_warm_cache(rounds: int, **environment: str) -> dict[str, float]:
    result = {"new_shape": call_in_new_process(slowest_new_shape, **environment)}
    for name, command in _COMMANDS.items():
        seconds = [in_new_process(*command, **environment)[0] for _ in range(rounds)]
        result[name] = statistics.median(seconds)
    return result


def slowest_new_shape() -> float:
    X = np.random.default_rng(0).integers(1, 9, size=(7, 9))
    factorize(X, 2, max_iter=1, progress=False)
    cases: list[tuple[np.ndarray, int, dict[str, Any]]] = [
        (X.astype(np.float32), 3, {"ranks": (1, 2)}),
        (np.asfortranarray(X), 7, {"method": "cd-gs"}),
        (X[::2, ::-1], 4, {"field": "complex"}),
        (X @ X.T, 5, {"symmetric": True}),
    ]
    seconds = []
    for matrix, k, options in cases:
        began = time.perf_counter()
        factorize(matrix, k, max_iter=1, progress=False, **options)
        seconds.append(time.perf_counter() - began)
    return max(seconds)


def tables(result: dict[str, Any]) -> list[Table]:
    rows = [[label, result.get(name, "not measured")] for name, label in _LABELS.items()]
    note = "Wall time. All but the last row are for a whole new process."
    return [Table("Starting up", ["what", "seconds"], rows, note)]
