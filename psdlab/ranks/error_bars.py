"""The tolerance of a rank question, exactly and in floats."""

from typing import TypeAlias

import numpy as np
import sympy

from psdlab.matrices import Matrix, MatrixLike
from psdlab.matrices.error_bars import MOST_CELLS
from psdlab.proofs.bounds.answer_matrix import Entries, read_tolerance

Tolerance: TypeAlias = "float | str | sympy.Expr | MatrixLike | None"

_LEAST_FLOAT = 1e-300


def error_bars_for(X: Matrix, tolerance: Tolerance) -> Entries | None:
    """A 1 x 1 table for all entries, one of the shape of X, or None if nothing may move."""
    if isinstance(tolerance, bool):
        raise ValueError(f"the tolerance must be a number or a table, not {tolerance}")
    if (T := read_tolerance(tolerance)) is None:
        return None
    if T.shape not in ((1, 1), X.shape):
        sizes = (*T.shape, *X.shape)
        raise ValueError("the tolerance is {} x {}, and the matrix is {} x {}".format(*sizes))
    if X.shape[0] * X.shape[1] > MOST_CELLS:
        raise ValueError(f"a tolerance is for matrices of up to {MOST_CELLS:,} entries")
    return T if _positive(T).any() else None


def in_floats(tolerance: Entries, shape: tuple[int, int]) -> np.ndarray:
    """A tolerance for each entry, which is 0 only where the exact one is."""
    values = np.maximum(np.asarray(tolerance.X), _LEAST_FLOAT * _positive(tolerance))
    return np.broadcast_to(values, shape)


def reaches_zero(entries: Entries, tolerance: Entries) -> bool:
    """Whether the zero matrix is within the tolerance. Where floats tie, exact numbers decide."""
    values, bars = np.asarray(entries.X), in_floats(tolerance, entries.X.shape)
    if (values > bars).any():
        return False
    is_one_number = tolerance.shape == (1, 1)
    return all(
        entries.at(i, j) <= (tolerance.at(0, 0) if is_one_number else tolerance.at(i, j))
        for i, j in np.argwhere(values == bars).tolist()
    )


def _positive(T: Entries) -> np.ndarray:
    """Where a table is positive, even if that is by less than a float can hold."""
    positive = np.asarray(T.X) > 0
    for i, j in np.argwhere(~positive).tolist():
        positive[i, j] = bool(T.at(i, j))
    return positive
