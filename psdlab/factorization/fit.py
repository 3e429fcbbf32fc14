"""How well PSD factors fit a matrix, in memory that does not grow with m times n."""

from typing import Any

import numpy as np
import scipy.sparse

from psdlab.factorization.pins import PinKey, pin_value
from psdlab.factorization.shape import Shape

_BLOCK_ENTRIES = 2**21
# The sparse formula subtracts squares, so it loses half of the digits of a small error.
_TRUSTED_SPARSE_ERROR = 1e-3


def grams(factors: list[np.ndarray]) -> np.ndarray:
    """The matrices a a' (a a* if complex), stacked."""
    width = max(factor.shape[1] for factor in factors)
    padded = np.zeros((len(factors), len(factors[0]), width), factors[0].dtype)
    for target, factor in zip(padded, factors, strict=True):
        target[:, : factor.shape[1]] = factor
    return padded @ padded.conj().swapaxes(1, 2)


def flatten(A: np.ndarray) -> np.ndarray:
    """Real rows whose dot products are the traces tr(A_i B_j), for Hermitian matrices."""
    return np.ascontiguousarray(A).reshape(len(A), -1).view(np.float64)


def relative_error(
    X: Any, A: np.ndarray, B: np.ndarray, weights: np.ndarray | None = None
) -> float:
    """|X - fit|_F / |X|_F for a dense or CSR matrix X; |fit|_F if X is zero."""
    if weights is not None:
        return _weighted_error(X.toarray() if scipy.sparse.issparse(X) else X, A, B, weights)
    scale = float(X.max()) or 1.0
    X, left, right = X / scale, flatten(A) / scale**0.5, flatten(B) / scale**0.5
    is_sparse = scipy.sparse.issparse(X)
    norm = float(np.linalg.norm(X.data if is_sparse else X))
    if is_sparse and norm:
        fit_squared = np.vdot(left.T @ left, right.T @ right)
        squared = (norm**2 - 2 * np.vdot(X @ right, left) + fit_squared) / norm**2
        if squared > _TRUSTED_SPARSE_ERROR**2:
            return float(np.sqrt(squared))
    step = max(1, _BLOCK_ENTRIES // X.shape[1])
    blocks = [
        np.linalg.norm(left[i : i + step] @ right.T - X[i : i + step])
        for i in range(0, X.shape[0], step)
    ]
    return float(np.linalg.norm(blocks)) / (norm or 1.0)


def _weighted_error(X: np.ndarray, A: np.ndarray, B: np.ndarray, weights: np.ndarray) -> float:
    roots = np.sqrt(weights / weights.max())
    scale = float((X * roots).max()) or 1.0
    norm = np.linalg.norm(X * roots / scale) or 1.0
    return float(np.linalg.norm((flatten(A) @ flatten(B).T - X) * roots / scale) / norm)


def violation(shape: Shape, sides: dict[str, Any]) -> float:
    """The largest breach of the equations of `shape`, relative to the entries that are in it."""
    sizes = {name: max(abs(x).max(initial=0) for x in side) for name, side in sides.items()}

    def breach(key: PinKey, target: complex, size: float) -> float:
        gap = abs(sides[key[0]][key[1]][key[2:]] - target)
        return gap and gap / max(sizes[key[0]], size)

    gaps = [breach(key, pin_value(to), abs(pin_value(to))) for key, to in shape.pins.items()]
    for first, (side, factor, row, column), exact in shape.ties:
        ratio = pin_value(exact)
        target = ratio * sides[side][factor][row, column]
        gaps.append(breach(first, target, abs(ratio) * sizes[side]))
    outside = np.not_equal.outer(shape.block_of, shape.block_of)
    gaps += [abs(sides[side][:, outside]).max(initial=0) / (sizes[side] or 1) for side in "AB"]
    for columns in shape.measurements or ():
        gaps.append(abs(sides["B"][list(columns)].sum(axis=0) - np.eye(shape.k)).max())
    if shape.measurements:
        gaps.append(abs(np.trace(sides["A"], axis1=1, axis2=2) - 1).max())
    return float(max(gaps))
