"""Tell the user how a search is going."""

import contextlib
import dataclasses
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

from psdlab.factorization import Factorization

_QUIET_SECONDS = 1.0  # a search that ends sooner shows no bar, unless one was asked for


@dataclasses.dataclass(frozen=True)
class Progress:
    """A moment of a search. `best()` builds the factorization that has this `error`."""

    seconds: float
    error: float
    tries: int
    best: Callable[[], Factorization] = dataclasses.field(repr=False)

    @property
    def message(self) -> str:
        return f"{self.tries:,} tries, best error {self.error:.2e}"


@contextlib.contextmanager
def reporter(progress: Any, seconds: float) -> Iterator[Callable[[Progress], Any]]:
    """The user's function, or one that draws a bar on standard error over so many seconds."""
    if callable(progress):
        yield progress
        return
    shape = "{bar:20} {n:.0f}/{total:.0f} s" if 0 < seconds < math.inf else "{n:.0f} s"
    with open_bar(progress, seconds, shape + "{postfix}") as bar:

        def draw(moment: Progress) -> None:
            bar.set_postfix_str(moment.message, refresh=False)
            bar.update(min(moment.seconds, seconds) - bar.n)

        yield draw


def open_bar(progress: Any, total: float, shape: str) -> Any:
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
