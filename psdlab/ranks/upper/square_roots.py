"""Finding signs that give the entrywise square root a rank of k.

Once the signs of a nonsingular k x k minor are set, each other row and column has at most 2^(k-1)
possible factors. Choosing factors whose products have the right sizes is a constraint problem.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from psdlab.checker.bounds.signs import sign_order
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower.sign_patterns import orders
from psdlab.support.work import MILLISECOND, charge

_TOLERANCE = 1e-8
_MOST_CHOICES = 2**23  # entries times pairs of factors
_BATCH_CHOICES = 2**19
_SCREENED_LINES = 3
_MOST_BRANCHES = 200


def find_signs(view: FloatMatrix, k: int, most_minors: int) -> np.ndarray | None:
    """Signs of a root of rank k, from at most so many sign patterns of each of a few minors."""
    if k >= min(view.shape) or view.values.size * 4 ** (k - 1) > _MOST_CHOICES:
        return None
    for rows, columns in orders(view, k):
        root = np.sqrt(view.scaled[np.ix_(rows, columns)])
        a, b = _choices(root[k:, :k]), _choices(root[:k, k:].T)
        batch = max(1, _BATCH_CHOICES // (a.shape[1] * b.shape[1]))
        for minors in _minors(root[:k, :k], most_minors, batch):
            for minor in _screened(minors, a, b, root[k:, k:]):
                if (M := _complete(minor, a, b, root[k:, k:])) is not None:
                    return np.where(M < 0, -1, 1)[np.ix_(np.argsort(rows), np.argsort(columns))]
    return None


def _choices(lines: np.ndarray) -> np.ndarray:
    """Each line with all signs on its nonzero entries but the first, padded with NaN."""
    free = [np.flatnonzero(line)[1:] for line in lines]
    choices = np.full((len(lines), 2 ** max(map(len, free)), lines.shape[1]), np.nan)
    for choice, line, places in zip(choices, lines, free, strict=True):
        signs = np.array(list(itertools.product((1, -1), repeat=len(places))))
        choice[: len(signs)] = line
        choice[: len(signs), places] *= signs
    return choices


def _minors(root: np.ndarray, most: int, batch: int) -> Iterator[np.ndarray]:
    """Batches of nonsingular signed minors: all of them, or the first `most`."""
    free = np.array([(i, j) for i, j, is_free in sign_order((root > 0).tolist()) if is_free], int)
    rows, columns = free.reshape(-1, 2)[:60].T
    count = min(2 ** len(rows), most)
    for first in range(0, count, batch):
        codes = np.arange(first, min(first + batch, count))
        charge(MILLISECOND / 5 + 30 * len(codes) * 4 ** len(root))
        minors = np.repeat(root[None], len(codes), axis=0)
        minors[:, rows, columns] *= 1 - 2 * (codes[:, None] >> np.arange(len(rows)) & 1)
        yield minors[abs(np.linalg.det(minors)) > _TOLERANCE]


def _fits(products: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return abs(abs(products) - sizes) < _TOLERANCE


def _screened(minors: np.ndarray, a: np.ndarray, b: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """The minors under which each of a few entries, taken alone, can be met."""
    inverses = np.linalg.inv(minors)
    for (i, j), size in np.ndenumerate(rest[:_SCREENED_LINES, :_SCREENED_LINES]):
        kept = _fits(a[i] @ inverses @ b[j].T, size).any(axis=(1, 2))
        minors, inverses = minors[kept], inverses[kept]
    return minors


def _complete(
    minor: np.ndarray, a: np.ndarray, b: np.ndarray, rest: np.ndarray
) -> np.ndarray | None:
    """The whole signed root with this minor, by propagation and backtracking."""
    inverse = np.linalg.inv(minor)
    fits = _fits(np.tensordot(a @ inverse, b, (2, 2)), rest[:, None, :, None])
    pending = [(~np.isnan(a[:, :, 0]), ~np.isnan(b[:, :, 0]))]
    for _ in range(_MOST_BRANCHES):
        rows, columns = _propagate(fits, *pending.pop())
        counts = rows.sum(axis=1)
        if (counts == 1).all():
            left, top = a[rows], b[np.arange(len(b)), columns.argmax(axis=1)].T
            return np.block([[minor, top], [left, left @ inverse @ top]])
        if counts.all():
            i = np.where(counts > 1, counts, np.inf).argmin()
            for choice in np.flatnonzero(rows[i]):
                pending.append((rows.copy(), columns))
                pending[-1][0][i] = np.arange(rows.shape[1]) == choice
        if not pending:
            break
    return None


def _propagate(fits: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Drop the factors that some line on the other side has no partner for."""
    while True:
        charge(MILLISECOND / 20 + 50 * fits.size)
        columns = columns & fits.any(axis=1, where=rows[:, :, None, None]).all(axis=0)
        kept = rows & np.all(fits.any(axis=3, where=columns), axis=2)
        if (kept == rows).all() or not kept.any(axis=1).all():
            return kept, columns
        rows = kept
