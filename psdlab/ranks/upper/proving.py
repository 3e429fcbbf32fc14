"""The quickest proof of a fit, by the routes of `certify`."""

import contextlib

from psdlab.engine import Effort
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.support.deadline import Deadline


def first_proof(
    f: Factorization,
    work: float,
    deadline: Deadline,
    seed: int,
    *,
    box: bool = True,
    closed_form: bool = True,
) -> Certificate | None:
    """The first certificate of a wanted kind that so much work gives, however long it is."""
    from psdlab.rounding.child_jobs import proving, run_in_child
    from psdlab.rounding.errors import CertificationError
    from psdlab.rounding.goal import Goal

    news: list[str | Certificate] = []
    job = proving(f, Goal(closed_form, box, shortest=False))
    with contextlib.suppress(CertificationError):
        run_in_child(job, Effort(work, 1, deadline), seed, news.append)
    return next((item for item in news if isinstance(item, Certificate)), None)
