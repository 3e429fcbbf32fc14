"""The tries of a search under ties, pins on A and B, measurements, or narrow blocks.

A change of basis often meets such demands. So two tries in three start from a fit that
ignores them, which the compiled solvers find far sooner. The rest start at random, and hop.
"""

import dataclasses
import math
from functools import partial

import numpy as np
from numpy.random import Generator

from psdlab.factorization import Shape
from psdlab.factorization.equivariance import moves_of
from psdlab.factorization.pins import pin_value
from psdlab.search.request import SearchRequest
from psdlab.search.running.try_log import TryLog
from psdlab.search.symmetric.tries import group_strategy
from psdlab.search.tries import block_tries
from psdlab.search.tries.basin_hopping import BasinHopping, with_factors_redrawn
from psdlab.search.tries.one_try import FIRST_WORK, TryResult, run_try
from psdlab.search.tries.protocol import Found, Task
from psdlab.solvers.alternating import error_at
from psdlab.solvers.constrained import ConstrainedStepper
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping
from psdlab.support.deadline import Deadline

_DRAWS_FOR_A_HOLD = 12
_OPENING_TRIES, _OPENING_WORK = 8, 2 * FIRST_WORK
_HOPS = 4
_NEW_COLUMNS = 1e-2  # at zero they would never move
_RIDGE = 1e-6
_MOST_TILT = 60  # powers of ten; beyond them the squares of A_i and B_j leave the range of floats


def with_strategy(options: SearchRequest) -> SearchRequest:
    """`options`, with the kind of try that its shape needs. A ValueError if nothing can hold it."""
    shape = options.shape
    if shape.group is None and not shape.has_equations:
        is_auto = shape.has_blocks and options.method == "auto"
        if not (is_auto and block_tries.can_take(options.problems[0])):
            return options
        strategy = partial(block_tries.block_try, options.init is not None)
        return dataclasses.replace(options, strategy=strategy)
    if shape.group is not None and not shape.measurements and options.weights is None:
        by_orbit = group_strategy(options.X, shape, options.init, options.method)
        return dataclasses.replace(options, strategy=by_orbit)
    loose = Shape(shape.k, shape.field, shape.symmetric, shape.ranks, group=shape.group)
    weights = options.weights if shape.group is None else None
    if shape.group is None:
        loose = dataclasses.replace(loose, pins=shape.root_pins, blocks=options.problems[0].blocks)
    opening = with_strategy(dataclasses.replace(options, shape=loose, weights=weights, init=None))
    return dataclasses.replace(options, strategy=partial(_try, options, opening, _holder(options)))


def _holder(options: SearchRequest) -> Found:
    """Some factors that meet the demands, however badly they fit: a try that fails ends there."""
    problem = options.problem(options.ranks or options.full_ranks)
    rng = np.random.default_rng(0)
    for _ in range(_DRAWS_FOR_A_HOLD):
        noise = Point(*(rng.standard_normal(free.shape) / options.k for free in problem.free))
        start = _prepared(problem, options.shape, noise)[0]
        point, error = ConstrainedStepper(problem, options.shape, start).restore(start)
        if error < math.inf:
            return Found(problem, point)
    given = "ranks", "pins", "ties", "blocks", "measurements"
    names = ", ".join(name for name in given if getattr(options.shape, name))
    raise ValueError(
        f"the {names} seem to contradict one another: no PSD factors were found that meet them, "
        "even with the matrix left aside"
    )


def _try(
    options: SearchRequest,
    opening: SearchRequest,
    holder: Found,
    problem: Problem,
    start: Point,
    stopping: Stopping,
    rng: Generator,
    task: Task,
) -> Found:
    shape, init = options.shape, None if task.number else options.init
    is_global, work = options.method == "auto" and options.max_iter != 0, 0.0
    matrices = init.representation if init else None
    if not matrices and (shape.group or (is_global and not init and task.number % 3 < 2)):
        loose, work = _short_search(opening, stopping.deadline, rng)
        problem, start = _widened(options, loose, rng)
        start, change = _prepared(problem, shape, start)
        is_global = False
        if shape.group:
            inverse = np.linalg.inv(change)
            matrices = tuple(change @ R @ inverse for R in loose.details["representation"])
    elif not init:
        start = _prepared(problem, shape, start)[0]
    moves = moves_of(options.X, shape.group, matrices)
    stepper = ConstrainedStepper(problem, shape, start, moves)
    hops = _HOPS if is_global and not (init or task.plain) else 0
    point, error = stepper.fit(_hopped(stepper, start, stopping, rng, hops), stopping, task.plain)
    work += stepper.work
    if error == math.inf:
        stopping.errors[:] = [error_at(holder.problem, holder.point)] * len(stopping.errors)
        return holder._replace(work=work)
    stopping.reason = stopping.reason or STALLED
    return Found(problem, point, {"representation": matrices}, work)


def _short_search(
    options: SearchRequest, deadline: Deadline, rng: Generator
) -> tuple[TryResult, float]:
    """The best of the first few tries of a search with a seed of its own, and their work."""
    log = TryLog(dataclasses.replace(options, seed=int(rng.integers(2**32))))
    for number in range(_OPENING_TRIES):
        task = log.task(number)
        assert task is not None
        log.receive(number, run_try(log.options, task, deadline), 0)
        if log.solved or deadline.expired or sum(log.work) > _OPENING_WORK:
            break
    log.close()
    assert log.best is not None
    return log.best, sum(log.work)


def _hopped(
    stepper: ConstrainedStepper, point: Point, stopping: Stopping, rng: Generator, hops: int
) -> Point:
    """The nearest to an exact fit of so many descents, each with a few factors drawn again."""
    hopping = BasinHopping([point], patience=hops)
    for _ in range(hops):
        end, norm = stepper.exact_fit(point, stopping)
        hopping.hop_to([end], [norm])
        if stopping.reason:
            break
        point = with_factors_redrawn(stepper.problem, hopping.points[0], rng)
    return hopping.best


def _widened(options: SearchRequest, loose: TryResult, rng: Generator) -> tuple[Problem, Point]:
    """A fit that ignored the demands, with the columns that they need."""
    problem = options.problem(options.ranks or options.fitted(loose.ranks))
    point = Point(*(_NEW_COLUMNS * rng.standard_normal(free.shape) for free in problem.free))
    for wide, side, ranks in zip(point, loose.point, loose.ranks, strict=True):
        for target, factor, rank in zip(wide, side, ranks, strict=True):
            target[:, :rank] = factor[:, :rank]
    return problem, point


def _prepared(problem: Problem, shape: Shape, point: Point) -> tuple[Point, np.ndarray]:
    """`point` with its pins set, in a basis that suits the measurements or the pins' sizes;
    and the matrix, up to a multiple, that took the a_i there."""
    if problem.symmetric:
        return problem.constrain(Point(point.a, point.a)), np.eye(shape.k)
    if shape.measurements:
        a, b = map(problem.in_field, point)
        outcomes = b[np.concatenate(shape.measurements)] * problem.scale**0.25
        total = np.einsum("jph,jqh->pq", outcomes, outcomes.conj()) / len(shape.measurements)
        values, U = np.linalg.eigh(total)
        values = np.maximum(values, _RIDGE * (values[-1] or 1))
        change, inverse = ((U * values**power) @ U.conj().T for power in (0.5, -0.5))
        sides = [change @ a, inverse @ b]
        if problem.is_complex:
            sides = [np.concatenate([side.real, side.imag], axis=1) for side in sides]
        return problem.constrain(Point(*sides)), change
    tilt = _tilt_for_pins(problem, shape)
    return problem.constrain(Point(point.a * tilt, point.b / tilt)), np.eye(shape.k)


def _tilt_for_pins(problem: Problem, shape: Shape) -> float:
    """A power of ten to move from the b_j to the a_i, so that the pins on A and B look typical."""
    if shape.root_pins:
        return 1.0
    wishes = []
    for (side, *_), value in shape.pins.items():
        if size := abs(pin_value(value)):
            exponent = math.log10(size) / 2 - math.log10(problem.scale) / 4
            wishes.append(exponent if side == "A" else -exponent)
    if not wishes:
        return 1.0
    return 10.0 ** math.trunc(np.clip(np.median(wishes), -_MOST_TILT, _MOST_TILT))
