"""The strategy of the lower bounds that take a moment: minors, primes and obstructions."""

import numpy as np

from psdlab.engine import Steps
from psdlab.ranks.lower import lone_primes, minors
from psdlab.ranks.question import RankQuestion


def bounds(question: RankQuestion, rng: np.random.Generator) -> Steps:
    view, answer = question.lower_view, question.answer
    if not view.values.size:
        return
    question.offer_witness(minors.triangular(view))
    yield None
    question.offer_witness(minors.dimension(view, answer.field))
    if view.radius is not None:
        return
    if answer.quantity == "cpsd" and (obstruction := minors.obstruction(view)):
        question.offer(obstruction=obstruction)
    yield None
    if not view.noise:
        question.offer_witness(minors.rational_dimension(view, answer.entries, answer.field))
        yield None
        if (answer.quantity, answer.field) == ("sqrt", "real"):
            question.offer_witness(lone_primes.radicals(view, answer.entries))
