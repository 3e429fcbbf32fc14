"""The benchmark of Vandaele, Glineur and Gillis (2018), and how one run on it is recorded."""

from typing import Any

import numpy as np

from psdlab.matrices import named
from psdlab.search import factorize

# The twelve matrices, each with its k.
MATRICES = {
    "polygon:12": 5,
    "polygon:16": 5,
    "polygon:20": 6,
    "polygon:24": 6,
    "polygon:28": 6,
    "polygon:32": 6,
    "subsets:5": 4,
    "subsets:6": 6,
    "subsets:7": 6,
    "correlation:3": 4,
    "correlation:4": 5,
    "correlation:5": 6,
}


def moments(seconds: float) -> list[float]:
    """When the error is recorded: at 0, then evenly on a log scale from a millisecond on."""
    return [0.0, *significant(np.geomspace(1e-3, seconds, 40)[:-1]), seconds]


def error_curve(name: str, times: list[float], seed: int, **options: Any) -> np.ndarray:
    """The relative error reached by each time, from one start with full inner ranks."""
    f = factorize(
        named(name),
        MATRICES[name],
        seed=seed,
        starts=1,
        time_limit=times[-1],
        n_jobs=1,
        progress=False,
        **options,
    )
    # The clock starts with the first iteration. The one that the limit cut short counts too.
    reached = np.minimum(np.array(f.times) - f.times[0], times[-1])
    return np.array(f.history)[np.searchsorted(reached, times, side="right") - 1]


def significant(values: Any) -> list:
    """Four digits are plenty, and keep the JSON short."""
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values).tolist()
