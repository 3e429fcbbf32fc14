"""`verify`, and the checks that both kinds of certificate share."""

import threading
from collections.abc import Iterator
from typing import Any

from psdlab.algebraic import Undecided, budget
from psdlab.checker import exact, interval
from psdlab.checker.names import check_name
from psdlab.checker.report import Failure, Report
from psdlab.checker.statement import Statement
from psdlab.proofs.certificate import Certificate
from psdlab.support.deadline import Deadline


def verify(
    certificate: Any, time_limit: float | None = 60, stop: threading.Event | None = None
) -> Report:
    """Decide exactly whether a certificate, or a rank answer, proves what it says.

    What cannot be decided within `time_limit` seconds, or before `stop` is set, does not pass.
    """
    with budget(Deadline(time_limit, stop)):
        if isinstance(certificate, Certificate):
            report = _check(certificate._statement)
            certificate._last_report = Report(report.statement, list(report.failures))
            return report
        from psdlab.proofs import bounds  # which itself calls verify on its certificates

        if isinstance(certificate, bounds.RankAnswer):
            return bounds.check_answer(certificate, time_limit)
    raise ValueError(
        f"verify takes a certificate or a rank answer, not a {type(certificate).__name__}; "
        "psdlab.load opens a file, and psdlab.certify turns a factorization into a certificate"
    )


def _check(statement: Statement) -> Report:
    failures = list(_check_shapes(statement))
    try:
        failures.extend(_check_field(statement))
        if not failures:
            failures.extend(_check_name(statement))
            failures.extend((exact if statement.kind == "exact" else interval).check(statement))
    except Undecided as reason:
        failures.append(Failure(f"the check could not be finished: {reason}", undecided=True))
    return Report(str(statement), failures)


def _check_shapes(statement: Statement) -> Iterator[Failure]:
    k, shape = statement.size, (len(statement.matrix), len(statement.matrix[0]))
    for side, factors, count in zip(statement.sides, statement.factors, shape, strict=True):
        if len(factors) != count:
            yield Failure(f"the matrix needs {count} factors {side}, but there are {len(factors)}")
        for index, factor in enumerate(factors):
            rows, columns = len(factor), len(factor[0])
            if rows != k or not (statement.has_roots or columns == k):
                yield Failure(f"{side}[{index}] is {rows} x {columns}, but the size is {k}")
    if statement.symmetric and shape[0] != shape[1]:
        yield Failure("a symmetric factorization needs a square matrix")


def _check_field(statement: Statement) -> Iterator[Failure]:
    tables = {"X": statement.matrix}
    if statement.field == "real":
        for side, factors in zip(statement.sides, statement.factors, strict=True):
            tables |= {f"{side}[{index}]": factor for index, factor in enumerate(factors)}
    for label, table in tables.items():
        if any(entry.value.imag for row in table for entry in row):
            yield Failure(f"{label} has an entry that is not real")


def _check_name(statement: Statement) -> Iterator[Failure]:
    X = statement.matrix
    texts = ([entry.text for entry in row] for row in X)
    return check_name(statement.name, (len(X), len(X[0])), texts, lambda i, j: X[i][j].value)
