"""The parameter of a workbench whose matrix is a member of a family. It has no UI."""

from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from psdlab.algebraic import Number, to_text
from psdlab.algebraic.parametric import number_text
from psdlab.engine import UNASKED
from psdlab.matrices import Matrix, ParametricMatrix, entries
from psdlab.matrices.parametric import spans
from psdlab.matrices.parametric.family_matrix import value_in
from psdlab.proofs import Certificate, ParametricRankAnswer
from psdlab.proofs.parametric.family_answer import Piece
from psdlab.ranks import psd_rank
from psdlab.support.deadline import Deadline
from psdlab.workbench import dragging
from psdlab.workbench.history import Step
from psdlab.workbench.moves import factors_of
from psdlab.workbench.runner import Job
from psdlab.workbench.state import WorkbenchState
from psdlab.workbench.timeline import finish

_MOST_EDITED = 2500
_SEARCH_SECONDS = 2  # at one position of the slider

Family = ParametricMatrix | ParametricRankAnswer  # either gives a family to work on


class Member(NamedTuple):
    """Which matrix of which family."""

    family: ParametricMatrix
    t: Number

    @property
    def label(self) -> str:
        return f"{self.family.parameter} = {number_text(self.t)}"


class FamilyState:
    """Each step of the workbench is about one ordinary matrix. This knows which are members of a
    family, so that undoing a step also takes the parameter back."""

    def __init__(self, state: WorkbenchState) -> None:
        self._state = state
        self._members: WeakKeyDictionary[Matrix, Member] = WeakKeyDictionary()
        self._answers: dict[ParametricMatrix, ParametricRankAnswer] = {}
        self.job: Job | None = None  # which changes no step, and so outlasts the slider's moves

    @property
    def member(self) -> Member | None:
        """That of the present step, or None if its matrix belongs to no family."""
        return self._members.get(self._state.settings.X)

    @property
    def answer(self) -> ParametricRankAnswer | None:
        """The bounds for the whole interval, once they have been asked for."""
        answer = self._answers.get(member.family) if (member := self.member) else None
        return answer if answer and answer.field == self._state.settings.field else None

    def adopt(self, given: Family, X: Matrix) -> None:
        """Remember that X is the `first_member` of a family, or of an answer's."""
        family = family_of(given)
        self._members[X] = Member(family, spans.inside(family.interval))
        if isinstance(given, ParametricRankAnswer):
            self._answers[family] = given

    def use(self, given: Family) -> None:
        """Go on with a family, in the middle of its interval."""
        X = first_member(given)
        self.adopt(given, X)
        field = {"field": given.field} if isinstance(given, ParametricRankAnswer) else {}
        self._state.configure(X=X, symmetric=False, blocks=None, ranks=None, **field)

    def move_to(self, t: Any, *, gesture: object = None) -> None:
        """Give the parameter an exact value, and let the fit follow. The pins stay."""
        family = self._present().family
        member = Member(family, value_in(family.content, t))
        if member.t == self._present().t:
            return
        X = family.at(member.t)
        self._members[X] = member
        self._state._follow(partial(self._step_to, X=X, member=member), gesture)

    def _step_to(self, step: Step, X: Matrix, member: Member) -> Step:
        moved = dragging.follow_matrix(step, X, member.label)
        f, options = factors_of(moved), step.settings.chosen(*dragging.RESTRICTIONS)
        if moved.fits or f.pins or f.ties or f.symmetric or any(options.values()):
            return moved
        piece = self._proved_piece(member.t)
        if piece is not None and piece.upper == f.k and (proved := piece.certificate) is not None:
            ordinary = proved if isinstance(proved, Certificate) else proved.at(member.t)
            if ordinary.field == f.field:
                return moved.replace(factorization=ordinary.to_factorization().replace(X=X))
        # A point that did not fit may have roots too narrow for the matrices that can be fitted.
        if not step.fits and (piece is None or piece.lower <= f.k):
            found = dragging.found_afresh(f, Deadline(_SEARCH_SECONDS))
            return moved.replace(factorization=found or f)
        return moved

    def _proved_piece(self, t: Number) -> Piece | None:
        if (answer := self.answer) is None or answer.words().status != "proved":
            return None
        return next(piece for piece in answer.pieces if spans.holds(piece.interval, t))

    def rank(self, *, wait: bool = True) -> ParametricRankAnswer | None:
        """Prove bounds on the whole interval, and set k to the upper one at the present value."""
        family, settings = self._present().family, self._state.settings
        if settings.has_tolerance or settings.weights is not None:
            raise ValueError("the rank of a family is asked with no tolerance and no weights")
        if self.job is not None and self.job.running:
            raise ValueError("the rank of a family is being bounded already; stop that first")

        def work(job: Job) -> None:
            self._answers[family] = psd_rank(
                family,
                settings.field,
                settings.time_limit or UNASKED,
                settings.seed,
                job.say,
                effort=settings.effort,
                stop=job.stop,
            )
            if self._state.settings is settings:  # The user has not moved on meanwhile.
                self._take_proved_size()

        self.job = Job("Bounding the rank", work, self._state._editor._announce)
        self.job.start()
        self._state._editor._announce()
        finish(self.job, wait)
        return self.answer if wait else None

    def _take_proved_size(self) -> None:
        piece = self._proved_piece(self._present().t)
        upper = 0 if piece is None else piece.upper
        if upper and upper != self._state.settings.k:
            self._state.configure(k=upper, ranks=None, blocks=None)
            self._state.run(wait=False)

    def editable_text(self) -> tuple[str, str]:
        """The present vertices or entries as text to type a parameter into, and any interval."""
        X, over = self._state.settings.X, ""
        if (member := self.member) is not None:
            saved = member.family.fields()
            polytope, rows = saved.get("polytope"), saved["matrix"]
            over = "{}, {start}, {end}".format(saved["parameter"], **saved["interval"])
        elif X.shape[0] * X.shape[1] > _MOST_EDITED:
            raise ValueError(f"only a matrix of up to {_MOST_EDITED:,} entries can be edited here")
        else:
            polytope = X.polytope and X.polytope.to_document()
            values = np.asarray(X).tolist() if X.exact is None else X.exact.tolist()
            rows = [[to_text(entries.exact_entry(x)) for x in row] for row in values]
        if polytope and not polytope.get("nested"):
            return "\n".join(f"({', '.join(point)})" for point in polytope["vertices"]), over
        return "\n".join(map(", ".join, rows)), over

    def stop(self) -> None:
        """End `rank`, which keeps what it has proved."""
        if self.job is not None:
            self.job.stop.set()

    def _present(self) -> Member:
        if (member := self.member) is None:
            raise ValueError("the present matrix has no parameter")
        return member


def family_of(given: Family) -> ParametricMatrix:
    return given if isinstance(given, ParametricMatrix) else given.X


def first_member(given: Family) -> Matrix:
    family = family_of(given)
    return family.at(spans.inside(family.interval))
