import numpy as np
import pytest

from psdlab.matrices import as_matrix, named
from psdlab.search.inner_ranks import candidates, uniform
from psdlab.search.sign_flips import has_few_signs, signed_start
from psdlab.search.starts import tied_start
from psdlab.search.symmetry import Automorphisms
from psdlab.solvers.alternating import error_at
from psdlab.solvers.problem import Problem


@pytest.mark.parametrize("name", ["polygon:12", "subsets:5", "correlation:3", "cube:3"])
def test_symmetries_are_found_in_a_shuffled_matrix(name):
    rng = np.random.default_rng(0)
    X = rng.permutation(rng.permutation(np.asarray(named(name))), axis=1)
    m, symmetries, orders = len(X), Automorphisms(X, False), set()
    for draw in 10 * [symmetries.subgroup, symmetries.cyclic_subgroup]:
        group = draw(rng)
        elements, matrices = np.array(group.elements), group.representation(4, rng)
        orders.add(len(elements))
        for g, matrix in zip(elements, matrices, strict=True):
            np.testing.assert_allclose(X[np.ix_(g[:m], g[m:] - m)], X, atol=1e-12)
            product = group.elements.index(tuple(g[elements[-1]]))
            np.testing.assert_allclose(matrix @ matrices[-1], matrices[product], atol=1e-7)
    assert len(orders) > 2


def test_a_generic_matrix_has_no_symmetry():
    assert not Automorphisms(np.random.default_rng(0).random((6, 5)), False).generators


def test_a_tied_start_has_a_symmetric_fit():
    X, rng = named("polygon:7"), np.random.default_rng(0)
    problem, symmetries = Problem(X, 4, uniform(X.shape, 1, 2)), Automorphisms(X.values, False)
    fits = [problem.factorization(tied_start(problem, symmetries, rng)).fit() for _ in range(10)]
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
