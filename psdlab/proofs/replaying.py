"""Driving a long exhaustion: on all cores or on Dask, with progress, and resumably.

The checker's `Frontier` holds the boxes, and the checker itself asks whether any is left. This file
only chooses the workers, and reads and writes the resume file.
"""

import contextlib
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

from psdlab.checker.exhaustion import rule
from psdlab.checker.exhaustion.frontier import Frontier
from psdlab.checker.numbers.limits import afford
from psdlab.support import files, status
from psdlab.support.cores import ClusterThreads, usable_cores
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

_KIND, _VERSION = "replay", 1
_TASK_BOXES = 10 * rule.STEP_BOXES
_SAVE_SECONDS = 10.0


class ReplayRunner:
    """Its `run` is a driver for the checker. `boxes` counts those of each system that it ran."""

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
        self._file = None if resume is None else _ResumeFile(Path(resume))
        self._n_jobs, self._client, self._progress = n_jobs, client, progress
        self.boxes: dict[str, int] = {}

    def run(self, frontier: Frontier, expected: int) -> None:
        """Work until no box is left. The checker's deadline raises `Undecided`."""
        if self._file:
            self._file.start(frontier)
        next_save, progress = Deadline(_SAVE_SECONDS), self._progress
        shape = "{percentage:3.0f}%|{bar}| [{elapsed}<{remaining}] {desc}"
        with (
            self._executor() as (executor, count_workers),
            status.open_bar(False if callable(progress) else progress, 1, shape) as bar,
            status.reporting(progress if callable(progress) else False) as say,
        ):
            try:
                while not frontier.is_empty:
                    afford()
                    frontier.step(executor, count_workers(), _TASK_BOXES)
                    done = sum(frontier.done.values())
                    say(text := f"replayed {done:,} of about {expected:,} boxes")
                    bar.set_description_str(text, refresh=False)
                    bar.update(min(done / max(expected, 1), 0.99) - bar.n)
                    if self._file and next_save.expired:
                        self._file.save_or_warn(frontier)
                        next_save = Deadline(_SAVE_SECONDS)
            finally:
                frontier.cancel()
                if self._file:
                    self._file.save_or_warn(frontier)
        self.boxes |= frontier.done

    @contextlib.contextmanager
    def _executor(self) -> Iterator[tuple[futures.Executor, Callable[[], int]]]:
        """Where tasks run, and a function that says how many should be in flight now."""
        if self._client is not None:
            threads = ClusterThreads(self._client)
            yield self._client.get_executor(pure=False), lambda: 2 * threads.count()
            return
        workers = usable_cores() if self._n_jobs in (None, -1) else self._n_jobs
        with futures.ThreadPoolExecutor(workers) as pool:
            yield pool, lambda: workers


class _ResumeFile:
    """The boxes that are left of each system. Those of other plans are kept as they are."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._found: dict[str, files.Document] = {}
        if path.exists():
            document = files.read_document(path)
            files.check_header(document, _KIND, _VERSION)
            self._found = files.field(document, "systems", dict)
        self._records = dict(self._found)
        self._is_failing = False

    def start(self, frontier: Frontier) -> None:
        try:
            frontier.resume(self._found)
        except ValueError as fault:
            raise ValueError(f"{self._path} is damaged: {fault}") from None
        if self._found and not frontier.is_resumed:
            notify(
                f"{self._path} was written for another plan, or by another version of the "
                "kernel, so this replay starts from the beginning"
            )
        self._save(frontier)  # A path that cannot be written should fail before any work is done.

    def save_or_warn(self, frontier: Frontier) -> None:
        try:
            self._save(frontier)
        except (OSError, ValueError) as error:
            if not self._is_failing:
                notify(f"the resume file could not be saved, but the replay is not harmed: {error}")
            self._is_failing = True
        else:
            self._is_failing = False

    def _save(self, frontier: Frontier) -> None:
        self._records |= frontier.to_records()
        files.write_document(self._path, files.header(_KIND, _VERSION) | {"systems": self._records})
