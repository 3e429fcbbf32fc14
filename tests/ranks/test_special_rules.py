"""The moment SDP, comparison matrices and radicals: what they prove, and what they must not."""

import dataclasses
import itertools

import numpy as np
import pytest
import sympy
from scipy.linalg import circulant

import psdlab
from psdlab.checker.bounds.replay import Replay
from psdlab.checker.bounds.trace_inequality import Traces, least_form
from psdlab.matrices import as_matrix
from psdlab.proofs.bounds import Entries, RankAnswer, Witness
from psdlab.ranks.lower import minors
from psdlab.ranks.lower.ellipse import ellipse
from psdlab.ranks.lower.lone_primes import radicals
from psdlab.ranks.lower.moment_sdp import moment_witness, small_part

AMPLE = 300  # seconds; these answers return as soon as their bounds meet
CYCLE = circulant([2, 1, 0, 0, 1])


def question(X, quantity, field="complex"):
    return RankAnswer(Entries(as_matrix(X)), quantity, field, 0, None, Witness("triangular", 0))


def is_proved_twice(answer, standalone):
    return psdlab.verify(answer, AMPLE).ok and standalone(answer)


def is_rejected_twice(answer, standalone):
    return psdlab.verify(answer).verdict == "rejected" and not standalone(answer)


def claiming(X, witness, quantity, field="real"):
    return question(X, quantity, field).replace(lower=witness.bound, witness=witness)


def psd_factors(rng, count, k):
    """Complex integer ones, sparse enough for some to be orthogonal."""
    a = rng.integers(-2, 3, (count, k, 2)) + 1j * rng.integers(-2, 3, (count, k, 2))
    a *= rng.random((count, k, 1)) < 0.5
    a[np.arange(count), rng.integers(k, size=count), 0] = 1
    return a @ a.conj().mT


def table(A, B):
    return np.einsum("iuv,jvu->ij", A, B).real.round().astype(int)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_the_five_cycle_needs_five(field, no_search, standalone):
    answer = no_search.cpsd_rank(CYCLE, field, AMPLE)
    assert (answer.lower, answer.upper, answer.witness.rule) == (5, 5, "moments")
    assert is_proved_twice(answer, standalone)


def test_falsified_moments_are_rejected(view, standalone):
    witness = moment_witness(question(CYCLE, "cpsd"), view(CYCLE))
    for X, quantity, changes in [
        (CYCLE, "psd", {}),
        (circulant([4, 1, 0, 0, 1]), "cpsd", {}),
        (CYCLE + 1, "cpsd", {}),
        (CYCLE, "cpsd", {"vector": witness.vector[:-1]}),
        (CYCLE, "cpsd", {"vector": witness.vector[::-1]}),
        (CYCLE, "cpsd", {"vector": [0] * len(witness.vector)}),
        (CYCLE, "cpsd", {"columns": (1, 2, 3, 4, 0)}),
    ]:
        false = dataclasses.replace(witness, **changes)
        assert is_rejected_twice(claiming(X, false, quantity), standalone)


def test_moments_bound_the_psd_rank(view, standalone):
    X = circulant([10, 40, 3])
    witness = moment_witness(question(X, "psd"), view(X))
    assert witness.bound == 3
    assert is_proved_twice(claiming(X, witness, "psd", "complex"), standalone)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_true_factors_satisfy_every_block(symmetric, k):
    rng = np.random.default_rng(k)
    A = psd_factors(rng, 4, k)
    B = A if symmetric else psd_factors(rng, 3, k)
    if symmetric:
        weights, letters = (), A / np.linalg.norm(A, axis=(1, 2), keepdims=True)
    else:
        A[0] += np.eye(k)
        weights = tuple(rng.random(4).tolist())
        L = np.linalg.cholesky(np.tensordot(weights, A, 1))
        states = L.conj().T @ B @ L
        effects = np.linalg.inv(L) @ A @ np.linalg.inv(L).conj().T * np.reshape(weights, (4, 1, 1))
        letters = [*(states / np.trace(states, axis1=1, axis2=2)[:, None, None]), *effects]
    witness = Witness("moments", 0, range(4), range(len(B)), weights)
    traces = Traces(Replay(Entries(as_matrix(table(A, B))), "cpsd", "complex"), witness)

    def trace(word):
        product = np.linalg.multi_dot([np.eye(k)] * 2 + [letters[z] for z in word])
        value, known = np.trace(product).real, traces.value(least_form(word))
        assert abs(value) <= k + 1e-9 and (known is None or abs(float(known) - value) < 1e-9)
        return value

    for block in traces.blocks():
        G = [[sum(float(c) * trace(word) for c, word in entry) for entry in row] for row in block]
        assert np.linalg.eigvalsh(G)[0] > -1e-9


@pytest.mark.parametrize("k", [1, 2, 3])
def test_nothing_exceeds_a_planted_completely_psd_size(view, k):
    rng = np.random.default_rng(k)
    X = table(*[psd_factors(rng, 4, k)] * 2)
    assert moment_witness(question(X, "cpsd"), small_part(view(X), True)).bound <= k
    for _ in range(30):
        assert minors.obstruction(view(table(*[psd_factors(rng, 7, 3 * k)] * 2))) is None


def test_a_psd_matrix_that_is_not_completely_psd(standalone):
    X = np.full((7, 7), 1) + 99 * np.eye(7, dtype=int)
    X[1:6, 1:6] = circulant([17, 10, 0, 0, 10])
    assert np.linalg.eigvalsh(X)[0] > 0
    answer = psdlab.cpsd_rank(X, time_limit=AMPLE)
    assert answer.obstruction.rule == "comparison"
    assert "not completely PSD" in answer.statement
    assert is_proved_twice(answer, standalone)
    for Y in (CYCLE, np.ones((5, 5), int)):  # each is completely PSD
        false = Witness("comparison", 0, range(5), range(5), vector=[1.0] * 5)
        assert is_rejected_twice(question(Y, "cpsd").replace(obstruction=false), standalone)


def prime_matrix(n):
    halves = [(sympy.prime(t + 2) + 1) // 2 for t in range(n)]
    return np.add.outer(halves, halves) - 1


@pytest.mark.parametrize("n", [4, 12, 30])
def test_primes_give_a_matrix_of_rank_two_a_full_square_root_rank(n, no_search, standalone):
    rng = np.random.default_rng(n)
    X = rng.permutation(prime_matrix(n)) * rng.integers(1, 30, (n, 1)) * rng.integers(1, 30, n)
    answer = no_search.sqrt_rank(X, time_limit=AMPLE)
    assert (answer.lower, answer.upper, answer.witness.rule) == (n, n, "radicals")
    assert is_proved_twice(answer, standalone)


def test_falsified_radicals_are_rejected(view, standalone):
    X = prime_matrix(4)
    witness = radicals(view(X), Entries(as_matrix(X)))
    first, *others = witness.data["steps"]
    for Y, quantity, field, steps in [
        (X, "psd", "real", [first, *others]),
        (X, "sqrt", "complex", [first, *others]),
        (X**2, "sqrt", "real", [first, *others]),
        (X, "sqrt", "real", others),
        (X, "sqrt", "real", [first] * 4),
        (X, "sqrt", "real", [{"prime": 4, "rows": [0], "columns": []}, *others]),
        (X, "sqrt", "real", [first | {"rows": None}, *others]),
    ]:
        false = dataclasses.replace(witness, data={"steps": steps})
        assert is_rejected_twice(claiming(Y, false, quantity, field), standalone)


def test_radicals_never_exceed_the_least_rank_over_all_signs(view, replay):
    rng = np.random.default_rng(0)
    signs = np.array(list(itertools.product((1, -1), repeat=12))).reshape(-1, 3, 4)
    for _ in range(60):
        X = rng.choice([0, 1, 1, 1, 2, 2, 3, 4, 6, 8], (3, 4))
        witness = radicals(view(X), Entries(as_matrix(X)))
        assert replay(X, witness, "sqrt").ok
        assert witness.bound <= np.linalg.matrix_rank(signs * np.sqrt(X), 1e-9).min()


@pytest.mark.parametrize("tolerance", [None, "1/10^6"])
def test_an_ellipse_with_many_columns(view, replay, tolerance):
    X = circulant([18, 18, 3, 3])[:, [0, 1, 2, 3, 0]] * [1, 2, 3, 4, 5]
    witness = ellipse(view(X))
    assert replay(X, witness, tolerance=tolerance).ok
    rng, fits = np.random.default_rng(0), circulant([5, 5, 3, 3])[:, [0, 1, 2, 3, 0]]
    for _ in range(10):
        vector = rng.normal(size=len(witness.vector)).tolist()
        false = dataclasses.replace(witness, vector=vector, column_weights=[0.0] * 5)
        assert not replay(fits, false, tolerance=tolerance).ok


def test_equal_lines_count_once_however_they_are_written(standalone):
    document = question([[1, 1], [1, 1]], "psd").replace(upper=1).to_document()
    document["matrix"]["rows"] = [[1, 1.0], [1.0, 1]]
    assert is_proved_twice(RankAnswer.from_document(document), standalone)


def test_signs_and_reasons_show_only_what_was_checked():
    answer = question([["10^-400", 0], [0, 1]], "sqrt", "real").replace(upper=2)
    assert answer.signs.tolist() == [[1, 0], [0, 1]]
    parts = [Witness("triangular", 1, [1], [1]), Witness("ellipse", 0)]
    answer = answer.replace(lower=1, witness=Witness("blocks", 1, parts=parts))
    assert psdlab.verify(answer).ok and "ellipse" not in answer.lower_reason


def test_what_no_rule_reads_is_refused(view):
    X = prime_matrix(3)
    witness = radicals(view(X), Entries(as_matrix(X)))
    steps = [step | {"junk": 1} for step in witness.data["steps"]]
    for data in (witness.data | {"junk": 1}, {"steps": steps}):
        answer = claiming(X, dataclasses.replace(witness, data=data), "sqrt")
        assert psdlab.verify(answer).verdict == "rejected"
    X = [[1, 2], [2, 1]]
    for changes in ({"data": {"junk": 1}}, {"parts": [Witness("ellipse", 3)]}):
        padded = dataclasses.replace(minors.obstruction(view(X)), **changes)
        assert psdlab.verify(question(X, "cpsd").replace(obstruction=padded)).verdict == "rejected"
