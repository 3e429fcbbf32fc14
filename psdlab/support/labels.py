"""The user's own names for a matrix, its rows and its columns."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from psdlab.checker.document import items, refuse_unknown
from psdlab.support import files

_LISTS = ("rows", "columns", "coordinates")
_LONGEST_STEM = 60


@dataclass(frozen=True)
class Labels:
    """Free text that displays and theorems use. None of it is a claim, and any of it may be empty.

    The rows of a slack matrix are the facets of its polytope, and the columns are the vertices.
    `coordinates` names the axes of the space in which the polytope lies.
    """

    title: str = ""
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    coordinates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "title", str(self.title))
        for key in _LISTS:
            given: Iterable[object] = getattr(self, key)
            object.__setattr__(self, key, tuple(map(str, given)))

    def __bool__(self) -> bool:
        return bool(self.title or self.rows or self.columns or self.coordinates)

    def require_shape(self, shape: tuple[int, ...]) -> None:
        """Raise a ValueError unless each row has a label or none has, and likewise the columns."""
        for key, count in zip(("rows", "columns"), shape, strict=True):
            given = len(getattr(self, key))
            if given not in (0, count):
                raise ValueError(f"the matrix has {count} {key}, but there are {given} labels")

    def transposed(self) -> "Labels":
        return Labels(self.title and f"{self.title}, transposed", self.columns, self.rows)

    def to_document(self) -> files.Document:
        title = {"title": self.title} if self.title else {}
        return title | {key: list(getattr(self, key)) for key in _LISTS if getattr(self, key)}

    @classmethod
    def from_document(cls, document: files.Document) -> "Labels":
        refuse_unknown(document, {"title", *_LISTS}, "the labels have no field")
        lists = (items(files.field(document, key, list, []), str, "the labels") for key in _LISTS)
        return cls(files.field(document, "title", str, ""), *lists)


def file_stem(name: str) -> str:
    """A name as lower-case ASCII words with hyphens between them, which any system can store."""
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall(r"[a-z0-9_]+", unaccented.lower()))[:_LONGEST_STEM].strip("-")
    is_windows_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)[0-9]", stem)
    return f"{stem}-matrix" if is_windows_device else stem
