"""Spare threads for the inside of one iteration, when a search has more threads than tries.

Work is cut into pieces by its size alone and added up in order, so a result does not depend on
the number of threads.
"""

import contextlib
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

PIECE_WORK = 2 * 10**7  # multiply-adds: about a millisecond
_WORTH_WAKING = 2 * 10**6

_own = threading.local()


def lend(pool: Executor | None, count: int) -> tuple[Executor | None, int]:
    """Let this thread `spread` its work over so many threads of `pool`. Returns what it had."""
    earlier, _own.spare = getattr(_own, "spare", (None, 0)), (pool, count)
    return earlier


def spread(
    function: Callable[[Piece], Result], pieces: Sequence[Piece], work: float
) -> list[Result]:
    """`function` of each piece, which together take this many multiply-adds."""
    pool, count = getattr(_own, "spare", (None, 0))
    if pool is None or work < _WORTH_WAKING:
        return [function(piece) for piece in pieces]
    results: list[Any] = [None] * len(pieces)
    waiting = iter(range(len(pieces)))

    def take_pieces() -> None:
        for index in waiting:
            results[index] = function(pieces[index])

    helpers = []
    with contextlib.suppress(RuntimeError):  # the pool was shut down while a try was ending
        helpers += [pool.submit(take_pieces) for _ in range(min(count, len(pieces) - 1))]
    take_pieces()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def slices(length: int, work: float, multiple: int = 1) -> list[slice]:
    """Cut a range that takes this much work into equal pieces, a power of two of them."""
    count = 1 << int(work / PIECE_WORK).bit_length()
    size = multiple * -(-length // (count * multiple))
    return [slice(first, min(first + size, length)) for first in range(0, length, size)]
