"""A minor for the rule `radicals`: peel off entries that have a prime to themselves."""

from collections import defaultdict
from typing import Any

import numpy as np
from flint import fmpz

from psdlab.checker.bounds.radicals import LARGEST_PRIME
from psdlab.proofs.bounds import Entries, Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower import minors
from psdlab.support.work import MILLISECOND, charge

_SIDE = 60
_UNUSED_PRIME = 2**61 - 1


def radicals(view: FloatMatrix, entries: Entries) -> Witness | None:
    """A witness for the real square-root rank, if the entries are short rationals."""
    view = view.sample(_SIDE)
    odd: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(view.shape, bool))
    for i, row in enumerate(entries.block(view.rows.tolist(), view.columns.tolist())):
        charge(len(row) * MILLISECOND / 100)
        for j, x in enumerate(entry.rational for entry in row):
            if x is None or max(x.p, x.q) >= min(LARGEST_PRIME, _UNUSED_PRIME):
                return None
            for p, power in [*fmpz(x.p).factor(), *fmpz(x.q).factor()]:
                odd[int(p)][i, j] = power % 2
    rows, columns = (list(range(side)) for side in view.shape)
    peeled: list[tuple[int, int, int, set[int], set[int]]] = []
    while found := _rarest(odd, ~view.zero, rows, columns):
        p, places, flipped_rows, flipped_columns = found
        i, j = places[0]
        # The other entries with that prime lose a line each, on the side that has more to spare.
        for s, t in places[1:]:
            if s in rows and t in columns:
                by_row = s != i and (t == j or len(rows) >= len(columns))
                (rows if by_row else columns).remove(s if by_row else t)
        rows.remove(i)
        columns.remove(j)
        peeled.append((i, j, p, flipped_rows, flipped_columns))
    # In a triangular corner, any new prime on its column singles out a diagonal entry.
    rest = minors.triangular(view.part(np.array(rows, int), np.array(columns, int)))
    for i, j in zip(
        np.searchsorted(view.rows, rest.rows)[::-1],
        np.searchsorted(view.columns, rest.columns)[::-1],
        strict=True,
    ):
        peeled.append((i, j, _UNUSED_PRIME, set(), {j}))
    rows, columns = [step[0] for step in peeled[::-1]], [step[1] for step in peeled[::-1]]
    steps: list[dict[str, Any]] = [
        {
            "prime": p,
            "rows": [t for t, i in enumerate(rows) if i in flipped_rows],
            "columns": [t for t, j in enumerate(columns) if j in flipped_columns],
        }
        for _, _, p, flipped_rows, flipped_columns in peeled[::-1]
    ]
    return view.part(rows, columns).witness("radicals", len(steps), data={"steps": steps})


def _rarest(
    odd: dict[int, np.ndarray], nonzero: np.ndarray, rows: list[int], columns: list[int]
) -> tuple[int, list[tuple[int, int]], set[int], set[int]] | None:
    """The prime in the fewest entries once it scales some lines; those entries and lines."""
    at, best = np.ix_(np.array(rows, int), np.array(columns, int)), None
    support = nonzero[at]
    for p in sorted(odd, reverse=True):
        charge(MILLISECOND / 20)
        pattern = odd[p][at]
        flips = [np.zeros(len(columns), bool), np.zeros(len(rows), bool)]
        for axis in (1, 0, 1, 0):
            mostly = 2 * pattern.sum(axis) > support.sum(axis)
            flips[axis] ^= mostly
            pattern = pattern ^ (np.expand_dims(mostly, axis) & support)
        if pattern.any() and (best is None or pattern.sum() < len(best[1])):
            places = [(rows[i], columns[j]) for i, j in np.argwhere(pattern)]
            best = p, places, set(np.compress(flips[1], rows)), set(np.compress(flips[0], columns))
            if len(places) == 1:
                break
    return best
