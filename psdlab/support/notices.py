"""Notices: what psdlab did to the input that the user should know about."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class Notice(UserWarning):
    """A warning about a harmless repair or reading of the input.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=psdlab.Notice):
    ...     psdlab.Matrix([[1.0, -1e-17]]).notes
    ('1 tiny negative entry was taken for rounding noise and read as 0',)
    """


def notify(text: str) -> None:
    """Issue a `Notice`, attributed to the first caller outside psdlab."""
    if (texts := _collected.get()) is not None:
        if text not in texts:
            texts.append(text)
        return
    package = str(Path(__file__).parents[1])
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)


@contextlib.contextmanager
def collecting_notices() -> Iterator[list[str]]:
    """A list that gets the block's notices, which are then not issued.

    Unlike `warnings.catch_warnings`, it leaves the notices of other threads alone.
    """
    texts: list[str] = []
    token = _collected.set(texts)
    try:
        yield texts
    finally:
        _collected.reset(token)
