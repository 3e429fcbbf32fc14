"""A quick local solve from a given factorization."""

import math
import threading
from typing import Any

import numpy as np

from psdlab.factorization import Factorization
from psdlab.factorization.equivariance import moves_of
from psdlab.factorization.roots import in_blocks, tidied
from psdlab.factorization.shape import require_attainable
from psdlab.search.request import problem_of
from psdlab.search.tries.one_try import warm_up
from psdlab.search.tries.race import step_work
from psdlab.solvers.constrained import ConstrainedStepper
from psdlab.solvers.coordinate_descent import gauss_southwell
from psdlab.solvers.levenberg_marquardt import LARGEST_WORK, Run, stepper_for
from psdlab.solvers.problem import STALLED, Stopping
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
    **demands: Any,
) -> Factorization:
    """The nearby fit that holds the shape of `f`. It gives up as soon as it stalls.

    Parameters
    ----------
    f : Factorization
        Where to start. A group that was demanded of it is held, with its representation.
    pins : dict, optional
        Pins in place of those of `f`.
    time_limit, stop, max_iter, tol
        As for `factorize`.
    **demands
        `ties`, `blocks`, `measurements` or `weights` in place of those of `f`, or `group=None`.

    Returns
    -------
    Factorization
        Its `violation` is not small if the demands could not be met near `f`.

    Raises
    ------
    ValueError
        If a demand is malformed, or plainly contradicts another.

    Examples
    --------
    >>> f = psdlab.factorize([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 2)
    >>> g = psdlab.search.polish(f, {("A", 0, 0, 0): 1})
    >>> g.error < 1e-12, round(g.entry(("A", 0, 0, 0)), 12)
    (True, 1.0)
    """
    if not isinstance(f, Factorization):
        raise ValueError(f"polish needs a Factorization, not a {type(f).__name__}")
    if pins is not None or demands:
        f = f.with_shape(**demands, **({} if pins is None else {"pins": pins}))
    require_attainable(f.X, f.weights, f.shape)
    if f.shape.group is not None and f.representation is None:
        raise ValueError("polish cannot choose a representation for a group; use factorize")
    most = math.inf if max_iter is None else whole_number("max_iter", max_iter, 0)
    problem = problem_of(f.X, f.shape, f.weights, (np.array(f.ranks[0]), np.array(f.ranks[1])))
    roots = in_blocks(f.shape, f.a, f.b, is_square=True) if problem.blocks else None
    point = problem.point_of(Factorization(f.X, *roots) if roots else f)
    moves = moves_of(f.X, f.shape.group, f.representation)
    is_constrained = f.shape.has_equations or moves
    is_huge = not is_constrained and f.weights is None and step_work(problem) > LARGEST_WORK
    method = "cd-gs" if is_huge else "lm"
    if not is_constrained:
        warm_up(method)
    stopping = Stopping(Deadline(time_limit, stop), tol, most)
    if is_constrained:
        point = ConstrainedStepper(problem, f.shape, point, moves).fit(point, stopping)[0]
    elif is_huge:
        point = gauss_southwell(problem, point, stopping)
    else:
        point = stepper_for(problem).fit(point, stopping, _EXACT, _PLAIN)
    a, b = tidied(f.shape, *problem.roots(point))
    return f.replace(
        a=a,
        b=b,
        method=method,
        iterations=stopping.iterations,
        stop_reason=stopping.reason or STALLED,
        was_stopped=stopping.deadline.stopped and min(stopping.errors, default=math.inf) > tol,
        history=stopping.errors,
        times=stopping.times,
        tries=(),
    )
