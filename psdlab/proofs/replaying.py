"""Replaying a long exhaustion: on all cores or on Dask, with progress, and resumably.

This file is trusted not to lose a box. So is a resume file, which lists the boxes that are left.
"""

import contextlib
import dataclasses
import hashlib
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

import numpy as np

from psdlab.checker.exhaustion import machine_code, rule
from psdlab.checker.exhaustion.rule import BoxSearch
from psdlab.checker.numbers.limits import Undecided, afford
from psdlab.support import files, status
from psdlab.support.deadline import Deadline

_KIND, _VERSION = "replay", 1
_TASK_BOXES = 10 * rule.STEP_BOXES
_POLL_SECONDS, _SAVE_SECONDS = 0.1, 10.0

Task = tuple[str, BoxSearch]


@contextlib.contextmanager
def replaying(
    resume: files.PathLike | None = None,
    n_jobs: int | None = None,
    client: Any = None,
    progress: status.ProgressOption = None,
) -> Iterator["ReplayRunner"]:
    """Within this block, the checker replays exhaustions of any length."""
    runner = ReplayRunner(resume, n_jobs, client, progress)
    token = rule.DRIVER.set(runner.run)
    try:
        yield runner
    finally:
        rule.DRIVER.reset(token)


class ReplayRunner:
    """Shares out boxes. Each box that is left is in `_waiting` or in `_running`, at all times."""

    def __init__(
        self,
        resume: files.PathLike | None,
        n_jobs: int | None,
        client: Any,
        progress: status.ProgressOption,
    ) -> None:
        if not (n_jobs is None or (type(n_jobs) is int and (n_jobs > 0 or n_jobs == -1))):
            raise ValueError(f"n_jobs must be a positive whole number, -1 or None, not {n_jobs!r}")
        if not (client is None or hasattr(client, "get_executor")):
            raise ValueError(f"client must be a dask.distributed.Client, not {client!r}")
        self._path = None if resume is None else Path(resume)
        self._n_jobs, self._client, self._progress = n_jobs, client, progress
        self._records = _read(self._path) if self._path and self._path.exists() else {}
        self._earlier = set(self._records)
        self._in_use = threading.Lock()
        self._waiting: list[Task] = []
        self._running: dict[futures.Future, Task] = {}
        self.boxes = 0  # worked on here
        self.has_resumed = False

    def run(self, searches: Sequence[BoxSearch], expected: int) -> None:
        """Return once no box is left. The checker's deadline raises `Undecided`."""
        if not self._in_use.acquire(blocking=False):
            raise Undecided("the replay is busy with another exhaustion")
        # A progress function may check some other claim, which must not touch these boxes.
        token = rule.DRIVER.set(rule.run_if_short)
        try:
            self._run(searches, expected)
        finally:
            rule.DRIVER.reset(token)
            self._in_use.release()

    def _run(self, searches: Sequence[BoxSearch], expected: int) -> None:
        tasks = {_fingerprint(search): search for search in searches}
        self._waiting = [(key, self._what_is_left(key, search)) for key, search in tasks.items()]
        self._waiting = [task for task in self._waiting if len(task[1].boxes)]
        self._save(tasks)  # A path that cannot be written should fail now.
        saved, progress = Deadline(_SAVE_SECONDS), self._progress
        shape = "{percentage:3.0f}%|{bar}| [{elapsed}<{remaining}] {desc}"
        with (
            self._executor() as (executor, workers),
            status.open_bar(False if callable(progress) else progress, 1, shape) as bar,
            status.reporting(progress if callable(progress) else False) as say,
        ):
            try:
                while self._waiting or self._running:
                    afford()
                    self._step(executor, workers)
                    done = sum(self._records[key]["done"] for key in tasks)
                    say(text := f"replayed {done:,} of about {expected:,} boxes")
                    bar.set_description_str(text, refresh=False)
                    bar.update(min(done / max(expected, 1), 0.99) - bar.n)
                    if saved.expired:
                        self._save(tasks)
                        saved = Deadline(_SAVE_SECONDS)
            finally:
                self._save(tasks)
                for future in self._running:
                    future.cancel()
                self._running = {}

    def _step(self, executor: futures.Executor, workers: int) -> None:
        while self._waiting and len(self._running) < workers:
            key, search = self._waiting[-1]
            # The boxes at the bottom of a stack are the large ones: leave them to an idle worker.
            is_shared = len(self._waiting) + len(self._running) < workers
            kept = len(search.boxes) // 2 if is_shared else 0
            taken = _with(search, search.boxes[kept:])
            self._running[executor.submit(taken.advance, _TASK_BOXES)] = key, taken
            self._waiting[-1:] = [(key, _with(search, search.boxes[:kept]))] if kept else []
        for future in futures.wait(self._running, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
            key, (left, done) = self._running[future][0], future.result()
            self._waiting += [(key, left)] if len(left.boxes) else []
            del self._running[future]  # Only now, so that Ctrl-C can repeat a box but not lose one.
            self._records[key]["done"] += done
            self.boxes += done

    @contextlib.contextmanager
    def _executor(self) -> Iterator[tuple[futures.Executor, int]]:
        if self._client is not None:
            yield self._client.get_executor(pure=False), 2 * sum(self._client.nthreads().values())
            return
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        workers = self._n_jobs if self._n_jobs and self._n_jobs > 0 else cores or 1
        with futures.ThreadPoolExecutor(workers) as pool:
            yield pool, workers

    def _what_is_left(self, key: str, search: BoxSearch) -> BoxSearch:
        if key not in self._records:
            self._records[key] = {"done": 0, "left": search.boxes.tolist()}
        self.has_resumed |= key in self._earlier
        try:
            boxes = np.array(self._records[key]["left"], float).reshape(-1, *search.boxes.shape[1:])
        except (TypeError, ValueError):
            raise ValueError(f"{self._path} is damaged: a box has the wrong form") from None
        low, high, _ = search.boxes[0]
        if not ((low <= boxes[:, 0]) & (boxes[:, 0] <= boxes[:, 1]) & (boxes[:, 1] <= high)).all():
            raise ValueError(f"{self._path} is damaged: a box lies outside its system's")
        return _with(search, boxes)

    def _save(self, tasks: dict[str, BoxSearch]) -> None:
        left: dict[str, list] = {key: [] for key in tasks}
        for key, search in (*self._waiting, *self._running.values()):
            left[key] += search.boxes.tolist()
        for key, boxes in left.items():
            self._records[key]["left"] = boxes
        if self._path:
            document = files.header(_KIND, _VERSION) | {"systems": self._records}
            files.write_document(self._path, document)


def _with(search: BoxSearch, boxes: np.ndarray) -> BoxSearch:
    return dataclasses.replace(search, boxes=boxes)


def _fingerprint(search: BoxSearch) -> str:
    """Equal only for the same constraints in the same first box, and the same kernel."""
    arrays = [array.tolist() for array in (*search.constraints, search.boxes)]
    return hashlib.sha256(repr([machine_code.source_digest(), arrays]).encode()).hexdigest()


def _read(path: Path) -> dict[str, files.Document]:
    document = files.read_document(path)
    files.check_header(document, _KIND, _VERSION)
    return {
        key: {"done": files.field(record, "done", int), "left": files.field(record, "left", list)}
        for key, record in files.field(document, "systems", dict).items()
    }
