"""The strategy that warns when a lower bound rests on nothing but the rounding of decimals."""

import itertools

import numpy as np

from psdlab.engine import Steps
from psdlab.matrices import Matrix
from psdlab.matrices.error_bars import last_digit
from psdlab.proofs.bounds import Entries
from psdlab.ranks.exact_matrix import with_notes
from psdlab.ranks.question import RankQuestion, trivial_answer
from psdlab.support.notices import notify

_MOST_STEPS = 12  # of the short search for a smaller size


def accepts(question: RankQuestion) -> bool:
    return question.answer.lower > question.unrounded_bound


def warn(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Ask for the rank within one unit of the last digit, and compare."""
    answer, view, digits = question.answer, question.view, last_digit(question.X)
    assert digits is not None
    question.say("seeing whether a smaller size fits the decimals")
    tolerance = Entries(Matrix(digits))
    start = trivial_answer(answer.entries, view, answer.quantity, answer.field, tolerance)
    near = question.related(start, view)
    near.is_part = False  # Any proof will do.
    near.wanted_below = answer.lower
    for _ in itertools.islice(near.steps(rng, ("quick bounds", "fits")), _MOST_STEPS):
        yield None
    size, question.unrounded_bound = near.answer.upper, answer.lower
    if size is not None and size < question.answer.lower:
        note = (
            f"size {size} fits these decimals to their last digit, so the lower bound "
            f"rests on their rounding; for rounded data give a tolerance, such as {digits.max():g}"
        )
        question.unrounded_bound = 2**31  # One warning is enough.
        notify(note)
        question.offer(entries=Entries(with_notes(question.answer.X, [note])))
