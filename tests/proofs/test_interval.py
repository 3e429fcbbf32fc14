import random

import numpy as np
import pytest
from flint import arb

from psdlab.algebraic import number
from psdlab.checker.equations import BoxEquations
from psdlab.proofs import Certificate, verify

ENTRIES = [[side, index, row, 0] for side in "ab" for index in range(3) for row in range(3)]


def check(document):
    return verify(Certificate.from_document(document))


def test_valid_boxes_are_proved(certificate, box_name):
    cert = certificate(box_name)
    assert verify(cert).ok
    assert (cert.kind, cert.a, hasattr(cert, "A")) == ("interval", None, False)
    assert cert.center.error < 1e-14
    assert cert.center.field == cert.field == ("complex" if "complex" in box_name else "real")


def test_every_entry_of_the_matrix_is_covered(document, box_name):
    rows = document(box_name)["matrix"]
    for i, j in np.ndindex(len(rows), len(rows[0])):
        wrong = document(box_name)
        wrong.get("claims", {}).pop("name", None)
        wrong["matrix"][i][j] += " + 1e-20"
        assert not check(wrong).ok


def test_a_centre_moved_out_of_the_box_is_rejected(document, box_name):
    rng = random.Random(box_name)
    for _ in range(12):
        wrong = document(box_name)
        side = rng.choice("ab")
        index = rng.randrange(len(wrong[side]))
        row = rng.choice(wrong[side][index])
        column = rng.randrange(len(row))
        row[column] = rng.choice(["-({})", "{} + 1e-15", "{} - 1"]).format(row[column])
        if box_name == "symmetric-box":
            wrong["a"] = wrong["b"] = wrong[side]
        report = check(wrong)
        assert report.verdict == "rejected"
        assert all(index in failure.entry for failure in report.failures)


@pytest.mark.parametrize("radius", ["1e-60", "0", "-1e-25", "sqrt(2)*1e-25", "1e-2000", "10"])
def test_a_changed_radius(document, box_name, radius):
    assert not check(document(box_name) | {"radius": radius}).ok


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda u: [*u, next(x for x in ENTRIES if x not in [y[:4] for y in u])], "square system"),
        (lambda u: u[1:], "Rejected"),
        (lambda u: [], "whatever the unknowns are"),
        (lambda u: [u[1], *u[1:]], "twice"),
        (lambda u: [["a", -1, 0, 0], *u[1:]], "not an entry"),
        (lambda u: [["a", 0, 99, 0], *u[1:]], "not an entry"),
    ],
)
def test_changed_unknowns(document, box_name, change, fault):
    wrong = document(box_name)
    wrong["unknowns"] = change(wrong["unknowns"])
    assert fault in repr(check(wrong))


def test_a_missing_factor(document, box_name):
    wrong = document(box_name)
    wrong["b"].pop()
    assert check(wrong).verdict == "rejected"


def test_false_claims(document):
    assert "rank one" in repr(check(document("box") | {"claims": {"rank_one": True}}))
    assert "not symmetric" in repr(check(document("box") | {"claims": {"symmetric": True}}))
    assert "not real" in repr(check(document("complex-box") | {"field": "real"}))
    for key in ("matrix", "b"):
        wrong = document("symmetric-box")
        (wrong[key] if key == "matrix" else wrong[key][0])[1][0] = "7"
        assert "not symmetric" in repr(check(wrong))


def test_a_matrix_that_is_not_real_gets_a_verdict(document, box_name):
    wrong = document(box_name)
    wrong["matrix"][1][1] = "I"
    assert "X has an entry that is not real" in repr(check(wrong))


def test_an_imaginary_unknown_cannot_hide_in_a_real_certificate():
    arguments = [[2]], [[1]], [[1]], [("a", 0, 0, 0, "im")], 2
    assert "imaginary unknowns" in repr(verify(Certificate.from_box(*arguments, field="real")))


@pytest.mark.parametrize(("radius", "ok"), [("0.02", True), ("0.0142", False)])
def test_the_box_must_reach_the_solution(radius, ok):
    cert = Certificate.from_box([[2]], [["1.4"]], [[1]], [("a", 0, 0, 0)], radius)
    assert verify(cert).ok == ok


def test_a_near_solution_is_not_a_solution():
    # t^2 + 1 = 1 - 1e-80 has no real root, although t = 1e-40 misses by very little.
    cert = Certificate.from_box([["1 - 1e-80"]], [[["1e-40", 1]]], [[1]], [("a", 0, 0, 0)], "1e-39")
    assert not verify(cert).ok


def test_dependent_equations_prove_nothing():
    # No 1 x 1 factors give this matrix of rank two, yet all residuals are tiny.
    X = [[1, 1], [1, "1 + 1e-60"]]
    unknowns = [(side, index, 0, 0) for side in "ab" for index in range(2)]
    cert = Certificate.from_box(X, [[1], [1]], [[1], [1]], unknowns, "1e-20")
    assert verify(cert).verdict == "undecided"


def test_equations_without_unknowns_are_checked_exactly():
    def cert(corner):
        a, b = [["1.41421356", 0], [0, "phi"]], [[1, 0], [0, 1]]
        return Certificate.from_box([[2, 0], [0, corner]], a, b, [("a", 0, 0, 0)], "1e-6")

    assert verify(cert("1 + phi")).ok
    assert [f.entry for f in verify(cert("1 + phi + 1e-200")).failures] == [(1, 1)]
    assert [f.entry for f in verify(cert(0)).failures] == [(1, 1)]


@pytest.mark.parametrize("symmetric", [False, True])
def test_equations_and_jacobian_agree_with_numpy(symmetric):
    X = np.array([[3, 0], [0, 5]])
    shape = (1 if symmetric else 2, 2, 3, 2, 2)  # side, factor, row, column, part
    keys = [("ab"[s], f, p, h, ("re", "im")[part]) for s, f, p, h, part in np.ndindex(shape)]

    def excesses(point):
        a, b = (point.reshape(shape) @ [1, 1j])[[0, -1]]
        rows = []
        for i, j in np.ndindex(2, 2):
            product = (a[i].conj().T @ b[j]).ravel()
            if i <= j or not symmetric:
                rows += (
                    [np.vdot(product, product).real - X[i, j]]
                    if X[i, j]
                    else [*product.view(float)]
                )
        return np.array(rows)

    ones = [[[number(1)] * 2] * 3] * 2
    system = BoxEquations(
        [list(map(number, row)) for row in X], ones, None if symmetric else ones, keys
    )
    point = np.random.default_rng(0).normal(size=len(keys))
    F, J = (np.array(M.tolist(), float) for M in system.evaluate(list(map(arb, point)), 80))
    slopes = [(excesses(point + h) - excesses(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(keys))]
    assert F[:, 0] == pytest.approx(excesses(point))
    assert pytest.approx(np.transpose(slopes), abs=1e-6) == J
