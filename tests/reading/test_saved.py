"""psdlab's own files give the matrix that they are about."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from sympy import sqrt

import psdlab
from psdlab.factorization import Factorization
from psdlab.matrices import polygon
from psdlab.matrices.reading import parse_matrix, read_matrix
from psdlab.support.resources import shipped

FOLDER = Path(__file__).parents[1] / "samples"
# The list of released names is no saved file.
SAMPLES = sorted({*FOLDER.glob("*-v[0-9]*")} - {*FOLDER.glob("interface-*")})


@pytest.fixture
def factorization():
    return Factorization(polygon(5), [np.ones((2, 1))] * 5, [np.ones((2, 1))] * 5)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_a_factorization_gives_its_exact_matrix(suffix, factorization, tmp_path, assert_entries):
    factorization.save(tmp_path / f"f{suffix}")
    matrix = read_matrix(tmp_path / f"f{suffix}")
    assert_entries(matrix, polygon(5).exact)
    assert matrix.name == "polygon:5"


def test_an_export_whose_matrix_was_edited_gives_the_edited_one(factorization, tmp_path):
    factorization.save(tmp_path / "f.mat")
    arrays = {k: v for k, v in scipy.io.loadmat(tmp_path / "f.mat").items() if k[0] != "_"}
    arrays["X"][0, 0] = 9
    scipy.io.savemat(tmp_path / "f.mat", arrays)
    assert read_matrix(tmp_path / "f.mat")[0, 0] == 9


def test_a_certificate_gives_its_matrix(assert_entries):
    path = shipped("certificates") / "octagon.json"
    assert_entries(read_matrix(path), polygon(8).exact)
    document = json.loads(path.read_text()) | {"definitions": {"t": "sqrt(3)"}}
    assert_entries(parse_matrix(json.dumps(document | {"matrix": [["1+t"]]})), [[1 + sqrt(3)]])


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_every_saved_format_gives_the_matrix_that_it_opens_with(path):
    if (kind := path.name.partition("-")[0]) in ("benchmark", "replay"):
        with pytest.raises(ValueError, match=f"no matrix in a saved file of the kind '{kind}'"):
            read_matrix(path)
        return
    if kind == "parametric":
        with pytest.raises(ValueError, match="about a family"):
            read_matrix(path)
        return
    matrix, opened = read_matrix(path), psdlab.load(path)
    opened = opened.best if path.name.startswith("checkpoint") else opened
    expected = opened.settings.X if path.name.startswith("workbench") else opened.X
    assert np.asarray(matrix).tolist() == np.asarray(expected).tolist()


def test_a_newer_or_truncated_file_is_refused(factorization):
    document = factorization.to_document()
    with pytest.raises(ValueError, match="newer psdlab"):
        parse_matrix(json.dumps(document | {"version": 99}))
    with pytest.raises(ValueError, match="truncated"):
        parse_matrix(json.dumps(document)[:-40])


@pytest.mark.parametrize(
    "document",
    [
        {"format": "psdlab-certificate", "claims": {"name": "cube:3"}},
        {"format": "psdlab-rank", "matrix": {"shape": [6, 8], "name": "cube:3"}},
    ],
)
def test_a_matrix_that_was_saved_by_name_is_built(document):
    assert parse_matrix(json.dumps(document | {"version": 2})).shape == (6, 8)
