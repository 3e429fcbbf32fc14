"""Ways to put a matrix into block triangular form."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from psdlab.ranks.float_matrix import FloatMatrix

_SEEDS = 12
_OF_EACH_KIND = 2


def splits(view: FloatMatrix) -> Iterator[list[FloatMatrix]]:
    """Lists of diagonal blocks, such that the rows of each vanish on the columns of later ones."""
    from scipy.sparse import block_array, csr_array
    from scipy.sparse.csgraph import connected_components

    m, support = view.shape[0], csr_array(~view.zero)
    count, labels = connected_components(block_array([[None, support], [support.T, None]]))
    if count > 1:
        yield [view.part(labels[:m] == label, labels[m:] == label) for label in range(count)]
        return
    for rows, columns in _zero_rectangles(view.zero):
        yield [view.part(rows, ~columns).trimmed(), view.part(~rows, columns).trimmed()]


def _zero_rectangles(zero: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Masks of a few maximal ones: the widest, the tallest, and the squarest."""
    found: dict[bytes, tuple[Any, Any]] = {
        columns.tobytes(): (zero[:, columns].all(axis=1), columns)
        for columns in _shrinking_zero_sets(zero)
    }
    for rows in _shrinking_zero_sets(zero.T):
        columns = zero[rows].all(axis=0)
        found.setdefault(columns.tobytes(), (rows, columns))
    # Rectangles of one shape are most often images of each other under a symmetry.
    by_shape = {(int(r.sum()), int(c.sum())): (r, c) for r, c in found.values()}
    merits = (
        lambda shape: shape[1],
        lambda shape: shape[0],
        lambda shape: (min(shape), sum(shape)),
    )
    best = (sorted(by_shape, key=merit, reverse=True)[:_OF_EACH_KIND] for merit in merits)
    return [by_shape[shape] for shape in dict.fromkeys(s for shapes in best for s in shapes)]


def _shrinking_zero_sets(zero: np.ndarray) -> Iterator[np.ndarray]:
    """From the zeros of a row, add the row that keeps most of them, again and again."""
    for seed in np.argsort(-zero.sum(axis=1), kind="stable")[:_SEEDS]:
        columns = zero[seed]
        while columns.any():
            yield columns
            kept = zero[:, columns].sum(axis=1)
            kept[kept == columns.sum()] = -1
            if kept.max() <= 0:
                break
            columns = columns & zero[kept.argmax()]
