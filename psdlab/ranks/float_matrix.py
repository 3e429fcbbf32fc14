"""A submatrix in floating point, which is where witnesses are looked for."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.matrices import Matrix
from psdlab.proofs.bounds import Witness

_LARGEST_SIDE = 2048
_ROUNDOFF = 1e-11  # of the linear algebra on an exact matrix


@dataclasses.dataclass(frozen=True, eq=False)
class FloatMatrix:
    """The `values` on some `rows` and `columns` of a matrix, whose largest entry is `peak`.

    Entries may be off by `noise` times the peak, and no witness should rest on less than that.
    With a `radius`, witnesses must hold for every matrix that near, entry by entry.
    """

    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    peak: float
    noise: float
    radius: np.ndarray | None = None

    @classmethod
    def of(cls, X: Matrix, noise: float) -> "FloatMatrix":
        """X without its negligible lines, or as much of that as can be handled."""
        peak = float(X.values.max())
        significant = X.values > noise * peak
        rows = np.flatnonzero(significant.sum(axis=1))[:_LARGEST_SIDE]
        columns = np.flatnonzero(significant[rows].sum(axis=0))[:_LARGEST_SIDE]
        values = X.values[rows][:, columns]
        dense = values.toarray() if scipy.sparse.issparse(values) else values
        return cls(dense, rows, columns, peak, noise).trimmed()

    def within(self, tolerance: np.ndarray) -> "FloatMatrix":
        """This view with a radius, given for the whole matrix, in place of its noise."""
        radius = tolerance[np.ix_(self.rows, self.columns)]
        return dataclasses.replace(self, noise=0.0, radius=radius).trimmed()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def T(self) -> "FloatMatrix":
        radius = None if self.radius is None else self.radius.T
        return FloatMatrix(self.values.T, self.columns, self.rows, self.peak, self.noise, radius)

    @property
    def zero(self) -> np.ndarray:
        return self.values == 0 if self.radius is None else self.values + self.radius == 0

    @property
    def positive(self) -> np.ndarray:
        return self.values > (self.noise * self.peak if self.radius is None else self.radius)

    def part(self, rows: Any, columns: Any) -> "FloatMatrix":
        """The submatrix at these positions of this view, given as indices or as masks."""
        at = np.ix_(rows, columns)
        rows, columns = self.rows[rows], self.columns[columns]
        radius = None if self.radius is None else self.radius[at]
        return FloatMatrix(self.values[at], rows, columns, self.peak, self.noise, radius)

    def trimmed(self) -> "FloatMatrix":
        positive = self.positive
        return self.part(positive.any(axis=1), positive.any(axis=0))

    def sample(self, side: int) -> "FloatMatrix":
        """At most `side` rows and columns: the first ones, and a spread of the others."""
        rng = np.random.default_rng(0)

        def chosen(count: int) -> np.ndarray:
            others = rng.permutation(np.arange(side // 2, count))
            return np.sort(np.r_[: min(count, side // 2), others][:side])

        return self.part(*map(chosen, self.shape)).trimmed()

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """Factors for the rows and columns that even them out, unless that would blow up noise."""
        m, n = self.shape
        if self.noise:
            return np.full(m, self.peak**-0.5), np.full(n, self.peak**-0.5)
        known = self.positive
        logs, u, v = np.log(np.where(known, self.values, 1)), np.zeros(m), np.zeros(n)
        for _ in range(12):
            u = -(logs + v * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
            v = -(logs.T + u * known.T).sum(axis=1) / np.maximum(known.sum(axis=0), 1)
        # A single tiny entry pulls the geometric means far away.
        logs[~known] = -np.inf
        u = -np.nan_to_num((logs + v).max(axis=1), neginf=0)
        v = -np.nan_to_num((logs.T + u).max(axis=1), neginf=0)
        return np.exp(np.clip(u, -700, 700)), np.exp(np.clip(v, -700, 700))

    @cached_property
    def scaled(self) -> np.ndarray:
        """The evened-out values, which are at most 1."""
        return self.values * self.scales[0][:, None] * self.scales[1]

    @cached_property
    def scaled_radius(self) -> np.ndarray:
        """How far the evened-out values may move."""
        radius = np.zeros(self.shape) if self.radius is None else self.radius
        return radius * self.scales[0][:, None] * self.scales[1]

    @cached_property
    def rank(self) -> int:
        """The rank that neither noise nor roundoff can explain."""
        if not self.values.size:
            return 0
        singular = np.linalg.svd(self.scaled, compute_uv=False)
        return int((singular > max(self.noise, _ROUNDOFF) * max(singular[0], 1)).sum())

    def basis(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of all rows and columns, starting with a well-conditioned minor."""
        from scipy.linalg import qr

        columns = qr(self.scaled, mode="r", pivoting=True)[1]
        return qr(self.scaled[:, columns[:order]].T, mode="r", pivoting=True)[1], columns

    def witness(self, rule: str, bound: int, **data: Any) -> Witness:
        """A witness about this whole view."""
        return Witness(rule, bound, tuple(self.rows.tolist()), tuple(self.columns.tolist()), **data)


def shortened(numbers: np.ndarray, digits: int) -> tuple[float, ...]:
    """The numbers rounded, so that they are short in a file."""
    return tuple(float(f"{x:.{digits}g}") for x in numbers.flat)
