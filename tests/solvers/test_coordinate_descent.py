"""The tuned sweeps against the plain definitions, in NumPy."""

import math
import threading
import tracemalloc

import numba
import numpy as np
import pytest
import scipy.sparse

from psdlab import factorize
from psdlab.matrices import as_matrix, polygon, subset_intersection
from psdlab.solvers import coordinate_descent
from psdlab.solvers.alternating import error_at, grown_penalty
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.lanes import WIDTH, load, store
from psdlab.solvers.problem import STALLED, STOPPED, Point, Problem, Stopping
from psdlab.solvers.quartic import minimize_quartic
from psdlab.solvers.sweeps import run_sweeps
from psdlab.support.deadline import Deadline

GAMMA = 0.7
PINS = {("a", 0, 0, 0): 0.3, ("a", 1, 0, 0): -0.0, ("b", 2, 0, 0): 1.5}


def random_case(k, m=5, n=7, seed=0, **options):
    """A matrix with zeros, and factors of mixed inner ranks."""
    rng = np.random.default_rng(seed)
    X = rng.random((m, n)) * (rng.random((m, n)) < 0.8)
    ranks = rng.integers(1, k + 1, m), rng.integers(1, k + 1, n)
    if options.get("symmetric"):
        X, ranks = X @ X.T, (ranks[0], ranks[0])
    problem = Problem(as_matrix(X), k, ranks, **options)
    return problem, random_point(problem, rng)


def random_point(problem, rng):
    sides = (rng.normal(size=free.shape) / problem.k**0.75 for free in problem.free)
    return problem.constrain(Point(*sides))


def matrices(problem, side):
    factors = problem.in_field(side)
    return np.einsum("...pq,...uq->...pu", factors, factors.conj())


def best_along(problem, X, a, b, entry):
    """The slope along an entry and the best step, from the residuals as polynomials in the step."""
    i = entry[0]
    unit = np.zeros_like(a)
    unit[entry] = 1
    B = matrices(problem, b)
    left, middle, right = (
        np.einsum("pu,jup->j", matrices(problem, a + s * unit)[i], B).real - X[i]
        for s in (-1, 0, 1)
    )
    residuals = np.transpose([(left + right) / 2 - middle, (right - left) / 2, middle])
    quartic = sum(np.convolve(residual, residual) for residual in residuals)
    if problem.symmetric:
        quartic[2:] += GAMMA * np.poly([b[entry] - a[entry]] * 2)
    roots = np.roots(np.polyder(quartic)).real
    return quartic[3], roots[np.polyval(quartic, roots).argmin()]


def plain_half_step(problem, X, a, b, free, alpha):
    for i in range(len(a)):
        entries = [(i, p, q) for p, q in np.argwhere(free[i])]
        for update in range(len(entries) if alpha is None else math.ceil(alpha * len(entries))):
            candidates = entries if alpha else [entries[update]]
            moves = {entry: best_along(problem, X, a, b, entry) for entry in candidates}
            entry = max(moves, key=lambda entry: abs(moves[entry][0]))
            a[entry] += moves[entry][1]


def after_half_steps(problem, point, count, alpha):
    sweeper = Sweeper(problem, alpha=alpha)
    sweeper.load([point])
    sweeper.run(count, GAMMA)
    return sweeper


@pytest.mark.parametrize("alpha", [0.5, None], ids=["gauss-southwell", "cyclic"])
@pytest.mark.parametrize(
    ("k", "options"),
    [
        *((k, {}) for k in (2, 3, 4, 5, 6)),
        (7, {"m": 2, "n": 3}),
        (2, {"m": 19, "n": 33}),
        (3, {"pins": PINS}),
        (3, {"symmetric": True, "pins": PINS}),
        (3, {"is_complex": True, "pins": PINS}),
        (2, {"is_complex": True, "symmetric": True}),
    ],
    ids=str,
)
def test_an_iteration_agrees_with_the_plain_definition(k, options, alpha):
    problem, point = random_case(k, **options)
    (found,) = after_half_steps(problem, point, 2, alpha).points()
    a, b = point.copy()
    plain_half_step(problem, problem.X, a, b, problem.free.a, alpha)
    plain_half_step(problem, problem.X.T, b, a, problem.free.b, alpha)
    assert np.allclose(found.a, a, atol=1e-9)
    assert np.allclose(found.b, b, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_each_step_is_the_global_minimizer_along_its_coordinate(seed):
    problem, point = random_case(4, seed=seed)
    B = matrices(problem, point.b)
    offsets = np.concatenate([np.linspace(-5, 5, 501), [-1e-4, 1e-4]])
    for _ in range(6):
        (moved,) = after_half_steps(problem, point, 1, alpha=1e-3).points()  # one step a factor
        changed = np.argwhere(moved.a != point.a)
        assert changed[:, 0].tolist() == list(range(len(point.a)))
        for i, p, q in changed:
            line = np.repeat(moved.a[[i]], len(offsets) + 1, axis=0)
            line[1:, p, q] += offsets
            fits = np.einsum("tpu,jpu->tj", matrices(problem, line), B)
            objective = ((fits - problem.X[i]) ** 2).sum(axis=1)
            assert objective[0] <= objective.min() + 1e-14
        point = moved


@pytest.mark.parametrize("alpha", [3, None])
@pytest.mark.parametrize("k", [3, 4, 5, 6, 8])
def test_the_maintained_quantities_equal_recomputed_ones(k, alpha):
    problem, point = random_case(k)
    sweeper = after_half_steps(problem, point, 5, alpha)
    work = sweeper.work
    A, B = (matrices(problem, side) for side in sweeper.points()[0])
    residual = np.einsum("ipu,jpu->ij", A, B) - problem.X
    assert np.allclose(work.C[: len(A), work.place], np.tensordot(residual, B, 1), atol=1e-12)
    assert np.allclose(work.D[0][..., work.place], np.tensordot(B, B, (0, 0)), atol=1e-12)
    assert np.allclose(sweeper.sides[0].grams[:, work.place], A, atol=1e-12)


@pytest.fixture(scope="module")
def minimizers():
    @numba.njit(error_model="numpy")
    def minimize(c, steps):
        for at in range(0, len(steps), WIDTH):
            c3, c2, c1, c0 = load(c, (0, at)), load(c, (1, at)), load(c, (2, at)), load(c, (3, at))
            store(steps, (at,), minimize_quartic(c3, c2, c1, c0))

    def call(cubics):
        c = np.ascontiguousarray(
            np.resize(cubics, (len(cubics) + -len(cubics) % WIDTH, 4)).T, float
        )
        steps = np.zeros(c.shape[1])
        minimize(c, steps)
        return steps[: len(cubics)]

    return call


def test_the_cardano_step_over_twenty_orders_of_magnitude(minimizers):
    rng = np.random.default_rng(0)
    cubics = rng.normal(size=(2000, 4)) * 10.0 ** rng.integers(-10, 10, (2000, 4))
    cubics[:, 0] = abs(cubics[:, 0])
    for cubic, step in zip(cubics, minimizers(cubics), strict=True):
        quartic = np.polyint(cubic)
        lowest = np.polyval(quartic, np.roots(cubic).real).min()
        assert np.polyval(quartic, step) <= lowest * (1 - 1e-9)


@pytest.mark.parametrize(
    ("cubic", "step"),
    [
        ((1, 0, 0, -8), 2),  # the paper's a = 0
        ((1, 0, 0, 0), 0),
        ((1, -3, 3, -1), 1),  # a triple root
        ((0, 0, 0, 0), 0),  # the paper's c3 = 0
        ((0, 0, 2, -3), 1.5),
        ((1e-300, 1e-150, 2, -3), 1.5),
        ((1, 0, -3, 2), -2),  # a double root, where the arccos is at the edge of its domain
        ((1, 0, -4, 0), 2),  # from the top of a hill
        ((1, 1, 1, 1e-30), -1e-30),  # a step far shorter than the shift
        ((1, 1, 1, math.nan), 0),
    ],
)
def test_the_cardano_step_where_the_formula_breaks(minimizers, cubic, step):
    assert minimizers([cubic])[0] == pytest.approx(step, rel=1e-12, abs=0)


def test_the_cardano_step_at_a_triple_root(minimizers):
    roots = np.random.default_rng(0).normal(size=200)
    assert np.allclose(minimizers([np.poly([root] * 3) for root in roots]), roots, rtol=1e-4)


@pytest.mark.parametrize("solve", [coordinate_descent.gauss_southwell, coordinate_descent.cyclic])
@pytest.mark.parametrize("options", [{}, {"symmetric": True}, {"is_complex": True}], ids=str)
def test_pins_and_padding_keep_their_bits(solve, options):
    problem, point = random_case(3, pins=PINS, **options)
    before = point.copy()
    found = solve(problem, point, Stopping(max_iter=50))
    assert error_at(problem, found) < 0.9 * error_at(problem, point)
    for old, given, new, free in zip(before, point, found, problem.free, strict=True):
        assert new[~free].tobytes() == old[~free].tobytes()
        assert given.tobytes() == old.tobytes()


def test_a_factor_may_be_pinned_whole():
    problem, point = random_case(1, pins=PINS)
    (found,) = Sweeper(problem).sweep([point], 5)
    assert found.a[:2].tobytes() == point.a[:2].tobytes()
    assert (found.a[2:] != point.a[2:]).all()


@pytest.mark.parametrize("options", [{}, {"symmetric": True}], ids=str)
def test_a_start_does_not_depend_on_its_batch(options):
    problem, _ = random_case(4, **options)
    points = [random_point(problem, np.random.default_rng(seed)) for seed in range(9)]
    alone = Sweeper(problem)
    for point, together in zip(points, Sweeper(problem, 9).sweep(points, 20), strict=True):
        assert all(map(np.array_equal, alone.sweep([point], 20)[0], together))


def test_the_error_never_rises():
    problem, point = random_case(4, m=9, n=20)
    sweeper, errors = Sweeper(problem), []
    for _ in range(100):
        errors.append(error_at(problem, point))
        (point,) = sweeper.sweep([point], 1)
    assert (np.diff(errors) < 0).all()


def test_it_leaves_a_start_with_one_side_zero():
    problem, point = random_case(3)
    found = coordinate_descent.cyclic(problem, Point(point.a, 0 * point.b), Stopping(max_iter=50))
    assert error_at(problem, found) < 0.5


def test_it_stops_by_itself_at_the_best_rank_one_fit():
    problem, point = random_case(1)
    stopping = Stopping()
    coordinate_descent.gauss_southwell(problem, point, stopping)
    singular = np.linalg.svd(problem.X, compute_uv=False)
    assert stopping.reason == STALLED
    assert stopping.errors[-1] == pytest.approx(math.hypot(*singular[1:]) / math.hypot(*singular))


def test_a_stop_ends_an_iteration_that_would_take_hours():
    problem, point = random_case(6)
    stop = threading.Event()
    stopping = Stopping(Deadline(None, stop))
    stopping.watch = lambda *_: threading.Timer(0.1, stop.set).start()
    coordinate_descent.gauss_southwell(problem, point, stopping, alpha=1e9)
    assert stopping.reason == STOPPED
    assert stopping.iterations <= 1


@pytest.mark.parametrize("method", ["cd-gs", "cd-cyclic"])
@pytest.mark.parametrize("gamma", [1e-6, 1])
def test_the_symmetric_variant_returns_one_factorization_and_its_own_error(method, gamma):
    X = np.asarray(subset_intersection(4))
    f = factorize(X, 4, method, ranks=2, symmetric=True, gamma=gamma, starts=6, max_iter=3000)
    assert all(map(np.array_equal, f.a, f.b))
    fit = np.einsum("ipu,jpu->ij", f.A, f.A)
    assert f.error == pytest.approx(np.linalg.norm(X - fit) / np.linalg.norm(X), abs=1e-14)
    assert f.error < 1e-3


def test_the_penalty_grows_only_while_the_sides_stay_apart():
    zero, one = np.zeros((1, 1, 1)), np.ones((1, 1, 1))
    assert grown_penalty(1, Point(one, zero), Point(one, zero)) > 1
    assert grown_penalty(1, Point(zero, zero), Point(one, 1.1 * one)) == 1


def test_sparse_and_dense_input_take_the_same_steps():
    dense, point = random_case(3, m=20, n=30)
    sparse = Problem(as_matrix(scipy.sparse.coo_array(dense.X)), 3, dense.ranks)
    found = [Sweeper(problem).sweep([point], 10)[0] for problem in (dense, sparse)]
    assert all(map(np.array_equal, *found))


@pytest.mark.parametrize("method", ["cd-gs", "cd-cyclic", "fpgm"])
def test_a_sparse_matrix_is_never_made_dense(method):
    n = 5000
    X = scipy.sparse.random_array((n, n), density=4 / n, rng=np.random.default_rng(0))
    factorize([[1]], 1, method, max_iter=1)
    tracemalloc.start()
    try:
        f = factorize(X, 2, method, max_iter=2, delta=1, time_limit=None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f.error < f.history[0]
    assert peak < n * n  # a byte for each entry


def test_one_compiled_signature_serves_every_input():
    X = np.asarray(polygon(6))
    for matrix in (X.astype(np.float32), X.T[::-1], X.astype(int), scipy.sparse.csc_array(X)):
        factorize(matrix, 3, "cd-gs", max_iter=1, alpha=1)
    factorize(X, np.int32(7), "cd-cyclic", ranks=1, field="complex", max_iter=1)
    factorize(X @ X.T, 1, "cd-gs", symmetric=True, gamma=2, max_iter=1)
    assert len(run_sweeps.signatures) == 1
