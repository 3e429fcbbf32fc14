"""The loop of a search: hand out tries, take in their outcomes, and decide when to stop."""

import dataclasses
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from psdlab.factorization import Factorization
from psdlab.search.request import SearchRequest
from psdlab.search.running.checkpoint import Checkpoint
from psdlab.search.running.progress import Progress
from psdlab.search.running.try_log import TryLog
from psdlab.search.running.workers import Threads, Workers
from psdlab.search.tries.one_try import (
    FIRST_WORK,
    Task,
    TryResult,
    finish,
    is_auto,
    run_try,
    warm_up,
)
from psdlab.solvers.problem import OUT_OF_TIME, SOLVED, STOPPED
from psdlab.support.deadline import Deadline
from psdlab.support.files import PathLike
from psdlab.support.notices import notify

_POLL_SECONDS = 0.02
_REPORT_SECONDS = 0.1
_SAVE_SECONDS = 5.0
_LONG_DESCENT = 2 * 10**10  # multiply-adds by which one descent may pass a limit on the work
_FINISHING_SHARE = 0.1  # of the time limit, kept for the least-squares fit


@dataclasses.dataclass
class Search:
    ledger: TryLog
    workers: Workers
    starts: float
    deadline: Deadline
    report: Callable[[Progress], Any]
    path: PathLike | None
    earlier_seconds: float  # spent before the checkpoint

    def __post_init__(self) -> None:
        self.options = options = self.ledger.options
        self.next_number = len(self.ledger.errors)
        self.glimpse: TryResult | None = None  # the best point of the tries that are running
        self.report_at, self.save_at = 0.0, _SAVE_SECONDS
        self.finishes, self.finishing_work = is_auto(options), 0.0
        is_timed = self.ledger.most_work == math.inf  # or else the clock may only end it all
        share = 1 - _FINISHING_SHARE if self.finishes and is_timed else 1
        self.trying = self.deadline.within(self.deadline.seconds * share)

    @property
    def seconds(self) -> float:
        return self.earlier_seconds + self.deadline.elapsed

    @property
    def _is_complete(self) -> bool:
        return len(self.ledger.errors) >= self.starts or self.ledger.is_spent

    def run(self) -> Factorization:
        ledger, interrupted = self.ledger, False
        try:
            self._try()
        except KeyboardInterrupt:
            interrupted = True
        try:
            for number, outcome in self.workers.drain():
                ledger.receive(number, outcome, self.seconds)
        except KeyboardInterrupt:  # the user will not wait for the running tries
            interrupted = True
        complete = self._is_complete
        ledger.close()
        if self.glimpse and not (complete or ledger.solved):
            ledger.offer(self.glimpse, self.seconds)
        if ledger.best is None:  # no worker got to it, so this is the first start
            ledger.offer(run_try(self.options, Task(0), Deadline(0)), self.seconds)
        assert ledger.best is not None
        self._save(ledger.best)
        if self.finishes and not (ledger.solved or interrupted):
            interrupted = self._finish(ledger.best)
        ledger.errors = ledger.errors or [ledger.error]
        self._report(ledger.best)
        was_stopped = (interrupted or self.deadline.stopped) and not ledger.solved
        reason = self._reason(ledger.best, complete, was_stopped)
        return ledger.factorization(ledger.best, reason, was_stopped)

    def _try(self) -> None:
        ledger, shared = self.ledger, self.workers.share(self.options)
        while not (ledger.solved or self._is_complete or self.trying.expired):
            self._hand_out(shared)
            for number, outcome in self.workers.collect(min(_POLL_SECONDS, self.trying.remaining)):
                ledger.receive(number, outcome, self.seconds)
                if outcome.error <= self.options.tol:  # only earlier tries can still win
                    self.starts = min(self.starts, number + 1)
            self._keep_user_posted()

    def _hand_out(self, shared: Any) -> None:
        workers = self.workers
        show = self._see if isinstance(workers, Threads) else None
        while len(workers.pending) < workers.in_flight and self.next_number < self.starts:
            task = self.ledger.task(self.next_number)
            if task is None:
                return
            task = task._replace(most_work=self.ledger.most_work + _LONG_DESCENT)
            workers.submit(task.number, _run, shared, task, self.trying.remaining, show)
            self.next_number += 1

    def _see(self, outcome: TryResult) -> None:
        if self.glimpse is None or outcome.error < self.glimpse.error:
            self.glimpse = outcome

    def _keep_user_posted(self) -> None:
        known = [outcome for outcome in (self.ledger.best, self.glimpse) if outcome]
        if not known:
            return
        best = min(known, key=lambda outcome: outcome.error)
        if self.deadline.elapsed >= self.report_at:
            self._report(best)
            self.report_at = self.deadline.elapsed + _REPORT_SECONDS
        if self.deadline.elapsed >= self.save_at:
            began = time.monotonic()
            self._save(best)
            pause = max(_SAVE_SECONDS, 20 * (time.monotonic() - began))  # large files, seldom
            self.save_at = self.deadline.elapsed + pause

    def _report(self, best: TryResult) -> None:
        build = partial(self.ledger.factorization, best, "still searching")
        self.report(Progress(self.deadline.elapsed, best.error, len(self.ledger.errors), build))

    def _save(self, best: TryResult) -> None:
        if self.path is None:
            return
        try:
            Checkpoint(self.ledger, best, self.seconds).save(self.path)
        except (OSError, ValueError) as error:  # the search is worth more than its checkpoint
            notify(f"the checkpoint could not be saved: {error}")

    def _finish(self, best: TryResult) -> bool:
        """Go on to a least-squares fit, and say whether the user broke in."""
        work = FIRST_WORK + sum(self.ledger.work) / 50
        try:
            fit, self.finishing_work = finish(self.options, best, self.deadline, work)
            self.ledger.offer(fit, self.seconds)
        except KeyboardInterrupt:
            return True
        return False

    def _reason(self, best: TryResult, complete: bool, was_stopped: bool) -> str:
        if self.ledger.solved:
            return SOLVED
        if was_stopped:
            return STOPPED
        if not complete:
            return OUT_OF_TIME
        return (self.starts == 1 and best.reason) or "every start was tried"


def _run(options: SearchRequest, task: Task, seconds: float, show: Any, halt: Any) -> TryResult:
    warm_up(options.method)  # on a worker that has joined since the search began
    return run_try(options, task, Deadline(seconds, halt), show)
