"""Tell the user how a search is going."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

from psdlab.factorization import Factorization
from psdlab.support.status import open_bar


@dataclasses.dataclass(frozen=True)
class Progress:
    """A moment of a search, as `factorize` passes it to a `progress` function.

    Attributes
    ----------
    seconds : float
        Since the search began.
    error : float
        The lowest relative error so far.
    tries : int
        How many are finished.
    best : callable
        Builds the factorization that has this error.

    Examples
    --------
    >>> moments = []
    >>> f = psdlab.factorize(psdlab.matrices.polygon(5), 4, progress=moments.append)
    >>> moments[-1].best().error < 1e-12
    True
    """

    seconds: float
    error: float
    tries: int
    best: Callable[[], Factorization] = dataclasses.field(repr=False)

    @property
    def message(self) -> str:
        return f"{self.tries:,} tries, best error {self.error:.2e}"

    def __str__(self) -> str:
        return self.message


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
