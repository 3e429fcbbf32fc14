"""`certify`: from floats to a proof in one call."""

import threading
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import threadpoolctl

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding import digits
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.prover import Prover, Report
from psdlab.rounding.rounding_problem import RoundingProblem, require_factorization
from psdlab.support import isolation
from psdlab.support.arguments import whole_number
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
    return _prove(f, kind, Deadline(time_limit, stop), whole_number("seed", seed), progress)


def rationalize(f: Factorization, time_limit: float | None = 60, seed: int = 0) -> Certificate:
    """As `certify`, but only with rational A_i and B_j."""
    require_factorization(f)
    return _prove(f, "rational", Deadline(time_limit), whole_number("seed", seed))


def recognize(x: Any, time_limit: float | None = 60) -> Any:
    """The closed form of a number or of a whole factorization, or a `CertificationError`.

    A float, or a decimal with more digits (text, or a Decimal, SymPy or mpmath number), gives a
    SymPy expression that matches it convincingly; that is evidence and no proof. A factorization
    gives a checked certificate with its very roots, once any freedom left has been pinned.
    """
    deadline = Deadline(time_limit)
    if isinstance(x, Factorization):
        return _prove(x, "in place", deadline, 0)
    try:
        found = isolation.run_isolated(_work_on_number, digits.as_decimal(x), deadline=deadline)
    except isolation.Interrupted as error:
        raise CertificationError(f"{error} while recognising a number", "time") from None
    if found is None:
        raise CertificationError("no closed form matches these digits convincingly", "matching")
    return algebraic.parse(found)


def _prove(
    f: Factorization,
    kind: str,
    deadline: Deadline,
    seed: int,
    progress: Callable[[str], None] | None = None,
) -> Certificate:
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
    deadline = Deadline(_SHARE_FOR_WORK * seconds)
    # Threads only slow down such small matrices.
    with threadpoolctl.threadpool_limits(1):
        target = RoundingProblem.for_proof(f, in_place=kind == "in place")
        Prover(target, deadline, seed, report).prove(kind)


def _work_on_number(x: Decimal | float, report: Report) -> str | None:
    found = digits.recognize_number(x)
    return None if found is None else algebraic.to_text(found)
