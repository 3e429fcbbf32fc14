"""How many threads there are to work on: in this process, and on a Dask cluster."""

import os
import time
from typing import Any

_RECOUNT_SECONDS = 0.5


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ClusterThreads:
    """Counted again and again: on a queued cluster, workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._counted_at, self._count = -float("inf"), 1

    def count(self) -> int:
        """At least 1, so that a task is waiting when the first worker arrives."""
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            self._count = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._count
