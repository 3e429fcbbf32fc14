"""Going through the sign patterns of the entrywise square root, many at a time."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from psdlab.checker.bounds.signs import sign_order
from psdlab.proofs.bounds import Witness
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower import minors
from psdlab.support.work import MILLISECOND, charge

_TOLERANCE = 1e-8
_MOST_CELLS = 2**26  # of all the patterns alive at once
# The most forced lines of a side, and the most rank tests, in a quick and in a thorough look.
_QUICK_LIMITS, _THOROUGH_LIMITS = (48, 2**12), (256, 2**17)
_SPARSE_STARTS, _SPARSE_ROUNDS = 3, 3
_MOST_SURVIVORS, _MOST_NONZEROS = 2**10, 8
_EXTRA_LINES = 12  # past the rank; a refutation needs few, and each makes the tests dearer


@dataclasses.dataclass
class SignOutcome:
    """Either `refuted`, a view with no root of the rank asked for, or the signs of such roots."""

    refuted: FloatMatrix | None = None
    survivors: np.ndarray | None = None

    @property
    def signs(self) -> np.ndarray | None:
        return None if self.survivors is None else self.survivors[0]


def enumerate_signs(view: FloatMatrix, k: int, most_tests: int) -> SignOutcome | None:
    """Settle whether a square root has rank at most k, or give up after so many rank tests."""
    if (strip := _refuted_strip(view, k, most_tests // 2)) is not None:
        return SignOutcome(refuted=strip)
    candidates = orders(view, k)
    # Orders differ much in their cost, so each gets a small share before one gets it all.
    attempts = [(order, most_tests // 16) for order in candidates] + [(candidates[0], most_tests)]
    for (rows, columns), tests in attempts:
        part = view.part(rows[: k + _EXTRA_LINES], columns[: k + _EXTRA_LINES])
        outcome = _enumerate(part, k, tests)
        if outcome is not None and outcome.survivors is None:
            return outcome
        if outcome is not None and outcome.survivors is not None and part.shape == view.shape:
            return SignOutcome(
                survivors=outcome.survivors[:, rows.argsort()][..., columns.argsort()]
            )
    return None


def orders(view: FloatMatrix, k: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """A few orders of the rows and columns that start with many zeros, and so with few signs."""
    rng = np.random.default_rng(0)
    best, *others = sorted(
        (_order(view, rng) for _ in range(12)), key=lambda order: _freedom(view, k, *order)
    )
    # A triangular start is nonsingular whatever its signs.
    return [best, _order(view, rng, minors.triangular(view)), *others[:4]]


def _refuted_strip(view: FloatMatrix, k: int, tests: int) -> FloatMatrix | None:
    """A sparse minor of order k + 1, with a few more rows or columns, that has no root of rank k.

    All signs of the minor have to be tried, so it should have few nonzeros.
    """
    rng = np.random.default_rng(0)
    for _ in range(_SPARSE_STARTS):
        if (lines := _sparse_minor(view, k + 1, rng)) is None:
            return None
        rows, columns = lines
        minor = view.part(rows, columns)
        outcome = _enumerate(minor, k, tests)
        if outcome is None:
            continue
        if outcome.survivors is None:
            return minor
        singular = outcome.survivors * np.sqrt(view.scaled[np.ix_(rows, columns)])
        more_columns = _contradicting(singular, np.sqrt(view.scaled[rows]))
        more_rows = _contradicting(singular.swapaxes(1, 2), np.sqrt(view.scaled[:, columns].T))
        strips = [view.part(rows, [*columns, *more_columns])] if more_columns else []
        strips += [view.part([*rows, *more_rows], columns)] if more_rows else []
        for strip in strips:
            if (outcome := _enumerate(strip, k, tests)) and outcome.refuted is not None:
                return outcome.refuted
    return None


def _sparse_minor(
    view: FloatMatrix, order: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and columns of a nonsingular minor of the positive root, with few nonzeros."""
    root, columns = np.sqrt(view.scaled), np.arange(view.shape[1])
    for _ in range(_SPARSE_ROUNDS):
        rows = _sparsest_rows(root[:, columns], order, rng)
        columns = _sparsest_rows(root[rows].T, order, rng)
        if len(columns) < order:
            return None
    row_order, column_order = _order(view.part(rows, columns), rng)
    return rows[row_order], columns[column_order]


def _contradicting(singular: np.ndarray, root: np.ndarray) -> list[int]:
    """Columns of the root such that, with any signs, some one raises each singular minor's rank."""
    if len(singular) > _MOST_SURVIVORS:
        return []
    relations = np.linalg.svd(singular)[0][:, :, -1]  # among the rows of each minor
    contradicts = np.zeros((root.shape[1], len(singular)), bool)
    for j, column in enumerate(root.T):
        if 0 < len(support := np.flatnonzero(column)) <= _MOST_NONZEROS:
            charge(MILLISECOND * (0.05 + 2 ** len(support) * (len(singular) + 30) / 1e5))
            signed = np.array(list(itertools.product((1, -1), repeat=len(support))))
            excess = relations[:, support] @ (signed * column[support]).T
            contradicts[j] = abs(excess).min(axis=1) > 100 * _TOLERANCE
    if not contradicts.any(axis=0).all():
        return []
    chosen = []
    while contradicts.size:
        chosen.append(int(contradicts.sum(axis=1).argmax()))
        contradicts = contradicts[:, ~contradicts[chosen[-1]]]
    return chosen


def _sparsest_rows(matrix: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to so many independent rows with the fewest nonzeros in all, which greed finds."""
    charge(MILLISECOND * count * (0.02 + matrix.size / 2e5))
    cost = np.count_nonzero(matrix, axis=1) + rng.random(len(matrix))
    left, chosen = matrix.copy(), []
    for _ in range(count):
        lengths = np.linalg.norm(left, axis=1)
        if not (lengths > _TOLERANCE).any():
            break
        chosen.append(np.where(lengths > _TOLERANCE, cost, np.inf).argmin())
        direction = left[chosen[-1]] / lengths[chosen[-1]]
        left -= np.outer(left @ direction, direction)
    return np.array(chosen, int)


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
    charge(MILLISECOND * sum(view.shape) * (0.015 + sum(view.shape) / 4e4))
    for _ in range(max(view.shape)):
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
            charge(MILLISECOND * (0.03 + len(signs) * (i + 1) * (j + 1) / 1e4))
            tests -= len(signs)
            corner = signs[:, : i + 1, : j + 1] * root[: i + 1, : j + 1]
            singular = np.linalg.svd(corner, compute_uv=False)
            signs = signs[singular[:, k] <= tolerance * np.maximum(singular[:, 0], 1)]
            if not len(signs):
                used = [np.arange(min(side, max(i, j) + 1)) for side in view.shape]
                return SignOutcome(refuted=view.part(*used))
    return SignOutcome(survivors=signs)


def forced_signs(view: FloatMatrix, k: int, is_thorough: bool = False) -> Witness | None:
    """A witness of k + 1 for the real PSD rank, from the lines whose zeros force rank one.

    In the slack matrix of a d-polytope, at k = d + 1, all lines do.
    """
    most_lines, most_tests = _THOROUGH_LIMITS if is_thorough else _QUICK_LIMITS
    rows = dict(_forced_rows(view, k, most_lines, transposed=False))
    columns = dict(_forced_rows(view.T, k, most_lines, transposed=True)) if len(rows) > k else {}
    if len(columns) <= k:
        return None
    forced = view.part(list(rows), list(columns)).trimmed()
    outcome = enumerate_signs(forced, k, most_tests) if min(forced.shape) > k else None
    if outcome is None or outcome.refuted is None:
        return None
    used = outcome.refuted
    parts = [part for i, part in rows.items() if view.rows[i] in used.rows]
    parts += [part for j, part in columns.items() if view.columns[j] in used.columns]
    return used.witness("signs", k + 1, parts=tuple(dict.fromkeys(parts)))


def _forced_rows(
    view: FloatMatrix, k: int, most: int, transposed: bool
) -> Iterator[tuple[int, Witness]]:
    zero, everything = view.zero, np.arange(view.shape[0])
    # The first ones of a sorted list of vertices may all lie on one face, so take a spread.
    spread = np.random.default_rng(0).permutation(np.flatnonzero(zero.sum(axis=1) >= k - 1))
    for i in np.sort(spread[:most]):
        charge(MILLISECOND * (0.3 + view.values.size / 1000))
        face = view.part(everything, zero[i]).trimmed()
        face = face.T if transposed else face
        witness = minors.triangular(face)
        if witness.bound < k - 1:
            witness = minors.dimension(face, "real")
        if witness.bound >= k - 1:
            yield int(i), witness
