"""The strategy that builds a factorization outright, where the matrix has a form that allows it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.algebraic import Undecided
from psdlab.checker.numbers.limits import afford
from psdlab.engine import Steps
from psdlab.proofs import Certificate
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper import constructions

MOST_CELLS = 250_000
# Checking a certificate takes about k^2 products for each entry. The most that are spent on one
# that may well be beaten, on one that settles the question, and on one that changes no bound:
_USUAL_PRODUCTS, _SETTLING_PRODUCTS, _COURTESY_PRODUCTS = 2_000_000, 20_000_000, 20_000
_QUICK_DEGREE = 32  # of a field in which exact elimination takes little time


def accepts(question: RankQuestion) -> bool:
    return question.is_open and question.cells <= MOST_CELLS


def construct(question: RankQuestion, rng: np.random.Generator) -> Steps:
    view, quantity = question.view, question.answer.quantity
    if quantity == "psd":
        _diagonal(question, question.ceiling - 1)
        yield None
        _from_distances(question)
    elif quantity == "cpsd":
        size = constructions.dominant_size(view)
        if size and size < question.ceiling:
            build(question, size, constructions.from_dominance)
    yield None
    size = constructions.root_rank(view)
    # A low rank that noise has spoilt cannot be built, and the attempt is slow.
    if size >= question.ceiling or (view.noise and size < min(view.shape)):
        return
    signs = np.ones(question.X.shape, int)
    if quantity == "psd" and size > question.answer.lower:  # A search will most likely beat it.
        build(question, size, constructions.from_signs, signs, _QUICK_DEGREE)
    elif quantity != "cpsd":
        build(question, size, constructions.from_signs, signs)
    elif np.linalg.eigvalsh(np.sqrt(np.asarray(question.X) / view.peak))[0] > -1e-9:
        build(question, size, constructions.from_cholesky)


def lacks_certificate(question: RankQuestion) -> bool:
    answer = question.answer
    if answer.quantity != "psd" or answer.certificate is not None or answer.lower == 0:
        return False
    return question.cells * question.ceiling**2 <= _COURTESY_PRODUCTS


def certify_count(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """A small certificate for a bound that only counts rows, so that it can give a lift."""
    _diagonal(question, question.ceiling)
    yield None


def build(
    question: RankQuestion, size: int, construction: Callable[..., Certificate | None], *args: Any
) -> bool:
    """Offer a constructed certificate, unless checking one of that size would take too long."""
    is_sure = size <= question.answer.lower or construction is constructions.from_distances
    if question.cells * size**2 > (_SETTLING_PRODUCTS if is_sure else _USUAL_PRODUCTS):
        return False
    try:
        candidate = construction(question.X, *args)
    except Undecided:  # Its numbers grew too large, unless the whole call is over.
        afford()
        return False
    return question.offer_certificate(candidate)


def _diagonal(question: RankQuestion, largest: int) -> None:
    chosen, transposed = constructions.generating_lines(question.view)
    if len(chosen) <= largest:
        build(question, len(chosen), constructions.from_rows, chosen, transposed)


def _from_distances(question: RankQuestion) -> None:
    is_whole = question.view.shape == question.X.shape
    if is_whole and (found := constructions.as_distances(question.view)):
        (twins, dimension), field = found, question.answer.field
        size = sum(constructions.grid_for(dimension, field))
        if size < question.ceiling:
            build(question, size, constructions.from_distances, twins, field)
