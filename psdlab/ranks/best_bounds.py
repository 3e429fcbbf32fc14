"""The best answer so far, which changes only to answers that the checker has accepted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.algebraic import Undecided, budget
from psdlab.checker.numbers.limits import afford
from psdlab.proofs import Certificate, verify
from psdlab.proofs.bounds import Entries, Evidence, RankAnswer, Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.support.deadline import Deadline

Progress = Callable[[str], None] | None

_GRACE_SECONDS = 0.5
_FIRST_ALLOWANCE = 8.0  # seconds


def trivial_answer(
    entries: Entries, view: FloatMatrix, quantity: str, field: str, tolerance: Entries | None = None
) -> RankAnswer:
    """The bounds that hold for any matrix, so that there is an answer at any time limit."""
    witness, lines = Witness("triangular", 0), min(entries.distinct_lines)
    if tolerance is not None:
        T = np.broadcast_to(np.asarray(tolerance.X), entries.X.shape)
        view, values = view.within(T), np.asarray(entries.X)
        lines *= bool(((values >= T) & (values > 0)).any())  # or else the zero matrix is near
    if view.values.size:
        i, j = np.unravel_index((view.values * view.positive).argmax(), view.shape)
        witness = view.part([int(i)], [int(j)]).witness("triangular", 1)
    upper = None if quantity == "cpsd" and lines else lines
    return RankAnswer(entries, quantity, field, witness.bound, upper, witness, tolerance=tolerance)


class BestBounds:
    """One question in progress: its answer, the matrix in floats, and the clock.

    The work goes in rounds, and a step gets a share of its round's allowance, which doubles. The
    time limit only cuts that sequence short, so a longer limit repeats all that a shorter one did.
    """

    def __init__(
        self,
        answer: RankAnswer,
        view: FloatMatrix,
        deadline: Deadline,
        progress: Progress,
        is_part: bool = False,
    ) -> None:
        self.answer, self.X, self.view, self.deadline = answer, answer.X, view, deadline
        self._progress = progress
        self.is_part = is_part  # of a larger question, which can use only closed forms
        self.wanted_below = 2**31  # the size from which neither bound is of interest
        T = answer.tolerance
        self.tolerance = None if T is None else np.broadcast_to(np.asarray(T.X), self.X.shape)
        # Upper bounds for X hold within a tolerance too. Lower ones must allow for it.
        self.lower_view = view if self.tolerance is None else view.within(self.tolerance)
        self.round = 0
        self.ran_out = False  # whether something was given up for lack of time, since last reset
        check = Deadline()
        report = verify(answer, None)
        if not report.ok:
            raise ValueError("; ".join(map(str, report.failures)))
        self._check_seconds = check.elapsed

    @property
    def ceiling(self) -> int:
        """The upper bound, or a size beyond any search if there is none."""
        upper = self.answer.upper
        return self.wanted_below if upper is None else min(upper, self.wanted_below)

    @property
    def is_open(self) -> bool:
        """Whether there is something left to find, and time to look for it."""
        answer = self.answer
        return answer.lower < self.ceiling and not answer.obstruction and self.remaining > 0

    @property
    def remaining(self) -> float:
        """The seconds left, less those that checking one more answer will take."""
        left = 0.0 if self.deadline.stopped else self.deadline.remaining
        return max(0.0, left - self._check_seconds)

    def seconds(self, share: float) -> float:
        """A share of this round's allowance, as far as the time limit leaves it."""
        return min(share * _FIRST_ALLOWANCE * 2 ** min(self.round, 30), self.remaining)

    @property
    def cells(self) -> int:
        return math.prod(self.X.shape)

    def say(self, text: str) -> None:
        if self._progress:
            self._progress(text)

    def offer_witness(self, witness: Witness | None) -> None:
        if witness is not None and witness.bound > self.answer.lower:
            self.offer(lower=witness.bound, witness=witness)

    def offer_certificate(self, certificate: Certificate | None, share: float = math.inf) -> bool:
        if certificate is None or (self.is_part and certificate.kind != "exact"):
            return False
        is_first = certificate.size == self.answer.upper and self.answer.certificate is None
        is_better = certificate.size < self.ceiling or is_first
        return is_better and self.offer(share, upper=certificate.size, certificate=certificate)

    def offer(self, share: float = math.inf, **changes: Any) -> bool:
        """Adopt the changes if the checker accepts the answer that they make.

        It gets a share of the allowance, beside what the present answer took.
        """
        candidate = self.answer.replace(**changes)
        check = Deadline(self.seconds(share) + self._check_seconds + _GRACE_SECONDS)
        with budget(Deadline(None, self.deadline.stop)):
            if not verify(candidate, check.seconds).ok:
                self.ran_out |= check.expired
                return False
        self.answer, self._check_seconds = candidate, check.elapsed
        self.say(f"proved: {candidate.statement}")
        return True

    def record(self, found: Evidence) -> None:
        self.answer = self.answer.replace(evidence=_pooled((*self.answer.evidence, found)))

    def attempt(self, share: float, function: Callable[..., Any], *args: Any) -> Any:
        """The result of a call that gets a share of the allowance, or None if that is too little.

        The function must do exact arithmetic, or call `afford`, every so often.
        """
        deadline = self.deadline.within(self.seconds(share))
        try:
            with budget(deadline):
                afford()
                return function(*args)
        except Undecided:
            self.ran_out |= deadline.expired
            return None


def _pooled(evidence: tuple[Evidence, ...]) -> tuple[Evidence, ...]:
    """One entry for each size, with the tries and seconds added up."""
    sizes = sorted({found.k for found in evidence})
    groups = ([found for found in evidence if found.k == k] for k in sizes)
    return tuple(
        Evidence(
            group[0].k,
            sum(found.tries for found in group),
            round(sum(found.seconds for found in group), 3),
            min(found.error for found in group),
        )
        for group in groups
    )
