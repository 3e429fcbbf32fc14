"""Ranks within a tolerance, and the warning about decimals."""

import dataclasses
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import matrices
from psdlab.matrices.error_bars import last_digit
from psdlab.ranks import RankAnswer
from psdlab.ranks.lower.recursion import better_witnesses

AMPLE = 300  # seconds; these answers return as soon as their bounds meet


def born_table(d, states, bases, rng):
    """The probabilities of random pure states in random bases."""

    def gaussian(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    psi = gaussian(states, d)
    psi /= np.linalg.norm(psi, axis=1, keepdims=True)
    return abs(psi @ np.hstack(np.linalg.qr(gaussian(bases, d, d))[0])) ** 2


def frequencies(P, d, shots, rng):
    settings = P.reshape(len(P), -1, d)
    counts = rng.multinomial(shots, settings / settings.sum(axis=2, keepdims=True))
    return counts.reshape(P.shape) / shots


def assert_factorizes_a_nearby_matrix(answer, X, tolerance):
    A, B = (np.array(side, complex) for side in (answer.certificate.A, answer.certificate.B))
    assert min(np.linalg.eigvalsh(side).min() for side in (A, B)) > -1e-12
    assert (abs(np.einsum("iuv,jvu->ij", A, B) - X) <= tolerance + 1e-13).all()


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("each_its_own", [False, True])
def test_shot_noise_leaves_the_dimension_proved(d, each_its_own, tmp_path):
    rng, shots = np.random.default_rng(d), 2000
    X = frequencies(born_table(d, 6 * d, 2 * d, rng), d, shots, rng)
    tolerance = 4 * np.sqrt((X * (1 - X) + 4 / shots) / shots) if each_its_own else 0.04
    answer = psdlab.psd_rank(X, "complex", AMPLE, tolerance=tolerance)
    assert (answer.lower, answer.upper) == (d, d)
    assert ("tolerances of up to" if each_its_own else "tolerance 0.04 of") in answer.statement
    assert_factorizes_a_nearby_matrix(answer, X, tolerance)
    answer.save(tmp_path / "answer.json")
    assert psdlab.verify(psdlab.load(tmp_path / "answer.json"), AMPLE, independent=True).ok


def test_entries_with_no_error_bar_are_met_exactly():
    """The six Pauli states in the three Pauli bases: the counts of 0 and 1 have no spread."""
    P = np.kron(np.eye(3), np.eye(2) - 0.5) + 0.5
    X = frequencies(P, 2, 1000, np.random.default_rng(0))
    tolerance = 4 * np.sqrt(X * (1 - X) / 1000)
    answer = psdlab.psd_rank(X, "complex", AMPLE, tolerance=tolerance)
    assert (answer.lower, answer.upper) == (2, 2)
    assert [answer.certificate.matrix[i, j] for i in (0, 1) for j in (0, 1)] == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("X", "tolerance", "rank"),
    [
        (np.eye(4), 0.01, 4),
        (np.eye(4), "1/20", 4),
        (np.eye(4), 0.6, 1),
        (np.eye(4), 2, 0),
        (np.eye(4), np.eye(4) / 2, 4),
        ([[1, 2], [2, 4.01]], Fraction(1, 100), 1),
        ([[1, 2], [2, 4.01]], 1e-4, 2),
        ([[1, 2], [2, 99]], [[0, 0], [0, 1000]], 1),
        (matrices.polygon(4), sympy.sqrt(2) / 10**4, 3),
    ],
)
def test_least_ranks_nearby(X, tolerance, rank):
    answer = psdlab.psd_rank(X, time_limit=AMPLE, tolerance=tolerance)
    assert (answer.lower, answer.upper) == (rank, rank)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["1/3"]], "the tolerance about 0.333333 of"),
        ([[0.1]], "the tolerance about 0.1 (floats, at their exact binary values) of"),
        ([["10^-400"]], "the tolerance about 1.00000e-400 of"),
        ([[0, 1], [500, 2]], "tolerances of up to 500 of"),
    ],
)
def test_the_verdict_gives_the_tolerance(rows, words):
    document = psdlab.psd_rank([[9, 0], [0, 9]], time_limit=0, tolerance=1).to_document()
    document["tolerance"] = {"shape": [len(rows)] * 2, "rows": rows}
    assert words in str(psdlab.verify(RankAnswer.from_document(document)))


@pytest.mark.parametrize(("entry", "verdict"), [(1, "proved"), (2, "rejected")])
def test_zero_is_compared_with_a_sparse_matrix_only_where_that_has_entries(entry, verdict):
    document = psdlab.psd_rank([[1]], tolerance=2).to_document()
    document["matrix"] = {"shape": [10**6, 10**6], "sparse": [[7], [9], [entry]]}
    document["tolerance"]["rows"] = [[1]]
    assert psdlab.verify(RankAnswer.from_document(document), AMPLE).verdict == verdict


def test_a_check_with_no_time_is_undecided():
    document = psdlab.psd_rank([[9, 0], [0, 9]], time_limit=0, tolerance=1).to_document()
    assert psdlab.verify(RankAnswer.from_document(document), 0).verdict == "undecided"


def test_the_other_ranks_take_a_tolerance_too():
    X = np.asarray(matrices.squared_distance(5)) + 1e-3
    assert psdlab.sqrt_rank(X, time_limit=AMPLE, tolerance=0.01).upper == 2
    answer = psdlab.cpsd_rank([[1, 1.01], [1.01, 1]], time_limit=AMPLE, tolerance=0.02)
    assert (answer.lower, answer.upper, answer.obstruction) == (1, 1, None)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_no_witness_exceeds_the_size_of_a_nearby_matrix(planted, view, replay, field):
    """Each is tried as it was found for the moved matrix itself, and as found for its tolerance."""
    rng, accepted = np.random.default_rng(1), set()
    for k in (1, 2, 2, 2, 3, 3):
        Y = planted(rng, k, field, (6, 6))
        T = rng.choice([1e-7, 1e-3, 0.3]) * (rng.random(Y.shape) < 0.9)
        X = np.maximum(Y + 0.99 * T * rng.choice([-1, 1], Y.shape), 0)
        for seen in (view(X), view(X).within(T), view(X).within(T / 50)):
            for witness in better_witnesses(seen, field) if seen.values.size else ():
                if replay(X, witness, field=field, tolerance=T).ok:
                    assert witness.bound <= k, witness
                    accepted.add(witness.bound)
    assert {1, 2} <= accepted


def test_falsified_singular_values_are_rejected(view, replay):
    X = born_table(3, 10, 4, np.random.default_rng(0))
    near = view(X).within(np.full(X.shape, 0.01))
    witness = next(w for w in better_witnesses(near, "complex") if w.bound == 3)
    assert witness.rule == "singular"
    assert replay(X, witness, field="complex", tolerance=0.01).ok
    assert replay(X, witness, field="complex", tolerance=0.3).verdict == "rejected"
    squares = witness.data["squares"]
    for changes in (
        {"bound": 4},
        {"data": {"squares": [2 * x for x in squares]}},
        {"data": {"squares": squares[::-1]}},
        {"data": {}},
        {"vector": [2 * x for x in witness.vector]},
        {"vector": witness.vector[: X.shape[1]] * len(squares)},
    ):
        false = dataclasses.replace(witness, **changes)
        assert replay(X, false, field="complex", tolerance=0.01).verdict == "rejected"


def test_a_rounded_qubit_gets_a_warning():
    X = born_table(2, 5, 4, np.random.default_rng(0)).round(6)
    with pytest.warns(psdlab.Notice, match="size 2 fits these decimals.*1e-06"):
        answer = psdlab.psd_rank(X, "complex", AMPLE)
    assert (answer.lower, answer.upper) == (3, 3)
    assert "rests on their rounding" in repr(answer)
    assert psdlab.psd_rank(X, "complex", AMPLE, tolerance=1e-6).upper == 2


def test_decimals_that_need_their_size_get_no_warning():
    with warnings.catch_warnings(action="error"):
        assert psdlab.psd_rank([[0.91, 0.12], [0.23, 0.84]], time_limit=AMPLE).lower == 2
        assert psdlab.psd_rank([[0.33, 0.67], [0.67, 1.33]], tolerance=0).lower == 2


@pytest.mark.parametrize(
    ("row", "units"),
    [
        ([0.123456, 0.0012, 0], [1e-6] * 3),
        ([1.23e-5, 0.456, 78.9], [1e-7, 1e-3, 0.1]),
        (["0.35", "1/5"], [0.01] * 2),
        (np.float32([0.123, 0.5]), [1e-3] * 2),
        ([0.25, 1.5], None),
        ([12, 345], None),
        (["1/3", "0.15"], None),
    ],
)
def test_the_last_digit(row, units):
    found = last_digit(matrices.Matrix(np.array([row]) if isinstance(row, np.ndarray) else [row]))
    assert found is None if units is None else found.tolist() == [units]


@pytest.mark.parametrize("tolerance", [-1, np.nan, np.inf, [[1, 1]], [1, 1], "x", True, {}, 1j])
def test_an_impossible_tolerance_is_named(tolerance):
    with pytest.raises(ValueError, match="tolerance"):
        psdlab.psd_rank(np.eye(2), tolerance=tolerance)
