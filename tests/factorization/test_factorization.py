from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy

import psdlab
from psdlab import Factorization

SAMPLES = Path(__file__).parents[1] / "samples"


def planted(field="real", seed=0):
    rng = np.random.default_rng(seed)

    def factor(rank):
        real = rng.normal(size=(3, rank))
        return real + 1j * rng.normal(size=(3, rank)) if field == "complex" else real

    a, b = [factor(rank) for rank in (1, 2, 3)], [factor(rank) for rank in (2, 1, 1, 2)]
    a[0][0, 0], b[3][2, 1] = 2**0.5, 0.25
    X = [[np.linalg.norm(x.conj().T @ y) ** 2 for y in b] for x in a]
    pins = {("a", 0, 0, 0): "sqrt(2)", ("b", 3, 2, 1): 0.25}
    return Factorization(X, a, b, pins, method="lm", history=[1, 0.1], times=[0, 1], tries=[0.1])


@pytest.mark.parametrize("field", ["real", "complex"])
def test_the_fit_is_the_matrix_of_traces(field):
    f = planted(field)
    assert (f.k, f.field, f.A.shape, f.B.shape) == (3, field, (3, 3, 3), (4, 3, 3))
    assert np.allclose(np.einsum("iuv,jvu->ij", f.A, f.B), f.X)
    assert f.error < 1e-15


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("excess", [1e-11, 0.5])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_error_is_relative_at_any_scale(form, excess, scale):
    f = planted()
    X = form(np.asarray(f.X) * (1 + excess) * scale)
    scaled = Factorization(X, [a * scale**0.5 for a in f.a], f.b)
    assert scaled.error == pytest.approx(excess / (1 + excess), rel=1e-3)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_saving_loses_nothing(tmp_path, suffix, field):
    f = planted(field)
    f.save(tmp_path / f"f{suffix}")
    again = psdlab.load(tmp_path / f"f{suffix}")
    assert again.to_document() == f.to_document()
    assert again.pins[("a", 0, 0, 0)] == sympy.sqrt(2)


@pytest.mark.parametrize(("suffix", "read"), [(".npz", np.load), (".mat", scipy.io.loadmat)])
def test_exported_arrays_need_no_psdlab(tmp_path, suffix, read):
    planted().save(tmp_path / f"f{suffix}")
    with (tmp_path / f"f{suffix}").open("rb") as stream:
        arrays = dict(read(stream))
    assert np.allclose(np.einsum("iuv,jvu->ij", arrays["A"], arrays["B"]), arrays["X"])
    assert np.allclose(arrays["a"] @ arrays["a"].swapaxes(1, 2), arrays["A"])


@pytest.mark.parametrize("name", ["v1.json", "v1.npz", "v1.mat", "v1-complex.json"])
def test_the_frozen_samples_open_whole(name):
    f = psdlab.load(SAMPLES / f"factorization-{name}")
    assert (f.ranks, f.method, list(f.history)) == (([1, 2, 3], [2, 1, 1, 2]), "lm", [1, 0.1])
    assert f.pins == {("a", 0, 0, 0): sympy.sqrt(2), ("b", 3, 2, 1): 0.25}
    assert f.error < 1e-15


@pytest.mark.parametrize("damage", [None, "text", -1, 1.5, [], [[]], [["x"]], {}, [None], True])
def test_a_damaged_document_is_refused_or_read_but_never_crashes(damage):
    document = planted("complex").to_document()
    changed = [{**document, key: damage} for key in document]
    changed += [
        {**document, "matrix": {**document["matrix"], key: damage}}
        for key in ("shape", "rows", "sparse", "polytope", "notes", "name")
    ]
    refused = 0
    for candidate in changed:
        try:
            repr(Factorization.from_document(candidate))
        except ValueError:
            refused += 1
    assert refused >= 8


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"a": []}, "needs 3 factors a"),
        ({"b": np.ones((4, 2, 1))}, r"b\[0\] must be k x r"),
        ({"b": np.full((4, 3, 1), np.nan)}, "NaN"),
        ({"symmetric": True, "pins": {}}, "a = b"),
        ({"pins": {("a", 0, 0, 0): 1}}, "the entry is 1.41"),
        ({"pins": {("a", 3, 0, 0): 1}}, "factors 0 to 2"),
        ({"pins": {("a", 0, 0, 1): 1}}, r"a\[0\] is 3 x 1"),
        ({"pins": {("c", 0, 0, 0): 1}}, "the key must be"),
        ({"pins": {("a", 0, 0, 0): "I"}}, "complex"),
        ({"pins": {("a", 0, 0, 0): np.nan}}, "finite"),
    ],
)
def test_inconsistent_parts_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        planted().replace(**changes)


def test_the_error_cannot_go_stale():
    with pytest.raises(ValueError, match="read-only"):
        planted().a[0][0, 0] = 7


def test_displays_say_numerical_and_keep_text_as_text():
    f = planted().replace(stop_reason="<img src=x>", tries=[2e-5, 3e-5, 0.5])
    assert "numerical" in repr(f)
    assert "2 up to 1e-04, 1 up to 1e+00" in repr(f)
    assert "<img" not in f._repr_html_()
    assert list(f.plot().lines[0].get_ydata()) == [1, 0.1]
