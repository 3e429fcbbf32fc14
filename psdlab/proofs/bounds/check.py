"""The check of a whole answer: its matrix's name, its lower bound and its upper bound."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from psdlab.algebraic import Undecided
from psdlab.checker.bounds import rules
from psdlab.checker.bounds.replay import Refuted, Replay, require
from psdlab.checker.names import check_name
from psdlab.checker.report import Failure, Report
from psdlab.checker.statement import values
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.verification import verify

if TYPE_CHECKING:
    from psdlab.proofs.bounds.answer import RankAnswer


def check_answer(answer: "RankAnswer", time_limit: float | None) -> Report:
    """Decide whether both bounds are proved. The numerical evidence is no part of the claim."""
    entries = answer.entries
    failures = list(check_name(entries.name, entries.shape, entries.written_rows(), entries.at))
    checks = {"the lower bound": _check_lower, "the upper bound": _check_upper}
    for subject, check in checks.items():
        try:
            check(answer)
        except Refuted as fault:
            failures.append(Failure(f"{subject}: {fault}"))
        except Undecided as reason:
            failures.append(Failure(f"{subject} could not be checked: {reason}", undecided=True))
    if answer.certificate is not None:
        failures += _certificate_failures(answer.certificate, time_limit)
    report = Report(answer.statement, failures)
    answer._reports[:] = [Report(report.statement, list(failures))]
    return report


def _check_lower(answer: "RankAnswer") -> None:
    replay = Replay(answer.entries, answer.quantity, answer.field)
    require(answer.lower <= answer.witness.bound, f"its witness gives {answer.witness.bound}")
    rules.check_witness(replay, answer.witness)
    if answer.obstruction is not None:
        require(answer.quantity == "cpsd", "only the completely PSD rank can be infinite")
        rules.check_obstruction(replay, answer.obstruction)


def _check_upper(answer: "RankAnswer") -> None:
    """Without a certificate, the bound is the number of different nonzero rows, or columns.

    Give each such row its own unit vector a_i, and let b_j hold the square roots of column j.
    These factors are real and of rank one, but not symmetric, unless there are none.
    """
    certificate, upper = answer.certificate, answer.upper
    if upper is None:
        return
    if certificate is None:
        m, n = answer.entries.shape
        require(m == n or answer.quantity != "cpsd", "the matrix is not square")
        lines = min(answer.entries.distinct_lines)
        require(lines <= upper and (answer.quantity != "cpsd" or lines == 0), "it has no proof")
        return
    require(certificate.size <= upper, f"its certificate has the size {certificate.size}")
    require(certificate.field in ("real", answer.field), "its certificate is not real")
    require(certificate.symmetric or answer.quantity != "cpsd", "its certificate is not symmetric")
    require(certificate.rank_one or answer.quantity != "sqrt", "its factors are not of rank one")
    X = values(certificate._statement.matrix)
    m, n = len(X), len(X[0])
    is_same = (m, n) == answer.entries.shape and answer.entries.block(range(m), range(n)) == X
    require(is_same, "its certificate is about another matrix")


def _certificate_failures(certificate: Certificate, time_limit: float | None) -> Iterator[Failure]:
    for failure in verify(certificate, time_limit).failures:
        message = f"the upper bound's certificate: {failure.message}"
        yield Failure(message, failure.entry, failure.undecided, failure.excess)
