"""Lifts leave psdlab as SDPA files and as LaTeX, also those of nested pairs."""

import json
import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from click.testing import CliRunner

import psdlab
from psdlab import Certificate, matrices
from psdlab.algebraic import number
from psdlab.cli import main
from psdlab.lifts import quadratic_forms, typesetting

CERTIFICATES = Path(__file__).parents[2] / "certificates"
PAGE = r"\documentclass{article}\usepackage{amsmath}\begin{document}\[%s\]\end{document}"
DIAMOND = [[1, 0], [0, 1], [-1, 0], [0, -1]]
SQUARE = [[1, -1, 0], [1, 0, -1], [1, 1, 0], [1, 0, 1]]  # |x0| <= 1 and |x1| <= 1


@cache
def shipped(name):
    saved = psdlab.load(CERTIFICATES / f"{name}.json")
    return psdlab.lift(getattr(saved, "certificate", saved))


def disc(rows=SQUARE):
    """The unit disc, between the diamond and lines that touch the disc."""
    X = matrices.slack_matrix(DIAMOND, inequalities=rows)
    A = [sympy.Matrix([[b + p, q], [q, b - p]]) for b, p, q in rows]
    B = [sympy.Matrix([[1 + x, y], [y, 1 - x]]) / 2 for x, y in DIAMOND]
    return Certificate.from_psd_matrices(X, A, B)


def ball():
    """The unit ball, between the octahedron and the cube, by the Pauli matrices."""
    pauli = [sympy.Matrix(M) for M in ([[0, 1], [1, 0]], [[0, -1], [1, 0]], [[1, 0], [0, -1]])]
    pauli[1] *= sympy.I
    points = [[sign * int(i == j) for j in range(3)] for sign in (1, -1) for i in range(3)]
    X = matrices.slack_matrix(points, inequalities=[[1, *point] for point in points])
    A = [sympy.eye(2) + sign * M for sign in (1, -1) for M in pauli]
    return Certificate.from_psd_matrices(X, A, [M / 2 for M in A], field="complex")


def linear(points):
    """The trivial lift, with one linear inequality for each facet."""
    X = matrices.slack_matrix(points)
    m, n = X.shape
    A = [sympy.diag(*row) for row in sympy.eye(m).tolist()]
    B = [sympy.diag(*X.exact[:, j]) for j in range(n)]
    return psdlab.lift(Certificate.from_psd_matrices(X, A, B, blocks=[1] * m))


def need(program, package):
    if not shutil.which(program):
        is_required = os.environ.get("PSDLAB_REQUIRE_CSDP") == "1" and program == "csdp"
        (pytest.fail if is_required else pytest.skip)(f"install {package} for {program}")


def solved_by_csdp(text, folder):
    """The optimal value, and the x that the file's comments lead to."""
    need("csdp", "coinor-csdp")
    (folder / "lift.dat-s").write_text(text)
    done = subprocess.run(["csdp", "lift.dat-s", "out"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    entries = [line.split() for line in (folder / "out").read_text().splitlines()[1:]]
    last = max(int(entry[1]) for entry in entries)
    u = {at: float(x) for kind, block, at, _, x in entries if (kind, int(block)) == ("2", last)}
    x = [
        float(origin) + sum(float(c) * u[at] for c, at in re.findall(r"(\S+) u(\d+)", terms))
        for origin, terms in re.findall(r"^\* x\d+ = (\S+)( .*),", text, re.MULTILINE)
    ]
    return float(re.search(r"Primal objective value: (\S+)", done.stdout)[1]), np.array(x)


@pytest.mark.parametrize(
    "make",
    [
        lambda: shipped("pentagon"),
        lambda: shipped("decagon"),
        lambda: shipped("atlas/polygon-24"),
        lambda: linear([[0, 0, 1], [3, 0, 1], [4, 2, 1], [0, 1, 1]]),
        lambda: linear([[-5000, 1], [-7000, 1], [-6000, "1001/1000"]]),
    ],
)
def test_csdp_finds_the_best_vertex(make, tmp_path):
    lift = make()
    vertices = np.array(lift.polytope.vertices, float)
    extents = np.maximum(np.ptp(vertices, axis=0), 1e-3)
    for objective in np.random.default_rng(0).normal(size=(3, len(lift.x))) / extents:
        value, x = solved_by_csdp(lift.to_sdpa(objective), tmp_path)
        assert value == pytest.approx((vertices @ objective).max(), rel=1e-6, abs=1e-6)
        assert abs((x - vertices[(vertices @ objective).argmax()]) / extents).max() < 1e-3


def test_csdp_finds_the_disc_and_the_ball_between_nested_pairs(tmp_path):
    assert solved_by_csdp(psdlab.lift(disc()).to_sdpa([3, "-8/2"]), tmp_path)[0] == pytest.approx(5)
    value, x = solved_by_csdp(psdlab.lift(ball()).to_sdpa([1, -2, 2]), tmp_path)
    assert value == pytest.approx(3)
    assert x == pytest.approx([1 / 3, -2 / 3, 2 / 3], abs=1e-3)


def test_a_coordinate_with_no_lower_bound_is_free(tmp_path):
    corner = psdlab.lift(disc(SQUARE[:2]))  # x0 <= 1 and x1 <= 1
    assert solved_by_csdp(corner.to_sdpa([1, 1]), tmp_path)[0] == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "fault"), [([1], "needs 2 numbers"), ([1, np.nan], "NaN"), ([1, "I"], "complex")]
)
def test_a_wrong_objective_is_refused(objective, fault):
    with pytest.raises(ValueError, match=fault):
        shipped("pentagon").to_sdpa(objective)


def test_a_nested_pair_keeps_every_point_and_inequality():
    points, rows = [[0, 0], ["1/2", 0], ["1/4", 0], [0, "sqrt(2)/2"]], [*SQUARE, [9, 1, 1]]
    X = matrices.slack_matrix(points, inequalities=rows)
    lifted = sympy.Matrix([[1, *point] for point in points])
    assert X.exact == sympy.Matrix(rows) * lifted.T
    assert repr(X.polytope) == "Nested pair in R^2: 4 points within 5 inequalities"


@pytest.mark.parametrize(
    ("points", "equations", "fault"),
    [
        ([[0, 0], [0, "3/2"]], None, r"point 1 violates inequality 1 .* -0\.5"),
        ([[0, 0, 0]], None, "of 4 numbers"),
        ([[0, 0], [1, 0]], [[0, 1, 1]], "point 1 does not satisfy equation 0"),
    ],
)
def test_a_pair_that_is_not_nested_is_refused(points, equations, fault):
    with pytest.raises(ValueError, match=fault):
        matrices.slack_matrix(points, inequalities=SQUARE, equations=equations)


def test_the_lift_of_a_saved_nested_pair_lies_between_the_two(tmp_path):
    disc().save(tmp_path / "disc.json")
    lift = psdlab.lift(psdlab.load(tmp_path / "disc.json"))
    assert (lift.polytope.vertices.tolist(), lift.polytope.inequalities.tolist()) == (
        DIAMOND,
        SQUARE,
    )
    assert lift.polytope.is_nested and not lift.is_tight
    assert "between the convex hull of 4 points and the set where 4 inequalities" in repr(lift)
    assert sympy.expand(4 * lift.pencil().det()) == 1 - lift.x.dot(lift.x)
    assert r"P \subseteq C \subseteq Q" in lift.to_latex(standalone=True)
    assert "extension complexity" not in lift.to_latex(standalone=True)


def test_a_file_cannot_pass_a_nested_pair_off_as_a_polytope():
    document = disc().to_document()
    del document["polytope"]["nested"]
    assert not psdlab.lift(Certificate.from_document(document)).is_tight


def overfull(source, folder):
    need("pdflatex", "texlive-latex-base")
    (folder / "lift.tex").write_text(source)
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "lift"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
    return re.findall(r"Overfull .*", done.stdout)


def dense_simplex():
    """Full 11 x 11 matrices, so that each equation has 66 terms."""
    X = matrices.slack_matrix([[int(i == j) for j in range(10)] for i in range(11)])
    a = sympy.ones(11) + sympy.eye(11)
    b = (a.inv() * X.exact).T
    return psdlab.lift(Certificate.from_factors(X, a.tolist(), b.tolist()))


@pytest.mark.parametrize(
    "make",
    [
        dense_simplex,
        lambda: shipped("decagon"),
        lambda: psdlab.lift(ball()),
        lambda: linear([[t, t * t] for t in range(14)] + [[-1, 10**120]]),
    ],
)
def test_the_latex_stays_within_the_margins(make, tmp_path):
    lift = make()
    assert overfull(lift.to_latex(standalone=True), tmp_path) == []
    # A formula cannot run over pages, so only its width counts.
    assert [box for box in overfull(PAGE % lift.to_latex(), tmp_path) if "hbox" in box] == []


def unbroken(latex):
    return re.sub(r"&|\\\\|\\quad|\{\}|\s", "", latex)


def test_a_long_lift_fits_one_page_as_quadratic_forms(tmp_path):
    lift = dense_simplex()
    assert overfull(PAGE % lift.to_latex(), tmp_path) == []
    # The first row of the factor is (2, 1, ..., 1).
    facet = sympy.latex(lift.equations[0].lhs)
    assert unbroken(facet + "=4q(1" + r",\frac{1}{2}" * 10 + ")") in unbroken(lift.to_latex())


def test_the_squares_add_up_to_a_singular_hermitian_matrix():
    root = sympy.Matrix([[0, 0], [2, sympy.I], [4, 2 * sympy.I], [1 - sympy.I, sympy.sqrt(2)]])
    A = (root * root.H).expand()
    total, count = sympy.zeros(4), 0
    for weight, vector in quadratic_forms.squares([list(map(number, row)) for row in A.tolist()]):
        u = sympy.Matrix([x.to_sympy() for x in vector])
        total, count = total + weight.to_sympy() * u * u.H, count + 1
    assert count == 2 and (total - A).expand().is_zero_matrix


def test_broken_lines_keep_every_term():
    lift = dense_simplex()
    rows = typesetting.equation_rows(lift.equations, "=", typesetting.NARROW_LINE)
    written = unbroken("".join(rows))
    for equation in lift.equations:
        assert sympy.latex(equation).replace(" ", "") in written


def test_the_command_writes_both_files_from_a_rank_answer(tmp_path):
    latex, sdpa = tmp_path / "lift.tex", tmp_path / "lift.dat-s"
    command = ["lift", str(CERTIFICATES / "atlas/polygon-6.json"), "--sdpa", str(sdpa)]
    result = CliRunner().invoke(main, [*command, "--latex", str(latex), "--json"])
    assert "maximizes x0" in result.stderr
    said = json.loads(result.stdout)
    assert (said["status"], said["k"], said["is_tight"]) == ("proved", 4, True)
    assert "extension complexity at most 4" in latex.read_text()
    assert CliRunner().invoke(main, [*command, "--objective", "0,2"]).exit_code == 0
    assert solved_by_csdp(sdpa.read_text(), tmp_path)[0] == pytest.approx(3**0.5)


def test_the_command_refuses_what_is_no_proof(tmp_path):
    (tmp_path / "points.csv").write_text("0,0\n1,0\n0,1\n")
    result = CliRunner().invoke(main, ["lift", str(tmp_path / "points.csv")])
    assert result.exit_code == 2 and "psdlab rank" in result.stderr
    false = disc().to_document()
    false["polytope"]["inequalities"][0][0] = "2"
    (tmp_path / "false.json").write_text(json.dumps(false))
    latex = tmp_path / "lift.tex"
    result = CliRunner().invoke(main, ["lift", str(tmp_path / "false.json"), "--latex", str(latex)])
    assert result.exit_code == 2 and "not the slack" in result.stderr and not latex.exists()


def test_a_nested_pair_goes_from_two_tables_to_its_lift(tmp_path):
    inner, outer, saved = (str(tmp_path / name) for name in ("in.csv", "out.csv", "pair.json"))
    np.savetxt(inner, [[2, 0], [1, 2], [-1, 2], [-2, 0], [-1, -2], [1, -2]], "%d", ",")
    np.savetxt(outer, np.array(SQUARE) * [3, 1, 1], "%d", ",")
    result = CliRunner().invoke(main, ["rank", inner, "--outer", outer, "-o", saved])
    assert result.exit_code == 0, result.output
    assert "a nested pair of 6 points within 4 inequalities" in result.stderr
    assert json.loads(Path(saved).read_text())["version"] == 3
    assert psdlab.read_matrix(saved).polytope.is_nested
    said = json.loads(CliRunner().invoke(main, ["lift", saved, "--json"]).stdout)
    assert (said["k"], said["is_tight"]) == (2, False)
    result = CliRunner().invoke(main, ["rank", inner, "--outer", "polygon:4"])
    assert result.exit_code == 2 and "violates inequality" in result.stderr


def test_a_released_nested_pair_still_opens():
    saved = psdlab.load(Path(__file__).parents[1] / "samples" / "certificate-v3-nested.json")
    assert saved.X.polytope.is_nested
    assert psdlab.lift(saved).polytope.inequalities.tolist() == SQUARE
