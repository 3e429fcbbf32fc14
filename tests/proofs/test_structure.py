"""Symmetry, weights, scales, blocks and measurements: the checker and the script must agree."""

import copy
import pickle
import threading

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import Certificate, matrices, verify
from psdlab.algebraic import Undecided, budget, number
from psdlab.checker.saved_matrix import SavedMatrix, by_name
from psdlab.proofs import claims


def triangle(**changes):
    """The identity matrix of order 3, from one factor a side and a rational rotation."""
    X, shift = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [1, 2, 0]
    R = [[1, 0, 0], [0, 0, -1], [0, 1, -1]]
    fields = {"symmetry": [(shift, shift, R)], "weights": ([None] * 3, [["1/9"], None, None])}
    return Certificate.from_factors(
        X, [[1, 1, 0], None, None], [[1, 2, -1], None, None], **fields | changes
    )


def square():
    """Size 3 for the square, which turns by a rotation and a sign."""
    shift = [1, 2, 3, 0]
    R = [[1, 0, 0], [0, "cos(pi/2)", "-sin(pi/2)"], [0, "sin(pi/2)", "cos(pi/2)"]]
    a, b = [1, 1, 0], [1, -1, -1]
    X = [[(1 - x) ** 2 // 4 for x in np.roll([1, -1, -1, 1], i)] for i in range(4)]
    weights = ([["1/4"], None, None, None], [None] * 4)
    return Certificate.from_factors(
        X, [a, *[None] * 3], [b, *[None] * 3], symmetry=[(shift, shift, R)], weights=weights
    )


def scaled():
    document = triangle().to_document()
    document["matrix"] = [["2", "0", "0"], ["0", "3*sqrt(2)", "0"], ["0", "0", "5"]]
    document["scales"] = {"rows": ["2", "3", "1"], "columns": ["1", "sqrt(2)", "5"]}
    return Certificate.from_document(document)


def qubit():
    """Two states and two measurements, with a Hadamard matrix that swaps them."""
    X, H = (
        [[1, 0, "1/2", "1/2"], ["1/2", "1/2", 1, 0]],
        [["sqrt(2)/2"] * 2, ["sqrt(2)/2", "-sqrt(2)/2"]],
    )
    A, B = [[[1, 0], [0, 0]], None], [[[1, 0], [0, 0]], [[0, 0], [0, 1]], None, None]
    symmetry = [([1, 0], [2, 3, 0, 1], H)]
    return Certificate.from_psd_matrices(X, A, B, symmetry=symmetry, measurements=[[0, 1], [2, 3]])


def phases():
    """The powers of a complex matrix, which is not unitary."""
    R = [[1, 1], [0, "I"]]
    a = [sympy.Matrix([[1, 1], [0, sympy.I]]) ** n * sympy.Matrix([1, 2]) for n in range(4)]
    b = sympy.Matrix([1, 1 + sympy.I])
    column = [sympy.expand(abs((x.H * b)[0]) ** 2) for x in a]
    X, shift = [[column[i - j] for j in range(4)] for i in range(4)], [1, 2, 3, 0]
    return Certificate.from_factors(
        X, [a[0], *[None] * 3], [b, *[None] * 3], symmetry=[(shift, shift, R)]
    )


def diagonal_box():
    a, b = [[["1.41421356", 0], [0, 1]]], [[[1, 0], [0, 1]]]
    return Certificate.from_box([[3]], a, b, [("a", 0, 0, 0)], "1e-6", blocks=(1, 1))


EXACT = [triangle, square, scaled, qubit, phases]


@pytest.mark.parametrize("make", [*EXACT, diagonal_box])
def test_both_checkers_prove_it(make, run_script):
    cert = pickle.loads(pickle.dumps(make()))
    assert cert.to_document()["version"] == 2
    assert verify(cert).ok
    assert run_script(cert)[0]
    assert cert.to_factorization().error < 1e-8
    assert "Theorem" in cert.to_latex()


@pytest.mark.parametrize("make", EXACT)
def test_the_expanded_factors_are_a_plain_certificate(make):
    cert = make()
    assert verify(Certificate.from_psd_matrices(cert.matrix, cert.A, cert.B)).ok
    assert [cert.factor("B", j) for j in range(len(cert.B))] == cert.B
    if cert.a is not None:
        assert verify(Certificate.from_factors(cert.matrix, cert.a, cert.b)).ok
        assert [cert.factor("a", i) for i in range(len(cert.a))] == cert.a


def put(document, path, value):
    *steps, last = path
    for step in steps:
        document = document.setdefault(step, {}) if isinstance(document, dict) else document[step]
    document[last] = value


@pytest.mark.parametrize(
    ("make", "path", "value"),
    [
        (triangle, ("matrix", 1, 2), "1e-99"),
        (triangle, ("matrix", 2, 2), "2"),
        (triangle, ("b_weights", 0), ["-1/9"]),
        (triangle, ("b_weights", 0), ["I/9"]),
        (triangle, ("b_weights", 0), ["1/9", "1"]),
        (triangle, ("b", 0), None),
        (triangle, ("a", 1), [["1"], ["1"], ["0"]]),
        (triangle, ("symmetry",), []),
        (triangle, ("symmetry", 0, "rows"), [1, 1, 0]),
        (triangle, ("symmetry", 0, "rows"), [1, 2, -3]),
        (triangle, ("symmetry", 0, "columns"), [2, 0, 1]),
        (triangle, ("symmetry", 0, "matrix"), [["1", "0"], ["0", "1"]]),
        (triangle, ("symmetry", 0, "matrix", 0, 0), "0"),
        (triangle, ("claims", "symmetric"), True),
        (triangle, ("claims", "blocks"), [1, 2]),
        (triangle, ("claims", "measurements"), [[0, 1, 2]]),
        (scaled, ("scales", "rows", 1), "4"),
        (scaled, ("scales", "rows"), ["2", "3"]),
        (scaled, ("scales",), {"rows": ["-2", "-3", "-1"], "columns": ["-1", "-sqrt(2)", "-5"]}),
        (qubit, ("claims", "measurements"), [[0, 2]]),
        (qubit, ("claims", "measurements"), [[0, -3]]),
        (qubit, ("claims", "blocks"), [1, 1]),
        (qubit, ("claims", "blocks"), [3, -1]),
        (phases, ("field",), "real"),
        (diagonal_box, ("unknowns", 0), ["a", 0, 1, 0]),
        (diagonal_box, ("claims", "measurements"), [[0]]),
    ],
)
def test_both_checkers_reject_a_falsified_copy(make, path, value, run_script):
    document = make().to_document()
    put(document, path, value)
    cert = Certificate.from_document(document)
    assert verify(cert).verdict == "rejected"
    assert not run_script(cert)[0]
    assert "Unproved" in cert.to_latex()


def test_the_rows_must_close_up_under_the_symmetry(run_script):
    """Column 0 is right, but no factorization of size 1 has this symmetry, nor any other."""
    swap = [1, 0]
    cert = Certificate.from_factors(
        [[1, 4], [4, 1]], [[1], None], [[1], None], symmetry=[(swap, swap, [[2]])]
    )
    assert "does not take A[1] to A[0]" in repr(verify(cert))
    assert not run_script(cert)[0]


@pytest.mark.parametrize("key", ["symmetry", "b_weights"])
def test_version_one_has_no_new_field(key):
    document = triangle().to_document() | {"version": 1}
    del document[({"symmetry", "b_weights"} - {key}).pop()]
    with pytest.raises(ValueError, match=f"no field '{key}'"):
        Certificate.from_document(document)


def test_a_certificate_without_new_fields_stays_in_version_one():
    assert Certificate.from_factors([[1]], [[1]], [[1]], blocks=None).to_document()["version"] == 1


def test_the_length_is_that_of_the_paper(certificate):
    names = ["pentagon", "octagon", "decagon", "p4-symmetric", "octagon-square-root"]
    assert [certificate(name).length for name in names] == [142, 374, 606, 24, 298]
    assert triangle().length == len("11" + "12-1" + "1/9" + "1-11-1")


def test_the_theorem_cites_a_named_matrix_and_prints_another_first(certificate):
    assert "X = " not in certificate("pentagon").to_latex()
    assert "regular 5-gon" in certificate("pentagon")._repr_html_()
    text = triangle().to_latex()
    assert text.index("X = ") < text.index(r"A_{i+1 \bmod 3}") < text.index("B_{0}")
    assert "A_{1}" not in text


def test_one_certificate_has_one_verdict(monkeypatch):
    monkeypatch.setattr(claims.Claim.shown_report, "__defaults__", (0,))
    cert, stop = triangle(), threading.Event()
    stop.set()
    assert cert.report is None
    assert "not checked yet" in repr(cert)
    assert verify(cert).ok
    verify(cert).failures.append("changed by a caller")
    for same in (cert, pickle.loads(pickle.dumps(cert)), copy.deepcopy(cert)):
        assert same.report.ok
        assert verify(same, stop=stop).ok
        assert "verdict   proved" in repr(same)
    assert Certificate.from_document(cert.to_document()).report is None


def test_cosines_are_shown_as_cosines():
    a = [[["cos(pi/18)"]]]
    cert = Certificate.from_factors([["cos(pi/18)^2"]], a, [[1]])
    assert cert.A[0][0] == sympy.cos(sympy.pi / 9) / 2 + sympy.Rational(1, 2)
    assert number(cert.A[0][0]) == number("cos(pi/18)^2")


def test_a_proof_needs_every_entry():
    X = psdlab.Matrix(np.ma.array([[1, 5], [0, 1]], mask=[[0, 1], [0, 0]]))
    again = psdlab.Matrix.from_document((2 * X.T).to_document())
    assert again.missing.tolist() == [[False, False], [True, False]]
    assert "?" in repr(X)
    for prove in (
        psdlab.psd_rank,
        lambda X: Certificate.from_factors(X, np.eye(2, dtype=int), np.eye(2, dtype=int)),
    ):
        with pytest.raises(ValueError, match=r"row 0, column 1 .* is missing"):
            prove(X)
    assert matrices.polygon(4).missing is None


def test_the_verdict_counts_different_measurements_and_says_what_they_leave_out():
    cert = Certificate.from_factors([[1, 4]], [[1]], [[1], [2]], measurements=[[0], [0]])
    assert verify(cert).statement.endswith("by states and 1 measurement on some of its columns")
    assert verify(qubit()).statement.endswith("by states and 2 measurements")


def test_a_large_named_matrix_is_built_under_the_clock():
    X = SavedMatrix(by_name("distance:2047"))
    ticks = iter([False] * 3 + [True])
    clock = type("Clock", (), {"expired": property(lambda _: next(ticks))})()
    with budget(clock), pytest.raises(Undecided, match="time limit"):
        X.values()
