"""A block of equations passes as implied only where it is."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

from psdlab.algebraic import number
from psdlab.checker.numbers import limits, linear
from psdlab.proofs import Certificate, verify

SAMPLE = Path(__file__).parents[1] / "samples" / "certificate-v1-implied.json"
SPANNING = [[1, 0], [0, 1], [1, 1]]  # their squares are a basis of the symmetric matrices


def fixed(X, a, b, implied, **claims):
    """A box with no unknowns, so that nothing but the block is in question."""
    return verify(Certificate.from_box(X, a, b, [], 1, implied, **claims))


def sample(**changes):
    return json.loads(SAMPLE.read_text()) | changes


def test_the_sample_is_proved_and_says_what_it_leaves_out():
    certificate = Certificate.from_document(sample())
    assert verify(certificate).ok and certificate.center.error < 1e-14
    assert certificate.to_document() == sample()
    assert "block follows from the others" in certificate._repr_html_()


def test_every_entry_is_still_covered():
    for i, j in np.ndindex(np.shape(sample()["matrix"])):
        wrong = sample()
        wrong["matrix"][i][j] += " + 1e-200"
        assert not verify(Certificate.from_document(wrong)).ok


def test_no_choice_of_block_hides_a_wrong_entry():
    rng, passed = np.random.default_rng(0), 0
    for _ in range(400):
        k, m, n = rng.integers([1, 2, 2], [3, 6, 6])
        a, b = rng.integers(-1, 3, (m, k)), rng.integers(-1, 3, (n, k))
        kept = k * (k + 1) // 2 + rng.choice([-1, 0, 0, 0, 1], 2)
        block = [rng.permutation(s)[min(p, s - 1) :] for s, p in zip((m, n), kept, strict=True)]
        X = (a @ b.T) ** 2
        passed += fixed(X, a, b, block).ok
        X[block[0][0], block[1][0]] += 1
        assert not fixed(X, a, b, block).ok
    assert passed > 20


def test_the_rank_of_the_matrix_is_checked():
    report = fixed([[1, 1], [1, "1 + 1e-200"]], [[1], [1]], [[1], [1]], ([1], [1]))
    assert report.verdict == "rejected" and "rank at most 1" in repr(report)


def test_dependent_factors_imply_nothing():
    a = [[1, 0]] * 3 + [[0, 1]]
    X = [[1, 1, 1, 0]] * 3 + [[0, 0, 0, 5]]
    assert "not shown to be independent" in repr(fixed(X, a, a, ([3], [3])))


def test_complex_factors_have_more_dimensions():
    # With the corner 2 the matrix has rank 3, but these factors give 4 there.
    a = [*SPANNING, [1, "I"]]
    X = [[1, 0, 1, 1], [0, 1, 1, 1], [1, 1, 4, 2], [1, 1, 2, 2]]
    assert np.linalg.matrix_rank(X) == 3
    assert fixed(X, a, a, ([3], [3])).verdict == "rejected"


@pytest.mark.parametrize("rows", [[3, 3], [-1], [4]])
def test_lines_outside_the_matrix_or_repeated(rows):
    a = np.array([*SPANNING, [1, 2]])
    assert fixed((a @ a.T) ** 2, a, a, ([3], [3])).ok
    assert "implied line" in repr(fixed((a @ a.T) ** 2, a, a, (rows, [3])))


def test_a_symmetric_box_has_no_block():
    report = fixed([[1, 1], [1, 1]], [[1], [1]], [[1], [1]], ([1], [1]), symmetric=True)
    assert "symmetric certificate cannot" in repr(report)


@pytest.mark.parametrize(
    "implied", [[], {"rows": [1]}, {"rows": [True], "columns": [1]}, {"entries": [[1, 1]]}]
)
def test_a_malformed_block_is_refused(implied):
    with pytest.raises(ValueError, match="implied"):
        Certificate.from_document(sample(implied=implied))


@pytest.mark.parametrize("scale", ["1", "sqrt(2) + I", "sqrt(3 + 2*sqrt(2)) - sqrt(2)"])
def test_the_bound_on_the_rank_agrees_with_numpy(scale):
    rng = np.random.default_rng(0)
    for _ in range(40):
        m, n, inner = rng.integers(1, 6, 3)
        M = rng.integers(-1, 2, (m, inner)) @ rng.integers(-1, 2, (inner, n))
        rows = [[number(rng.choice([scale, f"1/(1/({scale}))"])) * int(x) for x in r] for r in M]
        for most in range(-1, 6):
            assert linear.rank_exceeds(rows, most) == (np.linalg.matrix_rank(M) > most)


def test_the_rank_of_long_numbers_keeps_to_the_time_limit():
    definitions = {f"d{i}": f"({1000 + i}^10000)^3" for i in range(20)}
    X = [[f"d{i}" for i in row] for row in np.random.default_rng(0).integers(0, 20, (29, 30))]
    ones, rest = [[1]] * 30, range(1, 30)
    box = Certificate.from_box(
        [*X, X[-1]], ones, ones, [], 1, (rest, rest), definitions=definitions
    )
    start = time.monotonic()
    assert not verify(box, 1).ok
    assert time.monotonic() - start < 10


def test_the_rank_keeps_a_bounded_amount(monkeypatch):
    rows = [[number("sqrt(2)")] + [number("10^3000")] * 200]
    monkeypatch.setattr(limits, "MAX_STORED_BITS", 10**6)
    with pytest.raises(limits.Undecided, match="size limit"):
        linear.rank_exceeds(rows, 1)


@pytest.mark.parametrize(("k", "columns", "count"), [(24, 1, 230), (100, 100, 1)])
def test_independence_is_not_tried_where_it_could_not_be_stopped(k, columns, count):
    a = np.random.default_rng(0).integers(1, 9, (count + 1, k, columns))
    X, block = [[0]] * len(a), ([count], [0])
    report = verify(Certificate.from_box(X, a, [[[]] * k], [], "1/2^4000", block), None)
    assert report.verdict == "undecided" and "size limit" in repr(report)
