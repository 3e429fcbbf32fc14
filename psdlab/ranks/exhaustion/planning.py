"""Choose cases until every pattern of inner ranks is covered, each by its estimated cost."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from psdlab.checker.bounds.replay import Refuted
from psdlab.checker.exhaustion import rule
from psdlab.checker.exhaustion.coverage import NodeMatrix, uncovered
from psdlab.checker.exhaustion.plan import ExhaustionPlan, Nodes, RankCase
from psdlab.checker.exhaustion.systems import CaseSystem
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import Undecided, afford
from psdlab.ranks.exhaustion.case_choices import choices, variants
from psdlab.ranks.exhaustion.local_solutions import seems_solvable
from psdlab.support.work import MILLISECOND, charge
from psdlab.symmetry import symmetries

_ROUGH, _CAREFUL = 12, 60  # pairs of boxes that an estimate follows on each level
_MOST_LEVELS = 90
_CHEAP = 300  # boxes, which cost less than looking for a better case
_TRIED = 30_000  # boxes, up to which a case is run to see that it hides no solution
_PATIENCE = 3
_BOX_WORK, _SYSTEM_WORK = MILLISECOND / 8, 3 * MILLISECOND


class Planner:
    """Plans the exhaustion of one size. It raises `Undecided` at the deadline of the checker."""

    def __init__(self, X: NodeMatrix, k: int, is_complex: bool, most_rank: int) -> None:
        self.X, self.k, self.is_complex, self.most_rank = X, k, is_complex, most_rank
        self.generators = _generators(X)
        self.group = X.group(self.generators)
        self.sums = X.rank_sums(k)
        self.costs: dict[RankCase, float] = {}  # of the cases so far, which outlast a deadline

    def plan(self, most_boxes: float, say: Callable[[str], None]) -> ExhaustionPlan | None:
        """None if some pattern seems to need more boxes, as it does if it has a factorization."""
        while (ranks := self._uncovered(list(self.costs))) is not None:
            say(f"planning case {len(self.costs) + 1} of an exhaustion at k = {self.k}")
            best = self._cheapest(self._raised(ranks), most_boxes - sum(self.costs.values()))
            if best is None:
                return None
            self.costs[best[1]] = best[0]
        cases = sorted(self.costs, key=self.costs.__getitem__, reverse=True)
        for case in list(cases):
            if self._uncovered([other for other in cases if other != case]) is None:
                cases.remove(case)
        boxes = int(float(f"{sum(self.costs[case] for case in cases):.2g}"))
        return ExhaustionPlan(tuple(self.generators), tuple(cases[::-1]), boxes)

    def _uncovered(self, cases: Sequence[RankCase]) -> np.ndarray | None:
        patterns = (p for case in cases for p in rule.images(case.ranks, self.group))
        return uncovered(self.sums, patterns, self.most_rank)

    def _raised(self, ranks: np.ndarray) -> Nodes:
        """A maximal pattern above these ranks."""
        for u in range(len(ranks)):
            ranks[u] = min(self.most_rank, (self.sums[u] - ranks).min())
        return tuple(ranks.tolist())

    def _cheapest(self, ranks: Nodes, most: float) -> tuple[float, RankCase] | None:
        costs: dict[RankCase, float] = {}

        def is_best(case: RankCase) -> bool:
            best = min(costs.values(), default=most)
            # A rough estimate misses rare deep subtrees, so it can only speak against a case.
            if case in costs or self.estimate(case, best, _ROUGH) >= best:
                return False
            costs[case] = self.estimate(case, best, _CAREFUL)
            if costs[case] < min(best, _TRIED):
                costs[case] = self.count(case, min(best, 10 * _TRIED))
            return costs[case] < best

        for growing in choices(self.X, self.k, ranks, self.group):
            failures = 0
            for case in growing:
                best = min(costs.values(), default=math.inf)
                if best < _CHEAP or failures >= _PATIENCE:
                    break
                failures += not is_best(case) and best < math.inf and len(case.lines) > self.k + 2
        if min(costs.values(), default=math.inf) == math.inf:
            return None
        leader = min(costs, key=costs.__getitem__)
        for variant in variants(leader, self.k) if costs[leader] > 10 * _CHEAP else ():
            is_best(variant)
        leader = min(costs, key=costs.__getitem__)
        return costs[leader], leader

    def count(self, case: RankCase, most: float) -> float:
        """The boxes that a case really takes, or infinity if that is more than `most`."""
        total = 0
        try:
            for system in rule.systems_of(self.X, self.k, self.is_complex, case, self.group):
                search = rule.BoxSearch.of(system)
                while len(search.boxes) and total <= most:
                    search, done = search.advance(rule.STEP_BOXES)
                    charge(done * _BOX_WORK)
                    total += done
        except Undecided:  # out of time, or a box survives
            afford()
            return math.inf
        return total if total <= most else math.inf

    def estimate(self, case: RankCase, most: float, pairs: int) -> float:
        """The boxes that a case takes, or infinity if that seems to be more than `most`."""
        total = 0.0
        try:
            for system in rule.systems_of(self.X, self.k, self.is_complex, case, self.group):
                search = rule.BoxSearch.of(system)
                charge(_SYSTEM_WORK)
                total += (size := tree_size(search, most - total, pairs))
                if total > most or (size > _CHEAP and pairs == _CAREFUL and seems_solvable(search)):
                    return math.inf
        except Undecided:
            afford()
            return math.inf
        return total


def load_kernel() -> None:
    """Have the kernel compiled, or read from its cache, by running it on the smallest system."""
    case = RankCase((1, 0), (0,), (1,), (), (1.0,), (), (1.0,), (1.0,))
    rule.BoxSearch.of(CaseSystem(NodeMatrix([[Number(1)]]), False, case, (0,), [])).advance(0)


def tree_size(search: rule.BoxSearch, most: float, pairs: int) -> float:
    """Knuth's estimate, with a sample of each level of the tree in place of one path."""
    random = np.random.default_rng(0)
    boxes, weight, total = list(search.boxes), 1.0, 0.0
    for _ in range(_MOST_LEVELS):
        total += weight * len(boxes)
        if not boxes or total > most:
            return total
        halves = []
        for box in boxes:
            charge(_BOX_WORK)
            left = rule.BoxSearch(search.constraints, search.guide, box[None]).advance(1)[0].boxes
            halves += [left] if len(left) else []
        stride = max(1.0, len(halves) / pairs)
        places = (random.random() + np.arange(min(pairs, len(halves)))) * stride
        boxes, weight = [box for place in places for box in halves[int(place)]], weight * stride
    return math.inf


def _generators(X: NodeMatrix) -> list[Nodes]:
    """Symmetries of the nodes, with transposition, as many as the checker takes."""
    sides = X.is_row[:, None] != X.is_row
    table = np.where(X.is_zero, 2 * X.high.max(), X.high) * sides
    chosen: list[Nodes] = []
    for rows, _ in symmetries(table, symmetric=True, scaled=False).generators:
        try:
            X.group([*chosen, tuple(map(int, rows))])
        except (Refuted, Undecided):  # equal only as floats, or too many
            afford()
        else:
            chosen.append(tuple(map(int, rows)))
    return chosen
