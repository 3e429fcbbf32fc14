"""What the checker has said of each claim on a workbench. Every view takes its words from here."""

import weakref

from psdlab.proofs import Certificate, verify
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.description import Description
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job

Proof = Certificate | RankAnswer

_LEAST_CHECKING_SECONDS = 60

# A claim remembers a verdict only if it is final, and an undecided one must be shown too.
_described: weakref.WeakKeyDictionary[Proof, Description] = weakref.WeakKeyDictionary()


def description_of(claim: Proof) -> Description | None:
    """None until `decide` has ended, or if the claim has been verified elsewhere since."""
    description, report = _described.get(claim), claim.report
    if description is not None and report is not None and report.verdict != description.status:
        return None
    return description


def status_of(claim: Proof) -> str | None:
    description = description_of(claim)
    return None if description is None else description.status


def decide(claim: Proof, seconds: float) -> Description:
    """Describe the claim, after running the checker if it does not yet know its verdict."""
    description = description_of(claim)
    if description is None:
        seconds = max(seconds, _LEAST_CHECKING_SECONDS)
        report = verify(claim, seconds) if claim.report is None else claim.report
        description = _described[claim] = claim.describe(report, seconds)
    return description


def replay(answer: RankAnswer, job: Job) -> None:
    """Check a computer proof, however long that takes."""
    report = verify(answer, stop=job.stop, replay=True, progress=job.say)
    if report.ok or not job.stop.is_set():
        _described[answer] = answer.describe(report, _LEAST_CHECKING_SECONDS)


def claims_on_display(history: History) -> list[Proof]:
    """The step's own certificate, and the bounds on the rank, which speak for theirs."""
    certificate, answer = history.step.certificate, history.answer
    if answer is not None and certificate is answer.certificate:
        certificate = None
    return [claim for claim in (certificate, answer) if claim is not None]


def has_proved_certificate(step: Step) -> bool:
    """One that came with a rank answer must also prove that answer's upper bound."""
    if step.certificate is None or status_of(step.certificate) != "proved":
        return False
    if step.answer is None or step.answer.certificate is not step.certificate:
        return True
    description = description_of(step.answer)
    parts = () if description is None else description.parts
    return any(part.role == "upper" and part.status == "proved" for part in parts)


def decide_step(step: Step) -> None:
    for claim in (step.certificate, step.answer):
        if claim is not None:
            decide(claim, step.settings.time_limit)
