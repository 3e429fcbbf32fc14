"""`certify` and its kin: each runs in a child process, and keeps the best that it reports."""

import threading
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import threadpoolctl

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.missing_entries import completed
from psdlab.rounding.prover import Prover
from psdlab.rounding.recognition import digits
from psdlab.rounding.rounding_problem import require_factorization, with_exact_matrix
from psdlab.rounding.shortlist import Listener, Shortlist
from psdlab.rounding.simplification import shorten
from psdlab.support import isolation
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.status import ProgressOption, reporting

KINDS = ("auto", "exact", "interval")
_SHARE_FOR_WORK = 0.92  # The rest lets the worker say why it failed before it is ended.


def certify(
    f: Factorization,
    kind: str = "auto",
    time_limit: float | None = 60,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Certificate:
    """A short certificate of the size of `f` that the checker has accepted.

    Pins, ties, blocks and measurements are kept exactly, and so are `symmetric` and rank one.
    Pins that only fix the gauge may be released, with a note. Apart from that it moves to
    whichever factorization has the least `length`, and ends when attempts stop gaining.

    Parameters
    ----------
    f : Factorization
        One that fits, or very nearly so.
    kind : {"auto", "exact", "interval"}
        Closed forms, a box that holds a solution, or the first if it can and else the second.
    time_limit : float or None
        In seconds. At the limit, on Ctrl-C and on `stop`, the best certificate so far is returned.
    seed : int
        Fixes the attempts.
    stop : threading.Event, optional
        Ends the work once it is set.
    progress : bool, function or None
        Whether to show a line about the work in hand, or a function that takes it.

    Returns
    -------
    Certificate

    Raises
    ------
    CertificationError
        If none was found, which does not show that none exists.
    ValueError
        If an argument is of the wrong sort.

    Examples
    --------
    >>> f = psdlab.factorize([[1, 2], [2, 4]], 1)
    >>> psdlab.verify(psdlab.certify(f)).ok
    True
    """
    require_factorization(f)
    if kind not in KINDS:
        raise ValueError(f'kind must be "auto", "exact" or "interval", not {kind!r}')
    return _best_of(_prove, (f, kind), Deadline(time_limit, stop), seed, progress)


def simplify(
    cert: Certificate,
    time_limit: float | None = 60,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Certificate:
    """A certificate with the same claim whose `length` is no greater.

    It names repeated numbers, searches for a shorter basis, and tries other factorizations. So
    the factors change, and pins that they once held are lost. A box may become exact.

    Parameters
    ----------
    cert : Certificate
    time_limit, seed, stop, progress
        As for `certify`.

    Returns
    -------
    Certificate
        One that the checker has accepted, or else `cert` itself.

    Raises
    ------
    ValueError
        If `cert` is not a certificate, or the checker rejects it.

    Examples
    --------
    >>> long = psdlab.Certificate.from_factors([[1]], [["123/1000"]], [["1000/123"]])
    >>> long.length, psdlab.simplify(long).length
    (16, 2)
    """
    if not isinstance(cert, Certificate):
        raise ValueError(
            f"expected a Certificate, such as certify(f) returns, not a {type(cert).__name__}"
        )
    return _best_of(shorten, (cert,), Deadline(time_limit, stop), seed, progress, cert)


def rationalize(
    f: Factorization,
    time_limit: float | None = 60,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Certificate:
    """As `certify`, but only with rational A_i and B_j.

    Parameters
    ----------
    f, time_limit, seed, stop, progress
        As for `certify`.

    Returns
    -------
    Certificate

    Raises
    ------
    CertificationError
        If the matrix or a pin is irrational, or no attempt was rational.

    Examples
    --------
    >>> cert = psdlab.rounding.rationalize(psdlab.factorize([[2]], 1))
    >>> cert.A[0] * cert.B[0]
    Matrix([[2]])
    """
    require_factorization(f)
    return _best_of(_prove, (f, "rational"), Deadline(time_limit, stop), seed, progress)


def recognize(
    x: Any,
    time_limit: float | None = 60,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Any:
    """The closed form of a number or of a whole factorization.

    Parameters
    ----------
    x : float, decimal or Factorization
        A decimal with more digits than a float may be text, or a Decimal, SymPy or mpmath number.
    time_limit, stop, progress
        As for `certify`.

    Returns
    -------
    sympy.Expr or Certificate
        For a number, an expression that matches it convincingly; that is evidence and no proof.
        For a factorization, a checked certificate with its very roots, once any freedom left has
        been pinned.

    Raises
    ------
    CertificationError
        If no closed form is found.

    Examples
    --------
    >>> psdlab.rounding.recognize(1.4142135623730951)
    sqrt(2)
    """
    deadline = Deadline(time_limit, stop)
    if isinstance(x, Factorization):
        return _best_of(_prove, (x, "in place"), deadline, 0, progress)
    try:
        with reporting(progress) as say:
            say("recognising a number")
            found = isolation.run_isolated(_work_on_number, digits.as_decimal(x), deadline=deadline)
    except isolation.Interrupted as error:
        raise CertificationError(f"{error} while recognising a number", "time") from None
    if found is None:
        raise CertificationError("no closed form matches these digits convincingly", "matching")
    return algebraic.parse(found)


def _best_of(
    work: Callable[..., None],
    subject: tuple[Any, ...],
    deadline: Deadline,
    seed: int,
    progress: ProgressOption,
    best: Certificate | None = None,
) -> Certificate:
    """The last certificate that the work reports from its child process, or else `best`."""
    arguments = work, subject, deadline.seconds, whole_number("seed", seed)
    activity = "starting"

    def receive(message: str | Certificate) -> None:
        nonlocal activity, best
        if isinstance(message, Certificate):
            best = message
            message = f"the checker accepted an {best.kind} certificate of length {best.length:,}"
        say(activity := message)

    with reporting(progress) as say:
        try:
            isolation.run_isolated(_work, *arguments, deadline=deadline, on_report=receive)
        except isolation.Interrupted as error:
            if best is None:
                raise CertificationError(f"{error} while {activity}", "time") from None
        except KeyboardInterrupt:
            if best is None:
                raise
        except CertificationError as error:  # without the worker's trace
            raise CertificationError(error.reason, error.step) from None
    assert best is not None
    return best


def _work(
    work: Callable[..., None], subject: tuple[Any, ...], seconds: float, seed: int, report: Listener
) -> None:
    # Threads only slow down such small matrices.
    with threadpoolctl.threadpool_limits(1):
        work(*subject, Deadline(_SHARE_FOR_WORK * seconds), seed, report)


def _prove(f: Factorization, kind: str, deadline: Deadline, seed: int, report: Listener) -> None:
    Prover(
        with_exact_matrix(completed(f)), kind, deadline, seed, Shortlist(deadline, report)
    ).prove()


def _work_on_number(x: Decimal | float, report: Listener) -> str | None:
    found = digits.recognize_number(x)
    return None if found is None else algebraic.to_text(found)
