"""The rule `exhaustion`: the cases cover every factorization, and each system's box is empty."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from psdlab.checker.bounds.replay import Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.exhaustion import kernel, machine_code
from psdlab.checker.exhaustion.constraints import Constraints
from psdlab.checker.exhaustion.coverage import MOST_NODES, NodeMatrix, uncovered
from psdlab.checker.exhaustion.guidance import guide_for
from psdlab.checker.exhaustion.plan import ExhaustionPlan, Nodes, RankCase
from psdlab.checker.exhaustion.simplex import Guide
from psdlab.checker.exhaustion.systems import CaseSystem, bases, volume_pairs
from psdlab.checker.numbers.limits import Undecided, afford

LARGEST_SIZE = 6
SHORT_BOXES = 200_000  # A longer plan is replayed only on request.
STEP_BOXES = 1 if machine_code.numba is None else 500  # between two looks at the clock
_MOST_DEPTH, _MOST_SYSTEMS = 2000, 20_000
_HOW = "run `psdlab verify FILE --replay`, or psdlab.verify(answer, replay=True)"


@dataclass(frozen=True)
class BoxSearch:
    """A system, and the boxes in which it may still have a solution."""

    constraints: Constraints
    guide: Guide
    boxes: np.ndarray

    @classmethod
    def of(cls, system: CaseSystem) -> "BoxSearch":
        box = np.array([(low, high, 0.0) for low, high in system.box]).T
        constraints = system.constraints()
        return cls(constraints, guide_for(system, constraints), box[None])

    def advance(self, most: int) -> tuple["BoxSearch", int]:
        """What is left after at most so many boxes, and how many it took."""
        count = len(self.boxes)
        stack = np.empty((count + min(most, _MOST_DEPTH), *self.boxes.shape[1:]))
        stack[:count] = self.boxes
        count, done, is_stuck = kernel.explore(self.constraints, self.guide, stack, count, most)
        if is_stuck:
            raise Undecided("a tiny box survives the exhaustion, so a factorization may exist")
        return BoxSearch(self.constraints, self.guide, stack[:count].copy()), done


# Returns only if it has advanced each search until no box is left. The number is the plan's.
Driver = Callable[[Sequence[BoxSearch], int], None]


def run_if_short(searches: Sequence[BoxSearch], expected: int) -> None:
    total = 0
    for search in searches:
        while len(search.boxes):
            afford()
            if total > 2 * SHORT_BOXES:
                raise Undecided(f"the exhaustion is longer than its plan says; {_HOW}")
            search, done = search.advance(STEP_BOXES)
            total += done


DRIVER: ContextVar[Driver] = ContextVar("driver", default=run_if_short)


def check(replay: Replay, witness: Witness) -> None:
    """No factorization has the size k = bound - 1, and so none is smaller: pad it with zeros."""
    k, plan, driver = witness.bound - 1, ExhaustionPlan.from_document(witness.data), DRIVER.get()
    require(k >= 1, "an exhaustion needs a size to rule out")
    if k > LARGEST_SIZE or len(witness.rows) + len(witness.columns) > MOST_NODES:
        raise Undecided("the witness is past the size limit")
    X = NodeMatrix(replay.entries.block(witness.rows, witness.columns))
    group = X.group(plan.symmetries)
    for case in plan.cases:
        case.check_form(X.m, X.n, k)
    patterns = (p for case in plan.cases for p in images(case.ranks, group))
    missed = uncovered(X.rank_sums(k), patterns, 1 if replay.quantity == "sqrt" else k)
    require(missed is None, f"no case covers the inner ranks {missed}")
    if driver is run_if_short and plan.boxes > SHORT_BOXES:
        raise Undecided(f"its exhaustion has about {plan.boxes:,} boxes to replay; {_HOW}")
    searches = []
    for case in plan.cases:
        for system in systems_of(X, k, replay.field == "complex", case, group):
            searches.append(BoxSearch.of(system))
            if len(searches) > _MOST_SYSTEMS:
                raise Undecided("the witness is past the size limit")
    driver(searches, plan.boxes)


def images(ranks: Nodes, group: Sequence[Nodes]) -> set[Nodes]:
    afford()
    return {tuple(ranks[u] for u in g) for g in group}


def systems_of(
    X: NodeMatrix, k: int, is_complex: bool, case: RankCase, group: Sequence[Nodes]
) -> Iterator[CaseSystem]:
    pairs = volume_pairs(X, case, group)
    return (CaseSystem(X, is_complex, case, basis, pairs) for basis in bases(case, k))
