"""Choose a sparse basis among those that keep blocks and measurements.

Blocks allow a change of basis within each block, and measurements only a unitary one. In a generic
basis each rational pin would bring in a square root of its own.
"""

import numpy as np
import scipy.linalg

from psdlab.rounding.systems import factor_moves
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.accuracy import ZERO_IN_FLOATS


def aligned_in_blocks(
    model: FactorEquations, side: int, rng: np.random.Generator, tries: int
) -> FactorEquations:
    """The same solution, with columns of that side's factors along the axes or triangular."""
    if model.locked or model.relations.gauge is None:
        return model
    block_of, is_unitary = np.array(model.relations.gauge[0]), model.relations.gauge[1]
    roots = [model.root(factor) for factor in model.sides[side]]
    basis = np.zeros((model.k, model.k), roots[0].dtype)
    for block in np.unique(block_of):
        rows = np.flatnonzero(block_of == block)
        columns, ranks = _directions([root[rows] for root in roots])
        options = [_basis(columns, ranks, is_unitary or model.symmetric, rng) for _ in range(tries)]
        written = [np.linalg.solve(M, columns) for M in options]
        zeros = [np.count_nonzero(abs(entries) < ZERO_IN_FLOATS) for entries in written]
        basis[np.ix_(rows, rows)] = options[np.argmax(zeros)]
    return factor_moves.transformed(model, np.linalg.inv(basis).conj().T if side else basis)


def _directions(roots: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvectors of all these factors as columns, and the rank of the factor of each."""
    least, kept = 1e-4 * max(map(np.linalg.norm, roots)), []
    for root in roots:
        left, lengths, _ = np.linalg.svd(root, full_matrices=False)
        kept.append(left[:, lengths > least])
    ranks = [part.shape[1] for part in kept]
    return np.hstack(kept), np.repeat(ranks, ranks)


def _basis(
    columns: np.ndarray, ranks: np.ndarray, is_unitary: bool, rng: np.random.Generator
) -> np.ndarray:
    """From columns that are as near to orthogonal as can be, of thin factors if possible."""
    size = len(columns)
    weights = rng.uniform(0.9, 1, len(ranks)) / 3.0**ranks
    padded = np.hstack([columns, np.eye(size)])
    favoured = padded * np.concatenate([weights, np.full(size, weights.min(initial=1) / 10)])
    Q, _, order = scipy.linalg.qr(favoured, pivoting=True)
    basis = Q if is_unitary else padded[:, order[:size]]
    if not np.iscomplexobj(basis):
        return basis
    # The phases of the axes make the fullest of the other columns real.
    seen = np.linalg.solve(basis, favoured)
    fullest = seen[:, np.argmax(abs(seen).min(axis=0))]
    return basis * np.exp(1j * np.angle(fullest))
