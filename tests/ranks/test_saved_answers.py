"""Saved answers: they open again, and none that was changed into something false passes."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import psdlab
from psdlab.proofs.bounds import RankAnswer, Witness

SAMPLES = Path(__file__).parents[1] / "samples"
# The true value of each sample's rank; None if there is no factorization.
TRUTH = {"": 4, "-sqrt": 4, "-cpsd": None, "-blocks": 6}


def sample(suffix=""):
    return json.loads((SAMPLES / f"rank-v1{suffix}.json").read_text())


def report(document):
    return psdlab.verify(RankAnswer.from_document(document))


@pytest.mark.parametrize("suffix", TRUTH)
def test_the_frozen_samples_open_and_pass(suffix, tmp_path):
    answer = psdlab.load(SAMPLES / f"rank-v1{suffix}.json")
    assert psdlab.verify(answer).ok
    assert answer.upper == TRUTH[suffix]
    answer.save(tmp_path / "again.json")
    assert psdlab.load(tmp_path / "again.json").to_document() == answer.to_document()
    assert pickle.loads(pickle.dumps(answer)).to_document() == answer.to_document()


@pytest.mark.parametrize(
    ("suffix", "changes"),
    [
        ("", {"lower": 5, "upper": 5}),
        ("", {"lower": 3, "upper": 3}),
        ("", {"certificate": None}),
        ("", {"quantity": "sqrt"}),
        ("", {"quantity": "cpsd"}),
        ("", {"field": "complex"}),
        ("-sqrt", {"field": "complex"}),
        ("-sqrt", {"certificate": None}),
        ("-cpsd", {"quantity": "psd"}),
        ("-cpsd", {"obstruction": None, "upper": 3}),
        ("-blocks", {"lower": 7, "upper": 7}),
    ],
)
def test_a_changed_claim_is_rejected(suffix, changes):
    assert report(sample(suffix) | changes).verdict == "rejected"


@pytest.mark.parametrize("suffix", ["", "-sqrt", "-blocks"])
def test_raising_the_witness_with_the_claim_is_rejected(suffix):
    document = sample(suffix)
    document["lower"] = document["upper"] = document["witness"]["bound"] = TRUTH[suffix] + 1
    assert report(document).verdict == "rejected"


def test_a_complex_certificate_proves_nothing_real():
    document = sample()
    document["certificate"]["field"] = "complex"
    assert "not real" in str(report(document))


def test_a_certificate_of_another_matrix_is_rejected():
    document = sample()
    del document["matrix"]["name"]
    assert report(document).ok
    document["matrix"]["rows"][2][0] += " + 10^-200"
    assert "another matrix" in str(report(document))


def test_a_false_certificate_is_rejected_with_its_entry():
    document = sample("-sqrt")
    document["certificate"]["a"][0][0][0] = "7"
    assert {failure.entry[0] for failure in report(document).failures} == {0}


@pytest.mark.parametrize("name", ["polygon:6", "derangement:5", "polygon:1024"])
def test_a_false_name_is_rejected(name):
    document = sample()
    document["matrix"]["name"] = name
    assert report(document).verdict == "rejected"


@pytest.mark.parametrize("name", ["x", "cut:0", "x" + " " * 200 + "Proved"])
def test_an_unknown_name_does_not_pass(name):
    document = sample()
    document["matrix"]["name"] = name
    assert report(document).verdict == "undecided"
    assert "Proved" not in repr(report(document))


def test_a_witness_cannot_change_between_two_checks():
    rows, columns = [], []
    part = Witness("triangular", 1, rows, columns)
    assert part.all_rows == part.all_columns == ()
    rows.append(0)
    columns.append(0)
    twice = Witness("blocks", 2, parts=(part, part))
    assert not psdlab.verify(psdlab.psd_rank([[1]]).replace(lower=2, upper=2, witness=twice)).ok


def test_a_psd_matrix_has_no_obstruction():
    document = sample("-cpsd")
    document["matrix"]["rows"] = [[1, 1, 0], [1, 9, 1], [0, 1, 1]]
    assert "not negative" in str(report(document))


def test_counting_rows_needs_them_to_be_exactly_equal():
    document = psdlab.psd_rank(np.ones((2, 2), int), time_limit=0).to_document()
    assert (document["upper"], document["certificate"]) == (1, None)
    document["matrix"]["rows"] = [["1", "1"], ["1", "1 + 10^-200"]]
    assert report(document).verdict == "rejected"


def places(value):
    """Each (container, key) in JSON data."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.parametrize("suffix", ["", "-blocks"])
def test_damage_gives_a_value_error_or_a_verdict_and_never_a_false_proof(suffix):
    rng = np.random.default_rng(0)
    junk = [None, -1, 0, 2, 7, 10**400, 1e308, True, "", "signs", "ellipse", [], [[]], {}]
    original = sample(suffix) | {"certificate": None, "upper": None}
    original["lower"] = original["witness"]["bound"] = TRUTH[suffix] + 1
    for _ in range(300):
        document = copy.deepcopy(original)
        for _ in range(2):
            spots = list(places(document["witness"])) + list(places(document["evidence"]))
            container, key = spots[rng.integers(len(spots))]
            container[key] = copy.deepcopy(junk[rng.integers(len(junk))])
        try:
            answer = RankAnswer.from_document(document)
        except ValueError:
            continue
        assert not psdlab.verify(answer).ok
        assert "Proved" not in repr(answer)


@pytest.mark.filterwarnings("ignore::psdlab.Notice")
@pytest.mark.parametrize(
    "matrix",
    [
        {"rows": [[1, 1], [1, 1]], "sparse": [[0, 1], [0, 1], [1, 1]]},
        {"sparse": [[0, 0, 0, 0, 0, 1], [0, 1, 1, 1, 1, 1], [1, *[2**62] * 4, 1]]},
        {"rows": [["10^20", "-1000"], ["0", "1"]], "rounded": True},
        {"rows": [[1e20, -1000.0], [0.0, 1.0]]},
    ],
)
def test_a_matrix_that_would_need_repair_is_refused(matrix):
    document = psdlab.psd_rank(np.eye(2, dtype=int), time_limit=0).to_document()
    with pytest.raises(ValueError):
        RankAnswer.from_document(document | {"matrix": {"shape": [2, 2], **matrix}})


@pytest.mark.parametrize("kind", [int, float])
def test_a_sparse_answer_opens_again(kind):
    X = scipy.sparse.coo_array((np.array([3, 1, 0, 2], kind), ([2, 0, 1, 2], [1, 2, 1, 0])))
    assert report(json.loads(json.dumps(psdlab.psd_rank(X, time_limit=600).to_document()))).ok


def test_an_unknown_field_is_refused():
    with pytest.raises(ValueError, match="no field 'claims'"):
        RankAnswer.from_document(sample() | {"claims": {}})


def test_only_a_square_matrix_is_completely_psd():
    assert not psdlab.verify(psdlab.psd_rank([[0, 0]]).replace(quantity="cpsd")).ok


def test_a_newer_version_is_refused():
    with pytest.raises(ValueError, match="newer"):
        RankAnswer.from_document(sample() | {"version": 4})


def test_the_displays_keep_proof_and_evidence_apart_and_text_as_text():
    document = sample()
    document["matrix"]["notes"] = ["<script>\x1b"]
    answer = RankAnswer.from_document(document)
    proved, evidence = repr(answer).split("Numerical evidence")
    assert "Proved: the real PSD rank of polygon:5 is exactly 4" in proved
    assert "best error" in evidence
    assert "\x1b" not in proved
    assert "<script>" not in answer._repr_html_()
    assert repr(answer.replace(lower=5)).startswith("Rejected")
    with pytest.raises(AttributeError):
        answer.lower = 5


def test_the_plot_shows_the_evidence():
    answer = RankAnswer.from_document(sample())
    (line,) = answer.plot().lines
    assert list(line.get_xdata()) == [found.k for found in answer.evidence]
    assert not RankAnswer.from_document(sample("-cpsd")).plot().lines
    assert len(answer.plot().patches) == 2
    assert not answer.replace(lower=5).plot().patches
