"""Share the work among kinds of try, by how well each has done.

A kind is a choice of inner ranks, with either one descent or a chain of them.
The choice for a try rests only on tries some way behind it. So many can run at once, and the
choices are still the same for any number of workers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psdlab.search.request import SearchRequest
from psdlab.search.tries.one_try import FIRST_WORK, Task, is_auto, uses_hopping
from psdlab.solvers.coordinate_descent import sweep_work
from psdlab.solvers.levenberg_marquardt import require_small, step_work, work_of

_FAR_FROM_EXACT = 1e-3  # above this error, two tries in three are for a least-squares fit
_CLEARLY_BETTER = 1.1
_LAG = 6
_LEAST_SHARE = 1 / 8
_ITERATIONS_IN_A_CHAIN = (100, 1000)
_STEPS_IN_A_DESCENT = 30
_SWEEPS_IN_A_DESCENT = 1000
_CHEAP_STEP = 10**8
_TRIES_ON_TRUST = 8  # after so many, only what was measured counts
_SIDE_SHARE = 1 / 12  # for each other kind, where descents at full ranks are the best bet


class Kind(NamedTuple):
    task: Task
    guess: float  # of the work of a try
    share: float = 1.0  # of the work, before anything is known


def kinds_of_try(options: SearchRequest) -> list[Kind]:
    """The most promising first."""
    if not is_auto(options):
        return [Kind(Task(0), 1.0)]
    first, kinds = options.problems[0], []
    if first.weights is not None:  # coordinate descent cannot stand in
        require_small(first)
    # Only chains can close in on an exact fit at many zeros, and they need no help if cheap.
    is_slack = first.zeros >= min(first.matrix.shape) and first.floor < _FAR_FROM_EXACT
    chains_suffice = is_slack and work_of(first) <= _CHEAP_STEP
    share = 1.0 if is_slack else _SIDE_SHARE
    for choice, problem in enumerate(options.problems):
        can_hop, is_mixture = uses_hopping(options, problem), options.choices[choice] is None
        is_chief = not choice or problem.widths == (options.k, options.k)
        if not is_mixture and (not can_hop or (is_chief and not chains_suffice)):
            sweeps = _SWEEPS_IN_A_DESCENT * sweep_work(problem)
            guess = min(_STEPS_IN_A_DESCENT * step_work(problem), sweeps)
            kinds.append(Kind(Task(0, choice), guess, 1.0 if is_chief else share))
        if can_hop:
            least, most = (count * work_of(problem) for count in _ITERATIONS_IN_A_CHAIN)
            kinds.append(Kind(Task(0, choice, hops=True), min(max(FIRST_WORK, least), most), share))
    return kinds


class WorkShares:
    def __init__(self, kinds: Sequence[Kind], adapts: bool = True) -> None:
        self.tasks: list[Task] = []
        self._chosen: list[int] = []
        self._kinds, self._adapts = kinds, adapts
        self._heard = 0
        self._guesses, self._priors = np.array([kind[1:] for kind in kinds]).T
        self._lowest = np.full(len(kinds), math.inf)
        self._spent, self._done, self._begun = np.zeros((3, len(kinds)))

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
        self.tasks.append(
            self._kinds[choice].task._replace(number=number, turn=turn, plain=bool(plain))
        )
        self._chosen.append(choice)
        self._begun[choice] += 1
        return True

    def _shares(self) -> np.ndarray:
        """Halved for each choice that has done clearly better. An untried one stands second."""
        beaten_by = (self._lowest[:, None] > _CLEARLY_BETTER * self._lowest).sum(axis=1)
        priors = self._priors ** max(0, 1 - len(self.tasks) / _TRIES_ON_TRUST)
        return priors * np.maximum(0.5 ** np.where(self._done, beaten_by, 1), _LEAST_SHARE)
