"""Matrix Market files. SciPy's reader would round decimals, and passes over damaged entries."""

import io
import re
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid, size_limits
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions

BANNER = re.compile(r"\s*+%%?MatrixMarket", re.IGNORECASE)

_HEAD = re.compile(
    r"\s*+%%?MatrixMarket[ \t]++matrix[ \t]++(coordinate|array)[ \t]++(real|double|integer|pattern)"
    r"[ \t]++(general|symmetric|hermitian)(?:\s*+%.*+)*+\s*+"
    r"([0-9]{1,18})[ \t]++([0-9]{1,18})(?:[ \t]++([0-9]{1,18}))?[ \t]*+(?:\n|\Z)",
    re.IGNORECASE,
)


def read(text: str, options: ReaderOptions) -> Matrix:
    head = _HEAD.match(text)
    if head is None or (head[1].lower() == "coordinate") != bool(head[6]):
        raise ValueError(
            "a Matrix Market file must begin with the banner of a real, integer or pattern matrix, "
            "general or symmetric, and then its size; a complex or skew one is not nonnegative"
        )
    shape = (int(head[4]), int(head[5]))
    size_limits.check_sparse_shape(shape)
    is_symmetric = head[3].lower() != "general"
    if is_symmetric and shape[0] != shape[1]:
        raise ValueError(f"a symmetric matrix cannot have the shape {shape}")
    body, line = text[head.end() :], head[0].count("\n") + 1
    if not head[6]:
        return grid.to_matrix(_dense_rows(body, shape, is_symmetric), options)
    triplets = _triplets(body, line, head[2].lower(), int(head[6]))
    return Matrix(_sparse(triplets, shape, is_symmetric))


def _check_count(found: int, stated: int) -> None:
    if found != stated:
        cause = ": the file is truncated" * (found < stated)
        raise ValueError(f"the size line announces {stated:,} entries, but {found:,} follow{cause}")


def _dense_rows(body: str, shape: tuple[int, int], is_symmetric: bool) -> list[Row]:
    m, n = shape
    size_limits.check(m * n, size_limits.MAX_TEXT_ENTRIES, "entries")
    cells = re.sub("%.*", "", body).split()
    _check_count(len(cells), n * (n + 1) // 2 if is_symmetric else m * n)
    table = np.empty((n, m), object)  # The file runs down the columns.
    if is_symmetric:
        table[np.triu_indices(n)] = table.T[np.triu_indices(n)] = cells
    else:
        table.flat[:] = cells
    return [Row(0, row) for row in table.T.tolist()]


def _triplets(body: str, line: int, field: str, count: int) -> np.ndarray:
    columns = [("row", np.int64), ("column", np.int64)]
    value = [] if field == "pattern" else [("value", np.int64 if field == "integer" else float)]
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy warns of a matrix of zeros.
            triplets = np.loadtxt(io.StringIO(body), columns + value, comments="%", ndmin=1)
    except ValueError as error:
        cause = str(error).split(";")[0][:200]
        raise ValueError(f"in the entries that begin on line {line}: {cause}") from None
    _check_count(len(triplets), count)
    return triplets


def _sparse(triplets: np.ndarray, shape: tuple[int, int], is_symmetric: bool) -> Any:
    i, j = triplets["row"] - 1, triplets["column"] - 1
    has_values = "value" in (triplets.dtype.names or ())
    values = triplets["value"] if has_values else np.ones(len(i), np.int64)
    outside = (i < 0) | (i >= shape[0]) | (j < 0) | (j >= shape[1])
    if outside.any():
        k = outside.argmax()
        raise ValueError(f"the position {i[k] + 1} {j[k] + 1} lies outside the shape {shape}")
    if is_symmetric:
        off = i != j
        i, j, values = np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, values[off]]
    places, counts = np.unique(i * shape[1] + j, return_counts=True)
    if (counts > 1).any():
        row, column = divmod(places[counts.argmax()], shape[1])
        raise ValueError(f"the position {row + 1} {column + 1} is given twice")
    return scipy.sparse.csr_array((values, (i, j)), shape=shape)
