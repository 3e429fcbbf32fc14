"""The check of a certificate: what both kinds share."""

import importlib
from collections.abc import Iterator

from psdlab.checker.numbers.limits import Undecided
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Failure, Verdict


def check(statement: Statement) -> Verdict:
    """Decide whether the certificate proves its statement, by `exact` or by `interval`."""
    failures = list(map(Failure, [*faults_of_shape(statement), *faults_of_claims(statement)]))
    try:
        failures.extend(map(Failure, _faults_of_field(statement)))
        if not failures:
            failures.extend(statement.X.check_name())
            failures.extend(
                importlib.import_module(f"psdlab.checker.{statement.kind}").check(statement)
            )
    except Undecided as reason:
        failures.append(Failure(f"the check could not be finished: {reason}", undecided=True))
    return Verdict(str(statement), failures)


def faults_of_shape(statement: Statement) -> Iterator[str]:
    k, shape = statement.size, statement.X.shape
    for side, factors, count in zip(statement.sides, statement.factors, shape, strict=True):
        if len(factors) != count:
            yield f"the matrix needs {count} factors {side}, but there are {len(factors)}"
        if None in factors and not statement.symmetry:
            yield f"{side}[{factors.index(None)}] is missing"
    for label, table, weights in statement.stored():
        rows, columns = len(table), len(table[0])
        if rows != k or (statement.sides == "AB" and columns != k):
            yield f"{label} is {rows} x {columns}, but the size is {k}"
        if weights is not None and len(weights) != columns:
            yield f"{label} has {columns} columns, but {len(weights)} weights"


def faults_of_claims(statement: Statement) -> Iterator[str]:
    k, shape = statement.size, statement.X.shape
    if statement.symmetric and shape[0] != shape[1]:
        yield "a symmetric factorization needs a square matrix"
    if statement.blocks and (min(statement.blocks) < 1 or sum(statement.blocks) != k):
        yield f"the sizes of the blocks must be positive, and add up to {k}"
    for columns in statement.measurements:
        if len(set(columns)) < len(columns) or not all(0 <= j < shape[1] for j in columns):
            yield "a measurement lists a column twice, or one outside the matrix"


def _faults_of_field(statement: Statement) -> Iterator[str]:
    if any(statement.X.value(text).imag for text in statement.X.texts):
        yield "X has an entry that is not real"
    tables = [(label, table) for label, table, _ in statement.stored()]
    tables += [("a symmetry's matrix", symmetry.matrix) for symmetry in statement.symmetry]
    for label, table in tables if statement.field == "real" else ():
        if any(entry.value.imag for row in table for entry in row):
            yield f"{label} has an entry that is not real"
    for label, _, weights in statement.stored():
        if any(x.value.imag or x.value.sign() < 0 for x in weights or ()):
            yield f"{label} has a weight that is negative or not real"
