"""What may be said of a claim about a family, given the checker's verdict. It needs no SymPy."""

from collections.abc import Iterator
from dataclasses import dataclass

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.parametric.factor_formulas import FamilyStatement
from psdlab.checker.parametric.piecewise import FamilyClaim, PieceClaim, PieceFailure
from psdlab.checker.parametric.sturm import in_words
from psdlab.proofs import reasons
from psdlab.proofs.description import Description, Part, added_words, judged_part
from psdlab.proofs.report import Report
from psdlab.proofs.subject import unpadded
from psdlab.support import files, markup


@dataclass(frozen=True)
class PieceWords:
    """One piece: its interval in words, and its two bounds, each with a status of its own."""

    condition: str
    lower: Part
    upper: Part
    claimed: str  # both bounds in a few words
    evidence: str = ""  # which is only numerical

    @property
    def status(self) -> str:
        statuses = {self.lower.status, self.upper.status}
        return next(word for word in ("rejected", "undecided", "proved") if word in statuses)

    @property
    def details(self) -> list[str]:
        lines = []
        for part in (self.lower, self.upper):
            first, *rest = part.details
            status = "" if part.status == "proved" else f" ({part.status})"
            lines += [f"{part.label}{status}: {first}", *rest]
        return [*lines, f"numerical: {self.evidence}"] if self.evidence else lines


@dataclass(frozen=True, repr=False)
class FamilyDescription(Description):
    """It shows as a table of `pieces`. Its `parts` are their bounds, in order."""

    pieces: tuple[PieceWords, ...] = ()

    @property
    def summary(self) -> str:
        return "; ".join(f"{x.claimed} for {x.condition} ({x.status})" for x in self.pieces)

    def __repr__(self) -> str:
        lines = [self.headline]
        for piece in self.pieces:
            lines.append(f"  {piece.condition}: {piece.claimed}, {piece.status}")
            lines += [f"      {line}" for line in piece.details]
        lines += [f"  note: {note}" for note in self.notes]
        return "\n".join(map(markup.plain_text, lines))

    def _repr_html_(self) -> str:
        def lines(texts: list[str]) -> str:
            return "".join(f"<div>{markup.html_text(markup.plain_text(x))}</div>" for x in texts)

        rows = []
        for piece in self.pieces:
            cells = [lines([piece.condition]), lines([piece.claimed])]
            cells += [markup.status_badge(piece.status), lines(piece.details)]
            style = "text-align:left;vertical-align:top;padding-right:1em;white-space:"
            wraps = ("nowrap", "nowrap", "nowrap", "normal")
            row = "".join(
                f'<td style="{style}{wrap}">{cell}</td>'
                for wrap, cell in zip(wraps, cells, strict=True)
            )
            rows.append(f'<tr data-status="{piece.status}">{row}</tr>')
        notes = lines([f"Note: {note}" for note in self.notes])
        return markup.status_box(self.status, self._claim, f"<table>{''.join(rows)}</table>{notes}")


def describe_family(
    document: files.Document,
    content: FamilyStatement | FamilyClaim,
    report: Report,
    evidence: dict[int, str] | None = None,
) -> Description:
    """`evidence` has a line about the numerical searches for some pieces, by their numbers."""
    notes = tuple(map(unpadded, files.field(document, "notes", list, [])))
    notes += tuple(_long_ends(document, content))
    statement = str(content) + added_words(content, report)
    if isinstance(content, FamilyStatement):
        reason = f"exact formulas in {content.X.parameter}"
        part = Part("certificate", "proved", f"size {content.factors.size}", str(content), reason)
        return Description(report.verdict, statement, (judged_part(part, report.failures),), notes)
    pieces = tuple(
        _piece_words(content, number, report, (evidence or {}).get(number, ""))
        for number in range(len(content.pieces))
    )
    parts = tuple(part for piece in pieces for part in (piece.lower, piece.upper))
    if not pieces:  # Then no piece shows why it is rejected.
        notes += tuple(map(str, report.failures))
    return FamilyDescription(report.verdict, statement, parts, notes, pieces=pieces)


def _long_ends(document: files.Document, content: FamilyStatement | FamilyClaim) -> Iterator[str]:
    """The exact values of the ends that the statement has rounded."""
    ends = {document["interval"]["start"]: content.X.interval.start}
    ends[document["interval"]["end"]] = content.X.interval.end
    if isinstance(content, FamilyClaim):
        for saved, piece in zip(document["pieces"], content.pieces, strict=True):
            ends[saved["interval"]["end"]] = piece.interval.end
    statement = str(content)
    for text, value in ends.items():
        if (words := in_words(value)).startswith("about") and words in statement:
            yield f"the end at {words} is exactly {' '.join(text.split())}"


def _piece_words(claim: FamilyClaim, number: int, report: Report, evidence: str) -> PieceWords:
    piece = claim.pieces[number]
    failures = [f for f in report.failures if not isinstance(f, PieceFailure) or f.piece == number]

    def part(half: str, label: str, reason: str) -> Part:
        statement = f"the {claim.field} PSD rank of {claim.X} is {label} for {piece.condition}"
        objections = [f for f in failures if f.half in (None, half)]
        return judged_part(Part(half, "proved", label, statement, reason), objections)

    lower = part("lower", f"at least {piece.lower}", _lower_reason(claim, piece))
    upper = part("upper", f"at most {piece.upper}", _upper_reason(claim, piece))
    is_exact = piece.lower == piece.upper
    claimed = f"exactly {piece.lower}" if is_exact else f"{piece.lower} to {piece.upper}"
    return PieceWords(piece.condition, lower, upper, claimed, evidence)


def _lower_reason(claim: FamilyClaim, piece: PieceClaim) -> str:
    if piece.answer is not None:
        return reasons.lower_reason(piece.answer)
    found = dict.fromkeys(
        reasons.witness_reason(witness, "psd", claim.field) for _, witness in piece.witnesses
    )
    return "; or ".join(found) if piece.lower else "no rank is negative"


def _upper_reason(claim: FamilyClaim, piece: PieceClaim) -> str:
    if isinstance(piece.answer, RankClaim):
        return reasons.upper_reason(piece.answer)
    if piece.factors is not None:
        return f"exact formulas in {claim.X.parameter}, of size {piece.factors.size}"
    rows, columns = claim.X.shape
    return f"the matrix has only {min(rows, columns)} {'rows' if rows <= columns else 'columns'}"
