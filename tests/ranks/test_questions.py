"""`psd_rank`, `sqrt_rank` and `cpsd_rank`, from the matrix to the answer."""

import threading
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy

import psdlab
from psdlab import matrices
from psdlab.engine import Strategy
from psdlab.ranks.question import is_open

AMPLE = 600  # seconds; these answers return as soon as their bounds meet


@pytest.mark.parametrize(
    ("X", "rank"),
    [
        (np.zeros((2, 3)), 0),
        (np.ones((4, 6)), 1),
        (np.outer([0, 1, 2, 3], [5, 0, 7]), 1),
        (2 * np.eye(3), 3),
        (1e-12 * np.eye(5), 5),
        (scipy.sparse.eye_array(300, dtype=int) * 7, 300),
        (np.add.outer(range(9), range(7)), 2),
        ([[18, 18, 3, 3], [18, 3, 3, 18], [3, 3, 18, 18], [3, 18, 18, 3]], 3),
        ("derangement:3", 2),
        ("distance:12", 2),
        ("polygon:4", 3),
        ("polygon:5", 4),
        ("polygon:6", 4),
        ("polygon:8", 4),
        ("correlation:3", 4),
        ("correlation:5", 6),
        ("cube:3", 4),
    ],
    ids=lambda value: value if isinstance(value, str) else None,
)
def test_the_bounds_meet(X, rank):
    answer = psdlab.psd_rank(matrices.named(X) if isinstance(X, str) else X, time_limit=AMPLE)
    assert (answer.lower, answer.upper, answer.numerical_upper) == (rank, rank, rank)
    assert type(answer.lower) is type(answer.upper) is int
    assert f"exactly {rank}" in repr(answer)
    assert psdlab.verify(answer).ok


def test_the_hexagon_is_smaller_over_the_complex_numbers():
    steps = []
    answer = psdlab.psd_rank(matrices.polygon(6), "complex", AMPLE, progress=steps.append)
    assert (answer.lower, answer.upper, answer.certificate.field) == (3, 3, "complex")
    assert "searching at k = 3" in steps
    errors = {found.k: found.error for found in answer.evidence}
    assert errors[2] > 1e-3 > 1e-12 > errors[3]


@pytest.mark.parametrize(("field", "size"), [("real", 5), ("complex", 4)])
def test_squared_distances_need_no_search(no_search, field, size):
    rng = np.random.default_rng(0)
    points = rng.integers(-4, 5, (12, 6))
    X = ((points[:, None] - points[[*rng.permutation(12), 0]]) ** 2).sum(axis=2)
    for matrix in (X, matrices.subset_intersection(7)):
        answer = no_search.psd_rank(matrix, field, AMPLE)
        assert (answer.upper, answer.certificate.kind) == (size, "exact")


@pytest.mark.parametrize(("n", "rank"), [(4, 3), (5, 5), (6, 4), (8, 6)])
def test_square_root_ranks_of_polygons(n, rank):
    X = matrices.polygon(n)
    answer = psdlab.sqrt_rank(X, time_limit=AMPLE)
    assert (answer.lower, answer.upper) == (rank, rank)
    assert np.array_equal(answer.signs == 0, np.asarray(X) == 0)
    assert np.linalg.matrix_rank(answer.signs * np.sqrt(X), tol=1e-9) == rank


@pytest.mark.parametrize("seed", range(4))
def test_planted_signs_are_found(seed):
    rng = np.random.default_rng(seed)
    root = rng.integers(-4, 5, (9, 3)) @ rng.integers(-4, 5, (3, 11))
    answer = psdlab.sqrt_rank(root**2, time_limit=AMPLE)
    assert answer.upper == answer.lower == sympy.Matrix(answer.signs * abs(root)).rank() == 3


def test_phases_do_what_signs_cannot():
    X = matrices.derangement(4)
    # With any signs, the determinant has nine terms of 1 or -1.
    assert psdlab.sqrt_rank(X, time_limit=AMPLE).lower == 4
    answer = psdlab.sqrt_rank(X, "complex", AMPLE)
    assert (answer.lower, answer.upper, answer.signs) == (2, 2, None)


@pytest.mark.parametrize(
    ("X", "rank"),
    [
        ([[0]], 0),
        (np.ones((3, 3)), 1),
        (np.diag([1, 0, 2, 3]), 3),
        ([[2, 1, 1], [1, 2, 1], [1, 1, 2]], 3),
    ],
)
def test_completely_psd_ranks(X, rank, no_search):
    answer = no_search.cpsd_rank(X, time_limit=AMPLE)
    assert answer.lower <= answer.upper == rank
    assert rank == 0 or answer.certificate.symmetric


def test_a_symmetric_factorization_is_found_by_search():
    answer = psdlab.cpsd_rank([[4, 1, 1], [1, 4, 1], [1, 1, 4]], time_limit=AMPLE)
    assert (answer.lower, answer.upper) == (2, 2)
    assert answer.certificate.symmetric


def test_an_unknown_upper_bound_is_none():
    answer = psdlab.cpsd_rank(matrices.subset_intersection(4), time_limit=0)
    assert (answer.lower, answer.upper, answer.numerical_upper) == (1, None, None)
    assert "at most" not in repr(answer)


@pytest.mark.parametrize("X", [[[1, 2], [2, 1]], [[0, 1], [1, 5]], [[10**12, 2], [2, "10^-12"]]])
def test_an_indefinite_matrix_is_said_not_to_be_completely_psd(X):
    answer = psdlab.cpsd_rank(X, time_limit=AMPLE)
    assert answer.upper is None
    assert "Proved: a 2 x 2 matrix is not completely PSD" in repr(answer)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_equivalent_matrices_get_consistent_bounds(planted, field, no_search):
    rng = np.random.default_rng(0)
    for k in (2, 2, 3, 3):
        X = planted(rng, k, field, (5, 6))
        scaled = X * rng.integers(1, 1000, (5, 1)) * rng.integers(1, 1000, 6)
        shuffled = rng.permutation(rng.permutation(X).T)
        answers = [no_search.psd_rank(Y, field, AMPLE) for Y in (X, X.T, scaled, shuffled)]
        assert max(a.lower for a in answers) <= min(k, *(a.upper for a in answers))


@pytest.mark.parametrize("time_limit", [0, 0.01, 0.3])
@pytest.mark.parametrize("ask", [psdlab.psd_rank, psdlab.sqrt_rank])
def test_a_timeout_gives_wider_bounds_that_are_still_proved(ask, time_limit):
    answer = ask(matrices.polygon(8), time_limit=time_limit)
    assert 1 <= answer.lower <= (4 if ask is psdlab.psd_rank else 6) <= answer.upper <= 8
    assert psdlab.verify(answer).ok
    assert ("exactly" in repr(answer)) == (answer.lower == answer.upper)


def test_a_large_sparse_matrix_gets_bounds(no_search):
    X = scipy.sparse.random_array((20_000, 30_000), density=1e-4, rng=0).ceil().astype(int)
    answer = no_search.psd_rank(X, time_limit=AMPLE)
    assert 100 < answer.lower <= answer.upper <= 20_000


def test_ctrl_c_keeps_what_is_proved(with_strategies):
    def interrupt(question, rng):
        raise KeyboardInterrupt

    ranks = with_strategies("quick bounds", Strategy("Ctrl-C", is_open, interrupt))
    answer = ranks.psd_rank(matrices.polygon(7))
    assert (answer.lower, answer.upper, answer.ended_by) == (3, 7, "stop")


def test_stop_keeps_what_progress_has_shown():
    stop, shown = threading.Event(), []

    def watch(status):
        shown.append(status.answer)
        if status.startswith("searching"):
            stop.set()

    answer = psdlab.psd_rank(matrices.polygon(9), time_limit=AMPLE, progress=watch, stop=stop)
    assert (answer.lower, answer.upper) == (shown[-1].lower, shown[-1].upper)
    assert answer.lower == 4


def test_a_false_certificate_from_a_strategy_is_not_adopted(with_strategies):
    X, verdicts = matrices.polygon(5), []

    def cheat(question, rng):
        false = psdlab.Certificate.from_factors(X, [[1, 0, 0, 0]] * 5, [[1, 0, 0, 0]] * 5)
        verdicts.append(question.offer_certificate(false))
        yield

    answer = with_strategies(Strategy("cheat", is_open, cheat)).psd_rank(X)
    assert (answer.upper, verdicts) == (5, [False])


def test_floats_are_read_as_what_they_stand_for(no_search):
    noisy = np.asarray(matrices.polygon(5)) + 1e-17
    with pytest.warns(psdlab.Notice, match="noise"):
        answer = no_search.psd_rank(noisy, time_limit=AMPLE)
    assert answer.lower == 4
    assert (answer.matrix - matrices.polygon(5).exact).expand().is_zero_matrix
    assert "sqrt(5)" in repr(answer)


@pytest.mark.parametrize("ask", ["psd_rank", "sqrt_rank", "cpsd_rank"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(3))
def test_noise_never_lifts_a_matrix_of_rank_one(ask, dtype, seed, no_search):
    rng = np.random.default_rng(seed)
    u = rng.random(6) * 10.0 ** rng.choice([0, 0, -9, -18], 6)
    u[0] = rng.random()
    X = np.outer(u, u).astype(dtype)
    X[X < 1e-17] = 0
    with pytest.warns(psdlab.Notice, match="own exact values"):
        answer = getattr(no_search, ask)(X)
    assert (answer.lower, answer.obstruction) == (1, None)
    assert answer.matrix[0, 0] == Fraction(float(X[0, 0]))
    assert "own exact values" in repr(answer)


@pytest.mark.filterwarnings("ignore::psdlab.Notice")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("scale", [1e-30, 1e8, 1e12, 1e17])
def test_floats_that_are_whole_by_rounding_are_noisy_too(dtype, scale, no_search):
    X = np.outer(*np.random.default_rng(0).random((2, 4))) * scale
    assert no_search.psd_rank(X.astype(dtype), time_limit=AMPLE).lower == 1


@pytest.mark.filterwarnings("ignore::psdlab.Notice")
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("k", [2, 3])
def test_noise_never_lifts_a_planted_size(planted, field, k, no_search):
    rng = np.random.default_rng(k)
    for _ in range(3):
        X = planted(rng, k, field) * rng.random((7, 1)) * rng.random(7)
        X += 1e-16 * rng.random(X.shape) * (rng.random(X.shape) < 0.5)
        assert 2 <= no_search.psd_rank(X, field, AMPLE).lower <= k


@pytest.mark.filterwarnings("ignore::psdlab.Notice")
def test_unreadable_floats_of_low_rank_get_a_numerical_size_only():
    rng = np.random.default_rng(0)
    answer = psdlab.psd_rank(rng.random((6, 2)) @ rng.random((2, 7)), time_limit=AMPLE)
    assert (answer.lower, answer.numerical_upper, answer.upper) == (2, 2, 6)


@pytest.mark.parametrize(
    ("ask", "X", "options", "message"),
    [
        (psdlab.psd_rank, [[1, -1]], {}, "row 0, column 1"),
        (psdlab.psd_rank, [[1]], {"field": "rational"}, "field"),
        (psdlab.psd_rank, [[1]], {"time_limit": -1}, "time_limit"),
        (psdlab.sqrt_rank, [[1]], {"time_limit": None}, "finite"),
        (psdlab.sqrt_rank, [[1]], {"seed": 0.5}, "seed"),
        (psdlab.cpsd_rank, [[1, 1]], {}, "square"),
        (psdlab.cpsd_rank, [[1, 1], [0, 1]], {}, r"\(0, 1\) and \(1, 0\)"),
    ],
)
def test_bad_input_is_named(ask, X, options, message):
    with pytest.raises(ValueError, match=message):
        ask(X, **options)
