"""Certificates with blocks, with measurements, and for matrices with missing entries."""

import cvxpy
import numpy as np
import pytest
import sympy

import psdlab
from psdlab import matrices


def certified(X, k, kind="auto", **options):
    f = psdlab.factorize(X, k, n_jobs=1, time_limit=120, **options)
    certificate = psdlab.certify(f, kind, time_limit=120, progress=False)
    assert psdlab.verify(certificate).ok
    return certificate


def floats(side):
    return np.array([np.array(factor.n(), complex) for factor in side])


@pytest.mark.parametrize(("n", "blocks"), [(6, (1,) * 5), (8, (1,) * 6), (6, (2, 2, 1))])
def test_a_polygon_gets_a_proved_lift_by_inequalities_or_cones(n, blocks):
    lift = psdlab.lift(certified(matrices.polygon(n), sum(blocks), blocks=blocks))
    assert lift.blocks == blocks and lift.is_tight and "(proved)" in repr(lift)
    x, constraints = lift.to_cvxpy()
    assert not any(isinstance(c, cvxpy.PSD) for c in constraints)
    for angle in 0.3, 2.0, 4.4:
        problem = cvxpy.Problem(cvxpy.Maximize([np.cos(angle), np.sin(angle)] @ x), constraints)
        assert problem.is_lp() == (max(blocks) == 1)
        best = np.cos(angle - 2 * np.pi * np.arange(n) / n).max()
        assert problem.solve(cvxpy.CLARABEL) == pytest.approx(best, abs=1e-6)
    if max(blocks) == 1:  # each inequality holds at each lifted vertex, and is linear
        assert lift.pencil().is_diagonal() and all(min(B.diagonal()) >= 0 for B in lift.B)


@pytest.mark.parametrize("options", [{}, {"field": "complex", "pins": {("a", 0, 0, 0): 1}}])
def test_a_box_holds_blocks(options):
    box = certified([[3, 1, 2], [1, 4, 2], [2, 2, 5]], 3, "interval", blocks=(2, 1), **options)
    assert box.blocks == (2, 1) and not box.center.A[:, :2, 2].any()


def unbiased_bases(d):
    return sympy.Matrix(
        d * (d + 1), d * (d + 1), lambda i, j: int(i == j) if i // d == j // d else f"1/{d}"
    )


@pytest.mark.parametrize(
    ("X", "d", "field"),
    [
        (unbiased_bases(2), 2, "complex"),
        (unbiased_bases(3), 3, "complex"),
        ([["0.81", "0.19", "0.42", "0.58"], ["0.33", "0.67", "0.76", "0.24"]], 2, "real"),
    ],
)
def test_a_certificate_claims_a_quantum_model(X, d, field):
    measurements = np.arange(np.shape(X)[1]).reshape(-1, d).tolist()
    certificate = certified(X, d, field=field, measurements=measurements)
    assert certificate.measurements == measurements
    A, B = floats(certificate.A), floats(certificate.B)
    assert np.allclose(np.einsum("ipp->i", A), 1)
    assert np.allclose(B[measurements].sum(axis=1), np.eye(d))
    assert np.allclose(np.einsum("ipq,jqp->ij", A, B), matrices.as_matrix(X))


def test_determined_entries_are_filled_with_their_true_values_and_named():
    truth = np.subtract.outer(range(8), range(8)) ** 2
    hidden = np.zeros((8, 8), bool)
    hidden[0, 7] = hidden[5, 2] = hidden[3, 3] = True
    certificate = certified(np.where(hidden, 1000, truth), 2, weights=~hidden)
    assert certificate.matrix.tolist() == truth.tolist()
    assert "3 missing entries were filled in (row 0: 7; row 3: 3; row 5: 2)" in repr(certificate)


def test_a_completed_matrix_loses_its_name():
    weights = np.ones((4, 4))
    weights[0, 0] = 0
    certificate = certified(matrices.polygon(4), 3, weights=weights)
    assert certificate.name is None and "completion" in " ".join(certificate.notes)
    assert certificate.matrix[1:, :] == matrices.polygon(4).exact[1:, :]


def test_a_symmetric_completion_is_symmetric():
    X = np.ma.masked_less([[2, -1, -1], [1, 2, 1], [-1, 1, 2]], 0)
    certificate = certified(X, 2, symmetric=True)
    assert certificate.symmetric and certificate.matrix[0, 1] == 1


def test_weights_without_a_zero_change_nothing_in_the_claim():
    certificate = certified([[1, 2], [2, 4]], 1, weights=[[1, 2], [3, 4]])
    assert certificate.matrix.tolist() == [[1, 2], [2, 4]] and "completion" not in repr(certificate)


def test_given_entries_that_do_not_fit_are_not_proved():
    X = np.ma.masked_less([[1, 0, -1], [0, 1, 1]], 0)
    with pytest.raises(psdlab.CertificationError):
        psdlab.certify(psdlab.factorize(X, 1, starts=2), time_limit=60)
