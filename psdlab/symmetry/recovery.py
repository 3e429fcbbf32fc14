"""The representation that given factors follow."""

from collections.abc import Sequence

import numpy as np

from psdlab.symmetry.orbits import OrbitFactors, Orbits
from psdlab.symmetry.representations import adjoint, along_words, averaged

_NEARLY = 0.05
_CLEANING_STEPS = 6


def recovered(
    orbits: Orbits, roots: Sequence[np.ndarray], known: Sequence[np.ndarray] | None = None
) -> tuple[OrbitFactors, np.ndarray]:
    """Factors by orbit near the roots of all lines, and the basis T with a_i near T times theirs.

    `known` are the generators' matrices. Without them, it raises a ValueError unless the roots
    are nearly symmetric.
    """
    kind, m = complex if orbits.is_complex else float, orbits.m
    grams = np.array([root @ adjoint(root) for root in roots], kind) / orbits.scales[:, None, None]
    if known is not None:
        generators = np.array(known, kind).reshape(-1, *grams.shape[1:])
        form = averaged(along_words(orbits.table, generators), np.eye(grams.shape[1]))
    else:  # the group keeps the sum of the A_i, so it is unitary where that is the identity
        form = np.eye(grams.shape[1]) if orbits.symmetric else grams[:m].mean(axis=0)
    values, vectors = np.linalg.eigh(form)
    values[values <= 1e-12 * values[-1]] = values[-1] or 1
    basis = (vectors * np.sqrt(values)) @ adjoint(vectors)
    inverse = np.linalg.inv(basis)
    grams = np.concatenate([inverse @ grams[:m] @ inverse, basis @ grams[m:] @ basis])
    if known is not None:
        generators = inverse @ generators @ basis
    else:
        found = [_intertwiner(grams, grams[move]) for move in orbits.group.moves]
        generators = np.array(found, kind).reshape(-1, *grams.shape[1:])
    matrices = _cleaned(orbits, along_words(orbits.table, generators))
    carried, kept = matrices[orbits.carriers], []
    for orbit, first in enumerate(orbits.firsts):
        mean = (adjoint(carried) @ grams @ carried)[orbits.labels == orbit].mean(axis=0)
        values, vectors = np.linalg.eigh(averaged(matrices[orbits.stabilizers[orbit]], mean))
        # Cut at the given rank, but never within an eigenspace, which the stabilizer mixes.
        cut = values[-1 - roots[first].shape[1]] if roots[first].shape[1] < len(values) else 0
        used = values > max(cut, 0) + 1e-12 * values[-1]
        used = used if used.any() else values >= values[-1] * (1 - 1e-9)
        kept.append(vectors[:, used] * np.sqrt(values[used].clip(1e-30)))
    return OrbitFactors(orbits, matrices, kept), basis


def _intertwiner(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The unitary R that comes nearest to R S = T R for each pair."""
    identity = np.eye(k := sources.shape[1])
    left, right = (targets @ targets).sum(axis=0), (sources @ sources).sum(axis=0)
    mixed = np.einsum("lab,ldc->acbd", targets, sources).reshape(k * k, k * k)
    values, vectors = np.linalg.eigh(
        np.kron(left, identity) + np.kron(identity, right.T) - 2 * mixed
    )
    if values[0] > _NEARLY**2 * values[-1]:
        raise ValueError("init is not nearly symmetric under the group; leave out one of the two")
    free = vectors[:, values <= values[0] + 1e-10 * values[-1]]
    left, _, right = np.linalg.svd((free @ np.cos(np.arange(free.shape[1]))).reshape(k, k))
    return left @ right


def _cleaned(orbits: Orbits, matrices: np.ndarray) -> np.ndarray:
    """A projective representation near these matrices. Kazhdan's averaging squares the defect."""
    table = orbits.table

    def guesses(g: int) -> np.ndarray:
        products = matrices[table.product[g]] @ adjoint(matrices)
        phases = np.sign(np.einsum("hij,ij->h", products.conj(), matrices[g]))
        return products * phases[:, None, None]

    for _ in range(_CLEANING_STEPS):
        if all(abs(guesses(g) - matrices[g]).max() < 1e-12 for g in table.generators):
            return matrices
        left, _, right = np.linalg.svd([guesses(g).mean(axis=0) for g in range(table.order)])
        matrices = left @ right
    raise ValueError("init follows no single representation of the group; leave out one of the two")
