"""The named matrices are defined three times: for users, for the checker and for the script."""

import numpy as np
import pytest

import psdlab
from psdlab import Certificate, Matrix, matrices, verify
from psdlab.checker.saved_matrix import SavedMatrix, by_name
from psdlab.proofs.bounds import Entries

NAMES = [f"polygon:{n}" for n in (3, 4, 5, 7, 12, 14, 27, 40)] + ["prism:3", "prism:7"]
NAMES += [
    f"{family}:{n}" for family in ("subsets", "correlation", "cube", "cross") for n in (1, 3, 4)
]
NAMES += [f"cut:{n}" for n in range(2, 7)] + ["subsets:5", "derangement:4", "distance:5"]


@pytest.mark.parametrize("name", NAMES)
def test_the_checker_builds_the_matrix_that_users_get(name):
    document = matrices.named(name).to_document()
    document.pop("polytope", None)
    assert not list(SavedMatrix(document).check_name())
    built = np.array(SavedMatrix(by_name(name)).values(), float)
    assert built == pytest.approx(np.asarray(matrices.named(name)))
    document["rows"][-1][-1] = f"{document['rows'][-1][-1]} + 1e-99"
    assert "first differ" in str(*SavedMatrix(document).check_name())


@pytest.mark.parametrize("n", [3, 4, 5])
def test_the_cut_polytope_has_the_facets_of_its_hull(n):
    X = matrices.cut_polytope(n)
    hull = matrices.slack_matrix(X.polytope.vertices)
    assert (hull.exact, hull.polytope) == (X.exact, X.polytope)


def test_a_large_named_matrix_is_saved_by_its_name():
    X = matrices.derangement(30)
    cert = Certificate.from_factors(X, np.eye(30, dtype=int), 1 - np.eye(30, dtype=int))
    assert "matrix" not in cert.to_document()
    assert verify(cert).ok
    assert cert.matrix == X.exact
    assert Entries(X).document == {"shape": [30, 30], "name": "derangement:30"}


def test_a_false_name_does_not_replace_the_matrix():
    X = Matrix(np.ones((30, 30), int), name="derangement:30")
    assert verify(Certificate.from_factors(X, [[1]] * 30, [[1]] * 30)).verdict == "rejected"
    with pytest.raises(ValueError, match="not derangement:30"):
        psdlab.psd_rank(X)
