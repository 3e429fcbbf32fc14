"""The route to an interval certificate: a box around a solution with independent equations."""

import numpy as np

from psdlab.engine import Steps
from psdlab.rounding.boxes import box_candidates
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.other_solutions import OtherSolutions

_OTHER_SOLUTIONS = 80


def accepts(task: ProofTask) -> bool:
    return task.goal.box and not task.best.has_proof and not task.unsolved


def is_urgent(task: ProofTask) -> bool:
    """Where any proof will do, a box around the fit itself is most often the quickest."""
    return accepts(task) and not task.goal.shortest


def around_the_fit(task: ProofTask, rng: np.random.Generator) -> Steps:
    if task.start is not None:
        _enclose(task, task.start, rng)
    yield None


def around_many_solutions(task: ProofTask, rng: np.random.Generator) -> Steps:
    """The fit, and then other solutions, since some components have only dependent equations."""
    yield from around_the_fit(task, rng)
    if task.start is None:
        return
    others = OtherSolutions(task.target, task.start, rng, task.effort.deadline)
    for count in range(round(_OTHER_SOLUTIONS * task.effort.multiple)):
        with task.failures.noting():
            solution = others.draw_roomy() if count % 2 == 0 else others.draw_searched()
            if solution is not None:
                _enclose(task, solution, rng)
        yield None


def _enclose(task: ProofTask, solution: FactorEquations, rng: np.random.Generator) -> None:
    task.best.say("enclosing a solution in a box")
    with task.failures.noting():
        for model in box_candidates.shapes(solution, task.target.rank_one, rng):
            with task.failures.noting():
                task.offer(box_candidates.certificate(task.target, model))
                return
