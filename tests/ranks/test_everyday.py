"""What `psd_rank` proves about matrices of the kinds that users bring."""

import itertools

import numpy as np
import pytest

import psdlab
from psdlab.bench.everyday_matrices import everyday_matrix
from psdlab.ranks.lower import sign_patterns


def test_the_stable_sets_of_the_seven_cycle_have_rank_nine(standalone):
    answer = psdlab.psd_rank(everyday_matrix("stable sets of C7"))
    assert (answer.lower, answer.upper, answer.witness.rule) == (9, 9, "signs")
    assert standalone(answer)


def test_all_signs_show_that_a_cut_polytope_is_not_minimal(with_strategies):
    answer = with_strategies("quick bounds", "forced signs").psd_rank(
        psdlab.matrices.cut_polytope(6)
    )
    assert (answer.lower, answer.witness.rule) == (17, "signs")  # Its dimension is 15.


@pytest.mark.parametrize("seed", range(12))
def test_signs_are_refuted_just_below_the_least_rank_of_a_root(seed, view):
    rng = np.random.default_rng(seed)
    root = rng.integers(-1, 2, (4, 3)) @ rng.integers(-1, 2, (3, 5))
    X = view(root**2 + (rng.random(root.shape) < 0.1)).trimmed()
    # The signs of each column's first nonzero entry do not matter.
    is_free = (X.values > 0) & ((X.values > 0).cumsum(axis=0) > 1)
    roots = np.tile(np.sqrt(X.values), (2 ** is_free.sum(), 1, 1))
    roots[:, is_free] *= list(itertools.product((1, -1), repeat=is_free.sum()))
    least = np.linalg.matrix_rank(roots).min()
    assert sign_patterns.enumerate_signs(X, least - 1, 2**17).refuted is not None
    if least < min(X.shape):
        signs = sign_patterns.enumerate_signs(X, least, 2**17).signs
        assert np.linalg.matrix_rank(signs * np.sqrt(X.values)) == least


@pytest.mark.parametrize(
    ("shape", "k", "longest"),
    [("12 x 12", 3, 1200), ("40 x 30", 3, 5000), ("30 x 30", 4, 9000), ("100 x 80", 3, 15000)],
)
def test_planted_integers_get_short_rational_factors(shape, k, longest, with_strategies):
    first_proof = with_strategies("quick bounds", "fits")  # with no shortening, which is slow
    answer = first_proof.psd_rank(everyday_matrix(f"planted {shape}, k = {k}"))
    certificate = answer.certificate
    assert (answer.lower, answer.upper, certificate.kind) == (k, k, "exact")
    assert all(x.is_Rational for factor in (*certificate.A, *certificate.B) for x in factor)
    assert certificate.length <= longest
