import functools

import numpy as np
import pytest
import sympy

import psdlab


@functools.cache
def _solved(name, k, **options):
    f = psdlab.factorize(psdlab.matrices.named(name), k, time_limit=300, n_jobs=1, **options)
    assert f.error < 1e-12
    return f


@pytest.fixture
def solved():
    """A named matrix's factorization from the default search."""
    return _solved


@pytest.fixture
def pentagon():
    return _solved("polygon:5", 4, ranks=(1, 2))


@pytest.fixture
def proves():
    """Check a certificate with the checker, and again in floats without it."""

    def floats(matrices):
        return np.array([sympy.N(M, 30).tolist() for M in matrices], complex)

    def check(certificate, f):
        assert psdlab.verify(psdlab.Certificate.from_document(certificate.to_document())).ok
        assert certificate.size == f.k
        X = np.asarray(f.X)
        assert np.allclose(floats([certificate.matrix])[0], X, rtol=1e-12, atol=1e-13 * X.max())
        if certificate.kind == "interval":
            assert certificate.center.error < 1e-14
            return
        A, B = floats(certificate.A), floats(certificate.B)
        assert np.allclose(np.einsum("ipq,jqp->ij", A, B), X, rtol=1e-8, atol=1e-9 * X.max())
        for M in (*A, *B):
            assert np.linalg.eigvalsh(M).min() >= -1e-12 * np.abs(M).max()

    return check
