"""The three questions, and the order in which their bounds are looked for: cheapest first."""

import contextlib
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.matrices import as_matrix
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks import constructions
from psdlab.ranks.ledger import Ledger
from psdlab.ranks.lower import minors, signs
from psdlab.ranks.lower.recursion import report_witnesses
from psdlab.ranks.subject import read_subject
from psdlab.ranks.upper import search_upward
from psdlab.ranks.view import View
from psdlab.support.deadline import Deadline

Progress = Callable[[str], None] | None

_READING_SECONDS = 1.0  # that floats get at least, so that a short limit changes no subject
_CONSTRUCTED_CELLS = 250_000
_ENUMERATED_SIDE = 128
_SIGN_TESTS = 2**17
# A certificate that only repeats the count of rows is worth having while it is this small.
_COURTESY_WORK = 20_000
_CONSTRUCTED_WORK = 2_000_000
_SIDE_TRACK_SECONDS = 2.0  # for a construction that would not make the bounds meet


def psd_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i B_j) with k x k PSD factors.

    It returns when the bounds meet, or after `time_limit` seconds or Ctrl-C with those proved so
    far. The factors are Hermitian if `field` is "complex". `progress` is called with a line of
    text at each step.
    """
    return _answer("psd", X, field, time_limit, seed, progress)


def sqrt_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least rank of a matrix M with |M_ij|^2 = X_ij. See `psd_rank`.

    For the real field, the answer's `signs` are those of such an M.
    """
    return _answer("sqrt", X, field, time_limit, seed, progress)


def cpsd_rank(
    X: Any, field: str = "real", time_limit: float = 60, seed: int = 0, progress: Progress = None
) -> RankAnswer:
    """Proved bounds on the least k for which X_ij = tr(A_i A_j). See `psd_rank`.

    `upper` is None if no factorization was proved, and `obstruction` is set if none exists.
    """
    return _answer("cpsd", X, field, time_limit, seed, progress)


def _answer(
    quantity: str, X: Any, field: str, time_limit: float, seed: int, progress: Progress
) -> RankAnswer:
    deadline = Deadline(time_limit)
    if math.isinf(deadline.seconds):
        raise ValueError("time_limit must be finite: bounds that cannot meet are sought forever")
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise ValueError(f"seed must be a whole number, 0 or more, not {seed!r}")
    reading = Deadline(max(_READING_SECONDS, deadline.seconds / 2))
    entries, noise = read_subject(as_matrix(X), quantity == "cpsd", reading)
    ledger = Ledger(entries, noise, quantity, field, deadline, progress)
    with contextlib.suppress(KeyboardInterrupt):
        for step in (_quick_bounds, _construct, _deep_bounds, _enumerate_signs):
            if ledger.is_open:
                step(ledger)
        search_upward(ledger, int(seed))
        _certify_count(ledger)
    return ledger.answer


def _quick_bounds(ledger: Ledger) -> None:
    view, field = ledger.view, ledger.answer.field
    if not view.values.size:
        return
    ledger.offer_witness(minors.triangular(view))
    if ledger.is_open:
        ledger.offer_witness(minors.dimension(view, field))
    if ledger.is_open and not view.noise:
        ledger.offer_witness(minors.rational_dimension(view, ledger.answer.entries, field))
    if ledger.answer.quantity == "cpsd" and (obstruction := minors.indefinite(view)):
        ledger.offer(obstruction=obstruction)


def _construct(ledger: Ledger) -> None:
    X, view, quantity = ledger.X, ledger.view, ledger.answer.quantity
    if ledger.cells > _CONSTRUCTED_CELLS or not view.values.size:
        return
    if quantity == "cpsd":
        if np.linalg.eigvalsh(np.sqrt(np.asarray(X) / view.peak))[0] > -1e-9:
            _build(ledger, constructions.root_rank(view), constructions.from_cholesky)
        return
    if quantity == "psd":
        _construct_diagonal(ledger, ledger.ceiling - 1)
    if (
        ledger.is_open
        and not view.noise
        and (size := constructions.root_rank(view)) < ledger.ceiling
    ):
        _build(ledger, size, constructions.from_signs, np.ones(X.shape, int))


def _construct_diagonal(ledger: Ledger, largest: int) -> None:
    rows, columns = map(constructions.generating_rows, (ledger.view, ledger.view.T))
    chosen = min(rows, columns, key=len)
    if len(chosen) <= largest:
        _build(ledger, len(chosen), constructions.from_rows, chosen, chosen is columns)


def _build(ledger: Ledger, size: int, construction: Callable[..., Any], *args: Any) -> bool:
    """Offer a constructed certificate, unless checking one of that size would take too long."""
    closes = size <= ledger.answer.lower
    if ledger.cells * size**2 > _CONSTRUCTED_WORK * (10 if closes else 1):
        return False
    share = 0.6 if closes else min(0.2, _SIDE_TRACK_SECONDS / max(ledger.remaining, 1))
    certificate = ledger.isolated(share, construction, ledger.X, *args)
    return ledger.offer_certificate(certificate, 1 if closes else share)


def _deep_bounds(ledger: Ledger) -> None:
    ledger.say("looking for lower bounds")
    answer, view = ledger.answer, ledger.view.sample(minors.ANALYSED_SIDE)
    ledger.isolated(0.5, report_witnesses, view, answer.field, answer.lower, ledger.ceiling)


def _enumerate_signs(ledger: Ledger) -> None:
    """Settle the real square-root rank size by size, while the patterns are few enough."""
    if ledger.answer.quantity == "cpsd":
        return
    view = ledger.view.sample(_ENUMERATED_SIDE)
    is_asked = (ledger.answer.quantity, ledger.answer.field) == ("sqrt", "real")
    while ledger.is_open and (k := ledger.answer.lower) < min(view.shape):
        # For the other questions a root of low rank is only a lucky find.
        tests = _SIGN_TESTS if is_asked else _SIGN_TESTS // 128
        outcome = ledger.isolated(0.4, _settle, view, k, tests)
        if outcome is not None and outcome.refuted is not None and is_asked:
            ledger.offer_witness(outcome.refuted.witness("signs", k + 1))
        elif outcome is not None and outcome.signs is not None and not view.noise:
            _certify_signs(ledger, view, outcome.signs)
        if ledger.answer.lower == k:
            return


def _settle(view: View, k: int, tests: int, report: constructions.Report) -> signs.Outcome | None:
    return signs.enumerate_signs(view, k, tests)


def _certify_signs(ledger: Ledger, view: View, patterns: np.ndarray) -> None:
    if view.shape != ledger.view.shape or ledger.cells > _CONSTRUCTED_CELLS:
        return
    whole = np.ones(ledger.X.shape, int)
    for pattern in sorted(patterns[:64], key=lambda p: -p.sum())[:3]:
        whole[np.ix_(view.rows, view.columns)] = pattern
        if _build(ledger, ledger.answer.lower, constructions.from_signs, whole):
            return


def _certify_count(ledger: Ledger) -> None:
    answer = ledger.answer
    is_wanted = answer.quantity == "psd" and answer.certificate is None and answer.lower > 0
    if is_wanted and ledger.cells * ledger.ceiling**2 <= _COURTESY_WORK:
        _construct_diagonal(ledger, ledger.ceiling)
