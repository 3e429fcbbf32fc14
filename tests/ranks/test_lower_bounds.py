"""The search for witnesses, against known and planted ranks."""

import numpy as np
import pytest
import scipy.linalg
import sympy

from psdlab import matrices


@pytest.mark.parametrize(
    ("name", "real", "complex_"),
    [
        ("polygon:3", 3, 3),
        ("polygon:4", 3, 3),
        ("polygon:5", 4, 3),
        ("polygon:7", 4, 3),
        ("polygon:20", 4, 3),
        ("cube:4", 5, 5),
        ("prism:5", 5, 4),
        ("correlation:3", 4, 4),
        ("derangement:4", 3, 2),
        ("distance:6", 2, 2),
    ],
)
def test_known_bounds(lower_bound, name, real, complex_):
    X = matrices.named(name)
    assert (lower_bound(X), lower_bound(X, "complex")) == (real, complex_)


def test_an_irregular_polygon_needs_four(lower_bound):
    X = matrices.slack_matrix([[0, 0], [7, 0], [9, 4], [6, 9], [1, 8], [-2, 3]])
    assert lower_bound(X) == lower_bound(X.T) == 4


@pytest.mark.parametrize("corner", [0, 1])
def test_blocks_add_up_when_shuffled(lower_bound, corner):
    pentagon = np.array(matrices.polygon(5).exact)
    X = scipy.linalg.block_diag(pentagon, pentagon)
    X[5:, :5] = corner
    rng = np.random.default_rng(0)
    assert lower_bound(X[rng.permutation(10)][:, rng.permutation(10)].tolist()) == 8


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_no_lower_bound_exceeds_a_planted_size(lower_bound, planted, field, k):
    rng = np.random.default_rng(k)
    bounds = [lower_bound(planted(rng, k, field), field) for _ in range(8)]
    assert max(bounds) == k


@pytest.mark.parametrize("name", ["polygon:5", "derangement:3", "subsets:4", "correlation:2"])
def test_transposing_permuting_scaling_and_padding_change_nothing(lower_bound, name):
    rng = np.random.default_rng(0)
    X = matrices.named(name).exact
    m, n = X.shape
    rows, columns = (
        sympy.diag(*(sympy.Integer(10) ** int(power) for power in rng.integers(-30, 30, count)))
        for count in (m, n)
    )
    changed = sympy.diag(0, rows * X * columns)
    changed = changed.extract(
        rng.permutation(m + 1).tolist(), [*rng.permutation(n + 1).tolist(), 1]
    )
    assert lower_bound(changed) == lower_bound(changed.T) == lower_bound(X)
