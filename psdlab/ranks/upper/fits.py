"""Upper bounds by search: factorize from the lower bound upward, and certify what is reached.

A size that is reached gets a try for a box, which is the quickest proof, and then one for a closed
form. If both fail, the round goes on to secure a larger size, and the next one tries for longer.
"""

import math
from collections.abc import Iterator

import numpy as np

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Evidence
from psdlab.ranks import constructions
from psdlab.ranks.best_bounds import BestBounds
from psdlab.ranks.folding import find_mirror, folded_box
from psdlab.ranks.nearby import nearby_certificate
from psdlab.support.accuracy import SOLVED_ERROR, TARGET_ERROR
from psdlab.support.deadline import Deadline

_LARGEST_SIZE = 24
_CERTIFIED_CELLS = 250_000
_FOLDED_CELLS = 2_500
# Shares of a round's allowance, at each size.
_SEARCH_SHARE, _PROOF_SHARES = 1 / 16, {"interval": 0.5, "exact": 0.75}
_SURVEY_SECONDS = 0.1
_PROMISING = 3  # times the error that the error bars allow
_SIZES_A_ROUND = 4  # that each round reaches further
_LOADING_SECONDS = 3.0
_SHORTEST_SECONDS = 0.05  # that a step is worth starting for
_SIZES_BELOW = 2  # the smallest of interest, which are tried briefly for the plot


def search_upward(ledger: BestBounds, seed: int, smallest: int) -> Iterator[None]:
    """Search, and pause after each round, until the bounds meet or nothing more can be proved."""
    search = _Search(ledger, seed, smallest)
    if not (search.has_time and search.sizes()):
        return
    _compile(ledger.deadline)
    search.survey_below()
    while search.has_time and search.sizes():
        search.run_round()
        yield


def _compile(deadline: Deadline) -> None:
    """Load the kernels. As in `factorize`, the first compilation does not count."""
    from psdlab.search import factorize

    clock = Deadline()
    factorize([[1]], 1, starts=1, max_iter=1, progress=False)
    deadline.seconds += max(0.0, clock.elapsed - _LOADING_SECONDS)


class _Search:
    def __init__(self, ledger: BestBounds, seed: int, smallest: int) -> None:
        self._ledger, self._least_wanted = ledger, smallest
        self._seeds = np.random.default_rng(seed)
        self._reached: dict[int, Factorization] = {}
        # The relative error of a fit that is at the end of every error bar.
        self._reach = 0.0
        if ledger.tolerance is not None:
            self._reach = float(
                np.linalg.norm(ledger.tolerance / ledger.view.peak)
                / np.linalg.norm(np.asarray(ledger.X) / ledger.view.peak)
            )

    @property
    def _aim(self) -> float:
        """The error at which a search may stop. Where that was not enough, it goes further."""
        return min(self._reach, 0.5) * 0.3 ** (1 + 2 * self._ledger.round)

    @property
    def _smallest(self) -> int:
        return max(self._least_wanted, self._ledger.answer.lower, 1)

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
        if ledger.tolerance is not None:
            return ledger.cells <= _CERTIFIED_CELLS
        # Noise gives floats full rank, which so small a size may not allow.
        room = k * (k + 1) // 2 if ledger.answer.field == "real" else k * k
        is_blocked = ledger.view.noise > 0 and (
            room < min(ledger.view.shape) or ledger.view.rank < min(ledger.view.shape)
        )
        return ledger.cells <= _CERTIFIED_CELLS and not is_blocked

    def run_round(self) -> None:
        reach = self._ledger.round + 1
        for k in self.sizes()[: _SIZES_A_ROUND * reach]:
            # Each round may fall back one size further from the smallest that was reached.
            end = min(self._ledger.ceiling, min(self._reached, default=k) + reach + 1)
            if self.has_time and k < end and self._is_useful(k):
                self._attempt(k)

    def _attempt(self, k: int) -> None:
        ledger = self._ledger
        if ledger.round and k > 1 and not ledger.is_part and self._fold(k):
            return
        # Where proofs have failed on one factorization, another may serve better.
        f = self._factorize(k, ledger.seconds(_SEARCH_SHARE))
        if (
            ledger.tolerance is not None
            and f.error < _PROMISING * self._reach
            and self._can_prove(k)
        ):
            ledger.say(f"fitting the error bars at k = {k}")
            arguments = f, ledger.answer.entries, ledger.tolerance, ledger.answer.quantity == "sqrt"
            ledger.offer_certificate(ledger.attempt(math.inf, nearby_certificate, *arguments))
        if k in self._reached and self._can_prove(k):
            ledger.say(f"certifying at k = {k}")
            for kind in ["exact"] if ledger.is_part else _PROOF_SHARES:
                if self.has_time and k < ledger.ceiling:
                    ledger.offer_certificate(self._certify(self._reached[k], kind))

    def _seed(self) -> int:
        return int(self._seeds.integers(2**31))

    def _fold(self, k: int) -> bool:
        """Half of a matrix with a mirror is easier to factorize, and to prove."""
        ledger, answer = self._ledger, self._ledger.answer
        if (answer.quantity, answer.field) != ("psd", "real") or ledger.cells > _FOLDED_CELLS:
            return False
        X = ledger.X
        if X.exact is None or not (mirror := ledger.attempt(0.1, find_mirror, X, self._seeds)):
            return False
        ledger.say(f"folding at k = {k}")
        seconds = ledger.seconds(_SEARCH_SHARE / 2), ledger.seconds(_PROOF_SHARES["interval"])
        return ledger.offer_certificate(folded_box(X, mirror, k, *seconds, self._seed()))

    def survey_below(self) -> None:
        ledger = self._ledger
        for k in range(max(self._smallest - _SIZES_BELOW, 1), self._smallest):
            if (
                not ledger.is_part
                and ledger.tolerance is None
                and ledger.remaining > 30 * _SURVEY_SECONDS
            ):
                self._factorize(k, _SURVEY_SECONDS)

    def _factorize(self, k: int, seconds: float) -> Factorization:
        from psdlab.search import factorize

        ledger, answer, clock = self._ledger, self._ledger.answer, Deadline()
        ledger.say(f"searching at k = {k}")
        f = factorize(
            ledger.X,
            k,
            ranks=1 if answer.quantity == "sqrt" else None,
            symmetric=answer.quantity == "cpsd",
            field=answer.field,
            seed=self._seed(),
            time_limit=seconds,
            tol=max(TARGET_ERROR, self._aim),
            stop=ledger.deadline.stop,
            progress=False,
        )
        ledger.record(Evidence(k, max(len(f.tries), 1), clock.elapsed, f.error))
        if f.error < SOLVED_ERROR:
            self._reached[k] = f
        if f.was_stopped:  # `factorize` takes Ctrl-C for itself
            raise KeyboardInterrupt
        return f

    def _certify(self, f: Factorization, kind: str) -> Certificate | None:
        from psdlab.rounding import CertificationError, certify

        ledger, answer = self._ledger, self._ledger.answer
        if (answer.quantity, answer.field) == ("sqrt", "real"):
            signs = np.where(np.hstack(f.a).T @ np.hstack(f.b) < 0, -1, 1)
            return ledger.attempt(0.5, constructions.from_signs, ledger.X, signs)
        try:
            f, seconds = (
                f.replace(X=constructions.exactly(ledger.X)),
                ledger.seconds(_PROOF_SHARES[kind]),
            )
            return certify(f, kind, seconds, self._seed(), ledger.deadline.stop, lambda _: None)
        except CertificationError:
            return None
