import itertools
import math

import numpy as np
import pytest
import sympy
from scipy.spatial import ConvexHull

from psdlab import Notice
from psdlab.matrices import Polytope, cube, polygon, slack_matrix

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
        ({"inequalities": [[0, 1, 0], [0, 0, 1], [-1, 1, 1]]}, "unbounded"),
        ({"rays": [[1, 0], [-1, 0], [0, 1]]}, "not pointed"),
        ({"vertices": list(itertools.product((0, 1), repeat=4)), "time_limit": 0}, "time limit"),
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


def brute_force_zeros(points):
    """The sets of points on the facets of a full-dimensional hull, from all hyperplanes."""
    lifted = sympy.Matrix([[1, *point] for point in points])
    found = set()
    for subset in itertools.combinations(range(len(points)), lifted.cols - 1):
        normals = lifted[subset, :].to_DM().to_field().nullspace().to_Matrix()
        if normals.rows == 1:
            slacks = list(lifted * normals.T)
            if min(slacks) == 0 or max(slacks) == 0:
                found.add(frozenset(points[j] for j, slack in enumerate(slacks) if slack == 0))
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stretch", [1, 10**400], ids=["coarse", "fine"])
def test_degenerate_hulls_have_every_facet(seed, stretch):
    corners = np.random.default_rng(seed).permutation(list(itertools.product((0, 1), repeat=5)))
    points = [tuple(map(int, corner)) for corner in corners[:10]]
    X = slack_matrix(
        [[x + sympy.Rational(x, stretch) * point[0] for x in point] for point in points]
    )
    vertices = [tuple(point) for point in X.polytope.vertices.tolist()]
    zeros = {
        frozenset(v for v, x in zip(vertices, row, strict=True) if x == 0)
        for row in X.exact.tolist()
    }
    assert len(vertices) == 10 and zeros == brute_force_zeros(vertices)


def test_a_cyclic_polytope_has_the_facets_of_the_upper_bound_theorem():
    X = slack_matrix([[t**k for k in range(1, 7)] for t in range(20)])
    assert X.shape == (20 * math.comb(17, 3) // 17, 20)


def test_a_hull_of_more_than_64_points_keeps_them_all():
    assert slack_matrix([[t, t * t] for t in range(300)]).shape == (300, 300)
    assert slack_matrix(list(itertools.product((0, 1), repeat=7))).shape == (14, 128)


def test_a_pointed_cone_has_a_column_for_each_extreme_ray():
    rays = [[1, 1, 1], [1, -1, 1], [-1, -1, 1], [-1, 1, 1], [0, 0, 1], [2, 2, 2]]
    with pytest.warns(Notice, match="pointed cone, with 4 facets and 4 rays"):
        assert slack_matrix(rays=rays).exact == 2 * polygon(4).exact
    with pytest.warns(Notice, match="pointed cone"):
        X = slack_matrix(inequalities=[[-1, 1, 0], [0, 0, 1], [5, 1, 1]])
    assert rows(X.exact) == {(0, 1), (1, 0)} and X.polytope is None


GOLDEN = (1 + 5**0.5) / 2
DODECAHEDRON = np.array(
    [*itertools.product((1, -1), repeat=3)]
    + [np.roll([0, a / GOLDEN, b * GOLDEN], k) for a in (1, -1) for b in (1, -1) for k in range(3)]
)
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def circle(n):
    angles = np.arange(n + 1) * 2 * np.pi / n  # The last point is the first but for rounding.
    return np.column_stack([np.cos(angles), np.sin(angles)])


def test_a_turned_polytope_keeps_its_slack_matrix():
    with pytest.warns(Notice, match="exact combinations"):
        X = slack_matrix(np.array(list(itertools.product((0, 1), repeat=3))) @ TURN + 0.3)
        assert slack_matrix(DODECAHEDRON @ TURN).shape == (12, 20)
        assert slack_matrix(inequalities=np.c_[np.ones(20), DODECAHEDRON @ TURN]).shape == (20, 12)
    assert rows(X.exact) == rows(cube(3).exact)


@pytest.mark.parametrize("n", [11, 17])
def test_a_regular_polygon_in_floats_is_the_regular_polygon(n):
    with pytest.warns(Notice, match="cos"):
        assert np.array_equal(slack_matrix(circle(n)), polygon(n))


def test_copies_and_thickness_that_are_only_rounding_go():
    with pytest.warns(Notice) as notices:
        X = slack_matrix(np.c_[circle(29), np.zeros(30)] @ TURN)
    assert (X.shape, X.polytope.dimension) == ((29, 29), 2)
    assert any("{0, 29}" in str(notice.message) for notice in notices)


def test_what_short_decimals_split_is_named():
    with pytest.warns(Notice, match=r"facets \(rows\) \{.* and 6 more sets nearly coincide"):
        slack_matrix(DODECAHEDRON.round(6))
    with pytest.warns(Notice, match=r"vertices \(columns\) \{.* nearly coincide"):
        slack_matrix(inequalities=np.c_[np.ones(20), (DODECAHEDRON @ TURN).round(4)])
    assert not slack_matrix(circle(40)[:-1].round(6)).notes


def test_a_saved_polytope_has_no_floats():
    document = cube(2).polytope.to_document()
    document["vertices"][0][0] = 0.1
    with pytest.raises(ValueError, match="hold a float"):
        Polytope.from_document(document)
