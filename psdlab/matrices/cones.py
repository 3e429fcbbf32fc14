"""The extreme rays of a cone, by the double description method.

All arithmetic is exact: on Python integers if the constraints are rational, else on `Number`.
Floats settle only those signs that their rounding error cannot change.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psdlab.algebraic import Number, dot, number
from psdlab.checker.numbers.limits import afford

Vector = list[Number]

MAX_RAYS = 200_000

_BLOCK = 2**17  # pairs of rays in one array operation
# Up to here no order of the constraints can make the cone much larger on the way.
_LOW_WIDTH = 5


def generators(constraints: Sequence[Vector]) -> tuple[list[Vector], list[Vector]]:
    """The extreme rays of {y : c.y >= 0 for every constraint c}, and a basis of its lines."""
    rays, lines = extreme_rays(as_rows(constraints)[0])
    return [list(map(number, ray)) for ray in rays], [list(map(number, line)) for line in lines]


def as_rows(vectors: Sequence[Vector]) -> tuple[np.ndarray, np.ndarray]:
    """The vectors as an array, and the multiplier of each: integers if all are rational."""
    fractions: list[Any] = [[x.rational for x in vector] for vector in vectors]
    if any(x is None for row in fractions for x in row):
        return np.array(vectors, object), np.ones(len(vectors), object)
    scales = [math.lcm(*(int(x.q) for x in row)) for row in fractions]
    rows = [[int((x * scale).p) for x in row] for row, scale in zip(fractions, scales, strict=True)]
    return np.array(rows, object), np.array(scales, object)


def extreme_rays(rows: np.ndarray, equations: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """`generators` for the array of `as_rows`, whose first few rows are equations."""
    rows = np.vstack([-rows[:equations], rows])
    guides = _approximations(rows)
    width, fixed = rows.shape[1], 2 * equations
    if width <= _LOW_WIDTH:  # In a random order most redundant rows cost one comparison.
        order = np.random.default_rng(0).permutation(len(rows) - fixed)
    else:
        leading = np.abs(guides[fixed:, :1])
        order = np.lexsort((guides[fixed:] / np.where(leading > 1e-300, leading, 1)).T[::-1])
    cone = _GrowingCone(rows)
    for index in (*range(fixed), *(order + fixed)):
        afford()
        cone.add(rows[index : index + 1], guides[index : index + 1])
    return cone.rays, cone.lines


def is_whole(rows: np.ndarray) -> bool:
    """Whether an array holds integers, and not `Number`."""
    return not rows.size or not isinstance(rows.flat[0], Number)


def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The inner product of each row of `left` with each row of `right`."""
    if not (is_whole(left) and is_whole(right)):
        return np.array([[dot(x, y) for y in right] for x in left], object).reshape(-1, len(right))
    if abs(left).max(initial=1) * abs(right).max(initial=1) * left.shape[1] < 2**63:
        return left.astype(np.int64) @ right.astype(np.int64).T
    return np.vstack([left[block] @ right.T for block in _blocks(len(left), right.size)])


def signs(left: np.ndarray, right: np.ndarray, guides: Any = None) -> np.ndarray:
    """The signs of `products`. `guides` are the approximations of both sides, if known."""
    a, b = guides or (_approximations(left), _approximations(right))
    with np.errstate(all="ignore"):
        values = a @ b.T
        errors = (np.abs(a) @ np.abs(b).T) * ((left.shape[1] + 4) * 2.0**-50) + 1e-290
        result = np.where(values > 0, np.int8(1), np.int8(-1))
        i, j = np.nonzero(~(np.abs(values) > errors))
    for block in _blocks(len(i), left.shape[1]):
        exact = _paired(left[i[block]], right[j[block]])
        result[i[block], j[block]] = np.sign(exact) if is_whole(left) else [x.sign() for x in exact]
    return result


class _GrowingCone:
    """The generators of a cone, which starts as the whole space and loses a half-space a step."""

    def __init__(self, rows: np.ndarray) -> None:
        self.lines = np.eye(rows.shape[1], dtype=int).astype(object) * (rows.flat[0] * 0 + 1)
        self.rays = self.lines[:0]
        self._guides = np.empty((0, rows.shape[1]))
        # Bit c of a ray's row is set if it meets the c-th half-space that cut with equality.
        self._tight = np.zeros((0, len(rows) // 64 + 1), np.uint64)
        self._cuts = 0

    def add(self, row: np.ndarray, guide: np.ndarray) -> None:
        """Intersect with a half-space, given as an array of one row."""
        if len(self.lines) and len(crossing := np.flatnonzero(signs(self.lines, row))):
            self._use_line(crossing[0], row)
            return
        side = signs(self.rays, row, (self._guides, guide))[:, 0]
        if not (side < 0).any():
            return
        inside, outside = self._edges(side)
        high, low = self.rays[inside], self.rays[outside]
        new = _primitive(_paired(high, row)[:, None] * low - _paired(low, row)[:, None] * high)
        kept = side >= 0
        self.rays = np.concatenate([self.rays[kept], new])
        self._guides = np.concatenate([self._guides[kept], _approximations(new)])
        common = self._tight[inside] & self._tight[outside]
        self._tight = np.concatenate([self._tight[kept], common])
        self._mark(np.concatenate([side[kept] == 0, np.ones(len(new), bool)]))

    def _use_line(self, index: int, row: np.ndarray) -> None:
        """Make a ray of a line that crosses the hyperplane, and slide the rest onto that."""
        step = self.lines[index : index + 1]
        step = step if _paired(step, row)[0] > 0 else -step
        others = np.vstack([np.delete(self.lines, index, axis=0), self.rays])
        others = _primitive(others * _paired(step, row) - _paired(others, row)[:, None] * step)
        count = len(self.lines) - 1
        self.lines, self.rays = others[:count], np.vstack([others[count:], step])
        self._guides = _approximations(self.rays)
        earlier = ((1 << self._cuts) - 1).to_bytes(8 * self._tight.shape[1], "little")
        self._tight = np.vstack([self._tight, np.frombuffer(earlier, "<u8")])
        self._mark(slice(-1))

    def _mark(self, rays: Any) -> None:
        self._tight[rays, self._cuts // 64] |= np.uint64(1 << self._cuts % 64)
        self._cuts += 1

    def _edges(self, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of adjacent rays of which the first is inside and the second outside."""
        needed = self.rays.shape[1] - len(self.lines) - 2
        outside = np.flatnonzero(side < 0)
        words = self._tight[:, self._tight[outside].any(axis=0)].T.copy()
        pairs, count = [np.empty((2, 0), int)], np.count_nonzero(side >= 0)
        for block in _blocks(len(outside), len(side)):
            rays = outside[block]
            shared = np.zeros((len(rays), len(side)), np.uint8 if self._cuts < 256 else np.uint32)
            for word in words:
                shared += np.bitwise_count(word[rays, None] & word)
            # Any `needed` of the constraints of a ray that has only one more define an edge.
            is_simple = shared[np.arange(len(rays)), rays] == needed + 1
            local, near = np.divmod(np.flatnonzero(shared >= max(needed, 0)), len(side))
            is_edge = side[near] > 0
            starts = np.searchsorted(local, np.arange(len(rays) + 1))
            for k in np.flatnonzero(~is_simple):
                span = slice(starts[k], starts[k + 1])
                _keep_edges(words[:, near[span]] & words[:, rays[k], None], is_edge[span])
            pairs.append(np.stack([near[is_edge], rays[local[is_edge]]]))
            count += pairs[-1].shape[1]
            if count > MAX_RAYS:
                raise ValueError(f"the hull is past the limit of {MAX_RAYS:,} facets or vertices")
        inside, outside = np.hstack(pairs)
        return inside, outside


def _keep_edges(common: np.ndarray, is_edge: np.ndarray) -> None:
    """Two rays span a face exactly when no third one is tight wherever both are."""
    candidates = np.flatnonzero(is_edge)
    for block in _blocks(len(candidates), common.size):
        missed = common[:, candidates[block], None] & ~common[:, None, :]
        is_edge[candidates[block]] = (~missed.any(axis=0)).sum(axis=1) == 2


def _blocks(count: int, cost: int) -> Iterator[slice]:
    """Slices of bounded work, between which the time limit is looked at."""
    step = _BLOCK // max(cost, 1) or 1
    for start in range(0, count, step):
        afford()
        yield slice(start, start + step)


def _paired(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The inner products of corresponding rows; `right` may have just one."""
    if is_whole(right):
        return (left * right).sum(axis=1)
    return np.array(list(map(dot, left, np.broadcast_to(right, left.shape))), object)


def _primitive(rows: np.ndarray) -> np.ndarray:
    """Positive multiples that depend on the directions alone, so that entries do not grow."""
    if is_whole(rows):
        afford()
        return rows // np.array([math.gcd(*row) for row in rows.tolist()], object)[:, None]
    return rows * np.array([1 / abs(next(filter(None, row))) for row in rows], object)[:, None]


def _approximations(rows: np.ndarray) -> np.ndarray:
    """Floats of positive multiples of the rows: at most 1, and rounded at most twice."""
    try:
        floats = rows.astype(float)
    except OverflowError:
        floats = (rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1)).astype(float)
    largest = np.abs(floats).max(axis=1, keepdims=True, initial=1)
    with np.errstate(invalid="ignore"):
        return floats / largest
