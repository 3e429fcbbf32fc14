import re

import numpy as np
import pytest
import scipy.sparse

from psdlab import Factorization, factorize, sweep
from psdlab.matrices import polygon
from psdlab.search import polish

X = polygon(4)
ONES = np.ones((4, 3, 1))


@pytest.mark.parametrize(
    "options, message",
    [
        *[({"k": k}, "k must be a whole number") for k in (0, -1, 2.5, "3", True, None, 10**9)],
        ({"X": [[1, -1]]}, "row 0, column 1"),
        ({"method": "newton"}, '"auto", "cd-gs"'),
        ({"method": ["lm"]}, "method must be"),
        ({"field": "rational"}, '"real", "complex"'),
        ({"ranks": 0}, "inner rank of side a must be a whole number from 1 to 3"),
        ({"ranks": (1, 4)}, "inner rank of side b"),
        ({"ranks": "2"}, "inner rank of side a"),
        ({"ranks": [1, 1, 1, 1]}, "has 4 items"),
        ({"ranks": ([1, 1], 2)}, "side a has 4 factors, but 2 ranks"),
        ({"ranks": (1, [1, 1, 1.5, 1])}, "b[2]"),
        ({"pins": {("a", 4, 0, 0): 1}}, "factors 0 to 3"),
        ({"pins": {("a", 0, 0, 1): 1}, "ranks": 1}, "a[0] is 3 x 1"),
        ({"pins": {("a", 0, 0, 0): "I"}}, 'field="complex"'),
        ({"pins": {("a", 0, 0, 0): 1e200}}, "too large"),
        ({"pins": {("a", 0, 0, 0): 1}, "method": "fpgm"}, '"cd-gs"'),
        ({"ranks": 2, "method": "sdp"}, '"lm"'),
        ({"symmetric": "yes"}, "True or False"),
        ({"symmetric": True, "X": np.ones((2, 3))}, "not 2 x 3"),
        ({"symmetric": True, "X": [[1, 2], [3, 1]]}, "entry (0, 1) is 2.0 and entry (1, 0) is 3.0"),
        ({"symmetric": True, "X": scipy.sparse.csr_array([[1, 0], [3, 1]])}, "entry (0, 1)"),
        ({"symmetric": True, "X": np.eye(2), "ranks": (1, 2)}, "a[0] has 1 and b[0] has 2"),
        ({"symmetric": True, "X": np.eye(2), "method": "fpgm"}, '"auto"'),
        ({"X": scipy.sparse.eye_array(5000), "k": 30, "method": "lm"}, '"cd-gs"'),
        ({"init": 3}, "init must be"),
        ({"init": (ONES, ONES[1:])}, "init: the matrix needs 4 factors b"),
        ({"init": (ONES, ONES), "k": 2}, "size 3, but k is 2"),
        ({"init": (1j * ONES, ONES)}, 'field="complex"'),
        ({"init": (1e200 * ONES, ONES)}, "too large"),
        ({"seed": -1}, "seed"),
        ({"starts": 0}, "starts"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"time_limit": -1}, "time_limit"),
        ({"tol": float("nan")}, "tol"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"client": "a scheduler"}, "client"),
        ({"alpha": 0}, "alpha"),
        ({"delta": -1}, "delta"),
        ({"gamma": "1"}, "gamma"),
        ({"progress": "yes"}, "progress"),
        ({"stop": True}, "stop"),
        ({"checkpoint": 3}, "checkpoint"),
        ({"checkpoint": "no/such/folder.json"}, "does not exist"),
    ],
    ids=str,
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        factorize(**{"X": X, "k": 3, **options})


def test_numpy_numbers_are_numbers():
    f = factorize(X, np.int64(3), ranks=np.array([1, 2]), seed=np.int32(1), time_limit=None)
    assert f.error < 1e-12 and f.ranks == ([1] * 4, [2] * 4)


def test_polish_checks_its_pins():
    with pytest.raises(ValueError, match="is 3 x 1"):
        polish(Factorization(X, ONES, ONES), {("a", 0, 0, 1): 1})


@pytest.mark.parametrize("case", [(X,), 3, (X, 0), (X, 3, 1), (X, 3, {"starts": 0})], ids=repr)
def test_a_sweep_names_a_bad_case(case):
    with pytest.raises(ValueError, match="case 1"):
        sweep([(X, 3), case])
