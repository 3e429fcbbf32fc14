"""How much time the suites may take."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

BUDGETS = ("tiny", "quick", "paper")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Budget:
    """Seconds for a suite if "tiny", minutes in all if "quick", and days if "paper".

    Parameters
    ----------
    name : {"tiny", "quick", "paper"}
    cell_seconds : float, optional
        The time for a cell of the polygon table, and for all the runs of one delta or alpha.
    progress : callable, optional
        Takes a line of text about the work in hand.

    Raises
    ------
    ValueError
        For another name, or a time that is not positive.

    Examples
    --------
    >>> from psdlab.bench import Budget
    >>> Budget("tiny").pick(tiny=1, quick=5, paper=21)
    1
    """

    name: str = "quick"
    cell_seconds: float | None = None
    progress: Callable[[str], object] | None = None

    def __post_init__(self) -> None:
        if self.name not in BUDGETS:
            raise ValueError(f"the budget must be one of {', '.join(BUDGETS)}, not {self.name!r}")
        seconds = self.cell_seconds
        if not (seconds is None or (isinstance(seconds, numbers.Real) and 0 < seconds < math.inf)):
            raise ValueError(f"the seconds for a cell must be a positive number, not {seconds!r}")

    def pick(self, *, tiny: Value, quick: Value, paper: Value) -> Value:
        """The value for this budget."""
        return {"tiny": tiny, "quick": quick, "paper": paper}[self.name]

    def say(self, text: str) -> None:
        """Report progress."""
        if self.progress:
            self.progress(text)
