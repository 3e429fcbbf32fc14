"""Counting work, which unlike time is the same on every run.

The unit is a multiply-add of the compiled solvers. Other code says what its steps cost by calling
`charge`, with an estimate made from the sizes of its data. It must not charge for what a cache
outside the call may spare it, or a second call would count differently from the first.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextvars import Context, ContextVar
from typing import Any, TypeVar

from psdlab.checker.numbers.limits import afford, budget

# The work that takes one core of a recent processor about this long. No clock is involved.
SECOND = 10**10
MILLISECOND = SECOND // 1000

Result = TypeVar("Result")

_meters: ContextVar[tuple["Meter", ...]] = ContextVar("meters", default=())


class Meter:
    """Adds up the work that is charged while it is `counting`, and ends the work at `limit`."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit
        self.spent = 0.0

    @property
    def expired(self) -> bool:
        return self.spent >= self.limit

    @contextlib.contextmanager
    def counting(self) -> Iterator[None]:
        """Within this block, `charge` and exact arithmetic raise `Undecided` once it expires."""
        if self in _meters.get():  # nothing may be counted twice
            yield
            return
        token = _meters.set((*_meters.get(), self))
        try:
            with budget(self):
                yield
        finally:
            _meters.reset(token)


def record(work: float) -> None:
    """Count work that is already done, and whose result should not be lost."""
    for meter in _meters.get():
        meter.spent += work


def charge(work: float) -> None:
    """Count work that is about to be done, and raise `Undecided` if a limit forbids it."""
    record(work)
    afford()


def unmetered(function: Callable[..., Result], *args: Any, **options: Any) -> Result:
    """Call a function outside all meters and budgets, so that only its own limits end it."""
    return Context().run(function, *args, **options)
