"""Exact algebraic numbers: parse, compare, enclose and print."""

from psdlab.algebraic.conversion import number, parse, to_exact, to_float
from psdlab.algebraic.printing import to_text
from psdlab.checker.numbers.arithmetic import Number, dot
from psdlab.checker.numbers.limits import Undecided, budget, precision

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
