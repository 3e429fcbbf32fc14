import numpy as np
import pytest

import psdlab
from psdlab import matrices
from psdlab.ranks.upper.folding import box_of, folded
from psdlab.support.deadline import Deadline
from psdlab.support.work import SECOND

AMPLE = 600
KITE = [[0, 0], [2, 1], [3, 3], [1, 6], [-1, 6], [-3, 3], [-2, 1]]


def mirror_of(X):
    rng = np.random.default_rng(0)
    return next(filter(None, (folded(X, rng) for _ in range(4))), None)


@pytest.mark.parametrize(
    ("X", "k"),
    [(matrices.polygon(17), 6), (matrices.polygon(10), 5), (matrices.slack_matrix(KITE), 5)],
    ids=["17-gon", "10-gon", "irregular"],
)
def test_a_half_unfolds_into_a_proof(X, k):
    reduction = mirror_of(X)
    box = reduction.carry_back(
        [box_of(reduction.problems[0], k - 1, AMPLE * SECOND, Deadline(), 0)]
    )
    assert psdlab.verify(box).ok
    assert (box.size, box.name) == (k, X.name)
    assert np.allclose(np.einsum("iuv,juv->ij", box.center.A, box.center.B), np.asarray(X))


def test_no_proof_is_made_of_a_half_that_does_not_fit():
    X = matrices.polygon(9)
    assert box_of(mirror_of(X).problems[0], 2, 0.2 * SECOND, Deadline(), 0) is None


@pytest.mark.parametrize("X", [[[1, 2], [3, 5]], [[0, 1, 3], [3, 0, 1], [1, 3, 0]]])
def test_no_mirror_in_a_matrix_without_one(X):
    assert mirror_of(matrices.Matrix(X)) is None


def test_folding_alone_brings_a_bound_down(with_strategies):
    steps = []

    def stop_at_five(text):
        steps.append(text)
        if text.endswith("at most 5"):
            raise KeyboardInterrupt

    answer = with_strategies("folding").psd_rank(matrices.polygon(9), progress=stop_at_five)
    assert answer.upper == 5 and steps[-2] == "folding at k = 5"
