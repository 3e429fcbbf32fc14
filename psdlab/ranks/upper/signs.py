"""The strategies that look for signs which give the entrywise square root a low rank.

Such a root is a factorization whose factors have rank one, so it bounds the PSD rank too.
"""

import numpy as np

from psdlab.engine import Steps
from psdlab.ranks.lower import sign_patterns
from psdlab.ranks.question import RankQuestion, trivial_answer
from psdlab.ranks.upper import constructions, direct, square_roots

_SIGN_TESTS, _SIGN_MINORS, _LUCKY_MINORS = 2**17, 2**16, 2**8
# The strategies of `sqrt_rank` that the PSD rank does not run anyway.
_OF_SQRT_RANK = ("quick bounds", "signs", "fits")


def may_be_lucky(question: RankQuestion) -> bool:
    is_new = question.answer.lower > question.lucky_size
    return question.is_open and question.answer.quantity != "cpsd" and is_new


def at_the_lower_bound(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Whenever the lower bound has risen, a short look for a root that would meet it."""
    while True:
        question.lucky_size = question.answer.lower
        _find_root(question, question.lucky_size, _LUCKY_MINORS)
        yield None


def is_for_sqrt_rank(question: RankQuestion) -> bool:
    return question.is_open and question.answer.quantity == "sqrt" and question.tolerance is None


def size_by_size(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Settle the real square-root rank from below, while the patterns are few enough."""
    k = question.answer.lower
    while k < min(question.ceiling, *question.view.shape):
        if not _find_root(question, k, _LUCKY_MINORS):
            yield None
            if not _enumerate(question, k):
                yield None
                _find_root(question, k, _SIGN_MINORS)
        yield None
        k += 1


def is_for_psd_rank(question: RankQuestion) -> bool:
    is_exact = question.tolerance is None and not question.view.noise
    return direct.accepts(question) and question.answer.quantity == "psd" and is_exact


def of_any_size(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Ask for the square-root rank, and take its certificates."""
    answer, view = question.answer, question.view
    roots = question.related(trivial_answer(answer.entries, view, "sqrt", answer.field), view)
    roots.smallest, roots.wanted_below = answer.lower, question.ceiling
    for _ in roots.steps(rng, _OF_SQRT_RANK):
        certificate = roots.answer.certificate
        if certificate is not None and certificate.size < question.ceiling:
            question.offer_certificate(certificate)
        yield None
        roots.wanted_below = question.ceiling


def _enumerate(question: RankQuestion, k: int) -> bool:
    """Whether going through all signs has settled the size k."""
    if question.answer.field != "real" or question.answer.lower < k:
        return False
    question.say(f"going through the signs at k = {k}")
    outcome = sign_patterns.enumerate_signs(question.view, k, _SIGN_TESTS)
    if outcome is None:
        return False
    if outcome.refuted is not None:
        question.offer_witness(outcome.refuted.witness("signs", k + 1))
        return question.answer.lower > k
    assert outcome.signs is not None
    return not question.view.noise and _certify(question, k, outcome.signs)


def _find_root(question: RankQuestion, k: int, most_minors: int) -> bool:
    if question.view.noise or question.cells > direct.MOST_CELLS or k < 1:
        return False
    pattern = square_roots.find_signs(question.view, k, most_minors)
    return pattern is not None and _certify(question, k, pattern)


def _certify(question: RankQuestion, k: int, pattern: np.ndarray) -> bool:
    view = question.view
    whole = np.ones(question.X.shape, int)
    whole[np.ix_(view.rows, view.columns)] = pattern
    return direct.build(question, k, constructions.from_signs, whole)
