"""Certificates and their checker. This part is trusted, so it imports no solver."""

from psdlab.proofs.certificate import Certificate
from psdlab.proofs.checker import verify
from psdlab.proofs.report import Failure, Report

__all__ = ["Certificate", "Failure", "Report", "verify"]
