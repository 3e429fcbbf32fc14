"""Weights of the squared residuals, where 0 marks a missing entry."""

from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices import Matrix, MatrixLike, as_matrix


def read_weights(weights: Any, X: Matrix) -> np.ndarray | None:
    """A read-only array of the shape of X, with 0 where X has no entry; None if all are 1."""
    missing = X.missing
    if weights is None and missing is None:
        return None
    table = np.ones(X.shape) if weights is None else _table(weights)
    if table.shape != X.shape:
        raise ValueError(f"weights must have the matrix's shape {X.shape}, not {table.shape}")
    if missing is not None:
        table[missing] = 0
    for fault, wrong in ("not finite", ~np.isfinite(table)), ("negative", table < 0):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise ValueError(f"weights: the weight of entry ({i}, {j}) is {fault}: {table[i, j]}")
    if not table.any():
        raise ValueError("every entry is missing or has weight 0, so there is nothing to fit")
    table.flags.writeable = False
    return table


def as_weighted_matrix(X: MatrixLike, weights: Any) -> Matrix:
    """`X` as a `Matrix`. At the entries of weight 0 it may hold anything, such as NaN."""
    try:
        return as_matrix(X)
    except ValueError:
        if weights is None:
            raise
        cells: Any = np.ma.array(X, dtype=None if isinstance(X, np.ndarray) else object, copy=True)
        if cells.shape != _table(weights).shape:
            raise
    cells[_table(weights) == 0] = np.ma.masked
    return as_matrix(cells)


def _table(weights: Any) -> np.ndarray:
    if scipy.sparse.issparse(weights):
        weights = weights.toarray()
    try:
        if not np.iscomplexobj(weights):
            return np.array(np.ma.filled(weights, 0), float, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("weights must be a table of real numbers, one for each entry of the matrix")
