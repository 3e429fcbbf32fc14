import numpy as np
import pytest

from psdlab.matrices import as_matrix
from psdlab.proofs import verify
from psdlab.proofs.bounds import Entries, RankAnswer
from psdlab.proofs.second_opinion import run_script
from psdlab.ranks import schedule
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower.recursion import better_witnesses
from psdlab.support.deadline import Deadline


@pytest.fixture
def no_search(monkeypatch):
    """Leave out what uses all its time where the bounds cannot meet."""
    monkeypatch.setattr(schedule, "search_upward", lambda *args: iter(()))
    monkeypatch.setattr(schedule, "symmetric_bounds", lambda *args: iter(()))
    monkeypatch.setattr(schedule, "_MOMENT_ROUNDS", {"cpsd": 0})


@pytest.fixture
def standalone():
    """Whether the standalone script proves a claim."""

    def check(claim):
        output = run_script(claim.to_sympy_script(), Deadline(600))[1]
        assert output.startswith(("PROVED", "REJECTED")), output
        return output.startswith("PROVED")

    return check


@pytest.fixture
def view():
    return lambda X, noise=0.0: FloatMatrix.of(as_matrix(X), noise)


@pytest.fixture
def replay():
    """The checker's report on one witness."""

    def check(X, witness, quantity="psd", field="real", tolerance=None):
        entries = Entries(as_matrix(X))
        claim = entries, quantity, field, witness.bound, None, witness
        return verify(RankAnswer(*claim, tolerance=tolerance))

    return check


@pytest.fixture
def lower_bound(view, replay):
    """The best lower bound found. Every witness on the way must pass the checker."""

    def find(X, field="real"):
        witnesses = list(better_witnesses(view(X), field))
        for witness in witnesses:
            report = replay(X, witness, field=field)
            assert report.ok, (witness, report)
        return max((witness.bound for witness in witnesses), default=0)

    return find


@pytest.fixture
def planted():
    """An integer matrix with a factorization of size k. Sparse factors give it zeros."""

    def make(rng, k, field, shape=(7, 7)):
        def factor():
            size = (k, 1 if rng.random() < 0.7 else rng.integers(1, k + 1))
            a = rng.integers(-2, 3, size) + 1j * rng.integers(-2, 3, size) * (field == "complex")
            a *= rng.random(size) < 0.65
            return a @ a.conj().T

        A, B = ([factor() for _ in range(count)] for count in shape)
        return np.einsum("iuv,jvu->ij", A, B).real.round().astype(int)

    return make
