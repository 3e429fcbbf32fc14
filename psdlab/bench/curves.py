"""The errors of the paper's methods over time, on its twelve matrices, from the same starts."""

from typing import Any

import numpy as np

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.paper import MATRICES, error_curve, moments, significant
from psdlab.plots.error_curves import ERROR_FLOOR
from psdlab.plots.experiments import plot_curves
from psdlab.search import factorize

_PUBLISHED_RANKING = ["cd-gs", "cd-cyclic", "fpgm", "sdp"]  # best first


def run(budget: Budget) -> dict[str, Any]:
    names = budget.pick(tiny=["polygon:12", "subsets:5"], quick=[*MATRICES], paper=[*MATRICES])
    seeds = range(budget.pick(tiny=1, quick=2, paper=5))
    times = moments(budget.pick(tiny=0.15, quick=0.4, paper=60.0))
    errors = {}
    for name in names:
        budget.say(name)
        # The SDP is compiled for each k, and that is not to be timed.
        factorize([[1, 2]], MATRICES[name], "sdp", max_iter=1, progress=False)
        errors[name] = {
            method: significant([error_curve(name, times, seed, method=method) for seed in seeds])
            for method in _PUBLISHED_RANKING
        }
    return {"starts": len(seeds), "times": times, "errors": errors}


def tables(result: dict[str, Any]) -> list[Table]:
    final = np.array(
        [
            [np.median(runs[method], axis=0)[-1] for method in _PUBLISHED_RANKING]
            for runs in result["errors"].values()
        ]
    )
    means = np.exp(np.log(np.maximum(final, ERROR_FLOOR)).mean(axis=0))
    ranking = [_PUBLISHED_RANKING[index] for index in np.argsort(means)]
    rows = [
        [name, MATRICES[name], *errors.tolist(), _PUBLISHED_RANKING[errors.argmin()]]
        for name, errors in zip(result["errors"], final, strict=True)
    ]
    rows.append(["geometric mean", None, *means.tolist(), ranking[0]])
    agreement = "the paper's order" if ranking == _PUBLISHED_RANKING else "not the paper's order"
    note = (
        f"The relative error after {result['times'][-1]:g} s of CPU time; each cell is a median "
        f"with n = {result['starts']}. By the geometric mean the ranking is "
        f"{', '.join(ranking)}, which is {agreement}. The paper's holds in full on "
        f"{(np.diff(final) > 0).all(axis=1).sum()} of the {len(final)} matrices."
    )
    return [Table("The paper's methods", ["matrix", "k", *_PUBLISHED_RANKING, "best"], rows, note)]


def figures(result: dict[str, Any]) -> dict[str, Any]:
    panels = {f"{name}, k = {MATRICES[name]}": runs for name, runs in result["errors"].items()}
    return {"curves": plot_curves(result["times"], panels, "relative error (numerical)")}
