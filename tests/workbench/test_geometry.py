import numpy as np
import pytest
import sympy
from scipy.spatial import ConvexHull

from psdlab import factorize
from psdlab.matrices import cross_polytope, cube, polygon, slack_matrix
from psdlab.workbench import WorkbenchState, shadows
from psdlab.workbench.dragging import with_vertex

HOUSE = [[0, 0], [4, 0], [5, 3], [2, 5], [0, 3]]


def volume(points):
    return ConvexHull(points).volume


def test_the_shadow_of_a_fit_is_the_polygon_and_the_lift_stands_over_it(state):
    area = 2.5 * np.sin(2 * np.pi / 5)
    assert volume(state.shadow()) == pytest.approx(area, rel=2e-3)
    body = state.lift()
    assert volume(body.points[:, :2]) == pytest.approx(area, rel=2e-3)
    assert np.allclose(body.corners[:, :2], shadows.figure_of(polygon(5)).vertices, atol=1e-6)


def test_the_shadow_of_a_disc_is_that_disc():
    # With A_i = [[1 - c, -s], [-s, 1 + c]], the lift of the square [-1, 1]^2 is the unit disc.
    X = slack_matrix([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    normals = np.array(X.polytope.inequalities, float)[:, 1:]
    vertices = np.array(X.polytope.vertices, float) / 2**0.5

    def root(x, y):
        return np.linalg.cholesky(np.array([[1 + x, y], [y, 1 - x]]) + 1e-12 * np.eye(2))

    state = WorkbenchState(X, 2)
    state.start_from([root(*n) for n in normals], [root(*v) / 2**0.5 for v in vertices])
    assert np.allclose(np.linalg.norm(state.shadow(), axis=1), 1, atol=2e-3)


@pytest.mark.parametrize(
    ("X", "k", "field", "size"), [(cube(3), 4, "real", 1), (polygon(6), 3, "complex", 1.5 * 3**0.5)]
)
def test_polyhedra_and_complex_lifts_have_shadows(X, k, field, size):
    state = WorkbenchState(X, k, field=field, time_limit=300)
    state.run()
    assert volume(state.shadow()) == pytest.approx(size, rel=5e-3)


@pytest.mark.parametrize("k", [2, 3])
def test_the_shadow_of_a_hopeless_fit_stays_within_the_polytope(k):
    f = factorize(cross_polytope(3), k, ranks=(1, 2), starts=2, seed=1, max_iter=300)
    assert abs(shadows.shadow(f).points).sum(axis=1).max() < 1.001


def test_a_polygon_in_space_is_drawn_in_its_own_plane():
    figure = shadows.figure_of(slack_matrix(np.eye(3, dtype=int)))
    assert volume(figure.vertices) == pytest.approx(3**0.5 / 2)
    assert not figure.is_movable


@pytest.mark.parametrize("X", [polygon(7), slack_matrix(HOUSE)])
def test_a_moved_vertex_gives_the_slack_matrix_of_the_new_polygon(X):
    to = [sympy.Rational(round(16.5 * x), 16) for x in map(float, X.polytope.vertices.row(2))]
    moved = with_vertex(X, 2, to)
    assert list(moved.polytope.vertices.row(2)) == to
    ours, hull = (np.asarray(Y) for Y in (moved, slack_matrix(moved.polytope.vertices)))
    assert np.allclose(*(Y / Y.sum(axis=1, keepdims=True) for Y in (ours, hull)))
    assert np.abs(ours - np.asarray(X)).max() < 0.2 * ours.max()


def test_the_fit_follows_a_vertex_and_the_result_can_be_proved(state):
    state.configure(vertices=HOUSE)
    state.run()
    for x in ("41/8", "21/4"):
        state.move_vertex(2, (x, 3), gesture=1)
    assert state.steps[2:] == ["Move vertex 2 to (21/4, 3)"]
    assert state.factorization.error < 1e-10
    assert len({step.matrix for step in state.tree}) == 2
    assert state.certify("interval").matrix == state.settings.X.exact


@pytest.mark.parametrize(
    ("vertex", "to", "message"),
    [(0, (0, 0), "convex"), (0, (1, 3), "convex"), (5, (1, 0), "vertex"), (0, (1,), "pair")],
)
def test_a_bad_move_changes_nothing(state, vertex, to, message):
    with pytest.raises(ValueError, match=message):
        state.move_vertex(vertex, to)
    assert len(state.tree) == 1
