"""One scheduler, which shares counted work among a table of strategies."""

from psdlab.engine.effort import UNASKED, Effort, Ending
from psdlab.engine.reduction import Reduction
from psdlab.engine.scheduler import (
    FIRST,
    Steps,
    Strategy,
    in_growing_tries,
    run,
    run_and_finish,
    seed_from,
    steps,
)

__all__ = [
    "FIRST",
    "UNASKED",
    "Effort",
    "Ending",
    "Reduction",
    "Steps",
    "Strategy",
    "in_growing_tries",
    "run",
    "run_and_finish",
    "seed_from",
    "steps",
]
