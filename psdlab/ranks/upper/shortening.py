"""The strategy that turns the proof of the upper bound into a short closed form, if it can."""

import contextlib

import numpy as np

from psdlab.engine import Effort, Steps, seed_from
from psdlab.proofs import Certificate
from psdlab.ranks.question import RankQuestion
from psdlab.support.work import SECOND

# Shortening is wasted if a smaller size turns up, so the other strategies get this much first.
_WORK_BEFORE = 4 * SECOND
_SHORT_ENOUGH = 40  # characters
_MOST_ROWS = 1500  # of all factors together


def accepts(question: RankQuestion) -> bool:
    answer, certificate = question.answer, question.answer.certificate
    if certificate is None or certificate is question.shortened or question.is_part:
        return False
    if question.tolerance is not None or question.view.noise:
        return False  # Long decimals are in the nature of these.
    if (answer.quantity, answer.field) == ("sqrt", "real"):
        return False  # Its signs are the answer.
    rows = certificate.size * sum(question.X.shape)
    return certificate.length > _SHORT_ENOUGH and rows <= _MOST_ROWS


def is_due(question: RankQuestion) -> bool:
    has_waited = question.effort.spent >= question.improved_at + _WORK_BEFORE
    return has_waited and accepts(question)


def shorten(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """In each step, what `certify` does for a box's fit, or `simplify` for a closed form."""
    from psdlab.rounding import best_certificate, child_jobs
    from psdlab.rounding.errors import CertificationError
    from psdlab.rounding.goal import Goal

    def receive(news: str | Certificate) -> None:
        if isinstance(news, Certificate):
            question.offer_certificate(news)

    while (certificate := question.answer.certificate) is not None:
        question.say(f"looking for a short closed form at k = {certificate.size}")
        if certificate.kind == "exact":
            job, work = child_jobs.simplifying(certificate), best_certificate.WORK_FOR_A_SHORTER_ONE
        else:
            is_own = question.fit is not None and question.fit.k == certificate.size
            f = question.fit if question.fit is not None and is_own else certificate.center
            job = child_jobs.proving(f, Goal(box=False))
            work = best_certificate.WORK_FOR_A_CLOSED_FORM
        effort = Effort(work, question.effort.multiple, question.effort.deadline)
        with contextlib.suppress(CertificationError):
            child_jobs.run_in_child(job, effort, seed_from(rng), receive)
        question.shortened = question.answer.certificate
        yield None
