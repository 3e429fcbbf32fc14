"""The inner ranks that the zeros allow, and whether the cases cover them up to symmetry."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from psdlab.checker.bounds.replay import require
from psdlab.checker.exhaustion.plan import Nodes
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import Undecided, afford

MOST_NODES, MOST_SYMMETRIES, _MOST_STEPS = 128, 5000, 200_000
_SMALLEST = 2.0**-60


class NodeMatrix:
    """X as a symmetric table on its rows and then its columns, with ends for each entry."""

    def __init__(self, X: Sequence[Sequence[Number]]) -> None:
        self.X, self.m, self.n = X, len(X), len(X[0])
        size = self.m + self.n
        self.low, self.high = np.zeros((size, size)), np.zeros((size, size))
        for i, j in itertools.product(range(self.m), range(self.n)):
            afford()
            if X[i][j]:
                ball = X[i][j].ball(256)
                low = math.nextafter(float(ball.lower()), -math.inf)
                high = math.nextafter(float(ball.upper()), math.inf)
                if not _SMALLEST <= low <= high <= 1 / _SMALLEST:
                    raise Undecided("an exhaustion takes only entries from 2^-60 to 2^60")
                self.low[i, self.m + j] = self.low[self.m + j, i] = low
                self.high[i, self.m + j] = self.high[self.m + j, i] = high
        require(self.high.any(axis=0).all(), "the submatrix has a zero row or column")
        self.is_row = np.arange(size) < self.m
        self.is_zero = (self.high == 0) & (self.is_row[:, None] != self.is_row)
        for table in (self.low, self.high, self.is_row, self.is_zero):
            table.flags.writeable = False  # The untrusted `guidance` sees them.

    def group(self, generators: Iterable[Nodes]) -> list[Nodes]:
        """All products of these permutations, each of which must keep X or transpose it."""
        m, size = self.m, self.m + self.n
        generators = list(generators)
        for g in generators:
            require(sorted(g) == list(range(size)), "a symmetry is not a permutation of the nodes")
            for u, v in itertools.product(range(m), range(m, size)):
                afford()
                i, j = sorted((g[u], g[v]))
                keeps = i < m <= j and self.X[i][j - m] == self.X[u][v - m]
                require(keeps, "a symmetry does not keep the matrix")
        elements = [tuple(range(size))]
        known = set(elements)
        for h in elements:
            afford()
            new = {tuple(h[u] for u in g) for g in generators} - known
            elements += sorted(new)
            known |= new
            if len(elements) > MOST_SYMMETRIES:
                raise Undecided("the group of symmetries is too large")
        return elements

    def rank_sums(self, k: int) -> np.ndarray:
        """Bounds on rank(u) + rank(v) at size k.

        At a zero it is k - t, if the rows that vanish on the column and the columns that vanish on
        the row hold a triangular submatrix of order t.
        """
        zeros = [frozenset(np.flatnonzero(line).tolist()) for line in self.is_zero]

        @cache
        def triangle(rows: frozenset[int], columns: frozenset[int], most: int) -> int:
            afford()
            order = 0
            for j in columns:
                if order < most and not rows <= zeros[j]:
                    order = max(order, 1 + triangle(rows & zeros[j], columns, most - 1))
            return order

        sums = np.full(self.high.shape, 2 * k)
        for u, v in np.argwhere(np.triu(self.is_zero)):
            sums[u, v] = sums[v, u] = k - triangle(zeros[v], zeros[u], k)
        return sums


def uncovered(sums: np.ndarray, patterns: Iterable[Sequence[int]], most: int) -> np.ndarray | None:
    """Ranks from 1 to `most` that obey `sums` and lie under no pattern, if there are any.

    A 0 in a pattern allows any rank. The search keeps a range of ranks for each node.
    """
    size = len(sums)
    table = np.array(sorted(set(map(tuple, patterns))), int).reshape(-1, size)
    stack = [(np.ones(size, int), np.full(size, most), np.where(table == 0, most, table))]
    for _ in range(_MOST_STEPS):
        if not stack:
            return None
        afford()
        low, high, table = stack.pop()
        high = np.minimum(high, (sums - low).min(axis=1))
        if (low > high).any():
            continue
        table = table[(low <= table).all(axis=1)]
        if not len(table):
            return low
        pattern = table[(high > table).sum(axis=1).argmin()]
        if (high > pattern).any():
            u = (high > pattern).argmax()
            above, below = low.copy(), high.copy()
            above[u], below[u] = pattern[u] + 1, pattern[u]
            stack += [(above, high, table), (low, below, table)]
    raise Undecided("there are too many patterns of inner ranks")
