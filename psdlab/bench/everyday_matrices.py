"""Matrices of the kinds that users bring: irregular polygons, polytopes and planted integers."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from psdlab.matrices import Matrix, slack_matrix

Points = Sequence[Sequence[Any]]

_POLYGONS: dict[str, Points] = {
    "pentagon": [(0, 0), (4, 0), (5, 3), (2, 5), (-1, 2)],
    "hexagon": [(0, 0), (3, 0), (5, 2), (4, 5), (1, 6), (-1, 3)],
    "heptagon": [(0, 0), (3, -1), (6, 0), (8, 3), (6, 6), (2, 7), (-1, 3)],
    "octagon": [(0, 0), (3, -1), (6, 0), (8, 3), (7, 6), (4, 8), (1, 7), (-1, 3)],
    "decagon": [
        *[(0, 0), (3, -1), (6, 0), (9, 2), (10, 5)],
        *[(9, 8), (6, 10), (2, 9), (-1, 6), (-1, 3)],
    ],
}


def _signed(*coordinates: str) -> list[tuple[str, ...]]:
    """The points with these coordinates, under every choice of signs."""
    choices = [[x] if x == "0" else [x, f"-({x})"] for x in coordinates]
    return list(itertools.product(*choices))


def _dodecahedron() -> Points:
    rectangle = _signed("0", "1/phi", "phi")
    turned = [(*point[turn:], *point[:turn]) for point in rectangle for turn in range(3)]
    return _signed("1", "1", "1") + turned


def _pentagonal_prism() -> Points:
    return [(f"cos(2*pi*{i}/5)", f"sin(2*pi*{i}/5)", z) for z in (0, 1) for i in range(5)]


def _truncated_tetrahedron() -> Points:
    corners = [signs for signs in itertools.product((1, -1), repeat=3) if np.prod(signs) == 1]
    return [
        [2 * x + y for x, y in zip(near, far, strict=True)]
        for near, far in itertools.permutations(corners, 2)
    ]


def _cuboctahedron() -> Points:
    return [point for point in itertools.product((-1, 0, 1), repeat=3) if point.count(0) == 1]


def _stable_sets_of_cycle(n: int) -> Points:
    subsets = itertools.product((0, 1), repeat=n)
    return [x for x in subsets if not any(x[i] and x[i - 1] for i in range(n))]


def _hypersimplex(n: int, ones: int) -> Points:
    return [x for x in itertools.product((0, 1), repeat=n) if sum(x) == ones]


def _permutation_matrices(n: int) -> Points:
    return [
        np.eye(n, dtype=int)[list(order)].ravel().tolist()
        for order in itertools.permutations(range(n))
    ]


def _matchings_of_complete_graph(n: int) -> Points:
    edges = list(itertools.combinations(range(n), 2))
    points = []
    for x in itertools.product((0, 1), repeat=len(edges)):
        ends = [end for edge in itertools.compress(edges, x) for end in edge]
        if len(ends) == len(set(ends)):
            points.append(x)
    return points


def _knapsack(weights: Sequence[int], capacity: int) -> Points:
    subsets = itertools.product((0, 1), repeat=len(weights))
    return [x for x in subsets if np.dot(x, weights) <= capacity]


def _tours(cities: int) -> Points:
    edges = list(itertools.combinations(range(cities), 2))
    points = []
    for order in itertools.permutations(range(1, cities)):
        if order[0] < order[-1]:  # each tour in one direction only
            used = {frozenset(leg) for leg in itertools.pairwise((0, *order, 0))}
            points.append([int(frozenset(edge) in used) for edge in edges])
    return points


_POLYTOPES: dict[str, Callable[[], Points]] = {
    "pentagonal prism": _pentagonal_prism,
    "dodecahedron": _dodecahedron,
    "truncated tetrahedron": _truncated_tetrahedron,
    "cuboctahedron": _cuboctahedron,
    "pyramid over a hexagon": lambda: [*((x, y, 0) for x, y in _POLYGONS["hexagon"]), (2, 2, 3)],
    "cube with a corner cut": lambda: [
        *(point for point in itertools.product((0, 2), repeat=3) if sum(point) < 6),
        *[(1, 2, 2), (2, 1, 2), (2, 2, 1)],
    ],
    "cyclic 3-polytope": lambda: [(t, t**2, t**3) for t in range(6)],
    "cyclic 4-polytope": lambda: [(t, t**2, t**3, t**4) for t in range(7)],
    "stable sets of C5": partial(_stable_sets_of_cycle, 5),
    "stable sets of C7": partial(_stable_sets_of_cycle, 7),
    "hypersimplex (5, 2)": partial(_hypersimplex, 5, 2),
    "Birkhoff B3": partial(_permutation_matrices, 3),
    "matchings of K4": partial(_matchings_of_complete_graph, 4),
    "knapsack": partial(_knapsack, (2, 3, 4, 5), 8),
    "tours of 6 cities": partial(_tours, 6),
}

# Rows, columns, the size k, and the ranks of the A_i and of the B_j.
_PLANTED = {
    "planted 8 x 8, k = 2": (8, 8, 2, 2, 2),
    "planted 10 x 9, k = 3, rank one": (10, 9, 3, 1, 1),
    "planted 12 x 12, k = 3": (12, 12, 3, 3, 3),
    "planted 40 x 30, k = 3": (40, 30, 3, 3, 3),
    "planted 30 x 30, k = 4": (30, 30, 4, 4, 4),
    "planted 100 x 80, k = 3": (100, 80, 3, 3, 3),
}

NAMES = (*_POLYGONS, *_POLYTOPES, *_PLANTED)


def everyday_matrix(name: str) -> Matrix:
    """The matrix with one of the `NAMES`."""
    if name in _POLYGONS:
        return slack_matrix(_POLYGONS[name])
    if name in _POLYTOPES:
        return slack_matrix(_POLYTOPES[name]())
    return _planted(*_PLANTED[name])


def _planted(m: int, n: int, k: int, rank_a: int, rank_b: int) -> Matrix:
    """X_ij = tr(a_i a_i' b_j b_j') for random roots a_i and b_j with entries from -3 to 3."""
    rng = np.random.default_rng(0)
    a, b = rng.integers(-3, 4, (m, k, rank_a)), rng.integers(-3, 4, (n, k, rank_b))
    return Matrix((np.einsum("ikr,jks->ijrs", a, b) ** 2).sum(axis=(2, 3)).tolist())
