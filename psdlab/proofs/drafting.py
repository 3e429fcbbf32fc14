"""Turn a user's matrices into the text of a certificate, naming each long radical once."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import Number, number, to_text
from psdlab.checker.numbers.syntax import NAME
from psdlab.support import files

Entries = list[list[sympy.Expr | str]]


def exact_table(data: Any, where: str) -> Entries:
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
            to_text(entry)  # to refuse it here, where its position is known
        if isinstance(entry, str | sympy.Expr):
            return entry
        return (entry if isinstance(entry, Number) else number(entry)).to_sympy()
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def abbreviated(
    matrix: Entries, sides: Mapping[str, list[Entries]], given: Mapping[str, Any]
) -> files.Document:
    """The fields "definitions", "matrix" and those of the two sides."""
    tables = [matrix, *(table for factors in sides.values() for table in factors)]
    entries = [entry for table in tables for row in table for entry in row]
    definitions: dict[str, str] = {}
    names = {(1 + sympy.sqrt(5)) / 2: "phi"}

    def text(entry: sympy.Expr | str) -> str:
        return entry if isinstance(entry, str) else to_text(entry, names)

    def texts(table: Entries) -> list[list[str]]:
        return [[text(entry) for entry in row] for row in table]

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
    factors = {side: [texts(table) for table in tables] for side, tables in sides.items()}
    return {"definitions": definitions, "matrix": texts(matrix), **factors}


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
