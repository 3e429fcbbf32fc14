"""The work behind `certify`: many attempts, each judged by the checker."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from psdlab import algebraic
from psdlab.proofs import Certificate, verify
from psdlab.rounding import attempts, box_candidates, closed_forms, exact_candidates, newton
from psdlab.rounding.attempts import Plan
from psdlab.rounding.closed_forms import ClosedForm
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.factor_equations import FactorEquations
from psdlab.rounding.fields import DEEP_HEIGHT, USUAL_HEIGHT, Field
from psdlab.rounding.restarts import Restarts
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.support.deadline import Deadline

Report = Callable[[str | Certificate], None]

# Shares of the time limit: for a box, for a closed form once there is one, and for a simpler one.
_SHARE_FOR_A_BOX = 0.2
_SHARE_AFTER_BOX = 0.4
_SHARE_FOR_SIMPLER = 0.2
_SECONDS_IF_UNLIMITED = 600
_SECONDS_TO_TIDY = 2
_RESTARTS_FOR_A_BOX = 24
_RESTARTS_FOR_A_START = 8
_FITS = 1e-9
# How many more attempts a closed form must survive, in the matrix's own field and beyond it.
_PATIENCE = (2, 18)


class Prover:
    """Reports its progress as text, and each accepted certificate that is the best so far."""

    def __init__(
        self, target: RoundingProblem, deadline: Deadline, seed: int, report: Report
    ) -> None:
        self._target = target
        self._deadline = deadline
        self._seconds = deadline.seconds if np.isfinite(deadline.seconds) else _SECONDS_IF_UNLIMITED
        self._rng = np.random.default_rng(seed)
        self._report = report
        self._has_box = False
        self._best: ClosedForm | None = None
        self._failures: list[CertificationError] = []
        self._start = self._first_solution()

    def _first_solution(self) -> FactorEquations:
        """The user's solution, or another if that fits but is too singular to settle."""
        target = self._target
        try:
            return target.regular_start()
        except CertificationError:
            if target.in_place or target.f.error > _FITS:
                raise
        self._report("looking for a regular solution")
        restarts = Restarts(target, target.model(), self._rng)
        draws = (restarts.draw(self._deadline) for _ in range(_RESTARTS_FOR_A_START))
        if model := next(filter(None, draws), None):
            return model
        raise target.unsolved()

    @cached_property
    def _restarts(self) -> Restarts:
        return Restarts(self._target, self._start, self._rng)

    def prove(self, kind: str) -> None:
        """Report a certificate of that kind, or raise a CertificationError.

        The kind "rational" is the exact one without any extension of the rationals.
        """
        if kind in ("auto", "interval"):
            self._find_box(
                self._deadline.within(self._seconds * (_SHARE_FOR_A_BOX if kind == "auto" else 1))
            )
        if kind != "interval":
            with self._noting_failures(self._deadline):
                self._find_closed_form(kind == "rational")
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

    def _find_box(self, deadline: Deadline) -> None:
        self._report("enclosing a solution in a box")
        self._enclose(self._start)
        for count in range(_RESTARTS_FOR_A_BOX):
            if self._has_box or deadline.expired:
                return
            with self._noting_failures(deadline):
                draw = self._restarts.draw_searched if count % 2 else self._restarts.draw_roomy
                if model := draw(deadline):
                    self._enclose(model)

    def _enclose(self, start: FactorEquations) -> None:
        with self._noting_failures(self._deadline):
            for model in box_candidates.shapes(start, self._target.rank_one, self._rng):
                with self._noting_failures(self._deadline):
                    self._accept(box_candidates.certificate(self._target, model))
                    self._has_box = True
                    return

    def _find_closed_form(self, rational: bool) -> None:
        base = closed_forms.given_field(self._target)
        if rational and len(base) > 1:
            raise CertificationError("the matrix or a pin is irrational", "rationalizing")
        deadline, left = self._deadline.within(self._seconds), np.inf
        for count, (plan, restart) in enumerate(self._schedule(rational_matrix=len(base) == 1)):
            if self._has_box:
                deadline = deadline.within(
                    _SHARE_AFTER_BOX * self._seconds - self._deadline.elapsed
                )
            if deadline.expired or not left:
                return
            self._report(f"looking for a closed form, attempt {count + 1}")
            is_first, left = self._best is None, left - 1
            most, height = (1, DEEP_HEIGHT) if rational else self._limits(count, len(base))
            with self._noting_failures(deadline):
                start = (restart and self._restarts.draw(deadline)) or self._start
                model = attempts.isolated(start, plan, self._rng)
                self._offer(
                    closed_forms.closed_form(self._target, model, Field(height, base), most)
                )
            if self._best:
                left = min(left, _PATIENCE[self._best.degree > len(base)])
                if is_first:
                    deadline = deadline.within(_SHARE_FOR_SIMPLER * self._seconds)

    def _schedule(self, rational_matrix: bool) -> Iterable[tuple[Plan, bool]]:
        if self._target.in_place:
            return [(plan, False) for plan in attempts.IN_PLACE]
        if self._target.f.pins and not newton.tangent(self._start).basis.size:
            # The user has chosen one solution. Only the depth of the search can vary.
            return [(attempts.IN_PLACE[0], False)] * 2
        return attempts.schedule(self._start, self._target.rank_one, rational_matrix)

    def _limits(self, count: int, given_degree: int) -> tuple[int, int]:
        """The degree and height to look for. While nothing turns up, some attempts go deeper."""
        usual = max(16, 4 * given_degree)
        if self._best:
            return max(self._best.degree, 0 if self._best.in_radicals else usual), USUAL_HEIGHT
        is_deep = count % 2 if self._start.locked else count >= 40 and count % 7 == 0
        return (max(32, usual), DEEP_HEIGHT) if is_deep else (usual, USUAL_HEIGHT)

    def _offer(self, form: ClosedForm) -> None:
        if self._best and self._best.cost <= form.cost:
            return
        self._accept(exact_candidates.certificate(self._target, form))
        self._best = form
        if form.model.locked:
            with self._noting_failures(self._deadline.within(_SECONDS_TO_TIDY)):
                self._accept(exact_candidates.certificate(self._target, form, tidy=True))

    def _failure(self) -> CertificationError:
        if not self._failures:
            return CertificationError("the time limit came before any attempt ended", "time")
        boxes = [error for error in self._failures if error.step == "enclosing"]
        others = [error for error in self._failures if error.step != "enclosing"]
        step, count = Counter(error.step for error in others or boxes).most_common(1)[0]
        reason = next(error.reason for error in reversed(self._failures) if error.step == step)
        reason += f" ({count} attempts)" * (count > 1)
        if others and boxes:
            reason += f"; and there is no interval certificate, as {boxes[0].reason}"
        return CertificationError(reason, step)
