"""A rank question in progress. Its answer changes only to answers that the checker has accepted."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from psdlab import engine
from psdlab.engine import Effort, Steps, Strategy
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate, verify
from psdlab.proofs.bounds import Entries, Evidence, RankAnswer, Witness
from psdlab.ranks.error_bars import in_floats, reaches_zero
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.support.work import MILLISECOND, record, unmetered

Progress = Callable[[str], None] | None
Table = Sequence[Strategy["RankQuestion"]]


def trivial_answer(
    entries: Entries, view: FloatMatrix, quantity: str, field: str, tolerance: Entries | None = None
) -> RankAnswer:
    """The bounds that hold for any matrix, so that there is an answer at any time limit."""
    witness, lines = Witness("triangular", 0), min(entries.distinct_lines)
    if tolerance is not None:
        view = view.within(in_floats(tolerance, entries.X.shape))
        if reaches_zero(entries, tolerance):
            return RankAnswer(entries, quantity, field, 0, 0, witness, tolerance=tolerance)
    if view.values.size:
        i, j = np.unravel_index((view.values * view.positive).argmax(), view.shape)
        witness = view.part([int(i)], [int(j)]).witness("triangular", 1)
    upper = None if quantity == "cpsd" and lines else lines
    return RankAnswer(entries, quantity, field, witness.bound, upper, witness, tolerance=tolerance)


class RankQuestion:
    """The task that the strategies of `table.py` work on, and the keeper of its best answer.

    Attributes
    ----------
    answer : RankAnswer
        The best so far.
    view, lower_view : FloatMatrix
        The matrix in floats. The second allows for the tolerance, as lower bounds must.
    table : sequence of Strategy
        The strategies that the call runs, which are also those of any smaller question.
    known : list of Certificate
        What the user has proved before.
    is_part : bool
        Whether it serves another question, which can use only closed forms.
    smallest, wanted_below : int
        No size below the first is searched, and none from the second on is of interest.
    fit : Factorization or None
        The last fit that was proved.
    improved_at : float
        The work that was spent when the upper bound last fell.
    lucky_size : int
        The last lower bound at which a square root was looked for.
    unrounded_bound : int
        A lower bound up to this one is not suspected of resting on the rounding of decimals.
    shortened : Certificate or None
        The last certificate that is as short as psdlab can make it.
    """

    def __init__(
        self,
        answer: RankAnswer,
        view: FloatMatrix,
        effort: Effort,
        table: Table,
        progress: Progress = None,
        known: Sequence[Certificate] = (),
    ) -> None:
        self.answer, self.X, self.view = answer, answer.X, view
        self.effort, self.table, self.known = effort, table, known
        self._progress = progress
        self.is_part = False
        self.smallest, self.wanted_below = 1, 2**31
        self.fit: Factorization | None = None
        self.improved_at = 0.0
        self.lucky_size = 0
        self.unrounded_bound = 2**31
        self.shortened: Certificate | None = None
        self.tolerance, self.lower_view = None, view
        if answer.tolerance is not None:
            self.tolerance = in_floats(answer.tolerance, self.X.shape)
            self.lower_view = view.within(self.tolerance)
        report = unmetered(verify, answer, None)
        if not report.ok:
            raise ValueError("; ".join(map(str, report.failures)))

    def related(self, answer: RankAnswer, view: FloatMatrix) -> "RankQuestion":
        """A question that serves this one, and works on its effort."""
        question = RankQuestion(answer, view, self.effort, self.table, known=self.known)
        question.is_part = True
        return question

    def steps(self, rng: np.random.Generator, names: Sequence[str] | None = None) -> Steps:
        """The steps of its strategies, or of those with these names."""
        table = [row for row in self.table if names is None or row.name in names]
        return engine.steps(table, self, engine.seed_from(rng), self.effort)

    @property
    def ceiling(self) -> int:
        """The upper bound, or a size beyond any search if there is none."""
        upper = self.answer.upper
        return self.wanted_below if upper is None else min(upper, self.wanted_below)

    @property
    def is_open(self) -> bool:
        """Whether there is a better bound to look for."""
        answer = self.answer
        return answer.lower < self.ceiling and not answer.obstruction and self.view.values.size > 0

    def open_sizes(self, largest: int) -> range:
        """The sizes, up to the largest that a strategy takes, that would lower the upper bound."""
        return range(max(self.smallest, self.answer.lower, 1), min(self.ceiling, largest + 1))

    @property
    def cells(self) -> int:
        return math.prod(self.X.shape)

    def say(self, text: str) -> None:
        if self._progress:
            self._progress(text)

    def offer_witness(self, witness: Witness | None) -> None:
        if witness is not None and witness.bound > self.answer.lower:
            self.offer(lower=witness.bound, witness=witness)

    def offer_certificate(self, candidate: Certificate | None) -> bool:
        """Adopt it if it is smaller; or as large and a closed form instead of a box, or shorter."""
        if candidate is None or (self.is_part and candidate.kind != "exact"):
            return False
        old = self.answer.certificate
        if candidate.size < self.ceiling:
            self.improved_at = self.effort.spent
        elif candidate.size != self.answer.upper or (old and _merit(candidate) >= _merit(old)):
            return False
        return self.offer(upper=candidate.size, certificate=candidate)

    def offer(self, **changes: Any) -> bool:
        """Adopt the changes if the checker accepts the answer that they make.

        The end of the effort does not interrupt the checker. Only the clock does.
        """
        candidate, deadline = self.answer.replace(**changes), self.effort.deadline
        record(MILLISECOND * (3 + self.cells / 100))
        if not unmetered(verify, candidate, deadline.remaining, deadline.stop).ok:
            return False
        self.answer = candidate
        self.say(f"proved: {candidate.statement}")
        return True

    def add_evidence(self, found: Evidence) -> None:
        """Pool it with what is known at its size."""
        by_size = {known.k: known for known in self.answer.evidence}
        old = by_size.get(found.k, Evidence(found.k, 0, 0.0, math.inf))
        tries, seconds = old.tries + found.tries, round(old.seconds + found.seconds, 3)
        by_size[found.k] = Evidence(found.k, tries, seconds, min(old.error, found.error))
        self.answer = self.answer.replace(evidence=tuple(sorted(by_size.values())))


def is_open(question: RankQuestion) -> bool:
    """For a strategy that accepts every question while its bounds are apart."""
    return question.is_open


def _merit(certificate: Certificate) -> tuple[bool, int]:
    """Of two certificates of one size, the lower is the better."""
    return certificate.kind != "exact", certificate.length
