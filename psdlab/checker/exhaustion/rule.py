"""The rule `exhaustion`: the cases cover every factorization, and each system's box is empty."""

from collections.abc import Iterator, Sequence

from psdlab.checker.bounds.replay import Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.exhaustion import machine_code
from psdlab.checker.exhaustion.box_search import BoxSearch
from psdlab.checker.exhaustion.coverage import MOST_NODES, NodeMatrix, uncovered
from psdlab.checker.exhaustion.frontier import Frontier
from psdlab.checker.exhaustion.plan import ExhaustionPlan, Nodes, RankCase
from psdlab.checker.exhaustion.systems import CaseSystem, bases, volume_pairs
from psdlab.checker.numbers.limits import Undecided, afford

LARGEST_SIZE = 6
SHORT_BOXES = 200_000  # A longer plan is replayed only on request.
STEP_BOXES = 1 if machine_code.numba is None else 500  # between two looks at the clock
_MOST_SYSTEMS = 20_000
_HOW = "run `psdlab verify FILE --replay`, or psdlab.verify(answer, replay=True)"


def check(replay: Replay, witness: Witness) -> None:
    """No factorization has the size k = bound - 1, and so none is smaller: pad it with zeros."""
    k, plan = witness.bound - 1, ExhaustionPlan.from_document(witness.data)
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
    searches = []
    for case in plan.cases:
        for system in systems_of(X, k, replay.field == "complex", case, group):
            searches.append(BoxSearch.of(system))
            if len(searches) > _MOST_SYSTEMS:
                raise Undecided("the witness is past the size limit")
    if replay.driver is None:
        _run_if_short(searches, plan.boxes)
        return
    frontier = Frontier(searches)
    replay.driver(frontier, plan.boxes)
    replay.rests_on_resume_file |= frontier.is_resumed
    if not frontier.is_empty:
        raise Undecided("the replay ended with boxes left")


def _run_if_short(searches: Sequence[BoxSearch], expected: int) -> None:
    if expected > SHORT_BOXES:
        raise Undecided(f"its exhaustion has about {expected:,} boxes to replay; {_HOW}")
    total = 0
    for search in searches:
        while len(search.boxes):
            afford()
            if total > 2 * SHORT_BOXES:
                raise Undecided(f"the exhaustion is longer than its plan says; {_HOW}")
            search, done = search.advance(STEP_BOXES)
            total += done


def images(ranks: Nodes, group: Sequence[Nodes]) -> set[Nodes]:
    afford()
    return {tuple(ranks[u] for u in g) for g in group}


def systems_of(
    X: NodeMatrix, k: int, is_complex: bool, case: RankCase, group: Sequence[Nodes]
) -> Iterator[CaseSystem]:
    pairs = volume_pairs(X, case, group)
    return (CaseSystem(X, is_complex, case, basis, pairs) for basis in bases(case, k))
