"""The work behind `simplify`: better text, a better basis, and then other factorizations."""

import numpy as np

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate, verify
from psdlab.rounding import exact_candidates
from psdlab.rounding.errors import CertificationError, Failures
from psdlab.rounding.exact_candidates import Squares
from psdlab.rounding.prover import Prover
from psdlab.rounding.recognition import closed_forms
from psdlab.rounding.recognition.fields import DEEP_HEIGHT, Field
from psdlab.rounding.shortening.basis_search import BasisSearch
from psdlab.rounding.shortening.quick_field import QuickField
from psdlab.rounding.shortening.rewriting import coarser_boxes
from psdlab.rounding.shortlist import Listener, Shortlist
from psdlab.support.deadline import Deadline

_MOST_DEGREE = 32
_MOVES = (100, 1500)
_SHARE_FOR_A_BASIS = 0.4
_MOST_EXPANDED = 4000  # rows of all factors together; beyond it only the text is shortened
# Notes on one particular set of factors.
_STALE = ("the pin", "the ratio of", "the entries of the factors", "the real and imaginary parts")


def shorten(certificate: Certificate, deadline: Deadline, seed: int, listener: Listener) -> None:
    """Tell the listener of ever shorter certificates with the claim of this one."""
    listener("checking the certificate")
    report = verify(certificate, time_limit=deadline.remaining)
    if report.verdict == "rejected":
        raise ValueError(f"the certificate is wrong: {report.failures[0].message}")
    original, failures = certificate.to_document(), Failures()
    notes = [note for note in certificate.notes if not note.startswith(_STALE)]
    same = {"claims": original.get("claims", {}), "field": certificate.field, "notes": notes}

    def with_same_claim(candidate: Certificate) -> Certificate:
        document = candidate.to_document()
        version = max(document["version"], original["version"])
        return Certificate.from_document(document | same | {"version": version})

    shortlist = Shortlist(deadline, listener, certificate.length)
    with failures.noting(deadline):
        _shorten_text(certificate, shortlist, deadline)
    shortlist.amend = with_same_claim
    if certificate.measurements or certificate.size * sum(certificate.X.shape) > _MOST_EXPANDED:
        return
    with failures.noting(deadline):
        if certificate.kind == "interval":
            f = certificate.center
        else:
            factors = exact_candidates.read_squares(certificate)
            f = _in_floats(certificate, factors)
            with failures.noting(deadline.within(_SHARE_FOR_A_BASIS * deadline.seconds)):
                _shorten_basis(certificate, factors, shortlist, seed)
        if not certificate.blocks:
            Prover(f, "exact", deadline, seed, shortlist).prove()


def _shorten_text(certificate: Certificate, shortlist: Shortlist, deadline: Deadline) -> None:
    if certificate.kind == "exact":
        return shortlist.offer(certificate)
    for box in coarser_boxes(certificate):
        if box.length < shortlist.score and verify(box, time_limit=deadline.remaining).ok:
            return shortlist.keep(box)
    return None


def _shorten_basis(
    certificate: Certificate, factors: list[Squares], shortlist: Shortlist, seed: int
) -> None:
    if certificate.symmetry:  # Written out, its factors would be far longer.
        return
    shortlist.say("looking for a shorter basis")
    X, k = certificate.X, certificate.size
    field = Field(DEEP_HEIGHT, closed_forms.field_of(exact_candidates.distinct_entries(X)))
    entries = [x for squares in factors for w, v in squares for x in (w, *v)]
    parts = {float(x): x for z in entries for x in (z.real, z.imag) if x.rational is None}
    balls = [x.ball for x in sorted(parts.values(), key=lambda x: x.size[::-1])]
    if field.recognize(balls, _MOST_DEGREE) is None:
        raise CertificationError("the field of the factors is too large", "recognising")
    sizes = enumerate(certificate.blocks or [k])
    blocks = None if certificate.symmetric else [n for n, size in sizes for _ in range(size)]
    sides = factors[: X.shape[0]], factors[X.shape[0] :]
    search = BasisSearch(QuickField(field, certificate.field == "complex"), sides, blocks, seed)
    for moves in _MOVES:
        search.anneal(moves)
        claims = {"credit": certificate.credit, "field": certificate.field}
        shortlist.offer(
            exact_candidates.from_texts(X, k, search.texts(certificate.symmetric), claims)
        )


def _in_floats(certificate: Certificate, factors: list[Squares]) -> Factorization:
    roots = exact_candidates.float_roots(factors, certificate.size, certificate.field)
    X = certificate.X
    a, b = roots[: X.shape[0]], roots[X.shape[0] :]
    if not certificate.rank_one:  # A spare column leaves the ranks open.
        a, b = ([np.pad(root, [(0, 0), (0, 1)]) for root in side] for side in (a, b))
    return Factorization(X, a, a if certificate.symmetric else b, symmetric=certificate.symmetric)
