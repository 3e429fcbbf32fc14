"""Named matrices, each with exact entries."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from sympy import cos, pi, sin

from psdlab.checker import named_matrices as definitions
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.polytope import Polytope

# Up to here a polygon's entries are shorter as sums of cosines than as quotients of sines.
_LARGEST_SUMMED_POLYGON = 24


def polygon(n: int) -> Matrix:
    """The slack matrix S_n of the regular n-gon: circulant, with first row 0, 1, ..., 1, 0.

    Parameters
    ----------
    n : int
        The number of vertices, from 3 to 1024.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.polygon(4).exact[0, :]
    Matrix([[0, 1, 1, 0]])
    """
    n = _checked(n, "polygon")
    row = _polygon_row(n)
    rows = [row[n - i :] + row[: n - i] for i in range(n)]
    return Matrix(rows, name=f"polygon:{n}", polytope=partial(_regular_polygon, n))


def _polygon_row(n: int) -> list[sympy.Expr]:
    def slack(j: int) -> sympy.Expr:
        if n > _LARGEST_SUMMED_POLYGON:
            return sin(j * pi / n) * sin((j + 1) * pi / n) / (sin(pi / n) * sin(2 * pi / n))
        # That quotient is a Gaussian binomial coefficient, so a sum of roots of unity.
        powers = Counter(abs(s + t + 1 - j) for t in range(j) for s in range(t + 1))
        return sympy.Add(*(count * cos(2 * power * pi / n) for power, count in powers.items()))

    half = [slack(j) for j in range((n + 1) // 2)]
    return [half[min(j, n - 1 - j)] for j in range(n)]


def _regular_polygon(n: int) -> Polytope:
    """Inscribed in the unit circle. Slacks at the centre and three vertices fix each facet."""
    points = [[cos(2 * j * pi / n), sin(2 * j * pi / n)] for j in range(n)]
    if n > _LARGEST_SUMMED_POLYGON:  # only multiples of 2 pi / n, to stay in the field of X
        centre, scale = 1 / (2 - 2 * points[1][0]), 1 / (cos(4 * pi / n) - 1)
        edges = zip(points, [points[-1], *points[:-1]], strict=True)
        facets = [[centre, scale * (x + u), scale * (y + v)] for (x, y), (u, v) in edges]
    else:
        row, height = _polygon_row(n), 2 * sin(2 * pi / n)
        centre = sum(row) / n
        facets = [[centre, row[-i] - centre, (row[1 - i] - row[-1 - i]) / height] for i in range(n)]
    return Polytope.from_rows(points, facets)


def prism(n: int) -> Matrix:
    """The slack matrix of the prism of height 1 over the regular n-gon.

    Parameters
    ----------
    n : int
        The number of vertices of the base, from 3 to 512.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.prism(3).shape
    (5, 6)
    """
    n = _checked(n, "prism")
    sides = [row + row for row in sympy.Matrix(polygon(n).exact).tolist()]
    rows = [*sides, [0] * n + [1] * n, [1] * n + [0] * n]
    return Matrix(rows, name=f"prism:{n}", polytope=partial(_regular_prism, n))


def _regular_prism(n: int) -> Polytope:
    base = _regular_polygon(n)
    return Polytope.from_rows(
        [[*vertex, height] for height in (0, 1) for vertex in base.vertices.tolist()],
        [*([*side, 0] for side in base.inequalities.tolist()), [0, 0, 0, 1], [1, 0, 0, -1]],
    )


def cube(n: int) -> Matrix:
    """The slack matrix of the cube [0, 1]^n.

    Parameters
    ----------
    n : int
        The dimension, from 1 to 12.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.cube(3).shape
    (6, 8)
    """
    n = _checked(n, "cube")
    axes = np.eye(n, dtype=int)
    facets = np.column_stack([np.repeat([0, 1], n), np.vstack([axes, -axes])])
    return _integer_polytope(f"cube:{n}", _bits(n), facets)


def cross_polytope(n: int) -> Matrix:
    """The slack matrix of the convex hull of the vectors +-e_1, ..., +-e_n.

    Parameters
    ----------
    n : int
        The dimension, from 1 to 12.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.cross_polytope(3).shape
    (8, 6)
    """
    n = _checked(n, "cross")
    axes = np.eye(n, dtype=int)
    facets = np.column_stack([np.ones(2**n, int), 1 - 2 * _bits(n)])
    return _integer_polytope(f"cross:{n}", np.vstack([axes, -axes]), facets)


def _integer_polytope(name: str, vertices: np.ndarray, facets: np.ndarray) -> Matrix:
    polytope = partial(Polytope.from_rows, vertices.tolist(), facets.tolist())
    return Matrix(facets[:, :1] + facets[:, 1:] @ vertices.T, name=name, polytope=polytope)


def cut_polytope(n: int) -> Matrix:
    """The slack matrix of the cut polytope of the complete graph on n nodes.

    Parameters
    ----------
    n : int
        The number of nodes, from 2 to 6.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.cut_polytope(4).shape
    (16, 8)
    """
    n = _checked(n, "cut")
    edges = list(itertools.combinations(range(n), 2))
    cuts = np.array([[side[u] ^ side[v] for u, v in edges] for side in _bits(n)[: 2 ** (n - 1)]])
    points = np.column_stack([np.ones(len(cuts), int), cuts])
    facets = np.linalg.lstsq(points, np.transpose(definitions.cut_slacks(n)))[0]
    return _integer_polytope(f"cut:{n}", cuts, facets.T.round().astype(int))


def subset_intersection(n: int) -> Matrix:
    """P_n: the sizes of the intersections of subsets of sizes floor(n/2) and ceil(n/2).

    Parameters
    ----------
    n : int
        The size of the ground set, from 1 to 14.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.subset_intersection(4).shape
    (6, 6)
    """
    n = _checked(n, "subsets")

    def subsets(size: int) -> np.ndarray:
        members = _bits(n)[::-1]
        return members[members.sum(axis=1) == size]

    return Matrix(subsets(n // 2) @ subsets(math.ceil(n / 2)).T, name=f"subsets:{n}")


def correlation(n: int) -> Matrix:
    """COR_n: the entries (1 - u.v)^2 for u and v in {0, 1}^n.

    Parameters
    ----------
    n : int
        The number of bits, from 1 to 12.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.correlation(1).exact.tolist()
    [[1, 1], [1, 0]]
    """
    n = _checked(n, "correlation")
    return Matrix((1 - _bits(n) @ _bits(n).T) ** 2, name=f"correlation:{n}")


def derangement(n: int) -> Matrix:
    """The n x n matrix with 0 on the diagonal and 1 elsewhere.

    Parameters
    ----------
    n : int
        The order, from 1 to 4096.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.derangement(2).exact.tolist()
    [[0, 1], [1, 0]]
    """
    n = _checked(n, "derangement")
    return Matrix(1 - np.eye(n, dtype=int), name=f"derangement:{n}")


def squared_distance(n: int) -> Matrix:
    """The n x n matrix with entries (i - j)^2.

    Parameters
    ----------
    n : int
        The order, from 1 to 4096.

    Returns
    -------
    Matrix
        It is exact, and has a name.

    Raises
    ------
    ValueError
        If n is out of range.

    Examples
    --------
    >>> psdlab.matrices.squared_distance(3).exact[0, :]
    Matrix([[0, 1, 4]])
    """
    n = _checked(n, "distance")
    return Matrix(np.subtract.outer(range(n), range(n)) ** 2, name=f"distance:{n}")


def _bits(n: int) -> np.ndarray:
    return np.array(list(itertools.product((0, 1), repeat=n)))


FAMILIES: dict[str, Callable[[int], Matrix]] = {
    "polygon": polygon,
    "subsets": subset_intersection,
    "correlation": correlation,
    "cube": cube,
    "cross": cross_polytope,
    "prism": prism,
    "cut": cut_polytope,
    "derangement": derangement,
    "distance": squared_distance,
}


def _checked(n: Any, family: str) -> int:
    sizes = definitions.SIZES[family]
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or int(n) not in sizes:
        raise ValueError(
            f"{family} needs a whole number n from {sizes[0]} to {sizes[-1]}, not {n!r}"
        )
    return int(n)


def named(name: str) -> Matrix:
    """The member of a family that a name such as "polygon:8" stands for.

    Parameters
    ----------
    name : str
        A family and a size, with a colon between them.

    Returns
    -------
    Matrix
        What the family's function returns.

    Raises
    ------
    ValueError
        If the family is unknown, or the size out of range.

    Examples
    --------
    >>> psdlab.matrices.named("cube:3").shape
    (6, 8)
    """
    family, n = definitions.read_name(name)
    return FAMILIES[family](n)


def shape_of(name: str) -> tuple[int, int]:
    """The shape of a named matrix, without building it.

    Parameters
    ----------
    name : str
        A family and a size, with a colon between them.

    Returns
    -------
    tuple of int
        The numbers of rows and of columns.

    Raises
    ------
    ValueError
        If the family is unknown, or the size out of range.

    Examples
    --------
    >>> psdlab.matrices.shape_of("correlation:12")
    (4096, 4096)
    """
    return definitions.define(name)[0]


def is_as_named(X: Matrix) -> bool:
    """Whether X has the very entries that its name stands for, so that the name alone will do."""
    try:
        if shape_of(X.name or "") != X.shape or X.best_entries.dtype.kind not in "iO":
            return False
    except ValueError:
        return False
    return np.array_equal(_entries_of(X.name), X.best_entries)


@lru_cache(2)
def _entries_of(name: str) -> np.ndarray:
    return named(name).best_entries
