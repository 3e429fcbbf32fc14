"""Lean accepts the files of true claims, and refuses those of false ones."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy
from click.testing import CliRunner

import psdlab
from psdlab import bench
from psdlab.checker.bounds.witness import Witness
from psdlab.cli import main
from psdlab.proofs.bounds.answer import RankAnswer
from psdlab.proofs.lean import factors, running
from psdlab.proofs.lean.document import comment, lean_file, lemmas
from psdlab.proofs.lean.field import PrimitiveField
from psdlab.support.deadline import Deadline

pytestmark = pytest.mark.xdist_group("lean")  # so that the lemmas are compiled once

ROOT = Path(__file__).parents[2]
STATEMENT, LEMMAS, DATA = "/-! ## The statement", "/- Nothing below", "/-! ## The data"
CUBIC = "root(2*x^3 - 4*x + 1, 2)"  # 1.267..., and no algebraic integer
certificate = psdlab.Certificate.from_factors


def shipped(name):
    return psdlab.load(ROOT / "certificates" / f"{name}.json")


def statement_of(text):
    return text[text.index(STATEMENT) : text.index(LEMMAS)]


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new)


def with_weight(weight, entry):
    """X = 2 + weight, whatever its sign."""
    return certificate([[entry]], [[[1, 1]]], [[[1]]], weights=([[2, weight]], None))


def of_a_cubic():
    return certificate([[CUBIC]], [[[1]]], [[[1]]], weights=([[CUBIC]], None))


def answer(rows, lower, upper, witness, **fields):
    document = {"format": "psdlab-rank", "version": 2, "quantity": "psd", "field": "real"}
    document |= {"matrix": {"shape": [len(rows), len(rows[0])], "rows": rows}, "evidence": []}
    document |= {"lower": lower, "upper": upper, "witness": witness.to_document()}
    return RankAnswer.from_document(document | fields)


def two_blocks(corner):
    """A block of rank 2, whose bound is 2 by its dimension, and a positive entry."""
    parts = (Witness("dimension", 2, (0, 1), (0, 1)), Witness("triangular", 1, (2,), (2,)))
    rows = [[1, 2, 0], ["1/2", 5, corner], [7, 1, 3]]
    return answer(rows, 3, 3, Witness("blocks", 3, parts=parts))


def qubit(**claims):
    """Two states, and the measurement of Pauli's Y."""
    half = (None, [["1/2"], ["1/2"]])
    states = [[["3/5"], ["4*I/5"]], [[1], [0]]]
    X = [["49/50", "1/50"], ["1/2", "1/2"]]
    return certificate(X, states, [[[1], ["I"]], [[1], ["-I"]]], weights=half, **claims)


@pytest.fixture(scope="module")
def lean():
    if shutil.which("lean") is None:
        is_required = os.environ.get("PSDLAB_REQUIRE_LEAN") == "1"
        (pytest.fail if is_required else pytest.skip)(running.NOT_INSTALLED)


@pytest.fixture(scope="module")
def objection(lean, tmp_path_factory):
    """What Lean has against a file, whose lemmas are imported, as they take most of the time."""
    folder = tmp_path_factory.mktemp("lean")
    (folder / "Lemmas.lean").write_text(lemmas(), encoding="utf-8")

    def run(*arguments):
        return subprocess.run(
            ["lean", *arguments],
            cwd=folder,
            env=os.environ | {"LEAN_PATH": str(folder)},
            capture_output=True,
            encoding="utf-8",
        )

    compiled = run("-o", "Lemmas.olean", "Lemmas.lean")
    assert (compiled.returncode, compiled.stdout) == (0, "")

    def check(text):
        opening = "import Lemmas\nopen Lean.Grind\nvariable {K : Type} [OrderedField K]\n"
        short = opening + statement_of(text) + text[text.index(DATA) :]
        (folder / "Claim.lean").write_text(short, encoding="utf-8")
        done = run("Claim.lean")
        return running.fault_in(done.returncode, done.stdout)

    return check


TRUE_CLAIMS = {
    "stored A_i of rank one": lambda: shipped("square"),
    "both bounds, by a symmetry and by signs": lambda: shipped("atlas/polygon-5"),
    "a root of a polynomial": of_a_cubic,
    "nested radicals and a cosine": lambda: certificate(
        [["sqrt(1 + sqrt(2))", "cos(pi/7)^2"]],
        [[[1]]],
        [[["(1 + sqrt(2))^(1/4)"]], [["cos(pi/7)"]]],
    ),
    "complex measurements": lambda: qubit(measurements=[[0, 1]], rank_one=True),
    "symmetric blocks with scales": lambda: certificate(
        [[4, 0], [0, 9]],
        *[[[[1], [0]], None]] * 2,
        symmetry=[([1, 0], [1, 0], [[0, 1], [1, 0]])],
        scales=([2, 3], [2, 3]),
        symmetric=True,
        blocks=[1, 1],
    ),
    "blocks, and an upper bound by lines": lambda: two_blocks(0),
}


@pytest.mark.parametrize("make", TRUE_CLAIMS.values(), ids=TRUE_CLAIMS)
def test_lean_accepts_a_true_claim(make, objection, monkeypatch):
    monkeypatch.setattr(factors, "PRODUCTS_PER_TEST", 100)  # so that the square is in two parts
    claim = make()
    assert psdlab.verify(claim).ok
    assert objection(claim.to_lean()) == ""


FALSE_CLAIMS = {
    "an entry": lambda: with_weight("sqrt(2) - 1", "1 + sqrt(2) + 10^-40"),
    "a weight's sign": lambda: with_weight("1 - sqrt(2)", "3 - sqrt(2)"),
    "a further claim": lambda: qubit(blocks=[1, 1]),
    "a zero of a lower bound": lambda: two_blocks(1),
    "a symmetry": lambda: certificate(
        [[1, 0], [0, 2]], *[[[[1], [0]], None]] * 2, symmetry=[([1, 0], [1, 0], [[0, 1], [1, 0]])]
    ),
}


@pytest.mark.parametrize("make", FALSE_CLAIMS.values(), ids=FALSE_CLAIMS)
def test_a_false_claim_fails_in_lean_itself(make, objection):
    claim = make()
    assert psdlab.verify(claim).verdict == "rejected"
    assert "decide" in objection(claim.to_lean())


def test_the_interval_of_another_root_fails_in_lean_itself(objection):
    """The entry r1 is negative at the least root, and the statement and its data both say so."""
    text = replaced(
        of_a_cubic().to_lean(), "12 / 10 ≤ r1 ∧ r1 ≤ 13 / 10", "-16 / 10 ≤ r1 ∧ r1 ≤ -15 / 10"
    )
    ends = r"\(\.nat\s+12\)(\s+10\)\s+\(\.div\s+)\(\.nat\s+13\)"
    text, count = re.subn(ends, r"(.neg (.nat 16))\1(.neg (.nat 15))", text)
    assert count == 1
    assert "decide" in objection(text)


def test_an_entry_that_is_changed_in_the_statement_fails(objection):
    assert objection(replaced(with_weight(1, 3).to_lean(), "  [3]]", "  [4]]"))


def test_verify_runs_a_whole_file(lean):
    report = psdlab.verify(with_weight(1, 3), time_limit=None, lean=True)
    assert report.ok and report.statement.endswith("; Lean's kernel agrees")


def test_lean_is_stopped_at_the_deadline(lean):
    assert running.objection(lemmas(), Deadline(0)) == "Lean did not finish in time"


def test_without_lean_the_verdict_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    report = psdlab.verify(shipped("square"), lean=True)
    assert report.verdict == "undecided" and "conda-forge" in str(report)


@pytest.mark.parametrize(
    ("output", "fault"),
    [
        ("'claim' depends on axioms: [propext,\n Classical.choice, Quot.sound]\n", ""),
        (
            "'claim' depends on axioms: [propext, sorryAx]\n",
            "Lean's proof rests on the axioms sorryAx",
        ),
        ("", "Lean did not print the axioms of the theorem"),
    ],
)
def test_only_the_standard_axioms_pass(output, fault):
    assert running.fault_in(0, output) == fault


def test_the_lemmas_take_no_short_cut():
    code = re.sub(r"(?s)/-.*?-/", "", lemmas())
    assert not re.search(
        r"\b(sorry|axiom|native_decide|native|unsafe|import|implemented_by)\b", code
    )


def test_the_statement_has_every_claim():
    said = statement_of(qubit(measurements=[[0, 1]], rank_one=True, blocks=[2]).to_lean())
    assert "[49 / 50, 1 / 50]" in said and "Matrix 2 2 (Complex K)" in said
    for claim in ("IsMeasurement B [0, 1]", "trace (A i) = 1", "HasRankAtMostOne (B j)"):
        assert claim in said
    assert "IsBlockDiagonal [0, 0] (A i)" in said
    assert "∀ i, A i = B i" in statement_of(shipped("p4-symmetric").to_lean())


def test_the_statement_of_a_polygon_has_its_slacks():
    """They are read back from the text, and compared with the trigonometric formula."""
    n = 23
    said = " ".join(statement_of(shipped(f"atlas/polygon-{n}").to_lean()).split()).replace(
        "^", "**"
    )
    known = {"t": 2 * sympy.cos(sympy.pi / n).n(40)}
    for name, formula in re.findall(r"_is : (\w+) = (.*?)(?= \w+_is| noncomputable)", said):
        known[name] = sympy.sympify(formula, known)
    rows = sympy.sympify(re.search(r"ofRows (\[.*\]\])", said)[1], known)
    u = sympy.pi.n(40) / n
    for i, j in ((0, 5), (7, 2), (22, 11), (3, 3)):
        slack = sympy.cos(u) - sympy.cos((2 * (j - i) + 1) * u)
        assert abs(rows[i][j] - slack / (sympy.cos(u) - sympy.cos(3 * u))) < 1e-25


def test_one_generator_gives_numbers_whose_roots_depend_on_each_other():
    texts = ["sqrt(2)", "sqrt(3)", "sqrt(5 + 2*sqrt(6))", "cos(pi/9)", "root(x^3 - 3*x + 1, 0)"]
    numbers = [psdlab.algebraic.number(text) for text in texts]
    field = PrimitiveField(numbers)
    assert field.polynomial.degree() == 12
    for x in numbers:
        assert x == sum(field.t**e * c for e, c in enumerate(field.express(x).coeffs()))


def test_a_rank_answer_states_the_half_that_is_covered():
    with pytest.warns(psdlab.Notice, match="only the lower bound: .* box"):
        text = shipped("atlas/polygon-11").to_lean()
    assert "This is only half of the rank answer" in text
    assert "4 ≤ k" in statement_of(text) and "∃ (A" not in statement_of(text)
    file = lean_file(shipped("atlas/exhaustion/polygon-7").content)
    assert file.part == "the upper bound" and "exhaustion" in file.left_out
    assert "≤ k" not in statement_of(file.text)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: shipped("atlas/polygon-11").certificate, "box"),
        (lambda: shipped("atlas/polygon-256"), "limited to 20,000 entries"),
        (lambda: certificate([[2]], [[[1]]], [[[1]]], name="polygon:3"), "not polygon:3"),
        (lambda: qubit(measurements=[[0, 2]]), "outside the matrix"),
        (lambda: qubit(field="real"), "must be real"),
        (lambda: answer([[1]], 1, None, Witness("maxima", 1, (0,), (0,))), "by maxima"),
        (
            lambda: answer(
                [[1]], 0, 1, Witness("blocks", 0), tolerance={"shape": [1, 1], "rows": [[1]]}
            ),
            "tolerance",
        ),
    ],
)
def test_what_the_lemmas_do_not_cover_is_refused_with_the_reason(make, reason):
    with pytest.raises(ValueError, match=f"no Lean file .*{reason}"):
        make().to_lean()


def test_no_text_of_the_claim_reaches_the_file():
    claim = certificate([[1]], [[[1]]], [[[1]]], notes=["-/ axiom evil"], credit="-/ axiom evil")
    assert "evil" not in claim.to_lean()


def test_no_text_can_end_a_comment():
    inside = comment(["-/ #exit /-", "/-/-/ --/"])[2:-2]
    assert "-/" not in inside and "/-" not in inside


def test_a_false_name_in_the_certificate_refuses_the_whole_answer():
    proof = with_weight(1, 3).to_document() | {"claims": {"name": "-/ #exit /-"}}
    claim = answer([[3]], 1, 1, Witness("triangular", 1, (0,), (0,)), certificate=proof)
    with pytest.raises(ValueError, match=r"no Lean file .*name"):
        claim.to_lean()


def test_a_polygon_may_be_written_in_other_roots_than_cosines():
    c, half = "root(x^5 + x^4 - 4*x^3 - 3*x^2 + 3*x + 1, 4)", ["0", "1"]
    while len(half) < 6:
        half.append(f"{c}*({half[-1]}) - ({half[-2]}) + 1")
    row = half + half[-2::-1]
    rows = [row[-i:] + row[:-i] for i in range(11)]
    matrix = {"shape": [11, 11], "rows": rows, "name": "polygon:11"}
    claim = answer(rows, 1, None, Witness("triangular", 1, (0,), (1,)), matrix=matrix)
    assert "c_is : c = t\n" in claim.to_lean()


def test_the_command_writes_the_file(tmp_path):
    source, target = ROOT / "certificates" / "pentagon.json", tmp_path / "proof.lean"
    result = CliRunner().invoke(main, ["verify", str(source), "--lean", str(target), "--json"])
    assert json.loads(result.stdout)["ok"]
    assert target.read_text(encoding="utf-8") == shipped("pentagon").to_lean()


def test_the_manual_shows_the_real_statement():
    shown = re.findall(r"(?s)```lean\n(.*?)```", (ROOT / "docs" / "lean.md").read_text("utf-8"))
    text = shipped("atlas/polygon-5").to_lean()
    assert len(shown) == 2 and all(block in text for block in shown)


def test_the_benchmark_runs():
    document = bench.run("lean", "tiny")
    assert "| square |" in bench.to_markdown(document)
