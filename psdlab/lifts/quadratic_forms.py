"""A lift's equations in short: if A is the sum of w u u*, then tr(A Y) is that of w u* Y u.

Written out, a factor of rank one takes up to k (k + 1) / 2 terms, and in this form k numbers.
"""

from collections.abc import Iterator, Sequence

import sympy

from psdlab.algebraic import Number
from psdlab.lifts import typesetting
from psdlab.lifts.facet_equations import Rows
from psdlab.lifts.formula import Coefficients

_LARGEST_DEGREE = 8  # of a pivot that is quick to divide by


def is_cheap(factors: Sequence[Rows]) -> bool:
    return all(x.degree <= _LARGEST_DEGREE for A in factors for row in A for x in row)


def definition(field: str) -> str:
    """The row of LaTeX that says what q is."""
    return rf"\text{{with }} q(u) &= u^{{{'*' if field == 'complex' else 'T'}}} Y u"


def squares(A: Rows) -> Iterator[tuple[Number, list[Number]]]:
    """Weights w and vectors u whose w u u* add up to a PSD matrix, by symmetric elimination."""
    for at in range(len(A)):
        if pivot := A[at][at]:
            column, top = [row[at] / pivot for row in A], A[at]
            yield pivot, column
            A = [
                [x - multiple * y for x, y in zip(row, top, strict=True)]
                for row, multiple in zip(A, column, strict=True)
            ]


def terms(A: Rows, coefficients: Coefficients) -> list[str]:
    """tr(A Y) in terms of q, as pieces of LaTeX between which a line may be broken."""
    pieces: list[str] = []
    for weight, vector in squares(A):
        shown = coefficients.shown(weight)
        factor = "" if shown == 1 else f"{sympy.latex(shown)} "
        factor = f"({factor}) " if shown.is_Add else factor
        *entries, last = (_entry(x, coefficients) for x in vector)
        listed = [f"{entry}," for entry in entries] + [f"{last})"]
        listed[0] = f"{'+ ' if pieces else ''}{factor}q({listed[0]}"
        whole = " ".join(listed)
        pieces += [whole] if typesetting.width(whole) <= typesetting.WIDEST_TERM else listed
    return pieces or ["0"]


def _entry(x: Number, coefficients: Coefficients) -> str:
    return sympy.latex(coefficients.shown(x.real) + sympy.I * coefficients.shown(x.imag))
