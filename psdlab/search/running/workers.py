"""Where tries run: on threads of this process, or on a Dask cluster."""

import contextlib
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from psdlab.search.tries.one_try import warm_up
from psdlab.solvers.threads import lend
from psdlab.support.arguments import whole_number
from psdlab.support.blas import loaded_libraries, one_blas_thread
from psdlab.support.cores import ClusterThreads, usable_cores

_REMOTE_POLL_SECONDS = 0.2
_REMOTE_GRACE_SECONDS = 3.0


class Workers:
    """Runs `function(*arguments, halt)` for numbered jobs, which end soon after `halt` is set."""

    grace: float  # how long to wait for halted jobs
    halt: Any

    def __init__(self) -> None:
        self.pending: dict[int, Any] = {}
        self._finished: queue.SimpleQueue[int] = queue.SimpleQueue()

    @property
    def in_flight(self) -> int:
        """How many jobs to submit, so that no worker has to wait."""
        raise NotImplementedError

    def prepare(self, method: str) -> None:
        warm_up(method)

    def share(self, value: Any) -> Any:
        """A stand-in for an argument that many jobs take."""
        return value

    def submit(self, number: int, function: Callable[..., Any], *arguments: Any) -> None:
        future = self.pending[number] = self._start(function, *arguments, self.halt)
        future.add_done_callback(lambda _: self._finished.put(number))

    def _start(self, *call: Any) -> Any:
        raise NotImplementedError

    def collect(self, seconds: float) -> Iterator[tuple[int, Any]]:
        """The number and the result of a job, if one ends within this time."""
        with contextlib.suppress(queue.Empty):
            number = self._finished.get(timeout=seconds)
            if number in self.pending:
                yield number, self.pending[number].result()
                del self.pending[number]

    def drain(self) -> Iterator[tuple[int, Any]]:
        """Halt the jobs, and give what they have."""
        self.halt.set()
        end = time.monotonic() + self.grace
        while self.pending and time.monotonic() < end:
            # An interruption may have come between a job's announcement and its collection.
            for number in [number for number, future in self.pending.items() if future.done()]:
                yield number, self.pending.pop(number).result()
            if self.pending:
                yield from self.collect(0.02)

    def close(self) -> None:
        self.halt.set()


class Threads(Workers):
    grace = float("inf")

    def __init__(self, count: int, spare: int = 0) -> None:
        """`count` jobs run at once, and share the `spare` threads for their large products."""
        super().__init__()
        self.count, self.halt = count, threading.Event()
        self._per_thread = loaded_libraries().select(internal_api=["openmp", "mkl"])
        self._spare = ThreadPoolExecutor(spare, "psdlab-spare", self._limit_blas) if spare else None
        self._pool = ThreadPoolExecutor(count, "psdlab-search", self._begin_thread, (spare,))
        self._lent = lend(self._spare, spare)  # the caller prepares and finishes the search

    def _begin_thread(self, spare: int) -> None:
        self._limit_blas()
        lend(self._spare, spare)

    def _limit_blas(self) -> None:
        """OpenMP and MKL keep a limit for each thread, and a new one does not inherit it."""
        for library in self._per_thread.lib_controllers:
            library.set_num_threads(1)

    @property
    def in_flight(self) -> int:
        return self.count + (self.count > 1)

    def _start(self, *call: Any) -> Any:
        return self._pool.submit(*call)

    def close(self) -> None:
        super().close()
        self._pool.shutdown(wait=False, cancel_futures=True)
        lend(*self._lent)
        if self._spare:
            self._spare.shutdown(wait=False)


class Cluster(Workers):
    """A job whose worker is lost is run again by Dask's scheduler, to the same result."""

    grace = _REMOTE_GRACE_SECONDS

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client
        self._threads = ClusterThreads(client)
        self.halt = _RemoteHalt(client)

    @property
    def in_flight(self) -> int:
        return 3 * self._threads.count()

    def prepare(self, method: str) -> None:
        super().prepare(method)
        self._client.run(warm_up, method, on_error="ignore")

    def share(self, value: Any) -> Any:
        # Unlike scattered data, the result of a task survives the loss of the worker that holds it.
        return self._client.submit(_identity, value, pure=False)

    def _start(self, *call: Any) -> Any:
        return self._client.submit(_run_remotely, *call, pure=False)

    def close(self) -> None:
        super().close()
        if not self.pending:
            self.halt.event.clear()  # or the scheduler would remember it forever
        self._client.cancel(list(self.pending.values()))


class _RemoteHalt:
    """An event held by the scheduler, which a worker asks about only now and then."""

    def __init__(self, client: Any) -> None:
        import distributed

        self.event = distributed.Event(f"psdlab-{uuid.uuid4().hex}", client)
        self._asked_at, self._is_set = -float("inf"), False

    def set(self) -> None:
        self.event.set()

    def is_set(self) -> bool:
        if not self._is_set and time.monotonic() > self._asked_at + _REMOTE_POLL_SECONDS:
            self._asked_at, self._is_set = time.monotonic(), self.event.is_set()
        return self._is_set


def _identity(value: Any) -> Any:
    return value


def _run_remotely(function: Callable[..., Any], *arguments: Any) -> Any:
    with one_blas_thread():
        return function(*arguments)


@contextlib.contextmanager
def open_workers(n_jobs: int | None, client: Any, most: float = float("inf")) -> Iterator[Workers]:
    """The cluster behind `client`, or else `n_jobs` threads, for at most `most` jobs at once."""
    count = usable_cores() if n_jobs in (None, -1) else whole_number("n_jobs", n_jobs, 1, 4096)
    if client is not None and not hasattr(client, "nthreads"):
        raise ValueError(f"client must be a dask.distributed.Client, not {client!r}")
    running = int(min(count, most))
    workers = Threads(running, count - running) if client is None else Cluster(client)
    with one_blas_thread(), contextlib.closing(workers):
        yield workers
