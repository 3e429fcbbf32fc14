"""What the routes to a certificate share: the fit, the goal, the best so far, and the failures."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding.best_certificate import BestCertificate
from psdlab.rounding.errors import CertificationError, Failures
from psdlab.rounding.goal import Goal
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.other_solutions import regular_solution

if TYPE_CHECKING:
    from psdlab.rounding.routes.pinning import Attempts

_DROPPED_GAUGE = "the pins that only fixed the gauge were released"
_DROPPED_GROUP = "the certificate does not use or claim the group of the factorization"
_FEW_ROWS = 64  # of all factors together; up to here, work on them all is very quick


class ProofTask:
    """To prove a fit whose matrix is exact.

    Attributes
    ----------
    given : Factorization
        The fit as the user gave it.
    f : Factorization
        The same without the pins that only fix the gauge, unless the goal keeps the very roots.
    rows : int
        The number of rows of all factors together, against which lengths are judged.
    unsolved : CertificationError or None
        Set once it has turned out that there is no `start`.
    """

    def __init__(self, given: Factorization, goal: Goal, best: BestCertificate, seed: int) -> None:
        self.given, self.goal, self.best, self.seed = given, goal, best, seed
        self.effort = best.effort
        self.drops_gauge = bool(given.gauge_pins) and not goal.in_place
        self.f = given
        if self.drops_gauge:
            firm = {key: value for key, value in given.pins.items() if key not in given.gauge_pins}
            self.f = given.replace(pins=firm)
        self.has_group = given.shape.group is not None
        self.rows = given.k * sum(given.X.shape)
        self.failures = Failures()
        self.unsolved: CertificationError | None = None
        self.attempts: list[Attempts] = []  # whose best results are polished at the end

    @cached_property
    def target(self) -> RoundingProblem:
        return RoundingProblem.for_proof(self.f, in_place=self.goal.in_place)

    @cached_property
    def start(self) -> FactorEquations | None:
        """A regular solution at or near the fit, from which the routes without symmetry set out."""
        try:
            rng = np.random.default_rng(self.seed)
            return regular_solution(self.target, rng, self.effort.deadline)
        except CertificationError as error:
            self.unsolved = error
            return None

    @property
    def wants_closed_form(self) -> bool:
        return self.goal.closed_form and (self.goal.shortest or not self.best.has_proof)

    @property
    def may_write_all_factors(self) -> bool:
        """Whether a certificate that stores every factor could be better than the best."""
        if self.unsolved or (self.has_group and self.best.has_closed_form):
            return False
        # Such a certificate takes at least a character for each row.
        return self.rows <= max(self.best.score, _FEW_ROWS)

    def offer(
        self, candidate: Certificate, favour: float = 1, verbatim: Collection[str] = ()
    ) -> None:
        """Pass a candidate to the keeper, with a note on what it does not keep of the shape."""
        if self.drops_gauge:
            candidate = candidate.with_note(_DROPPED_GAUGE)
        if self.has_group and not candidate.symmetry:
            candidate = candidate.with_note(_DROPPED_GROUP)
        if candidate.kind == "interval":
            self.best.offer_box(candidate)
        else:
            self.best.offer(candidate, favour, verbatim)

    def failure(self) -> CertificationError:
        """Why nothing was proved."""
        return self.unsolved or self.failures.summary()
