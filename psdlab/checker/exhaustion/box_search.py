"""One system, and the boxes in which it may still have a solution."""

from dataclasses import dataclass

import numpy as np

from psdlab.checker.exhaustion import kernel
from psdlab.checker.exhaustion.constraints import Constraints
from psdlab.checker.exhaustion.guidance import guide_for
from psdlab.checker.exhaustion.simplex import Guide
from psdlab.checker.exhaustion.systems import CaseSystem
from psdlab.checker.numbers.limits import Undecided

_MOST_DEPTH = 2000


@dataclass(frozen=True)
class BoxSearch:
    """Each solution of the `constraints` in the first box lies in one of the `boxes`."""

    constraints: Constraints
    guide: Guide
    boxes: np.ndarray

    @classmethod
    def of(cls, system: CaseSystem) -> "BoxSearch":
        box = np.array([(low, high, 0.0) for low, high in system.box]).T
        constraints = system.constraints()
        guide = guide_for(system, Constraints(*map(kernel.read_only, constraints)))
        return cls(constraints, guide, box[None])

    def advance(self, most: int) -> tuple["BoxSearch", int]:
        """What is left after at most so many boxes, and how many it took."""
        count = len(self.boxes)
        stack = np.empty((count + min(most, _MOST_DEPTH), *self.boxes.shape[1:]))
        stack[:count] = self.boxes
        count, done, is_stuck = kernel.explore(self.constraints, self.guide, stack, count, most)
        if is_stuck:
            raise Undecided("a tiny box survives the exhaustion, so a factorization may exist")
        return BoxSearch(self.constraints, self.guide, stack[:count].copy()), done
