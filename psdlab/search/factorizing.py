"""`factorize` and `sweep`."""

import math
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any

from psdlab.factorization import Factorization
from psdlab.matrices import MatrixLike
from psdlab.search.request import SearchRequest, check_options
from psdlab.search.running import checkpoint as checkpoints
from psdlab.search.running.driver import Search
from psdlab.search.running.progress import Progress, reporter
from psdlab.search.running.workers import open_workers
from psdlab.search.tries.constrained_tries import with_strategy
from psdlab.support.accuracy import TARGET_ERROR
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.files import PathLike
from psdlab.support.status import open_bar

_ENTRIES_AT_ONCE = 2 * 10**7  # of the factors of all running tries; each needs a dozen copies
_POLL_SECONDS = 0.05


def factorize(
    X: MatrixLike,
    k: int,
    method: str = "auto",
    *,
    ranks: Any = None,
    pins: Any = None,
    ties: Any = None,
    group: Any = None,
    blocks: Any = None,
    measurements: Any = None,
    weights: Any = None,
    symmetric: bool = False,
    field: str = "real",
    init: Any = None,
    seed: int | None = 0,
    starts: int | None = None,
    max_iter: int | None = None,
    time_limit: float | None = 10,
    tol: float = TARGET_ERROR,
    n_jobs: int | None = None,
    client: Any = None,
    delta: float = 5,
    alpha: float = 0.5,
    gamma: float = 1.0,
    progress: bool | Callable[[Progress], Any] | None = None,
    stop: threading.Event | None = None,
    checkpoint: PathLike | None = None,
) -> Factorization:
    """Search for k x k PSD matrices with tr(A_i B_j) = X_ij, and return the best fit found.

    The search ends at the first error of at most `tol`. Ctrl-C ends it too, and keeps the result.

    Parameters
    ----------
    X : MatrixLike
        A nonnegative matrix. The masked entries of a masked array count as missing.
    k : int
        The size of the factors.
    method : {"auto", "lm", "cd-gs", "cd-cyclic", "fpgm", "sdp"}
        A global search, or one local method.
    ranks : int, pair of int, or pair of lists, optional
        The inner ranks. By default "auto" chooses them, and the other methods take k.
    pins : dict, optional
        Entries to hold, as {(side, factor, row, column): value}. The sides "a" and "b" are the
        roots, and "A" and "B" the PSD matrices.
    ties : list of (first, second, ratio), optional
        The entry at the key `first` is `ratio` times the one at `second`.
    group : Group or list of generators, optional
        Symmetries of X that must carry the factors onto one another.
    blocks : sequence of int, optional
        The sizes of the diagonal blocks of every A_i and B_j. They add up to k.
    measurements : lists of columns, optional
        The B_j of each list add up to the identity, and each A_i has trace 1.
    weights : array, optional
        A weight for each squared residual. 0 marks a missing entry.
    symmetric : bool
        Whether to require A_i = B_i.
    field : {"real", "complex"}
        Symmetric or Hermitian factors.
    init : Factorization or pair (a, b), optional
        Where the first try starts.
    seed : int or None
        With `starts`, it fixes the result for any number of workers. None draws one.
    starts : int, optional
        How many tries to make. By default there is no limit, except that `max_iter` means one,
        and so does `init` with a local method.
    max_iter : int, optional
        The most iterations in a try.
    time_limit : float or None
        In seconds. The first compilation does not count.
    tol : float
        The relative error at which to stop.
    n_jobs : int, optional
        The number of threads; by default one for each core.
    client : dask.distributed.Client, optional
        Its cluster runs the tries.
    delta, alpha, gamma : float
        The effort in a half-step of "fpgm" and of "cd-gs", and the first penalty of symmetric
        coordinate descent.
    progress : bool or callable, optional
        Whether to show a bar, or a function that takes a `Progress`.
    stop : threading.Event, optional
        It ends the search from another thread.
    checkpoint : path, optional
        A file to save the search in, and to resume it from if it exists.

    Returns
    -------
    Factorization
        The best fit, solved or not: see its `error`. It is numerical evidence, not a proof.

    Raises
    ------
    ValueError
        If an option is malformed, or the options contradict one another or the matrix.

    Examples
    --------
    >>> f = psdlab.factorize([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 2)
    >>> f.error < 1e-12, f.A.shape
    (True, (3, 2, 2))
    """
    options = check_options(
        X,
        k,
        method=method,
        ranks=ranks,
        pins=pins,
        ties=ties,
        group=group,
        blocks=blocks,
        measurements=measurements,
        weights=weights,
        symmetric=symmetric,
        field=field,
        init=init,
        seed=seed,
        max_iter=max_iter,
        tol=tol,
        delta=delta,
        alpha=alpha,
        gamma=gamma,
    )
    if starts is None and (max_iter is not None or (init is not None and method != "auto")):
        starts = 1
    count, seconds = _read_limits(starts, time_limit, checkpoint)
    Deadline(stop=stop)  # which checks it, before the kernels are compiled
    ledger, spent = checkpoints.resume(checkpoint, with_strategy(options))
    with open_workers(n_jobs, client, min(count, most_tries_at_once(options))) as workers:
        workers.prepare(method)
        with reporter(progress, seconds) as report:
            deadline = Deadline(seconds, stop)
            return Search(ledger, workers, count, deadline, report, checkpoint, spent).run()


def most_tries_at_once(options: SearchRequest) -> int:
    """As many as memory allows."""
    return max(1, _ENTRIES_AT_ONCE // (sum(options.X.shape) * options.k**2))


def _read_limits(
    starts: Any = None, time_limit: Any = None, checkpoint: Any = None
) -> tuple[float, float]:
    """The most tries and the most seconds."""
    if not (checkpoint is None or isinstance(checkpoint, str | os.PathLike)):
        raise ValueError(f"checkpoint must be the path of a file, not {checkpoint!r}")
    count = math.inf if starts is None else whole_number("starts", starts, 1)
    return count, Deadline(time_limit).seconds


def sweep(
    cases: Iterable[tuple],
    *,
    n_jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> list[Factorization]:
    """`factorize` each case (X, k) or (X, k, its own options), one on each thread or worker.

    Ctrl-C keeps what has been found.

    Parameters
    ----------
    cases : iterable of tuples
    n_jobs, client, progress
        As for `factorize`, but for the whole sweep.
    **options
        Keywords of `factorize` for every case. `time_limit` is for each.

    Returns
    -------
    list of Factorization
        One for each case, in their order.

    Raises
    ------
    ValueError
        Before any search, if a case has a bad option.

    Examples
    --------
    >>> X = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> [f.error < 1e-12 for f in psdlab.sweep([(X, 1), (X, 2)], starts=2)]
    [False, True]
    """
    stop = Deadline(None, options.pop("stop", None))
    jobs = [_read_case(number, case, options) for number, case in enumerate(cases)]
    paths = [os.fspath(job["checkpoint"]) for job in jobs if job.get("checkpoint")]
    if len(set(paths)) < len(paths):
        raise ValueError("each case needs a checkpoint of its own: give it in the case's options")
    results: dict[int, Factorization] = {}
    with (
        open_workers(n_jobs, client) as workers,
        open_bar(progress, len(jobs), "{bar:20} {n}/{total} cases") as bar,
    ):
        for number, job in enumerate(jobs):
            workers.submit(number, _run_case, job)
        try:
            while workers.pending and not stop.expired:
                results.update(workers.collect(_POLL_SECONDS))
                bar.update(len(results) - bar.n)
        except KeyboardInterrupt:
            pass
        results.update(workers.drain())
        return [results.get(n) or _run_case(job, workers.halt) for n, job in enumerate(jobs)]


def _read_case(number: int, case: Any, shared: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `factorize`, checked now so that a bad case cannot waste the others."""
    try:
        X, k, own = case if len(case) == 3 else (*case, {})
        job = {**shared, **own}
    except (TypeError, ValueError):
        raise ValueError(f"case {number} must be (X, k) or (X, k, a dict of options)") from None
    limits = {key: job.pop(key) for key in ("starts", "time_limit", "checkpoint") if key in job}
    try:
        _read_limits(**limits)
        return {"X": with_strategy(check_options(X, k, **job)).X, "k": k, **job, **limits}
    except ValueError as error:
        raise ValueError(f"case {number}: {error}") from None


def _run_case(job: dict[str, Any], halt: Any) -> Factorization:
    return factorize(**job, n_jobs=1, progress=False, stop=halt)
