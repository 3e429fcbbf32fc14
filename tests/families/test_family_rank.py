"""`psd_rank` on families: known theorems, and each piece against the ordinary checker."""

import json
import random
import shutil
import subprocess
import threading
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import sympy
from click.testing import CliRunner

import psdlab
from psdlab import ParametricMatrix, psd_rank, verify
from psdlab.checker import checking
from psdlab.cli import main
from psdlab.matrices import slack_matrix
from psdlab.matrices.reading import parse_family
from psdlab.proofs import ParametricRankAnswer

SAMPLE = Path(__file__).parents[1] / "samples" / "parametric-rank-v1.json"
SQUARE = [(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1)]
ON_A_CIRCLE = ("(1 - t^2)/(1 + t^2)", "2*t/(1 + t^2)")
POINTS = ("0", "1/2", "2", "t")
FAMILIES = {
    "circulant": lambda: ParametricMatrix([[1, 2, "t"], ["t", 1, 2], [2, "t", 1]], ("t", 0, 10)),
    "powers": lambda: ParametricMatrix(
        [[1, "t", "t^2"], ["t^2", 1, "t"], ["t", "t^2", 1]], ("t", "1/4", 3)
    ),
    "squares": lambda: slack_matrix(
        [("t", "t"), ("-t", "t"), ("-t", "-t"), ("t", "-t")], SQUARE, over=("t", 0, 1)
    ),
    "derangement": lambda: ParametricMatrix([[0, 1, 1], [1, 0, 1], [1, "t", 0]], ("t", "1/2", 2)),
    "distances": lambda: ParametricMatrix(
        [[f"({x} - {y})^2*(1 + {x})" for x in POINTS] for y in POINTS], ("t", 1, 5)
    ),
    "pentagon": lambda: slack_matrix(
        [(0, 0), (2, 0), (2, 1), (1, "1 + t"), (0, 1)], over=("t", "1/4", 5)
    ),
    "arc": lambda: slack_matrix(
        [(-1, 0), (-1, -1), (1, -1), (1, 0), ON_A_CIRCLE], over=("t", "1/2", 2)
    ),
}
# A circulant (a, b, c) has size 2 just if a^2 + b^2 + c^2 <= 2(ab + bc + ca), and nested squares
# just if the circle fits (Fawzi, Gouveia, Parrilo, Robinson and Thomas). Each pentagon has 4,
# and squared distances on a line have 2.
THEOREMS = {
    "circulant": {
        "t = 0": 3,
        "0 < t < 3 - 2*sqrt(2)": 3,
        "3 - 2*sqrt(2) <= t <= 3 + 2*sqrt(2)": 2,
        "3 + 2*sqrt(2) < t <= 10": 3,
    },
    "powers": {
        "1/4 <= t < 3/2 - sqrt(5)/2": 3,
        "3/2 - sqrt(5)/2 <= t < 1": 2,
        "t = 1": 1,
        "1 < t <= 3/2 + sqrt(5)/2": 2,
        "3/2 + sqrt(5)/2 < t <= 3": 3,
    },
    "squares": {"t = 0": 1, "0 < t <= sqrt(2)/2": 2, "sqrt(2)/2 < t < 1": 3, "t = 1": 3},
    "derangement": {"1/2 <= t < 1": 3, "t = 1": 2, "1 < t <= 2": 3},
    "distances": {"1 <= t < 2": 2, "t = 2": 2, "2 < t <= 5": 2},
    "pentagon": {"1/4 <= t <= 5": 4},
    "arc": {"1/2 <= t <= 2": 4},
}


@cache
def answer_for(name):
    return psd_rank(FAMILIES[name]())


def assert_holds_at_random_and_boundary_values(answer, rng):
    for piece in answer.pieces:
        values = [piece.start] * piece.has_start + [piece.end] * piece.has_end
        if piece.start != piece.end:
            inside = float(piece.start) + rng.uniform(0.01, 0.99) * float(piece.end - piece.start)
            values.append(Fraction(inside).limit_denominator(10**9))
        for t in dict.fromkeys(values):
            ordinary = answer.at(t)
            assert checking.check(checking.read(ordinary.to_document())).ok
            assert (ordinary.lower, ordinary.upper) == (piece.lower, piece.upper)
            assert np.allclose(np.asarray(ordinary.X), answer.X.floats_at(float(t)))


@pytest.mark.parametrize("name", THEOREMS)
def test_the_known_theorem_comes_out(name):
    answer = answer_for(name)
    assert {x.condition: x.lower for x in answer.pieces} == THEOREMS[name]
    assert answer.is_exact
    assert answer.report.ok
    assert_holds_at_random_and_boundary_values(answer, random.Random(name))
    assert all(verify(piece.certificate).ok for piece in answer.pieces)


@pytest.mark.parametrize("name", ["circulant", "pentagon", "derangement"])
def test_the_script_agrees(name, run_script):
    assert run_script(answer_for(name))[0]


@pytest.mark.parametrize("seed", range(3))
def test_each_piece_of_a_random_family_holds_for_the_ordinary_checker(seed):
    rng, t = random.Random(seed), sympy.Symbol("t")

    def random_matrix(m, n, moving):
        entries = [sympy.Integer(rng.randint(1, 9)) for _ in range(m * n)]
        for place in rng.sample(range(m * n), moving):
            entries[place] = rng.choice([9 * t, (t - 1) ** 2 * 4, 9 / (1 + 8 * t)])
        return sympy.Matrix(m, n, entries)

    X = random_matrix(3, 3, 1) if seed % 2 else random_matrix(3, 2, 2) * random_matrix(2, 4, 2)
    answer = psd_rank(ParametricMatrix(X, ("t", "1/8", 3)), effort=0.1, seed=seed)
    assert answer.report.ok
    assert min(piece.upper for piece in answer.pieces) <= 2 or answer.lower == 3
    assert_holds_at_random_and_boundary_values(answer, rng)


def test_a_threshold_of_high_degree_is_where_a_square_root_turns_singular():
    """With no zeros, the ellipse of a 3 x 3 matrix gives factors of rank one at a threshold."""
    answer = psd_rank(ParametricMatrix([[1, 2, "t"], [3, 1, 2], [2, 7, 1]], ("t", 9, 11)))
    below, above = answer.pieces
    assert (below.upper, above.lower, below.has_end) == (2, 3, True)
    root = np.sqrt(answer.X.floats_at(float(below.end)))
    signs = ([[1, 1, 1], [1, a, b], [1, c, d]] for a, b, c, d in product([1, -1], repeat=4))
    assert min(abs(np.linalg.det(root * s)) for s in signs) < 1e-12
    assert psdlab.algebraic.to_text(below.end) in repr(answer)


def test_a_threshold_in_a_block_is_exact():
    rows = [[1, 2, "t", 0], ["t", 1, 2, 0], [2, "t", 1, 0], [1, 1, 1, 1]]
    above = psd_rank(ParametricMatrix(rows, ("t", 5, 10)), effort=0.1).pieces[-1]
    assert (above.condition, above.lower) == ("3 + 2*sqrt(2) < t <= 10", 4)


def test_the_heptagon_has_size_five_by_one_formula():
    vertices = [(0, 0), (3, -1), (6, 0), (8, 3), (6, 6), (2, "5 + t"), (-1, 3)]
    (piece,) = psd_rank(slack_matrix(vertices, over=("t", "1/2", 3)), effort=0.25).pieces
    assert (piece.lower, piece.upper, verify(piece.certificate).ok) == (4, 5, True)


def test_one_seed_gives_one_answer():
    assert psd_rank(FAMILIES["squares"]()).to_document() == answer_for("squares").to_document()


def test_a_stopped_call_gives_wide_bounds_that_are_proved():
    stop = threading.Event()

    def stop_at_the_first_proof(line):
        if line.startswith("proved"):
            stop.set()

    answer = psd_rank(FAMILIES["pentagon"](), stop=stop, progress=stop_at_the_first_proof)
    assert (answer.ended_by, answer.lower, answer.upper, answer.report.ok) == ("stop", 3, 5, True)
    assert "this call was stopped" in repr(answer)


def test_options_for_one_matrix_are_refused():
    X = FAMILIES["circulant"]()
    with pytest.raises(ValueError, match="not for a family"):
        psd_rank(X, tolerance=0.1)
    with pytest.raises(ValueError, match=r"take X\.at"):
        psdlab.sqrt_rank(X)
    with pytest.raises(ValueError, match="every entry is zero"):
        psd_rank(ParametricMatrix([[0, "t - t"]], ("t", 0, 1)))


def test_a_threshold_is_found_on_a_very_long_interval():
    answer = psd_rank(ParametricMatrix(FAMILIES["circulant"]().exact, ("t", 1, 10**6)))
    assert [(x.lower, x.upper) for x in answer.pieces] == [(2, 2), (3, 3)]


@pytest.mark.parametrize(
    ("piece", "changes", "status"),
    [
        (2, {"lower": 3}, ["proved", "proved", "rejected", "proved"]),
        (3, {"upper": 2}, ["proved", "proved", "proved", "rejected"]),
        (0, {"upper": 2}, ["rejected", "proved", "proved", "proved"]),
        (3, {"interval": {"start": "6", "end": "10"}}, ["rejected"] * 4),
    ],
)
def test_every_view_marks_the_piece_that_is_false(piece, changes, status, run_script):
    document = json.loads(SAMPLE.read_text())
    document["pieces"][piece] |= changes
    answer = ParametricRankAnswer.from_document(document)
    assert [words.status for words in answer.describe().pieces] == status
    assert repr(answer).startswith("Rejected")
    assert answer._repr_html_().count('<tr data-status="rejected">') == status.count("rejected")
    latex = answer.to_latex()
    assert r"\textbf{Claim (rejected).} For" in latex
    assert latex.count("& rejected") == status.count("rejected")
    assert not run_script(answer)[0]


def test_the_plot_shows_the_proved_bounds():
    lines = answer_for("circulant").plot().lines
    drawn = [
        (*x.get_xdata(), x.get_ydata()[0]) for x in lines if x.get_label() == "proved: exactly"
    ]
    low, high = 3 - 8**0.5, 3 + 8**0.5
    assert np.allclose(drawn, [(0, 0, 3), (0, low, 3), (low, high, 2), (high, 10, 3)])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_theorems_compile_within_the_margin(tmp_path):
    bodies = [answer_for(name).to_latex(standalone=False) for name in ("pentagon", "squares")]
    text = answer_for("circulant").to_latex()
    end = r"\end{document}"
    (tmp_path / "a.tex").write_text(text.replace(end, "".join(bodies) + end))
    command = ["pdflatex", "-halt-on-error", "a.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


@pytest.mark.parametrize(
    "text", ["1 2t\n1-t 1", "1, 2*t\n1 - t, 1", "[[1, 2t], [1 - t, 1]]", "[1 2*t; 1-t 1]"]
)
def test_a_family_is_read_from_text(text):
    t = sympy.Symbol("t")
    assert parse_family(text, "t,0,1").exact.tolist() == [[1, 2 * t], [1 - t, 1]]


def test_the_command_line_reads_proves_and_verifies(tmp_path, monkeypatch):
    def run(command):
        result = CliRunner().invoke(main, command.split())
        return result.exit_code, result.output

    monkeypatch.chdir(tmp_path)
    Path("points.txt").write_text("(0, 0) (1, 0) (0, t)")
    code, output = run("rank points.txt --over t,1,2 -o answer.json --latex answer.tex")
    assert (code, "1 <= t <= 2: exactly 3, proved" in output) == (0, True)
    assert "Theorem" in Path("answer.tex").read_text()
    assert run("verify answer.json")[0] == 0
    again = CliRunner().invoke(main, ["rank", "answer.json", "--json"]).output.partition("\n")[2]
    assert json.loads(again)["pieces"] == [{"condition": "1 <= t <= 2", "lower": 3, "upper": 3}]
    code, output = run("rank points.txt --over t,-1,2")
    assert (code, "change at t = 0" in output) == (2, True)
