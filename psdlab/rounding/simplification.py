"""The work behind `simplify`: better text, a better basis, and then other factorizations."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from psdlab import engine
from psdlab.algebraic import Undecided
from psdlab.engine import FIRST, Effort, Ending, Steps, Strategy, seed_from
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.best_certificate import BestCertificate, Listener
from psdlab.rounding.errors import CertificationError, Failures
from psdlab.rounding.goal import Goal
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.recognition import closed_forms, exact_candidates
from psdlab.rounding.recognition.exact_candidates import Squares
from psdlab.rounding.recognition.fields import DEEP_HEIGHT, Field
from psdlab.rounding.routes.table import prove
from psdlab.rounding.shortening.basis_search import BasisSearch
from psdlab.rounding.shortening.quick_field import QuickField
from psdlab.rounding.shortening.rewriting import coarser_boxes
from psdlab.support.work import SECOND

_MOST_DEGREE = 32
_MOVES = (100, 1500)
_WORK_FOR_REWRITING = 3 * SECOND
_MOST_EXPANDED = 4000  # rows of all factors together; beyond it only the text is shortened
# Notes on one particular set of factors.
_STALE = (
    *("the pin", "the ratio of", "the entries of the factors", "the real and imaginary parts"),
    "the search for a shorter certificate",
)


class Simplification:
    """To shorten one certificate. The keeper gives each candidate the claim of that one."""

    def __init__(self, certificate: Certificate, effort: Effort, listener: Listener) -> None:
        self.certificate = certificate
        self.best = BestCertificate(effort, listener, certificate.length)
        self.failures = Failures()
        self.rows = certificate.size * sum(certificate.X.shape)  # of all factors together

    @cached_property
    def factors(self) -> list[Squares]:
        return exact_candidates.read_squares(self.certificate)

    def with_same_claim(self, candidate: Certificate) -> Certificate:
        original, document = self.certificate.to_document(), candidate.to_document()
        document["claims"], document["field"] = original.get("claims", {}), self.certificate.field
        document["notes"] = [note for note in self.certificate.notes if not note.startswith(_STALE)]
        document["version"] = max(document["version"], original["version"])
        return Certificate.from_document(document)


def shorten(certificate: Certificate, effort: Effort, seed: int, listener: Listener) -> Ending:
    """Tell the listener of ever shorter certificates with the claim of this one."""
    task = Simplification(certificate, effort, listener)
    if certificate.report is None or not certificate.report.ok:
        listener("checking the certificate")
        report = task.best.check(certificate)
        if report.verdict == "rejected":
            raise ValueError(f"the certificate is wrong: {report.failures[0].message}")
    ending = engine.run(REWRITINGS, task, seed, effort.further(_WORK_FOR_REWRITING))
    if ending in ("clock", "stop") or certificate.blocks or not _may_change_factors(task):
        return ending
    try:
        is_box = certificate.kind == "interval"
        f = certificate.center if is_box else _in_floats(certificate, task.factors)
    except Undecided:  # Its numbers are too large to be written out.
        return ending
    task.best.amend = task.with_same_claim
    return prove(ProofTask(f, Goal(box=False), task.best, seed))


def _may_change_factors(task: Simplification) -> bool:
    return not task.certificate.measurements and task.rows <= _MOST_EXPANDED


def _is_closed_form(task: Simplification) -> bool:
    return task.certificate.kind == "exact"


def _is_box(task: Simplification) -> bool:
    return task.certificate.kind == "interval"


def _may_change_basis(task: Simplification) -> bool:
    # Written out, the factors of a symmetric certificate would be far longer.
    return _is_closed_form(task) and not task.certificate.symmetry and _may_change_factors(task)


def _shorter_text(task: Simplification, rng: np.random.Generator) -> Steps:
    with task.failures.noting():
        task.best.offer(task.certificate)
    yield None


def _fewer_digits(task: Simplification, rng: np.random.Generator) -> Steps:
    for box in coarser_boxes(task.certificate):
        if box.length < task.best.score and task.best.check(box).ok:
            task.best.score = box.length
            task.best.say(box)
            return
        yield None


def _shorter_basis(task: Simplification, rng: np.random.Generator) -> Steps:
    certificate, search = task.certificate, None
    task.best.say("looking for a shorter basis")
    task.best.amend = task.with_same_claim
    with task.failures.noting():
        search = _basis_search(certificate, task.factors, seed_from(rng))
    if search is None:
        return
    claims = {"credit": certificate.credit, "field": certificate.field}
    for moves in _MOVES:
        with task.failures.noting():
            search.anneal(moves)
            texts = search.texts(certificate.symmetric)
            candidate = exact_candidates.from_texts(certificate.X, certificate.size, texts, claims)
            task.best.offer(candidate)
        yield None


# After these, `simplify` runs the routes of `certify`.
REWRITINGS: Sequence[Strategy[Simplification]] = (
    Strategy("text", _is_closed_form, _shorter_text, FIRST),
    Strategy("digits", _is_box, _fewer_digits, FIRST),
    Strategy("basis", _may_change_basis, _shorter_basis),
)


def _basis_search(certificate: Certificate, factors: list[Squares], seed: int) -> BasisSearch:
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
    return BasisSearch(QuickField(field, certificate.field == "complex"), sides, blocks, seed)


def _in_floats(certificate: Certificate, factors: list[Squares]) -> Factorization:
    roots = exact_candidates.float_roots(factors, certificate.size, certificate.field)
    X = certificate.X
    a, b = roots[: X.shape[0]], roots[X.shape[0] :]
    if not certificate.rank_one:  # A spare column leaves the ranks open.
        a, b = ([np.pad(root, [(0, 0), (0, 1)]) for root in side] for side in (a, b))
    return Factorization(X, a, a if certificate.symmetric else b, symmetric=certificate.symmetric)
