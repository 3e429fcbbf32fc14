"""From floats to a certificate. Nothing here is trusted: all that it makes goes to the checker."""

from psdlab.rounding.certification import certify, rationalize, recognize, simplify
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.manual_steps import (
    Freedom,
    fix_gauge,
    freedom,
    pin_all,
    propose_pins,
    snap_zeros,
)
from psdlab.rounding.recognition.digits import Refined, refine

__all__ = [
    "CertificationError",
    "Freedom",
    "Refined",
    "certify",
    "fix_gauge",
    "freedom",
    "pin_all",
    "propose_pins",
    "rationalize",
    "recognize",
    "refine",
    "simplify",
    "snap_zeros",
]
