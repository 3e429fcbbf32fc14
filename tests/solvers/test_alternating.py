"""The four methods of the paper, on one convex subproblem and as whole solvers."""

import cvxpy
import numpy as np
import pytest
import scipy.sparse

from psdlab import factorize
from psdlab.matrices import as_matrix, polygon
from psdlab.solvers import fpgm, sdp
from psdlab.solvers.alternating import steps_for
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.problem import Point, Problem
from psdlab.support.deadline import Deadline

METHODS = ["cd-gs", "cd-cyclic", "fpgm", "sdp"]
K = 3


def grams(problem, side):
    factors = problem.in_field(side)
    return factors @ factors.conj().swapaxes(1, 2)


def misfit(X, A, B):
    assert np.linalg.eigvalsh(A).min() > -1e-12
    return np.linalg.norm(X - np.einsum("ipu,jup->ij", A, B).real)


@pytest.fixture(scope="module", params=[False, True], ids=["real", "complex"])
def subproblem(request):
    """A problem, a start, and the least misfit for its B_j, from the textbook SDP."""
    rng = np.random.default_rng(0)
    X = rng.random((3, 14)) ** 4
    problem = Problem(as_matrix(X), K, (np.full(3, K), np.full(14, K)), is_complex=request.param)
    point = Point(*(rng.normal(size=free.shape) / 2 for free in problem.free))
    B = grams(problem, point.b)
    A = [cvxpy.Variable((K, K), hermitian=True) for _ in X]
    fit = cvxpy.bmat([[cvxpy.real(cvxpy.trace(Ai @ Bj.astype(complex))) for Bj in B] for Ai in A])
    cost = cvxpy.Minimize(cvxpy.sum_squares(problem.X - fit))
    least = cvxpy.Problem(cost, [Ai >> 0 for Ai in A]).solve("CLARABEL") ** 0.5
    assert min(np.linalg.eigvalsh(Ai.value)[0] for Ai in A) < 1e-6, "the cone must matter"
    return problem, point, least


def test_the_sdp_reaches_the_optimum(subproblem):
    problem, point, least = subproblem
    A, B = (grams(problem, side) for side in point)
    assert misfit(problem.X, sdp.improve(problem.X, A, B, Deadline()), B) == pytest.approx(least)


def test_fpgm_reaches_the_optimum(subproblem):
    problem, point, least = subproblem
    A, B = (grams(problem, side) for side in point)
    found = fpgm.improve(problem.X, A, B, 2000, Deadline())
    assert misfit(problem.X, found, B) == pytest.approx(least)


@pytest.mark.parametrize("alpha", [0.5, None], ids=["gauss-southwell", "cyclic"])
def test_coordinate_descent_reaches_the_optimum(subproblem, alpha):
    problem, point, least = subproblem
    sweeper = Sweeper(problem, alpha=alpha)
    sweeper.load([point])
    for _ in range(5000):
        sweeper.run(half_steps=1)
    A, B = (grams(problem, side) for side in sweeper.points()[0])
    assert misfit(problem.X, A, B) == pytest.approx(least)


def test_fpgm_takes_the_papers_steps():
    rng = np.random.default_rng(0)
    X, a, b = rng.random((1, 8)), rng.normal(size=(1, K, K)), rng.normal(size=(8, K, K))
    A, B = a @ a.swapaxes(1, 2), b @ b.swapaxes(1, 2)
    lipschitz = np.linalg.norm(B.reshape(8, -1), 2) ** 2
    iterates = [A[0], A[0]]
    for t in range(1, 6):
        Y = iterates[-1] + (t - 2) / (t + 1) * (iterates[-1] - iterates[-2])
        gradient = sum((np.vdot(Y, Bj) - x) * Bj for x, Bj in zip(X[0], B, strict=True))
        values, vectors = np.linalg.eigh(Y - gradient / lipschitz)
        iterates.append(vectors @ np.diag(values.clip(0)) @ vectors.T)
    assert np.allclose(fpgm.improve(X, A, B, 5, Deadline())[0], iterates[-1])


def test_step_counts_are_not_raised_by_rounding():
    assert [steps_for(1 / k, k) for k in range(1, 100)] == [1] * 99
    assert [steps_for(0.1, 30), steps_for(0.5, 15), steps_for(1e-9, 1)] == [3, 8, 1]


def test_the_sdp_is_compiled_once(monkeypatch):
    factorize(polygon(4), 2, "sdp", max_iter=1)
    monkeypatch.setattr(cvxpy.Problem, "_construct_chain", None)
    f = factorize(polygon(5), 2, "sdp", max_iter=2, time_limit=None)
    assert f.error < f.history[0]


def test_every_method_has_the_same_start():
    starts = [factorize(polygon(5), 3, method, seed=3, max_iter=0) for method in METHODS]
    assert all(np.array_equal(f.A, starts[0].A) for f in starts)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_fits_a_planted_matrix(method, field):
    rng = np.random.default_rng(1)
    X = rng.random((4, 2)) @ rng.random((2, 5))
    limit, reached = (5, 1e-2) if method == "sdp" else (5000, 1e-5)
    f = factorize(X, 2, method, field=field, max_iter=limit, tol=1e-6, time_limit=None)
    assert f.field == field
    assert misfit(X, f.A, f.B) < reached * np.linalg.norm(X)
    assert (np.diff(f.history) <= 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_scale_of_the_matrix_does_not_matter(method):
    X = np.asarray(polygon(5))
    options = {"max_iter": 2, "time_limit": None}
    errors = [factorize(X * scale, 2, method, **options).error for scale in (1e-12, 1, 1e12)]
    assert errors == pytest.approx([errors[1]] * 3, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_zero_rows_and_columns_of_a_sparse_matrix(method):
    X = scipy.sparse.csr_array([[1.0, 0, 2], [0, 0, 0], [2, 0, 4]])
    assert factorize(X, 2, method, max_iter=300, tol=1e-6, time_limit=None).error < 1e-4


@pytest.mark.parametrize("method", ["fpgm", "sdp"])
@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"pins": {("a", 0, 0, 0): 1}}, "pinned entries"),
        ({"ranks": 1}, "inner ranks"),
        ({"symmetric": True}, "symmetric"),
    ],
)
def test_a_method_says_what_it_cannot_hold_and_which_can(method, option, named):
    with pytest.raises(ValueError, match=f'"{method}" cannot hold.*{named}.*"cd-gs"'):
        factorize(np.eye(2), 2, method, **option)
