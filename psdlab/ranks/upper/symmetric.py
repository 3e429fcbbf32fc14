"""The strategies that impose a symmetry of X, which give closed forms and reach large matrices."""

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from psdlab.engine import Steps
from psdlab.ranks.question import RankQuestion

if TYPE_CHECKING:
    from psdlab.rounding.equivariant.proposals import Candidates, Proposals
    from psdlab.search.symmetric.ansatzes import Scope

_LARGEST_SIZE, _MOST_CELLS = 20, 2**20
_SHORT_SCAN, _LONG_SCAN = 150, 2500  # steps at one size; each further pass doubles them
_CANDIDATES = 3  # of one size, of which the shortest is kept
_DRAWS = 8  # at one size, before another is chosen
_REACH = 8  # sizes from the lower bound on, at which random starts are drawn


def accepts(question: RankQuestion) -> bool:
    is_small = question.cells <= _MOST_CELLS and question.X.exact is not None
    return question.is_open and is_small and bool(question.open_sizes(_LARGEST_SIZE))


def rigid(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Scan the whole group's representations: briefly at each size, and then below the best."""
    proposals = _proposals(question, rng)
    if not proposals.has_symmetry:
        return
    for scale in _passes(question):
        yield from _scan_upward(question, proposals, _SHORT_SCAN * scale, "projective")
        ceiling = None
        while ceiling != question.ceiling:
            ceiling = question.ceiling
            # Odd and even sizes need different representations, so either of the last two may do.
            for k in reversed(question.open_sizes(_LARGEST_SIZE)[-2:]):
                if question.ceiling == ceiling:
                    yield from _scan(question, proposals, k, _LONG_SCAN * scale, "projective")
        if not _has_more(question, proposals, "projective"):
            return


def of_subgroups(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Scan the representations of all subgroups."""
    proposals = _proposals(question, rng)
    if not proposals.has_symmetry:
        return
    for scale in _passes(question):
        yield from _scan_upward(question, proposals, _SHORT_SCAN * scale, "subgroups")
        if not _has_more(question, proposals, "subgroups"):
            return


def searched(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Descents on one factor for each orbit, half of them at the largest size in reach."""
    proposals = _proposals(question, rng)
    if not (proposals.has_symmetry and proposals.can_search(question.open_sizes(_LARGEST_SIZE)[0])):
        return
    question.say("searching with one factor for each orbit")
    while sizes := question.open_sizes(_LARGEST_SIZE)[:_REACH]:
        k = sizes[-1] if rng.random() < 0.5 else sizes[rng.integers(len(sizes))]
        yield from _offer_shortest(question, proposals.searched(k, _DRAWS))
        yield None


def _proposals(question: RankQuestion, rng: np.random.Generator) -> "Proposals":
    from psdlab.rounding.equivariant import Proposals

    answer = question.answer
    claims = {"symmetric": answer.quantity == "cpsd", "rank_one": answer.quantity == "sqrt"}
    return Proposals(question.X, rng, None, {"field": answer.field, **claims})


def _passes(question: RankQuestion) -> Iterator[int]:
    """1, 2, 4 and so on, as far as the effort goes."""
    scales = (2**count for count in itertools.count())
    return itertools.takewhile(lambda scale: scale <= max(question.effort.allowance(1), 1), scales)


def _has_more(question: RankQuestion, proposals: "Proposals", scope: "Scope") -> bool:
    sizes = question.open_sizes(_LARGEST_SIZE)
    return any(proposals.has_more_to_scan(k, math.inf, scope) for k in sizes)


def _scan_upward(
    question: RankQuestion, proposals: "Proposals", steps: int, scope: "Scope"
) -> Steps:
    for k in question.open_sizes(_LARGEST_SIZE):
        if k in question.open_sizes(_LARGEST_SIZE):  # The bounds may have moved meanwhile.
            yield from _scan(question, proposals, k, steps, scope)


def _scan(
    question: RankQuestion, proposals: "Proposals", k: int, steps: int, scope: "Scope"
) -> Steps:
    question.say(f"trying rigid symmetric factors at k = {k}")
    yield from _offer_shortest(question, proposals.convex(k, steps, scope))
    yield None


def _offer_shortest(question: RankQuestion, candidates: "Candidates") -> Steps:
    """Offer each of the first few as it comes. The question keeps the shortest."""
    count = 0
    for candidate in candidates:
        if candidate is not None:
            question.offer_certificate(candidate)
            count += 1
        if count >= _CANDIDATES:
            return
        yield None
