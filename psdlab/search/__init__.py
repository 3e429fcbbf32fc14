"""Global search: seeded starts, basin hopping, budgets, threads and Dask."""

from psdlab.search.factorizing import factorize, sweep
from psdlab.search.polishing import polish
from psdlab.search.request import METHODS, check_options
from psdlab.search.running.checkpoint import Checkpoint
from psdlab.search.running.progress import Progress

__all__ = [
    "METHODS",
    "Checkpoint",
    "Progress",
    "check_options",
    "factorize",
    "polish",
    "sweep",
]
