"""JSON objects: psdlab's own saved files, and matrices under a key."""

import json
import re
from typing import Any

from psdlab import algebraic
from psdlab.algebraic.conversion import to_sympy
from psdlab.checker.numbers.evaluation import Scope
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices import entries, named
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.polytope import Polytope
from psdlab.matrices.reading import count_dictionaries, foreign, grid, polyhedra
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, setting, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Row
from psdlab.support import files
from psdlab.support.deadline import Deadline
from psdlab.support.labels import Labels
from psdlab.support.notices import notify

# The saved formats whose matrix this module can find, up to this version.
_KINDS, _VERSION = ("factorization", "certificate", "rank", "workbench", "checkpoint"), 3


def read(text: str, options: ReaderOptions) -> Matrix:
    if re.search(r"\}[ \t]*\r?\n\s*\{", text):  # A dictionary on each line.
        return count_dictionaries.read(text, options)
    document = files.loads(text.encode(errors="replace"))
    if str(document.get("format"))[:20].startswith("psdlab-"):
        return saved_matrix(document)
    # Once more, now that the limits are checked, to keep each number as it is written.
    document = json.loads(text, parse_float=str, parse_int=str)
    for data in (document.get("data"), document):  # OSCAR wraps polymake's object.
        if isinstance(data, dict) and re.match(r"(?!common)\w+::", str(data.get("_type"))):
            return polyhedra.read_polymake(data, options)
    if "_ns" in document and re.search("Polyhedron|Cone", str(document.get("_type"))):
        raise foreign.refusal("a polyhedron of OSCAR in its own encoding, as over a number field")
    found = _tables(document, "")
    if not found:
        raise ValueError('the JSON holds no list of rows; from pandas, use orient="values"')
    table = found[name := list(found)[choose(list(found), options)]]
    if isinstance(table, dict):
        return count_dictionaries.to_matrix(table, options)
    if options.read_as is None and re.search("(?i)vert|point|coord", name):
        notify(f"{shown(name)} was read as a matrix; see {setting('read_as', 'points')}")
    limit(sum(map(len, table)), "entries")
    rows = [Row(0, [_cell(entry) for entry in row]) for row in table]
    return grid.to_matrix(grid.without_stated_labels(rows, options), options)


def _cell(entry: Any) -> str:
    return entry.strip().replace("//", "/") if isinstance(entry, str) else json.dumps(entry)


def _tables(document: dict[str, Any], prefix: str) -> dict[str, Any]:
    """The lists of lists in an object, and its collections of counts, by their dotted paths."""
    if runs := count_dictionaries.runs_in(document):
        return {prefix.rstrip("."): runs}
    found: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, list) and (runs := count_dictionaries.runs_in(value)):
            found[prefix + key] = runs
        elif isinstance(value, dict):
            found |= _tables(value, f"{prefix}{key[:80]}.")
        elif isinstance(value, list) and value and all(isinstance(row, list) for row in value):
            found[prefix + key] = value
        limit(len(found), "matrices")
    return found


def saved_matrix(document: files.Document) -> Matrix:
    """The matrix that a saved factorization, certificate, answer or workbench is about."""
    kind = files.kind_of(document)
    if kind.startswith("parametric-"):
        raise ValueError(
            "this file is about a family with a parameter, and not one matrix: psdlab.load opens "
            "it, and .at(value) gives a member"
        )
    if kind not in _KINDS:
        raise ValueError(f"this psdlab finds no matrix in a saved file of the kind {kind[:40]!r}")
    files.check_header(document, kind, _VERSION)
    with algebraic.budget(Deadline(READING_SECONDS)):
        if kind == "workbench":
            step = _item(document, "steps", files.field(document, "position", int))
            index = files.field(step, "matrix", int)
            return Matrix.from_document(_item(document, "matrices", index))
        if isinstance(document.get("matrix"), list):
            return _stated_matrix(document)
        # A named matrix may be saved by its name alone.
        saved = files.field(document, "matrix" if "matrix" in document else "claims", dict)
        if "name" in saved and not saved.keys() & {"rows", "sparse"}:
            return named(files.field(saved, "name", str))
        return Matrix.from_document(_beside_the_matrix(document) | saved)


def _beside_the_matrix(document: files.Document) -> files.Document:
    """A rank answer keeps the polytope and the labels outside its matrix, or in its certificate."""
    certificate = files.field(document, "certificate", dict, {})
    return {
        "polytope": document.get("polytope") or certificate.get("polytope"),
        "labels": document.get("labels") or {},
    }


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
    labels = Labels.from_document(files.field(document, "labels", dict, {}))
    X = Matrix(exact, polytope=polytope and Polytope.from_document(polytope), labels=labels)
    X.is_in_fractions = False  # A file holds decimals as fractions too.
    return X
