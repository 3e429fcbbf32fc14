"""Weights for the two bounds of Lee, Wei and de Wolf, by local optimization of their logarithms."""

import math
from collections.abc import Callable

import numpy as np

from psdlab.checker.numbers.limits import afford
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_LOG_RANGE = 7.0
_MARGIN = 1e-4  # above a whole number; it also pays for rounding the weights
_DIGITS = 8


def fidelity(view: FloatMatrix) -> Witness:
    """Row and column weights under which the entrywise square root M has a flat spectrum."""
    m, n = view.shape

    def inverse_bound(X: np.ndarray) -> Objective:
        def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
            afford()
            M = np.sqrt(X * np.exp(logs[:m, None] + logs[m:]))
            M /= np.linalg.norm(M)
            G = M.T @ M
            purity = float(np.vdot(G, G))
            slopes = 2 * M * (M @ G / purity - M)
            return math.log(purity), np.r_[slopes.sum(axis=1), slopes.sum(axis=0)]

        return objective

    bound, weights = _maximize(inverse_bound, view, m + n)
    rows, columns = weights[:m] * view.scales[0], weights[m:] * view.scales[1]
    return view.witness(
        "fidelity",
        bound,
        row_weights=shortened(rows, _DIGITS),
        column_weights=shortened(columns, _DIGITS),
    )


def maxima(view: FloatMatrix) -> Witness:
    """Weights on the rows, or on the columns, with a large sum of maxima."""
    by_rows, row_weights = _maxima_by_rows(view)
    by_columns, column_weights = _maxima_by_rows(view.T)
    if by_rows >= by_columns:
        return view.witness("maxima", by_rows, row_weights=row_weights)
    return view.witness("maxima", by_columns, column_weights=column_weights)


def _maxima_by_rows(view: FloatMatrix) -> tuple[int, tuple[float, ...]]:
    def inverse_bound(X: np.ndarray) -> Objective:
        def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
            P = X * np.exp(logs)[:, None]
            P /= P.sum(axis=0)
            largest, total = P.max(axis=1), P.max(axis=1).sum()
            return -math.log(total), (P[:, P.argmax(axis=1)] @ largest - largest) / total

        return objective

    bound, weights = _maximize(inverse_bound, view, view.shape[0])
    return bound, shortened(weights * view.scales[0], _DIGITS)


def _maximize(
    inverse_bound: Callable[[np.ndarray], Objective], view: FloatMatrix, count: int
) -> tuple[int, np.ndarray]:
    """The whole bound and its weights. The objective is minus the logarithm of the bound."""
    from scipy.optimize import minimize

    # Filling the small entries up to the noise keeps the weights from feeding on it.
    objective = inverse_bound(np.maximum(view.scaled, max(view.noise, 1e-300)))
    limits = [(-_LOG_RANGE, _LOG_RANGE)] * count
    options = {"maxfun": 120}
    logs = minimize(objective, np.zeros(count), jac=True, bounds=limits, options=options).x
    return math.ceil(math.exp(-objective(logs)[0]) - _MARGIN), np.exp(logs)
