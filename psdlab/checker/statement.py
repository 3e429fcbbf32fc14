"""What a certificate says. Reading checks its form; `certificate_check` checks its truth."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from psdlab.checker import named_matrices
from psdlab.checker.document import Document, check_header, choice, field, items, refuse_unknown
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.evaluation import Expression, Scope, common_angle
from psdlab.checker.numbers.limits import READING_SECONDS, budget, timer
from psdlab.checker.numbers.syntax import count_operators
from psdlab.checker.saved_matrix import SavedMatrix, by_name

VERSION = 3
MAX_ENTRIES = 2_000_000  # of the matrix and the factors together
MAX_TOTAL_OPERATORS = 1_000_000  # in the distinct expressions
MAX_SIZE = 512
MAX_DEFINITIONS = 10_000
MAX_UNKNOWNS = 2_000

Line = tuple[Expression, ...]
Table = tuple[Line, ...]
Unknown = tuple[str, int, int, int, str]  # side, factor, row, column, and "re" or "im"
Block = tuple[tuple[int, ...], ...]  # rows and columns

_LINES = ("rows", "columns")
_WORDS = {"format", "version", "kind", "size", "field", "claims", "credit", "notes", "polytope"}


class Symmetry(NamedTuple):
    """X[rows[i], columns[j]] = X[i, j], and R = `matrix` gives A[rows[i]] = R A[i] R*."""

    rows: tuple[int, ...]
    columns: tuple[int, ...]
    matrix: Table


@dataclass(frozen=True, eq=False)
class Statement:
    """X has a PSD factorization of this size over this field, with the properties claimed."""

    document: Document  # what all the rest was read from
    kind: str
    size: int
    field: str
    symmetric: bool
    rank_one: bool
    blocks: tuple[int, ...]
    measurements: tuple[tuple[int, ...], ...]
    X: SavedMatrix
    sides: str  # "ab" if the factors are roots, and else "AB"
    factors: tuple[tuple[Table | None, ...], ...]  # None where the symmetry gives one
    weights: tuple[tuple[Line | None, ...], ...]  # of the columns of each root
    symmetry: tuple[Symmetry, ...]
    scales: tuple[Line, ...]  # of the rows and the columns, or nothing
    unknowns: tuple[Unknown, ...]
    copies: tuple[tuple[Unknown, ...], ...]  # further places, each with its unknown
    radius: Expression | None
    implied: Block  # whose equations are to follow from the others

    @property
    def moving(self) -> list[Unknown]:
        """Every place at which an unknown stands."""
        return [*self.unknowns, *(place for place, _ in self.copies)]

    def stored(self) -> Iterator[tuple[str, Table, Line | None]]:
        """The label, the table and the weights of each stored factor."""
        for side, factors, weights in zip(self.sides, self.factors, self.weights, strict=True):
            for index, table in enumerate(factors):
                if table is not None:
                    yield f"{side}[{index}]", table, weights[index]

    def __str__(self) -> str:
        return f"{self.X} has {self.conclusion}"

    @property
    def conclusion(self) -> str:
        """What the matrix is said to have, in words."""
        text = (
            f"a {'symmetric ' * self.symmetric}{self.field} PSD factorization of size {self.size}"
        )
        if self.blocks:
            text += f", in diagonal blocks of sizes {' + '.join(map(str, self.blocks))}"
        if count := len(set(map(frozenset, self.measurements))):
            text += f", by states and {count} measurement{'s' * (count > 1)}"
            text += " on some of its columns" * (
                len(set().union(*self.measurements)) < self.X.shape[1]
            )
        return text + ", with factors of rank at most one" * self.rank_one


def values(table: Table | None) -> list[list[Number]]:
    """The numbers in a table."""
    return [[entry.value for entry in row] for row in table or ()]


def read(document: Document) -> Statement:
    """The statement in a document. Any fault of form, or passed limit, is a ValueError."""
    version = check_header(document, "certificate", VERSION)
    is_new = version > 1
    kind = choice(document, "kind", ("exact", "interval"))
    sides = "ab" if kind == "interval" or "A" not in document else "AB"
    keys = ["definitions", "matrix", *sides]
    if kind == "interval":
        keys += ["unknowns", "copies", "radius", "implied"]
    elif is_new:
        keys += ["symmetry", "scales"] + ["a_weights", "b_weights"] * (sides == "ab")
    words = _WORDS | ({"labels"} if version > 2 else set())
    refuse_unknown(document, words.union(keys), "this kind of certificate has no field")
    claims = field(document, "claims", dict, {})
    known = ["name", "symmetric", "rank_one"] + ["blocks", "measurements"] * is_new
    refuse_unknown(claims, set(known), "a certificate has no claim")
    if not 1 <= field(document, "size", int) <= MAX_SIZE:
        raise ValueError(f"the size must be from 1 to {MAX_SIZE}")
    field(document, "credit", str, "")
    name, texts = (
        field(claims, "name", str, None),
        distinct_texts([document.get(key) for key in keys]),
    )
    document = copy.deepcopy(document)
    with budget(timer(READING_SECONDS)):
        reader = _Reader(common_angle(texts, named_matrices.angle_of(name)))
        reader.define(field(document, "definitions", dict, {}))
        is_named = is_new and name is not None and "matrix" not in document
        matrix = by_name(name) if is_named else reader.matrix(field(document, "matrix", list))
        factors = [field(document, side, list) for side in sides]
        scales = field(document, "scales", dict, {})
        refuse_unknown(scales, set(_LINES), "the scales have no field")
        return Statement(
            document={key: item for key, item in document.items() if key != "polytope"},
            kind=kind,
            size=document["size"],
            field=choice(document, "field", ("real", "complex")),
            symmetric=field(claims, "symmetric", bool, False),
            rank_one=field(claims, "rank_one", bool, False),
            blocks=items(field(claims, "blocks", list, []), int, "the blocks"),
            measurements=tuple(
                items(columns, int, "the columns of a measurement")
                for columns in field(claims, "measurements", list, [])
            ),
            X=SavedMatrix(matrix | {"name": name, "notes": document.get("notes")}, reader.scope),
            sides=sides,
            factors=tuple(map(reader.factors, factors, sides)),
            weights=tuple(
                reader.weights(field(document, f"{side}_weights", list, None), len(tables))
                for side, tables in zip(sides, factors, strict=True)
            ),
            symmetry=tuple(map(reader.symmetry, field(document, "symmetry", list, []))),
            scales=tuple(
                reader.line(field(scales, key, list), "scales") for key in _LINES if scales
            ),
            unknowns=_places(field(document, "unknowns", list) if kind == "interval" else []),
            copies=_copies(field(document, "copies", list, [])),
            radius=reader.entry(field(document, "radius", str), "radius")
            if kind == "interval"
            else None,
            implied=_block(field(document, "implied", dict, {})),
        )


def distinct_texts(parts: list[Any]) -> set[str]:
    """The distinct texts. Too much data is refused before any of it is parsed."""
    texts: set[str] = set()
    entries = 0
    while parts:
        part = parts.pop()
        inside = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
        entries += len(inside)
        if entries > MAX_ENTRIES:
            raise ValueError(f"there are more entries than the limit of {MAX_ENTRIES:,}")
        texts.update(item for item in inside if isinstance(item, str))
        parts += [item for item in inside if isinstance(item, list | dict)]
    if count_operators("".join(texts)) + len(texts) > MAX_TOTAL_OPERATORS:
        raise ValueError(f"the numbers have more symbols than the limit of {MAX_TOTAL_OPERATORS:,}")
    return texts


def _places(places: list[Any]) -> tuple[Unknown, ...]:
    if len(places) > MAX_UNKNOWNS:
        raise ValueError(f"there are more unknowns than the limit of {MAX_UNKNOWNS:,}")
    return tuple(map(_place, places))


def _copies(pairs: list[Any]) -> tuple[tuple[Unknown, ...], ...]:
    if len(pairs) > MAX_UNKNOWNS or not all(isinstance(x, list) and len(x) == 2 for x in pairs):
        raise ValueError(f"the copies must be at most {MAX_UNKNOWNS:,} pairs of places")
    return tuple(map(_places, pairs))


def _place(item: Any) -> Any:
    match [*item, "re"] if isinstance(item, list) and len(item) == 4 else item:
        case ["a" | "b", *indices, "re" | "im"] as key if list(map(type, indices)) == [int] * 3:
            return tuple(key)
    raise ValueError('unknowns and copies must be [side, factor, row, column], then "re" or "im"')


def _block(document: Document) -> Block:
    refuse_unknown(document, set(_LINES), "an implied block has no field")
    block = tuple(
        items(field(document, key, list, []), int, f"the implied {key}") for key in _LINES
    )
    if any(block) != all(block):
        raise ValueError("an implied block needs both rows and columns")
    return block


class _Reader:
    def __init__(self, common: int) -> None:
        self.scope = Scope(common)

    def define(self, definitions: Document) -> None:
        if len(definitions) > MAX_DEFINITIONS:
            raise ValueError(f"there are more definitions than the limit of {MAX_DEFINITIONS:,}")
        for name, text in definitions.items():
            self.scope.define(str(name), self.entry(text, f"definition {str(name)[:40]!r}").text)

    def entry(self, text: Any, where: str) -> Expression:
        if type(text) not in (str, int):
            raise ValueError(f'{where} must be text such as "1/2", not a {type(text).__name__}')
        try:
            return self.scope.read(str(text))
        except ValueError as error:
            raise type(error)(f"{where}: {error}") from None

    def line(self, texts: Any, where: str) -> Line:
        if not isinstance(texts, list):
            raise ValueError(f"the {where} must be a list of numbers")
        return tuple(self.entry(text, f"{where}[{i}]") for i, text in enumerate(texts))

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

    def matrix(self, rows: list[Any]) -> Document:
        table = self.table(rows, "matrix")
        if not table[0]:
            raise ValueError("the matrix is empty")
        if sum(x.symbols for x in {x for row in table for x in row}) > MAX_TOTAL_OPERATORS:
            raise ValueError("with its definitions written out, the matrix passes the size limit")
        return {"shape": [len(rows), len(rows[0])], "rows": [[x.text for x in r] for r in table]}

    def factors(self, tables: list[Any], side: str) -> tuple[Table | None, ...]:
        return tuple(
            None if rows is None else self.table(rows, f"{side}[{index}]")
            for index, rows in enumerate(tables)
        )

    def weights(self, lines: list[Any] | None, count: int) -> tuple[Line | None, ...]:
        if lines is not None and len(lines) != count:
            raise ValueError("the weights need one list, or null, for each factor")
        return tuple(
            None if x is None else self.line(x, "weights") for x in lines or [None] * count
        )

    def symmetry(self, document: Any) -> Symmetry:
        rows, columns = (items(field(document, key, list), int, "the images") for key in _LINES)
        refuse_unknown(document, {*_LINES, "matrix"}, "a symmetry has no field")
        return Symmetry(rows, columns, self.table(document.get("matrix"), "a symmetry's matrix"))
