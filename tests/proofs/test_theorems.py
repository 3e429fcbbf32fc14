"""The LaTeX of a claim: its object, the proof of each rule, and the forms of the factors."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import psdlab
from psdlab.checker.bounds import rules
from psdlab.checker.bounds.witness import Witness
from psdlab.proofs import Certificate
from psdlab.proofs.bounds.answer import RankAnswer
from psdlab.proofs.bounds.answer_matrix import Entries
from psdlab.proofs.export.latex import lower_bound
from psdlab.proofs.export.latex.lemmas import LEMMAS
from psdlab.proofs.export.latex.lower_bound import PROOFS

SAMPLES = Path(__file__).parents[1] / "samples"
HOUSE = [[0, 0], [2, 0], [2, 1], [1, 2], [0, 1]]


def sample(name):
    return psdlab.load(SAMPLES / f"{name}.json")


def flat(claim):
    return " ".join(claim.to_latex(standalone=False).split())


def answer(X, witness, quantity="psd"):
    X = psdlab.Matrix(X) if isinstance(X, list) else X
    return RankAnswer(Entries(X), quantity, "real", witness.bound, min(X.shape), witness)


def number_after(words, text):
    return float(re.search(re.escape(words) + r"\$?(-?[0-9.]+)", text)[1])


def house(**labels):
    X = psdlab.matrices.slack_matrix(HOUSE).labelled(**labels)
    return answer(X, Witness("dimension", 2, (0, 1), (2, 3)))


def test_every_rule_has_a_written_proof():
    assert set(PROOFS) == set(rules.RULES) | set(rules.OBSTRUCTIONS) <= set(LEMMAS)


def test_the_theorem_is_about_the_polytope_under_its_own_names():
    text = flat(house(title="my house", columns=list("ABCDE"), coordinates=["s", "height"]))
    theorem = text[: text.index(r"\subsection")]
    assert "polytope ``my house''" in theorem
    assert "$P$ has semidefinite extension complexity at least 2 and at most 5" in theorem
    assert r"v_{3} = (1,\allowbreak 2)$\enspace ``D''" in theorem
    facets = re.findall(r"\$f_\{\d\} = (.*?)\$", text)
    read = {sympy.sympify(f.replace(r"\text{\textit{height}}", "h")) for f in facets}
    assert read == set(map(sympy.sympify, ["s", "h", "2 - s", "3 - s - h", "1 + s - h"]))


def test_nothing_is_said_of_a_polytope_that_does_not_give_the_matrix():
    document = house().to_document()
    document["polytope"]["vertices"][3] = ["1", "3"]
    text = flat(RankAnswer.from_document(document))
    assert "extension complexity" not in text and "v_{3}" not in text
    assert "the real PSD rank of $X$ is at least 2" in text
    assert "the stored polytope is wrong" in text


def test_inequalities_that_miss_a_facet_give_no_extension_complexity():
    document = house().to_document()
    del document["polytope"]["inequalities"][4], document["matrix"]["rows"][4]
    document["matrix"]["shape"][0] = 4
    text = flat(RankAnswer.from_document(document))
    assert "slack matrix of the pair" in text and "extension complexity" not in text


def test_the_determinants_of_the_square_roots_are_all_there_are():
    claim = sample("rank-v1")
    witness, text = claim.witness, flat(claim)
    assert "rows 1, 0, 4, 2 and columns 3, 4, 1, 0" in text
    root = np.sqrt(np.asarray(claim.X)[np.ix_(witness.rows, witness.columns)])
    expected = set()
    for signs in itertools.product((1, -1), repeat=np.count_nonzero(root)):
        signed = root.copy()
        signed[root > 0] *= signs
        expected.add(round(abs(np.linalg.det(signed)), 4))
    printed = re.findall(r"\}\)\$: \$(-?[0-9.]+)\$", text)
    assert {round(abs(float(x)), 4) for x in printed} == expected


def test_each_line_is_forced_by_a_submatrix_on_which_it_vanishes():
    claim = sample("rank-v1")
    X = np.asarray(claim.X)
    found = re.findall(r"(Row|Column) (\d): rows (\d), (\d) and columns (\d), (\d)", flat(claim))
    assert len(found) == 8
    for side, *indices in found:
        line, i, h, j, l = map(int, indices)  # noqa: E741
        assert X[i, j] > 0 and X[h, l] > 0 and X[i, l] == 0
        assert not (X[line, [j, l]] if side == "Row" else X[[i, h], line]).any()


def test_a_proof_by_signs_within_a_block_speaks_only_of_that_block():
    pentagon = sample("rank-v1")
    X = psdlab.Matrix(sympy.diag(pentagon.matrix, 1))
    corner = Witness("triangular", 1, (5,), (5,))
    text = flat(answer(X, Witness("blocks", 5, parts=(pentagon.witness, corner))))
    assert "Suppose that $X'$ has a factorization of size 3" in text
    assert "$4 + 1 = 5$" in text and "Suppose that $X$" not in text


def test_a_large_witness_by_signs_is_shown_by_one_minor_that_suffices():
    # The first two rows are proportional, so the minor must have the last.
    S = [[1, 4], [4, 16], [1, 9]]
    text = flat(answer(S, Witness("signs", 2, (0, 1, 2), (0, 1)), "sqrt"))
    assert re.search("in the rows [01], 2 and columns 0, 1", text) and "has more lines" in text


def test_the_least_minors_of_a_square_root_with_more_rows(monkeypatch):
    monkeypatch.setattr(lower_bound, "one_minor", lambda *_: None)
    S = np.array([[1, 4], [4, 1], [9, 0]])
    text = flat(answer(S.tolist(), Witness("signs", 2, (0, 1, 2), (0, 1)), "sqrt"))
    # The minors are 1 -+ 4, 6 and 3.
    assert number_after("minors of order 2 is ", text) == pytest.approx(54**0.5, 1e-5)


def test_a_long_entry_is_shown_as_a_shorter_one_only_if_they_are_equal():
    golden, one = "(2 + sqrt(5))^(1/3)", "sqrt(3 + 2*sqrt(2)) - sqrt(2)"
    rows = [["phi", golden, one, f"{one} + 1e-30"]]
    document = answer([[1, 1, 1, 1]], Witness("triangular", 1, (0,), (0,))).to_document()
    document["matrix"]["rows"] = rows
    assert r"& \phi & \phi & 1 & \ell_{1}" in flat(RankAnswer.from_document(document))


def test_the_quoted_figures_are_those_of_the_lemmas():
    minor = answer([[1, 2, 9], [3, 11, 9]], Witness("dimension", 2, (1, 0), (0, 1)))
    assert r"\det S = -5$" in flat(minor)
    assert number_after("add up to about ", flat(sample("rank-v1-blocks"))) == round(60 / 22, 5)
    # The worst case has 99 on the diagonal, against 1 and 2 in the rest of its column.
    assert number_after("add up to about ", flat(sample("rank-v2-nearby-maxima"))) == 2.91176
    X = np.array([[100, 0, 1], [1, 100, 0], [0, 1, 100]])
    M = np.sqrt(X + 1)
    quotient = (X - 1).clip(0).sum() ** 2 / ((M.T @ M) ** 2).sum()
    printed = number_after("quotient is about ", flat(sample("rank-v2-nearby-fidelity")))
    assert printed == pytest.approx(quotient, 1e-5)
    printed = number_after(r"C y \approx ", flat(sample("rank-v2-comparison")))
    assert printed == pytest.approx(5 * (17 - 20) * 0.108465228909**2, 1e-5)


def test_the_dual_of_the_ellipse_can_be_recomputed_from_the_page():
    text = sample("rank-v2-nearby-ellipse").to_latex()

    def matrix(symbol):
        body = re.search(rf"\${symbol} = \\left.*?\{{ccc\}}(.*?)\\end", text, re.DOTALL)[1]
        return np.array([[float(x) for x in row.split("&")] for row in body.split(r"\\")])

    W, S = matrix("W"), np.array([[10, 40, 3], [40, 3, 10], [3, 10, 40]] * 2)
    assert abs((W * S).sum(axis=1)).max() < 1e-4
    assert matrix("R") == pytest.approx(W.T @ W - 0.136971 * np.eye(3), abs=1e-5)


@pytest.mark.parametrize("name", ["rank-v2-exhaustion", "rank-v2-moments"])
def test_a_computer_proof_says_so_and_how_to_repeat_it(name):
    text = " ".join(sample(name).to_latex(file="mine.json").split())
    proof = text[text.index("The lower bound") : text.index("How this was checked")]
    assert "computer proof" in proof and "psdlab verify mine.json" in proof
    assert ("-{}-replay" in proof) == ("exhaustion" in name)


def test_no_law_is_printed_for_columns_that_obey_none():
    swap, identity = [1, 0], [[1, 0], [0, 1]]
    B = [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]
    claim = Certificate.from_psd_matrices(
        [[1, 1], [1, 1]], [identity, None], B, symmetry=[(swap, swap, identity)]
    )
    for view in (flat(claim), claim._repr_html_()):
        assert r"A_{i+1 \bmod 2} = R A_i" in view
        assert "B_{j" not in view and "is a factor for column" in view


def test_no_law_is_printed_for_a_rejected_certificate():
    swap = [1, 0]
    claim = Certificate.from_factors(
        [[1, 4], [4, 1]], [[1], None], [[1], None], symmetry=[(swap, swap, [[2]])]
    )
    for view in (flat(claim), claim._repr_html_()):
        assert "R A_i" not in view and "not proved" in view


def test_claims_are_said_of_the_scaled_factors():
    claim = Certificate.from_psd_matrices(
        [[1]], [[[5]]], [[[7]]], scales=(["1/5"], ["1/7"]), symmetric=True, measurements=[[0]]
    )
    for view in (flat(claim), claim._repr_html_()):
        assert r"A_i = \alpha_i \tilde A_i" in view and r"\tilde A_{0} = \left(5\right)" in view
        assert r"\left(7\right)" not in view  # The B_j are the A_j.


def test_factors_take_their_natural_form():
    vectors = Certificate.from_factors([[1, 4], [9, 64]], [[1, 0], [3, 1]], [[1, 0], [2, 2]])
    assert r"A_{0} & 1 & 0\\ A_{1} & 3 & 1" in flat(vectors)
    roots = [[[1, 0], [0, 2]], [[0], [1]]]
    diagonal = flat(Certificate.from_factors([[17, 4], [4, 1]], roots, roots))
    assert "X = W H" in diagonal and r"W = \left(\begin{array}{cc} 1 & 4\\ 0 & 1" in diagonal
    line = [[1, 0], [1, 1], [1, 2]], [[0, 1], [-1, 1], [-2, 1]]
    X = [[0, 1, 4], [1, 0, 1], [4, 1, 0]]
    root = answer(X, Witness("triangular", 1, (0,), (1,)), "sqrt")
    root = root.replace(upper=2, certificate=Certificate.from_factors(X, *line, rank_one=True))
    assert "& 0 & - 1 & - 2" in flat(root) and "& 2 & 1 & 0" in flat(root)


def test_large_data_stand_after_the_conclusion():
    X = (np.arange(400).reshape(20, 20) + 1).tolist()
    claim = answer(X, Witness("triangular", 1, (0,), (0,))).replace(tolerance=np.eye(20) / 4)
    text = flat(claim)
    assert text.index("Then the least") < text.index("How this was") < text.index(r"X\colon")
    assert text.index(r"X\colon") < text.index(r"T\colon") and "& 400" in text


def test_a_box_takes_a_few_lines_and_names_its_file():
    text = sample("certificate-v1-interval").to_latex(file="box.json")
    proof = text[text.index("The factorization") :]
    assert "Krawczyk" in proof and "box.json" in proof and "array" not in proof


def wide_and_hostile():
    """Long labels, long coordinates, and more lines than fit a page."""
    big = 7**50
    points = [[t * big + 1, t * t * big] for t in range(36)]
    names = [rf"\input{{{t}}} $ψ⟩ " + "W" * 2 * t for t in range(36)]
    X = psdlab.matrices.slack_matrix(points)
    X = X.labelled(title="%" + "W" * 150, rows=names, columns=names, coordinates=["W" * 20, "_&"])
    table = psdlab.Matrix(np.arange(40.0 * 30).reshape(40, 30) / 7).labelled(
        rows=[f"W^{t}WWWWWW" for t in range(40)], columns=["W" * 10] * 30
    )
    tall = psdlab.Matrix(np.arange(30 * 30).reshape(30, 30) + 1000)
    return [answer(M, Witness("dimension", 2, (1, 2), (20, 25))) for M in (X, table, tall)]


def test_every_rule_compiles_and_fits_the_page(assert_typesets):
    claims = [*wide_and_hostile(), *map(psdlab.load, sorted(SAMPLES.glob("rank-*.json")))]
    source = assert_typesets(claims)
    assert "Unproved" not in source and r"\input" not in source


def test_a_notebook_marks_the_witness_and_nothing_else():
    claim = sample("rank-v1")
    body = re.search("<tbody>(.*?)</tbody>", claim._repr_html_())[1]
    marked = {
        (i, j)
        for i, row in enumerate(body.split("<tr>")[1:])
        for j, cell in enumerate(row.split("<td")[1:])
        if "witness" in cell
    }
    assert marked == set(itertools.product(claim.witness.rows, claim.witness.columns))
    assert 'class="witness"' not in claim.replace(lower=5)._repr_html_()
