"""The tries of a search under ties, pins on A and B, measurements, or a group with other demands.

A change of basis often meets such demands. So every other try starts from a fit that ignores
them, which the compiled solvers find far sooner. The rest start at random, and hop.
"""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.random import Generator

from psdlab.factorization import Shape
from psdlab.factorization.equivariance import moves_of
from psdlab.factorization.pins import is_on_root, pin_value
from psdlab.search.request import SearchRequest
from psdlab.search.starts import gaussian_start
from psdlab.search.strategy import Found, Task
from psdlab.search.tries import TryResult, run_try
from psdlab.solvers.constrained import ConstrainedStepper
from psdlab.solvers.problem import STALLED, Point, Problem, Stopping

_DRAWS_FOR_A_HOLD = 12
_HOPS = 6
_NEW_COLUMNS = 1e-2  # at zero they would never move
_RIDGE = 1e-6


def with_strategy(options: SearchRequest) -> SearchRequest:
    """`options`, with the kind of try that its shape needs. A ValueError if nothing can hold it."""
    shape = options.shape
    if shape.group is None and not shape.has_equations:
        return options
    if shape.group is not None:
        from psdlab.search.equivariant import group_strategy

        loose = Shape(shape.k, shape.field, shape.symmetric, shape.ranks, group=shape.group)
        opening = dataclasses.replace(
            options, shape=loose, strategy=group_strategy(options.X, loose)
        )
        if not (shape.pins or shape.has_equations or shape.has_blocks):
            return opening
    else:
        loose = Shape(shape.k, shape.field, shape.symmetric, shape.ranks, shape.root_pins)
        if options.problems[0].blocks:
            loose = dataclasses.replace(loose, blocks=shape.blocks)
        opening = dataclasses.replace(options, shape=loose)
    opening = dataclasses.replace(opening, init=None)
    return dataclasses.replace(options, strategy=partial(_try, options, opening, _holder(options)))


def _holder(options: SearchRequest) -> Found:
    """Some factors that meet the demands, however badly they fit: a try that fails ends there."""
    problem = options.problem(options.ranks or options.full_ranks)
    rng = np.random.default_rng(0)
    for _ in range(_DRAWS_FOR_A_HOLD):
        noise = Point(*(rng.standard_normal(free.shape) / options.k for free in problem.free))
        start = _prepared(problem, options.shape, noise)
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
    is_global, details, work = options.method == "auto" and options.max_iter != 0, {}, 0.0
    if init and shape.group is not None and init.group == shape.group and init.representation:
        details = {"group": shape.group, "representation": init.representation}
    elif shape.group is not None or (is_global and not init and task.turn % 2 == 0):
        choice = task.choice % len(opening.choices)
        loose = run_try(opening, task._replace(choice=choice), stopping.deadline)
        problem, start = _widened(options, loose, rng)
        work = loose.work
        if shape.group is not None:
            start, Q = _in_best_basis(problem, shape, start, rng)
            matrices = [Q @ R @ Q.conj().T for R in loose.details.get("representation") or ()]
            details = {"representation": matrices or None}
        start, is_global = _prepared(problem, shape, start), False
    elif not init:
        start = _prepared(problem, shape, start)
    moves = moves_of(options.X, shape.group, details.get("representation"))
    stepper = ConstrainedStepper(problem, shape, start, moves)
    hops = _HOPS if is_global and not (init or task.plain) else 0
    point, error = stepper.fit(_hopped(stepper, start, stopping, rng, hops), stopping, task.plain)
    work += stepper.work
    if error == math.inf:
        stopping.reason = ""
        stopping.errors.clear()
        stopping.times.clear()
        stopping.after(math.inf, 0)
        return holder._replace(work=work)
    stopping.reason = stopping.reason or STALLED
    return Found(problem, point, details, work)


def _hopped(
    stepper: ConstrainedStepper, point: Point, stopping: Stopping, rng: Generator, hops: int
) -> Point:
    """The nearest to an exact fit of so many descents, each with a few factors drawn again."""
    best, lowest, problem = point, math.inf, stepper.problem
    for _ in range(hops):
        point, norm = stepper.exact_fit(point, stopping)
        if norm < lowest:
            best, lowest = point, norm
        if stopping.reason:
            break
        point, fresh = best.copy(), gaussian_start(problem, rng)
        for side, drawn in zip(point, fresh, strict=True):
            chosen = rng.integers(len(side), size=2)
            side[chosen] = drawn[chosen] * np.linalg.norm(side) / (np.linalg.norm(drawn) or 1)
        point = problem.constrain(point)
    return best


def _widened(options: SearchRequest, loose: TryResult, rng: Generator) -> tuple[Problem, Point]:
    """A fit that ignored the demands, with the columns that they need."""
    problem = options.problem(options.ranks or options.fitted(loose.ranks))
    point = Point(*(_NEW_COLUMNS * rng.standard_normal(free.shape) for free in problem.free))
    for wide, side, ranks in zip(point, loose.point, loose.ranks, strict=True):
        for target, factor, rank in zip(wide, side, ranks, strict=True):
            target[:, :rank] = factor[:, :rank]
    return problem, point


def _transformed(problem: Problem, point: Point, matrices: Sequence[np.ndarray]) -> Point:
    sides = [M @ problem.in_field(side) for M, side in zip(matrices, point, strict=True)]
    if problem.is_complex:
        return Point(*(np.concatenate([side.real, side.imag], axis=1) for side in sides))
    return Point(*sides)


def _prepared(problem: Problem, shape: Shape, point: Point) -> Point:
    """`point` with its pins set, in a basis that suits the measurements or the pins' sizes."""
    if problem.symmetric:
        return problem.constrain(Point(point.a, point.a))
    if shape.measurements:
        b = problem.in_field(point.b)[np.concatenate(shape.measurements)]
        total = np.einsum("jph,jqh->pq", b, b.conj()) * problem.scale**0.5 / len(shape.measurements)
        values, U = np.linalg.eigh(total + _RIDGE * (np.trace(total).real or 1) * np.eye(shape.k))
        changes = [(U * values**power) @ U.conj().T for power in (0.5, -0.5)]
        return problem.constrain(_transformed(problem, point, changes))
    logs = [
        (math.log(size) / (1 if is_on_root(key) else 2) - math.log(problem.scale) / 4)
        * (1 if key[0] in "aA" else -1)
        for key, value in shape.pins.items()
        if (size := abs(pin_value(value))) and not shape.root_pins
    ]
    tilt = 10.0 ** math.trunc(np.median(logs) / math.log(10)) if logs else 1.0
    return problem.constrain(Point(point.a * tilt, point.b / tilt))


def _in_best_basis(
    problem: Problem, shape: Shape, point: Point, rng: Generator
) -> tuple[Point, np.ndarray]:
    """`point` turned by the orthogonal or unitary Q that brings it nearest to the demands."""
    k, stepper = shape.k, ConstrainedStepper(problem, shape, point)

    def turned(x: np.ndarray) -> tuple[Point, np.ndarray]:
        M = x[1:].reshape(k, k)
        Q = scipy.linalg.expm(M - M.T + (1j * (M + M.T) if problem.is_complex else 0))
        tilt = 1.0 if problem.symmetric else math.exp(np.clip(x[0], -30, 30))
        return _transformed(problem, point, (Q * tilt, Q / tilt)), Q

    def gaps(x: np.ndarray) -> np.ndarray:
        moved = turned(x)[0]
        shifts = [(u - v).ravel() for u, v in zip(moved, problem.constrain(moved), strict=True)]
        return np.concatenate([stepper.gaps(moved), *shifts])

    start = np.concatenate([[0], rng.standard_normal(k * k)])
    return turned(scipy.optimize.least_squares(gaps, start, max_nfev=30).x)
