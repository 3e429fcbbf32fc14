"""Tries that solve for one factor of each orbit: under a given group, and at the head of "auto"."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from psdlab.checker.numbers.limits import Undecided, budget
from psdlab.factorization import Factorization, Shape
from psdlab.matrices import Matrix
from psdlab.search.symmetric.ansatzes import Ansatzes, Ranks, Scope, ansatzes_of, descend, within
from psdlab.search.symmetric.orbit_descent import OrbitDescent
from psdlab.search.symmetric.orbit_pins import Placement, placed
from psdlab.search.tries.protocol import Found, Task
from psdlab.solvers.alternating import error_at
from psdlab.solvers.levenberg_marquardt import work_of
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.support.accuracy import SOLVED_ERROR, TARGET_ERROR
from psdlab.support.deadline import Deadline
from psdlab.symmetry.automorphisms import without_noise
from psdlab.symmetry.orbits import OrbitFactors
from psdlab.symmetry.recovery import recovered

_SCAN_STEPS = 4  # of the rigid scan in the first try, for each line of the matrix
_STARTS_A_TRY = 6
_DRAWS_A_TRY = 48
# Below this work in an iteration, the compiled solver from a symmetric start is as quick.
_WORTH_REDUCING = 2 * 10**7
_PLAIN_PATIENCE = 7


def group_strategy(
    X: Matrix, shape: Shape, init: Factorization | None = None, method: str = "auto"
) -> "GroupSearch":
    """The try for a shape with a group, or a ValueError if the group cannot be imposed."""
    assert shape.group is not None
    if method not in ("auto", "lm"):
        raise ValueError(f'a group needs method "auto" or "lm", not "{method}"')
    if shape.has_blocks or shape.measurements:
        raise ValueError("a group cannot be combined with blocks or measurements")
    search = GroupSearch(X, shape, init)
    search.ansatzes.orbits(shape.group)
    if init is not None:
        search.given()
    return search


@dataclasses.dataclass(frozen=True)
class GroupSearch:
    X: Matrix
    shape: Shape
    init: Factorization | None

    @property
    def ansatzes(self) -> Ansatzes:
        shape = self.shape
        return ansatzes_of(self.X, shape.group, shape.symmetric, shape.field == "complex")

    def given(self) -> tuple[OrbitFactors, np.ndarray]:
        """The start's factors by orbit, and the change of basis that leads back to them."""
        f, group = self.init, self.ansatzes.whole
        assert f is not None
        known = f.representation if f.group == group else None
        return recovered(self.ansatzes.orbits(group), [*f.a, *f.b], known)

    def __call__(
        self,
        problem: Problem,
        start: Point,
        stopping: Stopping,
        rng: np.random.Generator,
        task: Task,
    ) -> Found:
        shape, ansatzes, should_stop = self.shape, self.ansatzes, _Halt(stopping)
        ranks = problem.ranks if shape.ranks else None
        is_given = self.init is not None and not task.number
        if is_given:
            factors, basis = self.given()
            descents = iter([should_stop.count(descend(factors, should_stop))])
        else:
            descents = _descents(ansatzes, shape.k, ranks, task.number, should_stop, rng)
        deadline = stopping.deadline
        best = _best(descents, ranks, deadline) or self._any_start(ranks, rng, deadline)
        if best.error(best.x) > stopping.tol:
            best.descend(True, _PLAIN_PATIENCE, should_stop)
        factors = best.factors(best.x)
        placement = Placement(factors, basis if is_given else factors.balancing(), ranks)
        if is_given or shape.pins or shape.ties:
            placement = placed(
                best, placement, shape, self.init if is_given else None, rng, stopping.deadline
            )
        return _found(problem, placement, stopping, should_stop)

    def _any_start(
        self, ranks: Ranks | None, rng: np.random.Generator, deadline: Deadline
    ) -> OrbitDescent:
        """Where no representation has room for X, or time is up. The trivial one always serves."""
        ansatzes, k = self.ansatzes, self.shape.k
        starts = (ansatzes.start(ansatzes.whole, k, ranks, rng)[0] for _ in range(_DRAWS_A_TRY))
        start = None
        with budget(deadline), contextlib.suppress(Undecided):
            start = next((start for start in starts if within(start, ranks)), None)
        if start is None:
            orbits = ansatzes.orbits(ansatzes.whole)
            same = np.tile(
                np.eye(k, dtype=complex if orbits.is_complex else float), (orbits.table.order, 1, 1)
            )
            start = orbits.random_factors(same, np.ones(len(orbits.firsts), int), rng)
        descent = OrbitDescent(start)
        descent.scale_to_fit()
        return descent


def symmetric_opening(
    problem: Problem, ranks: Ranks | None, task: Task, stopping: Stopping, rng: np.random.Generator
) -> Found | None:
    """An exact fit under some group, if there is one in this try's share of the ansatzes."""
    if problem.pins or problem.blocks or problem.weights is not None:
        return None
    is_large = work_of(problem) > _WORTH_REDUCING * (1 if task.number else 10)
    if not (is_large or _may_be_transitive(problem.matrix)):
        return None
    ansatzes = ansatzes_of(problem.matrix, None, problem.symmetric, problem.is_complex)
    if not ansatzes.whole.generators:
        return None
    should_stop = _Halt(stopping)
    descents = _descents(
        ansatzes, problem.k, ranks, task.number, should_stop, rng if is_large else None
    )
    best = _best(descents, ranks, stopping.deadline)
    if best is None or best.error(best.x) > min(stopping.tol, SOLVED_ERROR):
        return None
    factors = best.factors(best.x)
    placement = Placement(factors, factors.balancing(), ranks)
    return _found(problem, placement, stopping, should_stop)


def _may_be_transitive(X: Matrix) -> bool:
    """As the rigid scan needs: all rows have as many zeros, or all columns have."""
    support = without_noise(X) > 0
    return any(np.ptp(support.sum(axis)) == 0 for axis in (0, 1))


class _Halt:
    """Says when to stop, and adds up the iterations and work of a try's descents."""

    def __init__(self, stopping: Stopping) -> None:
        self.stopping, self.calls, self.steps, self.work = stopping, 0, 0, 1.0

    def __call__(self) -> bool:
        self.calls += 1
        return self.stopping.deadline.expired or self.calls > self.stopping.max_iter

    def count(self, descent: OrbitDescent) -> OrbitDescent:
        self.steps += descent.steps
        self.work += descent.work
        return descent


def _descents(
    ansatzes: Ansatzes,
    k: int,
    ranks: Ranks | None,
    number: int,
    should_stop: _Halt,
    rng: np.random.Generator | None,
) -> Iterator[OrbitDescent]:
    """A try's share of the rigid scan, and then with an `rng` its share of random starts."""
    lines = sum(ansatzes.X.shape)
    share = _SCAN_STEPS * lines
    scans: list[tuple[range, Scope]] = [
        (range(share * number * (number > 1), share * (number + 1)), "projective")
    ]
    if not number:  # A small matrix may well be solved before all that is set up.
        scans = [(range(lines), "linear"), *scans * (rng is not None)]
    for steps, scope in scans if math.isinf(should_stop.stopping.max_iter) else ():
        for *_, factors in ansatzes.convex_solutions(k, steps, should_stop, scope):
            yield should_stop.count(descend(factors.enlarged(k), should_stop))
    groups, left = ansatzes.groups if rng else [], _STARTS_A_TRY
    for turn in range(_DRAWS_A_TRY * bool(groups)):
        assert rng is not None
        # The first try goes down the list, and the others favour its head.
        place = int(len(groups) * rng.random() ** 2) if number else turn % len(groups)
        if descent := ansatzes.descent(groups[place], k, ranks, rng, should_stop):
            yield should_stop.count(descent)
            left -= 1
        if not left or should_stop():
            return


def _best(
    descents: Iterator[OrbitDescent], ranks: Ranks | None, deadline: Deadline
) -> OrbitDescent | None:
    """The deadline also ends the work on subgroups and representations that the descents need."""
    best, least = None, math.inf
    with budget(deadline), contextlib.suppress(Undecided):
        for descent in descents:
            if (error := descent.error(descent.x)) < least and within(descent.start, ranks):
                best, least = descent, error
            if least < TARGET_ERROR:
                break
    return best


def _found(problem: Problem, placement: Placement, stopping: Stopping, halt: _Halt) -> Found:
    roots, ranks = placement.roots()
    m, roots = problem.matrix.shape[0], roots / problem.scale**0.25
    problem = dataclasses.replace(problem, ranks=(ranks[:m], ranks[m:]))
    stacked = np.hstack([roots.real, roots.imag]) if problem.is_complex else roots
    a, b = stacked[:m, :, : ranks[:m].max()], stacked[m:, :, : ranks[m:].max()]
    point = problem.constrain(Point(np.ascontiguousarray(a), np.ascontiguousarray(b)))
    steps = min(halt.steps, stopping.max_iter - stopping.iterations)
    stopping.after(error_at(problem, point), int(steps), point)
    group = placement.factors.orbits.group
    return Found(problem, point, {"group": group, "representation": placement.matrices}, halt.work)
