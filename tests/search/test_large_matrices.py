"""The default on matrices made from known factors, with a fixed number of tries."""

import numpy as np
import pytest

from psdlab import factorize
from psdlab.bench.planted import planted
from psdlab.factorization.fit import flatten
from psdlab.matrices import polygon
from psdlab.search import check_options
from psdlab.search.running.work_shares import kinds_of_try
from psdlab.support.accuracy import SOLVED_ERROR

FEW_TRIES = {"starts": 6, "time_limit": None, "n_jobs": 1}


def product(a, b):
    return flatten(a @ a.conj().mT) @ flatten(b @ b.conj().mT).T


def normal(*shape):
    return np.random.default_rng(99).normal(size=shape)


@pytest.mark.parametrize(
    ("shape", "k", "rank"),
    [
        ((50, 50), 4, 4),
        ((200, 90), 3, 3),
        ((150, 150), 4, 1),
        ((200, 200), 6, 2),
        ((700, 12), 3, 3),
    ],
)
def test_planted_factors_are_found(shape, k, rank):
    assert factorize(planted(shape, k, rank, seed=7)[0], k, **FEW_TRIES).error < SOLVED_ERROR


KINDS = {
    "far from round": (product(*normal(2, 150, 4, 4) * 0.7 ** np.arange(4)[:, None]), 4, {}),
    "k to spare": (product(*normal(2, 100, 3, 3)), 4, {}),
    "rank one": (product(*normal(2, 100, 4, 1)), 4, {"ranks": 1}),
    "complex": (product(*normal(2, 100, 3, 3, 2) @ [1, 1j]), 3, {"field": "complex"}),
    "symmetric": (product(*[normal(100, 4, 4)] * 2), 4, {"symmetric": True}),
    "pins": (product(*normal(2, 100, 3, 3)), 3, {"pins": {("a", 0, 0, 0): 1, ("b", 5, 1, 2): 0}}),
    "blocks": (product(*normal(2, 100, 4, 4) * np.eye(4)), 4, {"blocks": (1, 1, 1, 1)}),
    "a row of zeros": (product(*normal(2, 100, 3, 3)) * (np.arange(100) > 0)[:, None], 3, {}),
    "constant": (np.ones((60, 60)), 3, {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_kinds_of_factors_are_found(kind):
    X, k, options = KINDS[kind]
    assert factorize(X, k, **options, **FEW_TRIES).error < SOLVED_ERROR


def test_with_noise_the_fit_is_nearer_to_the_truth_than_the_data_is():
    X, roots = planted((200, 100), 4, 4, seed=0, noise=0.01)
    truth, f = product(*roots), factorize(X, 4, starts=3, time_limit=None)
    assert f.error < np.linalg.norm(X - truth) / np.linalg.norm(X)
    assert np.linalg.norm(f.fit() - truth) < 0.6 * np.linalg.norm(X - truth)


@pytest.mark.parametrize("order", [12, 100], ids=["dense steps", "matrix-free steps"])
def test_what_stands_at_a_missing_entry_has_no_effect(order):
    X = planted((order, order), 2, 2, seed=0)[0]
    known = np.random.default_rng(0).random(X.shape) < 0.8
    f, g = (factorize(np.where(known, X, x), 2, weights=known, **FEW_TRIES) for x in (0, 1e9))
    assert np.array_equal(f.A, g.A)
    np.testing.assert_allclose(f.fit(), X, atol=1e-8)


def test_a_matrix_is_recovered_from_half_of_its_entries():
    X = planted((100, 100), 3, 3, seed=0)[0]
    known = np.random.default_rng(0).permutation(X.size).reshape(X.shape) % 2
    f = factorize(X * known, 3, weights=known, **FEW_TRIES)
    assert np.linalg.norm(f.fit() - X) < 1e-10 * np.linalg.norm(X)


@pytest.mark.parametrize("method", ["auto", "lm"])
@pytest.mark.parametrize("order", [6, 150])
def test_a_weighted_fit_at_k_1_is_that_of_alternating_least_squares(method, order):
    X, W = 0.1 + np.random.default_rng(0).random((2, order, order)) ** 2
    v = np.ones(order)
    for _ in range(200):
        u = (W * X) @ v / (W @ v**2)
        v = u @ (W * X) / (u**2 @ W)
    f = factorize(X, 1, method, weights=W, starts=2, time_limit=None)
    np.testing.assert_allclose(f.fit(), np.outer(u, v), rtol=1e-3)


def test_weights_at_a_size_that_no_method_can_take_are_refused():
    with pytest.raises(ValueError, match=r"weights.*smaller k"):
        factorize(np.ones((300, 300)), 40, weights=np.tri(300))


def test_one_seed_gives_one_result_on_any_number_of_threads():
    X = planted((60, 60), 3, 3, seed=0, noise=0.01)[0]
    one, three = (factorize(X, 3, starts=8, time_limit=None, n_jobs=n) for n in (1, 3))
    assert np.array_equal(one.A, three.A) and np.array_equal(one.tries, three.tries)


def test_a_slack_matrix_begins_with_a_chain_and_data_with_a_descent():
    slack, data = polygon(8), planted((8, 8), 3, 3, seed=0)[0]
    assert all(kind.task.hops for kind in kinds_of_try(check_options(slack, 4)))
    hops = [kind.task.hops for kind in kinds_of_try(check_options(data, 3))]
    assert not hops[0] and any(hops)
