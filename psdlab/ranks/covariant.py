"""Upper bounds by complex factors that shift and clock matrices permute."""

import numpy as np

from psdlab.matrices import Matrix
from psdlab.ranks import submatrices
from psdlab.ranks.best_bounds import BestBounds

_SIZES = 2  # from the lower bound on
_SHARE = 0.5


def covariant_bounds(ledger: BestBounds, seed: int) -> None:
    from psdlab.rounding.equivariant.heisenberg import (
        LARGEST_SIZE,
        MOST_LINES,
        heisenberg_certificates,
    )

    answer = ledger.answer
    if answer.field != "complex" or sum(ledger.X.shape) > MOST_LINES or ledger.X.exact is None:
        return
    rng = np.random.default_rng([seed, ledger.round])
    demands = answer.quantity == "sqrt", answer.quantity == "cpsd"
    for k in range(answer.lower, min(answer.lower + _SIZES, LARGEST_SIZE + 1)):
        if not ledger.is_open or k >= ledger.ceiling:
            return
        whole = _completed(ledger.X, k * k)
        candidates = heisenberg_certificates(whole, k, rng, *demands)
        if certificate := ledger.attempt(_SHARE, next, candidates, None):
            if whole is ledger.X:
                ledger.offer_certificate(certificate)
            else:
                submatrices.restrict(ledger, certificate)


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
