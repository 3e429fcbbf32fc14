import itertools

import numpy as np
import pytest
import sympy
from scipy.spatial import ConvexHull

from psdlab import Notice
from psdlab.matrices import cube, polygon, slack_matrix

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def rows(matrix):
    return set(map(tuple, matrix.tolist()))


def test_redundant_points_are_dropped_and_the_order_is_kept():
    X = slack_matrix([[0, 0], ["1/2", 0], [1, 0], ["1/3", "1/3"], [1, 1], [1, 0], [0, 1]])
    assert X.polytope.vertices.tolist() == SQUARE
    assert X.exact == polygon(4).exact


def test_redundant_inequalities_are_dropped():
    facets = [[0, 1, 0], [0, 0, 1], [1, -1, 0], [1, 0, -1]]
    X = slack_matrix(inequalities=[*facets, [2, -1, -1], [5, 1, 1], [2, -2, 0], [0, 0, 0]])
    assert X.polytope.inequalities.tolist() == facets
    assert rows(X.polytope.vertices) == set(map(tuple, SQUARE))


@pytest.mark.parametrize("seed", range(12))
def test_hulls_agree_with_qhull_in_both_directions(seed):
    rng = np.random.default_rng(seed)
    points = np.unique(rng.integers(-2, 3, (14, 2 + seed % 3)), axis=0)
    hull = ConvexHull(points)
    X = slack_matrix(points)
    facets = np.array(X.polytope.inequalities, float)
    unit = facets / np.linalg.norm(facets[:, 1:], axis=1, keepdims=True)
    assert rows(unit.round(8)) == rows(-np.roll(hull.equations, 1, axis=1).round(8))
    assert rows(X.polytope.vertices) == rows(points[hull.vertices])
    dual = slack_matrix(inequalities=X.polytope.inequalities)
    assert rows(dual.polytope.vertices) == rows(X.polytope.vertices)


@pytest.mark.parametrize("n", [5, 7, 8])
def test_irrational_vertices_give_the_regular_polygon(n):
    assert np.array_equal(slack_matrix(polygon(n).polytope.vertices), polygon(n))


def test_float_vertices_are_read_as_closed_forms_with_a_notice():
    angles = np.arange(6) * np.pi / 3
    with pytest.warns(Notice, match="sqrt"):
        X = slack_matrix(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert X.exact == polygon(6).exact


def test_other_floats_are_taken_at_their_decimals_with_a_notice():
    with pytest.warns(Notice, match="decimal values"):
        X = slack_matrix([[0, 0], [1, 0], [0, 0.7310585786300049]])
    assert X.polytope.vertices[2, 1] == sympy.Rational(7310585786300049, 10**16)


def test_a_point_barely_outside_is_a_vertex():
    assert slack_matrix([*SQUARE, ["1/2", "-1e-60"]]).shape == (5, 5)


def test_a_polytope_that_is_not_full_dimensional():
    hexagon = slack_matrix(list(itertools.permutations([1, 2, 3])))
    assert (hexagon.shape, hexagon.polytope.dimension) == ((6, 6), 2)
    section = slack_matrix(inequalities=cube(3).polytope.inequalities, equations=[[-3, 2, 2, 2]])
    assert (section.shape, section.polytope.dimension) == ((6, 6), 2)
    implied = slack_matrix(inequalities=[[0, 1, 0], [0, -1, 0], [0, 0, 1], [1, 0, -1]])
    assert (implied.shape, implied.polytope.dimension) == ((2, 2), 1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"inequalities": [[-1, 1], [0, -1]]}, "empty"),
        ({"inequalities": [[-1, 1, 0], [0, -1, 0]]}, "empty"),
        ({"inequalities": [[0, 1, 0], [0, 0, 1]]}, "unbounded"),
        ({"inequalities": [[0, 1, 0], [1, -1, 0]]}, r"unbounded, in the direction \(0, 1\)"),
        ({"vertices": []}, "empty"),
        ({"vertices": [[1, 2], [1, 2]]}, "single point"),
        ({"vertices": [[0, 0], [1]]}, "ragged"),
        ({"vertices": [[0, np.nan]]}, "row 0, column 1"),
        ({}, "either"),
    ],
)
def test_what_is_no_polytope_is_refused_by_name(given, cause):
    with pytest.raises(ValueError, match=cause):
        slack_matrix(**given)
