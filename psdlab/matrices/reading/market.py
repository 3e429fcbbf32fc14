"""Matrix Market files. SciPy's reader would round decimals, and passes over damaged entries."""

import io
import re
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices.matrix import Matrix
from psdlab.matrices.reading import grid
from psdlab.matrices.reading.arrays import array_matrix
from psdlab.matrices.reading.reader_options import ReaderOptions
from psdlab.matrices.reading.size_limits import check_sparse_shape, limit, refusing_damage
from psdlab.matrices.reading.tokens import Dialect, Row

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
    if is_sparse:
        kind = np.int64 if "integer" in field else object if options.exact else float
        i, j, values = _triplets(body, [("value", kind)] * (field != "pattern"))
    else:
        limit(m * n, "entries")
        # The file runs down the columns.
        j, i = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(m * n), m)
        values = np.array(Dialect("%").uncommented(body).split(), object)
    if (found := len(values)) != (stated := count[0] if is_sparse else len(i)):
        cause = ": the file is truncated" * (found < stated)
        raise ValueError(f"the size line announces {stated:,} entries, but {found:,} follow{cause}")
    if is_symmetric:
        off = i != j
        i, j, values = np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, values[off]]
    _check_places(i, j, shape)
    if values.dtype != object:
        return array_matrix(scipy.sparse.csr_array((values, (i, j)), shape=shape), options)
    limit(m * n, "entries")
    table = np.full(shape, "0", object)
    table[i, j] = values
    return grid.to_matrix([Row(0, row) for row in table.tolist()], options)


def _triplets(body: str, value: list[Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    columns = [("row", np.int64), ("column", np.int64), *value]
    with refusing_damage("the list below the size line"):
        table = np.loadtxt(io.StringIO(body), columns, comments="%", ndmin=1)
    values = table["value"] if value else np.ones(len(table), int)
    return table["row"] - 1, table["column"] - 1, values


def _check_places(i: np.ndarray, j: np.ndarray, shape: tuple[int, int]) -> None:
    outside = (i < 0) | (i >= shape[0]) | (j < 0) | (j >= shape[1])
    again = np.ones(len(i), bool)
    again[np.unique(i * shape[1] + j, return_index=True)[1]] = False
    for wrong, fault in (outside, f"lies outside the shape {shape}"), (again, "is given twice"):
        if wrong.any():
            raise ValueError(f"the position {i[wrong][0] + 1} {j[wrong][0] + 1} {fault}")
