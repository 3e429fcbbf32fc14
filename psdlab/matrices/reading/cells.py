"""Rows of text cells, and what each cell looks like: a label, or meant as a number."""

import re
from dataclasses import dataclass
from functools import lru_cache

from psdlab.matrices.reading.notation import PLAIN_NUMBER, to_grammar
from psdlab.matrices.reading.reader_options import shown
from psdlab.matrices.reading.size_limits import LIMITS

ELLIPSIS = re.compile(r"\.\.\.|[…⋮⋯⋱]|\\[clvd]?dots|<<[0-9]+>>")
NOT_A_NUMBER = re.compile(r"[-+#]?(?:nan|na|n/a|null|none|missing|indeterminate)", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?(?:inf|infinity|oo|∞|\\infty)", re.IGNORECASE)
# The grammar would take 1-2 or 1/2/2024 for arithmetic.
DATE_OR_PAIR = re.compile(r"[0-9]+(?:[-:][0-9]+|(?:[-/:.][0-9]+){2,}(?:[ T][0-9:.]+)?)")

_SET_OR_POINT = re.compile(
    r"\{.*\}|\[.*\]|\([-0-9]*(?:, ?[-0-9]*)+\)|[∅#]|\([0-9]+\)|[0-9]+x[0-9]+"
)
_MEANT_AS_NUMBER = re.compile(r"^#[A-Z]{3}|sqrt|^[-+]?[A-Za-z]+\([^A-Za-z]*\)$|^root\(")
_FOREIGN_LETTER = re.compile(r"[^\W\d\0-\x7f¹²³¼-¾φϕπ⁰-⁹⅐-⅞]")
_KNOWN_NAMES = re.compile(r"\b(?:cos|sin|phi|pi)\b")


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of a row, and the line of the input where it stands: from 1, or 0 if unknown."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def place(self) -> str:
        return f" on line {self.line}" if self.line else ""

    def without(self, columns: int) -> "Row":
        return Row(self.line, self.cells[columns:])

    def __str__(self) -> str:
        text = shown(" ".join(self.filled[:40]))
        return f"line {self.line} ({text})" if self.line else f"the row {text}"


def is_label(cell: str) -> bool:
    """Whether a cell is plainly not meant as a number. A damaged number is not a label."""
    return not PLAIN_NUMBER.fullmatch(cell) and _is_label(cell[: LIMITS["characters in an entry"]])


@lru_cache(4096)
def _is_label(cell: str) -> bool:
    if _SET_OR_POINT.fullmatch(cell) or DATE_OR_PAIR.fullmatch(cell):
        return True
    if _FOREIGN_LETTER.search(cell):
        return True
    text = to_grammar(cell)
    if re.match("=.", cell) or _MEANT_AS_NUMBER.search(text):
        return False
    if NOT_A_NUMBER.fullmatch(cell) or INFINITE.fullmatch(cell) or ELLIPSIS.fullmatch(cell):
        return False
    # After a digit, one letter is more likely a slip or an exponent than a name.
    letters = r"[A-Za-z]{2}" if re.match(r"[-+(.,]*[0-9]", text) else r"[A-Za-z]|[^\0-\x7f—\d]"
    return bool(re.search(letters, _KNOWN_NAMES.sub("", text)))
