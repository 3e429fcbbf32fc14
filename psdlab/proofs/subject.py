"""What a claim is about, in the user's terms: a matrix, its labels, and any polytope behind it."""

import contextlib
from collections.abc import Sequence

from psdlab.checker import polytope_proof
from psdlab.checker.named_matrices import read_name
from psdlab.checker.numbers.limits import Undecided, budget
from psdlab.checker.polytope_proof import ProvedPolytope
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.support import files, markup
from psdlab.support.deadline import Deadline
from psdlab.support.labels import Labels, file_stem

_LONGEST_LABEL = 40  # A longer one could wrap, and start a line with a verdict of its own.
_LISTED_LINES = 12


def saved_polytope(document: files.Document) -> files.Document | None:
    """The polytope in a certificate or a rank answer, which may leave it to its certificate."""
    certificate = files.field(document, "certificate", dict, {})
    inner = files.field(certificate, "polytope", dict, None)
    return files.field(document, "polytope", dict, inner)


def saved_labels(document: files.Document) -> Labels:
    return Labels.from_document(files.field(document, "labels", dict, {}))


class Subject:
    """A matrix with its labels. `polytope` is None until `check_polytope` has confirmed one."""

    def __init__(self, X: SavedMatrix, stored: files.Document | None, labels: Labels) -> None:
        labels.require_shape(X.shape)
        self.X, self.labels = X, labels
        self.stored_polytope = stored if stored and not X.name else None  # a name says more
        self.polytope: ProvedPolytope | None = None
        self.doubt = ""  # why a stored polytope is left out
        self._seconds_tried = -1.0

    def check_polytope(self, seconds: float | None) -> None:
        """Confirm that X, which must be nonnegative, is the slack matrix of the stored polytope."""
        deadline = Deadline(seconds)
        if self.stored_polytope is None or deadline.seconds <= self._seconds_tried:
            return
        try:
            with budget(deadline):
                self.polytope = polytope_proof.prove(self.X, self.stored_polytope)
        except Undecided as reason:
            self.doubt = f"the polytope could not be checked, so nothing is said of it: {reason}"
            self._seconds_tried = deadline.seconds
            return
        except ValueError as fault:
            self.doubt = f"the stored polytope is wrong, so nothing is said of it: {fault}"
        else:
            self.doubt = ""
        self._seconds_tried = float("inf")

    @property
    def family(self) -> tuple[str, int] | None:
        """The family and the size, if X has a name such as "polygon:8"."""
        with contextlib.suppress(ValueError):
            return read_name(self.X.name or "")
        return None

    @property
    def is_polytope(self) -> bool:
        """Whether the stored points and inequalities describe the same set, and not a point."""
        return bool(self.polytope and self.polytope.is_tight and self.polytope.dimension > 0)

    def noun(self, side: int, count: int = 2) -> str:
        """What the rows (0) or the columns (1) are."""
        if self.polytope is None:
            forms = [("row", "rows"), ("column", "columns")]
        elif self.is_polytope and self.polytope.is_minimal:
            forms = [("facet", "facets"), ("vertex", "vertices")]
        else:
            forms = [("inequality", "inequalities"), ("point", "points")]
        return forms[side][count != 1]

    def counted(self, side: int) -> str:
        """Such as "11 vertices"."""
        count = self.X.shape[side]
        return f"{count} {self.noun(side, count)}"

    @property
    def polytope_words(self) -> str:
        """The checked polytope, or nested pair, as the subject of a sentence."""
        kind = "polytope" if self.is_polytope else "pair"
        title = f" {quoted(self.labels.title)}" if self.labels.title else ""
        return f"the {kind}{title} with {self.counted(1)} and {self.counted(0)}"

    @property
    def caveat(self) -> str:
        """What the checker adds to the name of a matrix that has floats, or was read from some."""
        name = self.X.name or "a {} x {} matrix".format(*self.X.shape)
        return str(self.X).removeprefix(name[:_LONGEST_LABEL])

    @property
    def matrix_words(self) -> str:
        """X as the subject of a sentence."""
        if self.polytope is not None:
            return f"the slack matrix{self.caveat} of {self.polytope_words}"
        if self.labels.title and not self.X.name:
            rows, columns = self.X.shape
            return f"the {rows} x {columns} matrix {quoted(self.labels.title)}{self.caveat}"
        return str(self.X)

    def lines(self, side: int, indices: Sequence[int]) -> str:
        """Some rows (0) or columns (1) in words, with their labels if they have any."""
        labels = self.labels.columns if side else self.labels.rows
        shown = indices[:_LISTED_LINES]
        names = [f"{i} {quoted(labels[i])}" if labels else str(i) for i in shown]
        more = f" and {len(indices) - len(shown):,} more" if len(indices) > len(shown) else ""
        return f"{self.noun(side, len(indices))} {', '.join(names)}{more}"

    @property
    def file_stem(self) -> str:
        """A name for files about it, without a suffix, that is safe on any system."""
        rows, columns = self.X.shape
        kind = "matrix" if self.stored_polytope is None else "polytope"
        return file_stem(self.X.name or self.labels.title) or f"{kind}-{rows}x{columns}"


def article(number: int) -> str:
    """The article for a number as it is read aloud: "a 7", but "an 8" and "an 11"."""
    leading = f"{number:,}".split(",")[0]
    return "an" if leading[0] == "8" or leading in ("11", "18") else "a"


def unpadded(text: str) -> str:
    """A file's own words, without blanks that could wrap them to where they look like a verdict."""
    return " ".join(text.split())


def quoted(label: str) -> str:
    """A user's label, set off so that it cannot pass for part of the claim."""
    text = markup.plain_text(unpadded(label)).replace('"', "'")
    is_long = len(text) > _LONGEST_LABEL
    return f'"{text[: _LONGEST_LABEL - 3]}..."' if is_long else f'"{text}"'
