"""From a saved document to a verdict."""

from psdlab.checker import certificate_check, statement
from psdlab.checker.bounds import claim
from psdlab.checker.bounds.replay import Driver
from psdlab.checker.document import Document, kind_of
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Verdict


def read(document: Document) -> Statement | claim.RankClaim:
    """What a certificate or a rank answer says. A fault of form is a ValueError."""
    kind = kind_of(document)
    if kind not in ("certificate", "rank"):
        raise ValueError(
            f"verify takes a certificate or a rank answer, and {kind[:40]!r} is unknown to it; "
            "certify turns a factorization into a certificate"
        )
    return statement.read(document) if kind == "certificate" else claim.read(document)


def check(said: Statement | claim.RankClaim, driver: Driver | None = None) -> Verdict:
    """Decide whether it is proved. What the `budget` in force cuts short is undecided."""
    if isinstance(said, Statement):
        return certificate_check.check(said)
    return claim.check(said, driver)
