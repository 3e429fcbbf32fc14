"""Global search: seeded starts, basin hopping, budgets, threads and Dask."""

from psdlab.search.checkpoint import Checkpoint
from psdlab.search.factorizing import factorize, sweep
from psdlab.search.options import METHODS, check_options
from psdlab.search.polishing import polish
from psdlab.search.progress import Progress

__all__ = [
    "METHODS",
    "Checkpoint",
    "Progress",
    "check_options",
    "factorize",
    "polish",
    "sweep",
]
