"""The strategy in which the factors of one side stay fixed, and those of the other side move.

On an interval, write each row of polynomials in the Bernstein basis, whose members are nonnegative
there. Stack the rows of coefficients and factorize that one matrix. Then the A_i(t) are the same
sums of the stacked rows' factors. For an affine family the stack is its two ends.
"""

import math
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from psdlab.algebraic import Number, dot, number
from psdlab.algebraic.parametric import polynomial, primitive
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    Polynomial,
    RationalFunction,
    constant,
    inner,
)
from psdlab.checker.parametric.sturm import Interval, between
from psdlab.engine import Steps, seed_from
from psdlab.matrices import Matrix
from psdlab.matrices.parametric import spans
from psdlab.proofs import Certificate
from psdlab.proofs.parametric.family_answer import Sample
from psdlab.ranks.parametric.family_question import FamilyQuestion
from psdlab.ranks.question import RankQuestion
from psdlab.ranks.upper import direct, shortening
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.work import SECOND, Meter

_STRATEGIES_FOR_A_STACK = ("quick bounds", "constructions", "lucky root", "deep bounds", "fits")
_WORK_FOR_A_STACK, _WORK_FOR_A_SAMPLE = (
    5 * SECOND,
    0.2 * SECOND,
)  # A part of the interval gets its share.
_HALVINGS = 2  # at the usual effort
_MOST_ADDED_DEGREES = 3  # A higher degree can make negative coefficients nonnegative.
_LARGEST_SIZE = 12


def accepts(question: FamilyQuestion) -> bool:
    return any(not region.interval.is_point for region in question.open_regions())


def search(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    """The whole interval, and then each narrow gap that is left, which may need its own stack."""
    effort, whole = question.effort, question.X.interval
    halvings = math.inf if effort.is_endless else _HALVINGS + math.log2(max(effort.multiple, 1))
    yield from _by_halves(question, whole, halvings, rng)
    for gap, _, _ in question.open_regions():
        if 0 < float(gap.end - gap.start) < float(whole.end - whole.start) / 2:
            yield from _by_halves(question, _with_simple_ends(gap, whole), halvings, rng)


def _by_halves(
    question: FamilyQuestion, first: Interval, halvings: float, rng: np.random.Generator
) -> Steps:
    """An interval, and then the halves of each part on which the bounds stay apart."""
    pending = deque([(first, 0)])
    while pending:
        interval, depth = pending.popleft()
        yield from _work_on(question, interval, rng)
        if depth < halvings and _open_sizes(question, interval):
            middle = spans.inside(interval)
            pending.append((Interval(interval.start, middle), depth + 1))
            pending.append((Interval(middle, interval.end), depth + 1))


def _work_on(question: FamilyQuestion, interval: Interval, rng: np.random.Generator) -> Steps:
    if sizes := _open_sizes(question, interval):
        fitted = yield from _least_fit(question, spans.inside(interval), sizes, rng)
        if fitted is not None:
            yield from _factorize_stacks(question, interval, range(fitted, sizes.stop), rng)


def _with_simple_ends(gap: Interval, whole: Interval) -> Interval:
    """A closed interval around the gap, whose stack has no new irrational numbers."""
    start, end, width = gap.start, gap.end, spans.inside(gap) - gap.start
    if start.rational is None:
        start = max(between(start - width, start), whole.start)
    if end.rational is None:
        end = min(between(end, end + width), whole.end)
    return Interval(start, end)


def _open_sizes(question: FamilyQuestion, interval: Interval) -> range:
    """Those that may serve the whole interval, and would lower a bound inside it."""
    inside = Interval(interval.start, interval.end, False, False)
    regions = [x for x in question.regions() if not x.interval.is_point]
    regions = [x for x in regions if spans.meet(x.interval, inside)]
    if all(x.lower == x.upper for x in regions):
        return range(0)
    smallest = max(min(x.lower for x in regions), 1)
    return range(smallest, min(max(x.upper for x in regions), _LARGEST_SIZE + 1))


def _least_fit(
    question: FamilyQuestion, t: Number, sizes: range, rng: np.random.Generator
) -> Generator[None, None, int | None]:
    """The least of the sizes that is proved at t, or at which a search fits there."""
    from psdlab.search.counted import factorize_within

    lower, upper = question.best_on(spans.point(t))
    X, effort = Matrix(question.view_at(t).values), question.effort
    for k in range(max(sizes.start, lower.bound), sizes.stop):
        if k >= upper.bound:
            return k
        question.say(f"searching at k = {k}, for {question.X.parameter} = {float(t):.6g}")
        work = _WORK_FOR_A_SAMPLE * effort.multiple
        f = factorize_within(work, effort.deadline, X, k, field=question.field, seed=seed_from(rng))
        if math.isfinite(f.error):
            question.evidence.append(Sample(float(t), k, float(f.error)))
        yield None
        if f.error < SOLVED_ERROR:
            return k
    return None


def _factorize_stacks(
    question: FamilyQuestion, interval: Interval, sizes: range, rng: np.random.Generator
) -> Steps:
    """The two sides take turns, until one of them has the least size."""
    asked: list[tuple[_Stack, RankQuestion]] = []
    for is_transposed in (False, True):
        if stack := _Stack.of(question.family.rows, interval, is_transposed):
            part = question.ordinary_question(stack.matrix)
            part.is_part, part.smallest, part.wanted_below = True, sizes.start, sizes.stop
            asked.append((stack, part))
    turns = [(Meter(), part.steps(rng, _STRATEGIES_FOR_A_STACK)) for _, part in asked]
    whole = question.X.interval
    share = max(float(interval.end - interval.start) / float(whole.end - whole.start), 1 / 4)
    most_work, offered = share * _WORK_FOR_A_STACK * question.effort.multiple, sizes.stop
    while turns and offered > sizes.start:
        meter, steps = turn = min(turns, key=lambda each: each[0].spent)
        with meter.counting():
            is_finished = next(steps, "finished") == "finished"
        if is_finished or meter.spent >= most_work:
            turns.remove(turn)
        stack, part = min(asked, key=lambda pair: pair[1].ceiling)
        if part.ceiling < offered:
            offered = part.ceiling
            _offer(question, stack, part, rng)
        yield None


def _offer(
    question: FamilyQuestion, stack: "_Stack", part: RankQuestion, rng: np.random.Generator
) -> None:
    def offer_shorter() -> None:
        if first is None or part.ceiling < first.size:
            return
        part.is_part = False
        if shortening.accepts(part):
            next(shortening.shorten(part, rng))
        if (shorter := part.answer.certificate) is not None and shorter is not first:
            question.offer_formulas(*stack.formulas(shorter))

    if part.answer.certificate is None:  # Its bound only counts different rows or columns.
        next(direct.certify_count(part, rng))
    first = part.answer.certificate
    if first is not None and question.offer_formulas(*stack.formulas(first)):
        question.shortenings.append((first.size, offer_shorter))


def has_long_formulas(question: FamilyQuestion) -> bool:
    return bool(question.shortenings)


def shorten(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    """Last, since the work is wasted on formulas that a smaller size has replaced."""
    while question.shortenings:
        size, offer_shorter = question.shortenings.pop(0)
        if any(x.upper == size and not x.interval.is_point for x in question.regions()):
            offer_shorter()
        yield None


@dataclass(frozen=True)
class _Stack:
    """The entry (i, j) of the family is `column_scales[j]` times the sum of w * `matrix`[s, j]
    over the pairs (s, w) in `row_weights[i]`. Or that holds for the family's transpose."""

    matrix: Matrix
    row_weights: list[list[tuple[int, RationalFunction]]]
    column_scales: list[RationalFunction]
    is_transposed: bool

    @classmethod
    def of(cls, X: FunctionRows, interval: Interval, is_transposed: bool) -> "_Stack | None":
        """None if some coefficients stay negative."""
        t = spans.inside(interval)
        columns = X if is_transposed else list(zip(*X, strict=True))
        column_scales, reduced = zip(*(_split(column, t) for column in columns), strict=True)
        stacked: list[list[Number]] = []
        row_weights = []
        for row in zip(*reduced, strict=True):
            scale, polynomials = _split(row, t)
            found = _nonnegative_coefficients([f.numerator for f in polynomials], interval)
            if found is None:
                return None
            basis = _bernstein_basis(len(found) - 1, interval)
            row_weights.append([(len(stacked) + s, scale * b) for s, b in enumerate(basis)])
            stacked += found
        matrix = Matrix([[x.to_sympy() for x in row] for row in stacked])
        return cls(matrix, row_weights, list(column_scales), is_transposed)

    def formulas(self, certificate: Certificate) -> tuple[list[FunctionRows], list[FunctionRows]]:
        def combined(side: list, terms: list[tuple[int, RationalFunction]]) -> FunctionRows:
            weights, size = [w for _, w in terms], range(certificate.size)
            return [
                [inner(weights, [constant(number(side[s][u, v])) for s, _ in terms]) for v in size]
                for u in size
            ]

        A, B = certificate.A, certificate.B
        moving = [combined(A, terms) for terms in self.row_weights]
        fixed = [combined(B, [term]) for term in enumerate(self.column_scales)]
        return (fixed, moving) if self.is_transposed else (moving, fixed)


def _split(
    line: Sequence[RationalFunction], t: Number
) -> tuple[RationalFunction, list[RationalFunction]]:
    """A nonnegative line as a nonnegative function times polynomials with no common divisor."""
    if not any(line):
        return polynomial(1), list(line)
    polynomials = primitive(list(line))
    if sum((f(t) for f in polynomials), Number(0)) < 0:
        polynomials = [-f for f in polynomials]
    scale = next(f / p for f, p in zip(line, polynomials, strict=True) if f)
    if scale.numerator.degree == scale.denominator.degree == 0:  # The user's numbers are simpler.
        return polynomial(1), list(line)
    return scale, polynomials


def _bernstein_basis(degree: int, interval: Interval) -> list[RationalFunction]:
    width = interval.end - interval.start
    rising = RationalFunction(Polynomial([-interval.start / width, 1 / width]))
    basis = []
    for s in range(degree + 1):
        factors = [rising] * s + [polynomial(1) - rising] * (degree - s)
        basis.append(math.prod(factors, start=polynomial(math.comb(degree, s))))
    return basis


def _nonnegative_coefficients(
    polynomials: list[Polynomial], interval: Interval
) -> list[list[Number]] | None:
    """A row for each member of the Bernstein basis, in the least degree that has none negative."""
    least = max(0, *(p.degree for p in polynomials))
    on_unit = [_on_unit_interval(p, interval) for p in polynomials]
    for degree in range(least, least + _MOST_ADDED_DEGREES + 1):
        rows = []
        for s in range(degree + 1):
            shares = [Number(math.comb(s, r)) / math.comb(degree, r) for r in range(least + 1)]
            rows.append([dot(p.coefficients, shares[: p.degree + 1]) for p in on_unit])
        if all(x >= 0 for row in rows for x in row):
            return rows
    return None


def _on_unit_interval(p: Polynomial, interval: Interval) -> Polynomial:
    """p(start + (end - start) u), as a polynomial in u."""
    line, result = Polynomial([interval.start, interval.end - interval.start]), Polynomial()
    for coefficient in reversed(p.coefficients):
        result = result * line + Polynomial([coefficient])
    return result
