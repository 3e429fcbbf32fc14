"""The work behind `certify`: several routes to a certificate, taken in turns."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from psdlab.factorization import Factorization
from psdlab.proofs import Certificate
from psdlab.rounding import exact_candidates
from psdlab.rounding.boxes import box_candidates
from psdlab.rounding.equivariant import equivariant_certificates
from psdlab.rounding.equivariant.heisenberg import heisenberg_certificates
from psdlab.rounding.errors import CertificationError, Failures
from psdlab.rounding.exact_search import ExactSearch
from psdlab.rounding.restarts import Restarts
from psdlab.rounding.rounding_problem import RoundingProblem, is_unconstrained
from psdlab.rounding.shortening.pin_transport import PinTransport
from psdlab.rounding.shortlist import Shortlist
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline

# Shares of the time limit: for a closed form once there is a box, and for a shorter one.
_SHARE_AFTER_BOX = 0.4
_SHARE_FOR_SHORTER = 0.3
_SECONDS_IF_UNLIMITED = 600
_MOST_SECONDS_FOR_SHORTER = 30
_SECONDS_FOR_SYMMETRY = ((2, 6, 15), (15, 120))  # usually, and where it is the main hope
_SYMMETRIC_CANDIDATES = 6
# In rows of all factors: up to here attempts are very quick, and from there on hopeless.
_FEW_ROWS, _MANY_ROWS = 64, 300
_SHORT, _LONG = 2, 5  # characters for each of those rows
_SECONDS_AS_PINNED = 5
_RESTARTS_FOR_A_BOX = 80
_WORTH_POLISHING = 2  # times the best length
# The user's own point wins over a certificate that is up to this many times shorter.
_FAVOUR = 1.4
# Rounds without gain, for each character that the best takes per row of a factor; and at most.
_PATIENCE, _MOST_PATIENCE = 3, 16
_GAIN = 0.95
_DROPPED_GAUGE = "the pins that only fixed the gauge were released"
_DROPPED_GROUP = "the certificate does not use or claim the group of the factorization"


class Prover:
    """Fills a shortlist for an `f` with an exact matrix.

    Beside the kinds of `certify`, "rational" allows no extension of the rationals, "in place"
    keeps the very roots of `f`, and "same widths" adds no columns to them.
    """

    def __init__(
        self, f: Factorization, kind: str, deadline: Deadline, seed: int, shortlist: Shortlist
    ) -> None:
        self._kind, self._deadline, self._shortlist = kind, deadline, shortlist
        self._seconds = deadline.seconds if np.isfinite(deadline.seconds) else _SECONDS_IF_UNLIMITED
        self._rng = np.random.default_rng(seed)
        self._failures = Failures()
        self._has_box = False
        self._f = f
        firm = {key: value for key, value in f.pins.items() if key not in f.gauge_pins}
        self._drops_gauge = bool(f.gauge_pins) and kind != "in place"
        self._firm = f.replace(pins=firm) if self._drops_gauge else f
        self._rows = f.k * sum(f.X.shape)  # of all factors; lengths are judged against it

    @cached_property
    def _own(self) -> ExactSearch:
        return self._search(self._firm)

    @cached_property
    def _transport(self) -> PinTransport:
        return PinTransport(self._own.target, self._rng)

    def _search(self, f: Factorization) -> ExactSearch:
        target = RoundingProblem.for_proof(f, in_place=self._kind == "in place")
        options = self._kind == "rational", self._kind == "same widths"
        return ExactSearch(target, self._rng, self._deadline, *options)

    def prove(self) -> None:
        """Report a certificate, or raise a CertificationError."""
        shortlist, has_group = self._shortlist, self._f.shape.group is not None
        if self._drops_gauge and self._kind != "interval" and not has_group:
            with self._failures.noting(self._deadline.within(_SECONDS_AS_PINNED)):
                self._offer_as_pinned()
        symmetric = self._symmetric_searches()
        next(symmetric, None)
        # Written out in full, many factors would take more than a character for each row.
        if (has_group and shortlist.has_any) or max(shortlist.score, _FEW_ROWS) < self._rows:
            return
        try:
            start = self._own.start
        except CertificationError:
            if self._f.error <= SOLVED_ERROR and not shortlist.has_any:
                list(symmetric)
            if shortlist.has_any:
                return
            raise
        boxes = self._boxes(start) if self._kind in ("auto", "interval") else iter(())
        next(boxes, None)
        if self._kind != "interval":
            self._find_closed_form(symmetric, boxes)
        list(boxes)
        if not (self._has_box or shortlist.has_any):
            raise self._failures.summary()

    def _boxes(self, start: FactorEquations) -> Iterator[None]:
        """One try at a box in each step, until there is one."""
        for count in range(_RESTARTS_FOR_A_BOX + 1):
            if self._has_box or self._shortlist.has_any or self._deadline.expired:
                return
            self._shortlist.say("enclosing a solution in a box")
            with self._failures.noting(self._deadline):
                draw = Restarts.draw_roomy if count % 2 else Restarts.draw_searched
                if model := (draw(self._own.restarts, self._deadline) if count else start):
                    self._enclose(model)
            yield

    def _enclose(self, start: FactorEquations) -> None:
        target = self._own.target
        for model in box_candidates.shapes(start, target.rank_one, self._rng):
            with self._failures.noting(self._deadline):
                box = self._noted(box_candidates.certificate(target, model))
                self._shortlist.say(self._shortlist.checked(box))
                self._has_box = True
                return

    def _find_closed_form(self, symmetric: Iterator[None], boxes: Iterator[None]) -> None:
        shortlist, searches = self._shortlist, [self._own, *self._free_search()]
        for deadline in self._rounds():
            if not (open_searches := [search for search in searches if not search.is_exhausted]):
                break
            for search in open_searches:
                with self._failures.noting(deadline):
                    self._offer(search, search.attempt(deadline))
            next(symmetric, None)
            next(boxes, None)  # One try only: a long hunt must not put off the next attempt.
        for search in searches:
            if search.best and search.best.length < _WORTH_POLISHING * shortlist.score:
                with self._failures.noting(self._deadline):
                    shortlist.say("looking for a shorter basis")
                    self._offer(search, search.polished())

    def _rounds(self) -> Iterator[Deadline]:
        """A deadline for each round of attempts, until they have stopped gaining."""
        shortlist, deadline = self._shortlist, self._deadline.within(self._seconds)
        idle, score = 0, np.inf
        for count in itertools.count(1):
            if shortlist.has_any:
                if score == np.inf:
                    seconds = min(_SHARE_FOR_SHORTER * self._seconds, _MOST_SECONDS_FOR_SHORTER)
                    deadline = self._deadline.within(seconds)
                idle += 1
                if shortlist.score < _GAIN * score:
                    idle, score = 0, shortlist.score
                if idle >= min(_PATIENCE * score / self._rows, _MOST_PATIENCE):
                    return
            elif self._has_box:
                seconds = _SHARE_AFTER_BOX * self._seconds - self._deadline.elapsed
                deadline = deadline.within(seconds)
            if deadline.expired:
                return
            sort = "shorter closed form" if shortlist.has_any else "closed form"
            shortlist.say(f"looking for a {sort}, attempt {count}")
            yield deadline

    def _offer_as_pinned(self) -> None:
        if candidate := (search := self._search(self._f)).attempt(self._deadline):
            self._shortlist.offer(candidate, _FAVOUR, search.target.pin_texts)

    def _free_search(self) -> list[ExactSearch]:
        """The search without pins, if its results may be carried onto them."""
        target = self._own.target
        if not target.exact_pins or target.relations or target.f.symmetric or target.in_place:
            return []
        return [self._search(target.f.replace(pins={}))]

    def _symmetric_searches(self) -> Iterator[None]:
        """Searches with a symmetry imposed, each longer than the last, between rounds."""
        f = self._firm
        if self._kind not in ("auto", "exact") or not is_unconstrained(f):
            return
        is_main_hope = self._rows > _MANY_ROWS or f.shape.group is not None
        for count, seconds in enumerate(_SECONDS_FOR_SYMMETRY[is_main_hope]):
            deadline = self._deadline.within(min(seconds, self._seconds / 2))
            is_optional = count or self._drops_gauge
            if not is_optional or self._shortlist.score > (_LONG if count else _SHORT) * self._rows:
                with self._failures.noting(self._deadline):
                    self._offer_symmetric(f, deadline)
            if not deadline.expired:
                return
            yield from [None] * (1 + int(seconds))

    def _offer_symmetric(self, f: Factorization, deadline: Deadline) -> None:
        self._shortlist.say("looking for a symmetric closed form")
        candidates = equivariant_certificates(f, deadline, self._rng)
        if f.field == "complex" and f.shape.group is None:
            rank_one = max(map(max, f.ranks)) <= 1
            with self._failures.noting(deadline):
                shifts = heisenberg_certificates(f.X, f.k, self._rng, rank_one, f.symmetric)
                candidates = itertools.chain(list(itertools.islice(shifts, 1)), candidates)
        for candidate in itertools.islice(candidates, _SYMMETRIC_CANDIDATES):
            if candidate.length < _WORTH_POLISHING * self._shortlist.score:
                with self._failures.noting(self._deadline):
                    self._shortlist.offer(self._noted(candidate))
            if self._shortlist.score <= _SHORT * self._rows:
                return

    def _offer(self, search: ExactSearch, candidate: Certificate | None) -> None:
        if candidate and search is not self._own:
            factors = exact_candidates.read_squares(candidate)
            carried = self._transport.carried(factors, self._kind == "same widths")
            candidate = exact_candidates.written(self._own.target, carried) if carried else None
        if candidate:
            favour = search.favour(search.best)
            self._shortlist.offer(self._noted(candidate), favour, self._own.target.pin_texts)

    def _noted(self, candidate: Certificate) -> Certificate:
        """The candidate, with a note on whatever of the shape it does not keep."""
        notes = [_DROPPED_GAUGE] * self._drops_gauge
        notes += [_DROPPED_GROUP] * (self._f.shape.group is not None and not candidate.symmetry)
        if not notes:
            return candidate
        document = candidate.to_document() | {"notes": [*candidate.notes, *notes]}
        return Certificate.from_document(document)
