"""What a certificate says, and its file format. Reading checks the form; `verify` checks the truth.

A statement holds each number as the text that is saved beside the value that is checked, so the
two cannot drift apart.
"""

from dataclasses import dataclass
from typing import Any

from psdlab.algebraic import Number, budget
from psdlab.checker.numbers.evaluation import Expression, Scope
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.numbers.syntax import count_operators
from psdlab.support import files
from psdlab.support.deadline import Deadline

VERSION = 1
MAX_ENTRIES = 2_000_000  # of the matrix and the factors together
MAX_TOTAL_OPERATORS = 1_000_000  # in the distinct expressions
MAX_SIZE = 512
MAX_DEFINITIONS = 10_000
MAX_UNKNOWNS = 2_000

Table = tuple[tuple[Expression, ...], ...]
# Side, factor, row, column, and "re" or "im".
Unknown = tuple[str, int, int, int, str]
Block = tuple[tuple[int, ...], tuple[int, ...]]  # rows and columns

_KEYS = {"format", "version", "kind", "size", "field", "claims", "credit", "notes"}
_KEYS |= {"definitions", "matrix", "polytope"}
_BOX_KEYS = ["unknowns", "copies", "radius", "implied"]
_LINES = ("rows", "columns")


@dataclass(frozen=True, eq=False)
class Statement:
    """X has a PSD factorization of this size over this field, with the properties claimed."""

    kind: str
    size: int
    field: str
    symmetric: bool
    rank_one: bool
    name: str | None
    credit: str
    notes: tuple[str, ...]
    definitions: tuple[tuple[str, Expression], ...]
    matrix: Table
    has_roots: bool  # the factors are a_i and b_j, not A_i and B_j
    factors: tuple[tuple[Table, ...], tuple[Table, ...]]
    unknowns: tuple[Unknown, ...]
    copies: tuple[tuple[Unknown, Unknown], ...]  # further places, each with its unknown
    radius: Expression | None
    implied: Block  # whose equations are to follow from the others

    @property
    def sides(self) -> str:
        """The letters of the stored factors."""
        return "ab" if self.has_roots else "AB"

    @property
    def moving(self) -> list[Unknown]:
        """Every place at which an unknown stands."""
        return [*self.unknowns, *(place for place, _ in self.copies)]

    def __str__(self) -> str:
        subject = self.name or f"a {len(self.matrix)} x {len(self.matrix[0])} matrix"
        # A long name could wrap, and start a line of the terminal with a verdict of its own.
        return f"{subject[:40]} has {self.conclusion}"

    @property
    def conclusion(self) -> str:
        """What the matrix is said to have, in words."""
        kind = "symmetric " * self.symmetric + self.field
        ranks = ", with factors of rank at most one" * self.rank_one
        return f"a {kind} PSD factorization of size {self.size}{ranks}"


def values(table: Table) -> list[list[Number]]:
    """The numbers in a table."""
    return [[entry.value for entry in row] for row in table]


def write(statement: Statement) -> files.Document:
    """The document that `read` turns back into this statement."""
    s = statement
    claims = {"name": s.name, "symmetric": s.symmetric, "rank_one": s.rank_one}
    optional = {
        "claims": {claim: value for claim, value in claims.items() if value},
        "credit": s.credit,
        "notes": list(s.notes),
        "definitions": {name: expression.text for name, expression in s.definitions},
    }
    document = {
        **files.header("certificate", VERSION),
        **{"kind": s.kind, "size": s.size, "field": s.field},
        **{key: value for key, value in optional.items() if value},
        "matrix": _texts(s.matrix),
    }
    for side, factors in zip(s.sides, s.factors, strict=True):
        document[side] = [_texts(factor) for factor in factors]
    if s.radius is not None:
        document["radius"] = s.radius.text
        document["unknowns"] = [_place(key, s.field) for key in s.unknowns]
    if s.copies:
        document["copies"] = [[_place(key, s.field) for key in pair] for pair in s.copies]
    if any(s.implied):
        document["implied"] = dict(zip(_LINES, map(list, s.implied), strict=True))
    return document


def _place(key: Unknown, field: str) -> list[Any]:
    return list(key if field == "complex" or key[4] == "im" else key[:4])


def _texts(table: Table) -> list[list[str]]:
    return [[entry.text for entry in row] for row in table]


def read(document: files.Document) -> Statement:
    """The statement in a document. Any fault of form, or passed limit, is a ValueError."""
    files.check_header(document, "certificate", VERSION)
    kind = _choice(document, "kind", ("exact", "interval"))
    is_box = kind == "interval"
    sides = "ab" if is_box or "A" not in document else "AB"
    files.refuse_unknown(
        document, _KEYS.union(sides, _BOX_KEYS * is_box), "this kind of certificate has no field"
    )
    claims = files.field(document, "claims", dict, {})
    files.refuse_unknown(claims, {"name", "symmetric", "rank_one"}, "a certificate has no claim")
    size = files.field(document, "size", int)
    if not 1 <= size <= MAX_SIZE:
        raise ValueError(f"the size must be from 1 to {MAX_SIZE}")
    notes = files.field(document, "notes", list, [])
    if not all(isinstance(note, str) for note in notes):
        raise ValueError("the notes must be text")
    _check_volume([document.get(key) for key in ("definitions", "matrix", *sides)])
    with budget(Deadline(READING_SECONDS)):
        reader = _Reader(files.field(document, "definitions", dict, {}))
        matrix = reader.table(files.field(document, "matrix", list), "matrix")
        if not matrix[0]:
            raise ValueError("the matrix is empty")
        if sum(x.symbols for x in {x for row in matrix for x in row}) > MAX_TOTAL_OPERATORS:
            raise ValueError("with its definitions written out, the matrix passes the size limit")
        left, right = (reader.factors(files.field(document, side, list), side) for side in sides)
        radius = reader.entry(files.field(document, "radius", str), "radius") if is_box else None
    return Statement(
        kind=kind,
        size=size,
        field=_choice(document, "field", ("real", "complex")),
        symmetric=files.field(claims, "symmetric", bool, False),
        rank_one=files.field(claims, "rank_one", bool, False),
        name=files.field(claims, "name", str, None),
        credit=files.field(document, "credit", str, ""),
        notes=tuple(notes),
        definitions=tuple(reader.scope.definitions.items()),
        matrix=matrix,
        has_roots=sides == "ab",
        factors=(left, right),
        unknowns=_unknowns(files.field(document, "unknowns", list)) if is_box else (),
        copies=_copies(files.field(document, "copies", list, [])),
        radius=radius,
        implied=_block(files.field(document, "implied", dict, {})),
    )


def _check_volume(parts: list[Any]) -> None:
    """Refuse too much data before any of it is parsed."""
    texts: set[str] = set()
    entries = 0
    while parts:
        part = parts.pop()
        items = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
        entries += len(items)
        if entries > MAX_ENTRIES:
            raise ValueError(f"there are more entries than the limit of {MAX_ENTRIES:,}")
        texts.update(item for item in items if isinstance(item, str))
        parts += [item for item in items if isinstance(item, list)]
    if count_operators("".join(texts)) + len(texts) > MAX_TOTAL_OPERATORS:
        raise ValueError(f"the numbers have more symbols than the limit of {MAX_TOTAL_OPERATORS:,}")


def _choice(document: files.Document, key: str, choices: tuple[str, str]) -> str:
    value = files.field(document, key, str)
    if value not in choices:
        raise ValueError(f"the {key} must be {choices[0]!r} or {choices[1]!r}, not {value[:40]!r}")
    return value


def _unknowns(items: list[Any]) -> tuple[Unknown, ...]:
    if len(items) > MAX_UNKNOWNS:
        raise ValueError(f"there are more unknowns than the limit of {MAX_UNKNOWNS:,}")
    return tuple(_key(item, f"unknowns[{position}]") for position, item in enumerate(items))


def _copies(items: list[Any]) -> tuple[tuple[Unknown, Unknown], ...]:
    if len(items) > MAX_UNKNOWNS or not all(isinstance(x, list) and len(x) == 2 for x in items):
        raise ValueError(f"the copies must be at most {MAX_UNKNOWNS:,} pairs of places")
    where = "a place in the copies"
    return tuple((_key(place, where), _key(unknown, where)) for place, unknown in items)


def _key(item: Any, where: str) -> Any:
    match [*item, "re"] if isinstance(item, list) and len(item) == 4 else item:
        case ["a" | "b", *indices, "re" | "im"] as key if list(map(type, indices)) == [int] * 3:
            return tuple(key)
    raise ValueError(f'{where} must be [side, factor, row, column], then "re" or "im"')


def _block(document: files.Document) -> Block:
    files.refuse_unknown(document, set(_LINES), "an implied block has no field")
    rows, columns = (tuple(files.field(document, key, list, [])) for key in _LINES)
    if any(type(index) is not int for index in rows + columns):
        raise ValueError("the implied rows and columns must be whole numbers")
    if bool(rows) != bool(columns):
        raise ValueError("an implied block needs both rows and columns")
    return rows, columns


class _Reader:
    def __init__(self, definitions: files.Document) -> None:
        if len(definitions) > MAX_DEFINITIONS:
            raise ValueError(f"there are more definitions than the limit of {MAX_DEFINITIONS:,}")
        self.scope = Scope()
        for name, text in definitions.items():
            self.scope.define(str(name), self.entry(text, f"definition {str(name)[:40]!r}").text)

    def entry(self, text: Any, where: str) -> Expression:
        if type(text) not in (str, int):
            raise ValueError(f'{where} must be text such as "1/2", not a {type(text).__name__}')
        try:
            return self.scope.read(str(text))
        except ValueError as error:
            raise type(error)(f"{where}: {error}") from None

    def table(self, rows: Any, where: str) -> Table:
        if not (isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)):
            raise ValueError(f"{where} must be a list of rows")
        for i, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise ValueError(f"{where} is ragged: rows 0 and {i} differ in length")
        return tuple(
            tuple(self.entry(text, f"{where}[{i}, {j}]") for j, text in enumerate(row))
            for i, row in enumerate(rows)
        )

    def factors(self, tables: list[Any], side: str) -> tuple[Table, ...]:
        return tuple(self.table(rows, f"{side}[{index}]") for index, rows in enumerate(tables))
