"""The table of routes that `certify` runs, with their weights.

A route is a file in this folder with a test of whether it accepts a `ProofTask`, and a generator
that offers candidates to that task. The limits on the whole call are in `best_certificate.py`.
"""

from collections.abc import Sequence

from psdlab import engine
from psdlab.engine import FIRST, Ending, Strategy
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.routes import boxes, pinning, rational, shift_and_clock, symmetric
from psdlab.support.work import SECOND

Table = Sequence[Strategy[ProofTask]]

# Symmetric certificates are by far the shortest, so the other routes let them try first.
_AFTER_SYMMETRY = 1.5 * SECOND

ROUTES: Table = (
    Strategy("as pinned", pinning.has_gauge_pins, pinning.as_pinned, FIRST),
    Strategy("linear map", rational.accepts, rational.by_linear_map, FIRST),
    Strategy("first box", boxes.is_urgent, boxes.around_the_fit, FIRST),
    Strategy("shift and clock", shift_and_clock.accepts, shift_and_clock.closed_form, 2),
    Strategy("symmetric", symmetric.is_one_hope, symmetric.closed_forms, 1),
    Strategy("symmetric above all", symmetric.is_main_hope, symmetric.closed_forms, 10),
    Strategy("boxes", boxes.accepts, boxes.around_many_solutions, 1, _AFTER_SYMMETRY),
    Strategy("pinning", pinning.accepts, pinning.closed_forms, 2, _AFTER_SYMMETRY),
    Strategy("pin transport", pinning.can_transport, pinning.transported, 2, _AFTER_SYMMETRY),
)

# These run when the others have ended, and have an allowance of their own.
LAST_ROUTES: Table = (Strategy("annealing", pinning.has_results, pinning.annealed),)
_LAST_WORK = 5 * SECOND


def prove(task: ProofTask, routes: Table = ROUTES, last_routes: Table = LAST_ROUTES) -> Ending:
    """Run the routes. What they prove is in `task.best`."""
    return engine.run_and_finish(routes, last_routes, _LAST_WORK, task, task.seed, task.effort)
