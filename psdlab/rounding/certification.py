"""`certify` and its kin: each runs in a child process, and keeps the best that it reports."""

import threading
from decimal import Decimal
from typing import Any

from psdlab import algebraic
from psdlab.engine import UNASKED, Effort
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.best_certificate import WORK_FOR_A_PROOF, WORK_FOR_A_SHORTER_ONE, Listener
from psdlab.rounding.child_jobs import Job, proving, run_in_child, simplifying
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.goal import Goal
from psdlab.rounding.recognition import digits
from psdlab.rounding.rounding_problem import require_factorization
from psdlab.support import isolation
from psdlab.support.arguments import whole_number
from psdlab.support.notices import notify
from psdlab.support.status import ProgressOption, reporting

_GOALS = {"auto": Goal(), "exact": Goal(box=False), "interval": Goal(closed_form=False)}
KINDS = tuple(_GOALS)


def certify(
    f: Factorization,
    kind: str = "auto",
    time_limit: float | None = UNASKED,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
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
        In seconds; it applies only if it is given. At the limit, on Ctrl-C and on `stop`, the best
        certificate so far is returned, with a note. Without an `effort`, the call may use it all.
    seed : int
        Fixes the attempts.
    stop : threading.Event, optional
        Ends the work once it is set.
    progress : bool, function or None
        Whether to show a line about the work in hand, or a function that takes it.
    effort : float, optional
        The most work, in multiples of the default. With the seed it fixes the result.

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
    work = Effort.of(WORK_FOR_A_PROOF, effort, time_limit, stop)
    return _best_of(proving(f, _GOALS[kind]), work, seed, progress)


def simplify(
    cert: Certificate,
    time_limit: float | None = UNASKED,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
) -> Certificate:
    """A certificate with the same claim whose `length` is no greater.

    It names repeated numbers, searches for a shorter basis, and tries other factorizations. So
    the factors change, and pins that they once held are lost. A box may become exact.

    Parameters
    ----------
    cert : Certificate
    time_limit, seed, stop, progress, effort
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
    work = Effort.of(WORK_FOR_A_SHORTER_ONE, effort, time_limit, stop)
    return _best_of(simplifying(cert), work, seed, progress, cert)


def rationalize(
    f: Factorization,
    time_limit: float | None = UNASKED,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
    *,
    effort: float | None = None,
) -> Certificate:
    """As `certify`, but only with rational A_i and B_j.

    Parameters
    ----------
    f, time_limit, seed, stop, progress, effort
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
    work = Effort.of(WORK_FOR_A_PROOF, effort, time_limit, stop)
    return _best_of(proving(f, Goal(box=False, rational=True)), work, seed, progress)


def recognize(
    x: Any,
    time_limit: float | None = UNASKED,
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
    effort = Effort.of(WORK_FOR_A_PROOF, None, time_limit, stop)
    if isinstance(x, Factorization):
        return _best_of(proving(x, Goal(box=False, in_place=True)), effort, 0, progress)
    try:
        with reporting(progress) as say:
            say("recognising a number")
            decimal = digits.as_decimal(x)
            found = isolation.run_isolated(_work_on_number, decimal, deadline=effort.deadline)
    except isolation.Interrupted as error:
        raise CertificationError(f"{error} while recognising a number", "time") from None
    if found is None:
        raise CertificationError("no closed form matches these digits convincingly", "matching")
    return algebraic.parse(found)


def _best_of(
    job: Job,
    effort: Effort,
    seed: int,
    progress: ProgressOption,
    given: Certificate | None = None,
) -> Certificate:
    """The last certificate that the job reports from its child process, or else the given one."""
    best, activity = given, "starting"
    seed = whole_number("seed", seed)

    def receive(news: str | Certificate) -> None:
        nonlocal activity, best
        if isinstance(news, Certificate):
            best = news
            news = f"the checker accepted an {best.kind} certificate of length {best.length:,}"
        activity = news
        say(news)

    with reporting(progress) as say:
        try:
            ending = run_in_child(job, effort, seed, receive)
        except KeyboardInterrupt:
            if best is None:
                raise
            ending = "stop"
    cause = {"clock": "the time limit was reached", "stop": "it was stopped"}.get(ending)
    if best is None:
        raise CertificationError(f"{cause} while {activity}", "time")
    if cause is None:
        return best
    note = f"the search for a shorter certificate ended early, as {cause}"
    if best is given:
        notify(note)
        return best
    return best.with_note(note)


def _work_on_number(x: Decimal | float, report: Listener) -> str | None:
    found = digits.recognize_number(x)
    return None if found is None else algebraic.to_text(found)
