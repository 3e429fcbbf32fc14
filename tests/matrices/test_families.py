import math

import numpy as np
import pytest
import sympy

from psdlab import matrices
from psdlab.algebraic import number


@pytest.mark.parametrize("n", [*range(3, 27), 32, 101])
def test_polygon_entries_are_distances_from_edges_to_vertices(n):
    X = matrices.polygon(n)
    offsets = np.arange(n) - np.arange(n)[:, None]
    distances = np.cos(np.pi / n) - np.cos((2 * offsets + 1) * np.pi / n)
    assert np.allclose(X, distances / distances[0, 1], rtol=1e-11, atol=1e-11)
    assert [X.exact[0, j] for j in (0, 1, n - 2, n - 1)] == [0, 1, 1, 0]


def test_the_first_rows_are_the_papers():
    root, phi = sympy.sqrt(2), (1 + sympy.sqrt(5)) / 2
    assert list(matrices.polygon(5).exact[0, :]) == [0, 1, phi, 1, 0]
    assert list(matrices.polygon(8).exact[0, :4]) == [0, 1, 1 + root, 2 + root]
    assert list(matrices.subset_intersection(4).exact[1, :]) == [1, 2, 1, 1, 0, 1]


@pytest.mark.parametrize("n", range(2, 8))
def test_sizes_and_ranks(n):
    P, COR = matrices.subset_intersection(n), matrices.correlation(n)
    assert (P.shape, np.linalg.matrix_rank(P)) == ((math.comb(n, n // 2),) * 2, n)
    assert (COR.shape, np.linalg.matrix_rank(COR)) == ((2**n,) * 2, n * (n + 1) // 2 + 1)
    assert np.array_equal(matrices.derangement(n), np.ones((n, n)) - np.eye(n))
    assert matrices.squared_distance(n).exact[0, n - 1] == (n - 1) ** 2


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("polygon:3", (3, 3)),
        ("polygon:7", (7, 7)),
        ("cube:3", (6, 8)),
        ("cross:3", (8, 6)),
        ("prism:5", (7, 10)),
        ("cut:4", (16, 8)),
        ("cut:5", (56, 16)),
    ],
)
def test_a_polytope_family_remembers_the_polytope_of_its_slacks(name, shape):
    X = matrices.named(name)
    assert (X.name, X.shape) == (name, shape)
    points = sympy.ones(shape[1], 1).row_join(X.polytope.vertices)
    assert all(number(gap).is_zero() for gap in X.polytope.inequalities * points.T - X.exact)


@pytest.mark.parametrize("name", ["polygon:2", "polygon:-1", "correlation:99", "blob:3", "cube"])
def test_an_impossible_name_is_refused(name):
    with pytest.raises(ValueError, match=r"whole number n from|the names are"):
        matrices.named(name)


@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_a_shape_is_known_before_the_matrix_is_built(family):
    for name in (f"{family}:{n}" for n in range(3, 6)):
        assert matrices.shape_of(name) == matrices.named(name).shape


def test_a_large_polygon_has_its_polytope_too():
    X = matrices.polygon(25)
    facets, vertices = (np.array(M, float) for M in (X.polytope.inequalities, X.polytope.vertices))
    assert np.allclose(facets[:, :1] + facets[:, 1:] @ vertices.T, X)
