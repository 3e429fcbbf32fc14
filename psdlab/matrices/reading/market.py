"""Matrix Market files. SciPy's reader would round decimals, and passes over damaged entries."""

import io
import re
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.arrays import array_matrix
from psdlab.matrices.reading.cells import Row
from psdlab.matrices.reading.reader_options import ReaderOptions
from psdlab.matrices.reading.size_limits import check_sparse_shape, limit
from psdlab.matrices.reading.tokens import Dialect

BANNER = r"(?i:^[ \t]*%%?MatrixMarket)"

_HEAD = re.compile(
    r"%%?MatrixMarket matrix (coordinate|array) (real|double|(?:unsigned-)?integer|pattern) "
    r"(general|symmetric|hermitian)",
    re.IGNORECASE,
)


def read(text: str, options: ReaderOptions) -> Matrix:
    banner = re.search(BANNER + ".*", text, re.MULTILINE)
    if banner is None:
        raise ValueError("the %%MatrixMarket line is missing; if this is a table, name it .txt")
    if rows := Dialect("[%#]").rows(text[: banner.start()]):
        raise ValueError(f"{rows[0]} stands before the %%MatrixMarket line, and is no comment")
    head = _HEAD.fullmatch(" ".join(banner[0].split()))
    size = re.compile(r"^[ \t]*[^%\s].*", re.MULTILINE).search(text, banner.end())
    is_sparse = bool(head and head[1].lower() == "coordinate")
    numbers = size[0].split() if size and re.fullmatch(r"[0-9\s]{1,200}", size[0]) else []
    if not (head and size and len(numbers) == 2 + is_sparse):
        raise ValueError(
            "a Matrix Market file needs the banner of a real, integer or pattern matrix, general "
            "or symmetric (a complex or skew one is not nonnegative), and then its size"
        )
    m, n, *count = map(int, numbers)
    check_sparse_shape(shape := (m, n))
    if (is_symmetric := head[3].lower() != "general") and m != n:
        raise ValueError(f"a symmetric matrix cannot have the shape {shape}")
    body, field = text[size.end() :], head[2].lower()
    if not is_sparse:
        return grid.to_matrix(_dense_rows(body, shape, is_symmetric), options)
    kind = np.int64 if "integer" in field else object if options.exact else float
    triplets = _triplets(body, [("value", kind)] * (field != "pattern"), *count)
    values = np.ones(len(triplets), int) if field == "pattern" else triplets["value"]
    if values.dtype != object:
        return array_matrix(_sparse(triplets, values, shape, is_symmetric), options)
    limit(m * n, "entries")
    places = _sparse(triplets, np.arange(len(values)) + 1, shape, is_symmetric).toarray()
    return grid.to_matrix([Row(0, row) for row in np.append("0", values)[places].tolist()], options)


def _check_count(found: int, stated: int) -> None:
    if found != stated:
        cause = ": the file is truncated" * (found < stated)
        raise ValueError(f"the size line announces {stated:,} entries, but {found:,} follow{cause}")


def _dense_rows(body: str, shape: tuple[int, int], is_symmetric: bool) -> list[Row]:
    m, n = shape
    limit(m * n, "entries")
    cells = [cell for _, line in Dialect("%").lines(body) for cell in line.split()]
    _check_count(len(cells), n * (n + 1) // 2 if is_symmetric else m * n)
    table = np.empty((n, m), object)  # The file runs down the columns.
    if is_symmetric:
        table[np.triu_indices(n)] = table.T[np.triu_indices(n)] = cells
    else:
        table.flat[:] = cells
    return [Row(0, row) for row in table.T.tolist()]


def _triplets(body: str, value: list[Any], count: int) -> np.ndarray:
    columns = [("row", np.int64), ("column", np.int64)]
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy warns of a matrix of zeros.
            triplets = np.loadtxt(io.StringIO(body), columns + value, comments="%", ndmin=1)
    except ValueError as error:
        raise ValueError(f"below the size line: {str(error).split(';')[0][:200]}") from None
    _check_count(len(triplets), count)
    return triplets


def _sparse(triplets: np.ndarray, values: Any, shape: tuple[int, int], is_symmetric: bool) -> Any:
    i, j = triplets["row"] - 1, triplets["column"] - 1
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
