"""Polynomials in real unknowns, with small Gaussian integers as coefficients, and their systems."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from psdlab.checker.numbers.limits import Undecided, afford

# From a sorted tuple of unknowns to its coefficient. Floats hold such small integers exactly.
Polynomial = dict[tuple[int, ...], complex]
ONE: Polynomial = {(): 1}
DEGREE = 3

# The kernel's bound on its rounding errors rests on these limits.
MOST_UNKNOWNS, MOST_CONSTRAINTS, MOST_TERMS = 500, 500, 250
LARGEST, TINY = 2.0**100, 2.0**-200
SLACK = 2.0**-40
_NARROW = 2.0**-48


def add(parts: Iterable[Polynomial]) -> Polynomial:
    total: Polynomial = defaultdict(complex)
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] += coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def multiply(*factors: Polynomial) -> Polynomial:
    afford()
    return add(
        {tuple(sorted(sum((m for m, _ in terms), ()))): math.prod(c for _, c in terms)}
        for terms in itertools.product(*(factor.items() for factor in factors))
    )


def subtract(p: Polynomial, q: Polynomial) -> Polynomial:
    return add([p, multiply({(): -1}, q)])


def conjugate(p: Polynomial) -> Polynomial:
    return {monomial: coefficient.conjugate() for monomial, coefficient in p.items()}


def inner(u: Sequence[Polynomial], v: Sequence[Polynomial]) -> Polynomial:
    return add(multiply(conjugate(p), q) for p, q in zip(u, v, strict=True))


def determinant(rows: Sequence[Sequence[Polynomial]]) -> Polynomial:
    if not rows:
        return ONE
    return add(
        multiply({(): (-1) ** s}, p, determinant([[*r[:s], *r[s + 1 :]] for r in rows[1:]]))
        for s, p in enumerate(rows[0])
        if p
    )


class Constraints(NamedTuple):
    """Constraint e says that the sum of its terms lies in `ranges[e]`.

    Its terms are those from `starts[e]` up to `starts[e + 1]`. Term t is `coefficients[t]` times
    the three unknowns `factors[t]`, of which a repeated one comes first. Unknown 0 is the number 1.
    `sizes[e]` bounds the range, and the sum of the terms' absolute values in the first box.
    Each range has been widened by 2^-41 of that size, which pays for the rounding of sums.
    """

    starts: np.ndarray
    factors: np.ndarray
    coefficients: np.ndarray
    ranges: np.ndarray
    sizes: np.ndarray


class PolynomialSystem:
    """Unknowns in a box, and real polynomials that must lie in given ranges."""

    def __init__(self) -> None:
        self.names: list[tuple] = [("one",)]
        self.box: list[tuple[float, float]] = [(1.0, 1.0)]
        self._numbers: dict[int, float] = {}
        self._conditions: list[tuple[dict[tuple[int, ...], float], float, float]] = []

    def unknown(self, name: tuple, low: float, high: float) -> Polynomial:
        """A new real unknown. Its name only guides the search.

        One that is positive and known to 48 bits becomes a part of the coefficients.
        """
        if len(self.box) >= MOST_UNKNOWNS or not -LARGEST <= low <= high <= LARGEST:
            raise Undecided("a system has too many unknowns, or too large ones")
        if 0 <= high - low < _NARROW * low:
            self._numbers[-1 - len(self._numbers)] = low
            return {(-len(self._numbers),): 1}
        self.names.append(name)
        self.box.append((low, high))
        return {(len(self.box) - 1,): 1}

    def confine(self, p: Polynomial, low: float = 0.0, high: float = 0.0) -> None:
        """Ask that p be real and within these ends. Leaving a condition out is always sound."""
        real = {monomial: c.real for monomial, c in p.items() if c.real}
        imaginary = {monomial: c.imag for monomial, c in p.items() if c.imag}
        for part, ends in ((real, (low, high)), (imaginary, (0.0, 0.0))):
            fits = max(map(len, part), default=0) <= DEGREE and len(part) <= MOST_TERMS
            if fits and (part or not ends[0] <= 0 <= ends[1]):
                self._conditions.append((part, *ends))
        if len(self._conditions) > MOST_CONSTRAINTS:
            raise Undecided("a system has too many constraints")

    def constraints(self) -> Constraints:
        """The kernel's arrays."""
        starts, factors, coefficients, ranges, sizes = [0], [], [], [], []
        for part, low, high in self._conditions:
            size = TINY
            for monomial, c in part.items():
                rest = sorted((v for v in monomial if v > 0), key=monomial.count, reverse=True)
                factors.append([*rest, 0, 0, 0][:DEGREE])
                coefficients.append(c * math.prod(self._numbers[v] for v in monomial if v < 0))
                size += (
                    2 * abs(coefficients[-1]) * math.prod(max(map(abs, self.box[v])) for v in rest)
                )
            if not size < LARGEST**4:
                raise Undecided("a constraint's terms are too large")
            # The sum lies well inside +-size, so moving an end to there loses nothing.
            low, high = (min(max(end, -size), size) for end in (low, high))
            starts.append(len(factors))
            ranges.append((low - SLACK * size, high + SLACK * size))
            sizes.append(2 * size)
        return Constraints(
            np.array(starts, np.uint64),
            np.array(factors, np.uint64).reshape(-1, DEGREE),
            np.array(coefficients, float),
            np.array(ranges, float).reshape(-1, 2),
            np.array(sizes, float),
        )
