"""The strategy that bounds smaller matrices, each as a question of its own, and joins them."""

import numpy as np

from psdlab.engine import Steps
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.question import RankQuestion, trivial_answer
from psdlab.ranks.upper import constructions, direct
from psdlab.ranks.upper.decompositions import into_parts

_MOST_PRODUCTS = 20_000_000  # that checking the joined certificate may take


def accepts(question: RankQuestion) -> bool:
    is_psd = question.answer.quantity == "psd"
    return direct.accepts(question) and is_psd and question.X.exact is not None


def from_parts(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """Give the parts a step each in turn, and offer what they make together when that is less."""
    reduction = into_parts(question.answer.entries)
    if reduction is None:
        return
    distinct = {table: _question(question, Matrix(table)) for table in set(reduction.problems)}
    parts = [distinct[table] for table in reduction.problems]
    schedules = [part.steps(rng) for part in dict.fromkeys(parts)]
    question.say(f"bounding {len(parts)} smaller {'matrix' if len(parts) == 1 else 'matrices'}")
    offered = question.ceiling
    while schedules and reduction.size([part.answer.lower for part in parts]) < question.ceiling:
        for schedule in list(schedules):
            try:
                next(schedule)
            except StopIteration:
                schedules.remove(schedule)
        size = reduction.size([part.ceiling for part in parts])
        if size < min(offered, question.ceiling) and question.cells * size**2 <= _MOST_PRODUCTS:
            offered = size
            certificates = [found for part in parts if (found := _certificate(part))]
            if len(certificates) == len(parts):
                question.offer_certificate(reduction.carry_back(certificates))
        yield None


def _question(whole: RankQuestion, X: Matrix) -> RankQuestion:
    view = FloatMatrix.of(X, 0)
    return whole.related(trivial_answer(Entries(X), view, "psd", whole.answer.field), view)


def _certificate(part: RankQuestion) -> Certificate | None:
    """Its own, or else the diagonal one behind a bound that only counts rows."""
    lines = constructions.generating_lines(part.view)
    return part.answer.certificate or constructions.from_rows(part.X, *lines)
