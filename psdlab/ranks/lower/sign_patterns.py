"""Going through the sign patterns of the entrywise square root, many at a time."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from psdlab.checker.bounds.signs import sign_order
from psdlab.checker.numbers.limits import afford
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower import minors

_TOLERANCE = 1e-8
_MOST_CELLS = 2**26  # of all the patterns alive at once
_FORCING_SIDE, _FORCING_TESTS = 48, 2**12
_EXTRA_LINES = 12  # past the rank; a refutation needs few, and each makes the tests dearer


@dataclasses.dataclass
class SignOutcome:
    """Either `refuted`, a view with no square root of the rank asked for, or the `signs` of one."""

    refuted: FloatMatrix | None = None
    signs: np.ndarray | None = None


def enumerate_signs(view: FloatMatrix, k: int, most_tests: int) -> SignOutcome | None:
    """Settle whether a square root has rank at most k, or give up after so many rank tests."""
    candidates = orders(view, k)
    # Orders differ much in their cost, so each gets a small share before one gets it all.
    attempts = [(order, most_tests // 16) for order in candidates] + [(candidates[0], most_tests)]
    for (rows, columns), tests in attempts:
        part = view.part(rows[: k + _EXTRA_LINES], columns[: k + _EXTRA_LINES])
        outcome = _enumerate(part, k, tests)
        if outcome is not None and outcome.signs is None:
            return outcome
        if outcome is not None and outcome.signs is not None and part.shape == view.shape:
            return SignOutcome(signs=outcome.signs[np.ix_(np.argsort(rows), np.argsort(columns))])
    return None


def orders(view: FloatMatrix, k: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """A few orders of the rows and columns that start with many zeros, and so with few signs."""
    rng = np.random.default_rng(0)
    best, *others = sorted(
        (_order(view, rng) for _ in range(12)), key=lambda order: _freedom(view, k, *order)
    )
    # A triangular start is nonsingular whatever its signs.
    return [best, _order(view, rng, minors.triangular(view)), *others[:4]]


def _order(
    view: FloatMatrix, rng: np.random.Generator, start: Witness | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns in turn, each with few nonzeros among those before it, but some."""
    nonzero = (~view.zero, ~view.zero.T)
    chosen: tuple[list[int], list[int]] = ([], [])
    if start is not None:
        chosen[0].extend(map(view.rows.tolist().index, start.rows))
        chosen[1].extend(map(view.columns.tolist().index, start.columns))
    counts = [nonzero[side][:, chosen[1 - side]].sum(axis=1) for side in (0, 1)]
    for _ in range(max(view.shape)):
        afford()
        for side in (1, 0):
            if len(chosen[side]) < view.shape[side]:
                cost = np.where(counts[side] == 0, 1e6, counts[side]) + rng.random(
                    len(counts[side])
                )
                cost[chosen[side]] = np.inf
                chosen[side].append(int(cost.argmin()))
                counts[1 - side] += nonzero[side][chosen[side][-1]]
    return np.array(chosen[0]), np.array(chosen[1])


def _freedom(view: FloatMatrix, k: int, rows: np.ndarray, columns: np.ndarray) -> int:
    return int(np.count_nonzero(view.values[np.ix_(rows[: k + 1], columns[: k + 1])]))


def _enumerate(view: FloatMatrix, k: int, tests: int) -> SignOutcome | None:
    root = np.sqrt(view.scaled)
    tolerance = max(_TOLERANCE, math.sqrt(view.noise))
    signs = np.ones((1, *view.shape), np.int8)
    for i, j, is_free in sign_order((~view.zero).tolist()):
        if is_free:
            if 2 * len(signs) > tests or signs.size > _MOST_CELLS:
                return None
            signs = np.concatenate([signs, signs])
            signs[len(signs) // 2 :, i, j] = -1
        if min(i, j) >= k:
            afford()
            tests -= len(signs)
            corner = signs[:, : i + 1, : j + 1] * root[: i + 1, : j + 1]
            singular = np.linalg.svd(corner, compute_uv=False)
            signs = signs[singular[:, k] <= tolerance * np.maximum(singular[:, 0], 1)]
            if not len(signs):
                used = [np.arange(min(side, max(i, j) + 1)) for side in view.shape]
                return SignOutcome(refuted=view.part(*used))
    return SignOutcome(signs=signs[0])


def forced_signs(view: FloatMatrix, k: int) -> Witness | None:
    """A witness of k + 1 for the real PSD rank, from the lines whose zeros force rank one."""
    rows = dict(_forced_rows(view, k, transposed=False))
    columns = dict(_forced_rows(view.T, k, transposed=True)) if len(rows) > k else {}
    if len(columns) <= k:
        return None
    forced = view.part(list(rows), list(columns)).trimmed()
    outcome = enumerate_signs(forced, k, _FORCING_TESTS) if min(forced.shape) > k else None
    if outcome is None or outcome.refuted is None:
        return None
    used = outcome.refuted
    parts = [part for i, part in rows.items() if view.rows[i] in used.rows]
    parts += [part for j, part in columns.items() if view.columns[j] in used.columns]
    return used.witness("signs", k + 1, parts=tuple(dict.fromkeys(parts)))


def _forced_rows(view: FloatMatrix, k: int, transposed: bool) -> Iterator[tuple[int, Witness]]:
    zero, everything = view.zero, np.arange(view.shape[0])
    for i in np.flatnonzero(zero.sum(axis=1) >= k - 1)[:_FORCING_SIDE]:
        afford()
        face = view.part(everything, zero[i]).trimmed()
        face = face.T if transposed else face
        witness = minors.triangular(face)
        if witness.bound < k - 1:
            witness = minors.dimension(face, "real")
        if witness.bound >= k - 1:
            yield int(i), witness
