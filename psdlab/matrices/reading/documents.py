"""JSON objects: psdlab's own saved files, and matrices under a key."""

import json
from typing import Any

from psdlab import algebraic
from psdlab.algebraic.conversion import to_sympy
from psdlab.checker.numbers.evaluation import Scope
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices import entries
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.polytope import Polytope
from psdlab.matrices.reading import grid, size_limits
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.labels import without_stated_labels
from psdlab.matrices.reading.reader_options import ReaderOptions, choose
from psdlab.support import files
from psdlab.support.deadline import Deadline

# The newest version of each saved format whose matrix this module can find.
_VERSIONS = {"factorization": 1, "certificate": 1, "rank": 1, "workbench": 1, "checkpoint": 1}


def read(text: str, options: ReaderOptions) -> Matrix:
    document = files.loads(text.encode(errors="replace"))
    if str(document.get("format"))[:20].startswith("psdlab-"):
        return saved_matrix(document)
    # Once more, now that the limits are checked, to keep each number as it is written.
    document = json.loads(text, parse_float=str, parse_int=str)
    found = _tables(document, "")
    if not found:
        raise ValueError(
            'the JSON holds no list of rows; from pandas, write it with orient="values"'
        )
    table = list(found.values())[choose(list(found), options)]
    size_limits.check(sum(map(len, table)), size_limits.MAX_TEXT_ENTRIES, "entries")
    rows = [Row(0, [_cell(entry) for entry in row]) for row in table]
    return grid.to_matrix(without_stated_labels(rows, options), options)


def _cell(entry: Any) -> str:
    return entry.strip() if isinstance(entry, str) else json.dumps(entry)


def _tables(document: dict[str, Any], prefix: str) -> dict[str, list[list[Any]]]:
    """The lists of lists in an object, by their dotted paths."""
    found: dict[str, list[list[Any]]] = {}
    for key, value in document.items():
        if isinstance(value, dict):
            found |= _tables(value, f"{prefix}{key[:80]}.")
        elif isinstance(value, list) and value and all(isinstance(row, list) for row in value):
            found[prefix + key] = value
        size_limits.check(len(found), size_limits.MAX_PARTS, "matrices")
    return found


def saved_matrix(document: files.Document) -> Matrix:
    """The matrix that a saved factorization, certificate, answer or workbench is about."""
    kind = files.kind_of(document)
    if kind not in _VERSIONS:
        raise ValueError(f"this psdlab finds no matrix in a saved file of the kind {kind[:40]!r}")
    files.check_header(document, kind, _VERSIONS[kind])
    with algebraic.budget(Deadline(READING_SECONDS)):
        if kind == "workbench":
            step = _item(document, "steps", files.field(document, "position", int))
            return Matrix.from_document(
                _item(document, "matrices", files.field(step, "matrix", int))
            )
        if isinstance(document.get("matrix"), list):
            return _stated_matrix(document)
        return Matrix.from_document(files.field(document, "matrix", dict))


def _item(document: files.Document, key: str, index: int) -> Any:
    items = files.field(document, key, list)
    if not 0 <= index < len(items):
        raise ValueError(f"the field {key!r} has no item {index}")
    return items[index]


def _stated_matrix(document: files.Document) -> Matrix:
    """A proof's matrix, whose entries may use its definitions. Its name is only a claim."""
    scope = Scope()
    for name, text in files.field(document, "definitions", dict, {}).items():
        scope.define(name, str(text))
    table = entries.as_table(document["matrix"])
    exact = entries.map_entries(lambda entry: to_sympy(scope.read(str(entry))), table, "the entry")
    polytope = files.field(document, "polytope", dict, None)
    return Matrix(exact, polytope=polytope and Polytope.from_document(polytope))
