"""The matrix of a claim, and the definitions of the named ones."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import Any

from psdlab.proofs.standalone.algebra import N
from psdlab.proofs.standalone.features import feature, part_for, require
from psdlab.proofs.standalone.grammar import cos_pi

Rows = list[list[N]]


def matrix_of(rows: Any, name: str | None, read: Callable[[Any], N]) -> Rows:
    """The written matrix, which must be the named one; or that one, if none is written."""
    X = rows and [[read(x) for x in row] for row in rows]
    if name is not None:
        family, n = name.split(":")
        number = cache(N)
        defined = [
            [x if isinstance(x, N) else number(x) for x in row] for row in part_for(family)(int(n))
        ]
        require(not X or same(X, defined), f"the matrix is not {name}")
        X = X or defined
    require(X and X[0] and len(set(map(len, X))) == 1, "the matrix is empty or ragged")
    return X


def same(X: Rows, Y: Rows) -> bool:
    if list(map(len, X)) != list(map(len, Y)):
        return False
    pairs = {pair for rows in zip(X, Y, strict=True) for pair in zip(*rows, strict=True)}
    return not any(x is not y and x - y for x, y in pairs)


def bits_of(n: int) -> list[tuple[int, ...]]:
    return list(product((0, 1), repeat=n))


def overlap(u: Any, v: Any) -> int:
    return sum(x * y for x, y in zip(u, v, strict=True))


@feature("polygon")
def polygon(n: int) -> Any:
    """The slack of vertex j of the regular n-gon in side i, scaled to be 1 at j = i + 1."""
    require(n >= 3, "a polygon has at least three vertices")
    gaps = [cos_pi(Fraction(1, n)) - cos_pi(Fraction(2 * j + 1, n)) for j in range(n)]
    row = [gap / gaps[1] for gap in gaps]
    return [row[n - i :] + row[: n - i] for i in range(n)]


@feature("prism")
def prism(n: int) -> Any:
    """The slacks of the prism of height 1 over that polygon."""
    return [*(row + row for row in polygon(n)), [0] * n + [1] * n, [1] * n + [0] * n]


@feature("cube")
def cube(n: int) -> Any:
    """The slacks of the vertices of [0, 1]^n in x_i >= 0, and then in x_i <= 1."""
    return [[abs(end - x[i]) for x in bits_of(n)] for end in (0, 1) for i in range(n)]


@feature("cross")
def cross(n: int) -> Any:
    """The slacks 1 + s.x of the vertices x = e_j and then -e_j, for each vector s of signs."""
    return [[1 + e * s[j] for e in (1, -1) for j in range(n)] for s in product((1, -1), repeat=n)]


@feature("subsets")
def subsets(n: int) -> Any:
    """How many members subsets of sizes floor(n/2) and ceil(n/2) share."""
    low, high = (list(map(set, combinations(range(n), size))) for size in (n // 2, n - n // 2))
    return [[len(u & v) for v in high] for u in low]


@feature("correlation")
def correlation(n: int) -> Any:
    return [[(1 - overlap(u, v)) ** 2 for v in bits_of(n)] for u in bits_of(n)]


@feature("derangement")
def derangement(n: int) -> Any:
    return [[int(i != j) for j in range(n)] for i in range(n)]


@feature("distance")
def distance(n: int) -> Any:
    return [[(i - j) ** 2 for j in range(n)] for i in range(n)]


@feature("cut")
def cut(n: int) -> Any:
    """The slacks of the cuts of up to 6 nodes in the triangle, pentagonal and hexagonal facets."""
    require(2 <= n <= 6, "the facets are listed for 2 to 6 nodes")
    kinds = [[1, 1]] if n == 2 else [[1] * 3, [1] * 5, [1] * 5 + [2]]
    facets = [
        b for b in product(range(-2, 3), repeat=n) if sorted(map(abs, filter(None, b))) in kinds
    ]
    cuts = [(1, *x) for x in product((1, -1), repeat=n - 1)]
    zeros = {}
    for row in ([overlap(b, x) ** 2 // 4 for x in cuts] for b in facets):
        tight = [j for j, slack in enumerate(row) if not slack]
        zeros[min(j for j in tight if j + 1 not in tight), *tight] = row
    return [zeros[key] for key in sorted(zeros)]
