"""A history that background jobs may add to, unless the user has moved on meanwhile."""

import threading
from collections.abc import Callable

from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job

Work = Callable[[Step, Job], Step | None]


class Editor:
    """At most one job is current. Any change disowns it, and its result is then dropped."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.job: Job | None = None
        self.replay: Job | None = None  # which changes no step, and so outlasts any change
        self.listeners: list[Callable[[], None]] = []
        self.lock = threading.RLock()
        self._place: Callable[[History, Step], History] = History.followed_by

    def change(self, history: History) -> None:
        with self.lock:
            self._disown()
            self.history = history
        self._announce()

    def name(self, name: str) -> None:
        """Name the step on display. Work that has shown no step yet goes on."""
        with self.lock:
            if self.shown.position != self.history.position:
                self.interrupt()
            self.history = self.history.named(name)
        self._announce()

    def start(self, activity: str, work: Work, *, amend: bool = False) -> Job:
        """Compute a step in the background, to follow the present one or to take its place."""
        place = History.amended if amend else History.followed_by

        def attempt(job: Job) -> None:
            result = work(step, job)
            with self.lock:
                if self.job is job and result is not None:
                    self.history, job.preview = place(self.history, result), None

        with self.lock:
            self._disown()
            step = self.history.step
            self.job, self._place = Job(activity, attempt, self._announce), place
            self.job.start()
            self._announce()
            return self.job

    def start_replay(self, work: Callable[[Job], None]) -> Job:
        with self.lock:
            if self.replay is not None and self.replay.running:
                raise ValueError("another replay is under way; stop it first")
            self.replay = Job("Replaying", work, self._announce)
            self.replay.start()
            self._announce()
            return self.replay

    @property
    def shown(self) -> History:
        """The history as it would be if the running search ended now."""
        with self.lock:
            preview = self.job.preview if self.job and self.job.running else None
            return self._place(self.history, preview) if preview else self.history

    def interrupt(self) -> None:
        """End a running search now, and keep the best point that it has shown."""
        with self.lock:
            if (shown := self.shown) is not self.history:
                self.change(shown)

    def _disown(self) -> None:
        if self.job is not None:
            self.job.stop.set()
            self.job = None

    def _announce(self) -> None:
        for listener in self.listeners:
            listener()
