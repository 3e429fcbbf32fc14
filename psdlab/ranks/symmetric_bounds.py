"""Upper bounds from the symmetric ansatzes, which give closed forms and reach large matrices."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from psdlab.proofs import Certificate
from psdlab.ranks.best_bounds import BestBounds
from psdlab.support.deadline import Deadline

if TYPE_CHECKING:
    from psdlab.rounding.equivariant import Proposals
    from psdlab.search.symmetric.ansatzes import Scope

_LARGEST_SIZE = 20
_CONVEX_SHARE, _SEARCH_SHARE = 2.0, 0.25  # of a round's allowance
_SHORT_SCAN, _LONG_SCAN = 150, 2500  # steps at one size; each round doubles them
_CANDIDATES = 3  # of one size, of which the shortest is kept
_DRAWS = 8  # at one size, before another is chosen
_REACH = 4  # sizes above the lower bound that each round adds


def proposals_for(ledger: BestBounds, seed: int) -> "Proposals | None":
    """None unless the matrix is exact and has a symmetry."""
    from psdlab.rounding.equivariant import Proposals

    answer = ledger.answer
    if ledger.X.exact is None:
        return None
    claims = {"symmetric": answer.quantity == "cpsd", "rank_one": answer.quantity == "sqrt"}
    proposals = Proposals(
        ledger.X, np.random.default_rng(seed), None, {"field": answer.field, **claims}
    )
    return proposals if proposals.has_symmetry else None


def symmetric_bounds(ledger: BestBounds, seed: int, smallest: int) -> Iterator[None]:
    """In each round, scan the convex ansatzes from the least size up, and then try the others."""
    proposals, rng = proposals_for(ledger, seed), np.random.default_rng(seed)

    def sizes() -> range:
        return range(max(smallest, ledger.answer.lower), min(ledger.ceiling, _LARGEST_SIZE + 1))

    def scan(among: range, steps: int, scope: "Scope") -> bool:
        """Whether one of these sizes gets proved."""
        assert proposals is not None
        for k in itertools.takewhile(lambda _: not deadline.expired, among):
            ledger.say(f"trying rigid symmetric factors at k = {k}")
            if _offer_shortest(ledger, proposals.convex(k, steps * later, deadline, scope)):
                return True
        return False

    while proposals and sizes():
        deadline, later = _share(ledger, _CONVEX_SHARE), 2 ** min(ledger.round, 10)
        scan(sizes(), _SHORT_SCAN, "projective")
        # Odd and even sizes need different representations, so either of the last two may do.
        while scan(sizes()[:-3:-1], _LONG_SCAN, "projective"):
            pass
        if ledger.round:
            scan(sizes(), _SHORT_SCAN, "subgroups")
        deadline = _share(ledger, _SEARCH_SHARE)
        ledger.say("searching with one factor for each orbit")
        while (open_sizes := sizes()[: _REACH * (ledger.round + 2)]) and not deadline.expired:
            k = open_sizes[-1 if rng.random() < 0.5 else rng.integers(len(open_sizes))]
            _offer_shortest(ledger, proposals.searched(k, _DRAWS, deadline))
        yield


def _share(ledger: BestBounds, share: float) -> Deadline:
    return ledger.deadline.within(ledger.seconds(share))


def _offer_shortest(ledger: BestBounds, certificates: Iterable[Certificate]) -> bool:
    candidates = sorted(itertools.islice(certificates, _CANDIDATES), key=lambda c: c.length)
    return any(map(ledger.offer_certificate, candidates))
