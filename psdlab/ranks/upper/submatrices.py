"""A factorization of a matrix restricts to each of its submatrices."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from psdlab.engine import Reduction, Steps, in_growing_tries
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper import constructions
from psdlab.ranks.upper.proving import first_proof
from psdlab.support.work import MILLISECOND, SECOND, charge

_ROUNDOFF = 1e-11
_PROOF_WORK = 8 * SECOND


def has_known(question: RankQuestion) -> bool:
    return question.is_open and bool(question.known)


def from_known(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy: restrict each certificate that the user gave, the smallest first."""
    for certificate in question.known:
        yield from in_growing_tries(partial(restrict, question, certificate), SECOND)


def restrict(question: RankQuestion, certificate: Certificate) -> None:
    """Offer the part of a certificate that is about X, if there is one and it would help."""
    is_usable = certificate.field in ("real", question.answer.field)
    if is_usable and certificate.size < question.ceiling:
        reduction = to_larger_matrix(question, certificate.X)
        if reduction is not None:
            question.offer_certificate(reduction.carry_back([certificate]))


def to_larger_matrix(question: RankQuestion, whole: Matrix) -> Reduction[Matrix] | None:
    """The reduction to a matrix that holds X, or whose transpose does."""
    X, values = np.asarray(question.X), np.asarray(whole)
    is_transposed, lines = False, _position(X, values)
    if lines is None:
        is_transposed, lines = True, _position(X, values.T)
    if lines is None:
        return None
    return Reduction([whole], lambda found: _restricted(question, found[0], lines, is_transposed))


def _position(X: np.ndarray, whole: np.ndarray) -> tuple[list[int], list[int]] | None:
    """Rows and columns of the whole, in any order and perhaps repeated, that make up X."""

    def choices(i: int, possible: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        for row in np.roll(np.arange(len(whole)), -i).tolist():
            charge(MILLISECOND / 30 + 100 * possible.size)
            left = possible & np.isclose(X[i, :, None], whole[row], _ROUNDOFF, 0)
            if left.any(axis=1).all():
                yield row, left

    rows: list[int] = []
    pending = [choices(0, np.ones((X.shape[1], whole.shape[1]), bool))]
    while pending:
        if (choice := next(pending[-1], None)) is None:
            pending.pop()
            continue
        rows[len(pending) - 1 :] = [choice[0]]
        if len(rows) == len(X):
            return rows, choice[1].argmax(axis=1).tolist()
        pending.append(choices(len(rows), choice[1]))
    return None


def _restricted(
    question: RankQuestion,
    whole: Certificate,
    lines: tuple[list[int], list[int]],
    is_transposed: bool,
) -> Certificate | None:
    X, symmetric = constructions.exactly(question.X), question.answer.quantity == "cpsd"
    rows, columns = (lines[0], lines[0]) if symmetric else lines

    def chosen(left: Sequence[Any], right: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        if is_transposed:
            left, right = right, left
        return [left[i] for i in rows], [right[j] for j in columns]

    if whole.kind == "exact":
        claims = {"symmetric": symmetric, "rank_one": whole.rank_one}
        return Certificate.from_psd_matrices(X, *chosen(whole.A, whole.B), **claims)
    # A box has as many unknowns as equations, so its part needs a proof of its own.
    a, b = chosen(whole.center.a, whole.center.b)
    f = Factorization(X, a, a if symmetric else b, symmetric=symmetric)
    return first_proof(f, _PROOF_WORK, question.effort.deadline, 0, closed_form=False)
