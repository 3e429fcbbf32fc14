"""`certify`: from floats to a proof in one call."""

import threading
from collections.abc import Callable

import threadpoolctl

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.prover import Prover, Report
from psdlab.rounding.target import require_factorization, require_whole
from psdlab.support import isolation
from psdlab.support.deadline import Deadline

KINDS = ("auto", "exact", "interval")
_SHARE_FOR_WORK = 0.92  # The rest lets the worker say why it failed before it is ended.


def certify(
    f: Factorization,
    kind: str = "auto",
    time_limit: float | None = 60,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: Callable[[str], None] | None = None,
) -> Certificate:
    """A certificate of the size of `f` that the checker has accepted.

    `kind` is "exact" for closed forms, "interval" for a box that holds a solution, or "auto",
    which prefers the first. Pins are kept exactly, and so are symmetry and rank one; apart from
    that it may move to another factorization. At the time limit, on Ctrl-C or once `stop` is set,
    it returns the best certificate so far. With none, it raises a `CertificationError`.
    """
    require_factorization(f)
    if kind not in KINDS:
        raise ValueError(f'kind must be "auto", "exact" or "interval", not {kind!r}')
    seed = require_whole(seed, "seed")
    deadline = Deadline(time_limit, stop)
    accepted: list[Certificate] = []
    activities = ["starting"]

    def receive(message: str | Certificate) -> None:
        if isinstance(message, Certificate):
            accepted.append(message)
            message = f"the checker accepted an {message.kind} certificate"
        activities.append(message)
        if progress:
            progress(message)

    try:
        arguments = (f, kind, deadline.seconds, seed)
        isolation.run_isolated(_work, *arguments, deadline=deadline, on_report=receive)
    except isolation.Interrupted as error:
        if not accepted:
            raise CertificationError(f"{error} while {activities[-1]}", "time") from None
    except KeyboardInterrupt:
        if not accepted:
            raise
    except CertificationError as error:
        raise CertificationError(error.reason, error.step) from None  # without the worker's trace
    return accepted[-1]


def _work(f: Factorization, kind: str, seconds: float, seed: int, report: Report) -> None:
    # Threads only slow down such small matrices.
    with threadpoolctl.threadpool_limits(1):
        Prover(f, Deadline(_SHARE_FOR_WORK * seconds), seed, report).prove(kind)
