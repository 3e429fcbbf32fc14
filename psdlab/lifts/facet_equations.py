"""The equations b_i + a_i.x = tr(A_i Y), as exact rows, and their reduced echelon form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import arb_mat
from scipy.sparse.csgraph import connected_components

from psdlab.algebraic import Number, precision
from psdlab.checker.numbers import linear

Rows = list[list[Number]]

_NOISE = 1e-9
_BITS = 256


class Unknown(NamedTuple):
    """The real or imaginary part of an entry of Y, on or above the diagonal."""

    row: int
    column: int
    is_imaginary: bool


def unknowns_of(blocks: Sequence[int], is_complex: bool) -> list[Unknown]:
    block_of = np.repeat(np.arange(len(blocks)), blocks)
    return [
        Unknown(u, v, is_imaginary)
        for is_imaginary in (False, True)[: 1 + is_complex]
        for u in range(len(block_of))
        for v in range(u + is_imaginary, len(block_of))
        if block_of[u] == block_of[v]
    ]


def trace_row(A: Sequence[Sequence[Number | complex]], unknowns: Sequence[Unknown]) -> list:
    """The coefficients of tr(A Y), for a Hermitian A."""
    return [
        (A[u][v].imag if is_imaginary else A[u][v].real) * (1 if u == v else 2)
        for u, v, is_imaginary in unknowns
    ]


class SplitSystem:
    """Homogeneous equations, split into sets that share no unknown.

    Under a symmetry there is a set for each irreducible representation, so that hundreds of long
    equations reduce to a few short ones, and cheaply. Floats propose the split.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        floats = np.array([[float(x.ball(64).mid()) for x in row] for row in rows])
        for axis in 1, 0:
            floats /= np.maximum(abs(floats).max(axis=axis, keepdims=True), 1e-300)
        _, sizes, turn = np.linalg.svd(floats, full_matrices=False)
        span = turn[sizes > _NOISE * sizes[0]]
        count, labels = connected_components(abs(span.T @ span) > _NOISE, directed=False)
        self.parts = [np.flatnonzero(labels == part).tolist() for part in range(count)]
        self._floats = floats

    def reduced(self) -> Rows:
        """The nonzero rows of the reduced echelon form, part by part."""
        rows = [row for part in self.parts for row in self._reduced_in(part)]
        # They imply the given rows. If they are no more than the given rank, the converse holds.
        if len(self.parts) == 1 or self._has_rank(len(rows)):
            return rows
        return self._reduced_in(range(len(self._rows[0])))

    def _reduced_in(self, columns: Sequence[int]) -> Rows:
        reduced, pivots = linear.row_reduce([[row[j] for j in columns] for row in self._rows])
        entries = (dict(zip(columns, row, strict=True)) for row in reduced[: len(pivots)])
        return [[row.get(j, Number()) for j in range(len(self._rows[0]))] for row in entries]

    def _has_rank(self, rank: int) -> bool:
        """Whether balls show that a minor of this size is not zero."""
        columns = scipy.linalg.qr(self._floats, mode="r", pivoting=True)[1][:rank]
        rows = scipy.linalg.qr(self._floats[:, columns].T, mode="r", pivoting=True)[1][:rank]
        minor = [[self._rows[i][j].ball(_BITS) for j in columns] for i in rows]
        with precision(_BITS):
            return len(rows) == rank and not arb_mat(minor).det().contains(0)
