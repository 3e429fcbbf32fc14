"""Limits that keep a damaged or hostile file from taking all memory or time."""

from psdlab.checker.numbers.limits import MAX_NESTING
from psdlab.support.files import MAX_FILE_BYTES

LIMITS = {
    "bytes": MAX_FILE_BYTES,
    "bytes when unpacked": MAX_FILE_BYTES,
    "bytes of text": 64 * 2**20,  # or of the XML in a spreadsheet
    "entries": 4_000_000,  # in text
    "entries in an array": MAX_FILE_BYTES // 8,
    "lines": 1_000_000,
    "rows or columns": 10**7,
    "coordinates": 200,
    "matrices": 1_000,
    "members": 10_000,  # of an archive
    "nested brackets": MAX_NESTING,
    "characters in an entry": 2_000,  # in another program's notation
    "bits in a fraction": 40_000,
}


def limit(amount: int, what: str) -> None:
    if amount > LIMITS[what]:
        raise ValueError(f"the input has more than the limit of {LIMITS[what]:,} {what}")


def check_sparse_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not all(isinstance(side, int) and side > 0 for side in shape):
        raise ValueError(f"the sparse matrix is empty or has the impossible shape {shape}")
    limit(max(shape), "rows or columns")
