"""E(t) = e(t) / e(0), averaged over the paper's matrices, for each delta and each alpha."""

from typing import Any

import numpy as np

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.bench.paper import MATRICES, error_curve, moments, significant
from psdlab.plots.error_curves import ERROR_FLOOR
from psdlab.plots.experiments import plot_curves

# Each parameter's method, its values, and psdlab's default, which is the paper's choice.
_PARAMETERS: dict[str, tuple[str, list[Any], float]] = {
    "delta": ("fpgm", ["1/k", 0.5, 1, 5, 10, 20, 30], 5),
    "alpha": ("cd-gs", [0.05, 0.1, 0.5, 1, 5, 20, 40], 0.5),
}
_RESAMPLES = 2000


def run(budget: Budget) -> dict[str, Any]:
    names = budget.pick(tiny=["polygon:12", "subsets:5"], quick=[*MATRICES], paper=[*MATRICES])
    starts = budget.pick(tiny=1, quick=2, paper=10)
    seconds = budget.pick(tiny=0.04, quick=0.2, paper=60.0)
    if budget.cell_seconds:  # a cell is all the runs of one value
        seconds = max(budget.cell_seconds / (starts * len(names)), 0.01)
    times = moments(seconds)
    result: dict[str, Any] = {"matrices": names, "starts": starts, "times": times, "final": {}}
    for parameter, (method, values, _) in _PARAMETERS.items():
        result[parameter], result["final"][parameter] = {}, {}
        for value in values:
            budget.say(f"{parameter} = {value}")
            curves = np.zeros((len(names), starts, len(times)))
            for name, runs in zip(names, curves, strict=True):
                tuning = {parameter: 1 / MATRICES[name] if value == "1/k" else value}
                for seed in range(starts):
                    errors = error_curve(name, times, seed, method=method, **tuning)
                    runs[seed] = errors / errors[0]
            result[parameter][str(value)] = significant(curves.mean(axis=(0, 1)))
            result["final"][parameter][str(value)] = significant(curves[..., -1])
    return result


def tables(result: dict[str, Any]) -> list[Table]:
    return [_table(result, parameter) for parameter in _PARAMETERS]


def _table(result: dict[str, Any], parameter: str) -> Table:
    (method, _, default), times = _PARAMETERS[parameter], result["times"]
    curves = result[parameter]
    shown = np.unique(np.searchsorted(times, np.multiply(times[-1], [0.01, 0.1, 1])))
    rows = [[f"E({times[t]:.2g} s)", *(curve[t] for curve in curves.values())] for t in shown]
    note = (
        f"The mean of E(t) = e(t) / e(0) over {len(result['matrices'])} matrices, with "
        f"{result['starts'] * len(result['matrices'])} runs for each value, by CPU time."
    )
    if final := result.get("final", {}).get(parameter):
        ratios = {value: _ratio(runs, final[str(default)]) for value, runs in final.items()}
        rows.append([f"against {default}", *(ratio[0] for ratio in ratios.values())])
        rows.append(["95% interval", *("{1:.2f} to {2:.2f}".format(*r) for r in ratios.values())])
        better = ", ".join(value for value, ratio in ratios.items() if ratio[2] < 1)
        worse = ", ".join(value for value, ratio in ratios.items() if ratio[1] > 1)
        note += (
            f" The last rows are the geometric mean of the final error over that at {default}, "
            "the default and the paper's choice, from the same starts. "
            f"Clearly better: {better or 'none'}. Clearly worse: {worse or 'none'}."
        )
    return Table(f"The {parameter} of {method}", [parameter, *curves], rows, note)


def _ratio(errors: list[list[float]], reference: list[list[float]]) -> list[float]:
    """The geometric mean of errors[matrix][start] over the reference, and a bootstrap interval."""
    logs = np.log(np.maximum(errors, ERROR_FLOOR) / np.maximum(reference, ERROR_FLOOR)).mean(axis=1)
    means = np.random.default_rng(0).choice(logs, (_RESAMPLES, len(logs))).mean(axis=1)
    return np.exp([logs.mean(), *np.quantile(means, [0.025, 0.975])]).tolist()


def figures(result: dict[str, Any]) -> dict[str, Any]:
    panels = {
        f"{method}, by {parameter}": {value: [curve] for value, curve in result[parameter].items()}
        for parameter, (method, _, _) in _PARAMETERS.items()
    }
    return {"parameters": plot_curves(result["times"], panels, "E(t) = e(t) / e(0)")}
