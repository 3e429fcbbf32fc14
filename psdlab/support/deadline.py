"""A time limit that can also be cut short from another thread."""

import math
import numbers
import threading
import time


class Deadline:
    """Expires `seconds` from now (never, for None), or as soon as `stop` is set."""

    def __init__(self, seconds: float | None = None, stop: threading.Event | None = None) -> None:
        if seconds is not None and not (isinstance(seconds, numbers.Real) and seconds >= 0):
            raise ValueError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}")
        if not (stop is None or hasattr(stop, "is_set")):
            raise ValueError(f"stop must be a threading.Event, not {stop!r}")
        self.seconds = math.inf if seconds is None else float(seconds)
        self.stop = stop
        self.began = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def remaining(self) -> float:
        return max(0.0, self.seconds - self.elapsed)

    @property
    def stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    @property
    def expired(self) -> bool:
        return self.stopped or self.elapsed >= self.seconds

    def within(self, seconds: float) -> "Deadline":
        """A deadline `seconds` from now, and no later than this one."""
        return Deadline(max(0.0, min(seconds, self.remaining)), self.stop)
