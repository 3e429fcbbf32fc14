"""The table of formats, which tells a format by its content and hands it to its reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import (
    arrays,
    cdd,
    console,
    count_dictionaries,
    decoding,
    delimited,
    documents,
    foreign,
    grid,
    latex,
    literals,
    market,
    matlab,
    polyhedra,
    spreadsheet,
)
from psdlab.matrices.reading.reader_options import ReaderOptions, check_options
from psdlab.matrices.reading.size_limits import LIMITS, inflate, limit, unzip
from psdlab.support import files
from psdlab.support.markup import plain_text


class Format(NamedTuple):
    """The first format whose mark is found reads the input, or else the one with its suffix."""

    mark: Any  # A pattern of bytes for the start of a file, or of text for anywhere.
    read: Callable[[Any, ReaderOptions], Matrix] | str  # Text is the reason for a refusal.
    suffixes: str = ""


def _read_archive(content: bytes, options: ReaderOptions) -> Matrix:
    if spreadsheet.MARKER in (members := unzip(content)):
        return spreadsheet.read(members, options)
    return arrays.chosen_matrix(arrays.read_npz(members), options)


def _read_print(text: str, options: ReaderOptions) -> Matrix:
    """A table or a literal, which must have the size that its program printed beside it."""
    limit(text.count("\n"), "lines")
    foreign.refuse_polytope(text, options)
    text, sizes, has_no_labels = console.undress(text)
    if has_no_labels:
        options = replace(options, header=bool(options.header), labels=bool(options.labels))
    matrix = None if options.delimiter else literals.read(text, options)
    matrix = delimited.read(text, options) if matrix is None else matrix
    if options.read_as in (None, "matrix") and (options.variable is None or len(sizes) > 1):
        grid.check_size(matrix.shape, *sizes)
    return matrix


_ZIP, _MATLAB = rb"PK(?:\x03\x04|\x05\x06)", rb"MATLAB (?:5|7\.)"
_JSON = r'\A\s*\{\s*"(?:(?:[^"\\]|\\.){0,999}"\s*:|[^"]*(?:"\s*)?\Z)'
FORMATS = (
    Format(rb"\x93NUMPY", lambda data, given: arrays.array_matrix(arrays.read_npy(data), given)),
    Format(_ZIP, _read_archive),
    Format(_MATLAB, lambda data, given: arrays.chosen_matrix(matlab.read_variables(data), given)),
    Format(rb"\x89HDF", "psdlab does not read HDF5; save it as .npy, CSV or .mat with '-v7'"),
    Format(rb"\xd0\xcf\x11\xe0", "this workbook is locked, or in the old format; save it as .xlsx"),
    Format(rb"%PDF|\{\\rtf", "this is PDF or rich text; copy the matrix out of it as plain text"),
    Format(rb"\x80[\x02-\x05]", "this is a pickle, which could run code; use numpy.save instead"),
    Format(_JSON, documents.read),
    Format(count_dictionaries.MARK, count_dictionaries.read),
    Format(market.BANNER, market.read, ".mtx"),
    Format(cdd.MARK, cdd.read, ".ine .ext"),
    Format(r"^[ \t]*(?:CON[VE]|INEQUALITIES)_SECTION", polyhedra.read_porta, ".poi .ieq"),
    Format(r"^[ \t]*(?:ST)?C?N?n?OFF[ \t0-9]*(?:#|$)", polyhedra.read_off, ".off"),
    Format(r"<object [^<>]*type=", polyhedra.read_polymake_xml),
    Format(polyhedra.POLYMAKE_SECTION, polyhedra.read_polymake_text, ".poly"),
    Format(latex.MARK, latex.read),
)


def read_matrix(path: files.PathLike, **options: Any) -> Matrix:
    """The matrix in a file, or the slack matrix of the polytope in it; see docs/reading.md.

    Parameters
    ----------
    path : str or path
        Text, NumPy, MATLAB, Matrix Market, Excel, JSON, cdd, lrs, PORTA, polymake or OFF.
    **options
        They settle what a file leaves open, and an error names the one that it needs.

        - `variable`: the name, or the number from 0, of the array, sheet or table to read.
        - `header`, `labels`: whether the first row, and the first column, hold labels.
        - `delimiter`, `decimal`, `encoding`: such as "tab", "," and "cp1251".
        - `exact`: take every decimal as written, even one that looks like a printed float.
        - `missing`: take empty cells and NaN as missing entries.
        - `read_as`: what the rows are: "matrix", "points", "inequalities" or "rays".

    Returns
    -------
    Matrix

    Raises
    ------
    ValueError
        If the file is damaged, holds no nonnegative matrix, or could be read in two ways.

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("X.csv").write_text("0,1/2\\n3,0")
    >>> psdlab.read_matrix("X.csv").exact.tolist()
    [[0, 1/2], [3, 0]]
    """
    content = _content(path)
    try:
        return parse_matrix(content, Path(path).name, **options)
    except ValueError as error:
        raise ValueError(f"{plain_text(path)}: {error}") from None


def parse_matrix(content: str | bytes, filename: str | None = None, **options: Any) -> Matrix:
    """As `read_matrix`, with its options, result and errors, for pasted text or a file's bytes.

    Parameters
    ----------
    content : str or bytes
    filename : str, optional
        Its suffix tells the format where the content does not.

    Examples
    --------
    >>> psdlab.matrices.reading.parse_matrix("0 0\\n2 0\\n0 1\\n2 1", read_as="points").shape
    (4, 4)
    """
    suffix = Path((filename or "").lower().removesuffix(".gz")).suffix
    given = replace(check_options(options), suffix=suffix)
    if isinstance(content, bytes | bytearray | memoryview):
        limit(len(content := bytes(content)), "bytes")
        if content.startswith(b"\x1f\x8b"):
            content = inflate(content)
        for kind in FORMATS:
            if isinstance(kind.mark, bytes) and re.match(kind.mark, content):
                return _read(kind, content, given)
        if suffix in (".npy", ".npz", ".xlsx", ".mat") and b"\0\0" in content[:4096]:
            advice = "; if it is of version 4, use save(..., '-v7')" * (suffix == ".mat")
            raise ValueError(f"this is no {suffix} file, or it is damaged{advice}")
        content = decoding.decode(content, given)
    if not isinstance(content, str):
        raise ValueError(f"expected text or bytes, not a {type(content).__name__}")
    text = content.removeprefix("\ufeff")
    text = text if re.match(_JSON, text) else decoding.tidy(text)
    marked = (k for k in FORMATS if isinstance(k.mark, str) and re.search(k.mark, text, re.M))
    named = (kind for kind in FORMATS if suffix in kind.suffixes.split())
    return _read(next(marked, None) or next(named, Format("", _read_print)), text, given)


def _read(kind: Format, content: str | bytes, options: ReaderOptions) -> Matrix:
    if isinstance(kind.read, str):
        raise ValueError(kind.read)
    return kind.read(content, options)


def load_arrays(path: files.PathLike) -> dict[str, Any]:
    """The numeric arrays in a .npz or .mat file, by name. No pickle is loaded."""
    content = _content(path)
    if re.match(_ZIP, content):
        found = arrays.read_npz(unzip(content))
    elif re.match(_MATLAB, content):
        found = matlab.read_variables(content)
    else:
        raise ValueError("this is not a .npz or .mat file, or it is truncated")
    return {name: array for name, array in found.items() if not isinstance(array, ValueError)}


def _content(path: files.PathLike) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(LIMITS["bytes"] + 1)
    except OSError as error:
        raise files.unreadable(path, error) from None
    except TypeError:
        raise ValueError(f"expected the path of a file, not a {type(path).__name__}") from None
    limit(len(content), "bytes")
    return content
