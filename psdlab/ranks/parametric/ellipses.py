"""The strategies for a family, or a block, of rank 3: its PSD rank is 2 where an ellipse fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
import scipy.optimize

from psdlab.algebraic import Number, number
from psdlab.algebraic.parametric import formula_text, polynomial, solved
from psdlab.checker.parametric.rational_functions import RationalFunction, inner
from psdlab.checker.parametric.sturm import Interval
from psdlab.engine import Steps
from psdlab.matrices import Matrix
from psdlab.matrices.parametric import spans
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower.ellipse import ellipse as ordinary_witness
from psdlab.ranks.parametric.family_question import FamilyQuestion
from psdlab.ranks.parametric.sampled_witnesses import offer_from
from psdlab.ranks.parametric.threshold import Threshold
from psdlab.ranks.parametric.widest_ellipse import Ellipse, widest_ellipse

_PROBES = 5  # in each gap
_CLEAR_MARGIN = 1e-7
_NARROWEST_GAP = 1e-4  # of its ends, or of the whole interval if that is shorter


@dataclass(frozen=True)
class _Target:
    """The whole matrix, or one block of a witness whose other blocks are the `others`."""

    rows: Sequence[int]
    columns: Sequence[int]
    others: tuple[tuple[Witness, ...], tuple[Witness, ...]] | None = None  # before it and after

    @property
    def bound(self) -> int:
        """What is proved where no ellipse fits."""
        return 3 + sum(part.bound for side in self.others or () for part in side)

    def witness(self, own: Witness) -> Witness:
        if self.others is None:
            return own
        return Witness("blocks", self.bound, parts=(*self.others[0], own, *self.others[1]))

    def view(self, whole: FloatMatrix) -> FloatMatrix:
        rows, columns = np.isin(whole.rows, self.rows), np.isin(whole.columns, self.columns)
        return whole.part(rows, columns).trimmed()

    def gaps(self, question: FamilyQuestion) -> list[Interval]:
        return [x.interval for x in question.regions() if x.lower < self.bound <= x.upper]


def _whole(question: FamilyQuestion) -> _Target:
    return _Target(range(question.X.shape[0]), range(question.X.shape[1]))


def accepts(question: FamilyQuestion) -> bool:
    return question.rank == 3 and bool(_whole(question).gaps(question))


def of_the_whole(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    return _close_gaps(question, _whole(question))


def _open_block(question: FamilyQuestion) -> _Target | None:
    """From a witness that has one ellipse among its blocks, and has not reached far enough."""
    for witness in (x.proof for x in question.lowers if x.proof.rule == "blocks"):
        rules = [part.rule for part in witness.parts]
        if rules.count("ellipse") == 1 and "blocks" not in rules:
            place = rules.index("ellipse")
            own, others = witness.parts[place], (witness.parts[:place], witness.parts[place + 1 :])
            if (target := _Target(own.rows, own.columns, others)).gaps(question):
                return target
    return None


def accepts_a_block(question: FamilyQuestion) -> bool:
    return _open_block(question) is not None


def of_a_block(question: FamilyQuestion, rng: np.random.Generator) -> Steps:
    if (target := _open_block(question)) is not None:
        yield from _close_gaps(question, target)


def _close_gaps(question: FamilyQuestion, target: _Target) -> Steps:
    """In each gap, find a threshold, or else prove what holds in its middle."""
    roots: list[float] = []
    middles: list[Number] = []
    whole = question.X.interval
    width = float(whole.end - whole.start)
    while gaps := [gap for gap in target.gaps(question) if spans.inside(gap) not in middles]:
        gap = max(gaps, key=lambda x: float(x.end - x.start))
        start, end = float(gap.start), float(gap.end)
        narrowest = _NARROWEST_GAP * min(max(abs(start), abs(end), 1), width)
        is_known = any(start + narrowest < root < end - narrowest for root in roots)
        change = (
            None if is_known or gap.is_point else _threshold_in(question, target, start, end, roots)
        )
        if change is not None:
            roots.append(change[0])
            _prove_threshold(question, target, *change)
        else:
            middles.append(spans.inside(gap))
            if gap.is_point or end - start > narrowest:
                _prove_at(question, target, middles[-1])
        yield None


def _widest_at(question: FamilyQuestion, target: _Target, t: float) -> Ellipse | None:
    return widest_ellipse(target.view(FloatMatrix.of(Matrix(question.X.floats_at(t)), 0.0)))


def _threshold_in(
    question: FamilyQuestion, target: _Target, start: float, end: float, known: list[float]
) -> tuple[float, int] | None:
    """A new root of the margin, and the side of it on which the ellipse fits."""

    def margin(t: float) -> float:
        found = _widest_at(question, target, t)
        return math.nan if found is None else found.margin

    def is_new(t: float) -> bool:
        return not any(math.isclose(t, root, rel_tol=1e-5, abs_tol=1e-9) for root in known)

    probes = [(t, margin(t)) for t in np.linspace(start, end, _PROBES)]
    clear = [(t, value) for t, value in probes if abs(value) > _CLEAR_MARGIN]
    for (low, left), (high, right) in pairwise(clear):
        if left * right < 0:
            root = scipy.optimize.brentq(
                lambda t: np.nan_to_num(margin(t)), low, high, xtol=1e-9 * (high - low), disp=False
            )
            if is_new(root):
                return root, 1 if right > 0 else -1
    # A proof from the other side may already reach the threshold.
    for outer, inward in ((0, 1), (_PROBES - 1, -1)):
        (t, value), inside = probes[outer], probes[outer + inward][1]
        if abs(value) <= _CLEAR_MARGIN < abs(inside) and is_new(t):
            return t, inward if inside > 0 else -inward
    return None


def _prove_threshold(
    question: FamilyQuestion, target: _Target, t: float, fitting_side: int
) -> None:
    question.say(f"looking for the exact threshold near {question.X.parameter} = {t:.6g}")
    if (ellipse := _widest_at(question, target, t)) is None:
        return
    if (threshold := Threshold.near(question.family.rows, ellipse, t, fitting_side)) is None:
        return
    question.thresholds.append(threshold.t)
    if target.others is None:
        is_reached = _offer_basis(question, ellipse, threshold.fixed_basis(), threshold.t)
        if not is_reached and (basis := threshold.moving_basis()):
            _offer_basis(question, ellipse, basis, threshold.t)
    if dual := threshold.moving_dual():
        question.offer_witness(target.witness(_dual_witness(threshold, dual, question.X.parameter)))


def _prove_at(question: FamilyQuestion, target: _Target, t: Number) -> None:
    whole = question.view_at(t)
    ellipse = widest_ellipse(view := target.view(whole))
    if ellipse is None:
        return
    if ellipse.margin < _CLEAR_MARGIN:
        if witness := ordinary_witness(view):
            offer_from(question, target.witness(witness), whole, t)
        return
    if target.others is not None:  # Factors of a block are none of the whole.
        return
    # Q = y_2^2 - y_0^2 - y_1^2 is the determinant of [[y_2 + y_0, y_1], [y_1, y_2 - y_0]].
    values, vectors = np.linalg.eigh(ellipse.Q)
    y = (vectors * np.sqrt(abs(values))).T * np.sign(vectors[:, 2] @ ellipse.centre)
    basis = np.array([y[2] + y[0], y[1], y[2] - y[0]]).T.ravel()
    digits = max(2, 2 + math.ceil(-math.log10(ellipse.margin)))
    rounded = [Fraction(round(x * 10**digits)) for x in basis / abs(basis).max()]
    _offer_basis(question, ellipse, [polynomial(number(x)) for x in rounded], t)


def _offer_basis(
    question: FamilyQuestion, ellipse: Ellipse, basis: list[RationalFunction], t: Number
) -> bool:
    """Offer the formulas that follow from the B of the basis. Say whether they hold at t."""
    X, entries = question.family.rows, [basis[:3], basis[3:6], basis[6:]]
    top = [X[i] for i in ellipse.rows]
    points = solved([[row[j] for j in ellipse.columns] for row in top], top)
    try:
        duals = solved(entries, [[row[j] for row in X] for j in ellipse.columns])
    except ZeroDivisionError:  # Rounding has made the basis singular.
        return False
    A, B, half = [], [], polynomial("1/2")
    for p, q, r in zip(*duals, strict=True):
        A.append([[p, q * half], [q * half, r]])
    for point in zip(*points, strict=True):
        p, q, r = (inner(point, line) for line in zip(*entries, strict=True))
        B.append([[p, q], [q, r]])
    return any(spans.holds(interval, t) for interval in question.offer_formulas(A, B))


def _dual_witness(threshold: Threshold, dual: list[RationalFunction], parameter: str) -> Witness:
    """The basis stands first, with no weight, and then the lines that the ellipse touches."""
    contact = threshold.contact
    lambdas, thetas, mus = contact.split_dual([formula_text(f, parameter) for f in dual])
    vector = ["0"] * 9
    for (first, second), theta in zip(contact.axes, thetas, strict=True):
        vector += [{first: "1", second: theta}.get(axis, "0") for axis in range(3)]
    data = {"row_weights": ["0"] * 3 + lambdas, "column_weights": ["0"] * 3 + mus, "vector": vector}
    rows, columns = contact.ellipse.rows + contact.rows, contact.ellipse.columns + contact.columns
    return Witness("ellipse", 3, tuple(rows), tuple(columns), data=data)
