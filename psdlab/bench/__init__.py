"""Benchmarks, and the paper's experiments.

A suite is a module with `run(budget) -> dict`, `tables(result)` and perhaps `figures(result)`.
"""

from psdlab.bench.budget import BUDGETS, Budget
from psdlab.bench.running import SUITES, figures, run, to_markdown

__all__ = ["BUDGETS", "SUITES", "Budget", "figures", "run", "to_markdown"]
