"""`factorize` for the scheduler: it ends by its work, and records that work."""

import math
from typing import Any

from psdlab.checker.numbers.limits import afford
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.search.factorizing import most_tries_at_once
from psdlab.search.request import check_options
from psdlab.search.running.driver import Search
from psdlab.search.running.try_log import TryLog
from psdlab.search.running.workers import open_workers
from psdlab.search.tries.constrained_tries import with_strategy
from psdlab.support.deadline import Deadline
from psdlab.support.work import MILLISECOND, record, unmetered

_SETTING_UP, _EACH_TRY = 3 * MILLISECOND, MILLISECOND  # what Python adds to the solvers' work


def factorize_within(
    work: float,
    deadline: Deadline,
    X: Matrix,
    k: int,
    *,
    starts: float = math.inf,
    n_jobs: int | None = None,
    **options: Any,
) -> Factorization:
    """The best of the first tries that together do this much work, on any number of threads.

    The other options are those of `factorize`. Ctrl-C is passed on.
    """
    afford()
    log = TryLog(with_strategy(check_options(X, k, **options)))
    log.most_work = min(work, 1e30)  # finite, which keeps the clock out of the search's plans
    with open_workers(n_jobs, None, min(starts, most_tries_at_once(log.options))) as workers:
        workers.prepare(log.options.method)
        search = Search(log, workers, starts, deadline.within(math.inf), lambda _: None, None, 0.0)
        f = unmetered(search.run)
    record(_SETTING_UP + sum(log.work) + search.finishing_work + _EACH_TRY * len(log.work))
    if f.was_stopped and not deadline.stopped:
        raise KeyboardInterrupt
    return f
