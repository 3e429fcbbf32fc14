"""How far a proof reaches: the intervals on which all of its conditions hold.

This only proposes. The checker then decides each interval.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import roots_between
from psdlab.checker.parametric.factor_formulas import FactorFormulas
from psdlab.checker.parametric.piece_rules import Condition
from psdlab.checker.parametric.rational_functions import Polynomial, deciding_minors
from psdlab.checker.parametric.sturm import Interval, between
from psdlab.matrices.parametric import spans
from psdlab.support.work import MILLISECOND, charge

# A root of a higher degree would slow every later step, so a piece stops just short of it.
_EXACT_DEGREE = 8
_LARGEST_NORM = 32  # the degree of a polynomial times that of its field
_SHORT_OF_A_ROOT = 10**5  # parts of the root, or of the interval if that is shorter


def conditions_of(factors: FactorFormulas) -> Iterator[Condition]:
    """Those of formulas for the matrices A_i and B_j, whose traces are right."""
    for where, divisor in factors.scope.divisors:
        yield Condition(divisor, "nonzero", where)
    for factor in factors.sides[0] + factors.sides[1]:
        for minor in deciding_minors(factor.table):
            yield Condition(minor, "nonnegative", factor.label)


def reach(
    conditions: Iterable[Condition], whole: Interval, thresholds: Sequence[Number]
) -> list[Interval]:
    """The largest intervals. They may end at the known thresholds, whatever their degree."""
    holding, width = [whole], float(whole.end - whole.start)
    for function, must_be, _ in conditions:
        p = function.numerator * function.denominator
        if not p.is_real:
            p = p * p.conjugate()
        terms = max((x.size[0] for x in p.coefficients), default=1)
        charge(MILLISECOND * (0.2 + (p.degree * terms) ** 2 / 8))
        holding = [
            part
            for interval in holding
            for part in _where_it_holds(p, must_be == "nonzero", interval, thresholds, width)
        ]
        if not holding:
            break
    return holding


def _where_it_holds(
    p: Polynomial, must_be_nonzero: bool, interval: Interval, known: Sequence[Number], width: float
) -> Iterator[Interval]:
    def holds_at(t: Number) -> bool:
        return bool(p(t)) if must_be_nonzero else p(t).sign() >= 0

    def holds_on(cell: Interval) -> bool:
        if not any(cell.start < root < cell.end for root in rough):
            return holds_at(spans.inside(cell))
        return not must_be_nonzero and holds_at(cell.start) and holds_at(cell.end)

    exact, rough = _roots(p, interval, known)
    cuts = list(exact)
    for root in rough:
        step = _binary((min(abs(float(root)), width) or width) / _SHORT_OF_A_ROOT)
        cuts += [between(root - 2 * step, root - step), between(root + step, root + 2 * step)]
    for holds, run in groupby(spans.cells(interval, cuts), holds_on):
        if holds:
            yield spans.joined(list(run))


def _roots(
    p: Polynomial, interval: Interval, known: Sequence[Number]
) -> tuple[list[Number], list[Number]]:
    """Those that are given exactly, and rationals near the others."""
    exact = []
    for t in known:
        while p.degree > 0 and not p(t):
            exact.append(t)
            p = p // Polynomial([-t, Number(1)])
    if p.degree < 1:
        return exact, []
    p = p.over(p.coefficients[-1])
    if p.degree * max(x.degree for x in p.coefficients) <= _LARGEST_NORM:
        roots = roots_between(p, interval.start, interval.end)
        exact += [t for t in roots if t.degree <= _EXACT_DEGREE]
        return exact, [_binary(float(t)) for t in roots if t.degree > _EXACT_DEGREE]
    floats = np.roots([float(x) for x in reversed(p.coefficients)])
    return exact, [_binary(z.real) for z in floats if abs(z.imag) <= 1e-7 * abs(z)]


def _binary(x: float) -> Number:
    top, bottom = float(x).as_integer_ratio()
    return Number(top) / bottom
