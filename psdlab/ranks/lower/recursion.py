"""All the rules together, on a matrix and recursively on its diagonal blocks."""

from collections.abc import Iterator

import numpy as np

from psdlab.engine import Steps, in_growing_tries
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower import blocks, minors, quantum, sign_patterns
from psdlab.ranks.lower.ellipse import ellipse
from psdlab.ranks.question import RankQuestion
from psdlab.support.work import MILLISECOND, SECOND, charge

_DEEPEST = 4
_MOST_VISITS = 40
_FIRST_WORK = 2 * SECOND


def deep_bounds(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy. What the finder has learnt is kept when it has to start again."""
    view, finder = question.lower_view, _Finder(question.answer.field)

    def offer_all() -> None:
        for witness in finder.better_witnesses(view):
            question.offer_witness(witness)
            if not question.is_open:
                return

    if view.values.size:
        question.say("looking for lower bounds")
        yield from in_growing_tries(offer_all, _FIRST_WORK)


def is_at_the_rank(question: RankQuestion) -> bool:
    """Whether the lower bound is the rank of X, as d + 1 is for a d-polytope."""
    answer = question.answer
    is_plain = (answer.quantity, answer.field) == ("psd", "real") and question.tolerance is None
    return is_plain and question.is_open and answer.lower == question.view.rank


def by_all_signs(question: RankQuestion, rng: np.random.Generator) -> Steps:
    """The strategy that gives the rule `signs` as many tests as `sqrt_rank` would.

    A d-polytope has PSD rank d + 1 only if its slack matrix has a square root of that rank
    (Gouveia, Robinson and Thomas).
    """
    view, k = question.view.sample(minors.ANALYSED_SIDE), question.answer.lower
    question.say(f"going through the signs at k = {k}")
    question.offer_witness(sign_patterns.forced_signs(view, k, is_thorough=True))
    yield None


def better_witnesses(view: FloatMatrix, field: str, with_quantum: bool = True) -> Iterator[Witness]:
    """Witnesses with ever larger bounds."""
    return _Finder(field, with_quantum).better_witnesses(view)


class _Finder:
    def __init__(self, field: str, with_quantum: bool = True) -> None:
        self._field, self._with_quantum = field, with_quantum
        self._unsplit: dict[tuple[bytes, bytes], Witness] = {}
        self._best: dict[tuple[bytes, bytes, int], Witness] = {}

    def better_witnesses(self, view: FloatMatrix) -> Iterator[Witness]:
        view, known = view.sample(minors.ANALYSED_SIDE), 0
        for depth in range(_DEEPEST + 1):
            for witness in self.improvements(view, depth):
                if witness.bound > known:
                    known = witness.bound
                    yield witness

    def improvements(self, view: FloatMatrix, depth: int) -> Iterator[Witness]:
        """Witnesses with growing bounds, splitting the view at most `depth` times."""
        best = self._without_splitting(view)
        yield best
        if not depth or best.bound >= _ceiling(view):
            return
        for parts in blocks.splits(view):
            parts = [part for part in parts if part.values.size]
            if sum(map(_ceiling, parts)) > best.bound and _is_stable(view, parts):
                found = tuple(self._best_of(part, depth - 1) for part in parts)
                if (total := sum(part.bound for part in found)) > best.bound:
                    best = Witness("blocks", total, parts=found)
                    yield best

    def _best_of(self, view: FloatMatrix, depth: int) -> Witness:
        key = (view.rows.tobytes(), view.columns.tobytes(), depth)
        if key not in self._best:
            depth = depth if len(self._unsplit) < _MOST_VISITS else 0
            *_, self._best[key] = self.improvements(view, depth)
        return self._best[key]

    def _without_splitting(self, view: FloatMatrix) -> Witness:
        key = (view.rows.tobytes(), view.columns.tobytes())
        if key not in self._unsplit:
            charge(2 * MILLISECOND + 5000 * view.values.size)
            best = minors.quick_witness(view, self._field)
            for rule in (self._signs, self._quantum, self._ellipse):
                if best.bound < _ceiling(view):
                    found = rule(view, best.bound)
                    best = found if found and found.bound > best.bound else best
            self._unsplit[key] = best
        return self._unsplit[key]

    def _signs(self, view: FloatMatrix, known: int) -> Witness | None:
        applies = self._field == "real" and view.radius is None
        return sign_patterns.forced_signs(view, known) if applies else None

    def _quantum(self, view: FloatMatrix, known: int) -> Witness | None:
        if not self._with_quantum:
            return None
        return max(quantum.maxima(view), quantum.fidelity(view), key=lambda found: found.bound)

    def _ellipse(self, view: FloatMatrix, known: int) -> Witness | None:
        if known >= 3 or view.rank < 3:
            return None
        is_inexact = view.noise or view.radius is not None
        if view.rank > 3 or (is_inexact and self._field == "complex"):
            # Complex factors need the rank to be exactly 3, as it is for any three rows.
            view = view.part(view.basis(3)[0][:3], np.arange(view.shape[1])).trimmed()
        return ellipse(view)


def _ceiling(view: FloatMatrix) -> int:
    """What no witness can exceed."""
    return view.rank if view.rank <= 2 else min(view.shape)


def _is_stable(view: FloatMatrix, parts: list[FloatMatrix]) -> bool:
    """Whether noise leaves the blocks independent, which in exact arithmetic they always are."""
    return not view.noise or sum(part.rank for part in parts) <= view.rank
