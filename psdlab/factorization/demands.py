"""A shape's demands, as linear equations in the entries of the roots and of the factors.

This is their one translation: the constrained solver, the symmetric search and the rounding all
read it. Pins on roots are no equations, since those entries are simply held fixed. The factors
are Hermitian, so an equation between matrices is stated for the lower triangle only.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from psdlab.factorization.equivariance import Move
from psdlab.factorization.pins import Pins, Tie, is_on_root, pin_value
from psdlab.factorization.shape import Shape


class Term(NamedTuple):
    """A coefficient times the entry at (side, factor, row, column), named as for a pin."""

    coefficient: Any
    side: str
    factor: Any
    row: Any
    column: Any


class Demand(NamedTuple):
    """The terms add up to the constant.

    Any coefficient, index or constant may be an array. They are then broadcast together, and
    stand for one equation at each position. A value that the user gave exactly is still exact.
    """

    terms: list[Term]
    constant: Any

    @property
    def shape(self) -> tuple[int, ...]:
        """That of its array of equations."""
        parts = [part for term in self.terms for part in term if isinstance(part, np.ndarray)]
        return np.broadcast_shapes(np.shape(self.constant), *{part.shape for part in parts})

    def one_by_one(self) -> Iterator["Demand"]:
        """Its equations, each free of arrays and of terms whose coefficient is zero."""
        shape = self.shape

        def listed(part: Any) -> list[Any]:
            return np.broadcast_to(part, shape).ravel().tolist()

        columns = [list(map(Term, *map(listed, term))) for term in self.terms]
        for constant, *terms in zip(listed(self.constant), *columns, strict=True):
            yield Demand([term for term in terms if term.coefficient != 0], constant)


def in_floats(value: Any) -> Any:
    """A demand's coefficient or constant, rounded if it is exact."""
    return pin_value(value) if isinstance(value, sympy.Expr) else value


def demands_of(shape: Shape, counts: tuple[int, int], with_blocks: bool = True) -> Iterator[Demand]:
    """The equations on so many A_i and B_j, except those of a group: see `equivariance`."""
    on_factors = {key: value for key, value in shape.pins.items() if not is_on_root(key)}
    yield from pins_and_ties(on_factors, shape.ties)
    rows, columns = np.tril_indices(shape.k)
    if with_blocks and shape.has_blocks:
        block_of = np.array(shape.block_of)
        outside = block_of[rows] != block_of[columns]
        for side, count in zip("AB", counts, strict=True):
            factors = np.arange(count)[:, None]
            yield Demand([Term(1, side, factors, rows[outside], columns[outside])], 0)
    for outcomes in shape.measurements or ():
        identity = (rows == columns).astype(int)
        yield Demand([Term(1, "B", j, rows, columns) for j in outcomes], identity)
    if shape.measurements:  # Each state has trace 1.
        yield Demand([Term(1, "A", np.arange(counts[0]), p, p) for p in range(shape.k)], 1)


def pins_and_ties(pins: Pins, ties: Sequence[Tie]) -> Iterator[Demand]:
    for key, value in pins.items():
        yield Demand([Term(1, *key)], value)
    for first, second, ratio in ties:
        yield Demand([Term(1, *first), Term(-ratio, *second)], 0)


def equivariance(move: Move) -> Demand:
    """gain * R G R* is the image of G, for each factor G of the move's side."""
    side, images, R, gains = move
    rows, columns = np.tril_indices(len(R))
    factors = np.arange(len(images))[:, None]
    terms = [Term(-1, side, images[:, None], rows, columns)]
    for p, q in np.ndindex(R.shape):
        coefficients = gains[:, None] * R[rows, p] * R[columns, q].conj()
        terms.append(Term(coefficients, side, factors, p, q))
    return Demand(terms, 0)
