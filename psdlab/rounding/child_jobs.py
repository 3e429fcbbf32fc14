"""Running the routes in a child process, which is the only way to end a library call that hangs."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from psdlab.engine import Effort, Ending
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.best_certificate import BestCertificate, Listener
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.goal import Goal
from psdlab.rounding.missing_entries import completed
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.rounding_problem import with_exact_matrix
from psdlab.rounding.routes.table import prove
from psdlab.rounding.simplification import shorten
from psdlab.support import isolation
from psdlab.support.blas import one_blas_thread
from psdlab.support.deadline import Deadline
from psdlab.support.work import Meter, record

# It takes an effort, a seed, and a listener for its progress and for each better certificate.
Job: TypeAlias = Callable[[Effort, int, Listener], Ending]

_SHARE_FOR_WORK = 0.92  # of the time. The rest lets the child say why it failed.


def proving(f: Factorization, goal: Goal) -> Job:
    return partial(_prove, f, goal)


def simplifying(certificate: Certificate) -> Job:
    return partial(shorten, certificate)


def run_in_child(job: Job, effort: Effort, seed: int, listener: Listener) -> Ending:
    """Run a job, and record its work here. It raises a CertificationError if it proves nothing."""
    deadline = effort.deadline
    limits = effort.limit, effort.multiple, effort.is_endless, _SHARE_FOR_WORK * deadline.remaining
    try:
        outcome, work = isolation.run_isolated(
            _run, job, *limits, seed, deadline=deadline, on_report=listener
        )
    except isolation.Interrupted as error:
        if not deadline.expired:  # The child has died, perhaps for lack of memory.
            raise CertificationError(str(error), "size") from None
        return effort.ending
    record(work)
    if isinstance(outcome, CertificationError):
        raise outcome
    return outcome


def _run(
    job: Job,
    limit: float,
    multiple: float,
    is_endless: bool,
    seconds: float,
    seed: int,
    listener: Listener,
) -> tuple[Ending | CertificationError, float]:
    effort, meter = Effort(limit / multiple, multiple, Deadline(seconds), is_endless), Meter()
    with one_blas_thread(), meter.counting():
        try:
            return job(effort, seed, listener), meter.spent
        except CertificationError as error:
            return error, meter.spent


def _prove(f: Factorization, goal: Goal, effort: Effort, seed: int, listener: Listener) -> Ending:
    best = BestCertificate(effort, listener)
    task = ProofTask(with_exact_matrix(completed(f)), goal, best, seed)
    ending = prove(task)
    if best.has_proof:
        return ending
    failure = task.failure()
    if ending == "clock" and failure.step == "effort":
        raise CertificationError("the time limit came before any attempt ended", "time")
    raise failure
