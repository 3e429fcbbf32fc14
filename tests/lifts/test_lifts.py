from functools import cache
from pathlib import Path

import cvxpy
import numpy as np
import pytest
import sympy
from scipy.spatial import ConvexHull

import psdlab
from psdlab import Certificate, matrices
from psdlab.algebraic import number
from psdlab.checker.numbers import linear

CERTIFICATES = Path(__file__).parents[2] / "certificates"


@cache
def papers(name):
    return psdlab.load(CERTIFICATES / f"{name}.json")


def certified(X, k, kind="auto", **options):
    f = psdlab.factorize(X, k, time_limit=120, **options)
    return psdlab.certify(f, kind=kind, time_limit=120)


def assert_optimizes_over(vertices, x, constraints):
    vertices = np.array(vertices, float)
    for direction in np.random.default_rng(0).normal(size=(6, vertices.shape[1])):
        value = cvxpy.Problem(cvxpy.Maximize(direction @ x), constraints).solve(cvxpy.CLARABEL)
        assert value == pytest.approx((vertices @ direction).max(), abs=1e-5)


@pytest.mark.parametrize(("name", "n"), [("square", 4), ("pentagon", 5), ("octagon", 8)])
def test_the_lift_of_a_polygon_has_the_best_vertex_as_its_optimum(name, n):
    lift = psdlab.lift(papers(name))
    assert lift.is_tight
    assert "(proved)" in repr(lift)
    angles = 2 * np.pi * np.arange(n) / n
    assert_optimizes_over(np.column_stack([np.cos(angles), np.sin(angles)]), *lift.to_cvxpy())


def test_the_lift_of_the_cube():
    X = matrices.cube(3)
    assert_optimizes_over(X.polytope.vertices, *psdlab.lift(certified(X, 4)).to_cvxpy())


def test_a_complex_lift_of_the_hexagon():
    X = matrices.polygon(6)
    lift = psdlab.lift(certified(X, 3, field="complex"))
    assert lift.Y == lift.Y.H != lift.Y.T
    assert_optimizes_over(X.polytope.vertices, *lift.to_cvxpy())


def test_a_users_polytope_is_remembered_by_the_saved_certificate(tmp_path):
    vertices = [[0, 0, 1], [3, 0, 1], [4, 2, 1], [0, 1, 1]]
    certified(matrices.slack_matrix(vertices), 3).save(tmp_path / "c.json")
    assert_optimizes_over(vertices, *psdlab.lift(psdlab.load(tmp_path / "c.json")).to_cvxpy())


def test_an_interval_certificate_lifts_from_its_centre_and_says_so():
    X = matrices.polygon(5)
    lift = psdlab.lift(certified(X, 4, kind="interval"))
    assert "centre" in repr(lift)
    assert "(proved)" not in repr(lift)
    assert r"\approx" in lift.to_latex()
    with pytest.warns(psdlab.Notice, match="centre"):
        assert_optimizes_over(X.polytope.vertices, *lift.to_cvxpy())


def test_the_equations_hold_exactly_at_each_lifted_vertex():
    lift = psdlab.lift(papers("pentagon"))
    for j, B in enumerate(lift.B):
        values = dict(zip([*lift.x, *lift.Y], [*lift.polytope.vertices[j, :], *B], strict=True))
        assert all(number((e.lhs - e.rhs).xreplace(values)).is_zero() for e in lift.equations)
        gaps = lift.pencil().xreplace(values) - B
        assert all(number(gap).is_zero() for gap in gaps)
        rows = [[number(x) for x in row] for row in B.tolist()]
        assert linear.is_hermitian(rows) and linear.rank_if_psd(rows) is not None


def test_a_slack_matrix_with_no_polytope_gets_coordinates():
    lift = psdlab.lift(papers("decagon"))
    assert (lift.is_tight, lift.polytope.vertices.shape) == (True, (10, 2))
    assert_optimizes_over(lift.polytope.vertices, *lift.to_cvxpy())


def test_columns_off_a_hyperplane_are_scaled():
    square = papers("square")
    B = [(j + 1) * B for j, B in enumerate(square.B)]
    X = square.matrix * sympy.diag(1, 2, 3, 4)
    lift = psdlab.lift(Certificate.from_psd_matrices(X, square.A, B))
    assert lift.is_tight
    assert_optimizes_over(lift.polytope.vertices, *lift.to_cvxpy())


def test_a_matrix_with_a_facet_missing_is_not_said_to_give_the_polytope():
    pentagon = papers("pentagon")
    lift = psdlab.lift(Certificate.from_factors(pentagon.matrix[1:, :], pentagon.a[1:], pentagon.b))
    assert not lift.is_tight
    assert "a set between" in repr(lift)


def test_a_false_certificate_or_a_wrong_polytope_is_refused():
    square = papers("square")
    with pytest.raises(ValueError, match="does not accept"):
        psdlab.lift(Certificate.from_psd_matrices(2 * square.matrix, square.A, square.B))
    kite = matrices.slack_matrix([[0, 0], [1, 0], [3, 3], [0, 1]]).polytope
    document = square.to_document() | {"polytope": kite.to_document()}
    with pytest.raises(ValueError, match="not the slack"):
        psdlab.lift(Certificate.from_document(document))


def test_the_drawn_shadow_has_the_polygons_area():
    shadow = psdlab.lift(papers("pentagon")).plot().patches[0].get_xy()
    assert ConvexHull(shadow).volume == pytest.approx(2.5 * np.sin(2 * np.pi / 5), abs=1e-4)


def test_the_squares_lift_is_drawn_in_three_dimensions():
    assert psdlab.lift(papers("square")).plot_3d().name == "3d"


def test_an_imaginary_polytope_with_the_right_slacks_is_refused():
    square = papers("square")
    real = square.X.polytope
    turned = matrices.Polytope(
        sympy.I * real.vertices,
        real.inequalities * sympy.diag(1, -sympy.I, -sympy.I),
        real.equations,
    )
    document = square.to_document() | {"polytope": turned.to_document()}
    with pytest.raises(ValueError, match="not real"):
        psdlab.lift(Certificate.from_document(document))
