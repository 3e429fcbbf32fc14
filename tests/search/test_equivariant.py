import threading

import numpy as np
import pytest

import psdlab
from psdlab.matrices import named
from psdlab.search.running.workers import Workers
from psdlab.search.symmetric import orbit_descent
from psdlab.symmetry import representations, scales_of, symmetries

OPTIONS = {"time_limit": 600, "starts": 40, "n_jobs": 1, "progress": False}


def assert_follows_its_group(f, solved=True):
    r, c = scales_of(f.X, f.group) or map(np.ones, f.X.shape)
    A, B = np.array(f.A), np.array(f.B)
    if solved:
        X = np.asarray(f.X)
        np.testing.assert_allclose(np.einsum("iuv,jvu->ij", A, B), X, atol=1e-10 * X.max())
    A, B = A / r[:, None, None], B / c[:, None, None]
    for (rows, columns), R in zip(f.group.generators, f.representation, strict=True):
        np.testing.assert_allclose(A[list(rows)], R @ A @ R.conj().T, atol=1e-8)
        np.testing.assert_allclose(R.conj().T @ B[list(columns)] @ R, B, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "k", "options"),
    [
        ("polygon:12", 5, {"group": "all"}),
        ("polygon:8", 4, {"group": "C4"}),
        ("polygon:16", 6, {"group": "C8"}),
        ("polygon:9", 6, {"group": "C9", "ranks": (2, 4)}),
        ("polygon:7", 4, {"group": "C7", "field": "complex"}),
        ("derangement:4", 2, {"group": "A4", "field": "complex"}),
        ("polygon:4", 3, {"group": "C4", "ranks": 1}),
        ("polygon:5", 4, {"group": "C1"}),
    ],
)
def test_the_factors_follow_the_group(name, k, options):
    f = psdlab.factorize(named(name), k, **options, **OPTIONS)
    assert_follows_its_group(f)
    if "ranks" in options:
        assert (f.ranks[0][0], f.ranks[1][0]) == tuple(np.broadcast_to(options["ranks"], 2))


def test_half_integer_frequencies_are_found():
    f = psdlab.factorize(named("polygon:40"), 8, group="C40", **OPTIONS)
    assert_follows_its_group(f)
    np.testing.assert_allclose(
        np.linalg.matrix_power(f.representation[0], 40), -np.eye(8), atol=1e-9
    )


def test_equal_sides_share_their_orbits():
    X = named("subsets:4")
    group = next(H for H in symmetries(X, symmetric=True).subgroups() if H.name == "C2 x A4")
    f = psdlab.factorize(X, 4, symmetric=True, group=group, **OPTIONS)
    assert_follows_its_group(f)
    np.testing.assert_array_equal(f.A, f.B)


def test_auto_finds_the_group_of_a_scaled_and_shuffled_matrix():
    rng = np.random.default_rng(0)
    X = rng.permutation(np.asarray(named("polygon:36")))
    f = psdlab.factorize(X * rng.uniform(0.5, 2, 36) * rng.uniform(0.5, 2, (36, 1)), 7, **OPTIONS)
    assert (f.group.name, len(f.tries)) == ("D36", 1)
    assert_follows_its_group(f)


def test_a_size_that_is_too_small_still_gives_symmetric_factors():
    f = psdlab.factorize(named("polygon:9"), 2, group="all", **OPTIONS | {"starts": 2})
    assert 1e-3 < f.error < 0.5
    assert_follows_its_group(f, solved=False)


def test_pins_and_ties_choose_the_basis():
    pins = {("a", 0, 0, 0): 1, ("a", 0, 1, 0): 0, ("B", 0, 0, 1): "1/4"}
    ties = [(("a", 1, 0, 0), ("a", 2, 1, 0), -1)]
    f = psdlab.factorize(named("polygon:12"), 5, group="C12", pins=pins, ties=ties, **OPTIONS)
    assert_follows_its_group(f)
    assert (*f.a[0][:2, 0], f.B[0][0, 1]) == pytest.approx((1, 0, 0.25))
    assert f.a[1][0, 0] == pytest.approx(-f.a[2][1, 0])


def test_a_start_gives_its_representation():
    X = named("polygon:12")
    f = psdlab.factorize(X, 5, group="all", **OPTIONS)
    T = np.eye(5) + 0.3 * np.random.default_rng(0).normal(size=(5, 5))
    a, b = [T @ root for root in f.a], [np.linalg.solve(T.T, root) for root in f.b]
    again = psdlab.factorize(X, 5, group="C6", init=(a, b), **OPTIONS)
    assert_follows_its_group(again)
    np.testing.assert_allclose(np.array(again.a), a, atol=1e-8)


def test_the_sparse_steps_reach_a_solution_too(monkeypatch):
    monkeypatch.setattr(orbit_descent, "_LARGEST_JACOBIAN", 0)
    assert_follows_its_group(psdlab.factorize(named("polygon:6"), 5, group="C3", **OPTIONS))


RANDOM = [list(side) for side in np.random.default_rng(0).normal(size=(2, 8, 4, 2))]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("polygon:8", {"blocks": (2, 2)}, "blocks"),
        ("polygon:8", {"method": "cd-gs"}, "method"),
        ("polygon:8", {"init": RANDOM}, "not nearly symmetric"),
        ("derangement:8", {}, "choose one of its subgroups"),
    ],
)
def test_what_cannot_go_with_a_group_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        psdlab.factorize(named(name), 4, group="all", **options)


@pytest.mark.parametrize(("name", "k", "group"), [("cut:6", 16, None), ("polygon:90", 9, "all")])
def test_a_search_can_end_amid_a_groups_representations(name, k, group, monkeypatch):
    stop, halts, late_words = threading.Event(), [], []
    eigenspaces, along_words = representations.eigenspaces, representations.along_words
    submit = Workers.submit

    def noting_the_halt(workers, *job):
        halts.append(workers.halt)
        submit(workers, *job)

    def stopping(matrix):
        if len(matrix) > 100:  # the regular representation of a large group
            stop.set()
            halts[0].wait()
        return eigenspaces(matrix)

    def noting_if_late(*arguments):
        late_words.append(stop.is_set())
        return along_words(*arguments)

    monkeypatch.setattr(Workers, "submit", noting_the_halt)
    monkeypatch.setattr(representations, "eigenspaces", stopping)
    monkeypatch.setattr(representations, "along_words", noting_if_late)
    f = psdlab.factorize(named(name), k, group=group, stop=stop, **OPTIONS)
    assert f.was_stopped and not any(late_words)
    if group:
        assert_follows_its_group(f, solved=False)


def test_an_interrupted_search_leaves_no_gap_in_the_next():
    X, stop = named("polygon:27"), threading.Event()
    whole = psdlab.factorize(named("polygon:27"), 7, group="all", **OPTIONS | {"starts": 1})
    stop.set()
    assert psdlab.factorize(X, 7, group="all", stop=stop, **OPTIONS).was_stopped
    again = psdlab.factorize(X, 7, group="all", **OPTIONS | {"starts": 1})
    assert np.array_equal(again.A, whole.A)
