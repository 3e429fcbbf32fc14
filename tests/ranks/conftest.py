import runpy
import sys

import numpy as np
import pytest

from psdlab.matrices import as_matrix
from psdlab.proofs import verify
from psdlab.proofs.bounds import Entries, RankAnswer
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.lower.recursion import better_witnesses
from psdlab.ranks.rank_functions import ask, effort_for
from psdlab.ranks.table import LAST_STRATEGIES, STRATEGIES


class WithStrategies:
    """The three rank functions on a table of the test's choice, with no limit on the work."""

    def __init__(self, *rows):
        by_name = {row.name: row for row in STRATEGIES}
        self.table = [by_name.get(row, row) for row in rows]

    def __getattr__(self, function):
        def rank(X, field="real", time_limit=600, **options):
            effort = effort_for(None, time_limit)
            quantity, last = function.removesuffix("_rank"), LAST_STRATEGIES[:1]
            return ask(quantity, X, effort, field, table=self.table, last=last, **options)

        return rank


@pytest.fixture
def with_strategies():
    return WithStrategies


@pytest.fixture
def no_search():
    """Without the strategies that use all their time where the bounds cannot meet."""
    return WithStrategies(
        *("known", "quick bounds", "constructions", "lucky root", "deep bounds", "signs"),
        *("parts", "shift and clock", "moments"),
    )


@pytest.fixture
def standalone(tmp_path, capsys):
    """Whether the standalone script proves a claim. It runs here, which spares loading SymPy."""

    def check(claim):
        path = tmp_path / "check.py"
        path.write_text(claim.to_sympy_script())
        digits = sys.get_int_max_str_digits()
        try:
            runpy.run_path(str(path), run_name="__main__")
        except SystemExit as rejection:
            assert str(rejection).startswith("REJECTED")
        finally:
            sys.set_int_max_str_digits(digits)
        return capsys.readouterr().out.startswith("PROVED")

    return check


@pytest.fixture
def view():
    return lambda X, noise=0.0: FloatMatrix.of(as_matrix(X), noise)


@pytest.fixture
def replay(standalone):
    """The checker's report on one witness, with which the standalone script must agree."""

    def check(X, witness, quantity="psd", field="real", tolerance=None, twice=True):
        claim = Entries(as_matrix(X)), quantity, field, witness.bound, None, witness
        answer = RankAnswer(*claim, tolerance=tolerance)
        report = verify(answer)
        if twice and report.verdict != "undecided":
            assert standalone(answer) == report.ok, (witness, report)
        return report

    return check


@pytest.fixture
def lower_bound(view, replay):
    """The best lower bound found. Every witness on the way must pass the checker."""

    def find(X, field="real"):
        witnesses = list(better_witnesses(view(X), field))
        for witness in witnesses:
            report = replay(X, witness, field=field, twice=witness is witnesses[-1])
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
