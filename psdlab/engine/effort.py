"""How much a call may work, and what ended it."""

import math
import numbers
import threading
from typing import Literal, TypeAlias

from psdlab.support.deadline import Deadline
from psdlab.support.work import Meter

# "done" means that no strategy had anything left to try.
Ending: TypeAlias = Literal["done", "effort", "clock", "stop"]

# For each unit of effort, if no time limit is given. It only ends a library call that hangs.
_BACKSTOP_SECONDS = 900


class _Unasked(int):
    """The default of `time_limit`, which means that the user gave none.

    It equals 60 because released signatures show that default. Its type tells it from a given 60.
    """


UNASKED = _Unasked(60)


class Effort(Meter):
    """The work that one call may do, and the deadline that may end it sooner.

    `multiple` scales all allowances and patience. An effort that `is_endless` has no limit on its
    work, and so goes on until the deadline or until nothing is left to try.
    """

    def __init__(
        self, usual_work: float, multiple: float, deadline: Deadline, is_endless: bool = False
    ) -> None:
        self.multiple, self.deadline, self.is_endless = multiple, deadline, is_endless
        super().__init__(self.allowance(usual_work))

    @classmethod
    def of(
        cls,
        usual_work: float,
        effort: float | None,
        time_limit: float | None = UNASKED,
        stop: threading.Event | None = None,
    ) -> "Effort":
        """From a user's arguments. A time limit with no effort means "go on until then"."""
        is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
        if effort is not None and not (is_number and 0 < effort < math.inf):
            raise ValueError(f"effort must be a positive number, such as 4, not {effort!r}")
        multiple = 1.0 if effort is None else float(effort)
        if isinstance(time_limit, _Unasked):
            return cls(usual_work, multiple, Deadline(_BACKSTOP_SECONDS * max(multiple, 1), stop))
        deadline = Deadline(time_limit, stop)
        is_endless = effort is None and math.isfinite(deadline.seconds)
        return cls(usual_work, multiple, deadline, is_endless)

    def allowance(self, usual_work: float) -> float:
        """What this effort gives to something that gets `usual_work` by default."""
        return math.inf if self.is_endless else usual_work * self.multiple

    def further(self, usual_work: float) -> "Effort":
        """A new count with the same multiple and deadline, for the next stage of the call."""
        return Effort(usual_work, self.multiple, self.deadline, self.is_endless)

    @property
    def expired(self) -> bool:
        return self.spent >= self.limit or self.deadline.expired

    @property
    def ending(self) -> Ending:
        """Why a schedule that ran on this effort has ended."""
        if self.deadline.stopped:
            return "stop"
        if self.deadline.expired:
            return "clock"
        return "effort" if self.spent >= self.limit else "done"
