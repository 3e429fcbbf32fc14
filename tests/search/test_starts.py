import numpy as np
import pytest

from psdlab.matrices import as_matrix, named
from psdlab.search.starts.inner_ranks import candidates, uniform
from psdlab.search.starts.random_factors import symmetric_start
from psdlab.search.starts.sign_flips import has_few_signs, signed_start
from psdlab.search.symmetric.ansatzes import Ansatzes
from psdlab.solvers.alternating import error_at
from psdlab.solvers.problem import Problem


def test_a_symmetric_start_has_a_symmetric_fit():
    X, rng = named("polygon:7"), np.random.default_rng(0)
    problem, ansatzes = Problem(X, 4, uniform(X.shape, 1, 2)), Ansatzes(X, None, False, False)
    fits = [problem.factorization(symmetric_start(problem, ansatzes, rng)).fit() for _ in range(10)]
    assert any(np.allclose(fit, np.roll(fit, 1, axis=(0, 1))) for fit in fits)


@pytest.mark.parametrize("shape", [(6, 9), (9, 6)])
def test_planted_signs_are_recovered(shape):
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(shape[0], 3)) @ rng.normal(size=(3, shape[1]))) ** 2
    problem = Problem(as_matrix(X), 3, uniform(shape, 1, 1))
    assert has_few_signs(problem)
    assert min(error_at(problem, signed_start(problem, rng)) for _ in range(10)) < 1e-12


@pytest.mark.parametrize(
    "X, k, first",
    [
        (named("polygon:9"), 5, (1, 3)),
        (named("correlation:4"), 5, (2, 2)),
        (np.ones((4, 4)), 3, (3, 3)),
    ],
)
def test_the_zeros_decide_which_ranks_come_first(X, k, first):
    a, b = candidates(Problem(as_matrix(X), k, uniform(X.shape, k, k)))[0]
    assert (a[0], b[0]) == first
