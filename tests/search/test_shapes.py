"""Searches under each demand, judged by plain NumPy on the factors that come back."""

import threading

import numpy as np
import pytest
from click.testing import CliRunner

import psdlab
from psdlab import matrices
from psdlab.cli import main
from psdlab.search import check_options, polish
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers import constrained_steps
from psdlab.solvers.constrained import ConstrainedStepper
from psdlab.solvers.problem import Stopping

TIE = (("a", 0, 0, 0), ("a", 1, 1, 0), -1)
PIN = ("B", 2, 0, 1)


def search(X, k, **options):
    return psdlab.factorize(X, k, **{"n_jobs": 1, "time_limit": 120, "starts": 40, **options})


def traces(f):
    return np.einsum("ipq,jqp->ij", f.A, f.B).real


def assert_fits(f):
    assert abs(traces(f) - np.asarray(f.X)).max() < 1e-11 * np.asarray(f.X).max()
    assert f.error < 1e-12


def quantum_table(d, states, bases, seed, shots=None):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(states, d, 2)) @ [1, 1j]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    tables = [
        abs(vectors @ U) ** 2 for U in np.linalg.qr(rng.normal(size=(bases, d, d, 2)) @ [1, 1j]).Q
    ]
    seen = [rng.multinomial(shots, p) / shots for p in tables] if shots else tables
    return np.hstack(seen), np.hstack(tables), np.arange(d * bases).reshape(bases, d).tolist()


def assert_is_quantum_model(f, measurements):
    assert np.allclose(np.trace(f.A, axis1=1, axis2=2), 1, rtol=0, atol=1e-13)
    for columns in measurements:
        assert np.allclose(f.B[columns].sum(axis=0), np.eye(f.k), rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", ["auto", "lm"])
def test_a_tie_holds_bit_for_bit_beside_a_pin_on_b(method):
    f = search(matrices.polygon(5), 4, ties=[TIE], pins={PIN: "1/4"}, method=method)
    assert_fits(f)
    assert f.a[0][0, 0] == -f.a[1][1, 0] != 0
    assert f.B[2][1, 0] == pytest.approx(0.25, abs=1e-13)


def test_complex_ties_and_pins():
    ties = [(("b", 0, 0, 0), ("b", 1, 1, 0), "I"), (("A", 1, 0, 1), ("B", 1, 1, 0), 2)]
    f = search(matrices.polygon(5), 4, field="complex", pins={("A", 0, 0, 1): "I/3"}, ties=ties)
    assert_fits(f)
    assert f.b[0][0, 0] == 1j * f.b[1][1, 0]
    assert [f.A[0][0, 1], f.A[1][0, 1]] == pytest.approx([1j / 3, 2 * f.B[1][1, 0]], abs=1e-12)


def test_a_symmetric_fit_with_a_tie_across_its_sides():
    X = [[2, 1, 1], [1, 2, 1], [1, 1, 2]]
    f = search(X, 3, symmetric=True, ties=[(("A", 0, 0, 0), ("B", 1, 1, 1), 2)])
    assert_fits(f)
    assert (f.A == f.B).all() and f.A[0][0, 0] == pytest.approx(2 * f.A[1][1, 1])


@pytest.mark.parametrize(("scale", "value"), [(1, 1e8), (1e-12, 1), (1e9, 1e-3), (1, 0)])
def test_a_pin_of_any_size_is_held(scale, value):
    f = search(matrices.polygon(4) * scale, 3, pins={("A", 0, 0, 0): value})
    assert_fits(f)
    assert f.A[0][0, 0] == pytest.approx(value, rel=1e-12, abs=0)


def test_a_factor_that_the_fit_leaves_at_zero_still_meets_its_demands():
    X = np.ma.masked_less([[-1, -1], [1, 0], [0, 1]], 0)
    f = search(X, 2, measurements=[[0, 1]])
    assert f.error < 1e-12
    assert_is_quantum_model(f, [[0, 1]])
    g = polish(search([[0, 0], [1, 1]], 2), {("A", 0, 0, 0): 1})
    assert_fits(g)
    assert g.A[0][0, 0] == pytest.approx(1)


def test_a_diagonal_entry_that_a_tie_sets_to_zero_is_exactly_zero():
    tie = (("A", 0, 0, 0), ("B", 1, 1, 1), 3)
    f = search(matrices.polygon(4), 3, ties=[tie], pins={tie[1]: 0})
    assert_fits(f)
    assert not f.A[0][0].any()


def test_a_demand_is_kept_when_it_costs_the_fit():
    f = search([[1, 1]], 1, pins={("B", 0, 0, 0): 1, ("B", 1, 0, 0): 3}, starts=2)
    assert f.B.ravel() == pytest.approx([1, 3], abs=1e-13)
    assert f.A[0, 0, 0] == pytest.approx(0.4, abs=1e-3)  # the least-squares value


def test_demands_that_nothing_meets_are_refused_before_the_search():
    identity = {("A", 0, 0, 0): 1, ("A", 0, 1, 1): 1, ("A", 0, 0, 1): 0}
    with pytest.raises(ValueError, match="ranks, pins seem to contradict"):
        search(matrices.polygon(4), 3, ranks=1, pins=identity)


@pytest.mark.parametrize(
    ("n", "blocks"), [(6, (1,) * 5), (8, (1,) * 6), (6, (2, 2, 1)), (5, (1, 3, 1))]
)
def test_blocks_are_exact_zeros(n, blocks):
    f = search(matrices.polygon(n), sum(blocks), blocks=blocks)
    assert_fits(f)
    block = np.repeat(range(len(blocks)), blocks)
    assert not f.A[:, block[:, None] != block].any() and not f.B[:, block[:, None] != block].any()


def test_blocks_of_one_cannot_give_the_squares_psd_lift():
    assert search(matrices.polygon(4), 3, blocks=(1, 1, 1), starts=2).error > 0.1


@pytest.mark.parametrize(
    ("blocks", "field", "share"),
    [((1,) * 5, "real", 1), ((1,) * 4, "real", 0.6), ((2, 1), "real", 0.8), ((3, 2), "complex", 1)],
)
def test_planted_blocks_are_recovered(blocks, field, share):
    rng = np.random.default_rng(7)
    parts = (np.einsum("iph,jpg->ijhg", *rng.normal(size=(2, 40, s, s))) for s in blocks)
    X = sum((part**2).sum(axis=(2, 3)) for part in parts)
    seen = np.ma.array(X, mask=rng.random(X.shape) > share)
    f = search(seen, sum(blocks), blocks=blocks, field=field)
    assert abs(traces(f) - X).max() < 1e-8 * X.max()


def test_blocks_with_low_ranks():
    X = np.kron(np.eye(2), [[0, 1, 1], [1, 0, 1], [1, 1, 0]])
    f = search(X, 4, blocks=(2, 2), ranks=1)
    assert_fits(f)
    assert f.ranks == ([1] * 6, [1] * 6) and not f.A[:, :2, 2:].any()


@pytest.mark.parametrize("d", [2, 3])
def test_an_exact_table_gives_states_and_povms(d):
    X, _, measurements = quantum_table(d, 4 * d, d + 2, seed=d)
    f = search(X, d, field="complex", measurements=measurements)
    assert_fits(f)
    assert_is_quantum_model(f, measurements)


def test_a_noisy_table_is_fitted_at_least_as_well_as_by_the_truth():
    X, truth, measurements = quantum_table(2, 10, 5, seed=1, shots=1000)
    f = search(X, 2, field="complex", measurements=measurements, starts=3)
    assert_is_quantum_model(f, measurements)
    assert 0 < np.linalg.norm(traces(f) - X) < np.linalg.norm(truth - X)


def test_four_pairwise_distinguishable_states_need_dimension_four():
    pairs = [(i, j) for j in range(4) for i in range(j)]
    first = np.array([[(s == i) + (s not in (i, j)) / 2 for i, j in pairs] for s in range(4)])
    X, measurements = np.hstack([first, 1 - first]), [[t, t + 6] for t in range(6)]
    assert_fits(search(X, 3, field="complex"))
    assert search(X, 3, field="complex", measurements=measurements, starts=3).error > 0.01
    f = search(X, 4, measurements=measurements)
    assert_fits(f)
    assert_is_quantum_model(f, measurements)


def test_measurements_under_a_group():
    X = np.array([[2, 0, 1, 1], [0, 2, 1, 1], [1, 1, 2, 0], [1, 1, 0, 2]]) / 2
    f = search(X, 2, group="all", measurements=[[0, 1], [2, 3]])
    assert_fits(f)
    assert_is_quantum_model(f, [[0, 1], [2, 3]])
    for (rows, _), R in zip(f.group.generators, f.representation, strict=True):
        assert np.allclose(f.A[list(rows)], R @ f.A @ R.T)


def test_weights_under_a_group():
    weights = np.random.default_rng(0).uniform(0.1, 1, (5, 5))
    assert_fits(search(matrices.polygon(5), 4, group="C5", weights=weights))
    plain = search(matrices.polygon(5), 3, group="C5", starts=2)
    f = search(matrices.polygon(5), 3, group="C5", weights=weights, starts=2)
    assert f.violation < 1e-12 and f.error < plain.replace(weights=weights).error


def test_missing_entries_are_recovered_under_a_demand():
    X, _, measurements = quantum_table(2, 12, 6, seed=4)
    hidden = np.random.default_rng(0).random(X.shape) < 0.2
    f = search(np.ma.array(X, mask=hidden), 2, field="complex", measurements=measurements)
    assert abs(traces(f) - X).max() < 1e-9


def test_polish_moves_a_pin_and_with_it_the_whole_orbit():
    f = search(matrices.polygon(8), 4, group="C4")
    value = f.a[0][0, 0] + 0.05
    g = polish(f, {("a", 0, 0, 0): value})
    assert_fits(g)
    assert g.a[0][0, 0] == value and abs(g.A - f.A).max() < 1
    for (rows, _), R in zip(g.group.generators, g.representation, strict=True):
        assert np.allclose(g.A[list(rows)], R @ g.A @ R.T)


def test_polish_takes_on_new_demands():
    f = search(matrices.polygon(4), 3)
    g = polish(f, ties=[(("B", 0, 0, 0), ("B", 1, 0, 0), 2)])
    assert_fits(g)
    assert g.B[0][0, 0] == pytest.approx(2 * g.B[1][0, 0])


def test_a_stopped_search_still_returns_a_quantum_model():
    X, _, measurements = quantum_table(2, 6, 3, seed=0, shots=100)
    stop = threading.Event()
    stop.set()
    f = search(X, 2, measurements=measurements, stop=stop)
    assert f.was_stopped
    assert_is_quantum_model(f, measurements)


def test_threads_and_a_checkpoint_do_not_change_the_result(tmp_path):
    options = {"ties": [TIE], "pins": {PIN: "1/4"}, "weights": 1 + np.eye(5)}
    whole = search(matrices.polygon(5), 2, starts=3, n_jobs=2, **options)
    search(matrices.polygon(5), 2, starts=1, checkpoint=tmp_path / "c.json", **options)
    resumed = search(matrices.polygon(5), 2, starts=3, checkpoint=tmp_path / "c.json", **options)
    assert resumed.tries.tolist() == whole.tries.tolist()
    with pytest.raises(ValueError, match="differs in ties, weights"):
        search(matrices.polygon(5), 2, pins={PIN: "1/4"}, checkpoint=tmp_path / "c.json")


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
def test_conjugate_gradients_take_the_steps_of_cholesky(monkeypatch, symmetric, plain):
    X = np.array([[2, 0, 1, 1], [0, 2, 1, 1], [1, 1, 2, 0], [1, 1, 0, 2]]) / 2
    options = check_options(
        X, 2, field="complex", symmetric=symmetric, measurements=[[0, 1], [2, 3]], ties=[TIE]
    )
    problem = options.problem(options.full_ranks)
    start, errors = gaussian_start(problem, np.random.default_rng(1)), []
    monkeypatch.setattr(constrained_steps, "_CG_ACCURACY", 1e-12)
    for most in 10**6, 0:
        monkeypatch.setattr(constrained_steps, "_MOST_DENSE_ENTRIES", most)
        stopping = Stopping(max_iter=6)
        ConstrainedStepper(problem, options.shape, start).fit(start, stopping, plain)
        errors.append(stopping.errors[:7])
    assert errors[0] == pytest.approx(errors[1], rel=1e-6) and errors[0][-1] < errors[0][0] / 2


def test_each_demand_is_on_the_command_line(tmp_path):
    (tmp_path / "x.csv").write_text("1,0\n0,1\n0.5,9\n")
    (tmp_path / "w.csv").write_text("1,2\n1,1\n1,0\n")
    line = f"factor {tmp_path}/x.csv -k 3 -o {tmp_path}/f.json --weights {tmp_path}/w.csv"
    line += " --blocks 2,1 --measurement 0,1 --pin A,0,0,0=1/4 --tie A,0,1,1=sqrt(2)*A,0,0,0"
    assert CliRunner().invoke(main, line.split()).exit_code == 0
    f = psdlab.load(tmp_path / "f.json")
    assert f.A[0].diagonal() == pytest.approx(np.array([1, 2**0.5, 3 - 2**0.5]) / 4)
    assert f.blocks == (2, 1) and traces(f)[2, 1] == pytest.approx(0.5)
    line = f"factor polygon:12 -k 5 --group C12 -o {tmp_path}/g.json"
    assert CliRunner().invoke(main, line.split()).exit_code == 0
    assert psdlab.load(tmp_path / "g.json").group.order == 12
