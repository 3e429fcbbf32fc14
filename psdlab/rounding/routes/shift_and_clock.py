"""The route to complex factors that shift and clock matrices permute."""

import numpy as np

from psdlab.engine import Steps, in_growing_tries
from psdlab.rounding.equivariant.heisenberg import heisenberg_certificates
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.routes import symmetric
from psdlab.support.work import SECOND


def accepts(task: ProofTask) -> bool:
    return task.f.field == "complex" and not task.has_group and symmetric.accepts(task)


def closed_form(task: ProofTask, rng: np.random.Generator) -> Steps:
    f = task.f
    rank_one = max(map(max, f.ranks)) <= 1

    def offer_the_first() -> None:
        with task.failures.noting():
            candidates = heisenberg_certificates(f.X, f.k, rng, rank_one, f.symmetric)
            if candidate := next(candidates, None):
                task.offer(candidate)

    task.best.say("looking for factors that shift and clock matrices permute")
    return in_growing_tries(offer_the_first, 2 * SECOND)
