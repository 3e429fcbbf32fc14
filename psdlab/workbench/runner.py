"""Work on background threads, so that the kernel and the page stay free."""

import contextlib
import contextvars
import threading
import time
from collections.abc import Callable, Iterator

from psdlab.factorization.pins import PinKey, PinValue
from psdlab.support.notices import collecting_notices
from psdlab.workbench.history import Step

_POLL_SECONDS = 0.1  # On Windows, a wait with no timeout does not hear Ctrl-C.


def _thread(target: Callable[[], None]) -> threading.Thread:
    # Some ipykernel 7 releases cannot send from a thread that lacks its creator's context.
    context = contextvars.copy_context()
    return threading.Thread(target=context.run, args=(target,), name="psdlab", daemon=True)


class Job:
    """One solve or proof under way: what it has reported so far, and the means to stop it."""

    def __init__(
        self, activity: str, work: Callable[["Job"], None], on_done: Callable[[], None]
    ) -> None:
        self.activity = activity
        self.stop = threading.Event()
        self.began = time.monotonic()
        self.message = ""  # while it runs
        self.outcome = ""  # why it added no step
        self.errors: list[float] = []  # of the fit, at each report
        self.preview: Step | None = None  # a search's best so far
        self.suggestion: tuple[PinKey, PinValue] | None = None
        self.failure: Exception | None = None
        self.notices: list[str] = []  # A warning from a thread would land under any cell.
        self._work, self._on_done = work, on_done
        self._done = threading.Event()

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    def start(self) -> None:
        _thread(self._run).start()

    def say(self, message: str) -> None:
        self.message = message

    def wait(self) -> None:
        """Block until the end. Ctrl-C stops the work, which keeps its best result."""
        try:
            self._await_end()
        except KeyboardInterrupt:
            self.stop.set()
            self._await_end()

    def _await_end(self) -> None:
        while not self._done.wait(_POLL_SECONDS):
            pass

    def _run(self) -> None:
        try:
            with collecting_notices() as self.notices:
                self._work(self)
        except Exception as error:  # Raised again by whoever waits, or shown by a view.
            self.failure = error
        finally:
            self._done.set()
            self._on_done()


class Refresher:
    """Calls a function in the background after each request, one call for a burst of them.

    The function may return a number of seconds, to be called again by then. With `quiet`, a call
    waits for a pause of that many seconds between requests, but not for more than ten such.
    """

    def __init__(self, function: Callable[[], float | None], quiet: float = 0) -> None:
        self._function, self.quiet = function, quiet
        self._calling = threading.RLock()
        self._lock = threading.Lock()
        self._wanted = threading.Event()
        self._thread: threading.Thread | None = None
        self._is_due = False

    def request(self) -> None:
        if self._is_due:
            return
        with self._lock:
            self._wanted.set()
            if self._thread is None:
                self._start()

    def call(self) -> float | None:
        """Call the function here and now, once any call in the background has ended."""
        with self._calling:
            return self._function()

    @contextlib.contextmanager
    def calling_after(self) -> Iterator[None]:
        """Answer the requests made during a block by one call at its end, with no thread."""
        self._is_due = True
        try:
            yield
        finally:
            self._is_due = False
            if self.call() is not None:
                self.request()

    def wait(self) -> None:
        while (thread := self._thread) is not None:
            with self._lock:  # It has started once the lock is free.
                pass
            thread.join(_POLL_SECONDS)

    def _start(self) -> None:
        self._thread = _thread(self._run)
        self._thread.start()

    def _run(self) -> None:
        try:
            self._wanted.clear()
            began = time.monotonic()
            while time.monotonic() - began < 10 * self.quiet and self._wanted.wait(self.quiet):
                self._wanted.clear()
            while (delay := self.call()) is not None:
                self._wanted.wait(delay)
                self._wanted.clear()
        finally:
            with self._lock:
                self._thread = None
                if self._wanted.is_set():
                    self._start()
