"""MATLAB's .mat files of versions 5 to 7.

SciPy's reader unpacks without a limit and can crash the interpreter on a damaged file, so the
few kinds of element that make up a matrix are read here.
"""

import math
import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from psdlab.matrices.reading import archives
from psdlab.matrices.reading.arrays import compressed_sparse
from psdlab.matrices.reading.reader_options import shown
from psdlab.matrices.reading.size_limits import LIMITS, limit

_HEADER_BYTES = 128
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_TYPES |= {7: "f4", 9: "f8", 16: "u1"}  # The last is UTF-8, in names.
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _FLOAT_CLASSES, _INTEGER_CLASSES = 2, 5, (6, 7), range(8, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_DAMAGED = "the .mat file is truncated or damaged"
_MAX_DEPTH = 8

Element = tuple[int, memoryview]


def read_variables(content: bytes) -> dict[str, Any]:
    """The variables, and fields of structs. One that is no array stands as an error."""
    if content.startswith(b"MATLAB 7."):
        raise ValueError(
            "psdlab does not read MATLAB's v7.3 files, which are HDF5; save with '-v7'"
        )
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError(_DAMAGED)
    variables: dict[str, Any] = {}
    spent = 0
    for count, (kind, data) in enumerate(_elements(memoryview(content)[_HEADER_BYTES:], order)):
        limit(count, "matrices")
        if kind == _COMPRESSED:
            unpacked = archives.inflate(data, spent)
            spent += len(unpacked)
            kind, data = next(_elements(memoryview(unpacked), order), (0, data))
        if kind != _MATRIX:
            raise ValueError(_DAMAGED)
        _add_variable(variables, data, order, ())
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        if len(data) - position < 8:
            raise ValueError(_DAMAGED)
        kind, size = struct.unpack_from(order + "II", data, position)
        start = position + 8
        position = start + (size if kind == _COMPRESSED else size + -size % 8)
        if kind >> 16:  # Up to four bytes share the tag's second half.
            kind, size, start, position = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > min(position, len(data)):
            raise ValueError(_DAMAGED)
        yield kind, data[start : start + size]


def _numbers(parts: Iterator[Element], order: str) -> np.ndarray:
    kind, data = next(parts, (0, memoryview(b"")))
    if kind not in _TYPES or len(data) % int(_TYPES[kind][1]):
        raise ValueError(_DAMAGED)
    return np.frombuffer(data, order + _TYPES[kind])


def _integers(parts: Iterator[Element], order: str) -> list[int]:
    numbers = _numbers(parts, order)
    if numbers.dtype.kind == "f" or not 0 < len(numbers) <= 64 or numbers.min() < 0:
        raise ValueError(_DAMAGED)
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
    shape = tuple(_integers(parts, order)) if kind <= _INTEGER_CLASSES[-1] + 1 else ()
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
    elif kind == _SPARSE or kind in _FLOAT_CLASSES or kind in _INTEGER_CLASSES:
        variables[name] = _array(parts, order, flags, shape)
    else:
        variables[name] = ValueError(
            f"the variable {shown(name)} is not a numeric array; in MATLAB, save double(...) of it"
        )
    limit(len(variables), "matrices")


def _array(parts: Iterator[Element], order: str, flags: int, shape: tuple[int, ...]) -> Any:
    kind = flags & 0xFF
    indices = (_numbers(parts, order), _numbers(parts, order)) if kind == _SPARSE else None
    # MATLAB writes the values of a sparse logical matrix under a wrong tag. They are all true.
    is_logical = flags & _LOGICAL_FLAG
    values = np.ones(len(indices[0]), bool) if indices and is_logical else _numbers(parts, order)
    limit(len(values), "entries in an array")
    if flags & _COMPLEX_FLAG:
        imaginary = _numbers(parts, order)
        if len(imaginary) != len(values):
            raise ValueError(_DAMAGED)
        values = np.stack([values, imaginary], axis=1).astype(float).view(complex).ravel()
    if indices and 0 in shape:
        return np.empty((0, 0))
    if indices:
        return compressed_sparse("csc", values, *indices, shape)
    if len(values) != math.prod(shape):
        raise ValueError(_DAMAGED)
    return values.reshape(shape, order="F") if len(values) else np.empty((0, 0))
