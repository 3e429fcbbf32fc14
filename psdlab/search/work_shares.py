"""Share the work among choices of inner ranks, by how well each has done.

The choice for a try rests only on tries some way behind it. So many can run at once, and the
choices are still the same for any number of workers.
"""

import math
from collections.abc import Sequence

import numpy as np

from psdlab.search.tries import Task

_FAR_FROM_EXACT = 1e-3  # above this error, two tries in three are for a least-squares fit
_CLEARLY_BETTER = 1.1
_LAG = 6
_LEAST_SHARE = 1 / 8


class WorkShares:
    def __init__(self, guesses: np.ndarray, adapts: bool = True) -> None:
        """`guesses` holds the expected work of a try, for each choice."""
        self.tasks: list[Task] = []
        self._adapts = adapts
        self._heard = 0
        self._guesses = guesses
        self._lowest = np.full(len(guesses), math.inf)
        self._spent, self._done, self._begun = np.zeros((3, len(guesses)))

    def choose(self, errors: Sequence[float], work: Sequence[float]) -> bool:
        """Choose for the next try, given the finished ones, unless it has to wait for more."""
        number = len(self.tasks)
        horizon = min(number - _LAG, number // 2) if self._adapts else 0
        if horizon > len(errors):
            return False
        for heard in range(self._heard, horizon):
            choice, self._heard = self.tasks[heard].choice, heard + 1
            self._lowest[choice] = min(self._lowest[choice], errors[heard])
            self._spent[choice] += work[heard]
            self._done[choice] += 1
        cost = np.where(self._done, self._spent / np.maximum(self._done, 1), self._guesses)
        choice = int(np.argmin((self._begun + 0.25) * cost / self._shares())) if number else 0
        turn = int(self._begun[choice])
        plain = turn % 3 > 0 and _FAR_FROM_EXACT < self._lowest.min() < math.inf
        self.tasks.append(Task(number, choice, turn, bool(plain)))
        self._begun[choice] += 1
        return True

    def _shares(self) -> np.ndarray:
        """Halved for each choice that has done clearly better. An untried one stands second."""
        beaten_by = (self._lowest[:, None] > _CLEARLY_BETTER * self._lowest).sum(axis=1)
        return np.maximum(0.5 ** np.where(self._done, beaten_by, 1), _LEAST_SHARE)
