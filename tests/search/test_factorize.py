"""What `factorize` finds, and what it promises of its result."""

import _thread
import signal
import threading
from functools import partial

import numpy as np
import pytest
import scipy.sparse
import sympy

import psdlab
from psdlab.matrices import named, polygon, subset_intersection
from psdlab.search import METHODS, polish

factorize = partial(psdlab.factorize, n_jobs=1, time_limit=300)
PINNING_METHODS = ["auto", "lm", "cd-gs", "cd-cyclic"]


def true_error(X, f):
    fit = [[np.linalg.norm(a.conj().T @ b) ** 2 for b in f.b] for a in f.a]
    return np.linalg.norm(np.asarray(X) - fit) / np.linalg.norm(X)


@pytest.mark.parametrize(
    "name, k, options",
    [
        *[(f"polygon:{n}", 4, {}) for n in (5, 6, 8)],
        *[(f"polygon:{n}", 5, {}) for n in (9, 10, 11, 12)],
        ("polygon:17", 6, {}),
        ("subsets:5", 4, {}),
        ("subsets:6", 4, {}),
        ("correlation:3", 4, {}),
        ("correlation:5", 6, {}),
        ("subsets:4", 4, {"symmetric": True}),
        ("subsets:4", 4, {"symmetric": True, "method": "lm"}),
        ("polygon:8", 6, {"ranks": 1}),
        ("polygon:6", 3, {"field": "complex"}),
        ("polygon:6", 3, {"field": "complex", "method": "lm", "ranks": 1}),
        ("polygon:8", 4, {"method": "lm", "ranks": (1, 2)}),
    ],
)
def test_known_factorizations_are_found(name, k, options):
    f = factorize(named(name), k, **options)
    assert true_error(named(name), f) < 1e-12
    assert f.stop_reason == "the error reached the tolerance"
    assert (
        "method" in options
        or f.group
        or np.allclose(f.A.sum(0), f.B.sum(0), atol=0.1 * f.A.sum(0).trace().real)
    )
    assert f.field == options.get("field", "real")
    assert not f.symmetric or np.array_equal(f.A, f.B)
    assert options.get("ranks") != 1 or set(f.ranks[0] + f.ranks[1]) == {1}


@pytest.mark.parametrize("ranks", [(1, 1), (1, 2), (2, 2), (3, 3)])
def test_planted_factors_are_found(ranks):
    rng = np.random.default_rng(ranks)
    a, b = rng.normal(size=(8, 3, ranks[0])), rng.normal(size=(9, 3, ranks[1]))
    X = (np.einsum("iph,jpg->ijhg", a, b) ** 2).sum(axis=(2, 3))
    assert true_error(X, factorize(X, 3)) < 1e-12


def test_without_an_exact_hit_the_result_is_a_least_squares_fit():
    X = np.asarray(polygon(7))
    f = factorize(X, 4, starts=6)
    assert 9e-6 < f.error < 1e-5  # the paper has 3.9e-5
    assert f.error == pytest.approx(true_error(X, f))
    assert f.stop_reason == "every start was tried"
    assert sum(f.tries_by_error().values()) == 6 and f.error <= f.tries.min() * (1 + 1e-9)
    assert (np.diff(f.history) <= 0).all() and (np.diff(f.times) >= 0).all()
    assert f.history[-1] == pytest.approx(f.error)


def test_at_size_one_the_fit_is_the_leading_singular_pair():
    X = np.random.default_rng(0).random((5, 7))
    singular = np.linalg.svd(X, compute_uv=False)
    expected = np.linalg.norm(singular[1:]) / np.linalg.norm(singular)
    assert factorize(X, 1, starts=2).error == pytest.approx(expected, rel=1e-6)


def test_every_method_has_the_same_scaled_start():
    X = np.asarray(polygon(5))
    starts = [factorize(X, 3, method, ranks=3, seed=7, max_iter=0) for method in METHODS]
    assert all(
        np.array_equal(f.A, starts[0].A) and np.array_equal(f.B, starts[0].B) for f in starts
    )
    assert np.vdot(starts[0].residual(), starts[0].fit()) == pytest.approx(0, abs=1e-12)
    assert factorize(X, 3, ranks=3, seed=8, max_iter=0).error != starts[0].error


@pytest.mark.parametrize("method", METHODS)
def test_every_method_descends_within_its_iteration_limit(method):
    f = factorize(polygon(7), 3, method, max_iter=4)
    assert (f.method, f.iterations, len(f.tries)) == (method, 4, 1)
    assert f.stop_reason == "the iteration limit was reached"
    assert f.error < f.history[0] and f.error == pytest.approx(f.history[-1])


@pytest.mark.parametrize("scale", [1e-100, 1e-12, 1e12, 1e100])
def test_the_scale_does_not_matter(scale):
    X = np.asarray(polygon(6))
    assert true_error(scale * X, factorize(scale * X, 4)) < 1e-12
    scaled, plain = (factorize(M, 3, "cd-cyclic", max_iter=5) for M in (scale * X, X))
    np.testing.assert_allclose(scaled.fit() / scale, plain.fit(), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_zero_rows_and_columns(method):
    f = factorize(np.pad(polygon(4), 1), 3, method, max_iter=3)
    assert abs(f.fit()[[0, -1]]).max() < 1e-12 and abs(f.fit()[:, [0, -1]]).max() < 1e-12
    zero = factorize(np.zeros((2, 3)), 2, method)
    assert zero.error == 0 and not zero.fit().any()


def test_awkward_matrices_are_solved():
    X, rng = np.asarray(polygon(6)), np.random.default_rng(0)
    uneven = X * 10 ** rng.uniform(-5, 0, (6, 1)) * 10 ** rng.uniform(-5, 0, 6)
    for matrix in np.pad(X, 1), X + 1e-17, X + 1e-10, uneven, [[2.0]], [[1], [2], [0]]:
        assert true_error(matrix, factorize(matrix, 4)) < 1e-12


def test_any_kind_of_matrix_gives_the_same_result():
    rows = [[0, 1, 2], [1, 0, 1], [3, 1, 0]]
    kinds = np.array, np.float32, np.asfortranarray, sympy.Matrix, scipy.sparse.csc_array
    expected = factorize(rows, 3).A
    for kind in kinds:
        np.testing.assert_allclose(factorize(kind(rows), 3).A, expected, atol=1e-9)


def test_a_large_sparse_matrix_is_never_made_dense(monkeypatch):
    X = scipy.sparse.random_array((3000, 2000), density=0.002, rng=0)
    for kind in scipy.sparse.csr_array, scipy.sparse.csc_array, scipy.sparse.coo_array:
        monkeypatch.setattr(kind, "toarray", None)
    f = factorize(X, 3, max_iter=3)
    assert f.iterations == 3 and polish(f, max_iter=2).error <= f.error < f.history[0]


def test_a_matrix_that_suits_second_order_steps_at_low_ranks_only():
    f = factorize(np.random.default_rng(0).random((60, 60)), 5, starts=2, max_iter=20)
    assert f.error < f.history[0] and len(f.tries) == 2


@pytest.mark.parametrize("method", PINNING_METHODS)
def test_pins_and_ranks_are_held(method):
    pins = {("a", 0, 0, 0): 0.1, ("b", 2, 1, 1): "sqrt(1+sqrt(2))", ("b", 0, 3, 0): 0}
    ranks = ([1, 1, 2, 1, 1], [2, 2, 2, 3, 2])
    f = factorize(7 * np.asarray(polygon(5)), 4, method, pins=pins, ranks=ranks, max_iter=200)
    assert [f.entry(key) for key in pins] == [0.1, 1.5537739740300374, 0]
    assert f.ranks == ranks and f.error < 0.05


def test_chosen_ranks_make_room_for_pins():
    f = factorize(polygon(5), 4, pins={("a", 1, 0, 2): 0, ("b", 0, 0, 0): 2})
    assert f.error < 1e-12 and f.ranks[0][1] >= 3 and f.b[0][0, 0] == 2
    g = factorize(subset_intersection(4), 4, symmetric=True, pins={("b", 0, 0, 0): "1/2"})
    assert g.error < 1e-12 and g.a[0][0, 0] == 0.5


def test_a_search_goes_on_from_init():
    rough = factorize(polygon(5), 4, "cd-gs", ranks=(1, 2), max_iter=30)
    for init in rough, (rough.a, rough.b):
        f = factorize(polygon(5), 4, init=init)
        assert f.history[0] == pytest.approx(rough.error) and f.error < 1e-12
        assert f.ranks == rough.ranks
    np.testing.assert_allclose(factorize(polygon(5), 4, init=f).A, f.A, atol=1e-14)
    assert factorize(polygon(5), 4, "fpgm", init=rough, max_iter=2).error <= rough.error


@pytest.mark.parametrize("method", ["auto", "lm"])
def test_the_result_is_never_worse_than_init(method):
    fit = factorize(polygon(5), 3, starts=2)
    for max_iter in 1, 5, 200:
        again = factorize(polygon(5), 3, method, init=fit, max_iter=max_iter)
        assert again.error <= fit.error * (1 + 1e-12)


def test_a_seed_that_is_drawn_is_recorded():
    f = factorize(polygon(5), 4, seed=None)
    assert np.array_equal(factorize(polygon(5), 4, seed=f.seed).A, f.A)


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_the_time_limit_ends_a_search(seconds):
    f = factorize(polygon(7), 4, time_limit=seconds)
    assert f.stop_reason == "the time limit was reached" and 0 < f.error < 1


@pytest.fixture
def ctrl_c_works():
    """A shell's background job ignores it, and a search with no limit would never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("method", ["auto", "cd-gs"])
@pytest.mark.parametrize("by_key", [True, False])
def test_stopping_keeps_the_best_so_far(method, by_key, ctrl_c_works):
    stop, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if len(seen) == 3:
            (_thread.interrupt_main if by_key else stop.set)()

    f = factorize(polygon(13), 5, method, time_limit=None, progress=watch, stop=stop, n_jobs=2)
    assert f.stop_reason == "stopped by the user"
    assert f.error <= min(progress.error for progress in seen) * (1 + 1e-9) < 0.1
    assert seen[1].best().error == pytest.approx(seen[1].error)


def test_the_progress_bar_goes_to_standard_error(capsys):
    factorize(polygon(7), 4, time_limit=1, progress=True)
    out, err = capsys.readouterr()
    assert not out and "best error" in err
    factorize(polygon(5), 4)
    assert capsys.readouterr() == ("", "")


def test_polish_follows_a_pin_and_gives_up_on_an_impossible_one():
    f = factorize(polygon(5), 4, ranks=(1, 2))
    key = ("a", 0, 0, 0)
    moved = polish(f, {key: f.entry(key) + 0.01})
    assert moved.error < 1e-13 and moved.entry(key) == f.entry(key) + 0.01
    assert abs(moved.A - f.A).max() < 0.1
    assert polish(moved).pins == moved.pins and not polish(moved, {}).pins
    broken = polish(f, {("a", 0, row, 0): 0 for row in range(4)})
    assert broken.error == pytest.approx(5**-0.5, rel=1e-3)  # one row of five is lost
    assert broken.stop_reason == "the error stopped decreasing" and broken.iterations < 200
    stop = threading.Event()
    stop.set()
    assert polish(broken, stop=stop).stop_reason == "stopped by the user"
