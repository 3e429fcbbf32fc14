"""The strategy of numerical search: fit the matrix at the open sizes, and prove each fit at once.

Every size gets a short search, from the lower bound upward, until one fits. From then on most of
the work goes to the size just below. A size is given up when its searches keep ending in one and
the same minimum, and with it all smaller sizes.
"""

import math
from dataclasses import dataclass

import numpy as np

from psdlab.engine import Steps, seed_from
from psdlab.factorization import Factorization
from psdlab.proofs.bounds import Evidence
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper import constructions, direct, proving
from psdlab.ranks.upper.nearby import nearby_certificate
from psdlab.support.accuracy import SOLVED_ERROR, TARGET_ERROR
from psdlab.support.deadline import Deadline
from psdlab.support.work import SECOND, Meter, unmetered

_LARGEST_SIZE = 24
_FIRST_SEARCH, _GROWTH, _LONGEST_SEARCH = 0.15 * SECOND, 1.5, 30 * SECOND
_WORK_AT_ONE_SIZE = 5 * SECOND
_SAME_MINIMUM = 1.05  # An error must be this many times lower to count as another minimum.
_REPEATS = 4  # searches that find nothing lower, after which a size is given up
_SHARE_BELOW_THE_BEST = 4  # against 1 for each other size
_SHARE_IF_GIVEN_UP = 1 / 8  # in a call that is to go on until its time limit
_FIRST_PROOF = 3 * SECOND  # Each failure at a size doubles it.
_PROMISING = 3  # times the error that the error bars allow
_SURVEYED_SIZES, _SURVEY = 2, 0.03 * SECOND  # below the lower bound, only for the plot
_LOADING_SECONDS = 3.0


@dataclass
class _Size:
    """What has happened at one size."""

    work: float = 0.0
    searches: int = 0
    error: float = math.inf
    repeats: int = 0  # searches since the error last fell
    failed_proofs: int = 0

    @property
    def has_fit(self) -> bool:
        return self.error < SOLVED_ERROR

    def add(self, error: float) -> None:
        self.searches += 1
        self.repeats = 0 if _SAME_MINIMUM * error < self.error else self.repeats + 1
        self.error = min(self.error, error)


def search(question: RankQuestion, rng: np.random.Generator) -> Steps:
    sizes = _Sizes(question, rng)
    if sizes.next_size() is None:
        return
    _load_kernels(question.effort.deadline)
    sizes.survey_below()
    while (k := sizes.next_size()) is not None:
        sizes.work_on(k)
        yield None


def _load_kernels(deadline: Deadline) -> None:
    """As in `factorize`, the first compilation does not count against the time limit."""
    from psdlab.search.tries.one_try import warm_up

    clock = Deadline()
    unmetered(warm_up, "auto")
    deadline.seconds += max(0.0, clock.elapsed - _LOADING_SECONDS)


class _Sizes:
    def __init__(self, question: RankQuestion, rng: np.random.Generator) -> None:
        self._question, self._rng = question, rng
        self._sizes = {k: _Size() for k in range(1, _LARGEST_SIZE + 1)}
        # The relative error of a fit that is at the end of every error bar.
        self._reach = 0.0
        if question.tolerance is not None:
            peak = question.view.peak
            bars, X = np.minimum(question.tolerance, peak) / peak, np.asarray(question.X) / peak
            self._reach = float(np.linalg.norm(bars) / np.linalg.norm(X))

    def next_size(self) -> int | None:
        """The size that has had the least work for its share, or None if none is worth more."""
        sizes, useful = self._sizes, self._useful_sizes()
        given_up = max((k for k in useful if self._is_given_up(k)), default=0)
        below_the_best = max((k for k in useful if not sizes[k].has_fit), default=0)
        shares: dict[int, float] = {}
        for k in useful:
            if k > given_up:
                shares[k] = _SHARE_BELOW_THE_BEST if k == below_the_best else 1
            elif self._question.effort.is_endless:
                shares[k] = _SHARE_IF_GIVEN_UP
        return min(shares, key=lambda k: sizes[k].work / shares[k], default=None)

    def _useful_sizes(self) -> list[int]:
        """Those at which work could give a proof, or a smaller numerical size."""
        sizes = self._question.open_sizes(_LARGEST_SIZE)
        fitted = min((k for k in sizes if self._sizes[k].has_fit), default=None)
        if fitted is None:
            return list(sizes)
        # Each proof that fails at the least fitted size allows falling back one size further.
        last = fitted + self._sizes[fitted].failed_proofs
        return [k for k in sizes if k < fitted or (k <= last and self._can_prove(k))]

    def _is_given_up(self, k: int) -> bool:
        size, multiple = self._sizes[k], self._question.effort.multiple
        is_spent = size.repeats >= _REPEATS * multiple or size.work >= _WORK_AT_ONE_SIZE * multiple
        return is_spent and not size.has_fit

    def _can_prove(self, k: int) -> bool:
        question, view = self._question, self._question.view
        if question.cells > direct.MOST_CELLS:
            return False
        if question.tolerance is not None or not view.noise:
            return True
        # Noise gives floats full rank, which so small a size may not allow.
        room = k * (k + 1) // 2 if question.answer.field == "real" else k * k
        return min(room, view.rank) >= min(view.shape)

    def work_on(self, k: int) -> None:
        """One search, and a proof if it fits. Where a proof has failed, a new fit may do better."""
        question, size, meter = self._question, self._sizes[k], Meter()
        with meter.counting():
            work = min(_FIRST_SEARCH * _GROWTH ** min(size.searches, 20), _LONGEST_SEARCH)
            f = self._factorize(k, work)
            size.add(f.error)
            if self._can_prove(k) and f.error < _PROMISING * self._reach:
                self._prove_nearby(f)
            if self._can_prove(k) and f.error < SOLVED_ERROR and k < question.ceiling:
                self._prove(f, _FIRST_PROOF * 2 ** min(size.failed_proofs, 10))
                size.failed_proofs += k < question.ceiling
        size.work += meter.spent

    def survey_below(self) -> None:
        question = self._question
        if question.is_part or question.tolerance is not None:
            return
        lowest = question.open_sizes(_LARGEST_SIZE).start
        for k in range(max(lowest - _SURVEYED_SIZES, 1), lowest):
            self._factorize(k, _SURVEY)

    def _factorize(self, k: int, work: float) -> Factorization:
        from psdlab.search.counted import factorize_within

        question, answer, clock = self._question, self._question.answer, Deadline()
        # Within error bars a search may stop early. Where that was not enough, it goes further.
        aim = min(self._reach, 0.5) * 0.3 ** (1 + 2 * self._sizes[k].searches)
        question.say(f"searching at k = {k}")
        f = factorize_within(
            work,
            question.effort.deadline,
            question.X,
            k,
            ranks=1 if answer.quantity == "sqrt" else None,
            symmetric=answer.quantity == "cpsd",
            field=answer.field,
            seed=seed_from(self._rng),
            tol=max(TARGET_ERROR, aim),
        )
        question.add_evidence(Evidence(k, max(len(f.tries), 1), clock.elapsed, f.error))
        return f

    def _prove_nearby(self, f: Factorization) -> None:
        question, answer = self._question, self._question.answer
        assert question.tolerance is not None
        question.say(f"fitting the error bars at k = {f.k}")
        rank_one = answer.quantity == "sqrt"
        question.offer_certificate(
            nearby_certificate(f, answer.entries, question.tolerance, rank_one)
        )

    def _prove(self, f: Factorization, work: float) -> None:
        question = self._question
        question.say(f"certifying at k = {f.k}")
        if (question.answer.quantity, question.answer.field) == ("sqrt", "real"):
            signs = np.where(np.hstack(f.a).T @ np.hstack(f.b) < 0, -1, 1)
            direct.build(question, f.k, constructions.from_signs, signs)
            return
        f = f.replace(X=constructions.exactly(question.X))
        certificate = proving.first_proof(
            f, work, question.effort.deadline, seed_from(self._rng), box=not question.is_part
        )
        if question.offer_certificate(certificate):
            question.fit = f
