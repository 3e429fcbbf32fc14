"""Tables of counts: how to tell one, and its frequencies with error bars."""

import numbers
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices import entries
from psdlab.matrices.matrix import Matrix, MatrixLike, as_matrix
from psdlab.support.notices import notify

Measurements = list[list[int]]

_BAR_DIGITS = Context(prec=3, rounding=ROUND_CEILING)
# Covers the error of SciPy's quantiles, so that rounding never narrows an interval.
_BAR_MARGIN = 1 + 1e-9
_LARGEST_COUNT = 2**53
# A total of n random events is taken to be steady if it varies by no more than this times sqrt(n).
_STEADY_DEVIATIONS = 5
_FEWEST_SHOTS = 30
_MOST_EXAMINED = 250_000
_MEASUREMENTS_SHOWN = 3


def frequencies(
    counts: MatrixLike,
    measurements: Sequence[Sequence[int]] | int | None = None,
    confidence: float = 0.99,
) -> Matrix:
    """The exact frequencies of counted outcomes, with error bars that all hold together.

    Each bar covers the entry's exact binomial (Clopper-Pearson) interval. Each of N intervals may
    fail with probability (1 - confidence) / N, so all hold with at least that confidence, provided
    that the runs of the experiment are independent and alike.

    Parameters
    ----------
    counts : matrix
        Whole numbers, with a row for each state and a column for each outcome.
    measurements : list of lists of int, or int, optional
        The columns of each measurement, as in [[0, 1], [2, 3]]. One number says that each
        measurement has that many columns, side by side. If None, they are those that the file
        gave, or else the columns that add up to a steady number of runs, which a `Notice` names.
    confidence : float
        The probability that every true probability is within its bar.

    Returns
    -------
    Matrix
        With `error_bars` and `measurements`. `psd_rank(X, error_bars=1)` allows for the bars.

    Raises
    ------
    ValueError
        If a count is not whole, or a column is not in exactly one measurement.

    Examples
    --------
    >>> X = psdlab.matrices.frequencies([[900, 100, 480, 520]], [[0, 1], [2, 3]])
    >>> X.exact.tolist(), X.error_bars.values.tolist()
    ([[9/10, 1/10, 12/25, 13/25]], [[0.0318, 0.0318, 0.0483, 0.0483]])
    """
    if not isinstance(confidence, numbers.Real) or not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.99 does, not {confidence!r}")
    X = as_matrix(counts)
    table = _whole_counts(X)
    measurements = X.measurements if measurements is None else measurements
    groups = _checked_measurements(measurements, table)
    shots, outcomes = np.empty_like(table), np.empty_like(table)
    for columns in groups:
        _refuse_partly_missing(X, columns)
        shots[:, columns] = table[:, columns].sum(axis=1, keepdims=True)
        outcomes[:, columns] = len(columns)
    notes = [
        f"these are the frequencies of counts in {_described(groups)}; with probability at least "
        f"{float(confidence)}, all the true probabilities are within their error bars"
    ]
    if measurements is None:
        notify(f"the counts were taken to come from {_described(groups)}")
    bars = _error_bars(table, shots, float(1 - confidence) / table.size)
    if (never_run := shots == 0).any():
        i, j = np.argwhere(never_run)[0]
        notes.append(
            f"where a measurement has no counts, as at row {i}, column {j} (counted from 0), its "
            "outcomes were given equal frequencies and an error bar of 1, which allows anything"
        )
        notify(notes[-1])
        table, shots = np.where(never_run, 1, table), np.where(never_run, outcomes, shots)
    exact = np.frompyfunc(Fraction, 2, 1)(table.astype(object), shots.astype(object))
    notes = [*X.notes, *notes]
    return Matrix(exact, notes=notes, error_bars=bars, measurements=groups, labels=X.labels)


def _whole_counts(X: Matrix) -> np.ndarray:
    values = np.asarray(X)
    if (broken := values % 1 != 0).any():
        i, j = np.argwhere(broken)[0]
        raise ValueError(
            f"counts are whole numbers, but the entry at row {i}, column {j} (counted from 0) is "
            f"{values[i, j]:g}; for a table of frequencies, give error bars or a tolerance"
        )
    if values.sum(axis=1).max() >= _LARGEST_COUNT:
        raise ValueError("the counts of a row must add up to less than 2^53")
    if X.error_bars is not None:
        notify("the stated error bars were replaced by those that the counts themselves give")
    return values.astype(np.int64)


def _checked_measurements(given: Any, table: np.ndarray) -> Measurements:
    width = table.shape[1]
    if given is None:
        given = likely_measurements(table)
        if given is None:
            raise ValueError(
                "no groups of columns add up to a steady number of runs, so say which columns make "
                "a measurement, as in measurements=[[0, 1], [2, 3]] (--measurement 0,1 "
                "--measurement 2,3), or how many do, as in measurements=2 (--outcomes 2)"
            )
    if isinstance(given, numbers.Integral):
        if int(given) < 1 or width % int(given):
            raise ValueError(f"{width} columns do not divide into measurements of {given} outcomes")
        given = _side_by_side(width, int(given))
    groups = entries.column_groups(given, width)
    if len(groups) == width:
        raise ValueError("a measurement needs a column for each of its outcomes, so at least two")
    return groups


def _refuse_partly_missing(X: Matrix, columns: list[int]) -> None:
    if X.missing is None:
        return
    gaps = X.missing[:, columns]
    for i in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        raise ValueError(
            f"row {i} (counted from 0) lacks some counts of the measurement with columns "
            f"{columns}, so its number of runs is unknown; write 0 for an outcome never seen"
        )


def _error_bars(table: np.ndarray, shots: np.ndarray, risk: float) -> np.ndarray:
    """How far the Clopper-Pearson intervals reach from the frequencies, rounded up."""
    from scipy.stats import beta

    def reach_down(hits: np.ndarray) -> np.ndarray:
        lowest = beta.ppf(risk / 2, np.maximum(hits, 1), shots - hits + 1)
        return np.where(hits > 0, hits / np.maximum(shots, 1) - lowest, 0.0)

    # An interval reaches as far up as that of the other outcomes reaches down.
    reach = np.maximum(reach_down(table), reach_down(shots - table)) * _BAR_MARGIN
    reach[shots == 0] = 1.0
    return np.frompyfunc(lambda x: Fraction(_BAR_DIGITS.create_decimal(x)), 1, 1)(reach)


def _described(groups: Measurements) -> str:
    if len(groups) == 1:
        return f"one measurement with {len(groups[0])} outcomes"
    shown = [str(columns) for columns in groups[:_MEASUREMENTS_SHOWN]]
    if len(groups) > _MEASUREMENTS_SHOWN:
        shown.append("...")
    return f"{len(groups)} measurements, with the columns {', '.join(shown)}"


def likely_measurements(table: np.ndarray) -> Measurements | None:
    """The smallest groups of columns whose counts add up to a steady number of runs, if any do.

    Equal totals are preferred. Failing those, totals may vary as the clicks of a detector do.
    """
    candidates = sorted(_groupings(table), key=len, reverse=True)
    for deviations in (0, _STEADY_DEVIATIONS):
        for groups in candidates:
            totals = np.column_stack([table[:, columns].sum(axis=1) for columns in groups])
            # The number of runs may depend on the measurement, or else on the state.
            if _is_steady(totals, deviations) or _is_steady(totals.T, deviations):
                return groups
    return None


def _groupings(table: np.ndarray) -> Iterator[Measurements]:
    width = table.shape[1]
    for outcomes in range(2, width + 1):
        if width % outcomes == 0:
            yield _side_by_side(width, outcomes)
            # All first outcomes, then all second ones, and so on.
            yield np.arange(width).reshape(outcomes, -1).T.tolist()
    # Measurements of unequal sizes end where all rows have the same running total.
    running = table.cumsum(axis=1)
    ends = np.flatnonzero((running == running[0]).all(axis=0)[:-1]) + 1
    groups = [part.tolist() for part in np.split(np.arange(width), ends)]
    if min(map(len, groups)) > 1:
        yield groups


def _side_by_side(width: int, outcomes: int) -> Measurements:
    return np.arange(width).reshape(-1, outcomes).tolist()


def _is_steady(totals: np.ndarray, deviations: float) -> bool:
    """Whether each column repeats one positive number, up to so many standard deviations."""
    usual = np.median(totals, axis=0)
    is_near = abs(totals - usual) <= deviations * np.sqrt(usual)
    return len(totals) > 1 and usual.min() > 0 and bool(is_near.all())


def looks_like_counts(X: Matrix) -> bool:
    """Whether a table's entries are large and irregular whole numbers, as an experiment gives."""
    values = X.values
    if scipy.sparse.issparse(values) or values.size > _MOST_EXAMINED or (values % 1).any():
        return False
    if X.measurements is not None:
        return True
    if min(X.shape) < 2 or not _FEWEST_SHOTS <= values.max() < _LARGEST_COUNT:
        return False
    # A formula or a symmetry repeats its values, and shot noise seldom does.
    if len(np.unique(values)) <= min(max(X.shape), values.max() / 4):
        return False
    # Noise leaves no linear relations but those of the totals, which at most halve the rank.
    rank = np.linalg.matrix_rank(values)
    if 2 * rank <= min(X.shape):
        return False
    if likely_measurements(values) or likely_measurements(values.T):
        return True
    return bool(rank == min(X.shape) >= 4 and np.median(values) >= _FEWEST_SHOTS)
