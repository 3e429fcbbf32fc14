"""The exact matrix that a matrix of floats stands for."""

import math
from decimal import Context, Decimal

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.algebraic.recognize import NOISE, read_float, significant_digits
from psdlab.checker.numbers.limits import afford
from psdlab.matrices.matrix import Matrix, MatrixLike, as_matrix
from psdlab.support.notices import notify

MAX_EXACT_ENTRIES = 10**7

# Programs print a double with 15 to 17 digits; numpy.savetxt and "%.20f" go a little further.
_PRINTED_DIGITS = range(15, 26)
# Past this size a float is too often a whole number by chance.
_LARGEST_WHOLE = 1e13
_READINGS_SHOWN = 6
_NEAR_DECIMAL_DIGITS = 8
_CONVINCING_CHANCE = 2.0**-23


def exact_reading(X: MatrixLike) -> Matrix:
    """`X` with exact entries. Its notes say which floats were read as what.

    A float, or a decimal that is a printed float, is replaced only by a convincing match.

    Parameters
    ----------
    X : matrix-like
        Any nonnegative matrix. One that is already exact is returned as it is.

    Returns
    -------
    Matrix

    Raises
    ------
    ValueError
        If a float has no convincing match. The message says how to give exact entries.

    Examples
    --------
    >>> from psdlab.matrices.exactness import exact_reading
    >>> exact_reading([[0.1 + 0.2, 2**0.5]]).exact
    Matrix([[3/10, sqrt(2)]])
    """
    X = as_matrix(X)
    X.require_complete()
    if math.prod(X.shape) > MAX_EXACT_ENTRIES:
        raise ValueError(f"exact work is limited to matrices of {MAX_EXACT_ENTRIES:,} entries")
    if X.exact is not None and not X.rounded:
        return X
    values = np.asarray(X)
    if X.exact is None and values.max() < _LARGEST_WHOLE and (values == values.round()).all():
        table, notes = values.astype(np.int64), X.notes
    else:
        table, readings = _read_entries(values, X.exact)
        notes = (*X.notes, *_notes(readings))
    return Matrix(
        table,
        name=X.name,
        polytope=X.polytope,
        notes=notes,
        error_bars=X.error_bars,
        measurements=X.measurements,
        labels=X.labels,
    )


def is_printed_float(number: Decimal) -> bool:
    """Whether a decimal has so many digits, and just those, that printing a double gives."""
    digits = significant_digits(number)
    if digits not in _PRINTED_DIGITS:
        return False
    return digits <= 17 or Context(prec=digits).create_decimal(float(number)) == number


def read_rounded(x: float, scale: float) -> sympy.Expr | None:
    """The short decimal or the closed form that x is but for rounding at that scale, or None."""
    afford()
    decimal = Decimal(f"{x:.{_NEAR_DECIMAL_DIGITS - 1}e}")
    error = abs(float(decimal) - x)
    if error <= NOISE * max(scale, abs(x)) and abs(x) > NOISE * scale:
        # How often a random float is as near to so short a decimal.
        chance = max(error, math.ulp(x)) / abs(x) * 10 ** significant_digits(decimal)
        if chance <= _CONVINCING_CHANCE:
            return sympy.Rational(*decimal.as_integer_ratio())
    return read_float(x, scale)


def _read_entries(
    values: np.ndarray, written: sympy.Matrix | None
) -> tuple[np.ndarray, dict[float, sympy.Expr]]:
    """The exact table, and the floats in it that were read, whole numbers aside."""
    # An entry is small only if it is so beside both its row and its column.
    scales = np.minimum.outer(values.max(axis=1), values.max(axis=0))
    table = np.full(values.shape, sympy.S.Zero, object)
    if written is not None:
        table[:] = written.tolist()
    readings: dict[float, sympy.Expr] = {}
    last_value, last_reading = -1.0, sympy.S.Zero
    # In order of size, so that noisy copies of one number are recognised once.
    for index in np.argsort(values, axis=None, kind="stable"):
        i, j = divmod(int(index), values.shape[1])
        x = float(values[i, j])
        decimal = None if written is None else _as_decimal(table[i, j])
        if x == 0 or (written is not None and not _may_be_rounded(decimal)):
            continue
        is_copy = last_reading != 0 and abs(x - last_value) <= NOISE * x
        reading = last_reading if is_copy else _read(x, scales[i, j], values[i], values[:, j])
        if reading is None:
            if decimal is None or is_printed_float(decimal):
                raise ValueError(_advice(x, i, j))
            continue
        if not is_copy:
            last_value, last_reading = float(reading), reading
        if not (reading.is_Integer and reading.p == x):
            readings[x] = reading
        table[i, j] = reading
    return table, readings


def _read(x: float, scale: float, row: np.ndarray, column: np.ndarray) -> sympy.Expr | None:
    reading = read_rounded(x, float(scale))
    if reading is None:
        # Larger neighbours may explain a larger error, but are no reason to drop the entry.
        reading = read_rounded(x, float(max(row.max(), column.max()))) or None
    return reading


def _as_decimal(entry: sympy.Expr) -> Decimal | None:
    """An entry as a decimal no longer than a printed double, if it is one."""
    if not entry.is_Rational:
        return None
    decimal = Context(prec=_PRINTED_DIGITS[-1]).divide(entry.p, entry.q)
    return decimal if decimal.as_integer_ratio() == (entry.p, entry.q) else None


def _may_be_rounded(decimal: Decimal | None) -> bool:
    # A shorter decimal may be a printed double too, whose last digits were zeros.
    return decimal is not None and (
        significant_digits(decimal) < _PRINTED_DIGITS[0] or is_printed_float(decimal)
    )


def _notes(readings: dict[float, sympy.Expr]) -> list[str]:
    notes = []
    # Irrational readings first: they are the ones that a reader will want to check.
    forms = {form: x for x, form in readings.items() if form != 0}
    shown = sorted(forms, key=lambda form: bool(form.is_Rational))[:_READINGS_SHOWN]
    if forms:
        pairs = ", ".join(f"{forms[form]!r} as {algebraic.to_text(form)}" for form in shown)
        more = f", and {len(forms) - len(shown)} more" if len(forms) > len(shown) else ""
        notes.append(f"floats were read as exact numbers: {pairs}{more}")
    if noise := [x for x, form in readings.items() if form == 0]:
        notes.append(f"floats up to {max(noise):.3g} were taken for rounding noise and read as 0")
        notify(notes[-1])
    return notes


def _advice(x: float, row: int, column: int) -> str:
    return (
        f"the entry at row {row}, column {column} (counted from 0) is the float {x!r}, which has "
        "no convincing exact reading, and a proof needs exact entries. Give integers, Fractions, "
        'a sympy.Matrix, or text such as "1/3" and "(1+sqrt(5))/2". To take the decimals of a '
        "file as they are written, read it with exact=True (--exact)"
    )
