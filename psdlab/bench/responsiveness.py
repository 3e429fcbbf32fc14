"""How soon the workbench answers a pin or a drag: in the kernel alone, and in a browser."""

import json
import statistics
import time
from typing import Any

import numpy as np

from psdlab.bench import browser_timing, workbench_paths
from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.factorization.pins import PinKey
from psdlab.matrices import polygon
from psdlab.workbench import Workbench, typed_entries


def run(budget: Budget) -> dict[str, Any]:
    cases = budget.pick(tiny=[(5, 4)], quick=[(10, 5), (32, 6)], paper=[(10, 5), (32, 6)])
    result: dict[str, Any] = {"cases": [_measure(n, k, budget) for n, k in cases]}
    if budget.name == "tiny":
        return result | {
            "browser": {"skipped": "starting JupyterLab takes longer than this budget"}
        }
    return result | {"browser": browser_timing.run(budget), "paths": workbench_paths.run(budget)}


def _measure(n: int, k: int, budget: Budget) -> dict[str, Any]:
    budget.say(f"workbench: pinning the {n}-gon at k = {k}")
    seconds = budget.pick(tiny=2, quick=5, paper=30)
    bench = Workbench(polygon(n), k, ranks=(1, k - 2), time_limit=seconds, autosave=False)
    bench.wait()
    opening = bench.factorization
    keys = typed_entries.all_keys(opening)
    order = np.random.default_rng(0).permutation(len(keys))
    count = budget.pick(tiny=2, quick=15, paper=30)
    pin, solution = zip(*(_time_pin(bench, keys[index]) for index in order[:count]), strict=True)
    bench.close()
    return {
        "matrix": opening.X.label,
        "k": k,
        "opening_error": opening.error,
        "pins": count,
        "median_pin_ms": statistics.median(pin),
        "median_solution_ms": statistics.median(solution),
        "worst_solution_ms": max(solution),
    }


def _time_pin(bench: Workbench, key: PinKey) -> tuple[float, float]:
    """Milliseconds from the page's request to the first and the last update of the grid."""
    board, moments = bench._board, []

    def receive(change: Any) -> None:
        json.dumps(change.new)  # As the kernel must, to send it.
        moments.append(time.perf_counter())

    text = f"{round(4 * bench.factorization.entry(key).real)}/4"
    board.observe(receive, "scene")
    began = time.perf_counter()
    board.answer({"action": "fill", "entries": [key], "text": text})
    bench.wait()
    board.unobserve(receive, "scene")
    return 1e3 * (moments[0] - began), 1e3 * (moments[-1] - began)


def tables(result: dict[str, Any]) -> list[Table]:
    header = ["matrix", "k", "error before", "pins", "pin shown", "solution shown", "at worst"]
    note = (
        "Random entries are pinned one after another to the nearest quarter. Times run from the "
        "request's arrival in the kernel until the update is ready to send, and leave out the "
        "browser's drawing."
    )
    rows = [list(case.values()) for case in result["cases"]]
    title = "Median milliseconds from a pin to its new solution, in the kernel"
    paths = [workbench_paths.table(result["paths"])] if "paths" in result else []
    browser = result.get("browser", {"skipped": "this result is from an older psdlab"})
    if "skipped" in browser:
        note += f" Nothing was measured in a browser: {browser['skipped']}."
        return [Table(title, header, rows, note), *paths]
    pins = Table(
        "Milliseconds from a pin to the redrawn grid, in Chromium and JupyterLab",
        ["matrix", "k", "pins", "median", "at worst"],
        [list(case.values()) for case in browser["pins"]],
        "From pressing Enter to the end of the frame that shows the new solution.",
    )
    drags = Table(
        "Updates a second while dragging, in Chromium and JupyterLab",
        ["matrix", "k", "dragged", "updates a second"],
        [list(case.values()) for case in browser["drags"]],
        "Frames in which the grid shows newly solved factors.",
    )
    return [pins, drags, Table(title, header, rows, note), *paths]
