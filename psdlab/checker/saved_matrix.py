"""The matrix that a claim is about, with each number read from the file's own text."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from psdlab.checker import named_matrices
from psdlab.checker.document import Document, field, items, refuse_unknown
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.evaluation import Scope, common_angle
from psdlab.checker.numbers.limits import afford
from psdlab.checker.verdict import Failure

MAX_SPARSE_SIDE = 10**7
_KEPT_ENTRIES = 2**21  # of a named matrix

# Text is read by the grammar, and a float is its exact binary value. A named matrix has Numbers.
Written = int | float | str | Number


class SavedMatrix:
    """A `shape`, and `rows`, `sparse` triples or only a `name`. Reading checks the form."""

    def __init__(self, document: Document, scope: Scope | None = None) -> None:
        stored = [key for key in ("rows", "sparse") if key in document][:1]
        refuse_unknown(document, {"shape", "name", "notes", *stored}, "this matrix has no field")
        self.document, self.is_written = document, bool(stored)
        self.name: str | None = field(document, "name", str, None)
        self.notes = items(field(document, "notes", list, []), str, "the notes")
        self.shape = items(field(document, "shape", list), int, "the sides of a shape")
        if len(self.shape) != 2 or not all(0 < side <= MAX_SPARSE_SIDE for side in self.shape):
            raise ValueError(f"a shape is two numbers from 1 to {MAX_SPARSE_SIDE:,}")
        self._rows = _dense(field(document, "rows", list), self.shape) if "rows" in stored else []
        self._sparse = _sparse(document["sparse"], self.shape) if "sparse" in stored else None
        kinds = check_reading(self._stored())
        self.has_floats = float in kinds
        self.texts = {x for x in self._stored() if isinstance(x, str)} if str in kinds else set()
        self.scope = scope or Scope(common_angle(self.texts, named_matrices.angle_of(self.name)))
        if not stored:
            shape, row = named_matrices.define(field(document, "name", str), self.scope.common)
            self._named_row = lru_cache(_KEPT_ENTRIES // shape[1])(row)
            if shape != self.shape:
                raise ValueError(f"{self.name} does not have the stated shape")

    def _stored(self) -> Iterator[Any]:
        return itertools.chain((self._sparse or {}).values(), *self._rows)

    def __str__(self) -> str:
        # A long name could wrap, and start a line of the terminal with a verdict of its own.
        subject = (self.name or "a {} x {} matrix".format(*self.shape))[:40]
        if self.has_floats:
            return f"{subject} (its floats taken at their exact binary values)"
        was_read = any(note.startswith("floats ") for note in self.notes)
        return subject + " (read from floats, as its notes say)" * was_read

    def written(self, i: int, j: int) -> Written:
        if self._sparse is not None:
            return self._sparse.get((i, j), 0)
        return (self._rows[i] if self.is_written else self._named_row(i))[j]

    def written_row(self, i: int) -> Sequence[Written]:
        return self._rows[i] if self._rows else [self.written(i, j) for j in range(self.shape[1])]

    def value(self, x: Written) -> Number:
        if isinstance(x, str):
            return self.scope.read(x).value
        return x if isinstance(x, Number) else _rational(x)

    def at(self, i: int, j: int) -> Number:
        return self.value(self.written(i, j))

    def block(self, rows: Sequence[int], columns: Sequence[int]) -> list[list[Number]]:
        table = []
        for i in rows:
            afford(len(rows) * len(columns))
            table.append([self.at(i, j) for j in columns])
        return table

    def values(self) -> list[list[Number]]:
        return self.block(*map(range, self.shape))

    def vanishes(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        """Whether a submatrix is zero."""
        return all(
            not (x := self.written(i, j)) or not self.value(x) for i in rows for j in columns
        )

    def require_nonnegative(self) -> None:
        """A repair would make the claim one about another matrix."""
        values = [self.value(text) for text in self.texts]
        if any(x.imag for x in values):
            raise ValueError("the matrix has an entry that is not real")
        least = min((x for x in self._stored() if not isinstance(x, str)), default=0)
        if least < 0 or any(x.sign() < 0 for x in values):
            raise ValueError("the matrix has a negative entry")

    @cached_property
    def distinct_lines(self) -> tuple[int, int]:
        """At least the numbers of different nonzero rows, and of such columns."""
        if self._sparse is not None:
            return len({i for i, _ in self._sparse}), len({j for _, j in self._sparse})
        if not self.is_written:
            return self.shape[0], self.shape[1]
        rows, columns = (
            sum(any(x not in (0, "0") for x in line) for line in set(lines))
            for lines in (map(tuple, self._rows), zip(*self._rows, strict=True))
        )
        return rows, columns

    def check_name(self) -> Iterator[Failure]:
        """The fault, if the written matrix is not the named one."""
        if self.name is None or not self.is_written:
            return
        try:
            named = SavedMatrix(by_name(self.name), self.scope)
            if named.shape != self.shape:
                yield Failure(f"the matrix is not {self.name}, which has another shape")
            elif place := self.first_difference(named):
                yield Failure(f"the matrix is not {self.name}: they first differ at {place}")
        except ValueError as error:
            yield Failure(f"the matrix's name cannot be confirmed: {error}", undecided=True)

    def first_difference(self, other: "SavedMatrix") -> tuple[int, int] | None:
        """Where it differs from a matrix of its shape, whose texts must use no definitions."""
        agreeing = set()
        for i in range(self.shape[0]):
            afford()
            for j, (x, y) in enumerate(zip(self.written_row(i), other.written_row(i), strict=True)):
                if type(x) is type(y) is not Number and x == y:
                    continue
                if (pair := (_identity(x), _identity(y))) not in agreeing:
                    if self.value(x) != self.value(y):
                        return i, j
                    agreeing.add(pair)
        return None


def by_name(name: str) -> Document:
    """The document of a matrix that is only named."""
    return {"shape": list(named_matrices.define(name)[0]), "name": name}


def check_reading(entries: Iterator[Any]) -> set[type]:
    """The types of a table's entries, which must not mix floats with what no float can be."""
    values = list(entries)
    kinds = set(map(type, values))
    if not kinds <= {int, float, str}:
        raise ValueError("each entry of a matrix must be a number or text")
    if float in kinds and not all(map(is_double, values)):
        raise ValueError(
            "the matrix mixes floats, which stand for the nearest finite doubles, with text or "
            'with numbers that are no such doubles; write every entry as text, such as "0.1"'
        )
    return kinds


def is_double(x: Any) -> bool:
    return math.isfinite(x) if type(x) is float else type(x) is int and abs(x) <= 2**53


@lru_cache(2**16)
def _rational(x: float) -> Number:
    return Number(Fraction(x))


def _identity(x: Written) -> object:
    """A key that two entries share only if they are equal. A named matrix keeps its Numbers."""
    return (id(x),) if isinstance(x, Number) else x


def _dense(rows: list[Any], shape: Sequence[int]) -> list[list[Written]]:
    if len(rows) != shape[0] or any(len(row) != shape[1] for row in items(rows, list, "the rows")):
        raise ValueError("the matrix's rows do not have the stated shape")
    return rows


def _sparse(triples: Any, shape: Sequence[int]) -> dict[tuple[int, int], Written]:
    if len(items(triples, list, "the sparse parts")) != 3 or len(set(map(len, triples))) != 1:
        raise ValueError("a sparse matrix must be [rows, columns, values]")
    places = list(zip(*(items(axis, int, "the indices") for axis in triples[:2]), strict=True))
    if not all(0 <= i < shape[0] and 0 <= j < shape[1] for i, j in places):
        raise ValueError("an index of the sparse matrix is outside its shape")
    if any(first >= second for first, second in itertools.pairwise(places)):
        raise ValueError("a sparse matrix must list each entry once, row by row")
    return dict(zip(places, triples[2], strict=True))
