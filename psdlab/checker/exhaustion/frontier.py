"""The boxes that are left of a plan's systems, while workers share them. No box is ever lost."""

import hashlib
from collections.abc import Iterable
from concurrent import futures
from dataclasses import replace

import numpy as np

from psdlab.checker.document import Document, field
from psdlab.checker.exhaustion import digest
from psdlab.checker.exhaustion.box_search import BoxSearch

_POLL_SECONDS = 0.1

Task = tuple[str, BoxSearch]  # a system's fingerprint, and some of its boxes


class Frontier:
    """Each box that is left is in `_waiting` or in `_running`, at all times.

    `done` has the number of boxes that were worked on, for the fingerprint of each system.
    """

    def __init__(self, searches: Iterable[BoxSearch]) -> None:
        self._systems = {_fingerprint(search): search for search in searches}
        self._waiting: list[Task] = list(self._systems.items())
        self._running: dict[futures.Future, Task] = {}
        self.done = dict.fromkeys(self._systems, 0)
        self.is_resumed = False

    @property
    def is_empty(self) -> bool:
        return not (self._waiting or self._running)

    def step(self, executor: futures.Executor, workers: int, most: int) -> None:
        """Give each idle worker a task of at most so many boxes, and take in those that end.

        The executor is trusted to return what the kernel does.
        """
        while self._waiting and len(self._running) < workers:
            key, search = self._waiting[-1]
            # The boxes at the bottom of a stack are the large ones: leave them to an idle worker.
            is_shared = len(self._waiting) + len(self._running) < workers
            kept = len(search.boxes) // 2 if is_shared else 0
            taken = replace(search, boxes=search.boxes[kept:])
            self._running[executor.submit(taken.advance, most)] = key, taken
            if kept:
                self._waiting[-1] = key, replace(search, boxes=search.boxes[:kept])
            else:
                self._waiting.pop()
        for future in futures.wait(self._running, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
            key, (left, done) = self._running[future][0], future.result()
            if len(left.boxes):
                self._waiting.append((key, left))
            del self._running[future]  # Only now, so that Ctrl-C can repeat a box but not lose one.
            self.done[key] += done

    def cancel(self) -> None:
        """Call off the running tasks. Their boxes still count as left."""
        for future in self._running:
            future.cancel()

    def to_records(self) -> dict[str, Document]:
        """What a resume file holds of each system."""
        left: dict[str, list] = {key: [] for key in self._systems}
        for key, search in (*self._waiting, *self._running.values()):
            left[key] += search.boxes.tolist()
        return {key: {"done": self.done[key], "left": left[key]} for key in self._systems}

    def resume(self, records: dict[str, Document]) -> None:
        """Take a resume file's word for the boxes that are left. The verdict then says so."""
        for key, first in self._systems.items():
            if key not in records:
                continue
            self.is_resumed = True
            boxes = _read_boxes(field(records[key], "left", list), first.boxes[0])
            self.done[key] = field(records[key], "done", int)
            left = [(key, replace(first, boxes=boxes))] if len(boxes) else []
            self._waiting = [task for task in self._waiting if task[0] != key] + left


def _read_boxes(saved: list, first: np.ndarray) -> np.ndarray:
    try:
        boxes = np.array(saved, float).reshape(-1, *first.shape)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("a box has the wrong form") from None
    low, high = boxes[:, 0], boxes[:, 1]
    if not ((first[0] <= low) & (low <= high) & (high <= first[1])).all():
        raise ValueError("a box lies outside its system's")
    return boxes


def _fingerprint(search: BoxSearch) -> str:
    """Equal only for the same constraints in the same first box, and the same kernel."""
    arrays = [array.tolist() for array in (*search.constraints, search.boxes)]
    return hashlib.sha256(repr([digest.kernel_digest(), arrays]).encode()).hexdigest()
