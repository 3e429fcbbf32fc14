"""Weights under which no matrix within the radius has a low rank, by its singular values."""

import math

import numpy as np

from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix, shortened
from psdlab.ranks.lower.quantum import best_weights
from psdlab.support.work import MILLISECOND, charge

_ROUNDOFF = 1e-12  # against the largest singular value
_SLACK = 1e-3  # that the checker's inequalities get
_HOPELESS = 1e-4  # a ratio so small that weights will not make it 1


def singular(view: FloatMatrix, field: str) -> Witness:
    """The largest bound that the distance to the matrices of lower rank gives."""
    best = Witness("singular", 0)
    weights = np.ones(sum(view.shape))
    for k in range(1, min(view.shape)):
        room = k * (k + 1) // 2 if field == "real" else k * k
        if room >= min(view.shape):
            break
        found = _witness(view, k, room, weights)
        if found is None:
            weights = _weights(view, room)
            found = _witness(view, k, room, weights)
        if found is None:
            break
        best = found
    return best


def _weights(view: FloatMatrix, room: int) -> np.ndarray:
    """Row and column weights that put the matrices of that rank far away, against the radius."""
    m, n = view.shape
    # Entries that are known well count for more, which also mutes a line with a missing entry.
    squares = view.scaled_radius**2 + _ROUNDOFF**2
    rows = np.sqrt(squares.mean(axis=1).min() / squares.mean(axis=1))
    columns = np.sqrt(squares.mean(axis=0).min() / squares.mean(axis=0))

    def run(start: np.ndarray) -> tuple[float, np.ndarray]:
        def inverse_ratio(logs: np.ndarray) -> tuple[float, np.ndarray]:
            charge(MILLISECOND / 5 + 20 * m * n * min(m, n))
            weights = np.outer(*np.split(start * np.exp(logs), [m]))
            M, spread = view.scaled * weights, squares * weights**2
            U, values, V = np.linalg.svd(M, full_matrices=False)
            tail = values[room:] @ values[room:] + 1e-300
            rest = U[:, room:] * values[room:] @ V[room:]
            slopes = 2 * (spread / spread.sum() - rest * M / tail)
            ratio = math.log(spread.sum()) - math.log(tail)
            return ratio, np.r_[slopes.sum(axis=1), slopes.sum(axis=0)]

        ratio = math.exp(-inverse_ratio(np.zeros(m + n))[0])
        ratio, weights = (
            (ratio, np.ones(m + n)) if ratio < _HOPELESS else best_weights(inverse_ratio, m + n)
        )
        return ratio, start * weights

    starts = np.r_[rows, np.ones(n)], np.r_[np.ones(m), columns]
    return max(map(run, starts), key=lambda found: found[0])[1]


def _witness(view: FloatMatrix, k: int, room: int, weights: np.ndarray) -> Witness | None:
    assert view.radius is not None
    u, v = (
        shortened(w, 6) for w in np.split(weights * np.concatenate(view.scales), view.shape[:1])
    )
    _, values, V = np.linalg.svd(view.values * np.outer(u, v), full_matrices=False)
    squares = values[values > _ROUNDOFF * values[0]] ** 2 * (1 - 4 * _SLACK)
    reach = np.sum((view.radius * np.outer(u, v)) ** 2) * (1 + _SLACK)
    enough = np.flatnonzero(np.cumsum(squares[room:]) > reach)
    if not len(enough):
        return None
    count = room + int(enough[0]) + 1
    return view.witness(
        "singular",
        k + 1,
        row_weights=u,
        column_weights=v,
        vector=shortened(V[:count] * (1 - _SLACK), 16),
        data={"squares": list(shortened(squares[:count], 6))},
    )
