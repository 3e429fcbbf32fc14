"""Certificates and their checker. This part is trusted, so it imports no solver."""

from psdlab.checker.report import Failure, Report
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.verification import verify

__all__ = ["Certificate", "Failure", "Report", "verify"]
