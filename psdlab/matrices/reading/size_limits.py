"""Limits that keep a damaged or hostile file from taking all memory or time."""

from psdlab.support.files import MAX_FILE_BYTES

MAX_TEXT_BYTES = 64 * 2**20  # of text, or of the XML in a spreadsheet
MAX_TEXT_ENTRIES = 4_000_000
MAX_LINES = 1_000_000
MAX_DENSE_ENTRIES = MAX_FILE_BYTES // 8
MAX_SPARSE_SIDE = 10**7
MAX_POLYTOPE_DIMENSION = 200
MAX_PARTS = 1_000  # matrices in a file, or members of an archive
MAX_ENTRY_LENGTH = 2_000  # of an entry in another program's notation
MAX_ENTRY_BITS = 40_000  # of a numerator or denominator
MAX_EXACT_DECIMALS = 50_000  # distinct ones; a larger table of decimals is kept as floats


def check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise ValueError(f"the input has more than the limit of {limit:,} {what}")


def check_sparse_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not all(isinstance(side, int) and side > 0 for side in shape):
        raise ValueError(f"the sparse matrix is empty or has the impossible shape {shape}")
    check(max(shape), MAX_SPARSE_SIDE, "rows or columns")
