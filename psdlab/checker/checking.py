"""From a saved document to a verdict."""

from collections.abc import Callable

from psdlab.checker import certificate_check, statement
from psdlab.checker.bounds import claim
from psdlab.checker.bounds.replay import Driver
from psdlab.checker.document import Document, kind_of
from psdlab.checker.parametric import factor_formulas, piecewise
from psdlab.checker.statement import Statement
from psdlab.checker.verdict import Verdict

AboutFamily = factor_formulas.FamilyStatement | piecewise.FamilyClaim
Said = Statement | claim.RankClaim | AboutFamily

_READERS: dict[str, Callable[[Document], Said]] = {
    "certificate": statement.read,
    "rank": claim.read,
    factor_formulas.KIND: factor_formulas.FamilyStatement.read,
    piecewise.KIND: piecewise.FamilyClaim.read,
}


def read(document: Document) -> Said:
    """What a certificate or a rank answer says. A fault of form is a ValueError."""
    kind = kind_of(document)
    if kind not in _READERS:
        raise ValueError(
            f"verify takes a certificate or a rank answer, and {kind[:40]!r} is unknown to it; "
            "certify turns a factorization into a certificate"
        )
    return _READERS[kind](document)


def check(said: Said, driver: Driver | None = None) -> Verdict:
    """Decide whether it is proved. What the `budget` in force cuts short is undecided."""
    if isinstance(said, Statement):
        return certificate_check.check(said)
    if isinstance(said, claim.RankClaim):
        return claim.check(said, driver)
    return said.check(driver) if isinstance(said, piecewise.FamilyClaim) else said.check()
