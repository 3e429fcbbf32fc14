"""An unknown may stand in several places, and only equations that are the same count once."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import sympy

from psdlab.proofs import Certificate, verify

SAMPLE = Path(__file__).parents[1] / "samples" / "certificate-v1-copies.json"
FIRST, SECOND = ("a", 0, 0, 0), ("a", 1, 0, 0)
ROOT = "1.41421356"


def twins(X, a=([ROOT], [ROOT]), b=([1],), copies=((SECOND, FIRST),), **claims):
    return verify(Certificate.from_box(X, a, b, [FIRST], "1e-6", copies=copies, **claims))


def sample(**changes):
    return json.loads(SAMPLE.read_text()) | changes


def test_the_sample_is_proved():
    certificate = Certificate.from_document(sample())
    assert verify(certificate).ok and certificate.center.error < 1e-14
    assert certificate.to_document() == sample()
    assert "move together" in certificate._repr_html_()


def test_every_entry_is_still_covered():
    assert verify(Certificate.from_document(sample(claims={}))).ok
    for i, j in np.ndindex(np.shape(sample()["matrix"])):
        wrong = sample(claims={})
        wrong["matrix"][i][j] += " + 1e-20"
        assert not verify(Certificate.from_document(wrong)).ok


def test_equal_equations_count_once():
    assert twins([[2], [2]]).ok
    assert not twins([[2], ["2 + 1e-200"]]).ok


def test_equations_that_differ_in_a_fixed_number_both_count():
    a = [[ROOT], [ROOT]]
    assert twins([[2, 2], [2, 2]], a, [[1], [1]]).ok
    assert not twins([[2, 2], [2, 2]], a, [[1], ["1 + 1e-200"]]).ok


@pytest.mark.parametrize(("entry", "ok"), [(3, True), ("3 + 1e-200", False), (2, False)])
def test_fixed_squares_go_to_the_right_side(entry, ok):
    assert twins([[2], [entry]], [[ROOT, 0], [ROOT, 1]], [[[1, 0], [0, 1]]]).ok == ok


@pytest.mark.parametrize(
    ("copies", "fault"),
    [
        ([(FIRST, FIRST)], "twice"),
        ([(SECOND, FIRST)] * 2, "twice"),
        ([(("a", 2, 0, 0), FIRST)], "not an entry"),
        ([(SECOND, ("b", 0, 0, 0))], "no copy of an unknown"),
        ([(("b", 0, 0, 0), FIRST)], "same centre"),
        ([((*SECOND, "im"), FIRST)], "imaginary unknowns"),
    ],
)
def test_bad_copies_are_rejected(copies, fault):
    assert fault in repr(twins([[2], [2]], copies=copies, field="real"))


@pytest.mark.parametrize("copies", [{}, [1], [[list(FIRST)]], [[list(FIRST), ["c", 0, 0, 0]]]])
def test_malformed_copies_are_refused(copies):
    with pytest.raises(ValueError, match="copies"):
        Certificate.from_document(sample(copies=copies))


def test_very_many_long_products_are_not_all_kept():
    a, b, long = [[[1] * 150]], [[["h"] * 150]], {"h": "(3^10000)^100"}
    report = verify(Certificate.from_box([[1]], a, b, [], 1, definitions=long), None)
    assert report.verdict == "undecided" and "size limit" in repr(report)


def test_without_copies_fixed_squares_stay_in_balls():
    # Expanded exactly, these roots would pass the limit on a field's degree.
    roots = [f"sqrt({p})" for p in sympy.primerange(75)]
    rest = sum(map(math.sqrt, sympy.primerange(75))) ** 2
    a = [[[repr(math.sqrt(100_000 - rest)), 0], *([0, root] for root in roots)]]
    assert verify(Certificate.from_box([[100_000]], a, [[1] * 22], [FIRST], "1e-6")).ok
