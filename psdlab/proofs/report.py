"""The checker's verdict, for a terminal, a notebook and JSON."""

import threading

from psdlab.checker import checking
from psdlab.checker.bounds.replay import Driver
from psdlab.checker.numbers.limits import budget
from psdlab.checker.verdict import Verdict
from psdlab.support import files, markup
from psdlab.support.deadline import Deadline

_SHOWN_FAILURES = 200


class Report(Verdict):
    """What `verify` returns: a statement, which is proved if and only if there are no failures.

    Attributes
    ----------
    statement : str
        The claim, in words.
    failures : list of Failure
        Each fault that was found, and each part that could not be decided.
    rests_on_resume_file : bool
        Whether a replay took a resume file's word that some boxes are ruled out.

    Examples
    --------
    >>> report = psdlab.verify(psdlab.Certificate.from_factors([[2]], [[[1]]], [[[1]]]))
    >>> report.ok, report.verdict, report.failures[0].entry
    (False, 'rejected', (0, 0))
    """

    @classmethod
    def of(
        cls,
        said: checking.Said,
        seconds: float | None,
        stop: threading.Event | None = None,
        driver: Driver | None = None,
    ) -> "Report":
        """Run the checker."""
        with budget(Deadline(seconds, stop)):
            verdict = checking.check(said, driver)
        return cls(verdict.statement, verdict.failures, verdict.rests_on_resume_file)

    def to_document(self) -> files.Document:
        """The report as JSON data."""
        failures = [
            {"message": f.message, "entry": f.entry and list(f.entry), "undecided": f.undecided}
            for f in self.failures
        ]
        verdict = {"ok": self.ok, "verdict": self.verdict}
        verdict["rests_on_resume_file"] = self.rests_on_resume_file
        return {**verdict, "statement": self.statement, "failures": failures}

    def _lines(self) -> tuple[str, list[str]]:
        shown = [failure.message for failure in self.failures[:_SHOWN_FAILURES]]
        if len(self.failures) > len(shown):
            shown.append(f"... and {len(self.failures) - len(shown):,} more")
        claim = self.statement if self.ok else f"the claim was that {self.statement}"
        return markup.plain_text(claim), list(map(markup.plain_text, shown))

    def __repr__(self) -> str:
        claim, failures = self._lines()
        return "\n  ".join([f"{self.verdict.capitalize()}: {claim}", *failures])

    def _repr_html_(self) -> str:
        claim, failures = self._lines()
        items = "".join(f"<li>{markup.html_text(line)}</li>" for line in failures)
        return markup.status_box(self.verdict, claim, f"<ul>{items}</ul>" if items else "")
