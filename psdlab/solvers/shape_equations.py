"""A shape's ties, pins on A and B, blocks, measurements and group, as equations for a solver.

All the roots stand in one real array z[factor, K, R], first the a_i and then the b_j, with the
imaginary parts below the real ones. Each equation is linear in z and in the products z z'.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from psdlab.factorization import Shape
from psdlab.factorization.contradictions import implied_values
from psdlab.factorization.demands import Demand, demands_of, equivariance, in_floats
from psdlab.factorization.equivariance import Move
from psdlab.solvers.problem import Problem

_NOISE = 1e-15
_MOST_TERMS = 2 * 10**7  # of the equations, or of their Jacobian; each takes some 60 bytes


class _Sums(NamedTuple):
    """Complex equations: each row of coefficients times its row of entries gives its target."""

    entries: np.ndarray
    coefficients: np.ndarray
    targets: np.ndarray


class ShapeEquations:
    """The equations in units where z holds a_i / units[0] and b_j / units[1]."""

    def __init__(
        self, problem: Problem, shape: Shape, moves: Sequence[Move], units: tuple[float, float]
    ) -> None:
        (m, K, r), (n, _, s) = (side.shape for side in problem.free)
        self._k = shape.k
        self._first = {"a": 0, "b": 0 if shape.symmetric else m}
        self.layout = count, _, width = self._first["b"] + n, K, max(r, s)
        self._products = count * K * K
        factor_units = np.repeat(units, (m, count - m))
        self._units = np.concatenate(
            [np.repeat(factor_units**2, K * K), np.repeat(factor_units, K * width)]
        )
        known = implied_values(shape.pins, shape.ties, shape.symmetric)
        self.zero_rows = [  # as an equation, A_rr = 0 would have a double root
            (self._first[side.lower()] + factor, slice(row, None, shape.k))
            for (side, factor, row, column), (value, _) in known.items()
            if side in "AB" and row == column and not value
        ]
        demands = list(demands_of(shape, (m, n), with_blocks=not problem.blocks))
        terms = sum(len(demand.terms) * math.prod(demand.shape) for demand in demands)
        terms += sum(len(move.images) for move in moves) * shape.k**4 // 2
        _require_few(terms * (8 if problem.is_complex else 1), shape.k)
        sums = [self._sums(demand) for demand in (*demands, *map(equivariance, moves))]
        self._build(sums, problem.is_complex)

    def _index(self, side: str, factor: ArrayLike, row: ArrayLike, column: ArrayLike) -> np.ndarray:
        """Where the real part of an entry stands, in z z' and then z."""
        _, K, width = self.layout
        line = np.add(np.add(self._first[side.lower()], factor) * K, row)
        return np.add(line * K if side in "AB" else self._products + line * width, column)

    def _sums(self, demand: Demand) -> _Sums:
        shape = demand.shape

        def flat(values: ArrayLike) -> np.ndarray:
            return np.broadcast_to(values, shape).ravel()

        return _Sums(
            np.column_stack([flat(self._index(*term[1:])) for term in demand.terms]),
            np.column_stack([flat(in_floats(term.coefficient)) for term in demand.terms]),
            flat(in_floats(demand.constant)),
        )

    def _build(self, sums: list[_Sums], is_complex: bool) -> None:
        (_, K, width), k = self.layout, self._k
        sums.append(_Sums(np.zeros((0, 1), int), np.zeros((0, 1)), np.zeros(0)))
        targets = np.concatenate([part.targets for part in sums])
        lengths = np.concatenate([np.full(*part.entries.shape) for part in sums])
        equation = np.repeat(np.arange(len(targets)), lengths)
        where = np.concatenate([part.entries.ravel() for part in sums])
        value = np.concatenate([part.coefficients.ravel() for part in sums])
        value = value * self._units[where]
        sizes = abs(targets)
        np.maximum.at(sizes, equation, abs(value))
        value, targets = value / sizes[equation], targets / sizes
        if is_complex:  # a = x + iy, and a a* = x x' + y y' + i (y x' - x y')
            on_product = where < self._products
            down, right = np.where(on_product, k * K, k * width), k * on_product
            where = np.concatenate([where, where + down, where + down + right, where + right])
            value = np.concatenate(
                [value, 1j * value, on_product * value, -1j * on_product * value]
            )
            equation = np.concatenate([np.tile(equation, 4), np.tile(equation, 4) + len(targets)])
            where, value = np.tile(where, 2), np.concatenate([value.real, value.imag])
            targets = np.concatenate([targets.real, targets.imag])
        kept = abs(value) > _NOISE
        self.targets = targets.real
        self._terms = equation, where, value = equation[kept], where[kept], value[kept].real
        # The slope of z z'[f, p, q] along z[f, p, h] is z[f, q, h], and the other way round.
        on_product, h = where < self._products, np.arange(width)
        _require_few(2 * width * int(on_product.sum()), k)
        line, q = np.divmod(where[on_product], K)
        ends = [(end[:, None] * width + h).ravel() for end in (line, line - line % K + q)]
        repeated = [np.tile(np.repeat(x[on_product], width), 2) for x in (equation, value)]
        on_root = ~on_product
        self._slope_places = (
            np.concatenate([repeated[0], equation[on_root]]),
            np.concatenate([*ends, where[on_root] - self._products]),
        )
        self._slope_sources = np.concatenate(ends[::-1])
        self._slope_values = repeated[1], value[on_root]

    def gaps(self, z: np.ndarray, products: np.ndarray) -> np.ndarray:
        """The left sides less the right ones. Each equation is scaled to coefficients near 1."""
        equation, where, value = self._terms
        terms = value * np.concatenate([products.ravel(), z.ravel()])[where]
        return np.bincount(equation, terms, len(self.targets)) - self.targets

    def pulls(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of a combination of the equations: along z z', symmetric, and along z."""
        (equation, where, value), (count, K, _) = self._terms, self.layout
        slopes = np.bincount(where, value * multipliers[equation], len(self._units)).astype(float)
        S = slopes[: self._products].reshape(count, K, K)
        return (S + S.swapaxes(1, 2)) / 2, slopes[self._products :].reshape(self.layout)

    def jacobian(self, z: np.ndarray) -> scipy.sparse.csr_array:
        of_products, of_roots = self._slope_values
        values = np.concatenate([of_products * z.ravel()[self._slope_sources], of_roots])
        return scipy.sparse.csr_array((values, self._slope_places), (len(self.targets), z.size))


def _require_few(terms: int, k: int) -> None:
    """Refuse equations that would not fit in memory, before they are built."""
    if terms > _MOST_TERMS:
        raise ValueError(
            f"at k = {k} the equations for the measurements, blocks or group would not fit in "
            f"memory: they need {terms:,} terms, and the limit is {_MOST_TERMS:,}. "
            "Lower k or the inner ranks"
        )
