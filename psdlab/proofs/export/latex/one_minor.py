"""Within a large witness by signs, one minor that suffices, since a reader can check that."""

import dataclasses

import numpy as np

from psdlab.checker.bounds.replay import Replay
from psdlab.checker.bounds.signs import every_root_exceeds
from psdlab.checker.bounds.witness import Witness
from psdlab.proofs.export.latex.square_roots import free_signs

_SAMPLED_MINORS, _SAMPLED_SIGNS, _CHECKED_MINORS = 4000, 24, 20
_LARGEST_ORDER, _LARGEST_ENTRY = 16, 1e100
_SINGULAR = 1e-9  # a determinant, once the rows have length 1


def one_minor(replay: Replay, witness: Witness, most_signs: int) -> Witness | None:
    """The witness on a square part with few free signs. Floats propose, and the checker decides."""
    order, X = witness.bound, replay.entries
    if order > _LARGEST_ORDER or len(witness.rows) == len(witness.columns) == order:
        return None
    S = np.array(
        [[float(x) for x in row] for row in replay.balls(witness.rows, witness.columns, 64)]
    )
    if S.max() > _LARGEST_ENTRY:
        return None
    candidates = []
    for row_places, column_places in _promising_minors(np.sqrt(S), order):
        rows = tuple(sorted(witness.rows[s] for s in row_places))
        columns = tuple(sorted(witness.columns[t] for t in column_places))
        candidates.append((len(free_signs(X, rows, columns)), rows, columns))
    for count, rows, columns in sorted(candidates):
        fresh = dataclasses.replace(replay, work=0)
        if count <= most_signs and every_root_exceeds(fresh, rows, columns, order - 1):
            return dataclasses.replace(witness, rows=rows, columns=columns)
    return None


def _promising_minors(root: np.ndarray, order: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The sparsest of some random minors that stay nonsingular under some random signs."""
    rng = np.random.default_rng(0)
    rows, columns = (rng.random((_SAMPLED_MINORS, n)).argsort()[:, :order] for n in root.shape)
    minors = root[rows[:, :, None], columns[:, None, :]]
    lengths = np.linalg.norm(minors, axis=2, keepdims=True)
    minors /= np.where(lengths > 0, lengths, 1)
    alive = np.arange(_SAMPLED_MINORS)
    for _ in range(_SAMPLED_SIGNS):
        signs = rng.choice((-1, 1), (order, order))
        alive = alive[abs(np.linalg.det(minors[alive] * signs)) > _SINGULAR]
    by_nonzeros = alive[np.count_nonzero(minors[alive], axis=(1, 2)).argsort(kind="stable")]
    return [(rows[t], columns[t]) for t in by_nonzeros[:_CHECKED_MINORS]]
