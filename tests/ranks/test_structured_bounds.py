"""Upper bounds from parts, from what is known, and from shift and clock matrices."""

import dataclasses

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import matrices
from psdlab.ranks.table import STRATEGIES

AMPLE = 300  # seconds; these answers return as soon as their bounds meet
HEXAGON = matrices.polygon(6).exact  # of PSD rank 4


def shuffled(X):
    rng = np.random.default_rng(0)
    return X.extract(*(rng.permutation(side).tolist() for side in X.shape))


def polytope_product(P, Q):
    left, right = sympy.ones(1, P.cols), sympy.ones(1, Q.cols)
    return sympy.kronecker_product(P, right).col_join(sympy.kronecker_product(left, Q))


def unbiased_bases(d, count):
    return sympy.Matrix(np.kron(np.eye(count, dtype=int), d * np.eye(d, dtype=int) - 1) + 1) / d


@pytest.fixture
def parts_only(with_strategies):
    """No square root of the whole, which would find some of these bounds too."""

    def for_parts(row):
        return dataclasses.replace(row, accepts=lambda q: q.is_part and row.accepts(q))

    builders = [for_parts(row) for row in STRATEGIES if row.name in ("constructions", "lucky root")]
    return with_strategies("quick bounds", *builders, "deep bounds", "parts")


@pytest.mark.parametrize(
    ("X", "size"),
    [
        (shuffled(sympy.diag(HEXAGON, matrices.squared_distance(5).exact, 0, 5)), 7),
        (sympy.kronecker_product(*[matrices.squared_distance(4).exact] * 2), 4),
        (shuffled(polytope_product(HEXAGON, HEXAGON)), 8),
        (polytope_product(HEXAGON, sympy.eye(3)).T, 7),
        (HEXAGON.row_join(HEXAGON * 3).col_join(sympy.zeros(1, 12)), 4),
    ],
    ids=["direct sum", "Kronecker", "product", "transposed product", "repeated columns"],
)
def test_sizes_of_parts_combine(X, size, parts_only):
    answer = parts_only.psd_rank(X, time_limit=AMPLE)
    assert answer.upper == answer.certificate.size == size


def test_a_cheap_construction_runs_however_small_the_effort():
    assert psdlab.psd_rank(matrices.subset_intersection(8), effort=0.05).upper == 6


def test_a_submatrix_of_a_known_box(no_search):
    a, b = np.random.default_rng(0).integers(-3, 4, (2, 6, 4, 4))
    X = (np.einsum("iuh,jug->ijhg", a, b) ** 2).sum(axis=(2, 3))
    known = psdlab.certify(psdlab.Factorization(X, list(a), list(b)), "interval", AMPLE)
    part = X[np.ix_([4, 0, 2, 5, 1], [0, 1, 2, 4, 3])]
    assert no_search.psd_rank(part, time_limit=AMPLE).upper == 5
    assert no_search.psd_rank(part, time_limit=AMPLE, known=[known]).upper == 4


def test_a_transposed_submatrix_of_a_known_answer(no_search):
    a, b = np.random.default_rng(0).integers(-3, 4, (2, 7, 3, 2))
    X = (np.einsum("iuh,jug->ijhg", a, b) ** 2).sum(axis=(2, 3))
    known = psdlab.Certificate.from_factors(X, a, b)
    assert no_search.psd_rank(X[::-1, 1:].T, time_limit=AMPLE, known=known).upper == 3
    false = psdlab.Certificate.from_factors(X, a, a)
    assert no_search.psd_rank(X, time_limit=AMPLE, known=false).upper > 3
    with pytest.raises(ValueError, match="known"):
        no_search.psd_rank(X, known=[X])


@pytest.mark.parametrize(
    ("X", "rank"),
    [
        (shuffled(matrices.derangement(16).exact), 4),
        (matrices.derangement(13), 4),
        (matrices.derangement(25), 5),
        ((4 * sympy.eye(16) + sympy.ones(16)) / 5, 4),
        (shuffled(unbiased_bases(6, 3)), 6),
        (unbiased_bases(4, 5), 4),
    ],
    ids=["derangement 16", "derangement 13", "derangement 25", "SIC", "3 bases", "5 bases"],
)
def test_singular_fits_are_proved_by_symmetry(X, rank, no_search):
    answer = no_search.psd_rank(X, "complex", AMPLE)
    assert (answer.lower, answer.upper, answer.certificate.kind) == (rank, rank, "exact")


def test_a_sic_is_completely_psd(no_search):
    answer = no_search.cpsd_rank(2 * sympy.eye(4) + sympy.ones(4), "complex", AMPLE)
    assert (answer.lower, answer.upper) == (2, 2)
