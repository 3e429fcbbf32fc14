"""A quick local solve from a given factorization."""

import dataclasses
import math
import threading
from typing import Any

from psdlab.factorization import Factorization
from psdlab.factorization.pins import check_pins, read_pins
from psdlab.search.inner_ranks import SECOND_ORDER_WORK
from psdlab.search.tries import warm_up
from psdlab.solvers import coordinate_descent
from psdlab.solvers.levenberg_marquardt import Run, Stepper, work_of
from psdlab.solvers.problem import STALLED, Problem, Stopping
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline

_EXACT = Run(500, 20, 0.95)
_PLAIN = Run(60, 8, 0.99, plain=True)


def polish(
    f: Factorization,
    pins: Any = None,
    *,
    time_limit: float | None = 10,
    stop: threading.Event | None = None,
    max_iter: int | None = None,
    tol: float = 1e-14,
) -> Factorization:
    """The nearby fit that holds `pins`, or the pins of `f`. It gives up as soon as it stalls."""
    problem = Problem.of(f)
    if pins is not None:
        problem = dataclasses.replace(problem, pins=read_pins(pins))
        check_pins(problem.pins, f.k, f.ranks, f.symmetric, f.field)
    method = "lm" if work_of(problem) <= SECOND_ORDER_WORK else "cd-gs"
    warm_up(method)
    most = math.inf if max_iter is None else whole_number("max_iter", max_iter, 0)
    stopping, point = Stopping(Deadline(time_limit, stop), tol, most), problem.point_of(f)
    if method == "lm":
        point = Stepper(problem).fit(point, stopping, _EXACT, _PLAIN)
    else:
        point = coordinate_descent.gauss_southwell(problem, point, stopping)
    return problem.factorization(
        point,
        method=method,
        iterations=stopping.iterations,
        stop_reason=stopping.reason or STALLED,
        history=stopping.errors,
        times=stopping.times,
        seed=f.seed,
    )
