import pickle
import random
from pathlib import Path

import numpy as np
import pytest
import sympy

from psdlab import matrices
from psdlab.checker import statement
from psdlab.proofs import Certificate, verify
from psdlab.support import files

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("kind", ["exact", "interval"])
def test_frozen_samples(kind):
    document = files.read_document(SAMPLES / f"certificate-v1-{kind}.json")
    cert = Certificate.from_document(document)
    assert cert.kind == kind
    assert verify(cert).ok


@pytest.mark.parametrize("name", ["octagon", "complex-matrices", "number-field", "complex-box"])
def test_saving_changes_nothing(document, certificate, name, tmp_path):
    certificate(name).save(tmp_path / "c.json")
    assert files.read_document(tmp_path / "c.json") == document(name)
    assert pickle.loads(pickle.dumps(certificate(name))).to_document() == document(name)


def test_nothing_that_goes_in_or_comes_out_can_change_a_certificate(document):
    source = document("pentagon")
    cert = Certificate.from_document(source)
    before = cert.matrix, cert.a, cert.A
    source["matrix"][0][0] = cert.to_document()["a"][0][0][0] = "7"
    cert.matrix[0, 0] = cert.a[0][0, 0] = cert.A[0][0, 0] = cert.X.exact[0, 0] = 7
    with pytest.raises(AttributeError):
        cert.size = 3
    assert (cert.matrix, cert.a, cert.A) == before
    assert cert.to_document() == document("pentagon")


def test_the_name_and_the_polytope_survive(certificate):
    assert certificate("pentagon").X.polytope.vertices.rows == 5
    X = matrices.slack_matrix([[0], [1]])
    cert = Certificate.from_factors(X, X.exact.tolist(), [[1, 0], [0, 1]])
    assert Certificate.from_document(cert.to_document()).X.polytope == X.polytope


def test_roots_and_repeated_radicals_are_named_once():
    theta = sympy.CRootOf(sympy.Poly([1, 0, -1, -1], sympy.Symbol("z")), 0)
    radical = sympy.sqrt(1 + sympy.sqrt(2))
    cert = Certificate.from_factors([[theta**2]], [[theta / radical]], [[radical]])
    document = cert.to_document()
    assert document["definitions"] == {
        "theta1": "root(x^3 - x - 1, 0)",
        "alpha1": "sqrt(1 + sqrt(2))",
    }
    assert document["a"] == [[["theta1/alpha1"]]]
    assert cert.b == [sympy.Matrix([radical])]
    assert verify(cert).ok


@pytest.mark.parametrize(
    "entry",
    [0.5, sympy.Float(1), sympy.Symbol("t"), sympy.nan, sympy.pi, "1/0", "(-1)^(1/3)", None],
)
def test_entries_that_are_not_exact_numbers_are_refused_by_position(entry):
    with pytest.raises(ValueError, match=r"b\[0\]\[1, 0\]"):
        Certificate.from_factors([[1]], [[1, 0]], [[1, entry]])


@pytest.mark.parametrize("X", [np.array([[0.1]]), matrices.Matrix([[0.1]])])
def test_a_matrix_of_floats_is_refused(X):
    with pytest.raises(ValueError, match="float"):
        Certificate.from_factors(X, [[1]], [[1]])


def test_a_mistyped_claim_is_refused():
    with pytest.raises(ValueError, match="no claim 'symetric'"):
        Certificate.from_factors([[1]], [[1]], [[1]], symetric=True)


DOUBLING = {"t0": "sqrt(2)"} | {f"t{n + 1}": f"t{n} + t{n}" for n in range(50)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "newer"),
        ({"kind": "numerical"}, "kind"),
        ({"field": "quaternion"}, "field"),
        ({"size": 0}, "size"),
        ({"size": True}, "size"),
        ({"verified": True}, "no field 'verified'"),
        ({"radius": "1"}, "no field 'radius'"),
        ({"A": []}, "no field 'a'"),
        ({"claims": {"minimal": True}}, "no claim 'minimal'"),
        ({"claims": {"symmetric": "no"}}, "true or false"),
        ({"notes": [1]}, "notes"),
        ({"matrix": []}, "list of rows"),
        ({"matrix": [[]]}, "empty"),
        ({"matrix": [["1"], ["1", "2"]]}, "ragged"),
        ({"matrix": [[0.5]]}, r"matrix\[0, 0\] must be text"),
        ({"matrix": [[True]]}, "must be text"),
        ({"matrix": [["9^9^9^9"]]}, "limit"),
        ({"matrix": [["(" * 10_000]]}, "limit"),
        ({"matrix": [["0"] * 2000] * 2000}, "limit"),
        ({"matrix": [["1+" * 40_000 + str(n) for n in range(30)]]}, "limit"),
        ({"definitions": {"phi": "2"}}, "cannot be the name"),
        ({"definitions": {"a b": "2"}}, "cannot be the name"),
        ({"definitions": {"t": "t"}}, "not defined"),
        ({"definitions": {"s": "t", "t": "1"}}, "not defined"),
        ({"definitions": DOUBLING}, "limit"),
        ({"kind": "interval", "radius": "1", "unknowns": [["a", 0, 0, True]]}, "unknowns"),
        ({"kind": "interval", "radius": "1", "unknowns": [["a", 0, 0, 0]] * 2001}, "limit"),
    ],
)
def test_faults_of_form_are_named(document, change, cause):
    with pytest.raises(ValueError, match=cause):
        Certificate.from_document(document("pentagon") | change)


def test_reading_has_a_time_limit(document, monkeypatch):
    monkeypatch.setattr(statement, "READING_SECONDS", 0)
    with pytest.raises(ValueError, match="time limit"):
        Certificate.from_document(document("pentagon"))


JUNK = [None, True, -1, 0, 3, 10**30, 0.5, "", "a", "im", "I", "0", "1e400", "\ud800", "complex"]
JUNK += [[], [[]], [[[]]], [["1"]], ["a", 0, 0, 0], {}, {"name": "cube:2"}, {"a": []}]


def damage(document, rng):
    """Replace, remove or repeat one part, at a random depth."""
    parent = document
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (parent[key] and isinstance(parent[key], list | dict) and rng.random() < 0.75):
            break
        parent = parent[key]
    action = rng.random()
    if action < 0.2:
        del parent[key]
    elif action < 0.3 and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = pickle.loads(pickle.dumps(rng.choice(JUNK)))


@pytest.mark.parametrize("name", ["square", "pentagon", "complex", "symmetric-box"])
@pytest.mark.parametrize("seed", [0])
def test_damaged_documents_are_refused_or_get_a_verdict(document, name, seed):
    rng = random.Random(seed)
    verdicts = set()
    for _ in range(150):
        damaged = document(name)
        for _ in range(rng.randint(1, 2)):
            damage(damaged, rng)
        try:
            cert = Certificate.from_document(damaged)
        except ValueError:
            continue
        verdicts.add(verify(cert).verdict)
        assert verify(Certificate.from_document(cert.to_document())).verdict in verdicts
        for text in (repr(cert), cert._repr_html_(), cert.to_latex()):
            assert text.encode()
    assert "rejected" in verdicts
