"""Measured data: whether a table looks like it, and which tolerance it is to be given."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse
import sympy

from psdlab.matrices import counts, entries
from psdlab.matrices.matrix import Matrix
from psdlab.support.notices import notify

MOST_CELLS = 2048**2  # of a table that has a tolerance

_MOST_DIGITS = 12  # beyond these, lower bounds already allow for rounding

IGNORED_BARS = "the table's error bars were not used, so this is about its central values alone"
_USE_BARS = (
    "to allow for the bars, say how many of them make the tolerance, as in error_bars=2 "
    "(--error-bars 2)"
)
_NARROWER = "the tolerance that was given is narrower than the table's error bars, in some entries"
_RAW_COUNTS = (
    "the entries look like counts, and were taken as exact numbers, although shot noise raises "
    "the rank. For counts use psdlab.matrices.frequencies (--counts); tolerance=0 says that the "
    "numbers are exact"
)


def stated_tolerance(
    X: Matrix, tolerance: Any = None, error_bars: Any = None
) -> tuple[Any, list[str]]:
    """The tolerance that a rank of X is to have, and the notes that its answer must carry.

    `error_bars` says how many of the bars of X make the tolerance. Otherwise `tolerance` is
    returned as it came. A note that warns is also issued here, as a `Notice`.
    """
    if error_bars is not None:
        if tolerance is not None:
            raise ValueError("give either a tolerance or a number of error bars, not both")
        multiple = _multiple(error_bars)
        if X.error_bars is None:
            raise ValueError(
                "the matrix states no error bars. Write its entries as in 0.62(3) or 0.62 +- 0.03, "
                "turn counts into frequencies (--counts), or give a tolerance"
            )
        times = "" if multiple == 1 else f"{float(multiple):g} times "
        return X.error_bars * multiple, [f"the tolerance is {times}the table's error bars"]
    warnings = []
    if X.error_bars is not None and tolerance is None:
        warnings.append(f"{IGNORED_BARS}; {_USE_BARS}")
    elif X.error_bars is not None and _is_narrower(tolerance, X.error_bars):
        warnings.append(f"{_NARROWER}; {_USE_BARS}")
    elif tolerance is None and not _is_constructed(X) and counts.looks_like_counts(X):
        warnings.append(_RAW_COUNTS)
    for warning in warnings:
        notify(warning)
    return tolerance, warnings


def _multiple(error_bars: Any) -> sympy.Expr:
    is_number = isinstance(error_bars, numbers.Number | str | sympy.Expr)
    try:
        if is_number and not isinstance(error_bars, bool):
            multiple = entries.exact_entry(error_bars)
            if entries.real_float(multiple) > 0:
                return multiple
    except ValueError:
        pass
    raise ValueError(
        "error_bars is one positive number, which says how many of the matrix's own bars make the "
        "tolerance; give the bars themselves as the tolerance"
    )


def _is_narrower(tolerance: Any, bars: Matrix) -> bool:
    table = tolerance if np.ndim(tolerance) or scipy.sparse.issparse(tolerance) else [[tolerance]]
    try:
        return bool((np.asarray(Matrix(table)) < bars.values).any())
    except ValueError:
        return False  # The rank functions say what is wrong with this tolerance.


def _is_constructed(X: Matrix) -> bool:
    """Whether X comes from a formula or a polytope, and so from no experiment."""
    return ":" in (X.name or "") or X.polytope is not None


@dataclass(frozen=True)
class MeasuredData:
    """Why a table looks measured, and the values with which a view may fill in its offer.

    "error bars": offer `psd_rank(X, error_bars=multiple)`.
    "counts": offer `frequencies(X, measurements)`; if they are None, the user must give them.
    "decimals": offer `psd_rank(X, tolerance=tolerance)`.
    """

    kind: Literal["error bars", "counts", "decimals"]
    message: str
    multiple: int | None = None
    measurements: counts.Measurements | None = None
    tolerance: float | None = None


def measured_data(X: Matrix) -> MeasuredData | None:
    """What shows that X holds measured or rounded data, or None if nothing does."""
    if X.error_bars is not None:
        if X.measurements is not None:
            message = "These frequencies have error bars that all hold together."
            return MeasuredData("error bars", message, multiple=1)
        message = "The table states error bars. Say how many of them make the tolerance."
        return MeasuredData("error bars", message, multiple=2)
    if _is_constructed(X):
        return None
    if counts.looks_like_counts(X):
        message = "The entries look like counts. Their shot noise raises the rank."
        measurements = X.measurements or counts.likely_measurements(X.values)
        return MeasuredData("counts", message, measurements=measurements)
    if not X.is_in_fractions and (units := last_digit(X)) is not None:
        message = "The entries look like rounded decimals. Rounding and noise raise the rank."
        return MeasuredData("decimals", message, tolerance=float(units.max()))
    return None


def last_digit(X: Matrix) -> np.ndarray | None:
    """One unit in the last digit of each entry, if the entries look like rounded decimals.

    They may have been rounded to so many places or to so many digits, so the larger unit is taken.
    """
    if scipy.sparse.issparse(X.values) or X.values.size > MOST_CELLS:
        return None
    values = X.values[X.values > 0]
    # Halves, quarters and eighths are more often meant exactly.
    if not (values % (1 / 16)).any():
        return None
    single = np.minimum(values, np.finfo(np.float32).max).astype(np.float32)
    digits = places = 0
    for x in np.unique(single if (single == values).all() else values):
        head, power = np.format_float_scientific(x, trim="-").split("e")
        count = len(head.replace(".", ""))
        digits, places = max(digits, count), max(places, count - 1 - int(power))
        if digits > _MOST_DIGITS:
            return None
    if digits < 2:
        return None
    powers = np.floor(np.log10(X.values, where=X.values > 0, out=np.full(X.shape, -np.inf)))
    exponents = np.maximum(powers + 1 - digits, -places)
    return np.vectorize(lambda e: float(f"1e{e:.0f}"))(exponents)
