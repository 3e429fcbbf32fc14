"""The strategy for a rank of at most 2: each column is a nonnegative sum of the outer two."""

import numpy as np

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import polynomial, solved
from psdlab.checker.parametric.rational_functions import FunctionRows, RationalFunction
from psdlab.engine import Steps
from psdlab.ranks.parametric.family_question import FamilyQuestion
from psdlab.ranks.parametric.sampled_witnesses import next_sample


def accepts(question: FamilyQuestion) -> bool:
    return question.rank in (1, 2) and any(x.upper > question.rank for x in question.regions())


def diagonal_formulas(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    X, tried = question.family.rows, list[Number]()
    while (t := next_sample(question, tried, 1)) is not None:
        tried.append(t)
        view = question.view_at(t)
        if (rank := view.rank) != question.rank:
            continue
        rows = view.basis(rank)[0][:rank]
        shares = view.scaled[rows[0]] / view.scaled[rows].sum(axis=0)
        outer = view.columns[[shares.argmin(), shares.argmax()][:rank]]
        lines = [X[i] for i in view.rows[rows]]
        weights = solved([[line[j] for j in outer] for line in lines], lines)
        A = [_diagonal([row[j] for j in outer]) for row in X]
        question.offer_formulas(A, [_diagonal(list(x)) for x in zip(*weights, strict=True)])
        yield None


def _diagonal(entries: list[RationalFunction]) -> FunctionRows:
    size = range(len(entries))
    return [[entries[u] if u == v else polynomial(0) for v in size] for u in size]
