"""The proofs that come with psdlab, by name and in order."""

import re
from pathlib import Path

from psdlab.support import resources

_FOLDERS = {
    "Short certificates": "",
    "The atlas of ranks": "atlas",
    "Computer proofs": "atlas/exhaustion",
}
_NAMES = {
    r"polygon-(\d+)": r"regular \1-gon",
    r"subsets-(\d+)": r"subset matrix P\1",
    r"correlation-(\d+)": r"correlation matrix, n = \1",
    r"p4-symmetric": "subset matrix P4, completely PSD",
    r"-complex$": ", complex",
    r"-square-root$": ", by a square root",
}


def shipped_proofs() -> dict[str, list[tuple[str, Path]]]:
    """For each collection, the names and the files. A name makes no claim."""
    root, collections = resources.shipped("certificates"), {}
    for collection, folder in _FOLDERS.items():
        named = [(_name_of(path), path) for path in (root / folder).glob("*.json")]
        collections[collection] = sorted(named, key=lambda pair: _in_natural_order(pair[0]))
    return collections


def _name_of(path: Path) -> str:
    name = path.stem
    for pattern, words in _NAMES.items():
        name = re.sub(pattern, words, name)
    return name


def _in_natural_order(name: str) -> str:
    """So that the 9-gon comes before the 10-gon."""
    return re.sub(r"\d+", lambda number: number[0].zfill(6), name)
