"""Notices: what psdlab did to the input that the user should know about."""

import inspect
import warnings
from pathlib import Path


class Notice(UserWarning):
    """A harmless repair or reading of the input."""


def notify(text: str) -> None:
    """Issue a `Notice`, attributed to the first caller outside psdlab."""
    package = str(Path(__file__).parents[1])
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)
