"""What keeps exact arithmetic finite: size limits, a time budget and the working precision."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import flint

MAX_CHARACTERS = 2_000_000  # of one expression
MAX_OPERATORS = 50_000  # of one expression
MAX_SYMBOLS = 20_000_000  # of one expression, with its definitions written out
MAX_NESTING = 60  # of brackets, signs and powers
MAX_EXPONENT = 10_000
MAX_ROOT_DEGREE = 128  # of one radical or polynomial root
MAX_COSINE_DEGREE = 256
MAX_FIELD_DEGREE = 2**20  # the product of those degrees within one number
MAX_TERMS = 2**16  # of one number
MAX_BITS = 2**22  # of one coefficient
MAX_WORK = 2**30  # terms times bits, in one operation
MAX_STORED_BITS = 2**32  # of all the values that one step of reading or checking keeps
READING_SECONDS = 30  # for one expression, or one document

_TERM_BITS = 256  # what a term takes besides its coefficient
Sized = TypeVar("Sized", bound=Any)

_deadlines: ContextVar[tuple["Clock", ...]] = ContextVar("deadlines", default=())
_precision_lock = threading.RLock()


class Undecided(ValueError):
    """An exact computation passed a limit on size or time, and so shows nothing.

    Examples
    --------
    >>> issubclass(psdlab.algebraic.Undecided, ValueError)
    True
    """


class Clock(Protocol):
    @property
    def expired(self) -> bool: ...


@dataclass
class _Timer:
    end: float

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.end


def timer(seconds: float) -> Clock:
    """A deadline so many seconds from now."""
    return _Timer(time.monotonic() + seconds)


@contextmanager
def budget(deadline: Clock) -> Iterator[None]:
    """Make this thread's exact arithmetic raise `Undecided` once the deadline has expired.

    Parameters
    ----------
    deadline : object
        It has an attribute `expired`.

    Yields
    ------
    None
        Within the `with` block, the deadline holds.

    Examples
    --------
    >>> from psdlab.support.deadline import Deadline
    >>> with psdlab.algebraic.budget(Deadline(60)):
    ...     psdlab.algebraic.Number(1) + 1
    Number(2)
    """
    token = _deadlines.set((*_deadlines.get(), deadline))
    try:
        yield
    finally:
        _deadlines.reset(token)


def fits(terms: int, bits: int) -> bool:
    """Whether one operation may handle so many terms of so many bits."""
    return bits <= MAX_BITS and terms * (bits + _TERM_BITS) <= MAX_WORK


def afford(terms: int = 0, bits: int = 0) -> None:
    """Raise `Undecided` unless there is time, and room for so many terms of so many bits."""
    if not fits(terms, bits):
        raise Undecided("the numbers grow past the size limit")
    for deadline in _deadlines.get():
        if deadline.expired:
            raise Undecided("the time limit was reached")


class Storage:
    """Counts the values that a computation keeps, as a short input can ask for very many."""

    def __init__(self) -> None:
        self._bits = 0

    def add(self, terms: int, bits: int) -> None:
        """Raise `Undecided` unless there is room for so many more terms of so many bits."""
        self._bits += terms * (bits + _TERM_BITS)
        if self._bits > MAX_STORED_BITS:
            raise Undecided("the numbers together pass the size limit")

    def keep(self, value: Sized) -> Sized:
        """Count a number, and return it."""
        self.add(*value.size)
        return value


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the precision of FLINT's balls, which all threads share, and hold it meanwhile.

    Parameters
    ----------
    bits : int
        The working precision.

    Yields
    ------
    None
        Within the `with` block, no other thread changes it.

    Examples
    --------
    >>> import flint
    >>> with psdlab.algebraic.precision(200):
    ...     flint.ctx.prec
    200
    """
    with _precision_lock, flint.ctx.workprec(bits):
        yield
