"""From floats to a certificate. Nothing here is trusted: all that it makes goes to the checker."""

from psdlab.rounding.certification import certify
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.steps import Freedom, fix_gauge, freedom, pin_all, propose_pins, snap_zeros

__all__ = [
    "CertificationError",
    "Freedom",
    "certify",
    "fix_gauge",
    "freedom",
    "pin_all",
    "propose_pins",
    "snap_zeros",
]
