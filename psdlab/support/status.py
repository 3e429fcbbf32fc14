"""The `progress` argument of every long call.

True draws a line on standard error, and None does so after a second, if somebody is there to
watch. A function is called with objects that print as a line and have `message` and `seconds`.
"""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

ProgressOption: TypeAlias = bool | Callable[[Any], Any] | None

_QUIET_SECONDS = 1.0


class Status(str):
    """A line of text about the work in hand, with the `seconds` since the call began."""

    seconds = 0.0

    @property
    def message(self) -> str:
        return str(self)


@contextlib.contextmanager
def reporting(progress: ProgressOption) -> Iterator[Callable[[str], None]]:
    """A function that passes lines of text on to wherever `progress` says."""
    began = time.monotonic()
    with open_bar(False if callable(progress) else progress, math.inf, "[{elapsed}] {desc}") as bar:

        def say(text: str) -> None:
            status = Status(text)
            status.seconds = time.monotonic() - began
            if callable(progress):
                progress(status)
            bar.set_description_str(text, refresh=False)
            bar.update(0)

        yield say


def open_bar(progress: object, total: float, shape: str) -> Any:
    """A bar that is shown for True, and for None if somebody is there to watch."""
    from tqdm import tqdm

    if not (progress is None or isinstance(progress, bool)):
        raise ValueError(f"progress must be None, True, False or a function, not {progress!r}")
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        total=total if total < math.inf else None,
        bar_format=shape,
        disable=not (watched if progress is None else progress),
        delay=_QUIET_SECONDS if progress is None else 0,
        leave=False,
        miniters=0,
    )
