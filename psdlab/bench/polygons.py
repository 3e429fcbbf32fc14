"""The best error for the regular n-gon at each size k, beside the published one."""

import time
from decimal import ROUND_DOWN, Decimal
from typing import Any

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table, format_cell
from psdlab.matrices import polygon
from psdlab.plots.experiments import plot_against_published
from psdlab.search import factorize

# The paper's errors for k = 3, 4, ..., to the digits that it prints: the best of 100 runs of 10 s.
PUBLISHED = {
    3: "3.1e-7",
    4: "1.3e-7 6.6e-7",
    5: "0.065 2.4e-6 3.8e-6",
    6: "0.049 5.5e-6 5.4e-6",
    7: "0.036 3.9e-5 1.3e-5",
    8: "0.028 1.9e-5 3.4e-5",
    9: "0.022 0.004 8.5e-5 3.7e-5",
    10: "0.018 0.003 8.1e-5 4.9e-5",
    11: "0.015 0.006 1.4e-4 5.4e-5",
    12: "0.012 0.007 2.7e-4 1.2e-4",
    13: "0.01 0.007 5.5e-4 1.6e-4",
    14: "0.009 0.006 6.9e-4 2.8e-4",
    15: "0.008 0.005 8e-4 4e-4",
    16: "0.007 0.005 0.001 5e-4",
    17: "0.006 0.004 0.002 5.6e-4 4.6e-4",
}
_MARKS = {"close": "*{}*", "worse": "**{}**"}


def run(budget: Budget) -> dict[str, Any]:
    limit = float(budget.cell_seconds or budget.pick(tiny=0.15, quick=1, paper=1000))
    cells = []
    for n in budget.pick(tiny=[3, 4, 5, 6], quick=[*PUBLISHED], paper=[*PUBLISHED]):
        for k, published in enumerate(PUBLISHED[n].split(), start=3):
            began = time.perf_counter()
            error = factorize(polygon(n), k, time_limit=limit, progress=False).error
            seconds = round(time.perf_counter() - began, 3)
            budget.say(f"{n}-gon, k = {k}: {format_cell(error)}, published {published}")
            cells.append(
                {"n": n, "k": k, "error": error, "published": published, "seconds": seconds}
            )
    return {"cell_seconds": limit, "cells": cells}


def verdict(error: float, published: str) -> str:
    """How the error compares at the published digits. The paper may have cut them off."""
    ours, theirs = Decimal(error), Decimal(published)
    if (rounded := ours.quantize(theirs)) <= theirs:
        return "equal" if rounded == theirs else "better"
    return "close" if ours.quantize(theirs, ROUND_DOWN) == theirs else "worse"


def tables(result: dict[str, Any]) -> list[Table]:
    shown, verdicts = {}, []
    for cell in result["cells"]:
        verdicts.append(verdict(cell["error"], cell["published"]))
        text = f"{format_cell(cell['error'])} ({cell['published']})"
        shown[cell["n"], cell["k"]] = _MARKS.get(verdicts[-1], "{}").format(text)
    ns, ks = (sorted(set(values)) for values in zip(*shown, strict=True))
    rows = [[n, *(shown.get((n, k)) for k in ks)] for n in ns]
    note = (
        f"Numerical: `factorize(polygon(n), k, time_limit={result['cell_seconds']:g})` on all "
        "cores, and in brackets the paper's best in 1000 s. Rounded to the paper's digits, "
        f"psdlab's error is lower in {verdicts.count('better')} cells and equal in "
        f"{verdicts.count('equal')}."
    )
    if "close" in verdicts:
        note += f" In {verdicts.count('close')} (in italics) it is equal if digits are cut off."
    if "worse" in verdicts:
        note += f" In {verdicts.count('worse')} (in bold) it is higher."
    header = ["n", *(f"k = {k}" for k in ks)]
    return [Table("Best relative errors for regular polygons", header, rows, note)]


def figures(result: dict[str, Any]) -> dict[str, Any]:
    series: dict[str, list[tuple[float, float, float]]] = {}
    for cell in result["cells"]:
        point = (cell["n"], cell["error"], float(cell["published"]))
        series.setdefault(f"k = {cell['k']}", []).append(point)
    return {"polygons": plot_against_published(series, "vertices of the regular polygon")}
