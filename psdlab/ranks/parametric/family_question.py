"""A question about a family in progress. It keeps only proofs that the checker has accepted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import formula_text
from psdlab.checker.bounds.replay import Refuted
from psdlab.checker.parametric.factor_formulas import FactorFormulas
from psdlab.checker.parametric.piece_rules import Condition, FamilyReplay
from psdlab.checker.parametric.rational_functions import FunctionRows
from psdlab.checker.parametric.sturm import Interval
from psdlab.engine import Effort
from psdlab.matrices import Matrix, ParametricMatrix
from psdlab.matrices.parametric import spans
from psdlab.proofs.bounds import Entries, RankAnswer, Witness
from psdlab.proofs.parametric.family_answer import Sample, answer_at
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.parametric.reach import conditions_of, reach
from psdlab.ranks.question import RankQuestion, trivial_answer
from psdlab.ranks.table import STRATEGIES
from psdlab.support.work import MILLISECOND, charge, record


@dataclass(frozen=True, eq=False)
class ProvedBound:
    """A bound on an interval. Its proof is a `Witness`, or the field "factors" of a file, or None
    for the upper bound that only counts rows or columns."""

    interval: Interval
    bound: int
    proof: Any


class Region(NamedTuple):
    """An interval on which the best bounds do not change."""

    interval: Interval
    lower: int
    upper: int


class FamilyQuestion:
    """The task that the strategies of `family_table.py` work on.

    Attributes
    ----------
    lowers, uppers : list of ProvedBound
    points : dict
        Ordinary answers at single values, where they say more than those lists.
    special : list of Number
        The values at which the rank drops or the zeros change. Each is a piece of its own.
    thresholds : list of Number
        Values at which a proof is expected to end.
    rank : int or None
        The usual rank of the matrix at all but finitely many values, once it is known.
    evidence : list of Sample
    shortenings : list
        For some proved formulas, their size and a function that offers shorter ones.
    """

    def __init__(
        self, X: ParametricMatrix, field: str, effort: Effort, say: Callable[[str], None]
    ) -> None:
        self.X, self.family, self.field, self.effort, self.say = X, X.content, field, effort, say
        self.lowers = [ProvedBound(X.interval, 0, Witness("triangular", 0))]
        self.uppers = [ProvedBound(X.interval, min(X.shape), None)]
        self.points: dict[Number, RankAnswer] = {}
        self.special: list[Number] = []
        self.thresholds: list[Number] = []
        self.rank: int | None = None
        self.evidence: list[Sample] = []
        self.shortenings: list[tuple[int, Callable[[], None]]] = []
        self._regions: tuple[tuple[int, ...], list[Region]] = ((), [])

    def regions(self) -> list[Region]:
        """They cover the interval in rising order. The answers in `points` do not count here."""
        state = (len(self.lowers), len(self.uppers), len(self.special))
        if self._regions[0] != state:
            self._regions = (state, self._find_regions())
        return self._regions[1]

    def _find_regions(self) -> list[Region]:
        ends = {t for x in self.lowers + self.uppers for t in (x.interval.start, x.interval.end)}
        cells = spans.cells(self.X.interval, [*ends, *self.special])
        record(MILLISECOND * len(cells) / 2)
        # Comparing algebraic numbers is slow, so each proof becomes a range of places in `cells`.
        place = {cell.start: n for n, cell in enumerate(cells) if cell.is_point}

        def bounds_by_cell(proofs: list[ProvedBound]) -> list[list[int]]:
            bounds: list[list[int]] = [[] for _ in cells]
            for proof in proofs:
                interval = proof.interval
                first = place[interval.start] + (0 if interval.has_start else 1)
                last = place[interval.end] - (0 if interval.has_end else 1)
                for n in range(first, last + 1):
                    bounds[n].append(proof.bound)
            return bounds

        lowers, uppers = bounds_by_cell(self.lowers), bounds_by_cell(self.uppers)
        special = {place[t] for t in self.special}

        def kind(n: int) -> tuple[int, int, int | None]:
            return max(lowers[n]), min(uppers[n]), n if n in special else None

        return [
            Region(spans.joined([cells[n] for n in run]), lower, upper)
            for (lower, upper, _), run in groupby(range(len(cells)), kind)
        ]

    def best_on(self, interval: Interval) -> tuple[ProvedBound, ProvedBound]:
        """The best lower and upper bound among those that hold on all of the interval."""
        lowers = sorted(self.lowers, key=lambda x: -x.bound)
        uppers = sorted(self.uppers, key=lambda x: x.bound)
        lower = next(x for x in lowers if spans.includes(x.interval, interval))
        return lower, next(x for x in uppers if spans.includes(x.interval, interval))

    def open_regions(self) -> list[Region]:
        return [region for region in self.regions() if region.lower < region.upper]

    def view_at(self, t: Number) -> FloatMatrix:
        """The matrix in floats, whose zeros are exactly its zeros."""
        charge(MILLISECOND * (1 + self.X.shape[0] * self.X.shape[1] / 10))
        values = [[float(f(t)) for f in row] for row in self.family.rows]
        return FloatMatrix.of(Matrix(values), 0.0)

    def answer_at(self, t: Number) -> RankAnswer:
        """The ordinary answer with all that is proved at this value."""
        lower, upper = self.best_on(Interval(t, t))
        factors = upper.proof and FactorFormulas.read(upper.proof, self.X.parameter)
        bounds = (lower.bound, upper.bound)
        answer = answer_at(self.family, self.field, self.X.at(t), t, bounds, lower.proof, factors)
        if (found := self.points.get(t)) is None:
            return answer
        if found.lower < answer.lower:
            found = found.replace(lower=answer.lower, witness=answer.witness)
        if upper.bound < (found.upper or 0):
            found = found.replace(upper=answer.upper, certificate=answer.certificate)
        return found

    def ordinary_question(self, X: Matrix) -> RankQuestion:
        """A question about one matrix that serves this one, and works on its effort."""
        view = FloatMatrix.of(X, 0.0)
        start = trivial_answer(Entries(X), view, "psd", self.field)
        return RankQuestion(start, view, self.effort, STRATEGIES, self._say_of_part)

    def _say_of_part(self, text: str) -> None:
        if not text.startswith("proved"):  # which would be about another matrix
            self.say(text)

    def offer_witness(self, witness: Witness) -> list[Interval]:
        """Keep it wherever it holds and is of use, and say where that is."""
        replay = FamilyReplay(self.family, self.field)

        def is_accepted(interval: Interval) -> bool:
            try:
                replay.check(witness, interval)
            except Refuted:
                return False
            return True

        try:
            conditions = list(replay.conditions(witness))
        except Refuted:
            return []
        useful = [x.interval for x in self.regions() if x.lower < witness.bound]
        found = self._accepted(conditions, useful, is_accepted, f"at least {witness.bound}")
        self.lowers += [ProvedBound(interval, witness.bound, witness) for interval in found]
        return found

    def offer_formulas(
        self, A: Sequence[FunctionRows], B: Sequence[FunctionRows]
    ) -> list[Interval]:
        """Likewise for the matrices A_i(t) and B_j(t)."""
        k, parameter = len(A[0]), self.X.parameter
        charge(MILLISECOND * k * k * (len(A) + len(B) + len(A) * len(B) / 10))
        is_real = all(x.is_real for M in (*A, *B) for row in M for x in row)
        document: dict[str, Any] = {"size": k, "field": "real" if is_real else "complex"}
        for name, side in (("A", A), ("B", B)):
            document[name] = [
                [[formula_text(x, parameter) for x in row] for row in M] for M in side
            ]
        factors = FactorFormulas.read(document, parameter)

        def is_accepted(interval: Interval) -> bool:
            return not interval.is_point and not any(factors.faults(self.family, interval))

        useful = [x.interval for x in self.regions() if x.upper >= k]
        found = self._accepted(list(conditions_of(factors)), useful, is_accepted, f"at most {k}")
        self.uppers += [ProvedBound(interval, k, document) for interval in found]
        return found

    def _accepted(
        self,
        conditions: list[Condition],
        useful: list[Interval],
        is_accepted: Callable[[Interval], bool],
        claim: str,
    ) -> list[Interval]:
        found = []
        for interval in reach(conditions, self.X.interval, self.thresholds) if useful else ():
            if any(spans.meet(interval, other) for other in useful) and is_accepted(interval):
                found.append(interval)
                ends = f"{float(interval.start):.6g} to {float(interval.end):.6g}"
                self.say(f"proved: {claim}, for {self.X.parameter} from about {ends}")
        return found


def is_open(question: FamilyQuestion) -> bool:
    return bool(question.open_regions())
