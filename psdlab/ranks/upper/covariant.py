"""Upper bounds by complex factors that shift and clock matrices permute."""

from functools import partial

import numpy as np

from psdlab.engine import Steps, in_growing_tries
from psdlab.matrices import Matrix
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper import submatrices
from psdlab.support.work import SECOND

_SIZES = 2  # from the lower bound on


def accepts(question: RankQuestion) -> bool:
    return question.is_open and question.answer.field == "complex" and question.X.exact is not None


def bounds(question: RankQuestion, rng: np.random.Generator) -> Steps:
    from psdlab.rounding.equivariant import heisenberg

    answer = question.answer
    rank_one, symmetric = answer.quantity == "sqrt", answer.quantity == "cpsd"

    def try_size(k: int) -> None:
        whole = _completed(question.X, k * k)
        candidates = heisenberg.heisenberg_certificates(whole, k, rng, rank_one, symmetric)
        if (certificate := next(candidates, None)) is None:
            return
        if whole is question.X:
            question.offer_certificate(certificate)
        else:
            submatrices.restrict(question, certificate)

    if sum(question.X.shape) > heisenberg.MOST_LINES:
        return
    for k in question.open_sizes(heisenberg.LARGEST_SIZE)[:_SIZES]:
        if k < question.ceiling:
            yield from in_growing_tries(partial(try_size, k), 4 * SECOND)
            yield None


def _completed(X: Matrix, order: int) -> Matrix:
    """The matrix a I + b J of that order if X is a proper part of it, and otherwise X."""
    values = np.asarray(X)
    distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
    if len(distinct) != 2 or X.exact is None or min(X.shape) >= order or max(X.shape) > order:
        return X
    is_rare = values == distinct[counts.argmin()]
    if max(is_rare.sum(axis=0).max(), is_rare.sum(axis=1).max()) > 1:
        return X
    rare, common = (X.exact[int(at)] for at in first[np.argsort(counts, kind="stable")])
    return Matrix([[rare if i == j else common for j in range(order)] for i in range(order)])
