"""The strategies for single values: where the rank drops or the zeros change, and what is left."""

import numpy as np

from psdlab.algebraic.parametric import number_text, roots_between
from psdlab.checker.numbers import linear
from psdlab.checker.parametric.rational_functions import growing_minors
from psdlab.engine import Steps
from psdlab.ranks.parametric.family_question import FamilyQuestion
from psdlab.ranks.upper import direct
from psdlab.support.work import MILLISECOND, SECOND, Meter, charge

_WORK_AT_ONE_POINT = 4 * SECOND


def is_unexamined(question: FamilyQuestion) -> bool:
    return question.rank is None


def find(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    rows, whole = question.family.rows, question.X.interval
    question.say("looking for values at which the zeros or the rank change")
    entries = list(dict.fromkeys(f for row in rows for f in row))
    found = [t for f in entries for t in roots_between(f.numerator, whole.start, whole.end)]
    question.special = list(dict.fromkeys(found))
    yield None
    rank = question.view_at(question.X.interval.start).rank + 1
    degree = max(f.numerator.degree + f.denominator.degree for f in entries)
    charge(MILLISECOND * len(rows) * len(rows[0]) * rank * (1 + rank * degree) / 20)
    minors = growing_minors(rows)
    # Where the rank drops, every minor of the largest order vanishes, and so this one.
    for t in roots_between(minors[-1].numerator, whole.start, whole.end) if minors else ():
        values = [[f(t) for f in row] for row in rows]
        if t not in question.special and not linear.rank_exceeds(values, len(minors) - 1):
            question.special.append(t)
    question.rank = len(minors)


def has_open_point(question: FamilyQuestion) -> bool:
    return any(x.interval.is_point for x in question.open_regions())


def settle(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    """Ask the ordinary question at each value that is a piece of its own."""
    while True:
        points = (x.interval.start for x in question.open_regions() if x.interval.is_point)
        if (t := next((t for t in points if t not in question.points), None)) is None:
            return
        question.say(f"asking about {question.X.parameter} = {number_text(t)[:40]}")
        known = question.answer_at(t)
        part = question.ordinary_question(known.X)
        if known.lower > part.answer.lower:
            part.offer_witness(known.witness)
        part.offer_certificate(known.certificate)
        steps, meter = part.steps(rng), Meter()
        while meter.spent < _WORK_AT_ONE_POINT * question.effort.multiple:
            with meter.counting():
                is_finished = next(steps, "finished") == "finished"
            question.points[t] = part.answer
            if is_finished:
                break
            yield None
        if direct.lacks_certificate(part):
            next(direct.certify_count(part, rng))
            question.points[t] = part.answer
