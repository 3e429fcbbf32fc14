"""The strategies for lower bounds: find a witness at one value, and see how far it holds."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable

import numpy as np

from psdlab.algebraic import Number
from psdlab.checker.parametric.piece_rules import cross
from psdlab.checker.parametric.sturm import between
from psdlab.engine import Steps
from psdlab.matrices.parametric import spans
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower import minors, recursion, sign_patterns
from psdlab.ranks.parametric.family_question import FamilyQuestion
from psdlab.support.work import MILLISECOND, charge

_MOST_SUBMATRICES = 400
_MOST_FREE_SIGNS = 5  # Each doubles the degree of the polynomial that the checker makes.
_ELLIPSE_DIGITS = (3, 6, 14)


def quick(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    def finder(view: FloatMatrix) -> list[Witness]:
        return [minors.quick_witness(view, question.field)]

    return _at_samples(question, finder, 1)


def may_force_signs(question: FamilyQuestion) -> bool:
    return question.field == "real" and any(x.lower == 2 for x in question.open_regions())


def forced_signs(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    """The bound 3 from zeros. It goes before the ellipses, whose witnesses reach less far."""

    def finder(view: FloatMatrix) -> Iterable[Witness]:
        return filter(None, [sign_patterns.forced_signs(view, 2)])

    return _at_samples(question, finder, 1)


def deep(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    def finder(view: FloatMatrix) -> Iterable[Witness]:
        # The quantum bounds have no rule for a family, and would hide the witnesses that do.
        return recursion.better_witnesses(view, question.field, with_quantum=False)

    question.say("looking for lower bounds")
    return _at_samples(question, finder, 3)


def _at_samples(
    question: FamilyQuestion, finder: Callable[[FloatMatrix], Iterable[Witness]], count: int
) -> Steps:
    """Until each region whose bounds are apart has had so many samples."""
    tried: list[Number] = []
    while (t := next_sample(question, tried, count)) is not None:
        tried.append(t)
        view = question.view_at(t)
        for witness in finder(view) if view.values.size else ():
            lower, upper = question.best_on(spans.point(t))
            if witness.bound > lower.bound:
                offer_from(question, witness, view, t)
            if witness.bound >= upper.bound:
                break
        yield None


def next_sample(question: FamilyQuestion, tried: list[Number], count: int) -> Number | None:
    """A value far from those tried, in an open region that holds fewer than so many of them."""
    for interval, _, _ in question.open_regions():
        inside = [t for t in tried if spans.holds(interval, t)]
        if interval.is_point:
            if not inside and interval.start not in question.special:
                return interval.start
        elif len(inside) < count:
            gaps = itertools.pairwise([interval.start, *sorted(inside), interval.end])
            return between(*max(gaps, key=lambda gap: float(gap[1]) - float(gap[0])))
    return None


def offer_from(question: FamilyQuestion, witness: Witness, view: FloatMatrix, t: Number) -> bool:
    """Offer an ordinary witness for the view at t, with as few digits as still hold there."""
    previous = None
    for digits in _ELLIPSE_DIGITS:
        moving = _for_family(witness, view, digits)
        if moving is None or moving == previous:
            return False
        if any(spans.holds(interval, t) for interval in question.offer_witness(moving)):
            return True
        previous = moving
    return False


def _for_family(witness: Witness, view: FloatMatrix, digits: int) -> Witness | None:
    """The witness in the form that the rules for families take, if there is such a rule."""
    if witness.rule in ("triangular", "dimension"):
        return witness
    if witness.rule == "signs":
        return _square_signs(witness, view)
    if witness.rule == "ellipse":
        return _constant_ellipse(witness, view, digits)
    if witness.rule != "blocks":
        return None
    parts = tuple(filter(None, (_for_family(part, view, digits) for part in witness.parts)))
    return Witness("blocks", sum(part.bound for part in parts), parts=parts)


def _part(view: FloatMatrix, rows: Iterable[int], columns: Iterable[int]) -> FloatMatrix:
    """The submatrix on lines of the whole matrix."""
    places = (view.rows.tolist().index, view.columns.tolist().index)
    return view.part(list(map(places[0], rows)), list(map(places[1], columns)))


def _square_signs(witness: Witness, view: FloatMatrix) -> Witness | None:
    """The square submatrix with the fewest free signs, among those whose roots are all regular."""
    order = witness.bound
    choices = itertools.product(
        itertools.combinations(witness.rows, order), itertools.combinations(witness.columns, order)
    )
    squares = [_part(view, *lines) for lines in itertools.islice(choices, _MOST_SUBMATRICES)]
    for square in sorted(squares, key=lambda x: np.count_nonzero(x.values)):
        if np.count_nonzero(square.values) - (2 * order - 1) > _MOST_FREE_SIGNS:
            return None
        charge(5 * MILLISECOND)
        if square.trimmed().shape == square.shape:
            outcome = sign_patterns.enumerate_signs(square, order - 1, 2**12)
            if outcome is not None and outcome.refuted is not None:
                return square.witness("signs", order, parts=witness.parts)
    return None


def _constant_ellipse(witness: Witness, view: FloatMatrix, digits: int) -> Witness:
    """The ordinary rule multiplies each vector by the minor, which here is in the numbers."""
    M = _part(view, witness.rows[:3], witness.columns[:3]).values
    minor = float(M[0] @ cross(M[1], M[2]))
    data = {
        "row_weights": ["1"] * len(witness.rows),
        # A weight on a column of the basis only lowers a diagonal entry, and shortens the reach.
        "column_weights": ["0"] * 3 + [f"{x:.{digits}g}" for x in witness.column_weights[3:]],
        "vector": [f"{x * minor:.{digits}g}" for x in witness.vector],
    }
    return dataclasses.replace(witness, column_weights=(), vector=(), data=data)
