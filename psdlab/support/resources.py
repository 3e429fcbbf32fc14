"""Where the notebooks and certificates that come with psdlab are."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["notebooks", "certificates"]) -> Path:
    """The folder of shipped notebooks or certificates."""
    package = Path(__file__).parents[1]
    in_wheel = package / "shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder
