"""Demands at a large k, and pins at the ends of the range of floats."""

import subprocess
import sys

import numpy as np
import pytest

import psdlab
from psdlab import matrices

PROGRAM = """
import resource
import numpy as np
import psdlab

resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
X = np.array([[1, 3], [2, 2], [4, 0], [1, 3], [3, 1]]) / 4
for demand in (
    {"ties": [(("a", 0, 0, 0), ("a", 1, 1, 0), -1)]},
    {"pins": {("A", 0, 0, 1): "1/4"}},
    {"measurements": [[0, 1]]},
):
    roots = np.random.default_rng(0).normal(size=(7, 40, 40)) / 40
    start = psdlab.Factorization(X, list(roots[:5]), list(roots[5:]))
    f = psdlab.search.polish(start, time_limit=None, **demand)
    assert f.error < 1e-12, (demand, f.error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_demands_at_size_40_are_met_within_two_gigabytes(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves addresses.
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)


def test_equations_that_cannot_fit_are_refused_before_they_are_built():
    X = np.full((2, 400), 1 / 400)
    with pytest.raises(ValueError, match="would not fit in memory"):
        psdlab.factorize(X, 40, measurements=[range(400)])


@pytest.mark.parametrize("side", "abAB")
@pytest.mark.parametrize("value", [1e-320, 1e-200])
def test_a_tiny_pin_is_held(side, value):
    key = (side, 0, 0, 0)
    f = psdlab.factorize(matrices.polygon(4), 3, pins={key: value}, starts=10, time_limit=None)
    assert f.error < 1e-12 and f.entry(key) == pytest.approx(value, abs=1e-12)
