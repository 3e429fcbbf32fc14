"""The benchmark of Vandaele, Glineur and Gillis (2018), and how one run on it is recorded."""

import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from psdlab.matrices import named
from psdlab.search import check_options
from psdlab.search.tries.one_try import Task, run_try, warm_up
from psdlab.support.deadline import Deadline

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


class _ProcessorDeadline(Deadline):
    """It counts CPU time, so other programs on the machine take none of a run's."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.began = time.process_time()

    @property
    def elapsed(self) -> float:
        return time.process_time() - self.began


def error_curve(name: str, times: list[float], seed: int, **options: Any) -> np.ndarray:
    """The relative error reached by each CPU time, from one start with full inner ranks."""
    request = check_options(named(name), MATRICES[name], seed=seed, **options)
    warm_up(request.method)
    with threadpool_limits(1):
        run = run_try(request, Task(0), _ProcessorDeadline(times[-1]))
    # The clock starts with the first iteration. The one that the limit cut short counts too.
    reached = np.minimum(run.times[0] - run.times, times[-1])
    return run.errors[np.searchsorted(reached, times, side="right") - 1]


def significant(values: Any) -> list:
    """Four digits are plenty, and keep the JSON short."""
    return np.vectorize(lambda value: float(f"{value:.4g}"))(values).tolist()
