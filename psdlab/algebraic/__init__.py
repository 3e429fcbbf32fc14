"""Exact algebraic numbers: parse, compare, enclose and print."""

from psdlab.algebraic.arithmetic import Number, dot
from psdlab.algebraic.conversion import number, parse, to_exact, to_float
from psdlab.algebraic.limits import Undecided, budget, precision
from psdlab.algebraic.printing import to_text

__all__ = [
    "Number",
    "Undecided",
    "budget",
    "dot",
    "number",
    "parse",
    "precision",
    "to_exact",
    "to_float",
    "to_text",
]
