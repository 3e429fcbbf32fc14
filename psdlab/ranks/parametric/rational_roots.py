"""The strategy for factors of rank one on both sides, which all move.

It applies if X_ij = u_i v_j M_ij^2 for rational functions. The signs of M are found at one value.
"""

import numpy as np

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import polynomial, reduced_rows
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    Polynomial,
    RationalFunction,
    constant,
)
from psdlab.engine import Steps
from psdlab.matrices.parametric import spans
from psdlab.ranks.lower import sign_patterns
from psdlab.ranks.parametric.family_question import FamilyQuestion, is_open
from psdlab.ranks.parametric.sampled_witnesses import next_sample
from psdlab.support.work import MILLISECOND, charge

_MOST_TESTS = 2**12  # of ranks, for one size


def accepts(question: FamilyQuestion) -> bool:
    """The special points must be known, since the scales may have poles there."""
    return question.rank is not None and is_open(question)


def search(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    X, tried = question.family.rows, list[Number]()
    charge(MILLISECOND * len(X) * len(X[0]))
    u, v = _scales(X)
    roots = [
        [_square_root(x / (u[i] * v[j])) for j, x in enumerate(row)] for i, row in enumerate(X)
    ]
    M = [[root for root in row if root is not None] for row in roots]
    if any(len(row) < len(X[0]) for row in M):
        return
    while (t := next_sample(question, tried, 1)) is not None:
        tried.append(t)
        if (signs := _signs_at(question, t)) is None:
            continue
        signed = [
            [f * polynomial(int(sign) * f(t).sign()) for f, sign in zip(*lines, strict=True)]
            for lines in zip(M, signs, strict=True)
        ]
        basis = reduced_rows(signed)
        A = [_outer(u[i], [row[j] for j in basis]) for i, row in enumerate(signed)]
        B = [_outer(v[j], [row[j] for row in basis.values()]) for j in range(len(v))]
        question.offer_formulas(A, B)
        yield None


def _signs_at(question: FamilyQuestion, t: Number) -> np.ndarray | None:
    """Those of a square root whose rank is below the upper bound, and as low as can be found."""
    lower, upper = question.best_on(spans.point(t))
    view = question.view_at(t)
    for k in range(max(lower.bound, 1), min(upper.bound, *view.shape)):
        charge(10 * MILLISECOND)
        outcome = sign_patterns.enumerate_signs(view, k, _MOST_TESTS)
        if outcome is not None and outcome.signs is not None:
            signs = np.ones(question.X.shape, int)
            signs[np.ix_(view.rows, view.columns)] = outcome.signs
            return signs
    return None


def _scales(X: FunctionRows) -> tuple[list[RationalFunction], list[RationalFunction]]:
    """Scales of the rows and columns that leave squares on a spanning forest of the support."""
    u: dict[int, RationalFunction] = {}
    v: dict[int, RationalFunction] = {}
    for first in range(len(X)):
        pending = [] if first in u else [first]
        u.setdefault(first, polynomial(1))
        while pending:
            i = pending.pop()
            for j in (j for j, x in enumerate(X[i]) if x and j not in v):
                v[j] = _unless_square(X[i][j] / u[i])
                for other in (s for s, row in enumerate(X) if row[j] and s not in u):
                    u[other] = _unless_square(X[other][j] / v[j])
                    pending.append(other)
    return [u[i] for i in range(len(X))], [v.get(j, polynomial(1)) for j in range(len(X[0]))]


def _unless_square(f: RationalFunction) -> RationalFunction:
    """A scale that is a square can stay in M, which keeps the formulas short."""
    root = _square_root(f)
    is_short = root is not None and all(x.rational is not None for x in root.numerator.coefficients)
    return polynomial(1) if is_short else f


def _square_root(f: RationalFunction) -> RationalFunction | None:
    if not f:
        return f
    leading = f.numerator.coefficients[-1]
    top, bottom = _monic_root(f.numerator.over(leading)), _monic_root(f.denominator)
    if top is None or bottom is None or leading < 0:
        return None
    return constant(leading.sqrt()) * RationalFunction(top, bottom)


def _monic_root(p: Polynomial) -> Polynomial | None:
    """Term by term from the top, as in taking a square root by hand."""
    half = p.degree // 2
    root = Polynomial([Number(0)] * half + [Number(1)])
    while (rest := p + -(root * root)).degree in range(half, 2 * half):
        root += Polynomial([Number(0)] * (rest.degree - half) + [rest.coefficients[-1] / 2])
    return None if rest else root


def _outer(weight: RationalFunction, vector: list[RationalFunction]) -> FunctionRows:
    return [[weight * x * y for y in vector] for x in vector]
