"""Turn a user's matrices into the text of a certificate, naming each long radical once."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import Number, Undecided, number, to_text
from psdlab.checker.numbers.syntax import NAME
from psdlab.matrices import FAMILIES, Matrix, MatrixLike
from psdlab.matrices.families import is_as_named
from psdlab.support import files
from psdlab.support.labels import Labels

Rows = list[list[sympy.Expr | str]]

LARGEST_WRITTEN = 400  # entries; a larger matrix with a name is saved by that name alone

_checked_text = lru_cache(4096)(to_text)


def exact_table(data: Any, where: str) -> Rows:
    """Rows of SymPy expressions or text. A flat list is one column."""
    rows = data.tolist() if isinstance(data, sympy.MatrixBase | np.ndarray) else data
    if not isinstance(rows, list | tuple):
        raise ValueError(f"{where} must be a matrix or a list of rows, not a {type(data).__name__}")
    rows = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in rows]
    return [
        [exact_entry(entry, f"{where}[{i}, {j}]") for j, entry in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def exact_entry(entry: Any, where: str) -> sympy.Expr | str:
    """Text as it is, and any other exact number as a SymPy expression."""
    try:
        if isinstance(entry, sympy.Expr):
            _checked_text(entry)  # to refuse it here, where its position is known
        if isinstance(entry, str | sympy.Expr):
            return entry
        return (entry if isinstance(entry, Number) else number(entry)).to_sympy()
    except ValueError as error:
        kind = Undecided if isinstance(error, Undecided) else ValueError
        raise kind(f"{where}: {error}") from None


def draft(
    X: MatrixLike, sides: Mapping[str, Any], box: files.Document, options: dict[str, Any]
) -> files.Document:
    """The document of a certificate, in the oldest version that has its fields."""
    source = X if isinstance(X, Matrix) else None
    notes = options.pop("notes", ())
    notes = [*(source.notes if source else ()), *([notes] if isinstance(notes, str) else notes)]
    tables: dict[str, Any] = {
        side: [None if f is None else exact_table(f, f"{side}[{i}]") for i, f in enumerate(factors)]
        for side, factors in sides.items()
    }
    size = next((len(f) for factors in tables.values() for f in factors if f is not None), 1)
    structure = _structure(options)
    if source is not None:
        source.require_complete()
        if source.best_entries.dtype.kind == "f":
            raise ValueError("the matrix has only floats; give integers, fractions or text")
        if source.name and source.name.partition(":")[0] in FAMILIES:
            options.setdefault("name", source.name)
    is_cited = bool(
        source is not None
        and options.get("name") == source.name
        and ("symmetry" in structure or math.prod(source.shape) > LARGEST_WRITTEN)
        and is_as_named(source)
    )
    matrix = {} if is_cited else {"matrix": exact_table(source.exact if source else X, "X")}
    numbers = _abbreviated(matrix | tables | structure, options.pop("definitions", {}))
    words: files.Document = {"field": options.pop("field", None) or "real", "claims": {}}
    words |= {"credit": options.pop("credit", ""), "notes": list(dict.fromkeys(notes))}
    claims = words["claims"] = {
        claim: plain(value) for claim, value in options.items() if value is not None
    }
    for claim in {"name", "symmetric", "rank_one", "blocks", "measurements"} & claims.keys():
        if claims[claim] in (False, [], ""):
            del claims[claim]
    polytope = source.polytope if source and not claims.get("name") else None
    is_new = is_cited or structure or {"blocks", "measurements"} & claims.keys()
    labels = _labels(source) if source else Labels()
    is_nested = polytope is not None and polytope.is_nested
    return {
        **files.header("certificate", 3 if labels or is_nested else 2 if is_new else 1),
        **{"kind": "interval" if box else "exact", "size": size},
        **{key: value for key, value in (words | numbers).items() if value or key in sides},
        **box,
        **({"polytope": polytope.to_document()} if polytope else {}),
        **({"labels": labels.to_document()} if labels else {}),
    }


def _labels(X: Matrix) -> Labels:
    """A name that is no family's cannot be a claim, so it serves as the title."""
    if X.name and not X.labels.title and X.name.partition(":")[0] not in FAMILIES:
        return X.labelled(X.name).labels
    return X.labels


def plain(value: Any) -> Any:
    """Sequences as lists, and NumPy's scalars as Python's."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _structure(options: dict[str, Any]) -> dict[str, Any]:
    """Take the weights, the symmetry and the scales out of the options, as a document's fields."""

    def line(numbers: Any, where: str) -> list[sympy.Expr | str] | None:
        return None if numbers is None else [exact_entry(x, where) for x in numbers]

    fields: dict[str, Any] = {}
    weights, symmetry, scales = (
        options.pop(key, None) for key in ("weights", "symmetry", "scales")
    )
    try:
        for side, lines in zip("ab", (None, None) if weights is None else weights, strict=True):
            if lines is not None and any(numbers is not None for numbers in lines):
                fields[f"{side}_weights"] = [line(numbers, "a weight") for numbers in lines]
        if symmetry:
            fields["symmetry"] = [
                {"rows": plain(rows), "columns": plain(columns), "matrix": exact_table(R, "R")}
                for rows, columns, R in symmetry
            ]
        if scales is not None:
            rows, columns = (line(numbers, "a scale") for numbers in scales)
            fields["scales"] = {"rows": rows, "columns": columns}
    except TypeError:
        raise ValueError(
            "weights and scales are each a pair of lists, and symmetry a list of (rows, columns, R)"
        ) from None
    return fields


def mapped(function: Callable[[Any], Any], data: Any) -> Any:
    """Nested lists and dicts, with the function applied to each text and SymPy number."""
    if isinstance(data, dict):
        return {key: mapped(function, item) for key, item in data.items()}
    if isinstance(data, list):
        return [mapped(function, item) for item in data]
    return function(data) if isinstance(data, str | sympy.Expr) else data


def _abbreviated(fields: dict[str, Any], given: Mapping[str, Any]) -> files.Document:
    """The "definitions", and these fields as text."""
    entries: list[sympy.Expr | str] = []
    mapped(entries.append, fields)
    definitions: dict[str, str] = {}
    names = {(1 + sympy.sqrt(5)) / 2: "phi"}

    def text(entry: sympy.Expr | str) -> str:
        return entry if isinstance(entry, str) else to_text(entry, names)

    for name, value in given.items():
        exact = exact_entry(value, f"definition {name!r}")
        definitions[name] = text(exact)
        if not (isinstance(exact, str) or exact.is_Rational):
            names[exact] = name
    # A fresh name must not give a meaning to one that the user forgot to define.
    written = set(NAME.findall(" ".join(entry for entry in entries if isinstance(entry, str))))
    uses = Counter(part for entry in entries for part in _irrationalities(entry))
    for part, count in uses.items():
        is_root = isinstance(part, sympy.CRootOf)
        if part not in names and (is_root or (count > 1 and len(text(part)) > len("sqrt(1000)"))):
            name = _fresh("theta" if is_root else "alpha", written.union(definitions))
            definitions[name] = text(part)
            names[part] = name
    return {"definitions": definitions, **mapped(cache(text), fields)}


def _irrationalities(entry: sympy.Expr | str) -> Iterator[sympy.Expr]:
    """The roots of polynomials and the radicals in an entry, inner ones first."""
    if isinstance(entry, sympy.CRootOf):
        yield entry
    elif not isinstance(entry, str):
        yield from _inside(entry)


@sympy.cacheit
def _inside(entry: sympy.Expr) -> tuple[sympy.Expr, ...]:
    parts = [part for argument in entry.args for part in _irrationalities(argument)]
    if entry.is_Pow and not entry.exp.is_Integer:
        parts.append(sympy.Pow(entry.base, sympy.Rational(1, entry.exp.q), evaluate=False))
    return tuple(dict.fromkeys(parts))


def _fresh(stem: str, taken: set[str]) -> str:
    return next(f"{stem}{n}" for n in range(1, len(taken) + 2) if f"{stem}{n}" not in taken)
