import re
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
from psdlab.checker import polytope_proof
from psdlab.checker.numbers import linear
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.lifts import Lift
from psdlab.lifts.facet_equations import SplitSystem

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


def simplex_certificate(X):
    """The trivial factorization, with one linear inequality for each row."""
    m = X.rows
    a, B = sympy.eye(m).tolist(), [sympy.diag(*X[:, j]) for j in range(X.cols)]
    return Certificate.from_psd_matrices(X, [sympy.diag(*row) for row in a], B, blocks=[1] * m)


@pytest.mark.parametrize("seed", range(6))
def test_it_is_tight_exactly_when_qhulls_facets_are_all_listed(seed):
    rng = np.random.default_rng(seed)
    dimension = 2 + seed % 3
    points = np.unique(rng.integers(-1, 2, (dimension + 6, dimension)), axis=0)
    full = matrices.slack_matrix(points).exact
    assert full.rows == len(np.unique(ConvexHull(points).equations.round(9), axis=0))
    touching = [
        full[int(i), :] + full[int(j), :] for i, j in rng.integers(full.rows, size=(4, 2)) if i != j
    ]
    for rows, is_tight in (full, True), (full[1:, :], False):
        X = sympy.Matrix.vstack(rows, *touching, sympy.ones(1, full.cols))
        assert psdlab.lift(simplex_certificate(X)).is_tight == is_tight


def test_a_simplex_of_high_dimension_is_tight_at_once():
    assert psdlab.lift(simplex_certificate(sympy.eye(22))).is_tight


def test_a_zero_hidden_from_sympy_keeps_its_value_in_the_polytope():
    zero = "(cos(pi/9)-cos(2*pi/9)-cos(4*pi/9))^(1/128)"
    document = Certificate.from_factors(*[[[1, 0], [0, 1]]] * 3).to_document()
    segment = {"vertices": [["1"], [zero]], "inequalities": [["0", "1"], ["1", "-1"]]}
    lift = psdlab.lift(
        Certificate.from_document(document | {"polytope": segment | {"equations": []}})
    )
    assert lift.is_tight and list(lift.polytope.vertices) == [1, 0]


def cones_of(constraints):
    return sorted(type(c).__name__ for c in constraints if type(c).__name__ != "Equality")


@pytest.mark.parametrize("field", ["real", "complex"])
def test_blocks_become_inequalities_and_cones(field):
    square = papers("square")
    off = sympy.I if field == "complex" else 1
    disc = sympy.Matrix([[1, off], [sympy.conjugate(off), 1]])
    # The product of the square, a segment that a cone gives, and a point.
    A = [sympy.diag(A, sympy.zeros(2), 0) for A in square.A]
    A += [sympy.diag(sympy.zeros(3), M, 0) for M in (disc, 2 * sympy.eye(2) - disc)]
    A += [sympy.diag(sympy.zeros(5), 1)]
    B = [sympy.diag(B, M / 4, 1) for B in square.B for M in (disc, 2 * sympy.eye(2) - disc)]
    X = sympy.Matrix(len(A), len(B), lambda i, j: sympy.expand((A[i] * B[j]).trace()))
    lift = psdlab.lift(Certificate.from_psd_matrices(X, A, B, blocks=(3, 2, 1)))
    assert "1 linear inequality, 1 second-order cone and 1 3 x 3 PSD block" in repr(lift)
    assert lift.is_tight and lift.Y[:3, 3:].is_zero_matrix
    assert lift.to_latex().count(r"\succeq") == 2 and r"y_{5 5} &\geq 0" in lift.to_latex()
    x, constraints = lift.to_cvxpy()
    assert cones_of(constraints) == ["Inequality", "PSD", "SOC"]
    assert_optimizes_over(lift.polytope.vertices, x, constraints)


def rotating_square():
    turn = [1, 2, 3, 0]
    R = [[1, 0, 0], [0, 0, -1], [0, 1, 0]]
    a, b = [[1, 1, 0], None, None, None], [["1/2", "-1/2", "-1/2"], None, None, None]
    return Certificate.from_factors(matrices.polygon(4), a, b, symmetry=[(turn, turn, R)])


def test_a_symmetric_certificate_is_written_in_its_blocks():
    lift = psdlab.lift(rotating_square())
    assert lift.symmetry_blocks == (1, 2) and "{c|cc}" in lift.to_latex()
    unknowns = [*lift.x, *lift.Y.free_symbols]
    assert sympy.linsolve(lift.reduced_equations, unknowns) == sympy.linsolve(
        lift.equations, unknowns
    )
    assert_optimizes_over(lift.polytope.vertices, *lift.to_cvxpy())


def test_a_large_symmetric_lift_has_a_short_display_and_the_right_optimum():
    lift = psdlab.lift(certified(matrices.polygon(36), 7, group="all"))
    assert lift.is_tight and len(lift.reduced_equations) < 28 and len(repr(lift)) < 4000
    named = set(re.findall(r"c_\{?(\d+)", repr(lift)))
    assert named == set(re.findall(r"c_\{(\d+)\} &=", lift.to_latex()))
    assert_optimizes_over(lift.polytope.vertices, *lift.to_cvxpy())


def test_a_lift_that_is_built_from_parts_is_checked_too():
    square = psdlab.lift(papers("square"))
    assert "(proved)" in repr(Lift(square.polytope, square.A, square.B, "real", True, True))
    with pytest.raises(ValueError, match="does not accept"):
        Lift(square.polytope, square.A, square.B[::-1], "real", True, True)


def test_a_split_that_only_floats_see_is_not_trusted():
    tiny = number("1e-30")
    rows = [[number(1), number(0), tiny], [number(0), number(1), number(1)]]
    system = SplitSystem(rows)
    assert len(system.parts) > 1 and system.reduced() == rows


@pytest.mark.parametrize(
    ("points", "rows", "facts"),
    [
        ([], [], (True, True)),
        ([[0, 0]], [], (True, False)),  # a vertex twice
        ([[1, 0]], [], (True, False)),  # on an edge
        ([["1/2", "1/2"]], [], (True, False)),  # inside
        ([], [[0, 2, 0]], (True, False)),  # a facet twice
        ([], [[0, 1, 1]], (True, False)),  # through one vertex
        ([], [[0, 0, 0]], (True, False)),
    ],
)
def test_the_checker_knows_whether_all_are_vertices_and_facets(points, rows, facts):
    triangle, facets = [[0, 0], [2, 0], [0, 2]], [[0, 1, 0], [0, 0, 1], [2, -1, -1]]
    X = matrices.slack_matrix(triangle + points, inequalities=facets + rows)
    document = X.to_document()
    polytope = document.pop("polytope")
    proved = polytope_proof.prove(SavedMatrix(document), polytope)
    assert (proved.is_tight, proved.is_minimal, proved.dimension) == (*facts, 2)
