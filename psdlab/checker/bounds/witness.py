"""The `Witness` type, and its form in a file."""

import dataclasses
import sys
from functools import cached_property

from psdlab.support import files


@dataclasses.dataclass(frozen=True)
class Witness:
    """Why the submatrix on `all_rows` and `all_columns` has a rank of at least `bound`.

    The indices are those of the whole matrix, in `parts` too. The `rule` says which of the other
    fields it reads. A float stands for its exact binary value.
    """

    rule: str
    bound: int
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    row_weights: tuple[float, ...] = ()
    column_weights: tuple[float, ...] = ()
    vector: tuple[float, ...] = ()
    parts: tuple["Witness", ...] = ()

    def __post_init__(self) -> None:
        # A list could change after `all_rows` or a verdict has been cached.
        for key in ("rows", "columns", "row_weights", "column_weights", "vector", "parts"):
            object.__setattr__(self, key, tuple(getattr(self, key)))

    @cached_property
    def all_rows(self) -> tuple[int, ...]:
        """Its own rows and those of its parts."""
        return tuple(set(self.rows).union(*(part.all_rows for part in self.parts)))

    @cached_property
    def all_columns(self) -> tuple[int, ...]:
        """Its own columns and those of its parts."""
        return tuple(set(self.columns).union(*(part.all_columns for part in self.parts)))

    def to_document(self) -> files.Document:
        document: files.Document = {"rule": self.rule, "bound": self.bound}
        for key in ("rows", "columns", "row_weights", "column_weights", "vector"):
            if getattr(self, key):
                document[key] = list(getattr(self, key))
        if self.parts:
            document["parts"] = [part.to_document() for part in self.parts]
        return document

    @classmethod
    def from_document(cls, document: files.Document) -> "Witness":
        return cls(
            files.field(document, "rule", str),
            files.field(document, "bound", int),
            _indices(document, "rows"),
            _indices(document, "columns"),
            _floats(document, "row_weights"),
            _floats(document, "column_weights"),
            _floats(document, "vector"),
            tuple(map(cls.from_document, files.field(document, "parts", list, []))),
        )


def _indices(document: files.Document, key: str) -> tuple[int, ...]:
    items = files.field(document, key, list, [])
    if any(type(x) is not int for x in items):
        raise ValueError(f"a witness's {key} must be whole numbers")
    return tuple(items)


def _floats(document: files.Document, key: str) -> tuple[float, ...]:
    items = files.field(document, key, list, [])
    if not all(type(x) in (int, float) and abs(x) <= sys.float_info.max for x in items):
        raise ValueError(f"a witness's {key} must be finite numbers")
    return tuple(map(float, items))
