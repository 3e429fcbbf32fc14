"""What the rules share: the matrix, the question, and a limit on their work."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from psdlab.checker.numbers.limits import Undecided, afford
from psdlab.checker.saved_matrix import SavedMatrix

MAX_WORK = 2**31  # of one answer, in multiplications of machine words, roughly
MAX_STEP = 2**27  # of one library call, which no clock can interrupt
ENTRY = 64  # the work of touching one entry from Python


class Refuted(Exception):
    """A witness does not show what it claims."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Refuted(fault)


@dataclass
class Replay:
    """One check of the witnesses in an answer."""

    entries: SavedMatrix
    quantity: str
    field: str
    tolerance: SavedMatrix | None = None  # of the shape of X, or 1 x 1
    work: int = 0

    def spend(self, work: int) -> None:
        """Raise `Undecided` unless there is time, and room for a step of this much work."""
        self.work += work + ENTRY
        if work > MAX_STEP or self.work > MAX_WORK:
            raise Undecided("the witness is past the size limit")
        afford()

    def vanishes(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        for i in rows:
            self.spend(ENTRY * len(columns))
            if not self.entries.vanishes([i], columns):
                return False
        return True

    def balls(self, rows: Sequence[int], columns: Sequence[int], bits: int) -> list[list[arb]]:
        """Balls around a submatrix. Its zeros, and only those, are the exact ball 0."""
        self.spend(16 * ENTRY * len(rows) * len(columns))
        return [[self.entries.at(i, j).ball(bits) for j in columns] for i in rows]
