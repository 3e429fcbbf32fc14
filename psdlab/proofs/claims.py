"""What certificates and rank answers share: one verdict, and a standalone script."""

import threading
from abc import ABC, abstractmethod
from typing import Any, Self

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Failure
from psdlab.proofs.export import script
from psdlab.proofs.report import Report
from psdlab.support import files

_DISPLAY_SECONDS = 5
_UNCHECKED = "it is not checked yet, as that takes longer than a display may: call psdlab.verify"


class Claim(ABC):
    """An immutable claim, with the data that `verify` checks."""

    @property
    @abstractmethod
    def content(self) -> Statement | RankClaim:
        """The claim as the checker holds it."""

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
        if report.verdict == "undecided" and any("time limit" in str(f) for f in report.failures):
            return Report(report.statement, [Failure(_UNCHECKED, undecided=True)])
        return report

    def save(self, path: files.PathLike) -> None:
        """Write it as JSON, atomically."""
        files.write_document(path, self.to_document())

    def to_sympy_script(self) -> str:
        """A Python script that checks it with nothing but SymPy and mpmath."""
        return script.to_script(self.to_document())

    def __reduce__(self) -> tuple[Any, ...]:
        # A proof from a worker process keeps its verdict. Only one's own pickles can be trusted.
        proved = {"_report": self.report} if self.report else None
        return type(self).from_document, (self.to_document(),), proved
