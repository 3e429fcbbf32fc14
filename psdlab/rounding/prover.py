"""The work behind `certify`: many attempts, each judged by the checker."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable

import numpy as np

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.proofs import Certificate, verify
from psdlab.rounding import attempts, exact, interval, shaping
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.fields import Field
from psdlab.rounding.model import Model
from psdlab.rounding.target import Target
from psdlab.support.deadline import Deadline

Report = Callable[[str | Certificate], None]

_SHARE_AFTER_INTERVAL = 0.4  # of the time limit, for a closed form once there is a proof
_SHARE_FOR_SIMPLER = 0.2


class Prover:
    """Reports its progress as text, and each accepted certificate that is the best so far."""

    def __init__(self, f: Factorization, deadline: Deadline, seed: int, report: Report) -> None:
        self._target = Target.for_proof(f)
        self._start = self._target.regular_start()
        self._deadline = deadline
        self._rng = np.random.default_rng(seed)
        self._report = report
        self._best: exact.ClosedForm | None = None
        self._failures: list[CertificationError] = []

    def prove(self, kind: str) -> None:
        """Report a certificate of that kind, or raise a CertificationError."""
        enclosed = kind != "exact" and self._enclose()
        if kind != "interval":
            share = _SHARE_AFTER_INTERVAL if enclosed else 1
            try:
                self._find_closed_form(self._deadline.within(share * self._deadline.seconds))
            except CertificationError as error:
                self._failures.append(error)
        if not (enclosed or self._best):
            raise self._failure()

    def _accept(self, certificate: Certificate) -> None:
        report = verify(certificate, time_limit=self._deadline.remaining)
        if not report.ok:
            raise CertificationError(f"the checker said: {report.failures[0].message}", "checking")
        self._report(certificate)

    def _enclose(self) -> bool:
        self._report("enclosing a solution in a box")
        shapes = interval.shapes(self._start, self._rng)
        for model in itertools.chain(shapes, self._wider_shapes()):
            try:
                self._accept(interval.certificate(self._target, model))
            except CertificationError as error:
                failure = error
            else:
                return True
        self._failures.append(failure)
        return False

    def _wider_shapes(self):
        for sides in () if self._target.rank_one else ([1], [0], [1, 0]):
            if wider := shaping.widened(self._start, sides, self._rng):
                yield wider

    def _find_closed_form(self, deadline: Deadline) -> None:
        base = exact.given_field(self._target)
        since = 0
        for count, plan in enumerate(attempts.plans(self._target.rank_one)):
            if deadline.expired or (self._best and since >= self._patience(len(base))):
                return
            self._report(f"looking for a closed form, attempt {count + 1}")
            had_one, since = self._best is not None, since + 1
            try:
                with algebraic.budget(deadline), contextlib.suppress(algebraic.Undecided):
                    self._attempt(self._start, plan, base)
            except CertificationError as error:
                self._failures.append(error)
            if self._best and not had_one:
                since, deadline = 0, deadline.within(_SHARE_FOR_SIMPLER * self._deadline.seconds)

    def _patience(self, given_degree: int) -> int:
        assert self._best
        return 2 if self._best.degree == given_degree else 12

    def _attempt(self, start: Model, plan: attempts.Plan, base: list[algebraic.Number]) -> None:
        model = attempts.isolated(start, plan, self._rng)
        if model is None:
            raise CertificationError("the solution was lost on the way", "pinning")
        most = self._best.degree if self._best else max(16, 4 * len(base))
        form = exact.closed_form(self._target, model, Field(24, base), most)
        if self._best is None or form.cost < self._best.cost:
            self._accept(exact.certificate(self._target, form))
            self._best = form

    def _failure(self) -> CertificationError:
        if not self._failures:
            return CertificationError("the time limit came before any attempt ended", "time")
        step, count = Counter(error.step for error in self._failures).most_common(1)[0]
        reason = next(error.reason for error in reversed(self._failures) if error.step == step)
        return CertificationError(reason + f" (in {count} attempts)" * (count > 1), step)
