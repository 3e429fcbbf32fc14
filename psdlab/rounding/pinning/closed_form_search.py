"""Attempt after attempt at a closed form for one target, each brought to a short basis."""

from functools import cached_property

import numpy as np

from psdlab.proofs import Certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.goal import Goal
from psdlab.rounding.pinning import plans
from psdlab.rounding.pinning.plans import Plan
from psdlab.rounding.pipeline import newton
from psdlab.rounding.recognition import closed_forms, exact_candidates
from psdlab.rounding.recognition.exact_candidates import Squares
from psdlab.rounding.recognition.fields import DEEP_HEIGHT, USUAL_HEIGHT, Field
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.shortening.basis_search import BasisSearch
from psdlab.rounding.shortening.quick_field import QuickField
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.other_solutions import OtherSolutions
from psdlab.support.deadline import Deadline

_FIRST_MOVES, _LAST_MOVES = 120, 1200
# The first attempts look for twice the degree of X, and the next ones for four times that degree.
_EARLY_ATTEMPTS, _MODEST_ATTEMPTS = 4, 12
_FIRST_DEEP_ATTEMPT, _ATTEMPTS_BETWEEN_DEEP = 40, 7
_FAVOUR_OF_IRRATIONALS = 0.5
_MOST_GAIN = 3  # A basis search seldom shortens by a greater factor.


class ClosedFormSearch:
    """Closed forms of `target`, from the solution `start` and from others like it.

    It raises a CertificationError at once if no attempt could succeed.
    """

    def __init__(
        self,
        target: RoundingProblem,
        start: FactorEquations,
        goal: Goal,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self.target, self.start, self._goal = target, start, goal
        self._rng, self._deadline = rng, deadline
        base = closed_forms.given_field(target)
        if goal.rational and len(base) > 1:
            raise CertificationError("the matrix or a pin is irrational", "rationalizing")
        self.base = Field(USUAL_HEIGHT, base)
        self.may_widen = not (target.rank_one or goal.same_widths)
        self.best: BasisSearch | None = None
        self._count = 0
        self._least_field: Field | None = None
        self._quick_fields: dict[tuple[float, ...], QuickField] = {}

    @cached_property
    def tangent(self) -> newton.Tangent:
        return newton.tangent(self.start)

    @property
    def is_isolated(self) -> bool:
        """Whether the user's pins leave just one solution."""
        return self.start.has_fixed_basis and not self.tangent.dimension

    @property
    def _has_choice(self) -> bool:
        """Whether other solutions may be tried, should this one be long."""
        if self.target.in_place:
            return False
        return bool(self.target.f.gauge_pins) or not self.is_isolated

    @cached_property
    def _others(self) -> OtherSolutions:
        return OtherSolutions(self.target, self.start, self._rng, self._deadline)

    def attempt(self, plan: Plan, rng: np.random.Generator) -> Certificate | None:
        """One more attempt, and its candidate unless an earlier one is sure to be shorter."""
        most, height = self._limits()
        self._count += 1
        start = (self._others.draw() if plan.elsewhere else None) or self.start
        model = plans.isolated(start, plan, rng)
        f = self.target.f
        widths = (f.ranks[0] + f.ranks[1])[: len(model.x)]
        if self._goal.same_widths and (model.ranks > widths).any():
            return None
        form = closed_forms.closed_form(self.target, model, Field(height, self.base.basis), most)
        factors = exact_candidates.squares_of(self.target, form)
        self._least_field = min(form.field, self._least_field or form.field, key=_complexity)
        if model.locked:
            return exact_candidates.written(self.target, factors)
        return self._shortened(form.field, factors)

    def _limits(self) -> tuple[int, int]:
        """The degree and height to look for. While nothing turns up, some attempts go deeper."""
        usual, count = max(16, 4 * self.base.degree), self._count
        if self._goal.rational:
            return 1, DEEP_HEIGHT
        if least := self._least_field:
            most = max(least.degree, 2 * self.base.degree)
            return (1 if least.degree == 1 else most), USUAL_HEIGHT
        if self._has_choice and count < _MODEST_ATTEMPTS:  # A high degree is slow, and long.
            is_early = count < _EARLY_ATTEMPTS and not self.target.rank_one
            return self.base.degree * (2 if is_early else 4), USUAL_HEIGHT
        if self.start.has_fixed_basis:  # There are few other solutions to try.
            is_deep = count % 2 == 1
        else:
            is_deep = count >= _FIRST_DEEP_ATTEMPT and count % _ATTEMPTS_BETWEEN_DEEP == 0
        return (max(32, usual), DEEP_HEIGHT) if is_deep else (usual, USUAL_HEIGHT)

    def _shortened(self, field: Field, factors: list[Squares]) -> Certificate | None:
        f, key = self.target.f, tuple(map(float, field.basis))
        if key not in self._quick_fields:
            self._quick_fields[key] = QuickField(field, f.field == "complex")
        may_move = not (f.pins or f.ties or f.measurements or f.symmetric)
        blocks = f.shape.block_of if may_move else None
        search = BasisSearch(
            self._quick_fields[key], self.target.sides(factors), blocks, self._count
        )
        if self.best is None:  # The first is handed in as it is, in case the work ends here.
            self.best = search
            return self._certificate(search)
        if self._cost(search) > _MOST_GAIN * self._cost(self.best):
            return None
        for rival in (self.best, search):
            if not rival.moves:
                rival.anneal(_FIRST_MOVES)
        if self._cost(search) >= self._cost(self.best):
            return None
        self.best = search
        return self._certificate(search)

    def favour(self, search: BasisSearch | None) -> float:
        """For a rational matrix, irrational factors must be much shorter to win."""
        is_needless = search and self.base.degree == 1 < search.field.real_degree
        return _FAVOUR_OF_IRRATIONALS if is_needless else 1

    def _cost(self, search: BasisSearch) -> float:
        return search.length / self.favour(search)

    def polished(self) -> Certificate | None:
        """The best candidate, after a longer search for its basis."""
        if self.best is None:
            return None
        self.best.anneal(_LAST_MOVES)
        return self._certificate(self.best)

    def _certificate(self, search: BasisSearch) -> Certificate:
        f, claims, degree = self.target.f, self.target.claims(), search.field.real_degree
        field = f"lie in a field of degree {degree}" if degree > 1 else "are rational"
        parts = "real and imaginary parts" if f.field == "complex" else "entries"
        claims["notes"].append(f"the {parts} of the factors {field}")
        return exact_candidates.from_texts(f.X, f.k, search.texts(f.symmetric), claims)


def _complexity(field: Field) -> tuple[bool, int]:
    return not field.in_radicals, field.degree
