from fractions import Fraction

import numpy as np
import pytest
import sympy

import psdlab
from psdlab.rounding.routes.linear_map import applies, rational_certificate


def planted(m, n, k, field="real", rank=None, seed=0):
    """Definite integer factors, seen through a change of basis that hides the integers."""
    rng = np.random.default_rng(seed)
    unit = 1j if field == "complex" else 0

    def side(count):
        real, imaginary = rng.integers(-3, 4, (2, count, k, k + 1))
        roots = real + unit * imaginary
        return roots @ roots.conj().swapaxes(1, 2) + np.eye(k)

    A, B = side(m), side(n)
    if rank:
        A = np.tensordot(rng.integers(4, size=(m, rank)) + np.eye(m, rank), A[:rank], 1)
    X = np.einsum("iuv,jvu->ij", A, B).real.round().astype(int)
    G = rng.standard_normal((k, k))
    a, b = G @ np.linalg.cholesky(A), np.linalg.inv(G).T @ np.linalg.cholesky(B)
    return psdlab.Factorization(X, list(a), list(b))


def assert_proves(certificate, f):
    assert psdlab.verify(certificate).ok
    assert (certificate.size, certificate.field) == (f.k, f.field)
    assert certificate.matrix == f.X.exact
    A, B = certificate.factor("A", 0), certificate.factor("B", 1)
    assert sympy.expand((A * B).trace()) == f.X.exact[0, 1]
    assert all(part.is_Rational for x in (*A, *B) for part in x.as_real_imag())


@pytest.mark.parametrize(
    ("shape", "digits"),
    [
        ((12, 12, 3), 6),
        ((30, 40, 3), 10),
        ((30, 30, 4), 10),
        ((100, 80, 3), 10),
        ((12, 14, 2, "complex"), 10),
        ((20, 20, 3, "real", 4), 10),
        ((14, 12, 3, "complex", 7), 20),
        ((3, 20, 3), 10),
    ],
    ids=str,
)
def test_planted_factors_with_room_give_a_short_rational_certificate(shape, digits):
    f = planted(*shape)
    assert applies(f)
    certificate = rational_certificate(f)
    assert_proves(certificate, f)
    assert certificate.length < digits * sum(f.X.shape) * f.k**2


def test_a_fit_from_the_search_is_moved_off_the_boundary_and_gives_one_result():
    f = psdlab.factorize(planted(12, 12, 3).X, 3, starts=5, time_limit=None)
    certificate = rational_certificate(f)
    assert_proves(certificate, f)
    assert rational_certificate(f).to_document() == certificate.to_document()


def test_fractions_scales_and_zero_lines():
    f = planted(7, 8, 2)
    rows = np.array([Fraction(10**20, 7), 0, Fraction(1, 10**15), 1, 2, 3, Fraction(5, 3)])
    columns = np.array([Fraction(1, j) for j in range(1, 8)] + [0])
    X = np.asarray(f.X).astype(int) * rows[:, None] * columns
    a = [root * float(scale) ** 0.5 for root, scale in zip(f.a, rows, strict=True)]
    b = [root * float(scale) ** 0.5 for root, scale in zip(f.b, columns, strict=True)]
    scaled = psdlab.Factorization(X.tolist(), a, b)
    assert applies(scaled)
    assert_proves(rational_certificate(scaled), scaled)


@pytest.mark.parametrize(("t", "has_room"), [("29/5", True), ("35/6", False), ("7", False)])
def test_the_circulant_has_room_just_up_to_its_threshold(t, has_room):
    # Its PSD rank is 2 up to t = 3 + 2 sqrt(2) = 5.828...
    f = psdlab.factorize([[1, 2, t], [t, 1, 2], [2, t, 1]], 2, ranks=2, starts=1, time_limit=None)
    certificate = rational_certificate(f)
    assert (certificate is not None) == has_room
    assert not has_room or psdlab.verify(certificate).ok


def test_what_it_does_not_apply_to():
    f = planted(4, 4, 2)
    for entry in (0, "sqrt(2)"):
        rows = f.X.exact.tolist()
        rows[0][0] = entry
        assert not applies(f.replace(X=rows))
    assert not applies(f.replace(X=np.asarray(f.X) * np.pi))
    assert not applies(f.replace(pins={("a", 0, 0, 0): f.a[0][0, 0]}))
    assert rational_certificate(f.replace(X=(f.X.exact + sympy.eye(4)).tolist())) is None
