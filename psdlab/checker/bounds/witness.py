"""The `Witness` type, and its form in a file."""

import copy
import dataclasses
from functools import cached_property

from psdlab.checker.document import Document, field, items, refuse_unknown
from psdlab.checker.saved_matrix import is_double

_INDICES, _FLOATS = ("rows", "columns"), ("row_weights", "column_weights", "vector")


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
    data: Document = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        # A list could change after `all_rows` or a verdict has been cached.
        for key in (*_INDICES, *_FLOATS, "parts"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        object.__setattr__(self, "data", copy.deepcopy(self.data))

    @cached_property
    def all_rows(self) -> tuple[int, ...]:
        """Its own rows and those of its parts."""
        return tuple(set(self.rows).union(*(part.all_rows for part in self.parts)))

    @cached_property
    def all_columns(self) -> tuple[int, ...]:
        """Its own columns and those of its parts."""
        return tuple(set(self.columns).union(*(part.all_columns for part in self.parts)))

    def to_document(self) -> Document:
        document: Document = {"rule": self.rule, "bound": self.bound}
        for key in (*_INDICES, *_FLOATS):
            if getattr(self, key):
                document[key] = list(getattr(self, key))
        if self.parts:
            document["parts"] = [part.to_document() for part in self.parts]
        return document | ({"data": copy.deepcopy(self.data)} if self.data else {})

    @classmethod
    def from_document(cls, document: Document, may_have_data: bool = True) -> "Witness":
        rule, bound = field(document, "rule", str), field(document, "bound", int)
        known = {"rule", "bound", "parts", *_INDICES, *_FLOATS, *["data"] * may_have_data}
        refuse_unknown(document, known, "a witness has no field")
        lists = {key: field(document, key, list, []) for key in (*_INDICES, *_FLOATS, "parts")}
        if not all(is_double(x) for key in _FLOATS for x in lists[key]):
            raise ValueError("a witness's weights and vector must be finite doubles")
        rows, columns = (items(lists[key], int, f"a witness's {key}") for key in _INDICES)
        u, v, vector = (tuple(map(float, lists[key])) for key in _FLOATS)
        parts = tuple(cls.from_document(part, may_have_data) for part in lists["parts"])
        return cls(
            rule, bound, rows, columns, u, v, vector, parts, field(document, "data", dict, {})
        )
