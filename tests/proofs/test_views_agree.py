"""The terminal, the command line, the notebook and LaTeX each state the verdict, and no more."""

import functools
import html
import json
import re
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

import psdlab
from psdlab.checker.bounds.witness import Witness
from psdlab.cli import main
from psdlab.proofs import Certificate
from psdlab.proofs.bounds.answer import RankAnswer
from psdlab.proofs.bounds.answer_matrix import Entries
from psdlab.proofs.report import Report
from psdlab.support import files

ROOT = Path(__file__).parents[2]
STATUS = "(proved|undecided|rejected)"
LABEL = r"(at least \d+|at most \d+|size \d+|not completely PSD)"


def triangle():
    X = psdlab.matrices.slack_matrix([[0, 0], [1, 0], [0, 1]])
    units = [[int(i == j) for i in range(3)] for j in range(3)]
    columns = [list(X.exact[:, j]) for j in range(3)]
    order = tuple(list(X.exact[i, :]).index(1) for i in range(3))
    witness = Witness("triangular", 3, (0, 1, 2), order)
    return RankAnswer(
        Entries(X), "psd", "real", 3, 3, witness, Certificate.from_factors(X, units, columns)
    )


@functools.cache
def text_of(kind):
    if kind.startswith("polytope"):
        claim = triangle() if kind == "polytope" else triangle().certificate
        return json.dumps(claim.to_document())
    return (ROOT / "tests" / "samples" / f"{kind}.json").read_text()


def falsify_factors(document):
    certificate = document.get("certificate") or document
    stored = certificate.get("a") or certificate["A"]
    stored[0] = [["7" for _ in row] for row in stored[0]]


def raise_lower(document):
    document["lower"] = document["witness"]["bound"] + 1
    document["upper"] = document["upper"] and max(document["upper"], document["lower"])


def drop_upper(document):
    document["upper"] -= 1


def spoil_vector(document):
    document["obstruction"]["vector"] = [1.0] * len(document["obstruction"]["vector"])


# The kind, a change to its file, and the status that each part must then have.
CERTIFICATES = [
    "certificate-v1-exact",
    "certificate-v1-interval",
    "certificate-v2-symmetry",
    "certificate-v2-scales",
    "certificate-v3-nested",
    "polytope-certificate",
]
ANSWERS = ["rank-v1", "rank-v1-sqrt", "rank-v2-singular", "polytope"]
CASES = [
    *((kind, None, ["proved"]) for kind in [*CERTIFICATES, "rank-v1-cpsd", "rank-v2-moments"]),
    *((kind, falsify_factors, ["rejected"]) for kind in CERTIFICATES),
    *((kind, None, ["proved", "proved"]) for kind in [*ANSWERS, "rank-v2-exhaustion"]),
    *((kind, raise_lower, ["rejected", "proved"]) for kind in ANSWERS),
    *((kind, drop_upper, ["proved", "rejected"]) for kind in ANSWERS),
    ("rank-v1", falsify_factors, ["proved", "rejected"]),
    ("rank-v2-moments", raise_lower, ["rejected"]),
    ("rank-v1-cpsd", spoil_vector, ["rejected"]),
]


def labels_of(document):
    if "size" in document:
        return [f"size {document['size']}"]
    if document.get("obstruction"):
        return ["not completely PSD"]
    bounds = (("at least", document["lower"]), ("at most", document["upper"]))
    return [f"{words} {bound}" for words, bound in bounds if bound is not None]


def read_terminal(text):
    """The status of the whole, and of each part that has a line."""
    if whole := re.search(rf"^  verdict +{STATUS}", text, re.MULTILINE):
        return whole[1], None
    whole = re.search("(Proved|Undecided|Rejected): ", text)[1].lower()
    return whole, re.findall(rf"^  {LABEL} +{STATUS}", text, re.MULTILINE)


def read_notebook(markup):
    text = html.unescape(re.sub("<[^>]*>", " ", markup[: markup.index("</table>")]))
    whole = re.search("(Proved|Undecided|Rejected):", text)[1].lower()
    return whole, re.findall(rf"{LABEL} +[✓✗?] {STATUS}", text)


def read_latex(source):
    """The parts that the theorem asserts, and the status of each that is set apart."""
    text = " ".join(source.split())
    conclusion = re.search(r"\\emph\{Then (.*?)\.\}", text)
    assert (conclusion is not None) == (r"\textbf{Theorem.}" in text)
    stated = re.sub(
        r"exactly (\d+)", r"at least \1, at most \1", conclusion[1] if conclusion else ""
    )
    apart = re.findall(rf"Unproved claim \({STATUS}\)\.\}} The file claims that .*?{LABEL}", text)
    return re.findall(LABEL, stated), [(label, status) for status, label in apart]


def assert_all_views_state(document, statuses, folder):
    parts = list(zip(labels_of(document), statuses, strict=True))
    whole = next(status for status in ("rejected", "undecided", "proved") if status in statuses)
    path, tex = folder / "claim.json", folder / "claim.tex"
    files.write_document(path, document)
    claim = psdlab.load(path)
    assert psdlab.verify(claim).verdict == whole
    assert read_terminal(repr(claim)) in ((whole, parts), (whole, None))
    assert read_notebook(claim._repr_html_()) == (whole, parts)
    for options in ([], ["--latex", str(tex)]):
        printed = CliRunner().invoke(main, ["verify", str(path), *options], catch_exceptions=False)
        assert read_terminal(printed.stdout) == (whole, parts)
        assert (printed.exit_code == 0) == (whole == "proved")
    for source in (claim.to_latex(), tex.read_text()):
        stated, apart = read_latex(source)
        if "size" in document:  # Of a polytope, a certificate says "at most".
            stated = [label.replace("at most", "size") for label in stated]
        assert stated == [label for label, status in parts if status == "proved"]
        assert apart == [part for part in parts if part[1] != "proved"]
        assert "Lemma" not in source or statuses[0] == "proved"


@pytest.mark.parametrize(("kind", "change", "statuses"), CASES)
def test_decided_claims(kind, change, statuses, tmp_path):
    document = json.loads(text_of(kind))
    if change:
        change(document)
    assert_all_views_state(document, statuses, tmp_path)


def stop_every_check(monkeypatch):
    stop, check = threading.Event(), Report.of
    stop.set()
    monkeypatch.setattr(Report, "of", lambda said, *_: check(said, None, stop))


@pytest.mark.parametrize("kind", [*CERTIFICATES, *ANSWERS, "rank-v1-cpsd"])
def test_claims_whose_check_was_stopped(kind, tmp_path, monkeypatch):
    stop_every_check(monkeypatch)
    document = json.loads(text_of(kind))
    assert_all_views_state(document, ["undecided"] * len(labels_of(document)), tmp_path)


def test_a_computer_proof_that_was_not_replayed(tmp_path):
    document = json.loads(text_of("rank-v2-exhaustion"))
    document["witness"]["data"]["boxes"] = 10**7
    assert_all_views_state(document, ["undecided", "proved"], tmp_path)
    assert "claim.json -{}-replay" in (tmp_path / "claim.tex").read_text()


@pytest.mark.parametrize("status", ["proved", "undecided", "rejected"])
@pytest.mark.parametrize("kind", ["parametric-certificate-v1", "parametric-rank-v1"])
def test_a_claim_about_a_family(kind, status, tmp_path, monkeypatch):
    document = json.loads(text_of(kind))
    if status == "rejected":
        document["matrix"][0][0] += " + 1"
    if status == "undecided":
        stop_every_check(monkeypatch)
    files.write_document(tmp_path / "claim.json", document)
    claim = psdlab.load(tmp_path / "claim.json")
    printed = CliRunner().invoke(main, ["verify", str(tmp_path / "claim.json")]).stdout
    assert read_terminal(printed)[0] == read_terminal(repr(claim))[0] == status
    assert read_notebook(claim._repr_html_())[0] == status
    assert ("Theorem" if status == "proved" else status) in claim.to_latex()
    assert ("Theorem" in claim.to_latex()) == (status == "proved")
