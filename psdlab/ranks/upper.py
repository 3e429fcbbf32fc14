"""Upper bounds by search: factorize from the lower bound upward, and certify what is reached.

The work goes in rounds, each twice as long as the last. A size that is reached first gets a short
try for a box, which is the quickest proof. If that fails, the round goes on to secure a larger
size, and only then is most of the time left spent on the hard one.
"""

from collections import Counter

import numpy as np

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Evidence
from psdlab.ranks import constructions
from psdlab.ranks.best_bounds import BestBounds
from psdlab.ranks.folding import find_mirror, folded_box
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline

_LARGEST_SIZE = 24
_CERTIFIED_CELLS = 250_000
_FOLDED_CELLS = 2_500
_FIRST_SECONDS = 0.5
_SIZES_A_ROUND = 4  # that each round reaches further
_BOX_SECONDS = 5.0
_LOADING_SECONDS = 3.0
_SHORTEST_SECONDS = 0.05  # that a step is worth starting for
_SIZES_BELOW = 2  # the smallest of interest, which are tried briefly for the plot


def search_upward(ledger: BestBounds, seed: int, smallest: int) -> None:
    """Search until the bounds meet, or time is up, or nothing more can be proved."""
    search = _Search(ledger, seed, max(smallest, ledger.answer.lower, 1))
    if not (search.has_time and search.sizes()):
        return
    _compile(ledger.deadline)
    search.survey_below()
    while search.has_time and search.sizes():
        search.run_round()


def _compile(deadline: Deadline) -> None:
    """Load the kernels. As in `factorize`, the first compilation does not count."""
    from psdlab.search import factorize

    clock = Deadline()
    factorize([[1]], 1, starts=1, max_iter=1, progress=False)
    deadline.seconds += max(0.0, clock.elapsed - _LOADING_SECONDS)


class _Search:
    def __init__(self, ledger: BestBounds, seed: int, smallest: int) -> None:
        self._ledger, self._smallest = ledger, smallest
        self._seeds = np.random.default_rng(seed)
        self._failures: Counter[int] = Counter()
        self._round = 0
        self._reached: dict[int, Factorization] = {}

    @property
    def has_time(self) -> bool:
        return self._ledger.is_open and self._ledger.remaining > _SHORTEST_SECONDS

    def sizes(self) -> list[int]:
        ledger = self._ledger
        end = min(ledger.ceiling, _LARGEST_SIZE + 1)
        return [k for k in range(self._smallest, end) if self._is_useful(k)]

    def _is_useful(self, k: int) -> bool:
        """Whether work at this size could give a proof, or a smaller numerical size."""
        return self._can_prove(k) or k < min(self._reached, default=k + 1)

    def _can_prove(self, k: int) -> bool:
        ledger = self._ledger
        # Noise gives floats full rank, which so small a size may not allow.
        room = k * (k + 1) // 2 if ledger.answer.field == "real" else k * k
        is_blocked = ledger.view.noise > 0 and (
            room < min(ledger.view.shape) or ledger.view.rank < min(ledger.view.shape)
        )
        return ledger.cells <= _CERTIFIED_CELLS and not is_blocked

    def run_round(self) -> None:
        self._round += 1
        for k in self.sizes()[: _SIZES_A_ROUND * self._round]:
            # Each round may fall back one size further from the smallest that was reached.
            end = min(self._ledger.ceiling, min(self._reached, default=k) + self._round + 1)
            if self.has_time and k < end and self._is_useful(k):
                self._attempt(k, _FIRST_SECONDS * 2 ** min(self._round - 1, 30))

    def _attempt(self, k: int, seconds: float) -> None:
        if self._round > 1 and k > 1 and self._fold(k, seconds):
            return
        # Once both kinds of proof have failed on one factorization, another may serve better.
        if k not in self._reached or self._failures[k] % 2 == 0:
            self._factorize(k, min(seconds, self._ledger.remaining / 2))
        if k in self._reached and self._can_prove(k):
            self._ledger.say(f"certifying at k = {k}")
            if not self._ledger.offer_certificate(self._certify(k, self._reached[k])):
                self._failures[k] += 1

    def _fold(self, k: int, seconds: float) -> bool:
        """Half of a matrix with a mirror is easier to factorize, and to prove."""
        ledger, answer = self._ledger, self._ledger.answer
        if (answer.quantity, answer.field) != ("psd", "real") or ledger.cells > _FOLDED_CELLS:
            return False
        X = ledger.X
        if X.exact is None or not (mirror := ledger.attempt(0.1, find_mirror, X, self._seeds)):
            return False
        ledger.say(f"folding at k = {k}")
        searching = min(seconds, ledger.remaining / 2) / 2
        proving = min(_BOX_SECONDS * self._round, ledger.remaining / 3)
        seed = int(self._seeds.integers(2**31))
        return ledger.offer_certificate(folded_box(X, mirror, k, searching, proving, seed))

    def survey_below(self) -> None:
        ledger = self._ledger
        for k in range(max(self._smallest - _SIZES_BELOW, 1), self._smallest):
            if ledger.remaining > 6 * _FIRST_SECONDS:
                self._factorize(k, _FIRST_SECONDS / 5)

    def _factorize(self, k: int, seconds: float) -> None:
        from psdlab.search import factorize
        from psdlab.solvers.problem import STOPPED

        ledger, answer, clock = self._ledger, self._ledger.answer, Deadline()
        ledger.say(f"searching at k = {k}")
        f = factorize(
            ledger.X,
            k,
            ranks=1 if answer.quantity == "sqrt" else None,
            symmetric=answer.quantity == "cpsd",
            field=answer.field,
            seed=int(self._seeds.integers(2**31)),
            time_limit=seconds,
            progress=False,
        )
        ledger.record(Evidence(k, max(len(f.tries), 1), clock.elapsed, f.error))
        if f.error < SOLVED_ERROR:
            self._reached[k] = f
        if f.stop_reason == STOPPED:  # `factorize` takes Ctrl-C for itself
            raise KeyboardInterrupt

    def _certify(self, k: int, f: Factorization) -> Certificate | None:
        from psdlab.rounding import CertificationError, certify

        ledger, answer = self._ledger, self._ledger.answer
        if (answer.quantity, answer.field) == ("sqrt", "real"):
            signs = np.where(np.hstack(f.a).T @ np.hstack(f.b) < 0, -1, 1)
            return ledger.attempt(0.5, constructions.from_signs, ledger.X, signs)
        if self._failures[k] % 2:
            kind, seconds = "exact", 0.7 * ledger.remaining
        else:
            kind, seconds = "interval", min(_BOX_SECONDS * self._round, 0.7 * ledger.remaining)
        try:
            f = f.replace(X=constructions.exactly(ledger.X))
            return certify(f, kind, time_limit=seconds, seed=int(self._seeds.integers(2**31)))
        except CertificationError:
            return None
