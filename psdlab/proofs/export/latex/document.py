"""The order of the page: the theorem, its object, the two bounds, and how it was checked.

Every statement of a claim comes from the description, so the page cannot say more than the checker.
"""

from collections.abc import Iterator

from psdlab.checker.bounds.claim import QUANTITIES, RankClaim
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.checker.statement import Statement
from psdlab.proofs import reasons
from psdlab.proofs.description import Description, Part
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.export.latex import lemmas, upper_bound
from psdlab.proofs.export.latex.lower_bound import LowerBoundProof
from psdlab.proofs.export.latex.page import Page, command, heading, listing, text, wrap
from psdlab.proofs.export.latex.setting import MOST_PRINTED_ENTRIES, Setting

_SHOWN_FAILURES = 10
_HEADINGS = {
    "lower": "The lower bound",
    "upper": "The upper bound",
    "obstruction": "The obstruction",
    "certificate": "The factorization",
}


def to_latex(
    content: Statement | RankClaim, described: Description, standalone: bool, file: str | None
) -> str:
    """`file` is the name under which the claim is saved, if it is."""
    paper = _Paper(content, described, file)
    return wrap(paper.paragraphs(), paper.title, standalone)


class _Paper:
    def __init__(
        self, content: Statement | RankClaim, described: Description, file: str | None
    ) -> None:
        assert described.subject is not None
        self.content, self.described, self.file = content, described, file
        self.setting = Setting(described.subject, Page())
        self.certificate = content if isinstance(content, Statement) else content.certificate
        is_long = isinstance(content, RankClaim) and reasons.is_by_exhaustion(content.witness)
        self.repeat = command(f"psdlab verify {file or 'FILE'}{' --replay' if is_long else ''}")

    @property
    def title(self) -> str:
        if self.described.of_polytope:
            topic = "The semidefinite extension complexity"
        elif isinstance(self.content, RankClaim):
            topic = f"The {QUANTITIES[self.content.quantity]}"
        else:
            topic = "A PSD factorization" if self.described.of_matrix else "A claimed factorization"
        family = self.setting.family
        is_slack = self.setting.subject.polytope is not None or (
            family is not None and family.polytope
        )
        of = "of the slack matrix of" if is_slack and not self.described.of_polytope else "of"
        return f"{topic} {of} {self.setting.name}"

    def paragraphs(self) -> Iterator[str]:
        yield from self._theorem()
        yield self._definitions()
        if slack_matrix := list(self.setting.slack_matrix()):
            yield heading("The slack matrix")
            yield from slack_matrix
        for part in self.described.parts:
            status = "" if part.status == "proved" else f" ({part.status})"
            yield heading(_HEADINGS[part.role] + status)
            yield from self._proof(part) if part.status == "proved" else self._objections(part)
            yield from (_note(note) for note in part.notes)
        yield heading("How this was checked")
        yield from self._record()
        yield from self.setting.appendix()

    def _theorem(self) -> Iterator[str]:
        described = self.described
        first, *rest = [*self.setting.hypothesis(), *self._tolerance()]
        unproved = [part for part in described.parts if part.status != "proved"]
        title = "Theorem" if described.of_matrix else "Setting"
        opening = [rf"\textbf{{{title}.}} {first}", *rest]
        if described.of_matrix:
            conclusion = _fill(described.of_polytope, "P") or _fill(described.of_matrix, "X")
            # A short hypothesis shares its paragraph with the conclusion.
            start = opening.pop() + "\n" if opening[-1].endswith(".") else ""
            opening.append(rf"{start}\emph{{Then {conclusion}.}}")
        yield from opening
        for part in unproved:
            yield (
                rf"\textbf{{Unproved claim ({part.status}).}} The file claims that "
                f"{_fill(part.claimed, 'X')}. This page does not prove that."
            )

    def _tolerance(self) -> Iterator[str]:
        T = self.content.tolerance if isinstance(self.content, RankClaim) else None
        if T is None or T.shape != self.content.X.shape or T.shape == (1, 1):
            return
        m, n = T.shape
        if m * n > MOST_PRINTED_ENTRIES:
            yield "Each entry has its own tolerance, as in the saved file."
            return
        opening = "Let its entries have the tolerances"
        yield from self.setting.introduced(opening, m * n, self._tolerance_table(T))

    def _tolerance_table(self, T: SavedMatrix) -> Iterator[str]:
        m, n = T.shape
        cells = [[self.setting.entry(i, j, T) for j in range(n)] for i in range(m)]
        heads = self.setting.heads(0, range(m)), self.setting.heads(1, range(n))
        yield self.setting.page.display(Grid("T", [cells], *heads))

    def _definitions(self) -> str:
        """The terms of the theorem, and how one about a polytope comes down to its slack matrix."""
        content, described = self.content, self.described
        entries = "real symmetric" if content.field == "real" else "complex Hermitian"
        sentences = [
            r"A \emph{PSD factorization} of size $k$ writes $X_{ij} = \operatorname{tr}(A_i B_j)$, "
            rf"with {entries} $k \times k$ matrices that are positive semidefinite (PSD)."
        ]
        quantity = content.quantity if isinstance(content, RankClaim) else None
        if quantity == "sqrt":
            sentences.append(
                rf"The \emph{{square-root rank}} is the least rank of a {content.field} matrix $M$ "
                "with $|M_{ij}|^2 = X_{ij}$, and also the least size with factors of rank at most "
                "one."
            )
        elif quantity == "cpsd":
            sentences.append(r"The \emph{completely PSD rank} is the least size with $A_i = B_i$.")
        elif quantity or described.of_polytope:
            sentences.append(r"The \emph{PSD rank} is the least such size.")
        if isinstance(content, RankClaim) and content.tolerance is not None:
            sentences.append("A tolerance bounds how far each entry may be from that of $X$.")
        if described.of_polytope:
            sentences.append(
                r"The \emph{semidefinite extension complexity} of $P$ is the least $k$ for which "
                r"$P$ is a linear image of an affine slice of the cone of these matrices. It "
                f"equals the PSD rank of the slack matrix $X$ ({lemmas.LIFTS}). So we show that "
                f"{_fill(described.of_matrix, 'X')}."
            )
        return "\n".join([*sentences, "Rows and columns are counted from 0."])

    def _proof(self, part: Part) -> Iterator[str]:
        if isinstance(self.content, Statement):
            return upper_bound.factors(self.content, self.setting, True)
        if part.role == "upper":
            return upper_bound.of_answer(self.content, self.setting)
        return LowerBoundProof(self.content, self.setting, self.repeat).paragraphs()

    def _objections(self, part: Part) -> Iterator[str]:
        """No proof is printed for a part that the checker has not accepted."""
        if part.needs_replay:
            yield (
                "This bound rests on a computer proof, which was not replayed for this page. To "
                f"replay it, run {self.repeat}. If that succeeds, the option {command('--latex')} "
                "writes the theorem with this bound, and describes the proof."
            )
        yield "The checker reports:"
        yield listing([Formula(_remark(line), 100) for line in part.failures[:_SHOWN_FAILURES]])
        if len(part.failures) > _SHOWN_FAILURES:
            yield f"There are {len(part.failures) - _SHOWN_FAILURES:,} more objections."
        if part.remedy and not part.needs_replay:
            yield _remark(f"What to do: {part.remedy}")
        if isinstance(self.content, Statement):
            yield from upper_bound.factors(self.content, self.setting, False)

    def _record(self) -> Iterator[str]:
        described, subject = self.described, self.setting.subject
        sentences = [f"The verdict of psdlab's checker: {text(described.summary)}."]
        if described.addition:
            sentences.append(text(f"Its report adds: {described.addition}."))
        if subject.polytope is not None:
            sentences.append(
                "It confirmed that $X$ holds the slacks of the points $v_j$ in the $f_i$."
            )
        if subject.is_polytope:
            sentences.append("It also confirmed that the inequalities describe $P$, and no more.")
        if self.file:
            sentences.append(f"The saved file is {command(self.file)}.")
            sentences.append(f"To repeat the check, run {self.repeat}.")
        else:
            sentences.append(
                f"To repeat the check, save the claim as a file, and run {self.repeat}."
            )
        yield "\n".join(sentences)
        if self.certificate is not None and (credit := self.certificate.document.get("credit")):
            yield text(f"Credit for the factorization: {credit}")
        yield from map(_note, described.notes)


def _fill(sentence: str, symbol: str) -> str:
    """A sentence of the description, with a symbol where it has {}."""
    before, gap, after = sentence.partition("{}")
    return f"{text(before)} ${symbol}$ {text(after)}".strip() if gap else ""


def _note(note: str) -> str:
    return _remark(f"Note: {note}")


def _remark(words: str) -> str:
    """A message as a sentence. The two hyphens of an option must not become a dash."""
    return text(words.removesuffix(".") + ".").replace("--", "-{}-")
