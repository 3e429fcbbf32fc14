"""From whatever a user passes as a matrix to checked entries."""

import contextlib
import numbers
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse
import sympy

from psdlab import algebraic

# A negative float this small against the largest entry is taken for rounding noise.
NOISE = 1e-13

FLOATS = (float, np.floating, sympy.Float)
_CONTAINERS = (list, tuple, dict, np.ndarray)
_DECIMAL_MARK = re.compile(r"\.|[0-9][eE]-[0-9]")


def as_table(data: Any, what: str = "the matrix") -> Any:
    """`data` as a nonempty 2-D array: numeric, of objects, or CSR."""
    if scipy.sparse.issparse(data):
        table = scipy.sparse.csr_array(data, copy=True)
        table.sum_duplicates()
    elif isinstance(data, sympy.MatrixBase):
        table = _from_rows(data.tolist(), what)
    elif isinstance(data, list | tuple):
        table = _from_rows(data, what)
    elif np.ma.is_masked(data):
        raise ValueError(f"{what} has masked entries, but here every entry needs a value")
    elif hasattr(data, "__array__"):
        table = np.asarray(data)
    else:
        hint = "; read a file with psdlab.read_matrix" if isinstance(data, str) else ""
        raise ValueError(f"{what} must be a list of rows or an array, not {_kind(data)}{hint}")
    if 0 in table.shape:
        raise ValueError(f"{what} is empty")
    if table.ndim != 2:
        raise ValueError(f"{what} must have 2 dimensions, not {table.ndim}")
    return table if table.dtype.kind in "biufc" else _narrowed(table.astype(object))


def _kind(value: Any) -> str:
    return f"a value of type {type(value).__name__}"


def _from_rows(rows: Any, what: str) -> np.ndarray:
    rows = [list(row) if isinstance(row, sympy.MatrixBase | np.ndarray) else row for row in rows]
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple | range | sympy.Tuple):
            raise ValueError(f"{what} must be a list of rows, but row {i} is {_kind(row)}")
        if len(row) != len(rows[0]):
            raise ValueError(
                f"{what} is ragged: row {i} has {len(row)} entries, row 0 has {len(rows[0])}"
            )
    shape = (len(rows), len(rows[0]) if rows else 0)
    return np.fromiter((entry for row in rows for entry in row), object).reshape(shape)


def _narrowed(table: np.ndarray) -> np.ndarray:
    """A numeric array, if that loses nothing."""
    kinds = set(map(type, table.flat))
    if all(issubclass(kind, (*FLOATS, numbers.Integral)) for kind in kinds):
        integers = (entry for entry in table.flat if isinstance(entry, numbers.Integral))
        if all(abs(int(entry)) < 2**53 for entry in integers):
            return table.astype(float if has_floats(table) else np.int64)
    return table


def has_floats(table: np.ndarray) -> bool:
    return any(issubclass(kind, FLOATS) for kind in set(map(type, table.flat)))


def has_decimals(table: np.ndarray) -> bool:
    """Whether some entry is a float, a `Decimal`, or text such as "4.1" or "41e-1"."""
    kinds = set(map(type, table.flat))
    if any(issubclass(kind, (*FLOATS, Decimal)) for kind in kinds):
        return True
    texts = (x for x in table.flat if isinstance(x, str))
    return any(issubclass(kind, str) for kind in kinds) and any(map(_DECIMAL_MARK.search, texts))


def map_entries(function: Callable[[Any], Any], table: np.ndarray, what: str) -> np.ndarray:
    """`function` of each entry, computed once for equal entries; an error names the position."""
    known: dict[Any, Any] = {}
    result = np.empty(table.size, object)
    for index, entry in enumerate(table.flat):
        try:
            if entry is None or isinstance(entry, _CONTAINERS):
                raise ValueError(f"{_kind(entry)} is not a number")
            if (found := known.get(key := (type(entry), entry))) is None:
                found = known[key] = function(entry)
            result[index] = found
        except (ValueError, TypeError, OverflowError, ZeroDivisionError) as error:
            raise ValueError(f"{what} {_at(divmod(index, table.shape[1]))}: {error}") from None
    return result.reshape(table.shape)


def exact_entry(entry: Any) -> sympy.Expr:
    """An entry's exact value; a float stands for its shortest decimal."""
    if isinstance(entry, sympy.Rational):
        return entry
    if isinstance(entry, complex | np.complexfloating):
        if entry.imag:
            raise ValueError(f"{entry} is complex")
        entry = entry.real
    if isinstance(entry, FLOATS):
        if not np.isfinite(float(entry)):
            raise ValueError(f"{float(entry)} is NaN or infinite")
        return algebraic.parse(repr(float(entry)))
    return algebraic.to_exact(int(entry) if isinstance(entry, np.integer | np.bool_) else entry)


def rational_floats(table: np.ndarray) -> np.ndarray | None:
    """The floats of a table of nonnegative SymPy rationals, which needs no other check, or None."""
    if not all(issubclass(kind, sympy.Rational) for kind in set(map(type, table.flat))):
        return None
    with contextlib.suppress(OverflowError):
        if all(x.p >= 0 for x in table.flat):
            return np.array([x.p / x.q for x in table.flat]).reshape(table.shape)
    return None


def real_float(entry: sympy.Expr) -> float:
    value = algebraic.to_float(entry)
    if isinstance(value, complex):
        raise ValueError(f"{_short(entry)} is complex")
    if not np.isfinite(value):
        raise ValueError(f"{_short(entry)} is too large for floating point")
    if value == 0 and algebraic.number(entry).sign() < 0:
        raise ValueError(f"{_short(entry)} is negative")
    return value


def _short(entry: sympy.Expr) -> str:
    text = algebraic.to_text(entry)
    return text if len(text) <= 40 else text[:37] + "..."


def _at(position: Iterable[Any]) -> str:
    return "at row {}, column {} (counted from 0)".format(*position)


def checked_floats(table: Any, allow_noise: bool) -> tuple[Any, int]:
    """The nonnegative float64 copy of a numeric table, and how many noisy zeros it had."""
    is_sparse = scipy.sparse.issparse(table)
    entries = table.data if is_sparse else table.reshape(-1)

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            index = int(faulty.argmax())
            position = (
                [axis[index] for axis in table.tocoo().coords]
                if is_sparse
                else divmod(index, table.shape[1])
            )
            raise ValueError(f"the entry {_at(position)} is {fault}: {entries[index]}")

    refuse(np.isnan(entries), "NaN")
    refuse(np.isinf(entries), "infinite")
    if entries.dtype.kind == "c":
        refuse(entries.imag != 0, "complex")
    floats = np.array(entries.real, float)
    refuse(floats < -(NOISE * floats.max(initial=0) if allow_noise else 0), "negative")
    noisy = int(np.count_nonzero(floats < 0))
    floats[floats <= 0] = 0.0
    if is_sparse:
        values = scipy.sparse.csr_array(
            (floats, table.indices, table.indptr), table.shape, copy=True
        )
        values.eliminate_zeros()
        return values, noisy
    floats.flags.writeable = False
    return floats.reshape(table.shape), noisy


def column_groups(measurements: Any, width: int) -> list[list[int]]:
    """The columns of each measurement, which must list every column once."""
    try:
        groups = [list(map(operator.index, columns)) for columns in measurements]
    except TypeError:
        raise ValueError("measurements must be lists of columns, as in [[0, 1], [2, 3]]") from None
    listed = Counter(column for columns in groups for column in columns)
    for column in (*listed, *range(width)):
        if not 0 <= column < width:
            raise ValueError(f"there is no column {column}: they run from 0 to {width - 1}")
        if listed[column] != 1:
            raise ValueError(
                f"each column must be in exactly one measurement, but column {column} (counted "
                f"from 0) is listed {listed[column]} times"
            )
    return [columns for columns in groups if columns]


def text_rows(rows: Iterable[Iterable[sympy.Expr]]) -> list[list[str]]:
    to_text = cache(algebraic.to_text)
    return [[to_text(entry) for entry in row] for row in rows]
