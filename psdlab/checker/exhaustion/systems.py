"""From a case to polynomial systems in boxes. If all are empty, the case is impossible.

Write each factor of a line as a sum of terms a a*. Some of these vectors are a basis e_s of the
span of all. The unknowns are the coordinates of the other vectors, and for each factor B across,
the numbers e_s* B e_t, or e_s* b for its own vectors b. There is one system for each basis.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from psdlab.checker.bounds.replay import require
from psdlab.checker.exhaustion.constraints import (
    DEGREE,
    ONE,
    Polynomial,
    PolynomialSystem,
    add,
    conjugate,
    determinant,
    inner,
    multiply,
    subtract,
)
from psdlab.checker.exhaustion.coverage import NodeMatrix
from psdlab.checker.exhaustion.plan import Nodes, RankCase
from psdlab.checker.numbers.limits import afford

Vector = list[Polynomial]
_OUTWARD = 1 + 2.0**-40  # more than the rounding of a few operations on positive numbers


def bases(case: RankCase, k: int) -> Iterator[Nodes]:
    """The lines that own the vectors of a basis: the anchored ones, then any others."""
    t = len(case.anchors)
    for size in range(max(t, 1), k + 1):
        for rest in itertools.combinations_with_replacement(case.lines[t:], size - t):
            afford()
            if all(rest.count(u) <= case.ranks[u] for u in rest):
                yield case.lines[:t] + rest


def volume_pairs(
    X: NodeMatrix, case: RankCase, group: Sequence[Nodes]
) -> list[tuple[Nodes, Nodes]]:
    """Sets (T, S) of lines of which we may assume |det T| <= |det S|.

    Among the images of a factorization under the symmetries that keep the case, take the one whose
    volumes are lexicographically largest.
    """
    pairs = set()
    for g in group:
        if g[0] < X.m and tuple(case.ranks[u] for u in g) == case.ranks:
            images = ((tuple(sorted(g[u] for u in S)), S) for S in case.volumes)
            pairs.update([(T, S) for T, S in images if set(T) != set(S)][:1])
    return sorted((T, S) for T, S in pairs if set(T + S) <= set(case.lines))


class CaseSystem(PolynomialSystem):
    """The system of one case and one basis."""

    def __init__(
        self,
        X: NodeMatrix,
        is_complex: bool,
        case: RankCase,
        basis: Nodes,
        pairs: Sequence[tuple[Nodes, Nodes]],
    ) -> None:
        super().__init__()
        self.X, self.is_complex, self.case, self.basis = X, is_complex, case, basis
        self.lengths = np.sqrt(X.high) * _OUTWARD
        for s, j in enumerate(case.anchors):
            is_step = X.high[basis[s], j] and not X.high[list(basis[:s]), j].any()
            require(is_step, "the anchors do not make a triangular submatrix")
        self.vectors: dict[int, list[Vector]] = {}
        has_signs = True
        for i in case.lines:
            own = [[ONE if s == t else {} for t in range(len(basis))] for s in self._places(i)]
            count, order = case.ranks[i] - len(own), range(len(basis))[::-1]
            new = self._echelon(("line", i), self._bounds(i), order, count, has_signs)
            self.vectors[i], has_signs = own + new, has_signs and not new
        for j in case.across:
            afford()
            (self._by_vectors if case.ranks[j] else self._by_matrix)(j)
        for T, S in pairs:
            if len(S) == len(basis) and all(self.vectors[u] for u in T + S):
                self._order_volumes(T, S)

    def _order_volumes(self, T: Nodes, S: Nodes) -> None:
        """|det T| <= |det S|, if its degree is low enough."""
        is_unit = set(S) == set(self.basis) and not self.is_complex
        degree = max(len(set(U) - set(self.basis)) for U in (T, S))
        if degree * (1 if is_unit else 2) <= DEGREE:
            small, large = (determinant([self.vectors[u][0] for u in U]) for U in (T, S))
            if is_unit:
                self.confine(small, -1, 1)
            else:
                gap = subtract(inner([large], [large]), inner([small], [small]))
                self.confine(gap, 0, math.inf)

    def _places(self, i: int) -> list[int]:
        return [s for s, u in enumerate(self.basis) if u == i]

    def _bounds(self, i: int) -> list[float]:
        """On the coordinates of a vector of line i that is not in the basis."""
        basis, anchors, lengths = self.basis, self.case.anchors, self.lengths
        weight = dict(zip(self.case.lines, self.case.weights, strict=True))
        # The basis has the largest weighted volume, so Cramer's rule bounds those past the anchors.
        bounds = [0.0 if u == i else weight[i] / weight[u] * _OUTWARD for u in basis]
        # The triangle inequality in the seminorm of an anchor's factor then bounds the others.
        for s, j in reversed(list(enumerate(anchors))):
            later = sum(bounds[t] * lengths[basis[t], j] for t in range(s + 1, len(basis)))
            bounds[s] = (lengths[i, j] + later) / math.sqrt(self.X.low[basis[s], j]) * _OUTWARD
        return bounds

    def _scalar(self, name: tuple, bound: float) -> Polynomial:
        """An unknown of the field, of at most this absolute value."""
        parts: list[Polynomial] = [ONE, {(): 1j}] if self.is_complex else [ONE]
        return add(multiply(part, self.unknown(name, -bound, bound)) for part in parts)

    def _echelon(
        self, name: tuple, bounds: Sequence[float], order: Sequence[int], count: int, signs: bool
    ) -> list[Vector]:
        """The columns of a matrix, after a unitary map from the right has made it triangular.

        With `signs`, the phases of the basis are spent on making the first column nonnegative.
        """
        live = [s for s in order if bounds[s]]
        columns: list[Vector] = [[{} for _ in bounds] for _ in live[:count]]
        for h, column in enumerate(columns):
            for s in live[h:]:
                if s == live[h] or (signs and h == 0):
                    column[s] = self.unknown((*name, h, s), 0.0, bounds[s])
                else:
                    column[s] = self._scalar((*name, h, s), bounds[s])
        return columns

    def _by_vectors(self, j: int) -> None:
        """X_ij is the sum of |a* b|^2 over the vectors a of line i and b of factor j."""
        X, ranks, lengths = self.X, self.case.ranks, self.lengths[list(self.basis), j].tolist()
        order = sorted(range(len(lengths)), key=lambda s: (ranks[self.basis[s]], -lengths[s]))
        columns = self._echelon(("across", j), lengths, order, ranks[j], False)
        for i, vectors in self.vectors.items():
            products = [inner(a, b) for a in vectors for b in columns]
            for h, product in enumerate(products):
                if not X.high[i, j]:
                    self.confine(product)
                elif any(len(monomial) > 1 for monomial in product):
                    products[h] = self._scalar(("product", j, h, i), self.lengths[i, j])
                    self.confine(subtract(product, products[h]))
            if X.high[i, j]:
                self.confine(inner(products, products), X.low[i, j], X.high[i, j])

    def _by_matrix(self, j: int) -> None:
        """X_ij is the sum of a* G a over the vectors of line i, and G a = 0 at a zero."""
        X, basis, ranks = self.X, self.basis, self.case.ranks
        live = [s for s, u in enumerate(basis) if X.high[u, j]]
        G: list[Vector] = [[{} for _ in basis] for _ in basis]
        for s in live:
            low = X.low[basis[s], j] if ranks[basis[s]] == 1 else 0.0
            G[s][s] = self.unknown(("matrix", j, s, s), low, X.high[basis[s], j])
        for s, t in itertools.combinations(live, 2):
            bound = self.lengths[basis[s], j] * self.lengths[basis[t], j]
            G[s][t] = self._scalar(("matrix", j, s, t), bound)
            G[t][s] = conjugate(G[s][t])
            if self.is_complex or ranks[basis[s]] * ranks[basis[t]] > 1:  # else the box says it
                self.confine(determinant([[G[s][s], G[s][t]], [G[t][s], G[t][t]]]), 0, math.inf)
        for i, vectors in self.vectors.items():
            images = [[add(map(multiply, row, a)) for row in G] for a in vectors]
            if X.high[i, j]:
                if ranks[i] > 1 or i not in basis:
                    self.confine(add(map(inner, vectors, images)), X.low[i, j], X.high[i, j])
                continue
            for a, image in zip(vectors, images, strict=True):
                for s in live:
                    self.confine(image[s])
                    if len(live) == 3:  # the law of cosines, which follows but narrows boxes more
                        own = multiply({(): 2}, conjugate(a[s]), image[s])
                        self.confine(subtract(inner(a, image), own))
