"""What may be said of a claim, given the checker's verdict. Every view takes its words from here.

Nothing here needs SymPy, so that `psdlab verify` can do without it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from psdlab.checker.bounds.claim import QUANTITIES, RankClaim, tolerance_in_words
from psdlab.checker.checking import Said
from psdlab.checker.numbers.limits import Undecided
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Failure, Verdict
from psdlab.proofs import reasons
from psdlab.proofs.report import Report
from psdlab.proofs.subject import Subject, saved_labels, saved_polytope, unpadded
from psdlab.support import files, markup

_SHOWN_FAILURES = 200
_POLYTOPE_FAMILIES = ("polygon", "prism", "cube", "cross", "cut")
_REPLAY = "replay the computer proof: psdlab verify FILE --replay, or verify(answer, replay=True)"
_MORE_TIME = "give it more time: psdlab verify FILE --time-limit SECONDS, or psdlab.verify"
_MAKE_AGAIN = "compute it again; the claim may be true, but this is no proof of it"
_IF_TRUSTED = ", if the resume file is to be trusted"
_RESUMED = "this replay took a resume file's word that some boxes are ruled out"
_SCALED = "the file stores each factor without its scale; all claims are about the scaled factors"


@dataclass(frozen=True)
class Part:
    """One bound of a rank answer, or a whole certificate, with a status of its own.

    Attributes
    ----------
    role : {"lower", "upper", "obstruction", "certificate", "fit"}
    status : {"proved", "undecided", "rejected", "numerical"}
    label : str
        The statement in two or three words, such as "at least 5".
    statement : str
        What it claims, which is a fact only if the status is "proved".
    reason : str
        Why it holds, if it is proved, and otherwise the first thing that the checker objects to.
    failures : tuple of str
        All that the checker objects to.
    notes : tuple of str
    remedy : str
        What to do about a part that is not proved.
    needs_replay : bool
        Whether that is to replay a computer proof.
    rows, columns : tuple of int
        The submatrix behind a lower bound, unless that is rejected. `place` has it in words.
    claimed : str
        The statement about the matrix, with {} in the place of that.
    """

    role: str
    status: str
    label: str
    statement: str
    reason: str
    failures: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    remedy: str = ""
    needs_replay: bool = False
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    place: str = ""
    claimed: str = ""

    @property
    def details(self) -> list[str]:
        """The reason, and whatever else a view shows beside the status, one sentence a line."""
        lines = list(self.failures[:_SHOWN_FAILURES]) or [self.reason]
        if len(self.failures) > _SHOWN_FAILURES:
            lines.append(f"... and {len(self.failures) - _SHOWN_FAILURES:,} more")
        if self.place:
            lines.append(f"witness: {self.place}")
        lines += [f"note: {note}" for note in self.notes]
        # The checker's own message may name the remedy already.
        if self.remedy and not (self.needs_replay and "--replay" in self.reason):
            lines.append(f"what to do: {self.remedy}")
        return lines


@dataclass(frozen=True, repr=False)
class Description:
    """A claim in words. It prints for a terminal, and displays in a notebook.

    Attributes
    ----------
    status : {"proved", "undecided", "rejected", "numerical"}
        That of the whole claim.
    statement : str
        The whole claim, which is a fact only if the status is "proved".
    parts : tuple of Part
    notes : tuple of str
        Those that belong to no single part.
    of_matrix, of_polytope : str
        As much of the claim as is proved, with {} for the matrix, or for the polytope whose slack
        matrix that is. They are empty if nothing is proved, or nothing follows for a polytope.
    claimed : str
        The whole claim, likewise with {} for the matrix.
    addition : str
        What the report adds to a proved statement, such as that a second opinion agrees.
    subject : Subject or None
        The matrix, its labels, and its polytope as far as that is checked.
    """

    status: str
    statement: str
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()
    of_matrix: str = ""
    of_polytope: str = ""
    claimed: str = ""
    addition: str = ""
    subject: Subject | None = field(default=None, compare=False)

    @property
    def _claim(self) -> str:
        is_asserted = self.status in ("proved", "numerical")
        text = self.statement if is_asserted else f"the claim was that {self.statement}"
        return markup.plain_text(text)

    @property
    def headline(self) -> str:
        """The status and the statement, on one line."""
        return f"{self.status.capitalize()}: {self._claim}"

    @property
    def summary(self) -> str:
        """Each part with its status, short enough for a list."""
        return ", ".join(f"{part.label} ({part.status})" for part in self.parts)

    def to_document(self) -> files.Document:
        """The description as JSON data."""
        parts = [vars(part) for part in self.parts]
        listed = [{k: list(x) if type(x) is tuple else x for k, x in p.items()} for p in parts]
        words = {"status": self.status, "headline": self.headline, "notes": list(self.notes)}
        return words | {"parts": listed}

    def __repr__(self) -> str:
        rows = []
        for part in self.parts:
            first, *rest = part.details
            rows += [("", part.label, part.status, first), *(("", "", "", line) for line in rest)]
        notes = [f"  note: {markup.plain_text(note)}" for note in self.notes]
        return "\n".join([self.headline, markup.text_table(rows), *notes])

    def _repr_html_(self) -> str:
        def lines(texts: Sequence[str]) -> str:
            return "".join(f"<div>{markup.html_text(markup.plain_text(x))}</div>" for x in texts)

        cell = '<td style="text-align:left;vertical-align:top{}">{}</td>'.format
        rows = "".join(
            f'<tr data-role="{part.role}" data-status="{part.status}">'
            f"{cell(';white-space:nowrap', markup.html_text(part.label))}"
            f"{cell(';white-space:nowrap', markup.status_badge(part.status))}"
            f"{cell('', lines(part.details))}</tr>"
            for part in self.parts
        )
        notes = lines([f"Note: {note}" for note in self.notes])
        return markup.status_box(self.status, self._claim, f"<table>{rows}</table>{notes}")


def describe(claim: Any, report: Report | None = None) -> Description:
    """What may be said of a certificate, a rank answer or a factorization.

    Parameters
    ----------
    claim : Certificate, RankAnswer or Factorization
        A factorization is only ever numerical.
    report : Report, optional
        The checker's verdict on this very claim. By default it is the one that the claim
        remembers, or else the checker gets a few seconds to reach one.

    Returns
    -------
    Description
        Each bound of a rank answer is a part with its own status.

    Raises
    ------
    ValueError
        If the report proves some other statement.

    Examples
    --------
    >>> from psdlab.proofs.description import describe
    >>> describe(psdlab.psd_rank([[1, 0], [0, 1]]).replace(lower=3)).summary
    'at least 3 (rejected), at most 2 (proved)'
    """
    if hasattr(claim, "describe"):
        return claim.describe(report)
    statement = f"{claim.X.label} is fitted at size {claim.k}, with the error {claim.error:.1e}"
    reason, remedy = "the factors are floating-point numbers", "certify them, to get a proof"
    part = Part("fit", "numerical", f"size {claim.k}", statement, reason, remedy=remedy)
    return Description("numerical", statement, (part,), tuple(map(unpadded, claim.X.notes)))


def describe_saved(
    document: files.Document, content: Statement | RankClaim, report: Report, seconds: float | None
) -> Description:
    """The description of a file that only the checker has read."""
    subject = Subject(content.X, saved_polytope(document), saved_labels(document))
    return describe_content(content, subject, report, seconds)


def describe_content(
    content: Statement | RankClaim, subject: Subject, report: Report, seconds: float | None
) -> Description:
    """The description of what the checker holds. The subject's polytope gets so many seconds."""
    # A rank answer is read only if its matrix is nonnegative, and a proved certificate shows it.
    if isinstance(content, RankClaim) or report.ok:
        subject.check_polytope(seconds)
    if isinstance(content, RankClaim):
        described = _describe_rank(content, subject, report)
    else:
        described = _describe_certificate(content, subject, report)
    notes = (*described.notes, subject.doubt) if subject.doubt else described.notes
    if report.rests_on_resume_file:
        described = _resting_on_resume_file(described)
    addition = added_words(content, report)
    statement = described.statement + addition
    return replace(
        described, statement=statement, notes=notes, addition=addition[2:], subject=subject
    )


def _resting_on_resume_file(described: Description) -> Description:
    """Whatever uses the lower bound holds only on that condition."""
    lower, *others = described.parts
    if lower.status != "proved":
        return described
    lower = replace(lower, statement=lower.statement + _IF_TRUSTED, notes=(*lower.notes, _RESUMED))
    return replace(
        described,
        parts=(lower, *others),
        of_matrix=described.of_matrix + _IF_TRUSTED,
        of_polytope=described.of_polytope and described.of_polytope + _IF_TRUSTED,
    )


def added_words(content: Said, report: Report) -> str:
    """What the report says beyond the claim, such as that it rests on a resume file."""
    if not report.ok:
        return ""
    if not report.statement.startswith(str(content)):
        raise ValueError(f"the report is about another claim: {report.statement}")
    return report.statement.removeprefix(str(content))


def judged_part(part: Part, failures: list[Failure]) -> Part:
    """The part as it is if the checker has no objection, and otherwise with what that says."""
    if not failures:
        return part
    status = Verdict(part.statement, failures).verdict
    # What refutes it comes before what was merely not finished.
    messages = tuple(f.message for f in sorted(failures, key=lambda f: f.undecided))
    judged = replace(part, status=status, reason=messages[0], failures=messages)
    if status == "rejected":
        return replace(judged, remedy=_MAKE_AGAIN, rows=(), columns=(), place="")
    return replace(judged, remedy=_MORE_TIME if any(map(_is_out_of_time, failures)) else "")


def _is_out_of_time(failure: Failure) -> bool:
    words = ("time limit", "not checked yet", "did not finish in time")
    return failure.undecided and any(word in failure.message for word in words)


def _extension_complexity(subject: Subject, field: str, bounds: str) -> str:
    """By the theorem of Gouveia, Parrilo and Thomas, it is the PSD rank of the slack matrix."""
    is_named = subject.family is not None and subject.family[0] in _POLYTOPE_FAMILIES
    if not (subject.is_polytope or is_named):
        return ""
    kind = "semidefinite" if field == "real" else "complex semidefinite"
    return f"{{}} has {kind} extension complexity {bounds}"


def _describe_certificate(content: Statement, subject: Subject, report: Report) -> Description:
    claimed = f"{{}} has {content.conclusion}"
    statement = claimed.format(subject.matrix_words)
    of_polytope = _extension_complexity(subject, content.field, f"at most {content.size}")
    if subject.is_polytope:
        consequence = of_polytope.format(subject.polytope_words)
        statement = f"{consequence}: {claimed.format(f'its slack matrix{subject.caveat}')}"
    reason = "exact factors" if content.kind == "exact" else "a box that holds exact factors"
    notes = (_SCALED,) if content.scales else ()
    label = f"size {content.size}"
    part = Part("certificate", "proved", label, statement, reason, notes=notes, claimed=claimed)
    return Description(
        report.verdict,
        statement,
        (judged_part(part, report.failures),),
        tuple(map(unpadded, content.X.notes)),
        of_matrix=claimed if report.ok else "",
        of_polytope=of_polytope if report.ok else "",
        claimed=claimed,
    )


class _RankWords:
    """Sentences about bounds on the rank in one claim. None stands for no bound."""

    def __init__(self, claim: RankClaim, subject: Subject) -> None:
        self._claim, self._subject = claim, subject
        self._rank = f"the {claim.field} {QUANTITIES[claim.quantity]} of {{}}"
        if claim.tolerance is not None:
            try:
                within = tolerance_in_words(claim.tolerance)
            except Undecided:
                within = "a tolerance"
            quantity = f"{claim.field} {QUANTITIES[claim.quantity]}"
            self._rank = f"the least {quantity} of a matrix within {within} of {{}}"

    def of_matrix(self, lower: int | None, upper: int | None) -> str:
        bounds = _bounds(lower, upper)
        return bounds and f"{self._rank} is {bounds}"

    def of_polytope(self, lower: int | None, upper: int | None) -> str:
        bounds = _bounds(lower, upper)
        if not bounds or self._claim.quantity != "psd" or self._claim.tolerance is not None:
            return ""
        return _extension_complexity(self._subject, self._claim.field, bounds)

    def statement(self, lower: int | None, upper: int | None) -> str:
        subject = self._subject
        if subject.is_polytope and (sentence := self.of_polytope(lower, upper)):
            return sentence.format(subject.polytope_words + subject.caveat)
        return self.of_matrix(lower, upper).format(subject.matrix_words)


def _bounds(lower: int | None, upper: int | None) -> str:
    if lower is not None and lower == upper:
        return f"exactly {lower}"
    named = (("at least", lower), ("at most", upper))
    return " and ".join(f"{words} {bound}" for words, bound in named if bound is not None)


def _describe_rank(claim: RankClaim, subject: Subject, report: Report) -> Description:
    notes = list(map(unpadded, claim.X.notes))
    on_lower = tuple(note for note in notes if "lower bound" in note)
    general = tuple(note for note in notes if note not in on_lower)
    if claim.obstruction is not None:
        claimed = "{} is not completely PSD, at any size"
        statement = claimed.format(subject.matrix_words)
        part = _lower_part(claim, subject, statement, report.failures, on_lower)
        part = replace(part, role="obstruction", label="not completely PSD", claimed=claimed)
        proved = claimed if report.ok else ""
        return Description(report.verdict, statement, (part,), general, proved, "", claimed)

    def failures(half: str) -> list[Failure]:
        if claim.upper is None:  # The only part must show every fault.
            return report.failures
        return [failure for failure in report.failures if failure.half in (None, half)]

    words = _RankWords(claim, subject)
    at_least = words.statement(claim.lower, None)
    part = _lower_part(claim, subject, at_least, failures("lower"), on_lower)
    parts = [replace(part, claimed=words.of_matrix(claim.lower, None))]
    if claim.upper is None:
        general = (*general, f"there is no upper bound: {reasons.upper_reason(claim)}")
    else:
        at_most, reason = words.statement(None, claim.upper), reasons.upper_reason(claim)
        claimed = words.of_matrix(None, claim.upper)
        part = Part("upper", "proved", f"at most {claim.upper}", at_most, reason, claimed=claimed)
        parts.append(judged_part(part, failures("upper")))
    lower = None if failures("lower") else claim.lower
    upper = None if failures("upper") else claim.upper
    return Description(
        report.verdict,
        words.statement(claim.lower, claim.upper),
        tuple(parts),
        general,
        of_matrix=words.of_matrix(lower, upper),
        of_polytope=words.of_polytope(lower, upper),
        claimed=words.of_matrix(claim.lower, claim.upper),
    )


def _lower_part(
    claim: RankClaim,
    subject: Subject,
    statement: str,
    failures: list[Failure],
    notes: tuple[str, ...],
) -> Part:
    label, reason = f"at least {claim.lower}", reasons.lower_reason(claim)
    part = Part("lower", "proved", label, statement, reason, notes=notes)
    rows, columns = reasons.witness_lines(claim.obstruction or claim.witness)
    m, n = claim.X.shape
    is_inside = all(0 <= i < m for i in rows) and all(0 <= j < n for j in columns)
    if rows and columns and is_inside and (claim.lower or claim.obstruction):
        place = f"{subject.lines(0, rows)}; {subject.lines(1, columns)} (counted from 0)"
        part = replace(part, rows=rows, columns=columns, place=place)
    part = judged_part(part, failures)
    if part.status == "undecided" and reasons.is_by_exhaustion(claim.witness):
        return replace(part, remedy=_REPLAY, needs_replay=True)
    return part
