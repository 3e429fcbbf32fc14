"""The matrix-free steps, against a Jacobian that is formed by differences."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

from psdlab import factorize
from psdlab.bench.planted import planted
from psdlab.matrices import as_matrix
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers import factor_kernels, normal_equations, threads
from psdlab.solvers.alternating import error_at
from psdlab.solvers.matrix_free import MatrixFreeStepper
from psdlab.solvers.normal_equations import FactoredEquations
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.targets import LowRankTarget, Target, reduced

M, N = 19, 7
RNG = np.random.default_rng(0)
SQUARE = RNG.random((M, M))
WEIGHTS = RNG.random((M, M)) * (RNG.random((M, M)) < 0.8)
CASES = {
    "plain": {},
    "low rank": {"X": RNG.random((M, 2)) @ RNG.random((2, N))},
    "sparse": {"X": scipy.sparse.csr_array(SQUARE * (SQUARE > 0.5))},
    "narrower than d": {"X": SQUARE[:, :4]},
    "ranks": {"ranks": (np.arange(M) % 3 + 1, np.full(N, 2))},
    "pins": {"pins": {("a", 17, 1, 0): 0.5, ("b", 0, 2, 2): 0}},
    "complex": {"is_complex": True},
    "blocks": {"blocks": (2, 1)},
    "symmetric": {"X": SQUARE + SQUARE.T, "symmetric": True},
    "weights": {"weights": WEIGHTS[:, :N]},
    "symmetric weights": {"X": SQUARE + SQUARE.T, "symmetric": True, "weights": WEIGHTS},
}


def problem_of(X=SQUARE[:, :N], ranks=None, **options):
    return Problem(as_matrix(X), 3, ranks or uniform(X.shape, 3, 3), **options)


@pytest.mark.parametrize("is_direct", [True, False], ids=["direct", "iterative"])
@pytest.mark.parametrize("case", CASES)
def test_a_step_solves_the_damped_normal_equations(case, is_direct, monkeypatch):
    monkeypatch.setattr(normal_equations, "_CG_GAIN", 1e-22)
    monkeypatch.setattr(normal_equations, "MOST_PRODUCTS", 500)
    problem, rng = problem_of(**CASES[case]), np.random.default_rng(1)
    stepper = MatrixFreeStepper(problem)
    stepper.load(gaussian_start(problem, rng))
    roots, masks = stepper.roots, [free > 0 for free in stepper.layout.free]
    shifts = [0.1 + rng.random(side.shape[2]) for side in roots]
    layout = stepper.layout._replace(is_direct=is_direct)
    equations = FactoredEquations(layout, roots, stepper.coordinates)
    equations.damp(shifts, ridge=0)

    def free_part(sides):
        pairs = zip(sides, masks, strict=True)
        return np.concatenate([np.broadcast_to(side, mask.shape)[mask] for side, mask in pairs])

    def residuals(x):
        stepper.roots = [side.copy() for side in roots]
        for side, mask, part in zip(
            stepper.roots, masks, np.split(x, [masks[0].sum()]), strict=False
        ):
            side[mask] = part
        a, b = map(problem.in_field, stepper.point)
        fit = (abs(np.einsum("iph,jpg->ijhg", a.conj(), b)) ** 2).sum(axis=(2, 3))
        W = 1 if problem.W is None else problem.W
        return ((fit - problem.dense) * np.sqrt(W / (1 + problem.symmetric))).ravel()

    x = free_part(roots)
    J = np.array([residuals(x + h) - residuals(x - h) for h in 1e-5 * np.eye(len(x))]).T / 2e-5
    expected = -np.linalg.solve(J.T @ J + np.diag(free_part(shifts)), J.T @ residuals(x))
    np.testing.assert_allclose(free_part(equations.step()), expected, atol=1e-7)
    assert stepper.error == pytest.approx(
        problem.factorization(stepper.point, weights=problem.W).error
    )


@pytest.mark.parametrize("rank", [1, 3, 6])
def test_a_low_rank_is_found_and_loses_no_digits(rank):
    rng = np.random.default_rng(rank)
    A, B = rng.random((6, 40)), rng.random((6, 50))
    A[rank:] = 0  # so B reaches outside the rows of X, at no cost
    X = A.T @ B
    target = reduced(Target(X), 6)[0]
    assert isinstance(target, LowRankTarget) and len(target.U) == rank
    assert target.error(A, B) < 1e-14
    assert target.error(A * (1 + 1e-11), B) == pytest.approx(1e-11, rel=1e-3)


def test_a_little_noise_is_not_taken_for_a_low_rank():
    X = planted((60, 50), 3, 3, seed=0, noise=1e-11)[0]
    assert not isinstance(reduced(Target(X), 6)[0], LowRankTarget)


def test_the_floor_is_that_of_the_singular_values():
    X = planted((60, 50), 3, 3, seed=0, noise=0.01)[0]
    values = np.linalg.svd(X, compute_uv=False)
    floor = np.linalg.norm(values[6:]) / np.linalg.norm(values)
    assert floor <= reduced(Target(X), 6)[0].floor < 1.01 * floor


def test_a_pin_keeps_its_bits_under_weights():
    problem = problem_of(**CASES["pins"], **CASES["weights"])
    start = gaussian_start(problem, np.random.default_rng(0))
    end = MatrixFreeStepper(problem).run(start, Stopping(), 10, 10, 1.0)
    assert end.a[17, 1, 0] == start.a[17, 1, 0]
    assert error_at(problem, end) < error_at(problem, start) / 2


def test_a_start_of_zeros_stalls_quietly():
    problem = problem_of()
    zeros = Point(*(np.zeros(free.shape) for free in problem.free))
    assert error_at(problem, MatrixFreeStepper(problem).run(zeros, Stopping(), 99, 60, 1.0)) == 1


def test_a_sparse_matrix_takes_memory_by_its_nonzeros():
    X = scipy.sparse.random_array((5000, 5000), density=4 / 5000, rng=0)
    factorize([[1]], 1, "lm", max_iter=1)
    tracemalloc.start()
    try:
        f = factorize(X, 2, "lm", max_iter=6, time_limit=None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f.error < f.history[0] and peak < 5000**2


def test_spare_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(threads, "PIECE_WORK", 10**4)
    monkeypatch.setattr(threads, "_WORTH_WAKING", 0)
    submitted, submit = [], ThreadPoolExecutor.submit
    monkeypatch.setattr(
        ThreadPoolExecutor, "submit", lambda *call: submitted.append(1) or submit(*call)
    )
    X = planted((90, 70), 3, 3, seed=0, noise=0.01)[0]
    one, three = (factorize(X, 3, max_iter=8, time_limit=None, n_jobs=n) for n in (1, 3))
    assert len(submitted) > 50
    assert np.array_equal(one.A, three.A) and np.array_equal(one.history, three.history)


def test_one_compiled_signature_serves_every_problem():
    for options in CASES.values():
        problem = problem_of(**options)
        start = gaussian_start(problem, np.random.default_rng(0))
        MatrixFreeStepper(problem).run(start, Stopping(), 2, 2, 1.0)
    for name in ("pair_products", "multiply", "damped_shares"):
        assert len(getattr(factor_kernels, name).signatures) == 1
