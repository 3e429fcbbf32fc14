"""The checker's rules, on true witnesses and on false ones."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.linalg

from psdlab import matrices
from psdlab.proofs.bounds import Entries, Witness
from psdlab.ranks.lower import minors, quantum, sign_patterns
from psdlab.ranks.lower.ellipse import ellipse


def whole(rule, bound, X, **data):
    m, n = np.shape(X)
    return Witness(rule, bound, tuple(range(m)), tuple(range(n)), **data)


def nested_squares(a, b):
    """A square of half-side a in one of half-side b: PSD rank 2 exactly when 2 a^2 <= b^2."""
    return scipy.linalg.circulant([b + a, b + a, b - a, b - a])


@pytest.mark.parametrize(
    ("order", "field", "bound"),
    [(1, "real", 1), (3, "real", 2), (4, "real", 3), (4, "complex", 2), (5, "complex", 3)],
)
def test_a_minor_gives_its_bound_and_no_more(replay, order, field, bound):
    X = np.eye(order, dtype=int) + 1
    assert replay(X, whole("dimension", bound, X), field=field).ok
    assert not replay(X, whole("dimension", bound + 1, X), field=field).ok


def test_a_singular_minor_is_rejected_however_it_is_disguised(replay):
    X = [["sqrt(3+2*sqrt(2))", "1"], ["1+sqrt(2)", "1"]]
    assert replay(X, whole("dimension", 2, X)).verdict == "rejected"
    X[0][1] = "1+10^-200"
    assert replay(X, whole("dimension", 2, X)).ok


@pytest.mark.parametrize(
    "X", [[[1, "10^-400"], [1, 1]], [[1, 0], [1, 0]], [[1, 0], [1, "sqrt(8)-2*sqrt(2)"]]]
)
def test_a_triangular_witness_needs_exact_zeros_and_a_positive_diagonal(replay, X):
    assert replay([[1, 0], [1, 1]], whole("triangular", 2, X)).ok
    assert replay(X, whole("triangular", 2, X)).verdict == "rejected"


@pytest.mark.parametrize("rows", [(0, 0), (0, -1), (0, 2), (0,)])
def test_bad_indices_are_rejected(replay, rows):
    assert not replay([[1, 0], [0, 1]], Witness("triangular", 2, rows, (0, 1))).ok


def test_blocks_must_be_in_triangular_position(replay):
    first, second = (Witness("triangular", 1, (i,), (i,)) for i in (0, 1))
    X = [[1, 0], [1, 1]]
    assert replay(X, whole("blocks", 2, X, parts=(first, second))).ok
    for parts in [(second, first), (first, first), (first,), ()]:
        assert not replay(X, whole("blocks", 2, X, parts=parts)).ok


def test_a_block_cannot_hide_part_of_its_submatrix(replay):
    entry = Witness("triangular", 1, (0,), (0,))
    wrapper = Witness("blocks", 1, (1,), (1,), parts=(entry,))
    X = [[1, 0], [0, 0]]
    assert not replay(X, whole("blocks", 2, X, parts=(wrapper, entry))).ok


def test_a_block_includes_the_lines_that_force_its_ranks(view, replay):
    pentagon = matrices.polygon(5)
    forced = sign_patterns.forced_signs(view(pentagon), 3)
    assert set(forced.rows) < set(forced.all_rows)
    X = scipy.linalg.block_diag(np.array(pentagon.exact), [[1]])
    witness = Witness("blocks", 5, parts=(forced, Witness("triangular", 1, (5,), (5,))))
    assert replay(X.tolist(), witness).ok
    X[min(set(forced.all_rows) - set(forced.rows)), 5] = 1
    assert not replay(X.tolist(), witness).ok


def test_forced_signs_hold_only_for_real_factors_and_with_their_forcing(view, replay):
    X = matrices.polygon(6)
    witness = sign_patterns.forced_signs(view(X), 3)
    assert witness.bound == 4
    assert replay(X, witness).ok
    assert not replay(X, witness, field="complex").ok
    unforced = dataclasses.replace(witness, parts=())
    assert replay(X, unforced, quantity="sqrt").ok
    assert not replay(X, unforced, quantity="sqrt", field="complex").ok
    for quantity in ("psd", "cpsd"):
        assert not replay(X, unforced, quantity=quantity).ok
    weak = tuple(dataclasses.replace(part, bound=1) for part in witness.parts)
    assert not replay(X, dataclasses.replace(witness, parts=weak)).ok


@pytest.mark.parametrize("seed", range(25))
def test_both_enumerations_agree_with_trying_every_sign(view, replay, seed):
    rng = np.random.default_rng(seed)
    shape, inner = [(3, 4), (4, 3), (3, 3)][seed % 3], 2 + seed % 2
    root = abs(rng.integers(-2, 3, (shape[0], inner)) @ rng.integers(-2, 3, (inner, shape[1])))
    patterns = np.array(list(itertools.product((1, -1), repeat=root.size))).reshape(-1, *shape)
    least = int(np.linalg.matrix_rank(patterns * root).min())
    X = root**2
    assert replay(X, whole("signs", least, X), quantity="sqrt").ok
    assert not replay(X, whole("signs", least + 1, X), quantity="sqrt").ok
    seen = view(X)
    for k in range(1, min(seen.shape)):
        outcome = sign_patterns.enumerate_signs(seen, k, 2**16)
        assert (outcome.refuted is not None) == (k < least)
        if k >= least:
            assert np.linalg.matrix_rank(outcome.signs * np.sqrt(seen.values)) <= k


@pytest.mark.parametrize("find", [quantum.maxima, quantum.fidelity])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_matrix_near_the_identity_has_full_rank_however_it_is_scaled(view, replay, find, field):
    X = (1000 * np.eye(6, dtype=int) + 1) * 10 ** np.arange(6)[:, None] * 7 ** np.arange(6)
    witness = find(view(X))
    assert witness.bound == 6
    assert replay(X, witness, field=field).ok


def test_the_weighted_bounds_have_the_published_values(replay):
    rng = np.random.default_rng(0)
    for _ in range(10):
        X = rng.integers(0, 3, (5, 6)) + 60 * (rng.random((5, 6)) < 0.2) + np.eye(5, 6, dtype=int)
        u, v = rng.random(5) + 0.5, rng.random(6) + 0.5
        P = X * u[:, None] / (u @ X)
        q = (u @ X) * v / ((u @ X) @ v)
        published = {
            "maxima": (P.max(axis=1).sum(), {}),
            "fidelity": (
                1 / (q @ (np.sqrt(P).T @ np.sqrt(P)) ** 2 @ q),
                {"column_weights": tuple(v)},
            ),
        }
        for rule, (value, data) in published.items():
            witness = whole(rule, int(np.ceil(value)), X, row_weights=tuple(u), **data)
            assert replay(X, witness).ok
            assert not replay(X, dataclasses.replace(witness, bound=witness.bound + 1)).ok


def test_a_bound_that_is_met_with_equality_is_not_exceeded(replay):
    X = np.kron(np.eye(2, dtype=int), np.ones((2, 2), int))
    weights = {"row_weights": (1.0,) * 4, "column_weights": (1.0,) * 4}
    for rule in ("maxima", "fidelity"):
        assert replay(X, whole(rule, 2, X, **weights)).ok
        assert not replay(X, whole(rule, 3, X, **weights)).ok


def test_fractional_bounds_do_not_add_up(replay):
    parts = tuple(Witness("maxima", 1.9, (i, i), (i, i), (1.0, 1.0)) for i in (0, 1))
    assert not replay(np.eye(2, dtype=int), Witness("blocks", 3, parts=parts)).ok


def test_negative_weights_are_rejected(replay):
    X = np.ones((3, 3), int)
    assert not replay(X, whole("maxima", 2, X, row_weights=(5.0, 5.0, -9.0))).ok


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("scale", [1, 1000])
def test_the_ellipse_finds_the_threshold_of_the_nested_squares(view, replay, field, scale):
    def scaled(X):
        return X * scale ** np.array([0, 1, 2, 1])[:, None] * scale ** np.array([1, 0, 0, 2])

    beyond, within = scaled(nested_squares(7072, 10000)), scaled(nested_squares(7071, 10000))
    witness = ellipse(view(beyond))
    assert replay(beyond, witness, field=field).ok
    assert ellipse(view(within)) is None
    assert not replay(within, witness, field=field).ok


def test_the_ellipse_needs_rank_three_for_complex_factors(view, replay):
    X = nested_squares(8, 10) * 10**9
    witness = ellipse(view(X))
    X[3, 3] += 1
    assert replay(X, witness).ok
    assert "rank 3" in str(replay(X, witness, field="complex"))


@pytest.mark.parametrize("field", ["real", "complex"])
def test_no_random_dual_refutes_a_planted_ellipse(replay, planted, field):
    rng = np.random.default_rng(1)
    for _ in range(60):
        X = planted(rng, 2, field, (3, 5))
        data = {"column_weights": tuple(rng.random(5) ** 8), "vector": tuple(rng.normal(size=9))}
        assert not replay(X, whole("ellipse", 3, X, **data), field=field).ok


def test_an_ill_conditioned_rational_matrix_shows_its_rank(view, replay):
    X = matrices.Matrix([[f"1/{i + j + 1}" for j in range(22)] for i in range(22)])
    witness = minors.rational_dimension(view(X), Entries(X), "real")
    assert minors.dimension(view(X), "real").bound < witness.bound == 7
    assert replay(X, witness).ok


def test_a_witness_past_the_limits_is_undecided_without_a_clock(replay, monkeypatch):
    X = np.random.default_rng(0).integers(1, 9, (400, 400))
    assert replay(X, whole("dimension", 20, X)).verdict == "undecided"
    monkeypatch.setattr("psdlab.checker.bounds.replay.MAX_WORK", 10**7)
    report = replay(X[:12, :12], whole("signs", 12, X[:12, :12]), quantity="sqrt")
    assert report.verdict == "undecided"
    assert "size limit" in str(report)
