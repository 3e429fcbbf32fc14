"""The steps that need no numerical factorization. Each offers what it finds to the ledger."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.ranks import constructions, square_roots
from psdlab.ranks.best_bounds import BestBounds
from psdlab.ranks.lower import lone_primes, minors, moment_sdp, sign_patterns
from psdlab.ranks.lower.recursion import better_witnesses

_CONSTRUCTED_CELLS = 250_000
# Checking a certificate takes about k^2 products for each entry.
_CONSTRUCTED_WORK, _CLOSING_WORK, _COURTESY_WORK = 2_000_000, 20_000_000, 20_000
_SIGN_TESTS, _SIGN_MINORS, _LUCKY_MINORS = 2**17, 2**16, 2**8


def quick_bounds(ledger: BestBounds) -> None:
    view, answer = ledger.lower_view, ledger.answer
    if not view.values.size:
        return
    ledger.offer_witness(minors.triangular(view))
    if ledger.is_open:
        ledger.offer_witness(ledger.attempt(math.inf, minors.dimension, view, answer.field))
    if view.radius is not None:
        return
    if ledger.is_open and not view.noise:
        exact = ledger.attempt(0.2, minors.rational_dimension, view, answer.entries, answer.field)
        ledger.offer_witness(exact)
    if ledger.is_open and not view.noise and (answer.quantity, answer.field) == ("sqrt", "real"):
        ledger.offer_witness(ledger.attempt(0.2, lone_primes.radicals, view, answer.entries))
    if answer.quantity == "cpsd" and (obstruction := ledger.attempt(1, minors.obstruction, view)):
        ledger.offer(obstruction=obstruction)


def moment_bound(ledger: BestBounds) -> None:
    """The tracial moment SDP, on as large a part as it can take."""
    answer, is_symmetric = ledger.answer, ledger.answer.quantity == "cpsd"
    if ledger.tolerance is not None or answer.numerical_upper == answer.lower:
        return
    part = moment_sdp.small_part(ledger.view, is_symmetric)
    if answer.lower < min(part.shape) - (not is_symmetric):
        ledger.say("solving the moment SDP")
        ledger.offer_witness(
            ledger.attempt(1, moment_sdp.moment_witness, answer, part, ledger.seconds(1))
        )


def deep_bounds(ledger: BestBounds) -> None:
    if not ledger.lower_view.values.size:
        return
    ledger.say("looking for lower bounds")
    witnesses, known = better_witnesses(ledger.lower_view, ledger.answer.field), ledger.answer.lower
    while ledger.is_open and (found := ledger.attempt(0.3, next, witnesses, None)):
        ledger.offer_witness(found)
    if ledger.is_open and ledger.answer.lower > known:
        lucky_root(ledger)


def construct(ledger: BestBounds) -> None:
    X, view, quantity = ledger.X, ledger.view, ledger.answer.quantity
    if ledger.cells > _CONSTRUCTED_CELLS:
        return
    if quantity == "psd":
        _construct_diagonal(ledger, ledger.ceiling - 1)
        _construct_from_distances(ledger)
    elif (
        quantity == "cpsd" and (size := constructions.dominant_size(view)) and size < ledger.ceiling
    ):
        _build(ledger, size, constructions.from_dominance)
    size = constructions.root_rank(view)
    # A low rank that noise has spoilt cannot be built, and the attempt is slow.
    if not ledger.is_open or size >= ledger.ceiling or (view.noise and size < min(view.shape)):
        return
    if quantity != "cpsd":
        _build(ledger, size, constructions.from_signs, np.ones(X.shape, int))
    elif np.linalg.eigvalsh(np.sqrt(np.asarray(X) / view.peak))[0] > -1e-9:
        _build(ledger, size, constructions.from_cholesky)


def lucky_root(ledger: BestBounds) -> None:
    """A square root whose rank meets the lower bound, if a short look finds one."""
    if ledger.answer.quantity != "cpsd":
        _find_root(ledger, ledger.answer.lower, _LUCKY_MINORS, 0.1)


def settle_signs(ledger: BestBounds) -> None:
    """Settle the real square-root rank size by size, while the patterns are few enough."""
    if ledger.answer.quantity != "sqrt" or ledger.tolerance is not None:
        return
    k = ledger.answer.lower
    while ledger.is_open and k < min(ledger.ceiling, *ledger.view.shape):
        if not _find_root(ledger, k, _LUCKY_MINORS, 0.1) and not _enumerate(ledger, k):
            _find_root(ledger, k, _SIGN_MINORS, 0.25)
        k += 1


def _enumerate(ledger: BestBounds, k: int) -> bool:
    """Whether going through all signs has settled the size k."""
    if ledger.answer.field != "real" or ledger.answer.lower < k:
        return False
    ledger.say(f"going through the signs at k = {k}")
    outcome = ledger.attempt(0.3, sign_patterns.enumerate_signs, ledger.view, k, _SIGN_TESTS)
    if outcome is not None and outcome.refuted is not None:
        ledger.offer_witness(outcome.refuted.witness("signs", k + 1))
        return ledger.answer.lower > k
    return (
        outcome is not None and not ledger.view.noise and _certify_signs(ledger, k, outcome.signs)
    )


def _find_root(ledger: BestBounds, k: int, most_minors: int, share: float) -> bool:
    if ledger.view.noise or ledger.cells > _CONSTRUCTED_CELLS:
        return False
    pattern = ledger.attempt(share, square_roots.find_signs, ledger.view, k, most_minors)
    return pattern is not None and _certify_signs(ledger, k, pattern)


def _certify_signs(ledger: BestBounds, k: int, pattern: np.ndarray) -> bool:
    view = ledger.view
    whole = np.ones(ledger.X.shape, int)
    whole[np.ix_(view.rows, view.columns)] = pattern
    return _build(ledger, k, constructions.from_signs, whole)


def certify_count(ledger: BestBounds) -> None:
    """A small certificate for a bound that only counts rows, so that it can give a lift."""
    answer = ledger.answer
    is_wanted = answer.quantity == "psd" and answer.certificate is None and answer.lower > 0
    if is_wanted and ledger.cells * ledger.ceiling**2 <= _COURTESY_WORK:
        _construct_diagonal(ledger, ledger.ceiling)


def _construct_diagonal(ledger: BestBounds, largest: int) -> None:
    chosen, transposed = constructions.generating_lines(ledger.view)
    if len(chosen) <= largest:
        _build(ledger, len(chosen), constructions.from_rows, chosen, transposed)


def _construct_from_distances(ledger: BestBounds) -> None:
    is_whole = ledger.view.shape == ledger.X.shape
    if is_whole and (found := constructions.as_distances(ledger.view)):
        twins, field = found[0], ledger.answer.field
        size = sum(constructions.grid_for(found[1], field))
        if size < ledger.ceiling:
            _build(ledger, size, constructions.from_distances, twins, field)


def _build(ledger: BestBounds, size: int, construction: Callable[..., Any], *args: Any) -> bool:
    """Offer a constructed certificate, unless checking one of that size would take too long."""
    is_sure = size <= ledger.answer.lower or construction is constructions.from_distances
    if ledger.cells * size**2 > (_CLOSING_WORK if is_sure else _CONSTRUCTED_WORK):
        return False
    # The search will most likely beat the others, whose radicals can take very long.
    share = math.inf if is_sure else 0.125
    return ledger.offer_certificate(ledger.attempt(share, construction, ledger.X, *args), share)
