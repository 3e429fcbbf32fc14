import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import algebraic
from psdlab.matrices import named, slack_matrix
from psdlab.rounding.equivariant import Proposals
from psdlab.rounding.equivariant.formula_sheet import BITS, FormulaSheet


def proposals(X, **claims):
    return Proposals(X, np.random.default_rng(0), None, claims)


def assert_proves(certificate, X, k):
    assert psdlab.verify(certificate, None).ok and certificate.size == k
    f = certificate.to_factorization()
    fit = np.einsum("iuv,juv->ij", f.A, f.B)
    np.testing.assert_allclose(fit, np.asarray(X), atol=1e-9 * fit.max())


@pytest.mark.parametrize(
    ("n", "k", "longest"),
    [
        (5, 4, 142),
        (7, 5, 200),
        (10, 5, 200),
        (12, 5, 200),
        (13, 6, 606),
        (32, 8, 1500),
        (36, 7, 400),
        (8, 7, 300),
    ],
)
def test_rigid_factors_are_solved_exactly(n, k, longest):
    X = named(f"polygon:{n}")
    certificate = next(filter(None, proposals(X).convex(k, 500)))
    assert_proves(certificate, X, k)
    assert certificate.length <= longest and len(certificate.symmetry) == 1


def test_rows_and_columns_may_be_shuffled_and_scaled():
    rng, X = np.random.default_rng(0), named("polygon:14").exact
    rows, columns = (sympy.diag(*rng.integers(1, 30, 14).tolist()) for _ in range(2))
    X = X.extract(rng.permutation(14).tolist(), rng.permutation(14).tolist())
    X = psdlab.Matrix(sympy.sqrt(7) * rows * X * columns / 3)
    assert_proves(next(filter(None, proposals(X).convex(6, 500))), X, 6)


PERMUTAHEDRON = [order[:3] for order in itertools.permutations(range(4))]


@pytest.mark.parametrize(
    ("X", "k", "claims"),
    [
        (named("polygon:8"), 4, {}),
        (slack_matrix(PERMUTAHEDRON), 6, {}),
        (named("subsets:4"), 4, {"symmetric": True}),
        (named("cube:3"), 4, {"rank_one": True, "field": "complex"}),
    ],
    ids=["octagon", "permutahedron", "equal sides", "rank one"],
)
def test_other_symmetric_solutions_get_closed_forms(X, k, claims):
    certificate = next(filter(None, proposals(X, **claims).searched(k, 3000)))
    assert_proves(certificate, X, k)
    assert all(getattr(certificate, claim) == value for claim, value in claims.items())


def test_nothing_is_proposed_below_the_rank():
    found = proposals(named("polygon:6"))
    assert not any([*found.convex(3, 500, "subgroups"), *found.searched(3, 20)])


@pytest.mark.parametrize("steps", [7, 36, 101])
def test_formulas_mean_their_values(steps):
    rng = np.random.default_rng(steps)
    with algebraic.precision(BITS):
        sheet = FormulaSheet(steps)
        sheet.sum_over(Fraction(1, steps))
        numbers = [(sheet.cosine(Fraction(j, steps)), np.cos(j * np.pi / steps)) for j in (0, 1, 5)]
        for operation in ["__add__", "__mul__", "__sub__", "__truediv__"] * 6:
            (x, p), (y, q) = (numbers[i] for i in rng.integers(len(numbers), size=2))
            if y:
                numbers.append((getattr(x, operation)(-y), getattr(float(p), operation)(-q)))
        texts, definitions = sheet.written(x for x, _ in numbers)
    names = {}
    for name, text in definitions.items():
        names[name] = sympy.sympify(text, names).evalf(30)
    values = [float(sympy.sympify(text, names)) for text in texts]
    assert values == pytest.approx([value for _, value in numbers], abs=1e-9)
