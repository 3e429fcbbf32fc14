"""The checker's verdict."""

from dataclasses import dataclass, field

import sympy

from psdlab.algebraic import Number
from psdlab.support import files, markup

_SHOWN_FAILURES = 200


@dataclass(frozen=True)
class Failure:
    """One reason why something is not proved.

    `entry` is the (i, j) at fault, if there is one. An `undecided` failure refutes nothing: the
    checker could not tell.
    """

    message: str
    entry: tuple[int, int] | None = None
    undecided: bool = False
    excess: Number | None = field(default=None, repr=False)

    @property
    def difference(self) -> sympy.Expr | None:
        """tr(A_i B_j) - X_ij at a wrong entry of an exact certificate."""
        return None if self.excess is None else self.excess.to_sympy()

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, repr=False)
class Report:
    """A statement, which is proved if and only if there are no `failures`."""

    statement: str
    failures: list[Failure]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    @property
    def verdict(self) -> str:
        """One of "proved", "rejected" and "undecided"."""
        if self.ok:
            return "proved"
        return "undecided" if all(f.undecided for f in self.failures) else "rejected"

    def to_document(self) -> files.Document:
        """The report as JSON data."""
        failures = [
            {"message": f.message, "entry": f.entry and list(f.entry), "undecided": f.undecided}
            for f in self.failures
        ]
        verdict = {"ok": self.ok, "verdict": self.verdict}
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
        mark, colour = {
            "proved": ("&#10003;", "var(--jp-success-color1, green)"),
            "rejected": ("&#10007;", "var(--jp-error-color1, red)"),
            "undecided": ("?", "var(--jp-warn-color1, orange)"),
        }[self.verdict]
        items = "".join(f"<li>{markup.html_text(line)}</li>" for line in failures)
        return (
            f'<div style="border-left:4px solid {colour};padding:2px 10px">'
            f"<strong>{mark} {self.verdict.capitalize()}:</strong> {markup.html_text(claim)}"
            f"{f'<ul>{items}</ul>' if items else ''}</div>"
        )


def unpadded(text: str) -> str:
    """A file's own words, without blanks that could wrap them to where they look like a verdict."""
    return " ".join(text.split())
