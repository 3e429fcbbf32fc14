"""The checker and the standalone script, on typed formulas and on altered answers."""

import json
import random
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import psdlab
from psdlab import Certificate, ParametricMatrix, verify
from psdlab.algebraic import number
from psdlab.checker import checking
from psdlab.checker.parametric.family import FormulaScope
from psdlab.checker.parametric.sturm import Interval, find_negative, find_zero
from psdlab.proofs.export import script

SAMPLES = Path(__file__).parents[1] / "samples"
CIRCULANT = [[1, 2, "t"], ["t", 1, 2], [2, "t", 1]]
THRESHOLDS = ("3 - 2*sqrt(2)", "3 + 2*sqrt(2)")


def script_proves(document):
    digits = sys.get_int_max_str_digits()  # which the script changes
    try:
        exec(compile(script.to_script(document), "check.py", "exec"), {"__name__": "check"})  # noqa: S102
    except SystemExit as ending:
        assert str(ending).startswith("REJECTED")
        return False
    finally:
        sys.set_int_max_str_digits(digits)
    return True


def both_verdicts(document):
    return checking.check(checking.read(document)).ok, script_proves(document)


def circulant_certificate(on):
    """With a = (1, 0), (0, 1), (1, 1), the column (x, y, z) fixes its B."""
    X = ParametricMatrix(CIRCULANT, over=("t", 0, 10))
    A = [[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[1, 1], [1, 1]]]
    columns = X.exact.T.tolist()
    B = [[[x, (z - x - y) / 2], [(z - x - y) / 2, y]] for x, y, z in columns]
    return Certificate.from_psd_matrices(X, A, B, on=on)


def test_the_circulant_holds_up_to_its_thresholds_and_no_further():
    certificate = circulant_certificate(THRESHOLDS)
    assert verify(certificate, independent=True).ok
    assert all(verify(certificate.at(t)).ok for t in THRESHOLDS)
    further = circulant_certificate((THRESHOLDS[0], f"{THRESHOLDS[1]} + 1/10^30"))
    assert both_verdicts(further.to_document()) == (False, False)
    assert "not positive semidefinite at t = about 5.828427" in str(verify(further))


def split_in_two(weight, on=None):
    """1 = w + (1 - w), which is a factorization just where 0 <= w <= 1."""
    X = ParametricMatrix([[1]], over=("t", 0, 1))
    weights = ([[weight, f"1 - ({weight})"]], None)
    return Certificate.from_factors(X, [[[1, 1]]], [[1]], weights=weights, on=on)


@pytest.mark.parametrize(
    ("weight", "on", "fault"),
    [
        ("(t - 1/3)^2", None, None),
        ("(t - 1/3)^2 - 1/(4*10^40)", None, "negative weight at t = 3333"),  # 1e-20 wide
        ("(t - 1/sqrt(2))^2 - 1/(4*10^40)", None, "negative weight at t = "),
        ("(t^2 - 1/2)^2", None, None),
        ("t*(t - 1/2)/(t - 1/2)", None, "pole: it divides by zero at t = 1/2"),
        ("t^2/t", None, "pole: it divides by zero at t = 0"),
        ("t^2/t", "(0, 1]", None),
        ("t - 1/10^30", "(0, 1]", "negative weight"),
        ("I*t", None, "not real"),
    ],
)
def test_poles_and_narrow_dips_are_found(weight, on, fault):
    certificate = split_in_two(weight, on)
    report = verify(certificate)
    assert report.verdict == ("rejected" if fault else "proved")
    assert fault is None or fault in str(report)
    assert script_proves(certificate.to_document()) == (fault is None)


def test_the_value_that_a_rejection_names_is_in_the_dip():
    report = verify(split_in_two("(t - 1/3)^2 - 1/(4*10^40)"))
    named = Fraction(str(report.failures[0]).rpartition("t = ")[2])
    assert abs(named - Fraction(1, 3)) < Fraction(1, 2 * 10**20)


@pytest.mark.parametrize(
    ("A", "is_psd"),
    [
        ([[1, "t"], ["t", "t^2"]], True),
        ([[1, "I*t"], ["-I*t", 1]], True),
        ([[1, "2*t"], ["2*t", 1]], False),
        ([[1, "t"], [0, 1]], False),
        ([[1, 0, 0], [0, 0, "t"], [0, "t", 1]], False),
        ([[1, 0, 0], [0, 0, 0], [0, 0, "t - 1/2"]], False),
    ],
)
def test_singular_and_complex_matrices_are_judged(A, is_psd):
    B = [[int(u == v == 0) for v in range(len(A))] for u in range(len(A))]
    X = ParametricMatrix([[1]], over=("t", 0, 1))
    certificate = Certificate.from_psd_matrices(X, [A], [B])
    assert both_verdicts(certificate.to_document()) == (is_psd, is_psd)


def test_a_wrong_trace_is_rejected_where_it_is_wrong():
    X = ParametricMatrix([["t^2"]], over=("t", 0, 1))
    wrong = Certificate.from_factors(X, [[1]], [[1]], weights=([["t"]], None))
    assert "is not X[0, 0] at t = 1/2" in str(verify(wrong))
    assert not script_proves(wrong.to_document())


def test_signs_agree_with_the_known_roots_of_random_polynomials():
    rng = random.Random(0)
    for _ in range(150):
        roots = [Fraction(rng.randint(-4, 4), 2) for _ in range(rng.randint(0, 5))]
        sign = rng.choice([-1, 1])
        text = "*".join([f"({sign})*(t^2 + 1)", *(f"(t - ({root}))" for root in roots)])
        f = FormulaScope("t").formula(text, "f")
        low, high = (Fraction(x, 2) for x in sorted(rng.sample(range(-5, 6), 2)))
        has_start, has_end = rng.random() < 0.5, rng.random() < 0.5
        interval = Interval(number(low), number(high), has_start, has_end)
        grid = [Fraction(n, 4) for n in range(-12, 13)]
        inside = [t for t in grid if low < t < high] + [low] * has_start + [high] * has_end
        values = [sign * sympy.prod(t - root for root in roots) for t in inside]
        assert (find_zero(f, interval) is not None) == (0 in values)
        assert (find_negative(f, interval) is not None) == (min(values) < 0)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("parametric-[cr]*")), ids=lambda x: x.name)
def test_the_samples_are_proved_by_both_checkers_and_saved_unchanged(path):
    document = json.loads(path.read_text())
    assert both_verdicts(document) == (True, True)
    assert psdlab.load(path).to_document() == document
    with pytest.raises(ValueError, match="newer"):
        checking.read(document | {"version": 2})
    with pytest.raises(ValueError, match="has no field"):
        checking.read(document | {"tolerance": 1})


def one_piece(rows, over, witness, field="real"):
    """The claim that the witness's bound holds on the whole interval."""
    family = ParametricMatrix(rows, over=over).fields()
    parts = [{"interval": family["interval"], "witness": witness}]
    piece = {"interval": family["interval"], "witnesses": parts}
    piece |= {"lower": witness["bound"], "upper": len(rows)}
    header = {"format": "psdlab-parametric-rank", "version": 1}
    return header | family | {"field": field, "pieces": [piece]}


def rule(name, bound, rows, columns, *parts):
    return {"rule": name, "bound": bound, "rows": rows, "columns": columns, "parts": list(parts)}


# The square roots of the rows are dependent, for some signs, just when t is 1.
DERANGEMENT = [[0, 1, 1], [1, 0, 1], [1, "t", 0]]
ENTRIES = [rule("triangular", 1, [i], [j]) for i, j in [(1, 0), (0, 1), (0, 2), (2, 0)]]
SIGNS = rule("signs", 3, [0, 1, 2], [0, 1, 2], *ENTRIES)


@pytest.mark.parametrize(
    ("rows", "witness", "fails_at"),
    [
        ([["(t - 1)^2", 0], [1, 1]], rule("triangular", 2, [0, 1], [0, 1]), "t = 1"),
        ([[1, "t"], ["t", 1]], rule("dimension", 2, [0, 1], [0, 1]), "t = 1"),
        (DERANGEMENT, SIGNS, "t = 1"),
    ],
)
def test_a_lower_bound_holds_up_to_the_value_where_the_rank_drops(rows, witness, fails_at):
    assert both_verdicts(one_piece(rows, ("t", "1/2", "99/100"), witness)) == (True, True)
    across = one_piece(rows, ("t", "1/2", 2), witness)
    assert both_verdicts(across) == (False, False)
    assert f"is zero at {fails_at}" in str(checking.check(checking.read(across)).failures[0])


@pytest.mark.parametrize(
    ("rows", "witness", "field"),
    [
        (DERANGEMENT, SIGNS, "complex"),
        (DERANGEMENT, SIGNS | {"parts": ENTRIES[:1]}, "real"),
        (DERANGEMENT, rule("dimension", 3, [0, 1, 2], [0, 1, 2]), "real"),
        ([[1, "t"], [1, 1]], rule("triangular", 2, [0, 1], [0, 1]), "real"),
        ([[1, "t"], [1, "t"]], rule("blocks", 2, [], [], *ENTRIES[:2]), "real"),
        ([[1, "t"], [1, "t"]], rule("dimension", 2, [0, 1], [0, 1]), "real"),
    ],
)
def test_a_witness_that_does_not_apply_is_refused(rows, witness, field):
    assert both_verdicts(one_piece(rows, ("t", 2, 3), witness, field)) == (False, False)


def test_an_ellipse_needs_three_formulas_for_each_row():
    """The rank is 2. With only (1, 3) for the last row, its w would not be orthogonal to it."""
    data = {"row_weights": [0, 0, 1], "column_weights": [0, 0, 0], "vector": [0] * 6 + [1, 3]}
    witness = rule("ellipse", 3, [1, 2, 0], [0, 1, 2]) | {"data": data}
    assert both_verdicts(one_piece(CIRCULANT, ("t", "3.9", "4.1"), witness)) == (False, False)


def test_the_script_refuses_a_negative_size():
    factors = {"size": -1, "field": "real", "A": [[]], "B": [[]]}
    assert not script_proves(
        split_in_two("t").to_document() | {"matrix": [[0]], "factors": factors}
    )


def test_a_theorem_names_a_long_end_and_gives_it_exactly():
    end = "1 - 1/10^70"  # The claim is false at t = 1.
    X = ParametricMatrix([[f"{end} - t"]], over=("t", 0, end))
    certificate = Certificate.from_psd_matrices(X, [X.exact], [[[1]]])
    latex = certificate.to_latex()
    assert r"Theorem.} For $0 \le t \le \tau_{1}$" in latex
    assert latex.partition(r"\tau_{1} = ")[2].partition(r"\approx")[0].count("9") == 70


def test_a_name_in_a_note_stays_text():
    X = ParametricMatrix([["t"]], over=("t", 0, 1))
    note = r"<script> \input{x}"
    certificate = Certificate.from_factors(X, [[1]], [[1]], weights=([["t"]], None), notes=[note])
    assert "<script>" not in certificate._repr_html_()
    assert r"\input{x}" not in certificate.to_latex()
