"""E(t) = e(t) / e(0), averaged over the paper's matrices, for each delta and each alpha."""

from typing import Any

import numpy as np

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.paper import MATRICES, error_curve, moments, significant
from psdlab.plots.experiments import plot_curves

# Each parameter's method, its values, and what the paper found best.
_PARAMETERS: dict[str, tuple[str, list[Any], str]] = {
    "delta": ("fpgm", ["1/k", 0.5, 1, 5, 10, 20, 30], "around 5"),
    "alpha": ("cd-gs", [0.05, 0.1, 0.5, 1, 5, 20, 40], "between 0.5 and 1"),
}


def run(budget: Budget) -> dict[str, Any]:
    names = budget.pick(tiny=["polygon:12", "subsets:5"], quick=[*MATRICES], paper=[*MATRICES])
    starts = budget.pick(tiny=1, quick=1, paper=10)
    times = moments(budget.pick(tiny=0.04, quick=0.2, paper=60.0))
    result: dict[str, Any] = {"matrices": names, "starts": starts, "times": times}
    for parameter, (method, values, _) in _PARAMETERS.items():
        result[parameter] = {}
        for value in values:
            budget.say(f"{parameter} = {value}")
            curves = []
            for name in names:
                tuning = {parameter: 1 / MATRICES[name] if value == "1/k" else value}
                for seed in range(starts):
                    errors = error_curve(name, times, seed, method=method, **tuning)
                    curves.append(errors / errors[0])
            result[parameter][str(value)] = significant(np.mean(curves, axis=0))
    return result


def tables(result: dict[str, Any]) -> list[Table]:
    found = []
    for parameter, (method, _, published) in _PARAMETERS.items():
        final = {value: curve[-1] for value, curve in result[parameter].items()}
        note = (
            f"The mean over {len(result['matrices'])} matrices and {result['starts']} start(s). "
            f"The best {parameter} here is {min(final, key=final.__getitem__)}; "
            f"the paper's, after 60 s, is {published}."
        )
        rows = [[f"E({result['times'][-1]:g} s)", *final.values()]]
        found.append(Table(f"The {parameter} of {method}", [parameter, *final], rows, note))
    return found


def figures(result: dict[str, Any]) -> dict[str, Any]:
    panels = {
        f"{method}, by {parameter}": {value: [curve] for value, curve in result[parameter].items()}
        for parameter, (method, _, _) in _PARAMETERS.items()
    }
    return {"parameters": plot_curves(result["times"], panels, "E(t) = e(t) / e(0)")}
