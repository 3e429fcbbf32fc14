import numpy as np
import pytest
from flint import arb

from psdlab.algebraic import Number, precision
from psdlab.rounding import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.systems import factor_moves, gauge, gauge_fixing
from psdlab.rounding.systems.factor_equations import FactorEquations


def random_model(seed, is_complex, symmetric):
    rng = np.random.default_rng(seed)
    X = rng.uniform(1, 2, (4, 4)) * (1 - np.eye(4)[::-1])
    ranks = [1, 2, 3, 2] * (1 if symmetric else 2)
    roots = [rng.normal(size=(3, r)) for r in ranks]
    if is_complex:
        roots = [root + 1j * rng.normal(size=root.shape) for root in roots]
    return FactorEquations(X + X.T, roots, symmetric)


def traces(model):
    grams = [root @ root.conj().T for root in model.roots()]
    return np.array(
        [[np.trace(grams[i] @ grams[j]) for j in model.sides[1]] for i in model.sides[0]]
    )


KINDS = pytest.mark.parametrize(
    ("is_complex", "symmetric"), [(False, False), (True, False), (False, True), (True, True)]
)


@KINDS
@pytest.mark.parametrize("echelon", [False, True])
def test_jacobian_matches_finite_differences(is_complex, symmetric, echelon):
    model = random_model(0, is_complex, symmetric)
    model = factor_moves.to_echelon_form(model) if echelon else model
    direction = np.random.default_rng(1).normal(size=model.free.sum())
    ahead, behind = model.copy(), model.copy()
    ahead.x[model.free] += 1e-6 * direction
    behind.x[model.free] -= 1e-6 * direction
    slope = (ahead.residuals() - behind.residuals()) / 2e-6
    assert np.allclose(model.jacobian() @ direction, slope, rtol=1e-6, atol=1e-6)


@KINDS
def test_changes_of_form_and_basis_keep_the_traces(is_complex, symmetric):
    model = random_model(2, is_complex, symmetric)
    aligned = gauge.aligned(model, 0, np.random.default_rng(0))
    echelon = factor_moves.to_echelon_form(aligned)
    for other in (aligned, echelon, gauge.triangular(model), gauge.with_unit_ratios(echelon, 0)):
        assert np.allclose(traces(other), traces(model))


@pytest.mark.parametrize(
    ("is_complex", "symmetric", "dimension"),
    [(False, False, 9 + 10), (True, False, 17 + 36), (False, True, 3 + 5), (True, True, 8 + 18)],
)
def test_gauge_has_the_dimension_of_its_group(is_complex, symmetric, dimension):
    model = random_model(3, is_complex, symmetric)
    basis = gauge_fixing.directions(model).basis
    assert basis.shape[1] == dimension
    assert np.abs(model.jacobian()[: len(model.equations.targets)] @ basis).max() < 1e-10


def tangent_circles(distance_squared):
    """a = (x, y) with A_0 = diag(1, 0) and A_1 = 1: x^2 = 1 and x^2 + y^2 is the given number."""
    roots = [np.array([[1.0], [0]]), np.eye(2), np.array([[1.0], [0.3]])]
    model = FactorEquations(np.array([[1.0], [float(distance_squared)]]), roots, symmetric=False)
    model.free[:2] = False
    return model, [[Number(1)], [distance_squared]]


def test_a_double_root_is_refined_by_deflation():
    model, X = tangent_circles(Number(1))
    assert newton.solve(model, steps=60)
    assert abs(model.x[2, 1, 0, 0]) > 1e-12
    with precision(400):
        assert abs(Refinement(model, X).coordinates(300)[2, 1, 0, 0]) < arb(2) ** -290


def test_a_near_miss_below_the_reach_of_floats_is_not_refined():
    model, X = tangent_circles(1 - Number(1) / 10**20)
    assert newton.solve(model, steps=60)
    with pytest.raises(CertificationError, match="stalls"):
        Refinement(model, X).coordinates(300)
