import threading

import numpy as np
import pytest

import psdlab


@pytest.mark.parametrize(("n", "k"), [(13, 6), (18, 6), (32, 8), (64, 9)])
def test_a_shuffled_polygon_is_bounded_in_closed_form(n, k):
    rng, stop = np.random.default_rng(n), threading.Event()
    rows, columns = (rng.permutation(n).tolist() for _ in range(2))
    X = psdlab.matrices.polygon(n).exact.extract(rows, columns)

    def stop_once_proved(status):
        if status.answer.upper <= k:
            stop.set()

    answer = psdlab.psd_rank(X, time_limit=600, progress=stop_once_proved, stop=stop)
    assert answer.upper == k and answer.certificate.symmetry and answer.certificate.length < 1500
    assert psdlab.verify(answer, None).ok
