"""Tell a format by its content, and hand it to its reader."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import (
    archives,
    arrays,
    cdd,
    decoding,
    delimited,
    documents,
    latex,
    literals,
    market,
    matlab,
    size_limits,
    spreadsheet,
)
from psdlab.matrices.reading.reader_options import ReaderOptions, check_options
from psdlab.support import files
from psdlab.support.markup import plain_text

_ZIP, _GZIP, _MATLAB = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", (b"MATLAB 5", b"MATLAB 7.")
_PICKLE = "this is a pickle, which could run code; save the matrix with numpy.save instead"
_REFUSED = {
    b"\x89HDF": "psdlab does not read HDF5; save the matrix as .npy, CSV or .mat with '-v7'",
    b"\xd0\xcf\x11\xe0": "this workbook is in Excel's old format, or locked; save it as .xlsx",
    b"%PDF": "this is a PDF file; copy the matrix out of it as text",
    b"{\\rtf": "this is rich text; save it as plain text",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}
_JSON_OBJECT = re.compile(r'\s*+\{\s*+(?:"(?:[^"\\]|\\.)*+"\s*+:|"[^"]*+"?\s*+$)')
_SUFFIX_CONTENTS = {".npy": "NumPy", ".npz": "NumPy", ".xlsx": "Excel"}


def read_matrix(path: files.PathLike, **options: Any) -> Matrix:
    """The matrix in a file: CSV or other text, NumPy, MATLAB, Matrix Market, Excel, JSON or cdd.

    The options settle what a file leaves open; an error names the one that it needs.

    variable: the name, or the number from 0, of the array, sheet or table to read.
    header, labels: whether the first row, and the first column, hold labels.
    delimiter: "tab", "space", or the character between entries.
    decimal: the decimal mark, "." or ",".
    encoding: the text's encoding, such as "cp1251".
    exact: take every decimal as it is written, even one that looks like a printed float.
    """
    content = _content(path)
    try:
        return parse_matrix(content, Path(path).name, **options)
    except ValueError as error:
        raise ValueError(f"{plain_text(path)}: {error}") from None


def parse_matrix(content: str | bytes, filename: str | None = None, **options: Any) -> Matrix:
    """The matrix in pasted text or in the bytes of a file, with the options of `read_matrix`."""
    chosen = check_options(options)
    suffix = Path((filename or "").lower().removesuffix(".gz")).suffix
    if isinstance(content, str):
        return _from_text(content, suffix, chosen)
    if not isinstance(content, bytes | bytearray | memoryview):
        raise ValueError(f"expected text or bytes, not a {type(content).__name__}")
    size_limits.check(len(content), size_limits.MAX_FILE_BYTES, "bytes")
    content = bytes(content)
    if content.startswith(_GZIP):
        content = archives.inflate(content, size_limits.MAX_TEXT_BYTES, archives.GZIP)
    return _from_bytes(content, suffix, chosen)


def load_arrays(path: files.PathLike) -> dict[str, Any]:
    """The numeric arrays in a .npz or .mat file, by name. No pickle is loaded."""
    content = _content(path)
    if content.startswith(_ZIP):
        found = arrays.read_npz(archives.unzip(content))
    elif content.startswith(_MATLAB):
        found = matlab.read_variables(content)
    else:
        raise ValueError("this is not a .npz or .mat file, or it is truncated")
    return {name: array for name, array in found.items() if not isinstance(array, ValueError)}


def _content(path: files.PathLike) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(size_limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise files.unreadable(path, error) from None
    except TypeError:
        raise ValueError(f"expected the path of a file, not a {type(path).__name__}") from None
    size_limits.check(len(content), size_limits.MAX_FILE_BYTES, "bytes")
    return content


def _from_bytes(content: bytes, suffix: str, options: ReaderOptions) -> Matrix:
    for start, refusal in _REFUSED.items():
        if content.startswith(start):
            raise ValueError(refusal)
    if content.startswith(arrays.NPY_MAGIC):
        return arrays.array_matrix(arrays.read_npy(content), options)
    if content.startswith(_ZIP):
        members = archives.unzip(content)
        if spreadsheet.MARKER in members:
            return spreadsheet.read(members, options)
        return arrays.chosen_matrix(arrays.read_npz(members), options)
    if content.startswith(_MATLAB):
        return arrays.chosen_matrix(matlab.read_variables(content), options)
    if suffix in _SUFFIX_CONTENTS and b"\0" in content:
        raise ValueError(f"this is not a {_SUFFIX_CONTENTS[suffix]} file, or it is damaged")
    if suffix == ".mat" and b"\0\0\0" in content[:20]:
        raise ValueError("this .mat file is damaged or of version 4; use save(..., '-v7')")
    return _from_text(decoding.decode(content, options), suffix, options)


def _from_text(text: str, suffix: str, options: ReaderOptions) -> Matrix:
    if _JSON_OBJECT.match(text := text.removeprefix("\ufeff")):
        return documents.read(text, options)
    text = decoding.tidy(text)
    if market.BANNER.match(text):
        return market.read(text, options)
    _check_entry_count(text)
    if suffix in (".ine", ".ext") or cdd.BEGIN.search(text):
        return cdd.read(text, options, suffix)
    if suffix == ".mtx":
        raise ValueError("the %%MatrixMarket line is missing; if this is a table, name it .txt")
    if latex.is_latex(text):
        return latex.read(text, options)
    matrix = None if options.delimiter else literals.read(text, options)
    return delimited.read(text, options) if matrix is None else matrix


def _check_entry_count(text: str) -> None:
    """Bound the number of cells before any are made: each costs far more than its bytes."""
    limit = size_limits.MAX_TEXT_ENTRIES
    if len(text) > limit:
        size_limits.check(sum(map(text.count, ",;\t|&")), limit, "entries")
        size_limits.check(sum(map(text.count, "([{")), limit, "brackets")
        words = islice(re.finditer(r"[^\s&]++", text), limit + 1)
        size_limits.check(sum(1 for _ in words), limit, "entries")
