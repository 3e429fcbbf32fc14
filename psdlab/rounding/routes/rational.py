"""The route to rational factors for a rational matrix with room inside the cone."""

import numpy as np

from psdlab.engine import Steps
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.routes import linear_map

_NEAR = 1e-6  # The fit only shows where the room is, so it need not be solved.


def accepts(task: ProofTask) -> bool:
    goal = task.goal
    keeps_roots = goal.in_place or goal.same_widths or task.has_group
    return task.wants_closed_form and not keeps_roots and task.f.error < _NEAR


def by_linear_map(task: ProofTask, rng: np.random.Generator) -> Steps:
    if linear_map.applies(task.f):
        task.best.say("looking for rational factors")
        with task.failures.noting():
            if candidate := linear_map.rational_certificate(task.f):
                task.offer(candidate)
    yield None
