"""Certificates and rank answers as objects, with their SymPy views and exports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from psdlab.checker.verdict import Failure
    from psdlab.proofs.certificate import Certificate
    from psdlab.proofs.parametric.family_answer import ParametricRankAnswer
    from psdlab.proofs.parametric.family_certificate import ParametricCertificate
    from psdlab.proofs.report import Report
    from psdlab.proofs.verification import verify

__all__ = [
    "Certificate",
    "Failure",
    "ParametricCertificate",
    "ParametricRankAnswer",
    "Report",
    "verify",
]

_MODULES = {
    "Certificate": "proofs.certificate",
    "Failure": "checker.verdict",
    "ParametricCertificate": "proofs.parametric.family_certificate",
    "ParametricRankAnswer": "proofs.parametric.family_answer",
    "Report": "proofs.report",
    "verify": "proofs.verification",
}


def __getattr__(name: str) -> Any:
    # Lazily, so that `psdlab verify` can print a report without SymPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"psdlab.{_MODULES[name]}"), name)
