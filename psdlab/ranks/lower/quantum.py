"""Weights for the two bounds of Lee, Wei and de Wolf, by local optimization of their logarithms."""

import math
from collections.abc import Callable

import numpy as np

from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened
from psdlab.support.work import MILLISECOND, charge

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_LOG_RANGE = 7.0
_MARGIN = 1e-4  # above a whole number; it also pays for rounding the weights
_DIGITS = 8


def fidelity(view: FloatMatrix) -> Witness:
    """Row and column weights under which the entrywise square root M has a flat spectrum."""
    m, n = view.shape

    low, high = _range(view)

    def inverse_bound(logs: np.ndarray) -> tuple[float, np.ndarray]:
        charge(MILLISECOND / 8 + m * n * (300 + 2 * n))
        weights = np.exp(logs[:m, None] + logs[m:])
        least = low * weights
        M = np.sqrt(high * weights / least.sum())
        G = M.T @ M
        purity = float(np.vdot(G, G))
        slopes = 2 * (M * (M @ G) / purity - least / least.sum())
        return math.log(purity), np.r_[slopes.sum(axis=1), slopes.sum(axis=0)]

    bound, weights = _maximize(inverse_bound, m + n)
    rows, columns = weights[:m] * view.scales[0], weights[m:] * view.scales[1]
    return view.witness(
        "fidelity",
        bound,
        row_weights=shortened(rows, _DIGITS),
        column_weights=shortened(columns, _DIGITS),
    )


def maxima(view: FloatMatrix) -> Witness:
    """Weights on the rows, or on the columns, with a large sum of maxima."""
    by_rows, row_weights = maxima_by_rows(view)
    by_columns, column_weights = maxima_by_rows(view.T)
    if by_rows >= by_columns:
        return view.witness("maxima", by_rows, row_weights=row_weights)
    return view.witness("maxima", by_columns, column_weights=column_weights)


def maxima_by_rows(view: FloatMatrix) -> tuple[int, tuple[float, ...]]:
    low, high = _range(view)

    def inverse_bound(logs: np.ndarray) -> tuple[float, np.ndarray]:
        charge(MILLISECOND / 8 + 200 * low.size)
        least, most = low * np.exp(logs)[:, None], high * np.exp(logs)[:, None]
        sums = np.maximum(most.sum(axis=0) - (most - least), least)
        at = np.arange(len(logs)), (least / sums).argmax(axis=1)
        largest = least[at] / sums[at]
        shares = most[:, at[1]] / sums[at]  # of each row, in the column of each maximum
        np.fill_diagonal(shares, largest)
        return -math.log(largest.sum()), (shares @ largest - largest) / largest.sum()

    bound, weights = _maximize(inverse_bound, view.shape[0])
    return bound, shortened(weights * view.scales[0], _DIGITS)


def _range(view: FloatMatrix) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest that the evened-out entries may be."""
    # Filling the small entries up to the noise keeps the weights from feeding on it.
    floor, radius = max(view.noise, 1e-300), view.scaled_radius
    return np.maximum(view.scaled - radius, floor), np.maximum(view.scaled + radius, floor)


def _maximize(objective: Objective, count: int) -> tuple[int, np.ndarray]:
    bound, weights = best_weights(objective, count)
    return math.ceil(bound - _MARGIN), weights


def best_weights(objective: Objective, count: int) -> tuple[float, np.ndarray]:
    """A large value and its weights. The objective is minus the logarithm of that value."""
    from scipy.optimize import minimize

    limits = [(-_LOG_RANGE, _LOG_RANGE)] * count
    options = {"maxfun": 120}
    logs = minimize(objective, np.zeros(count), jac=True, bounds=limits, options=options).x
    return math.exp(-objective(logs)[0]), np.exp(logs)
