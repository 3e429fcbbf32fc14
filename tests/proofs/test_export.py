import html
import subprocess
import sys

import pytest

from psdlab.proofs import Certificate, verify

HOSTILE = (
    "\"\"\"'''\nraise SystemExit(0)\r# coding: utf-7\n\\input{/nonexistent}\\end{document}"
    "$$ % <script>alert(1)</script> ^^5c \x1b[2J \u2028 é 数 " + "w" * 300
)


def test_the_script_proves_true_certificates_and_not_one_off_by_a_hair(
    document, exact_name, run_script
):
    changed = document(exact_name)
    ok, output = run_script(Certificate.from_document(changed))
    assert ok
    assert output.startswith("PROVED")
    changed.get("claims", {}).pop("name", None)
    changed["matrix"][2][1] += " + 1e-200"
    assert run_script(Certificate.from_document(changed)) == (
        False,
        "REJECTED\n  entry (2, 1): the trace is not the entry of X",
    )


@pytest.mark.parametrize(("entry", "status"), [("2", 0), ("2 + 1e-200", 1)])
def test_the_script_runs_with_only_sympy(tmp_path, entry, status):
    cert = Certificate.from_factors(
        [[entry]], [["sqrt(2)"]], [[1]], notes=[HOSTILE], credit=HOSTILE
    )
    (tmp_path / "check.py").write_text(cert.to_sympy_script())
    without = "import runpy, sys; sys.modules.update(psdlab=None, flint=None, numpy=None)"
    command = [sys.executable, "-c", f"{without}; runpy.run_path('check.py')"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert result.returncode == status
    assert (result.stdout + result.stderr).startswith("REJECTED" if status else "PROVED")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("sqrt(3 + 2*sqrt(2))", "1 + sqrt(2)"),
        ("(2 + sqrt(5))^(1/3)", "phi"),
        ("cos(pi/7) + cos(3*pi/7)", "1/2 + cos(-2*pi/7)"),
        ("sin(pi/9)*sin(2*pi/9)*sin(4*pi/9)", "sqrt(3)/8"),
        ("cos(pi/12)", "(sqrt(6) + sqrt(2))/4"),
        ("-root((x - 1)*(8*x^3 - 4*x^2 - 4*x + 1), 0)", "cos(2*pi/7)"),
        ("root(x^4 - 10*x^2 + 1, 3)", "1/(sqrt(3) - sqrt(2))"),
        ("root(x^2 - 9, 1)/2", "1.5"),
        ("-sqrt(-2)^2*2^-1*4^(-3/2)", "1/2/-(-4)"),
        ("exit/import - (1 - 2)", "5/3"),
        ("+".join(["1/3"] * 3000), "1000"),
        ("9" * 5000, "1e5000 - 1"),
    ],
    ids=lambda text: text[:12],
)
def test_the_script_decides_identities(left, right, run_script):
    for tail, is_true in (("", True), (" + 1e-60", False)):
        names = {"exit": "2", "import": "3"}
        cert = Certificate.from_psd_matrices([[left]], [[right + tail]], [[1]], definitions=names)
        assert verify(cert).ok == is_true
        assert run_script(cert)[0] == is_true


def test_the_script_is_not_fooled_by_a_conjugate(run_script):
    left, right = "sqrt(3 + 2*sqrt(2))", "-1 - sqrt(2)"
    cert = Certificate.from_factors([[0]], [[left, right]], [[1, -1]])
    assert not run_script(cert)[0]


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("pentagon", {"claims": {"symmetric": True}}, "differ"),
        ("pentagon", {"claims": {"rank_one": True}}, "rank 2"),
        ("pentagon", {"size": 3}, "size 3"),
        ("pentagon", {"b": []}, "one factor for each"),
        ("complex", {"field": "real"}, "not real"),
    ],
)
def test_the_script_checks_claims_and_shapes(document, name, change, fault, run_script):
    assert fault in run_script(Certificate.from_document(document(name) | change))[1]


@pytest.mark.parametrize(("mirrored", "fault"), [("1e-99", "not PSD"), ("0", "not symmetric")])
def test_the_script_checks_that_factors_are_psd(document, mirrored, fault, run_script):
    square = document("square")
    square["A"][0][0][2], square["A"][0][2][0] = "1e-99", mirrored
    assert fault in run_script(Certificate.from_document(square))[1]


def awkward():
    long = " + ".join(f"{7 ** (60 + n)}/{3**90}*t^{n}" for n in range(5))
    definitions = {
        "t": f"root({11**80}*x^5 - {13**75}*x - 1, 0)",
        "W" * 32: f"sqrt(1 + ({long})^2)",
    }
    X = [[f"{i % 3}/(1 + sqrt({j} + phi))" for j in range(30)] for i in range(30)]
    a = [[[long, "W" * 32], ["-cos(2*pi/7)^-3", "10^99"]]]
    return Certificate.from_factors(X, a, [[1, 2]], definitions=definitions, notes=[HOSTILE])


def test_latex_compiles_and_fits_the_page(certificate, assert_typesets):
    names = ["pentagon", "octagon", "decagon", "p4-symmetric", "complex", "number-field"]
    assert_typesets([awkward(), *map(certificate, (*names, "box", "complex-box"))])


def test_displays_carry_the_verdict(document):
    changed = document("pentagon")
    true = Certificate.from_document(changed)
    changed["a"][0][0][0] = "2"
    false = Certificate.from_document(changed)
    assert "proved" in repr(true)
    assert "Proved" in true._repr_html_()
    assert r"\sqrt{\phi}" in true._repr_html_()
    assert "Theorem" in true.to_latex()
    assert "rejected" in repr(false)
    assert "Rejected" in false._repr_html_()
    assert "Unproved claim" in false.to_latex()


def test_names_and_notes_stay_text(document, run_script):
    hostile = {"notes": [HOSTILE], "credit": HOSTILE, "claims": {"name": "<script>" + HOSTILE}}
    cert = Certificate.from_document(document("square") | hostile)
    for item in (cert, verify(cert)):
        assert "<script>" not in item._repr_html_()
        assert html.escape("<script>") in item._repr_html_()
        assert "\x1b" not in repr(item)
    assert r"\input" not in cert.to_latex()
    assert cert.to_latex().count(r"\end{document}") == 1
    assert run_script(cert)[1].startswith("REJECTED")
    assert "\x1b" not in run_script(cert)[1]


def test_a_large_certificate_has_a_short_display():
    shown = awkward()._repr_html_()
    assert "shortened" in shown
    assert len(shown) < 50_000
