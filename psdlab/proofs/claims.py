"""What certificates and rank answers share: one verdict, and a standalone script."""

import dataclasses
import threading
from abc import ABC, abstractmethod
from typing import Any, Self

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.numbers.limits import budget
from psdlab.checker.statement import Statement
from psdlab.proofs.description import Description, describe_content
from psdlab.proofs.export import script
from psdlab.proofs.export.latex import document as latex_document
from psdlab.proofs.report import Report
from psdlab.proofs.subject import Subject
from psdlab.support import files
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

_DISPLAY_SECONDS, _LATEX_SECONDS = 5, 60
_UNCHECKED = "it is not checked yet, as that takes longer than a display may: call psdlab.verify"


class Claim(ABC):
    """An immutable claim, with the data that `verify` checks."""

    @property
    @abstractmethod
    def content(self) -> Statement | RankClaim:
        """The claim as the checker holds it."""

    @property
    @abstractmethod
    def subject(self) -> Subject:
        """What it is about: the matrix, with any labels and polytope."""

    @property
    def file_stem(self) -> str:
        """A name for files about it, without a suffix, that is safe on any system."""
        return self.subject.file_stem

    @property
    def remarks(self) -> tuple[str, ...]:
        """Notes for its description that are no part of the claim, such as how it was found."""
        return ()

    @abstractmethod
    def to_document(self) -> files.Document:
        """The JSON data of the file."""

    @classmethod
    @abstractmethod
    def from_document(cls, document: files.Document) -> Self:
        """The claim in the JSON data of a file. It runs nothing, and checks only the form."""

    @property
    def report(self) -> Report | None:
        """The checker's verdict, once it has proved or rejected this. No file holds one."""
        known = vars(self).get("_report")
        return None if known is None else Report(known.statement, list(known.failures))

    def check(self, seconds: float | None, stop: threading.Event | None = None) -> Report:
        """Run the checker afresh. A run that is cut short does not undo an earlier verdict."""
        fresh = Report.of(self.content, seconds, stop)
        self._remember(fresh)
        return fresh if self.report is None else self.report

    def _remember(self, report: Report) -> None:
        if report.verdict != "undecided":
            vars(self)["_report"] = Report(report.statement, list(report.failures))

    def shown_report(self, seconds: float = _DISPLAY_SECONDS) -> Report:
        """The verdict for a display, which waits only so long for one."""
        report = self.check(seconds) if self.report is None else self.report
        failures = (
            dataclasses.replace(f, message=_UNCHECKED) if "time limit" in f.message else f
            for f in report.failures
        )
        if report.verdict == "undecided":
            return dataclasses.replace(report, failures=list(dict.fromkeys(failures)))
        return report

    def describe(self, report: Report | None = None, seconds: float | None = None) -> Description:
        """What may be said of it. What is not checked yet gets so many seconds, or else a few."""
        if report is None:
            report = self.shown_report() if seconds is None else self.shown_report(seconds)
        seconds = _DISPLAY_SECONDS if seconds is None else seconds
        described = describe_content(self.content, self.subject, report, seconds)
        return dataclasses.replace(described, notes=(*described.notes, *self.remarks))

    def to_latex(
        self, standalone: bool = True, *, report: Report | None = None, file: str | None = None
    ) -> str:
        """The claim as a theorem with its proof. What the checker does not accept is set apart.

        Parameters
        ----------
        standalone : bool
            Whether to write a whole document, or only its body, which needs amsmath.
        report : Report, optional
            The checker's verdict on this claim. By default it is the one that the claim remembers,
            or else the checker gets a minute to reach one.
        file : str, optional
            The name under which the claim is saved, for the text to refer to.

        Returns
        -------
        str
        """
        described = self.describe(report, _LATEX_SECONDS)
        with budget(Deadline(None)):
            return latex_document.to_latex(self.content, described, standalone, file)

    def save(self, path: files.PathLike) -> None:
        """Write it as JSON, atomically."""
        files.write_document(path, self.to_document())

    def to_sympy_script(self) -> str:
        """A Python script that checks it with nothing but SymPy and mpmath."""
        return script.to_script(self.to_document())

    def to_lean(self) -> str:
        """A Lean 4 file that states the claim as a theorem and proves it.

        Writing it needs no Lean, and checks nothing: Lean refuses a false statement. If
        the lemmas cover only one bound of a rank answer, the file states that one, and says so.

        Returns
        -------
        str

        Raises
        ------
        ValueError
            If the lemmas do not cover the claim, such as a box. The message has the reason.
        """
        from psdlab.proofs.lean.document import lean_file

        with budget(Deadline(None)):
            file = lean_file(self.content)
        if file.part:
            notify(f"The Lean file states only {file.part}: {file.left_out}.")
        return file.text

    def __reduce__(self) -> tuple[Any, ...]:
        # A proof from a worker process keeps its verdict. Only one's own pickles can be trusted.
        proved = {"_report": self.report} if self.report else None
        return type(self).from_document, (self.to_document(),), proved
