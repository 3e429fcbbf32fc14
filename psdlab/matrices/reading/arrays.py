"""NumPy's .npy and .npz files, and the choice of the matrix among a file's arrays."""

import io
import math
import sys
import warnings
from typing import Any

import numpy as np
import scipy.sparse
from numpy.lib import format as npy

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import documents, grid
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.size_limits import check_sparse_shape, limit
from psdlab.support import files
from psdlab.support.notices import notify

NPY_MAGIC = b"\x93NUMPY"

_PICKLED = "holds Python objects, and psdlab loads no pickle; save an array of numbers or text"


def read_npy(content: bytes, name: str = "the array") -> np.ndarray:
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = npy.read_magic(stream) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, is_fortran, dtype = header(stream)
    except Exception:  # NumPy passes on whatever Python's own parser raises.
        raise ValueError(f"the header of {name} is truncated or damaged") from None
    if dtype.hasobject:
        raise ValueError(f"{name} {_PICKLED}")
    if dtype.kind not in "biufcSU" or not dtype.itemsize or min(shape, default=0) < 0:
        raise ValueError(f"{name} does not hold numbers")
    limit(math.prod(max(side, 1) for side in shape), "entries in an array")
    if len(content) - stream.tell() != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"{name} of shape {shape} is truncated, or other data follows it")
    entries = np.frombuffer(content, dtype, offset=stream.tell())
    if dtype.kind == "U" and entries.view(dtype.str[0] + "u4").max(initial=0) > sys.maxunicode:
        raise ValueError(f"the text in {name} is damaged")
    return entries.reshape(shape, order="F" if is_fortran else "C")


def read_npz(members: dict[str, bytes]) -> dict[str, Any]:
    """The arrays in an archive. One that cannot be read stands as its error, until it is chosen."""
    arrays: dict[str, Any] = {}
    for member, content in members.items():
        if not content.startswith(NPY_MAGIC):
            raise ValueError("this archive is neither .npz nor .xlsx; unpack it, or save as CSV")
        name = member.removesuffix(".npy")
        try:
            arrays[name] = read_npy(content, f"the array {shown(name)}")
        except ValueError as error:
            arrays[name] = error
    if {"format", "shape", "data"} <= arrays.keys():
        return {"X": _saved_sparse(arrays)}
    return arrays


def _saved_sparse(arrays: dict[str, Any]) -> Any:
    """The matrix that scipy.sparse.save_npz wrote."""
    for array in arrays.values():
        if isinstance(array, ValueError):
            raise array
    shape = tuple(arrays["shape"].ravel()[:3].tolist())
    check_sparse_shape(shape)
    try:
        layout, data = arrays["format"].astype(str).item(), arrays["data"]
        if layout in ("csr", "csc"):
            return compressed_sparse(layout, data, arrays["indices"], arrays["indptr"], shape)
        if layout == "coo":
            places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            return scipy.sparse.coo_array((data, tuple(places)), shape=shape).tocsr()
        if layout == "dia":
            return scipy.sparse.dia_array((data, arrays["offsets"]), shape=shape).tocsr()
    except (ValueError, KeyError, TypeError, IndexError, OverflowError):
        raise ValueError("the saved sparse matrix is damaged") from None
    raise ValueError(f"save the sparse matrix in the format csr, not {shown(layout)}")


def compressed_sparse(layout: str, data: Any, indices: Any, starts: Any, shape: Any) -> Any:
    """A CSR or CSC matrix, its indices checked, since SciPy's compiled code trusts them."""
    check_sparse_shape(shape)
    outer, inner = shape if layout == "csr" else shape[::-1]
    is_sound = (
        all(array.ndim == 1 and array.dtype.kind in "iu" for array in (indices, starts))
        and data.ndim == 1
        and data.dtype.kind in "biufc"
        and len(starts) == outer + 1
        and starts[0] == 0
        and (starts[:-1] <= starts[1:]).all()
        and starts[-1] <= min(len(indices), len(data))
    )
    count = int(starts[-1]) if is_sound else 0
    if not is_sound or ((indices[:count] < 0) | (indices[:count] >= inner)).any():
        raise ValueError("the saved sparse matrix is damaged")
    build = scipy.sparse.csr_array if layout == "csr" else scipy.sparse.csc_array
    values = data[:count].astype(np.promote_types(data.dtype, np.int64))
    return build((values, indices[:count].astype(np.int64), starts.astype(np.int64)), shape=shape)


def chosen_matrix(arrays: dict[str, Any], options: ReaderOptions) -> Matrix:
    """The one matrix among named arrays. Scalars and vectors count only where there is none."""
    if options.variable is None and (exported := _exported_matrix(arrays)) is not None:
        return exported
    names = list(arrays)
    if str(options.variable) not in names:
        numeric = [name for name in names if _is_numeric(arrays[name])]
        tables = [name for name in numeric if sum(side > 1 for side in arrays[name].shape) >= 2]
        names = tables or numeric or names
    name = names[choose(names, options)]
    if len(arrays) > 1 and options.variable is None:
        notify(f"read {shown(name)}, the only matrix among the file's {len(arrays)} variables")
    return array_matrix(arrays[name], options)


def _is_numeric(array: Any) -> bool:
    return not isinstance(array, ValueError) and array.dtype.kind in "biufc"


def array_matrix(array: Any, options: ReaderOptions) -> Matrix:
    if isinstance(array, ValueError):
        raise array
    if array.ndim == 2 and (options.header or options.labels):
        array = array[int(bool(options.header)) :, int(bool(options.labels)) :]
    is_text = array.dtype.kind in "SU" or options.read_as not in (None, "matrix")
    if array.ndim == 2 and (is_text or (options.exact and array.dtype.kind == "f")):
        limit(math.prod(array.shape), "entries")
        table = array.toarray() if scipy.sparse.issparse(array) else array
        table = (table.astype(float) if table.dtype.kind == "f" else table).astype(str)
        return grid.to_matrix([Row(0, row) for row in table.tolist()], options)
    is_masked = options.missing and array.dtype.kind == "f" and isinstance(array, np.ndarray)
    return Matrix(np.ma.masked_where(np.isnan(array), array) if is_masked else array)


def _exported_matrix(arrays: dict[str, Any]) -> Matrix | None:
    """The exact matrix of an exported factorization, unless its X has been changed since."""
    if not isinstance(arrays.get(files.DOCUMENT_ARRAY), np.ndarray):
        return None
    matrix = documents.saved_matrix(files.loads(arrays[files.DOCUMENT_ARRAY].tobytes()))
    if "X" not in arrays:
        return matrix
    floats = array_matrix(arrays["X"], ReaderOptions())
    is_same = (
        floats.shape == matrix.shape
        and not (scipy.sparse.csr_array(floats.values) != scipy.sparse.csr_array(matrix.values)).nnz
    )
    return matrix if is_same else floats
