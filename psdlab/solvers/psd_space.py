"""PSD matrices as vectors of d coordinates, whose dot product is tr(A B)."""

from functools import cache

import numpy as np


@cache
def orthonormal_basis(
    k: int, is_complex: bool, blocks: tuple[int, ...] | None = None
) -> np.ndarray:
    """Of the symmetric, or Hermitian, k x k matrices with these diagonal blocks."""
    block = np.repeat(np.arange(len(blocks or [k])), blocks or [k])
    rows, columns = np.nonzero(np.triu(block[:, None] == block))
    upper = np.zeros((len(rows), k, k))
    upper[np.arange(len(rows)), rows, columns] = 1
    if is_complex:
        upper = np.concatenate([upper, 1j * upper[rows != columns]])
    basis = upper + upper.conj().swapaxes(1, 2)
    return basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)


def dimension(k: int, is_complex: bool, blocks: tuple[int, ...] | None = None) -> int:
    return sum(size * size if is_complex else size * (size + 1) // 2 for size in blocks or [k])


def as_real(H: np.ndarray) -> np.ndarray:
    """Hermitian matrices as they act on vectors with the real parts above the imaginary ones."""
    return np.block([[H.real, -H.imag], [H.imag, H.real]]) if np.iscomplexobj(H) else H


triangle = cache(np.tril_indices)


@cache
def packing(d: int) -> np.ndarray:
    """Where each entry of a symmetric matrix stands in its lower triangle, read row by row."""
    high, low = np.maximum(*np.indices((d, d))), np.minimum(*np.indices((d, d)))
    return high * (high + 1) // 2 + low
