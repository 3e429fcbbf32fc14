"""Tolerances: the one that a user gives, and the one that the digits of decimals imply."""

from typing import TypeAlias

import numpy as np
import scipy.sparse
import sympy

from psdlab.matrices import Matrix, MatrixLike
from psdlab.proofs.bounds.answer_matrix import Entries, read_tolerance

Tolerance: TypeAlias = "float | str | sympy.Expr | MatrixLike | None"

_MOST_CELLS = 2048**2
_MOST_DIGITS = 12  # beyond these, lower bounds already allow for rounding


def error_bars_for(X: Matrix, tolerance: Tolerance) -> Entries | None:
    """A 1 x 1 table for all entries, one of the shape of X, or None if nothing may move."""
    if isinstance(tolerance, bool):
        raise ValueError(f"the tolerance must be a number or a table, not {tolerance}")
    if (T := read_tolerance(tolerance)) is None:
        return None
    if T.shape not in ((1, 1), X.shape):
        sizes = (*T.shape, *X.shape)
        raise ValueError("the tolerance is {} x {}, and the matrix is {} x {}".format(*sizes))
    if X.shape[0] * X.shape[1] > _MOST_CELLS:
        raise ValueError(f"a tolerance is for matrices of up to {_MOST_CELLS:,} entries")
    return T if T.X.values.max() else None


def last_digit(X: Matrix) -> np.ndarray | None:
    """One unit in the last digit of each entry, if the entries look like rounded decimals.

    They may have been rounded to so many places or to so many digits, so the larger unit is taken.
    """
    if scipy.sparse.issparse(X.values) or X.values.size > _MOST_CELLS:
        return None
    values = X.values[X.values > 0]
    # Halves, quarters and eighths are more often meant exactly.
    if not (values % (1 / 16)).any():
        return None
    single = np.minimum(values, np.finfo(np.float32).max).astype(np.float32)
    digits = places = 0
    for x in np.unique(single if (single == values).all() else values):
        head, power = np.format_float_scientific(x, trim="-").split("e")
        count = len(head.replace(".", ""))
        digits, places = max(digits, count), max(places, count - 1 - int(power))
        if digits > _MOST_DIGITS:
            return None
    if digits < 2:
        return None
    powers = np.floor(np.log10(X.values, where=X.values > 0, out=np.full(X.shape, -np.inf)))
    exponents = np.maximum(powers + 1 - digits, -places)
    return np.vectorize(lambda e: float(f"1e{e:.0f}"))(exponents)
