"""The keeper of the best certificate. Nothing enters that the checker has not accepted."""

import math
from collections.abc import Callable, Collection

from psdlab.algebraic.degrees import joint_degree
from psdlab.checker.numbers.limits import afford
from psdlab.engine import Effort
from psdlab.proofs import Certificate, Report, verify
from psdlab.proofs.export import contents
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.shortening.rewriting import respelled
from psdlab.support.work import MILLISECOND, SECOND, record, unmetered

Listener = Callable[[str | Certificate], object]

# The work that a call does by default, which its effort multiplies.
WORK_FOR_A_PROOF = 60 * SECOND  # in all, while nothing is proved
WORK_FOR_A_CLOSED_FORM = 8 * SECOND  # in all, once there is a box
WORK_FOR_A_SHORTER_ONE = 10 * SECOND  # from the first closed form on

# Text that brings in radicals of a higher degree, taken together, can take very long to check.
_MOST_RESPELLED_DEGREE = 256


class BestCertificate:
    """It tells the listener of each new best, and leaves less of the effort as they improve.

    A closed form is kept only if it is shorter than `score`, which may be given at the start.
    """

    def __init__(self, effort: Effort, listener: Listener, score: float = math.inf) -> None:
        self.effort, self.say = effort, listener
        self.box: Certificate | None = None
        self.closed_form: Certificate | None = None
        self.score = score  # the best closed form's length, divided by its favour
        self.amend: Callable[[Certificate], Certificate] | None = None  # for each closed form

    @property
    def has_closed_form(self) -> bool:
        """Whether there is one, or a given length to beat."""
        return self.score < math.inf

    @property
    def has_proof(self) -> bool:
        return self.has_closed_form or self.box is not None

    def offer_box(self, candidate: Certificate) -> None:
        """Keep it, or raise a CertificationError that says why the checker refused it."""
        self._require_proof(candidate)
        self.box = candidate
        self.effort.limit = min(self.effort.limit, self.effort.allowance(WORK_FOR_A_CLOSED_FORM))
        self.say(candidate)

    def offer(
        self, candidate: Certificate, favour: float = 1, verbatim: Collection[str] = ()
    ) -> None:
        """Keep an exact candidate, in its shortest text, if that is shorter than the best.

        It may be `favour` times as long as a rival. The texts in `verbatim` keep their form.
        """
        if self.amend:
            candidate = self.amend(candidate)
        refused = []
        for care in range(3):  # Each spelling is more cautious than the one before.
            try:
                shorter = unmetered(respelled, candidate, care, verbatim)
            except (ValueError, RecursionError):  # The new text may pass a limit of the grammar.
                continue
            record(_spelling_work(candidate))
            if min(shorter.length, candidate.length) / favour >= self.score:
                return
            if shorter.length >= candidate.length or shorter.to_document() in refused:
                continue
            if _is_quick_to_check(shorter, candidate) and self.check(shorter).ok:
                self._keep(shorter, favour)
                return
            refused.append(shorter.to_document())
        if candidate.length / favour < self.score:
            self._require_proof(candidate)
            self._keep(candidate, favour)

    def check(self, candidate: Certificate) -> Report:
        """The checker's verdict. The end of the effort does not interrupt it; the clock does."""
        deadline = self.effort.deadline
        report = unmetered(verify, candidate, deadline.remaining, deadline.stop)
        record(checking_work(candidate))
        return report

    def _require_proof(self, candidate: Certificate) -> None:
        report = self.check(candidate)
        if not report.ok:
            afford()
            raise CertificationError(f"the checker said: {report.failures[0].message}", "checking")

    def _keep(self, accepted: Certificate, favour: float) -> None:
        if not self.has_closed_form:
            self.effort.limit = self.effort.spent + self.effort.allowance(WORK_FOR_A_SHORTER_ONE)
        self.closed_form, self.score = accepted, accepted.length / favour
        self.say(accepted)


def checking_work(certificate: Certificate) -> float:
    """Roughly what the checker takes: k^2 products for each entry, and a box its linear algebra."""
    cells = math.prod(certificate.content.X.shape)
    work = MILLISECOND * (2 + cells * certificate.size**2 / 500)
    if certificate.kind == "interval":
        work += MILLISECOND * min(cells, certificate.length / 20) ** 2 / 200
    return work


def _spelling_work(certificate: Certificate) -> float:
    return MILLISECOND * (2 + certificate.length / 30)


def _is_quick_to_check(shorter: Certificate, original: Certificate) -> bool:
    return _joint_degree(shorter) <= max(_MOST_RESPELLED_DEGREE, _joint_degree(original))


def _joint_degree(certificate: Certificate) -> int:
    return joint_degree(x.value for x in contents.numbers(certificate.content))
