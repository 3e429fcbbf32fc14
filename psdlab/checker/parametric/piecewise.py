"""Bounds on the PSD rank of a family, piece by piece, and their check.

The pieces tile the family's interval. A piece that is one point holds an ordinary rank answer.
Any other holds formulas for its upper bound, and is tiled in turn by the witnesses of its lower.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from psdlab.checker.bounds import claim
from psdlab.checker.bounds.replay import Driver, Refuted, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.document import Document, check_header, choice, field, items, refuse_unknown
from psdlab.checker.numbers.limits import READING_SECONDS, Undecided, budget, timer
from psdlab.checker.parametric.factor_formulas import FAMILY_KEYS, UNCHECKED_KEYS, FactorFormulas
from psdlab.checker.parametric.family import Family, is_tiled, read_interval
from psdlab.checker.parametric.piece_rules import FamilyReplay
from psdlab.checker.parametric.sturm import Interval
from psdlab.checker.statement import distinct_texts
from psdlab.checker.verdict import Failure, Verdict

KIND, VERSION = "parametric-rank", 1


@dataclass(frozen=True)
class PieceFailure(Failure):
    """A failure that concerns only the piece with this number."""

    piece: int = 0


@dataclass(frozen=True, eq=False)
class PieceClaim:
    """At each t of the interval, the PSD rank lies from `lower` to `upper`."""

    interval: Interval
    condition: str  # the interval in words
    lower: int
    upper: int
    answer: claim.RankClaim | None = None  # if and only if the piece is one point
    witnesses: tuple[tuple[Interval, Witness], ...] = ()
    factors: FactorFormulas | None = None

    @classmethod
    def read(cls, document: Document, parameter: str) -> "PieceClaim":
        interval, words = read_interval(document)
        proofs = {"answer"} if interval.is_point else {"witnesses", "factors"}
        refuse_unknown(document, {"interval", "lower", "upper", *proofs}, "this piece has no field")
        lower, upper = claim.count(document, "lower"), claim.count(document, "upper")
        piece = cls(interval, words.format(parameter), lower, upper)
        if interval.is_point:
            return replace(piece, answer=claim.read(field(document, "answer", dict)))
        witnesses = []
        for part in field(document, "witnesses", list):
            witness = Witness.from_document(field(part, "witness", dict))
            refuse_unknown(part, {"interval", "witness"}, "a part of a piece has no field")
            witnesses.append((read_interval(part)[0], witness))
        saved = field(document, "factors", dict, None)
        factors = None if saved is None else FactorFormulas.read(saved, parameter)
        return replace(piece, witnesses=tuple(witnesses), factors=factors)

    def __str__(self) -> str:
        if self.lower == self.upper:
            return f"exactly {self.lower} for {self.condition}"
        return f"at least {self.lower} and at most {self.upper} for {self.condition}"


@dataclass(frozen=True, eq=False)
class FamilyClaim:
    """The bounds of all the pieces hold. The evidence and the effort are no part of it."""

    X: Family
    field: str
    pieces: tuple[PieceClaim, ...]

    @classmethod
    def read(cls, document: Document) -> "FamilyClaim":
        check_header(document, KIND, VERSION)
        known = FAMILY_KEYS | UNCHECKED_KEYS | {"field", "pieces", "evidence", "ended_by", "effort"}
        refuse_unknown(document, known, "a rank answer for a family has no field")
        items(field(document, "notes", list, []), str, "the notes")
        distinct_texts([document])  # for its limits
        with budget(timer(READING_SECONDS)):
            X = Family.read(document)
            pieces = [PieceClaim.read(x, X.parameter) for x in field(document, "pieces", list)]
        return cls(X, choice(document, "field", ("real", "complex")), tuple(pieces))

    def __str__(self) -> str:
        return f"the {self.field} PSD rank of {self.X} is {'; '.join(map(str, self.pieces))}"

    def check(self, driver: Driver | None = None) -> Verdict:
        failures = _found(self._faults_of_family)
        if failures:
            return Verdict(str(self), failures)
        for number, piece in enumerate(self.pieces):
            if piece.answer is not None:
                found = _found(self._faults_at_point, piece, piece.answer, driver)
            else:
                found = [replace(f, half="upper") for f in _found(self._faults_of_upper, piece)]
                found += [replace(f, half="lower") for f in _found(self._faults_of_lower, piece)]
            for f in found:
                message = f"for {piece.condition}: {f}"
                failures.append(PieceFailure(message, f.entry, f.undecided, None, f.half, number))
        return Verdict(str(self), failures)

    def _faults_of_family(self) -> Iterator[Failure]:
        yield from map(Failure, self.X.faults())
        tiles = [piece.interval for piece in self.pieces]
        require(is_tiled(self.X.interval, tiles), "the pieces do not cover the interval just once")

    def _faults_at_point(
        self, piece: PieceClaim, answer: claim.RankClaim, driver: Driver | None
    ) -> list[Failure]:
        is_same_question = (answer.quantity, answer.field) == ("psd", self.field)
        require(is_same_question and answer.tolerance is None, "the answer is to another question")
        bounds = (answer.lower, answer.upper)
        require(bounds == (piece.lower, piece.upper), "the answer has other bounds")
        X = [[x(piece.interval.start) for x in row] for row in self.X.rows]
        is_same_matrix = answer.X.shape == self.X.shape and answer.X.values() == X
        require(is_same_matrix, "the answer is about another matrix")
        verdict = claim.check(answer, driver)
        if verdict.rests_on_resume_file:  # A family's verdict has no place for that condition.
            raise Undecided("the replay of a family cannot go on from a resume file")
        return verdict.failures

    def _faults_of_upper(self, piece: PieceClaim) -> Iterator[Failure]:
        """Without factors, the bound is the number of rows or of columns, as for one matrix."""
        if piece.factors is None:
            require(piece.upper >= min(self.X.shape), "the upper bound has no proof")
            return
        require(piece.factors.size <= piece.upper, f"the factors have size {piece.factors.size}")
        require(piece.factors.field in ("real", self.field), "the factors are not real")
        yield from piece.factors.faults(self.X, piece.interval)

    def _faults_of_lower(self, piece: PieceClaim) -> list[Failure]:
        tiles = [interval for interval, _ in piece.witnesses]
        require(is_tiled(piece.interval, tiles), "the witnesses do not cover the piece just once")
        for interval, witness in piece.witnesses:
            require(piece.lower <= witness.bound, f"a witness gives {witness.bound}")
            FamilyReplay(self.X, self.field).check(witness, interval)
        return []


def _found(test: Callable[..., Iterable[Failure]], *given: object) -> list[Failure]:
    """All the faults that a test yields or raises."""
    found: list[Failure] = []
    try:
        found.extend(test(*given))
    except Undecided as reason:
        found.append(Failure(f"the check could not be finished: {reason}", undecided=True))
    except (Refuted, ValueError) as fault:  # a witness's formulas are read only here
        found.append(Failure(str(fault)))
    return found
