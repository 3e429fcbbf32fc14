"""The work behind `certify`: many attempts, each judged by the checker."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate, verify
from psdlab.rounding import attempts, exact, interval
from psdlab.rounding.attempts import Plan
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.fields import Field
from psdlab.rounding.model import Model
from psdlab.rounding.restarts import Restarts
from psdlab.rounding.target import Target
from psdlab.support.deadline import Deadline

Report = Callable[[str | Certificate], None]

# Shares of the time limit: for a closed form once there is a box, and for a simpler closed form.
_SHARE_AFTER_BOX = 0.4
_SHARE_FOR_SIMPLER = 0.2
_SECONDS_IF_UNLIMITED = 600
_RESTARTS_FOR_A_BOX = 12
# How many more attempts a closed form must survive, in the matrix's own field and beyond it.
_PATIENCE = (2, 18)


class Prover:
    """Reports its progress as text, and each accepted certificate that is the best so far."""

    def __init__(self, f: Factorization, deadline: Deadline, seed: int, report: Report) -> None:
        self._target = Target.for_proof(f)
        self._start = self._target.regular_start()
        self._deadline = deadline
        self._seconds = deadline.seconds if np.isfinite(deadline.seconds) else _SECONDS_IF_UNLIMITED
        self._rng = np.random.default_rng(seed)
        self._report = report
        self._wants_box = False
        self._has_box = False
        self._best: exact.ClosedForm | None = None
        self._failures: list[CertificationError] = []

    @cached_property
    def _restarts(self) -> Restarts:
        return Restarts(self._target, self._start, self._rng)

    def prove(self, kind: str) -> None:
        """Report a certificate of that kind, or raise a CertificationError.

        The kind "rational" is the exact one without any extension of the rationals.
        """
        self._wants_box = kind in ("auto", "interval")
        if self._wants_box:
            self._report("enclosing a solution in a box")
            self._enclose(interval.shapes(self._start, self._target.rank_one, self._rng))
        if kind != "interval":
            with self._noting_failures(self._deadline):
                self._find_closed_form(kind == "rational")
        for _ in range(_RESTARTS_FOR_A_BOX if self._wants_box else 0):
            with self._noting_failures(self._deadline):
                if not (self._has_box or self._best or self._deadline.expired):
                    self._another_solution(self._deadline)
        if not (self._has_box or self._best):
            raise self._failure()

    @contextlib.contextmanager
    def _noting_failures(self, deadline: Deadline) -> Iterator[None]:
        """One attempt's failure, or its running out of time, does not end the work."""
        try:
            with algebraic.budget(deadline):
                yield
        except CertificationError as error:
            self._failures.append(error)
        except np.linalg.LinAlgError as error:
            self._failures.append(CertificationError(str(error).lower(), "pinning"))
        except algebraic.Undecided as error:
            if not deadline.expired:
                self._failures.append(CertificationError(str(error), "recognising"))

    def _accept(self, certificate: Certificate) -> None:
        report = verify(certificate, time_limit=self._deadline.remaining)
        if not report.ok:
            raise CertificationError(f"the checker said: {report.failures[0].message}", "checking")
        self._report(certificate)

    def _enclose(self, models: Iterator[Model]) -> None:
        for model in models:
            with self._noting_failures(self._deadline):
                self._accept(interval.certificate(self._target, model))
                self._has_box = True
                return

    def _another_solution(self, deadline: Deadline) -> Model:
        model = self._restarts.draw(deadline) or self._start
        if self._wants_box and not (self._has_box or self._best):
            self._enclose(iter([model]))
        return model

    def _find_closed_form(self, rational: bool) -> None:
        base = exact.given_field(self._target)
        if rational and len(base) > 1:
            raise CertificationError("the matrix or a pin is irrational", "rationalizing")
        deadline = self._deadline.within(self._seconds)
        plans = attempts.schedule(self._target.rank_one, rational_matrix=len(base) == 1)
        left = np.inf
        for count, (plan, restart) in enumerate(plans):
            if self._has_box:
                deadline = deadline.within(
                    _SHARE_AFTER_BOX * self._seconds - self._deadline.elapsed
                )
            if deadline.expired or not left:
                return
            self._report(f"looking for a closed form, attempt {count + 1}")
            is_first, left = self._best is None, left - 1
            with self._noting_failures(deadline):
                start = self._another_solution(deadline) if restart else self._start
                self._attempt(
                    start, plan, base, (1, 64) if rational else self._limits(count, len(base))
                )
            if self._best:
                left = min(left, _PATIENCE[self._best.degree > len(base)])
                if is_first:
                    deadline = deadline.within(_SHARE_FOR_SIMPLER * self._seconds)

    def _limits(self, count: int, given_degree: int) -> tuple[int, int]:
        """The degree and height to look for. While nothing turns up, some attempts go deeper."""
        usual = max(16, 4 * given_degree)
        if self._best:
            return (
                self._best.degree if self._best.in_radicals else max(usual, self._best.degree)
            ), 24
        if count >= 40 and count % 7 == 0:
            return max(32, usual), 80
        return usual, 24

    def _attempt(
        self, start: Model, plan: Plan, base: list[algebraic.Number], limits: tuple[int, int]
    ) -> None:
        model = attempts.isolated(start, plan, self._rng)
        most, height = limits
        form = exact.closed_form(self._target, model, Field(height, base), most)
        if self._best is None or form.cost < self._best.cost:
            self._accept(exact.certificate(self._target, form))
            self._best = form

    def _failure(self) -> CertificationError:
        if not self._failures:
            return CertificationError("the time limit came before any attempt ended", "time")
        step, count = Counter(error.step for error in self._failures).most_common(1)[0]
        reason = next(error.reason for error in reversed(self._failures) if error.step == step)
        return CertificationError(reason + f" (in {count} attempts)" * (count > 1), step)
