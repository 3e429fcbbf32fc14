import functools
import random
import threading

import numpy as np
import pytest
import sympy
from sympy import I, Matrix, Rational, sqrt

from psdlab import matrices
from psdlab.proofs import Certificate, verify


def check(document):
    return verify(Certificate.from_document(document))


def messages(report):
    assert not report.ok
    assert not report
    return "\n".join(failure.message for failure in report.failures)


@functools.cache
def approximately(value):
    return complex(value.evalf(20))


def floats(factors):
    return np.array([[list(map(approximately, row)) for row in M.tolist()] for M in factors])


def test_valid_certificates_are_proved_and_show_what_was_proved(certificate, exact_name):
    cert = certificate(exact_name)
    report = verify(cert)
    assert (report.ok, report.failures, report.verdict) == (True, [], "proved")
    traces = np.einsum("iuv,jvu->ij", floats(cert.A), floats(cert.B))
    assert traces == pytest.approx(floats([cert.matrix])[0], abs=1e-9)
    assert verify(Certificate.from_psd_matrices(cert.matrix, cert.A, cert.B)).ok
    if cert.a is not None:
        assert verify(Certificate.from_factors(cert.matrix, cert.a, cert.b)).ok


def test_the_papers_certificates_credit_it(certificate, paper_name):
    assert "Vandaele" in certificate(paper_name).credit


def test_the_papers_decagon_is_a_scaled_and_shifted_polygon(document):
    decagon = document("decagon")
    expected = np.roll(np.asarray(matrices.polygon(10)), 1, axis=1) / ((1 + 5**0.5) / 2) ** 2
    assert np.asarray(Certificate.from_document(decagon).X) == pytest.approx(expected)
    decagon["claims"] = {"name": "polygon:10"}
    assert "not polygon:10" in messages(check(decagon))


def test_misprinted_pentagon(document):
    pentagon = document("pentagon")
    pentagon["b"][3][1][0] = "a"
    with pytest.raises(ValueError, match=r"b\[3\]\[1, 0\]: the name 'a' is not defined"):
        check(pentagon)


@pytest.mark.parametrize(
    ("name", "side", "at", "printed"),
    [("octagon", "b", (4, 3, 1), "-sqrt(2)/2"), ("decagon", "a", (9, 0, 2), "alpha3/phi")],
)
def test_misprints_are_rejected_entry_by_entry(document, name, side, at, printed):
    wrong = document(name)
    wrong[side][at[0]][at[1]][at[2]] = printed
    cert = Certificate.from_document(wrong)
    excess = np.einsum("iuv,jvu->ij", floats(cert.A), floats(cert.B)) - floats([cert.matrix])[0]
    report = verify(cert)
    assert report.verdict == "rejected"
    assert [f.entry for f in report.failures] == list(map(tuple, np.argwhere(abs(excess) > 1e-9)))
    for failure in report.failures:
        assert complex(failure.difference) == pytest.approx(excess[failure.entry])
        assert str(failure.entry) in repr(report)


def test_an_error_of_ten_to_the_minus_200_is_found(document, exact_name):
    wrong = document(exact_name)
    wrong.pop("claims", None)
    wrong["matrix"][1][2] += " + 1e-200"
    (failure,) = check(wrong).failures
    assert failure.entry == (1, 2)
    assert "-1.00000e-200" in failure.message


def is_numerically_true(cert):
    A, B = floats(cert.A), floats(cert.B)
    both = np.concatenate([A, B])
    return (
        np.allclose(np.einsum("iuv,jvu->ij", A, B), floats([cert.matrix])[0], rtol=0, atol=1e-8)
        and np.allclose(both, both.conj().transpose(0, 2, 1), rtol=0, atol=1e-8)
        and np.linalg.eigvalsh(both).min() > -1e-8
    )


def test_a_changed_certificate_passes_only_if_it_is_still_true(document, exact_name):
    rng = random.Random(exact_name)
    verdicts = []
    for _ in range(8):
        changed = document(exact_name)
        changed.pop("claims", None)
        key = rng.choice([key for key in ("matrix", "a", "b", "A", "B") if key in changed])
        table = changed[key] if key == "matrix" else rng.choice(changed[key])
        i, j = rng.randrange(len(table)), rng.randrange(len(table[0]))
        table[i][j] = rng.choice(["-({})", "{} + 1/100", "0", "sqrt(2)*({})"]).format(table[i][j])
        if key in "AB" and i != j and rng.random() < 0.7 and changed["field"] == "real":
            table[j][i] = table[i][j]
        cert = Certificate.from_document(changed)
        verdicts.append(verify(cert).ok)
        assert verdicts[-1] == is_numerically_true(cert)
    assert not all(verdicts)


@pytest.mark.parametrize("side", [0, 1])
def test_a_missing_or_extra_factor(document, exact_name, side):
    wrong = document(exact_name)
    factors = wrong["ab"[side] if "a" in wrong else "AB"[side]]
    last = factors.pop()
    assert "factors" in messages(check(wrong))
    factors += [last, last]
    assert "factors" in messages(check(wrong))


def test_an_understated_size(document, exact_name):
    wrong = document(exact_name)
    wrong["size"] -= 1
    assert "the size is" in messages(check(wrong))


@pytest.mark.parametrize("index", range(3))
def test_only_the_right_root_passes(index):
    definitions = {"t": f"root(8*x^3 - 4*x^2 - 4*x + 1, {index})"}
    cert = Certificate.from_factors([["cos(pi/7)^2"]], [["t"]], [[1]], definitions=definitions)
    assert verify(cert).ok == (index == 2)


def test_a_conjugate_with_the_right_traces_must_still_be_psd():
    def cert(index):
        t = f"root(x^3 - 3*x + 1, {index})"
        return Certificate.from_psd_matrices([[1]], [[[t]]], [[[f"1/{t}"]]])

    assert verify(cert(1)).ok
    assert "A[0] is not positive semidefinite" in messages(verify(cert(0)))


@pytest.mark.parametrize("size", [1, Rational(1, 10**200), sqrt(2) - 1])
def test_an_indefinite_factor_with_the_right_traces(certificate, size):
    square = certificate("square")
    A = square.A
    A[0][0, 2] = A[0][2, 0] = size  # No B_j has this entry.
    report = verify(Certificate.from_psd_matrices(square.matrix, A, square.B))
    assert messages(report) == "A[0] is not positive semidefinite"


@pytest.mark.parametrize(
    ("A", "fault"),
    [
        ([[1, 1], [-1, 1]], "not symmetric"),
        ([[1, I], [I, 1]], "not Hermitian"),
        ([[1], [1]], "2 x 1"),
    ],
)
def test_malformed_psd_matrices(A, fault):
    assert fault in messages(verify(Certificate.from_psd_matrices([[2]], [A], [sympy.eye(2)])))


def test_a_real_certificate_has_no_imaginary_entries(document):
    assert "not real" in messages(check(document("complex") | {"field": "real"}))
    cert = Certificate.from_factors([[1]], [["sqrt(1 - 2)"]], [[1]], field="real")
    assert "a[0] has an entry that is not real" in messages(verify(cert))


def test_complex_roots_are_conjugated():
    a = [Matrix([1, I])]
    assert verify(Certificate.from_factors([[4]], a, a)).ok
    assert not verify(Certificate.from_factors([[0]], a, a)).ok
    assert "X has an entry" in messages(verify(Certificate.from_factors([["4 + I"]], a, a)))


@pytest.mark.parametrize(
    ("name", "claims", "fault"),
    [
        ("pentagon", {"symmetric": True}, "not symmetric"),
        ("complex", {"symmetric": True}, "square matrix"),
        ("pentagon", {"rank_one": True}, "B[0] has rank 2"),
        ("number-field", {"rank_one": True}, "has rank 2"),
        ("pentagon", {"name": "polygon:4"}, "another shape"),
        ("pentagon", {"name": "polygon:1024"}, "another shape"),
        ("pentagon", {"name": "derangement:5"}, "differ at (0, 2)"),
        ("pentagon", {"name": "the pentagon"}, "cannot be confirmed"),
        ("pentagon", {"name": ""}, "cannot be confirmed"),
    ],
)
def test_false_claims(document, name, claims, fault):
    assert fault in messages(check(document(name) | {"claims": claims}))


def test_claims_are_about_the_psd_matrices_not_their_roots():
    a, b = [[[3, 4], [0, 0]]], [[-5, 0]]
    assert verify(Certificate.from_factors([[625]], a, b, symmetric=True, rank_one=True)).ok


def test_what_is_not_decided_does_not_pass(certificate, exact_name):
    stop = threading.Event()
    stop.set()
    for limits in ({"time_limit": 0}, {"stop": stop}):
        report = verify(certificate(exact_name), **limits)
        assert (report.ok, report.verdict) == (False, "undecided")


def test_square_roots_that_cancel_need_no_common_field():
    primes = list(sympy.primerange(200))
    a = [[[f"sqrt({p})" for p in primes]]]
    assert verify(Certificate.from_factors([[sum(primes)]], a, [[1]])).ok


def test_a_field_past_the_limit_is_undecided():
    roots = [f"sqrt({p})" for p in sympy.primerange(100)]
    cert = Certificate.from_factors([[1]], [roots], [[1] * len(roots)])
    assert verify(cert).verdict == "undecided"


def test_verify_says_what_it_takes():
    with pytest.raises(ValueError, match=r"psdlab\.load"):
        verify("pentagon.json")
