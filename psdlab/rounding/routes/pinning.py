"""The routes that need no symmetry: pin a solution until it is isolated, and recognise it.

One attempt is cheap and often fails, or gives long numbers. So there are many, on many solutions.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psdlab.engine import Reduction, Steps
from psdlab.proofs import Certificate
from psdlab.rounding.pinning import table
from psdlab.rounding.pinning.closed_form_search import ClosedFormSearch
from psdlab.rounding.pinning.plans import Plan
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.recognition import exact_candidates
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.shortening.pin_transport import PinTransport
from psdlab.rounding.systems.other_solutions import regular_solution

# The user's own point wins over a certificate that is up to this many times shorter.
_FAVOUR_OF_OWN_POINT = 1.4
# The search ends after some attempts without gain: _PATIENCE times the best length per row of the
# factors, so that a long certificate gets more, but no more than _MOST_PATIENCE.
_PATIENCE, _MOST_PATIENCE = 12, 16
_GAIN = 0.95  # A length must fall below this share of the last one to count as a gain.
_WORTH_ANNEALING = 2  # times the best length
_MANY_ROWS = 200  # of all factors. Beyond it an attempt takes seconds, and seldom shortens a proof.


@dataclass(frozen=True)
class Attempts:
    """A search for closed forms, and the reduction, if any, that its problem came from."""

    search: ClosedFormSearch
    reduction: Reduction[RoundingProblem] | None = None

    def offer(self, task: ProofTask, candidate: Certificate | None) -> None:
        if candidate is not None and self.reduction is not None:
            candidate = self.reduction.carry_back([candidate])
        if candidate is not None:
            task.offer(candidate, self.search.favour(self.search.best), task.target.pin_texts)


def accepts(task: ProofTask) -> bool:
    if task.best.has_closed_form and task.rows > task.effort.allowance(_MANY_ROWS):
        return False
    return task.wants_closed_form and task.may_write_all_factors


def closed_forms(task: ProofTask, rng: np.random.Generator) -> Steps:
    if task.start is not None:
        search = None
        with task.failures.noting():
            search = ClosedFormSearch(task.target, task.start, task.goal, rng, task.effort.deadline)
        if search is not None:
            yield from _repeat(task, Attempts(search), rng)


def has_gauge_pins(task: ProofTask) -> bool:
    return task.drops_gauge and task.wants_closed_form and not task.has_group


def as_pinned(task: ProofTask, rng: np.random.Generator) -> Steps:
    """One attempt that keeps even the pins that only fix the gauge."""

    def attempt(plan: Plan, rng: np.random.Generator) -> None:
        if candidate := search.attempt(plan, rng):
            task.best.offer(candidate, _FAVOUR_OF_OWN_POINT, search.target.pin_texts)

    with task.failures.noting():
        search = _search_of(RoundingProblem.for_proof(task.given), task, rng)
        next(table.attempts(search, attempt, rng, task.effort))
    yield None


def can_transport(task: ProofTask) -> bool:
    is_movable = not (task.f.symmetric or task.goal.in_place)
    return bool(task.f.shape.root_pins) and is_movable and accepts(task)


def transported(task: ProofTask, rng: np.random.Generator) -> Steps:
    """Closed forms without the pins, each carried onto them by a change of basis."""
    if task.start is None or task.target.relations:
        return
    reduction, attempts = _without_pins(task, rng), None
    with task.failures.noting():
        attempts = Attempts(_search_of(reduction.problems[0], task, rng), reduction)
    if attempts is not None:
        yield from _repeat(task, attempts, rng)


def has_results(task: ProofTask) -> bool:
    return task.goal.shortest and bool(task.attempts)


def annealed(task: ProofTask, rng: np.random.Generator) -> Steps:
    """A longer search for a short basis, for the best result of each series of attempts."""
    for attempts in task.attempts:
        best = attempts.search.best
        if best is not None and best.length < _WORTH_ANNEALING * task.best.score:
            task.best.say("looking for a shorter basis")
            with task.failures.noting():
                attempts.offer(task, attempts.search.polished())
            yield None


def _search_of(
    target: RoundingProblem, task: ProofTask, rng: np.random.Generator
) -> ClosedFormSearch:
    deadline = task.effort.deadline
    start = regular_solution(target, rng, deadline)
    return ClosedFormSearch(target, start, task.goal, rng, deadline)


def _without_pins(task: ProofTask, rng: np.random.Generator) -> Reduction[RoundingProblem]:
    target = task.target
    transport = PinTransport(target, rng)

    def carry_back(certificates: Sequence[Certificate]) -> Certificate | None:
        factors = exact_candidates.read_squares(certificates[0])
        carried = transport.carried(factors, task.goal.same_widths)
        return exact_candidates.written(target, carried) if carried else None

    return Reduction([RoundingProblem.for_proof(target.f.replace(pins={}))], carry_back)


def _repeat(task: ProofTask, attempts: Attempts, rng: np.random.Generator) -> Steps:
    """One attempt in each step, until there are no more or they have stopped gaining."""
    task.attempts.append(attempts)
    best, without_gain, score, counter = task.best, 0, math.inf, itertools.count(1)

    def attempt(plan: Plan, rng: np.random.Generator) -> None:
        wanted = "shorter closed form" if best.has_closed_form else "closed form"
        best.say(f"looking for a {wanted}, attempt {next(counter)}")
        with task.failures.noting():
            attempts.offer(task, attempts.search.attempt(plan, rng))

    for _ in table.attempts(attempts.search, attempt, rng, task.effort):
        if best.has_closed_form:
            without_gain += 1
            if best.score < _GAIN * score:
                without_gain, score = 0, best.score
            patience = min(_PATIENCE * score / task.rows, _MOST_PATIENCE)
            if without_gain >= patience * task.effort.multiple:
                return
        yield None
