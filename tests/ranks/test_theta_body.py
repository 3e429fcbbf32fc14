import itertools
from fractions import Fraction

import numpy as np
import pytest

import psdlab
from psdlab.algebraic import Undecided
from psdlab.bench.everyday_matrices import everyday_matrix
from psdlab.ranks.upper.sums_of_squares import sum_of_squares
from psdlab.ranks.upper.theta_body import levels, theta_certificate
from psdlab.support.work import Meter

CYCLE = everyday_matrix("stable sets of C7")


def test_the_tours_of_six_cities_have_size_forty(with_strategies):
    X = everyday_matrix("tours of 6 cities")
    answer = with_strategies("quick bounds", "theta body").psd_rank(X)
    assert (X.shape, answer.upper, answer.certificate.kind) == ((100, 60), 40, "exact")
    assert answer.report.ok and answer.certificate.matrix == X.exact


def test_the_same_work_gives_the_same_certificate():
    def work_and_certificate():
        X, meter = everyday_matrix("knapsack"), Meter()
        with meter.counting():
            certificate = theta_certificate(levels(X, below=8)[0], below=8)
        return meter.spent, certificate.to_document()

    first = work_and_certificate()
    assert first == work_and_certificate()
    with Meter(first[0] / 2).counting(), pytest.raises(Undecided):
        work_and_certificate()


@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_facet_that_is_no_sum_of_squares_gets_a_place_of_its_own(is_transposed):
    # Of an odd cycle's facets, only that of the whole cycle is no square of an affine function.
    X = CYCLE.T if is_transposed else CYCLE
    (level,) = levels(X, below=15)
    assert (level.size, level.is_transposed) == (8, is_transposed)
    assert theta_certificate(level, below=9) is None
    certificate = theta_certificate(level, below=15)
    assert certificate.size == 9 and psdlab.verify(certificate).ok


def test_the_order_and_the_scales_of_the_lines_do_not_matter():
    rng = np.random.default_rng(0)
    X = np.asarray(CYCLE).astype(int)[rng.permutation(15)][:, rng.permutation(29)]
    X = X * np.array([Fraction(j + 1, 3) for j in range(29)]) * np.arange(1, 16)[:, None]
    X = psdlab.Matrix([*X.tolist(), [0] * 29, X[0].tolist()])
    certificate = theta_certificate(levels(X, below=15)[0], below=11)
    assert certificate.matrix == X.exact and psdlab.verify(certificate).ok


def test_other_matrices_have_no_levels():
    assert not levels(psdlab.matrices.polygon(5), below=5)
    assert not levels(psdlab.Matrix(np.random.default_rng(0).random((9, 9))), below=9)
    assert not levels(psdlab.Matrix([[0, 0], [0, 0]]), below=2)


@pytest.mark.parametrize(("degree", "exists"), [(1, False), (2, False), (3, True)])
def test_a_sum_of_squares_is_found_just_from_the_degree_that_it_needs(degree, exists):
    # On the cube {0, 1}^5, (s - 2)(s - 3) with s = sum x needs squares of degree 3 (Grigoriev).
    points = np.array(list(itertools.product((0, 1), repeat=5)))
    subsets = [c for size in range(degree + 1) for c in itertools.combinations(range(5), size)]
    space = np.array([points[:, list(c)].prod(axis=1) for c in subsets]).astype(object)
    target = ((points.sum(axis=1) - 2) * (points.sum(axis=1) - 3)).astype(object)
    found = sum_of_squares(target, space)
    assert (found is not None) == exists
    if exists:
        assert min(found.weights) > 0
        assert (np.array(found.weights) @ found.functions**2 == target).all()
        assert np.linalg.matrix_rank(np.vstack([space, found.functions]).astype(float)) == 26
