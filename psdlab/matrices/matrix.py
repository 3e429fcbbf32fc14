"""The `Matrix` type: nonnegative floats, with the exact entries where they are known."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
import sympy
from numpy.typing import ArrayLike

from psdlab import algebraic
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.saved_matrix import check_reading
from psdlab.matrices import entries
from psdlab.matrices.polytope import Polytope
from psdlab.support import files, markup
from psdlab.support.deadline import Deadline
from psdlab.support.labels import Labels
from psdlab.support.notices import notify

MAX_SAVED_SPARSE_SIDE = 10**7

_SHOWN_SIDE = 16
_TYPESET_ENTRY_LENGTH = 40


class Matrix:
    """A nonnegative matrix, with its exact entries where they are known.

    `values` holds the entries as floats, and stays sparse if they came so. From a masked array,
    `missing` marks the entries that were not given, and `values` is 0 there; otherwise it is None.
    `is_in_fractions` says that the entries were given as fractions or formulas, with no decimal
    among them, so that nobody need suspect them of being rounded.

    Parameters
    ----------
    data : matrix
        A list of rows, an array, a masked array, a SymPy or a sparse matrix. Entries may be numbers
        or text such as "1+sqrt(2)".
    name : str, optional
        A label. A name such as "polygon:8" is a claim, which the checker tests.
    polytope : Polytope or callable, optional
        The polytope whose slack matrix this is, or a function that makes it.
    notes : sequence of str
        Remarks on how the entries were read.
    rounded : bool
        Whether some exact entries are the decimals of floats, which a proof should first try to
        read as closed forms.
    error_bars : number or matrix, optional
        The uncertainty of each entry, or one for all. The attribute is an exact `Matrix` of the
        same shape, or None. A rank allows for the bars only if it is asked to.
    measurements : list of lists of int, optional
        For counts or their frequencies, the columns of each measurement. It demands nothing of a
        factorization, unless it is passed on to `factorize`.
    labels : Labels, optional
        The user's names for it and for its lines. `labelled` sets them.

    Raises
    ------
    ValueError
        For an entry that is negative or no finite real number; the message names the first.

    Examples
    --------
    >>> X = psdlab.Matrix([[0, "1+sqrt(2)"], ["1/3", 2]])
    >>> X.shape, X.exact[0, 1]
    ((2, 2), 1 + sqrt(2))
    """

    def __init__(
        self,
        data: Any,
        *,
        name: str | None = None,
        polytope: Polytope | Callable[[], Polytope] | None = None,
        notes: Sequence[str] = (),
        rounded: bool = False,
        error_bars: Any = None,
        measurements: Sequence[Sequence[int]] | None = None,
        labels: Labels | None = None,
    ) -> None:
        self.missing = np.ma.getmaskarray(data).copy() if np.ma.is_masked(data) else None
        table = entries.as_table(data if self.missing is None else data.filled(0))
        self.name = name
        self.labels = labels or Labels()
        self.labels.require_shape(table.shape)
        self.notes = tuple(notes)
        self.rounded = rounded or (table.dtype == object and entries.has_floats(table))
        self.is_in_fractions = table.dtype == object and not entries.has_decimals(table)
        self._polytope = polytope
        self._exact_entries = None if table.dtype.kind in "fc" else table.copy()
        if table.dtype == object and (floats := entries.rational_floats(table)) is not None:
            table = floats
        elif table.dtype == object:
            self._exact_entries = entries.map_entries(entries.exact_entry, table, "the entry")
            table = entries.map_entries(entries.real_float, self._exact_entries, "the entry")
            table = table.astype(float)
        elif table.dtype == bool:
            self._exact_entries = table.astype(int)
        allow_noise = self.rounded or self._exact_entries is None
        self.values, noisy = entries.checked_floats(table, allow_noise)
        if noisy:
            if self._exact_entries is not None:
                self._exact_entries[table < 0] = sympy.S.Zero
            count = (
                "1 tiny negative entry was" if noisy == 1 else f"{noisy} tiny negative entries were"
            )
            self.notes += (f"{count} taken for rounding noise and read as 0",)
            notify(self.notes[-1])
        self.error_bars = None if error_bars is None else _exact_bars(error_bars, self.shape)
        self.measurements = None
        if measurements is not None:
            self.measurements = entries.column_groups(measurements, self.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    @cached_property
    def exact(self) -> sympy.Matrix | None:
        """The exact entries, or None if only floats are known."""
        table = self._exact_entries
        if table is None:
            return None
        return sympy.Matrix((table.toarray() if scipy.sparse.issparse(table) else table).tolist())

    @cached_property
    def polytope(self) -> Polytope | None:
        """The polytope whose slack matrix this is, if it was made from one."""
        return self._polytope() if callable(self._polytope) else self._polytope

    @property
    def needs_version_3(self) -> bool:
        """Whether a saved file that holds this matrix has fields that version 2 lacks."""
        is_nested = self.polytope is not None and self.polytope.is_nested
        is_measured = self.error_bars is not None or self.measurements is not None
        return is_nested or is_measured or bool(self.labels)

    @property
    def label(self) -> str:
        return self.name or "a {} x {} matrix".format(*self.shape)

    def labelled(
        self,
        title: str | None = None,
        *,
        rows: Sequence[object] | None = None,
        columns: Sequence[object] | None = None,
        coordinates: Sequence[object] | None = None,
    ) -> "Matrix":
        """A copy with names for theorems to use. Those that are not given stay as they are.

        In a slack matrix the rows are facets and the columns vertices, which have `coordinates`.
        """
        given = {"title": title, "rows": rows, "columns": columns, "coordinates": coordinates}
        changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        labelled = copy.copy(self)
        labelled.labels = Labels(**(vars(self.labels) | changes))
        labelled.labels.require_shape(self.shape)
        return labelled

    @property
    def T(self) -> "Matrix":
        table = self._masked(self.best_entries).T
        bars = None if self.error_bars is None else self.error_bars.T
        labels = self.labels.transposed()
        X = Matrix(table, notes=self.notes, rounded=self.rounded, error_bars=bars, labels=labels)
        X.is_in_fractions = self.is_in_fractions
        return X

    @property
    def best_entries(self) -> Any:
        """An array of the exact entries, or else `values`. It must not be changed."""
        return self.values if self._exact_entries is None else self._exact_entries

    def _masked(self, table: Any) -> Any:
        if self.missing is None:
            return table
        return np.ma.array(np.array(table), mask=self.missing)

    def require_complete(self) -> None:
        """Raise a ValueError if an entry is missing, as a proof must be about every entry."""
        if self.missing is not None:
            i, j = np.argwhere(self.missing)[0]
            raise ValueError(
                f"the entry at row {i}, column {j} (counted from 0) is missing, and a proof needs "
                "every entry; take a submatrix without gaps, or fill them in from a fit"
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if scipy.sparse.issparse(self.values):
            return np.asarray(self.values.toarray(), dtype)
        # A copy, unless refused, so that the caller may write to it.
        return np.array(self.values, dtype, copy=copy is not False)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __mul__(self, scalar: Any) -> "Matrix":
        """The matrix times a number, exactly if both are exact."""
        if not isinstance(scalar, sympy.Expr) and not np.isscalar(scalar):
            return NotImplemented
        factor = entries.exact_entry(scalar)
        if isinstance(scalar, float | np.floating) or self.exact is None:
            table, rounded = self.values * entries.real_float(factor), False
        else:
            table, rounded = self.exact * factor, self.rounded
        bars = None if self.error_bars is None else self.error_bars * abs(factor)
        X = Matrix(self._masked(table), notes=self.notes, rounded=rounded, error_bars=bars)
        X.is_in_fractions &= self.is_in_fractions
        return X

    __rmul__ = __mul__

    def to_document(self) -> files.Document:
        """The matrix as it stands inside saved files."""
        document: files.Document = {"shape": list(self.shape)}
        if self.name:
            document["name"] = self.name
        if self.labels:
            document["labels"] = self.labels.to_document()
        if self.notes:
            document["notes"] = list(self.notes)
        if self.rounded:
            document["rounded"] = True
        table = self.best_entries
        if scipy.sparse.issparse(table):
            nonzero = table.tocoo()
            document["sparse"] = [axis.tolist() for axis in (*nonzero.coords, nonzero.data)]
        else:
            document["rows"] = entries.text_rows(table) if table.dtype == object else table.tolist()
        if self.missing is not None:
            document["missing"] = [axis.tolist() for axis in self.missing.nonzero()]
        if self.error_bars is not None:
            document["error_bars"] = entries.text_rows(self.error_bars.best_entries)
        if self.measurements is not None:
            document["measurements"] = [list(columns) for columns in self.measurements]
        if self.polytope:
            document["polytope"] = self.polytope.to_document()
        return document

    @classmethod
    def from_document(cls, document: files.Document) -> "Matrix":
        shape = files.field(document, "shape", list)
        notes = files.field(document, "notes", list, [])
        polytope = files.field(document, "polytope", dict, None)
        sparse = files.field(document, "sparse", list, None)
        if not all(isinstance(note, str) for note in notes):
            raise ValueError("the matrix's notes must be text")
        if sparse is not None and "rows" in document:
            raise ValueError('the matrix has both "rows" and "sparse"')
        data = _dense(document) if sparse is None else _sparse(sparse, shape)
        with algebraic.budget(Deadline(READING_SECONDS)):
            matrix = cls(
                data,
                name=files.field(document, "name", str, None),
                polytope=None if polytope is None else Polytope.from_document(polytope),
                notes=notes,
                rounded=files.field(document, "rounded", bool, False),
                error_bars=files.field(document, "error_bars", list, None),
                measurements=files.field(document, "measurements", list, None),
                labels=Labels.from_document(files.field(document, "labels", dict, {})),
            )
        if list(matrix.shape) != shape:
            raise ValueError(f"the matrix's entries have shape {matrix.shape}, not the stated one")
        matrix.is_in_fractions = False  # A file holds decimals as fractions too.
        return matrix

    def _title(self) -> str:
        sparse = f", {self.values.nnz:,} nonzeros" if scipy.sparse.issparse(self.values) else ""
        kind = "floating-point" if self._exact_entries is None else "exact"
        size = "{} x {}".format(*self.shape)
        sparse += "" if self.missing is None else f", {self.missing.sum():,} missing"
        bars = "" if self.error_bars is None else ", with error bars"
        return f"Matrix{' ' + self.name if self.name else ''}: {size}, {kind} entries{sparse}{bars}"

    def _shown_rows(self) -> tuple[list[list[str]], bool]:
        """The top left corner as text, and whether that text is all of the matrix, exactly."""
        is_plain = self.missing is None and self.error_bars is None
        if max(self.shape) <= _SHOWN_SIDE and is_plain and self.exact is not None:
            rows = entries.text_rows(self.exact.tolist())
            if max(len(entry) for row in rows for entry in row) <= _TYPESET_ENTRY_LENGTH:
                return rows, True
        corner = self.values[:_SHOWN_SIDE, :_SHOWN_SIDE]
        corner = corner.toarray() if scipy.sparse.issparse(corner) else corner
        more = ["..."] * (self.shape[1] > _SHOWN_SIDE)
        rows = [[f"{value:.5g}" for value in row] + more for row in corner]
        if self.error_bars is not None:
            for (i, j), bar in np.ndenumerate(self.error_bars[:_SHOWN_SIDE, :_SHOWN_SIDE]):
                rows[i][j] += f"±{bar:.3g}"
        if self.missing is not None:
            for i, j in np.argwhere(self.missing[:_SHOWN_SIDE, :_SHOWN_SIDE]):
                rows[i][j] = "?"
        return rows + [["..."] * len(rows[0])] * (self.shape[0] > _SHOWN_SIDE), False

    def __repr__(self) -> str:
        notes = (f"note: {markup.plain_text(note)}" for note in self.notes)
        title = markup.plain_text(self._title())
        return "\n".join([title, markup.text_table(self._shown_rows()[0]), *notes])

    def _repr_html_(self) -> str:
        rows, is_exact = self._shown_rows()
        body = markup.html_math(sympy.latex(self.exact)) if is_exact else markup.html_table(rows)
        notes = "".join(f"<p>{markup.html_text(note)}</p>" for note in self.notes)
        return f"<strong>{markup.html_text(self._title())}</strong>{body}{notes}"


MatrixLike: TypeAlias = (
    "Matrix | Sequence[Sequence[object]] | ArrayLike | sympy.MatrixBase | scipy.sparse.sparray"
)


def as_matrix(X: MatrixLike) -> Matrix:
    """`X` as a `Matrix`.

    Parameters
    ----------
    X : matrix
        Whatever `Matrix` takes.

    Returns
    -------
    Matrix
        X itself, if it is one.

    Raises
    ------
    ValueError
        For an entry that is not a nonnegative number; the message names the first.

    Examples
    --------
    >>> psdlab.matrices.as_matrix([[1, 2]]).shape
    (1, 2)
    """
    return X if isinstance(X, Matrix) else Matrix(X)


def _exact_bars(bars: Any, shape: tuple[int, int]) -> Matrix:
    """Error bars as a matrix of that shape. A float stands for its shortest decimal."""
    table = bars.best_entries if isinstance(bars, Matrix) else bars
    if scipy.sparse.issparse(table):
        table = table.toarray()
    elif np.isscalar(table) or isinstance(table, sympy.Expr):
        table = np.full(shape, table, object)
    try:
        exact = Matrix(entries.map_entries(entries.exact_entry, entries.as_table(table), "the bar"))
    except ValueError as error:
        raise ValueError(f"the error bars: {error}") from None
    if exact.shape != shape:
        sizes = (*exact.shape, *shape)
        raise ValueError("the error bars are {} x {}, and the matrix is {} x {}".format(*sizes))
    return exact


def _dense(document: files.Document) -> Any:
    table = entries.as_table(rows := files.field(document, "rows", list))
    if table.dtype == object and entries.has_floats(table):
        check_reading(entry for row in rows for entry in row)
    missing = files.field(document, "missing", list, None)
    if missing is None:
        return table
    ones = [1] * len(missing[0]) if missing and isinstance(missing[0], list) else []
    return np.ma.array(table, mask=_sparse([*missing, ones], list(table.shape)).toarray())


def _sparse(triplets: list[Any], shape: list[Any]) -> Any:
    if not all(isinstance(side, int) and side <= MAX_SAVED_SPARSE_SIDE for side in shape):
        raise ValueError(f"a sparse matrix has at most {MAX_SAVED_SPARSE_SIDE:,} rows and columns")
    try:
        rows, columns, values = map(np.array, triplets)
        if len(values) and {rows.dtype.kind, columns.dtype.kind} != {"i"}:
            raise ValueError("the indices must be whole numbers")
        matrix = scipy.sparse.csr_array((values, (rows, columns)), shape=tuple(shape))
        if matrix.nnz < len(values):
            raise ValueError("a position appears twice")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"a sparse matrix must be [rows, columns, values]: {error}") from None
    return matrix
