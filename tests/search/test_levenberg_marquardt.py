import itertools

import numpy as np
import pytest

from psdlab.matrices import as_matrix, polygon
from psdlab.search import factorize, polish
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers.levenberg_marquardt import Run, Stepper
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.residuals import linearize, without_noise

# Shapes whose blocks are narrower and wider than a vector, with either side the larger.
SHAPES = [(5, 5, 1, 1, 1), (4, 7, 3, 2, 3), (7, 4, 4, 4, 1), (6, 6, 5, 4, 5)]
KINDS = list(itertools.product(SHAPES, ["real", "complex"], [False, True]))


def random_problem(shape, field, symmetric):
    """Zeros, mixed ranks and pins, at a point where no fit is far above its entry."""
    m, n, k, r, s = shape
    rng = np.random.default_rng(sum(shape))
    X = rng.uniform(0.5, 1, (m, m if symmetric else n))
    X[0, 1] = X[1, 0] = X[2, 2] = 0
    ranks = [np.r_[1, np.full(count - 1, r)] for count, r in zip(X.shape, (r, s), strict=True)]
    if symmetric:
        X, ranks = X + X.T, [ranks[0]] * 2
    pins = {("a", 1, 0, 0): 0.25, ("b", 2, k - 1, 0): 0.5j if field == "complex" else -0.5}
    problem = Problem(as_matrix(X), k, tuple(ranks), pins, symmetric, field == "complex")
    return problem, gaussian_start(problem, rng)


def unknowns(problem, point):
    sides = [side[free] for side, free in zip(point, problem.free, strict=True)]
    return sides[0] if problem.symmetric else np.concatenate(sides)


def point_at(problem, x):
    a, b = (np.zeros(free.shape) for free in problem.free)
    a[problem.free.a] = x[: problem.free.a.sum()]
    b[problem.free.b] = x[-problem.free.b.sum() :]
    return problem.constrain(Point(a, b))


def differences(function, x):
    return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(len(x))]).T / 2e-6


@pytest.mark.parametrize("kind", KINDS[:12], ids=str)
def test_the_jacobian_agrees_with_finite_differences(kind):
    problem, point = random_problem(*kind)
    expected = differences(
        lambda x: linearize(problem, point_at(problem, x))[0], unknowns(problem, point)
    )
    np.testing.assert_allclose(linearize(problem, point)[1], expected, atol=1e-6)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_compiled_step_solves_the_normal_equations(kind, plain):
    problem, point = random_problem(*kind)
    positive = problem.X > 0

    def residuals(x):
        """Over the whole matrix, so a symmetric problem counts its pairs twice."""
        a, b = map(problem.in_field, point_at(problem, x))
        dots = np.einsum("iph,jpg->ijhg", a.conj(), b)
        fit = (abs(dots) ** 2).sum(axis=(2, 3))
        parts = np.stack([dots.real, dots.imag], axis=-1)[~positive].reshape(3, -1)
        if plain:
            return (fit - problem.X).ravel(), parts, fit[~positive]
        return np.r_[(fit**0.5 - problem.X**0.5)[positive], parts.ravel()], parts, np.zeros(3)

    x = unknowns(problem, point)
    values, parts, overshoot = residuals(x)
    J = differences(lambda x: residuals(x)[0], x)
    bend = differences(lambda x: residuals(x)[1].ravel(), x)
    weights = np.repeat(2 * overshoot, parts.shape[1])
    H = J.T @ J + bend.T * weights @ bend + 2 * np.linalg.norm(values) * np.eye(len(x))
    expected = x - np.linalg.solve(H, J.T @ values)

    stepped, norm, error = Stepper(problem).run(point, Stopping(), Run(1, 9, 1.0, plain, 2.0))
    np.testing.assert_allclose(unknowns(problem, stepped), expected, atol=1e-7)
    assert norm * np.linalg.norm(problem.X) == pytest.approx(np.linalg.norm(residuals(expected)[0]))
    assert error == pytest.approx(problem.factorization(stepped).error)


@pytest.mark.parametrize("roams", [False, True])
def test_pausing_to_look_at_the_clock_changes_nothing(roams):
    problem, point = random_problem(SHAPES[1], "real", False)
    whole, paused = Stepper(problem), Stepper(problem)
    paused.stride = 1
    run = Run(30, 30, 1.0, damping=1e-4, roams=roams)
    ends = [stepper.run(point, Stopping(), run)[0] for stepper in (whole, paused)]
    assert all(map(np.array_equal, *ends))


def test_convergence_is_quadratic_in_spite_of_the_zeros():
    f = factorize(polygon(10), 5, ranks=(1, 3), time_limit=None, n_jobs=1)
    rng = np.random.default_rng(0)
    shaken = f.replace(b=[b + 1e-4 * rng.normal(size=b.shape) for b in f.b])
    polished = polish(shaken)
    assert polished.error < 1e-14 and polished.iterations <= 8
    assert abs(polished.a[0].T @ polished.b[0]).max() < 1e-13


def test_noise_is_a_zero_but_a_small_row_is_not():
    X = np.array([[1, 1e-17, 1e-9], [1, 1, 1], [1e-20, 1e-20, 2e-20]])
    assert np.argwhere(without_noise(X) == 0).tolist() == [[0, 1]]
