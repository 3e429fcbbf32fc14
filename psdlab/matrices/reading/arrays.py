"""NumPy's .npy and .npz files, and the choice of the matrix among a file's arrays."""

import io
import math
import sys
from typing import Any

import numpy as np
import scipy.sparse
from numpy.lib import format as npy

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import documents, grid
from psdlab.matrices.reading.reader_options import ReaderOptions, choose, shown
from psdlab.matrices.reading.size_limits import (
    Refusal,
    check_sparse_shape,
    limit,
    refusing_damage,
    rezip,
)
from psdlab.matrices.reading.tokens import Row
from psdlab.support import files
from psdlab.support.notices import notify


def read_npy(content: bytes, name: str = "the array") -> np.ndarray:
    stream = io.BytesIO(content)
    with refusing_damage(f"the header of {name}"):
        is_first = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(stream)
    if dtype.hasobject:
        raise ValueError(f"{name} is a pickle of Python objects; save an array of numbers or text")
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
        if not content.startswith(npy.MAGIC_PREFIX):
            raise ValueError("this archive is neither .npz nor .xlsx; unpack it, or save as CSV")
        name = member.removesuffix(".npy")
        try:
            arrays[name] = read_npy(content, f"the array {shown(name)}")
        except ValueError as error:
            arrays[name] = error
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays
    # SciPy may open the members only if each of them has passed the checks.
    if fault := next((a for a in arrays.values() if isinstance(a, ValueError)), None):
        raise fault
    with refusing_damage("the saved sparse matrix"):
        for name, kinds in ("data", "biufc"), ("indices", "iu"), ("indptr", "iu"):
            if name in arrays and arrays[name].dtype.kind not in kinds:  # SciPy would round them.
                raise ValueError(f"the array {name} has the wrong type")
        return {"X": checked_sparse(scipy.sparse.load_npz(rezip(members)))}


def checked_sparse(matrix: Any) -> Any:
    """The matrix as CSR, its indices checked first, since SciPy's compiled code trusts them."""
    check_sparse_shape(matrix.shape)
    if matrix.format == "bsr":
        raise Refusal("save the sparse matrix in the format csr, not 'bsr'")
    if matrix.format in ("csr", "csc"):
        if (matrix.indptr[:-1] > matrix.indptr[1:]).any():  # SciPy skips this if the last is 0.
            raise ValueError("the pointers decrease")
        matrix.check_format(full_check=True)
    return scipy.sparse.csr_array(matrix)


def chosen_matrix(arrays: dict[str, Any], options: ReaderOptions) -> Matrix:
    """The one matrix among named arrays. Scalars and vectors count only where there is none."""
    if options.variable is None and (exported := _exported_matrix(arrays)) is not None:
        return exported
    names = list(arrays)
    if str(options.variable) not in names:
        numeric = [n for n in names if getattr(arrays[n], "dtype", np.dtype(str)).kind in "biufc"]
        tables = [name for name in numeric if sum(side > 1 for side in arrays[name].shape) >= 2]
        names = tables or numeric or names
    name = names[choose(names, options)]
    if len(arrays) > 1 and options.variable is None:
        notify(f"read {shown(name)}, the only matrix among the file's {len(arrays)} variables")
    return array_matrix(arrays[name], options)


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
    saved, found = (scipy.sparse.csr_array(X.values) for X in (matrix, floats))
    return matrix if saved.shape == found.shape and not (saved != found).nnz else floats
