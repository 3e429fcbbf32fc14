"""MATLAB's .mat files of versions 5 to 7.

SciPy's reader unpacks without a limit and can crash the interpreter on a damaged file, so the
few kinds of element that make up a matrix are read here.
"""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices.reading.arrays import checked_sparse
from psdlab.matrices.reading.reader_options import shown
from psdlab.matrices.reading.size_limits import LIMITS, inflate, limit, refusing_damage

_HEADER_BYTES = 128
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_TYPES |= {7: "f4", 9: "f8", 16: "u1"}  # The last is UTF-8, in names.
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC_CLASSES = 2, 5, range(5, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MAX_DEPTH = 8

Element = tuple[int, memoryview]


def read_variables(content: bytes) -> dict[str, Any]:
    """The variables, and fields of structs. One that is no array stands as an error."""
    if content.startswith(b"MATLAB 7."):
        raise ValueError("psdlab does not read MATLAB's v7.3, which is HDF5; save with '-v7'")
    variables: dict[str, Any] = {}
    spent = 0
    with refusing_damage("the .mat file"):
        order = {b"IM": "<", b"MI": ">"}[content[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        for count, (kind, data) in enumerate(_elements(memoryview(content)[_HEADER_BYTES:], order)):
            limit(count, "matrices")
            if kind == _COMPRESSED:
                spent += len(unpacked := inflate(data, spent))
                kind, data = next(_elements(memoryview(unpacked), order))
            if kind != _MATRIX:
                raise ValueError("an element is no variable")
            _add_variable(variables, data, order, ())
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start = position + 8
        position = start + (size if kind == _COMPRESSED else size + -size % 8)
        if kind >> 16:  # Up to four bytes share the tag's second half.
            kind, size, start, position = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > min(position, len(data)):
            raise ValueError("an element is cut short")
        yield kind, data[start : start + size]


def _numbers(parts: Iterator[Element], order: str) -> np.ndarray:
    kind, data = next(parts)
    return np.frombuffer(data, order + _TYPES[kind])


def _integers(parts: Iterator[Element], order: str) -> list[int]:
    numbers = _numbers(parts, order)
    if numbers.dtype.kind == "f" or not 0 < len(numbers) <= 64 or numbers.min() < 0:
        raise ValueError("a size is impossible")
    return numbers.tolist()


def _add_variable(
    variables: dict[str, Any], data: memoryview, order: str, path: tuple[str, ...]
) -> None:
    if not data:
        return
    parts = _elements(data, order)
    flags = _integers(parts, order)[0]
    kind = flags & 0xFF
    # Objects such as tables and sym have their name where arrays have their shape.
    shape = tuple(_integers(parts, order)) if kind <= _NUMERIC_CLASSES.stop else ()
    own_name = _numbers(parts, order)[:80].tobytes().decode("latin-1")
    path = path or (own_name,)
    name = ".".join(path)
    if not name:
        return  # MATLAB's private data for objects.
    if kind == _STRUCT and shape == (1, 1) and len(path) < _MAX_DEPTH:
        length, names = _integers(parts, order)[0] or 1, _numbers(parts, order).tobytes()
        for index, (_, field) in enumerate(islice(parts, LIMITS["matrices"])):
            key = names[index * length : (index + 1) * length][:80].split(b"\0")[0]
            _add_variable(variables, field, order, (*path, key.decode("latin-1")))
    elif kind in _NUMERIC_CLASSES:
        variables[name] = _array(parts, order, flags, shape)
    else:
        variables[name] = ValueError(
            f"the variable {shown(name)} is not a numeric array; in MATLAB, save double(...) of it"
        )
    limit(len(variables), "matrices")


def _array(parts: Iterator[Element], order: str, flags: int, shape: tuple[int, ...]) -> Any:
    indices = [_numbers(parts, order) for _ in range(2 * (flags & 0xFF == _SPARSE))]
    # MATLAB writes the values of a sparse logical matrix under a wrong tag. They are all true.
    is_logical = flags & _LOGICAL_FLAG
    values = np.ones(len(indices[0]), bool) if indices and is_logical else _numbers(parts, order)
    limit(len(values), "entries in an array")
    if flags & _COMPLEX_FLAG:
        values = np.stack([values, _numbers(parts, order)], 1).astype(float).view(complex).ravel()
    if not indices or 0 in shape:
        return np.empty((0, 0)) if 0 in shape else values.reshape(shape, order="F")
    places, starts = (index.astype(np.int64, casting="same_kind") for index in indices)
    values = values[: starts[-1]].astype(np.promote_types(values.dtype, np.int64))
    return checked_sparse(scipy.sparse.csc_array((values, places[: starts[-1]], starts), shape))
