"""The record of a search: which tries are done, and the best point so far."""

import math

import numpy as np

from psdlab.factorization import Factorization
from psdlab.search.request import SearchRequest
from psdlab.search.running.work_shares import WorkShares, kinds_of_try
from psdlab.search.tries.balancing import balanced
from psdlab.search.tries.one_try import Task, TryResult, is_auto, problem_at
from psdlab.solvers.alternating import error_at


class TryLog:
    """Outcomes are entered in the order of their numbers, in whichever order they arrive."""

    def __init__(self, options: SearchRequest) -> None:
        self.options = options
        self.errors: list[float] = []  # of each entered try
        self.work: list[float] = []
        self.most_work = math.inf  # no try is entered once the earlier ones have done so much
        self.best: TryResult | None = None
        self.history: list[float] = []
        self.times: list[float] = []
        self._waiting: dict[int, tuple[TryResult, float]] = {}
        self._budget = WorkShares(kinds_of_try(options), adapts=options.method == "auto")

    @property
    def error(self) -> float:
        return self.best.error if self.best else math.inf

    @property
    def solved(self) -> bool:
        return self.error <= self.options.tol

    @property
    def is_spent(self) -> bool:
        return self.most_work < math.inf and sum(self.work) >= self.most_work

    def task(self, number: int) -> Task | None:
        """The try with this number, or None while it depends on unfinished ones."""
        while len(self._budget.tasks) <= number:
            if not self._budget.choose(self.errors, self.work):
                return None
        return self._budget.tasks[number]

    def receive(self, number: int, outcome: TryResult, seconds: float) -> None:
        """Take an outcome that came at this time. Nothing is entered past the first exact one."""
        self._waiting[number] = outcome, seconds
        while not (self.solved or self.is_spent) and len(self.errors) in self._waiting:
            if not self._waiting[len(self.errors)][0].complete:
                break
            outcome, seconds = self._waiting.pop(len(self.errors))
            self.errors.append(outcome.error)
            self.work.append(outcome.work)
            self.offer(outcome, seconds)

    def close(self) -> None:
        """Let the tries that were cut short, or that came out of turn, compete too."""
        for _, (outcome, seconds) in sorted(self._waiting.items()):
            if not (self.solved or self.is_spent):
                self.offer(outcome, seconds)
        self._waiting.clear()

    def offer(self, outcome: TryResult, seconds: float) -> None:
        """Keep `outcome` if it is the best, and with it the part of its history that gains."""
        if outcome.error < self.error or self.best is None:
            gains = outcome.errors < self.error
            self.history += outcome.errors[gains].tolist()
            self.times += (seconds - outcome.times[gains]).tolist()
            if not self.history or self.history[-1] > outcome.error:
                self.history.append(outcome.error)
                self.times.append(seconds)
            self.best = outcome

    def factorization(
        self, outcome: TryResult, reason: str, was_stopped: bool = False
    ) -> Factorization:
        problem, point = problem_at(self.options, outcome.ranks), outcome.point
        if self.options.max_iter != 0 and is_auto(self.options) and not outcome.details:
            even = balanced(problem, point)
            lost_by_rounding = outcome.error <= self.options.tol < error_at(problem, even)
            point = point if lost_by_rounding else even
        return self.options.factorization(
            problem,
            point,
            method=self.options.method,
            iterations=outcome.iterations,
            stop_reason=reason,
            was_stopped=was_stopped,
            history=self.history,
            times=np.maximum.accumulate(np.maximum(self.times, 0)),
            tries=self.errors,
            seed=self.options.seed,
            **outcome.details,
        )
