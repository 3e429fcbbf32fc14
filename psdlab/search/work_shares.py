"""Share the work among kinds of try, by how well each has done.

A kind is a choice of inner ranks, with either one descent or a chain of them.
The choice for a try rests only on tries some way behind it. So many can run at once, and the
choices are still the same for any number of workers.
"""

import math
from collections.abc import Sequence

import numpy as np

from psdlab.search.race import step_work
from psdlab.search.request import SearchRequest
from psdlab.search.tries import FIRST_WORK, Task, is_auto, uses_hopping
from psdlab.solvers.coordinate_descent import sweep_work
from psdlab.solvers.levenberg_marquardt import work_of

_FAR_FROM_EXACT = 1e-3  # above this error, two tries in three are for a least-squares fit
_CLEARLY_BETTER = 1.1
_LAG = 6
_LEAST_SHARE = 1 / 8
_ITERATIONS_IN_A_CHAIN = (100, 1000)
_STEPS_IN_A_DESCENT = 30
_SWEEPS_IN_A_DESCENT = 1000
_CHEAP_STEP = 10**8


def kinds_of_try(options: SearchRequest) -> tuple[np.ndarray, list[Task]]:
    """The expected work of each kind, and the kinds, the most promising first."""
    if not is_auto(options):
        return np.ones(1), [Task(0)]
    chains, descents = {}, {}
    for choice, problem in enumerate(options.problems):
        is_mixture = options.choices[choice] is None
        is_full = not is_mixture and all((side == options.k).all() for side in problem.ranks)
        if can_hop := uses_hopping(options, problem):
            bounds = np.multiply(_ITERATIONS_IN_A_CHAIN, work_of(problem))
            chains[Task(0, choice, hops=True)] = np.clip(FIRST_WORK, *bounds)
        if is_full or not choice or not (can_hop or is_mixture):
            sweeps = _SWEEPS_IN_A_DESCENT * sweep_work(problem)
            descents[Task(0, choice)] = min(_STEPS_IN_A_DESCENT * step_work(problem), sweeps)
    first = options.problems[0]
    # Only the chains can close in on an exact fit at many zeros, and they need no help if cheap.
    if first.zeros >= min(first.matrix.shape) and first.target.floor < _FAR_FROM_EXACT:
        if work_of(first) <= _CHEAP_STEP:
            descents = {
                kind: work
                for kind, work in descents.items()
                if kind._replace(hops=True) not in chains
            }
        kinds = dict(
            sorted((chains | descents).items(), key=lambda item: (item[0].choice, item[0].hops))
        )
    else:
        kinds = descents | chains
    return np.array(list(kinds.values())), list(kinds)


class WorkShares:
    def __init__(
        self, guesses: np.ndarray, kinds: Sequence[Task] = (), adapts: bool = True
    ) -> None:
        """`guesses` holds the expected work of a try, for each kind."""
        self._kinds = kinds or [Task(0, choice) for choice in range(len(guesses))]
        self._chosen: list[int] = []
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
            choice, self._heard = self._chosen[heard], heard + 1
            self._lowest[choice] = min(self._lowest[choice], errors[heard])
            self._spent[choice] += work[heard]
            self._done[choice] += 1
        cost = np.where(self._done, self._spent / np.maximum(self._done, 1), self._guesses)
        choice = int(np.argmin((self._begun + 0.25) * cost / self._shares())) if number else 0
        turn = int(self._begun[choice])
        plain = turn % 3 > 0 and _FAR_FROM_EXACT < self._lowest.min() < math.inf
        self.tasks.append(self._kinds[choice]._replace(number=number, turn=turn, plain=bool(plain)))
        self._chosen.append(choice)
        self._begun[choice] += 1
        return True

    def _shares(self) -> np.ndarray:
        """Halved for each choice that has done clearly better. An untried one stands second."""
        beaten_by = (self._lowest[:, None] > _CLEARLY_BETTER * self._lowest).sum(axis=1)
        return np.maximum(0.5 ** np.where(self._done, beaten_by, 1), _LEAST_SHARE)
