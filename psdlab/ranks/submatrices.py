"""A factorization of a matrix restricts to each of its submatrices."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from psdlab.checker.numbers.limits import afford
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks import constructions
from psdlab.ranks.best_bounds import BestBounds

Known = Certificate | RankAnswer

_ROUNDOFF = 1e-11


def certificates_in(known: Known | Iterable[Known]) -> list[Certificate]:
    """The certificates that a user has given, smallest first."""
    items = list(known) if isinstance(known, list | tuple) else [known]
    for item in items:
        if not isinstance(item, Known):
            kind = type(item).__name__
            raise ValueError(f"known must hold certificates or rank answers, not a {kind}")
    found = (item.certificate if isinstance(item, RankAnswer) else item for item in items)
    return sorted((c for c in found if isinstance(c, Certificate)), key=lambda c: c.size)


def restrict(ledger: BestBounds, certificate: Certificate) -> None:
    """Offer the part of a certificate that is about X, if its matrix or its transpose holds X."""
    if certificate.size >= ledger.ceiling or certificate.field not in ("real", ledger.answer.field):
        return
    X, whole = np.asarray(ledger.X), np.asarray(certificate.X)
    for order in (1, -1):
        if lines := ledger.attempt(0.25, _position, X, whole if order == 1 else whole.T):
            ledger.offer_certificate(_restricted(ledger, certificate, lines, order))
            return


def _position(X: np.ndarray, whole: np.ndarray) -> tuple[list[int], list[int]] | None:
    """Rows and columns of the whole, in any order and perhaps repeated, that make up X."""

    def choices(i: int, possible: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        for row in np.roll(np.arange(len(whole)), -i).tolist():
            afford()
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
    ledger: BestBounds, whole: Certificate, lines: tuple[list[int], list[int]], order: int
) -> Certificate | None:
    from psdlab.rounding import CertificationError, certify

    def chosen(*sides: list) -> list[list]:
        return [[side[t] for t in kept] for side, kept in zip(sides[::order], lines, strict=True)]

    X, symmetric = constructions.exactly(ledger.X), ledger.answer.quantity == "cpsd"
    if symmetric:
        lines = lines[0], lines[0]
    if whole.kind == "exact":
        claims = {"symmetric": symmetric, "rank_one": whole.rank_one}
        return Certificate.from_psd_matrices(X, *chosen(whole.A, whole.B), **claims)
    # A box has as many unknowns as equations, so its part needs a proof of its own.
    a, b = chosen(list(whole.center.a), list(whole.center.b))
    with contextlib.suppress(CertificationError):
        f = Factorization(X, a, a if symmetric else b, symmetric=symmetric)
        return certify(f, "interval", ledger.seconds(1), 0, ledger.deadline.stop, lambda _: None)
    return None
