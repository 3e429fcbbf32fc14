"""What the rules share: the matrix, the question, and a limit on their work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import arb

from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.arithmetic import ZERO, Number
from psdlab.checker.numbers.limits import Undecided, afford, precision
from psdlab.checker.saved_matrix import SavedMatrix

if TYPE_CHECKING:
    from psdlab.checker.exhaustion.frontier import Frontier

# Has workers take the steps of a long exhaustion. The number is the plan's estimate of its boxes.
Driver = Callable[["Frontier", int], None]

MAX_WORK = 2**31  # of one answer, in multiplications of machine words, roughly
MAX_STEP = 2**27  # of one library call, which no clock can interrupt
BITS = 128  # of the balls, unless a rule needs more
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
    driver: Driver | None = None  # without one, a long exhaustion is undecided
    work: int = 0
    rests_on_resume_file: bool = False

    def spend(self, work: int) -> None:
        """Raise `Undecided` unless there is time, and room for a step of this much work."""
        self.work += work + ENTRY
        if work > MAX_STEP or self.work > MAX_WORK:
            raise Undecided("the witness is past the size limit")
        afford()

    def radius(self, i: int, j: int) -> Number:
        """How far an entry may move."""
        T = self.tolerance
        return ZERO if T is None else T.at(i % T.shape[0], j % T.shape[1])

    def vanishes(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        """Whether a submatrix is zero, and may not move."""
        for i in rows:
            self.spend(ENTRY * len(columns))
            if not self.entries.vanishes([i], columns):
                return False
            if self.tolerance is not None and any(self.radius(i, j) for j in columns):
                return False
        return True

    def balls(self, rows: Sequence[int], columns: Sequence[int], bits: int) -> list[list[arb]]:
        """Balls around a submatrix. Its zeros, and only those, are the exact ball 0."""
        self.spend(16 * ENTRY * len(rows) * len(columns))
        return [[self.entries.at(i, j).ball(bits) for j in columns] for i in rows]

    def radii(self, witness: Witness) -> list[list[arb]]:
        self.spend(16 * ENTRY * len(witness.rows) * len(witness.columns))
        return [[self.radius(i, j).ball(BITS) for j in witness.columns] for i in witness.rows]

    def ranges(self, witness: Witness) -> tuple[list[list[arb]], list[list[arb]]]:
        """Exact nonnegative numbers below and above all that a submatrix's entries may be."""
        X, T = self.balls(witness.rows, witness.columns, BITS), self.radii(witness)
        pairs = [list(zip(*rows, strict=True)) for rows in zip(X, T, strict=True)]
        with precision(BITS):
            low = [[max((x - t).lower(), arb(0)) for x, t in row] for row in pairs]
            return low, [[(x + t).upper() for x, t in row] for row in pairs]
