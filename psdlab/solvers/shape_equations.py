"""A shape's ties, pins on A and B, blocks, measurements and group, as equations for a solver.

All the roots stand in one real array z[factor, K, R], first the a_i and then the b_j, with the
imaginary parts below the real ones. Each equation is linear in z and in the products z z'.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from psdlab.factorization import Shape
from psdlab.factorization.contradictions import implied_values
from psdlab.factorization.equivariance import Move
from psdlab.factorization.pins import PinKey, is_on_root, pin_value
from psdlab.solvers.problem import Problem

_NOISE = 1e-15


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
        self._k, self._counts = shape.k, (m, n)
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
        sums = [*self._demands(shape, has_mask=bool(problem.blocks)), *self._moved(moves)]
        self._build(sums, problem.is_complex)

    def _index(self, side: str, factor: ArrayLike, row: ArrayLike, column: ArrayLike) -> np.ndarray:
        """Where the real part of an entry stands, in z z' and then z."""
        _, K, width = self.layout
        line = np.add(np.add(self._first[side.lower()], factor) * K, row)
        return np.add(line * K if side in "AB" else self._products + line * width, column)

    def _demands(self, shape: Shape, has_mask: bool) -> Iterator[_Sums]:
        def at(*keys: PinKey) -> np.ndarray:
            return np.array([[self._index(*key) for key in keys]])

        for key, value in shape.pins.items():
            if not is_on_root(key):
                yield _Sums(at(key), np.ones(1), np.array([pin_value(value)]))
        for first, second, ratio in shape.ties:
            yield _Sums(at(first, second), np.array([1, -pin_value(ratio)]), np.zeros(1))
        rows, columns = np.triu_indices(shape.k)
        outside = np.not_equal.outer(shape.block_of, shape.block_of)[rows, columns]
        for side, count in zip("AB", self._counts, strict=True):
            if outside.any() and not has_mask:
                factors = np.arange(count)[:, None]
                entries = self._index(side, factors, rows[outside], columns[outside])
                yield _Sums(entries.reshape(-1, 1), np.ones(1), np.zeros(entries.size))
        for outcomes in shape.measurements or ():
            entries = self._index("B", np.array(outcomes), rows[:, None], columns[:, None])
            yield _Sums(entries, np.ones(1), 1.0 * (rows == columns))
        if shape.measurements:
            states, diagonal = np.arange(self._counts[0])[:, None], np.arange(shape.k)
            entries = self._index("A", states, diagonal, diagonal)
            yield _Sums(entries, np.ones(1), np.ones(len(states)))

    def _moved(self, moves: Sequence[Move]) -> Iterator[_Sums]:
        rows, columns = np.triu_indices(self._k)
        p, q = np.indices((self._k, self._k)).reshape(2, -1)
        for side, images, R, gains in moves:
            products = R[rows][:, p] * R[columns][:, q].conj()
            for factor, (image, gain) in enumerate(zip(images, gains, strict=True)):
                sources = np.broadcast_to(self._index(side, factor, p, q), products.shape)
                entries = np.column_stack([self._index(side, image, rows, columns), sources])
                coefficients = np.column_stack([-np.ones(len(rows)), gain * products])
                yield _Sums(entries, coefficients, np.zeros(len(rows)))

    def _build(self, sums: list[_Sums], is_complex: bool) -> None:
        (_, K, width), k = self.layout, self._k
        sums.append(_Sums(np.zeros((0, 1), int), np.ones(1), np.zeros(0)))
        targets = np.concatenate([part.targets for part in sums])
        lengths = np.concatenate([np.full(*part.entries.shape) for part in sums])
        equation = np.repeat(np.arange(len(targets)), lengths)
        where = np.concatenate([part.entries.ravel() for part in sums])
        value = np.concatenate([np.broadcast_to(c, e.shape).ravel() for e, c, _ in sums])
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
