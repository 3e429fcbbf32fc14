"""The `ParametricRankAnswer` type, with its pieces."""

import dataclasses
import math
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from psdlab.algebraic import Number
from psdlab.checker.bounds.claim import count
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.parametric.factor_formulas import FactorFormulas
from psdlab.checker.parametric.family import Family, FormulaScope
from psdlab.checker.parametric.piece_rules import cross
from psdlab.checker.parametric.piecewise import FamilyClaim
from psdlab.checker.parametric.rational_functions import inner
from psdlab.matrices import Matrix
from psdlab.matrices.parametric import spans
from psdlab.matrices.parametric.family_matrix import value_in
from psdlab.plots.pieces import plot_pieces
from psdlab.proofs.bounds import Entries, RankAnswer
from psdlab.proofs.bounds.answer import CUT_SHORT, require_ending
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.parametric.family_certificate import (
    ParametricCertificate,
    ParametricClaim,
    certificate_at,
    formula_lines,
    formulas_html,
)
from psdlab.proofs.parametric.family_words import FamilyDescription
from psdlab.support import files, markup
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.notices import notify

_FAMILY_FIELDS = ("parameter", "matrix", "polytope", "notes")
_CHECK_SECONDS = 600
_LONGEST_SHOWN = 4000  # characters of one piece's formulas, in a display


class Sample(NamedTuple):
    """The best error of a numerical search of size k, at one value t. It proves nothing."""

    t: float
    k: int
    error: float


class Piece:
    """An interval of the parameter, with bounds on the rank that are claimed for all of it.

    Attributes
    ----------
    start, end : sympy.Expr
        Exact, and equal if the piece is one point.
    has_start, has_end : bool
        Whether that end belongs to the piece.
    condition : str
        The interval in words, such as "0 < t <= 1/2".
    lower, upper : int
    """

    def __init__(self, answer: "ParametricRankAnswer", number: int) -> None:
        self._answer, self._claim = answer, answer._content.pieces[number]
        self._document = answer._document["pieces"][number]
        self.interval = self._claim.interval
        self.start: sympy.Expr = self.interval.start.to_sympy()
        self.end: sympy.Expr = self.interval.end.to_sympy()
        self.has_start, self.has_end = self.interval.has_start, self.interval.has_end
        self.condition = self._claim.condition
        self.lower, self.upper = self._claim.lower, self._claim.upper

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    @cached_property
    def certificate(self) -> ParametricCertificate | Certificate | None:
        """What stands behind the upper bound: formulas, or at a point an ordinary certificate."""
        saved = self._answer._document
        family = {key: saved[key] for key in _FAMILY_FIELDS if saved.get(key)}
        if self.interval.is_point:
            answer = RankAnswer.from_document(self._document["answer"])
            if answer.certificate is not None or self.upper < min(answer.X.shape):
                return answer.certificate
            diagonal = _diagonal_factors(saved["matrix"])
            factors = FactorFormulas.read(diagonal, saved["parameter"])
            return certificate_at(factors, answer.X, self.interval.start)
        formulas = self._document.get("factors") or _diagonal_factors(saved["matrix"])
        return ParametricCertificate.of(family, self._document["interval"], formulas)

    def __contains__(self, t: Any) -> bool:
        return spans.holds(self.interval, spans.read_value(t, "the value"))

    def __repr__(self) -> str:
        return f"Piece({self.condition}: lower={self.lower}, upper={self.upper})"


class ParametricRankAnswer(ParametricClaim):
    """Bounds on the PSD rank of a family, piece by piece, with the data that `verify` checks.

    Attributes
    ----------
    pieces : tuple of Piece
        In rising order. Each value of the parameter lies in just one.
    evidence : tuple of Sample
        What the numerical searches reached. It proves nothing.
    ended_by, effort
        As for an ordinary answer.

    Examples
    --------
    >>> answer = psdlab.psd_rank(psdlab.ParametricMatrix([[1, "t"], ["t", 1]], over=("t", 0, 1)))
    >>> answer.pieces[-1], answer.at("1/2").lower
    (Piece(t = 1: lower=1, upper=1), 2)
    """

    quantity = "psd"

    def __init__(self, content: FamilyClaim, document: files.Document) -> None:
        super().__init__(content, document)
        self.pieces = tuple(Piece(self, number) for number in range(len(content.pieces)))
        self.evidence = tuple(map(_read_sample, files.field(document, "evidence", list, [])))
        self.ended_by: str | None = files.field(document, "ended_by", str, None)
        self.effort: float | None = files.field(document, "effort", float, None)
        require_ending(self.ended_by, self.effort)

    @classmethod
    def from_document(cls, document: files.Document) -> "ParametricRankAnswer":
        """The answer in the JSON data of a file. It runs nothing, and checks only the form."""
        return cls(FamilyClaim.read(document), document)

    @property
    def field(self) -> str:
        """Either "real" or "complex"."""
        return self._content.field

    @property
    def lower(self) -> int:
        """The lower bound that is claimed for the whole interval."""
        return min(piece.lower for piece in self.pieces)

    @property
    def upper(self) -> int:
        """The upper bound that is claimed for the whole interval."""
        return max(piece.upper for piece in self.pieces)

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds meet on every piece."""
        return all(piece.is_exact for piece in self.pieces)

    @property
    def remarks(self) -> tuple[str, ...]:
        """Whether the clock ended the call, and how to go on."""
        remarks = []
        if self.ended_by in CUT_SHORT:
            remarks.append(f"{CUT_SHORT[self.ended_by]}, so another run may give another answer")
        if self.ended_by is not None and not self.is_exact:
            remarks.append("where the bounds are apart, a greater effort may bring them closer")
        return tuple(remarks)

    def at(self, t: Any) -> RankAnswer:
        """The ordinary answer at one value of the parameter, which the checker has judged."""
        value = value_in(self._content.X, t)
        piece = next((x for x in self.pieces if spans.holds(x.interval, value)), None)
        if piece is None:
            raise ValueError("no piece holds this value, so the answer is damaged")
        if piece.interval.is_point:
            answer = RankAnswer.from_document(piece._document["answer"])
            answer.check(_CHECK_SECONDS)
            return answer
        claim = piece._claim
        witness = next((w for part, w in claim.witnesses if spans.holds(part, value)), None)
        if witness is None:
            raise ValueError("no witness holds at this value, so the answer is damaged")
        X, bounds = self._matrix_at(value), (claim.lower, claim.upper)
        answer = answer_at(self._content.X, self.field, X, value, bounds, witness, claim.factors)
        if answer.lower < claim.lower:
            notify(
                f"the lower bound {claim.lower} is proved for {claim.condition}, but this value is "
                "too near a threshold for the floats of an ordinary witness, so the ordinary "
                f"answer says only {answer.lower}"
            )
        return answer

    def plot(self, ax: Any = None) -> Any:
        """Draw the proved bounds over the parameter, and the evidence. Returns the axes."""
        drawn = []
        for piece, words in zip(self.pieces, self.words().pieces, strict=True):
            lower = piece.lower if words.lower.status == "proved" else None
            upper = piece.upper if words.upper.status == "proved" else None
            ends = (float(piece.interval.start), float(piece.interval.end))
            drawn.append((ends, (piece.has_start, piece.has_end), lower, upper))
        samples = [(x.t, x.k, x.error < SOLVED_ERROR) for x in self._open_evidence()]
        title = f"{self.field} PSD rank of {self._content.X}"
        return plot_pieces(drawn, samples, self.parameter, title, ax)

    def words(self) -> FamilyDescription:
        """Its description, which has the words and the status of each piece."""
        described = self.describe()
        assert isinstance(described, FamilyDescription)
        return described

    def _samples_in(self, piece: Piece) -> list[Sample]:
        """Those at a size that the bounds leave open."""
        start, end = float(piece.interval.start), float(piece.interval.end)
        inside = (x for x in self.evidence if start < x.t < end or start == x.t == end)
        return [x for x in inside if piece.lower <= x.k < piece.upper]

    def _open_evidence(self) -> list[Sample]:
        return [x for piece in self.pieces for x in self._samples_in(piece)]

    def _evidence_lines(self) -> dict[int, str]:
        lines = {}
        for number, piece in enumerate(self.pieces):
            samples, said = self._samples_in(piece), []
            for k in sorted({x.k for x in samples}):
                fits = [x.error < SOLVED_ERROR for x in samples if x.k == k]
                said.append(f"size {k} fitted at {sum(fits)} of {len(fits)} values tried")
            lines[number] = ", ".join(said)
        return lines

    def _shown_formulas(self, described: FamilyDescription) -> list[tuple[str, Any]]:
        """For each set of proved formulas, a heading, and them unless they are long."""
        sharing: dict[str, list[int]] = {}
        for number, (piece, words) in enumerate(zip(self.pieces, described.pieces, strict=True)):
            if piece._claim.factors is not None and words.upper.status == "proved":
                sharing.setdefault(str(piece._document["factors"]), []).append(number)
        shown: list[tuple[str, Any]] = []
        for text, numbers in sharing.items():
            where = " and for ".join(self.pieces[number].condition for number in numbers)
            if len(text) > _LONGEST_SHOWN:
                place = f".pieces[{numbers[0]}].certificate"
                shown.append((f"The formulas for {where} are long: see {place}", None))
            else:
                shown.append((f"Formulas for {where}:", self.pieces[numbers[0]]._claim.factors))
        return shown

    def __repr__(self) -> str:
        described = self.words()
        lines = [repr(described)]
        for heading, factors in self._shown_formulas(described):
            lines += [heading, *(formula_lines(factors) if factors else ())]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        described = self.words()
        parts = [described._repr_html_()]
        for heading, factors in self._shown_formulas(described):
            parts.append(f"<div><b>{markup.html_text(heading)}</b></div>")
            parts.append(formulas_html(factors) if factors else "")
        return f"<div>{''.join(parts)}</div>"


def answer_at(
    family: Family,
    field: str,
    X: Matrix,
    t: Number,
    bounds: tuple[int, int],
    witness: Witness,
    factors: FactorFormulas | None,
) -> RankAnswer:
    """The ordinary, checked answer for X, which is the family at t, from proofs for the family."""
    certificate = None if factors is None else certificate_at(factors, X, t)
    answer = RankAnswer(
        Entries(X), "psd", field, *bounds, _witness_at(family, witness, t), certificate
    )
    if answer.check(_CHECK_SECONDS).ok or witness.rule != "ellipse":
        return answer
    # Very near a threshold, no floats are precise enough. The leading minor still gives 2.
    minor = Witness("dimension", 2, witness.rows[:3], witness.columns[:3])
    weaker = answer.replace(lower=min(2, answer.lower), witness=minor)
    return weaker if weaker.check(_CHECK_SECONDS).ok else answer


def _witness_at(family: Family, witness: Witness, t: Number) -> Witness:
    parts = tuple(_witness_at(family, part, t) for part in witness.parts)
    if witness.rule != "ellipse":
        return dataclasses.replace(witness, parts=parts)
    scope = FormulaScope(family.parameter)
    lambdas, mus, z = (
        [f(t) for f in scope.line(witness.data.get(key), key)]
        for key in ("row_weights", "column_weights", "vector")
    )
    # The ordinary rule has no weights for the rows, and multiplies their vectors by the minor.
    M = [[family.rows[i][j] for j in witness.columns[:3]] for i in witness.rows[:3]]
    minor = inner(M[0], cross(M[1], M[2]))(t)
    vector = [
        math.sqrt(max(float(lambdas[place // 3]), 0)) * float(x / minor)
        for place, x in enumerate(z)
    ]
    weights = tuple(map(float, mus))
    return dataclasses.replace(
        witness, column_weights=weights, vector=tuple(vector), parts=parts, data={}
    )


def _diagonal_factors(matrix: list[list[Any]]) -> files.Document:
    """Each line of the shorter side gets a unit vector, and each other line its entries."""
    rows, columns = len(matrix), len(matrix[0])
    k = min(rows, columns)
    identity = [[str(int(u == v)) for v in range(k)] for u in range(k)]
    short, long = "ab" if rows <= columns else "ba"
    lines = list(map(list, zip(*matrix, strict=True))) if rows <= columns else matrix
    return {
        "size": k,
        "field": "real",
        short: [[[x] for x in row] for row in identity],
        long: [identity] * len(lines),
        f"{long}_weights": lines,
    }


def _read_sample(document: files.Document) -> Sample:
    t, error = (files.field(document, key, float) for key in ("t", "error"))
    if not all(abs(x) < 1e300 for x in (t, error)):
        raise ValueError("the numbers in the evidence must be finite")
    return Sample(t, count(document, "k"), error)
