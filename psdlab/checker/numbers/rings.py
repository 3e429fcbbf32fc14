"""Polynomials in a few algebraic numbers, reduced by the equations that those numbers satisfy.

The equations need not be independent, so a ring may have zero divisors. A polynomial that reduces
to 0 is zero; one that does not may still be, which `Number` settles.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from flint import arb, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from psdlab.checker.numbers.caching import cached_property
from psdlab.checker.numbers.limits import MAX_FIELD_DEGREE, Undecided, afford, fits

_serials = itertools.count()


class Generator:
    """An algebraic number, known by a monic equation and by balls that close in on it.

    `relation(ring, g)` is the left side of the equation, as a polynomial of `ring` in which `g`
    stands for this number. Its coefficients involve only the older generators in `below`.
    `origin` says what it was made from, for printing.
    """

    def __init__(
        self,
        degree: int,
        relation: Callable[["Ring", fmpq_mpoly], fmpq_mpoly],
        enclose: Callable[[int], arb],
        origin: tuple[Any, ...],
        below: tuple["Generator", ...] = (),
    ) -> None:
        self.serial = next(_serials)
        self.degree = degree
        self.relation = relation
        self.origin = origin
        self.below = below
        self._enclose = enclose
        self._best = (0, arb())

    def ball(self, bits: int) -> arb:
        """A ball around the number, with about that many correct bits or more."""
        known, ball = self._best
        if known < bits:
            ball = self._enclose(bits)
            self._best = (bits, ball)
        return ball


def height(polynomial: fmpq_mpoly) -> int:
    """The bits of the longest numerator, or of the common denominator that FLINT stores."""
    longest, denominator = 0, fmpz(1)
    for coefficient in polynomial.coeffs():
        longest = max(longest, coefficient.height_bits())
        denominator = denominator.lcm(coefficient.q)
    return max(longest, denominator.bit_length())


def afford_growth(polynomial: fmpq_mpoly, bound: int, terms: int, growth: int) -> int:
    """Pay for a step that lengthens the coefficients, and return the new bound on their bits.

    Measuring takes longer than multiplying, so it waits until the running bound is too high.
    """
    bits = (bound if fits(terms, bound + growth) else height(polynomial)) + growth
    afford(terms, bits)
    return bits


class Ring:
    """Q[generators] modulo their equations. Newer generators come first in the lex order."""

    def __init__(self, generators: tuple[Generator, ...]) -> None:
        self.generators = generators
        self.degree = math.prod(g.degree for g in generators)
        if self.degree > MAX_FIELD_DEGREE:
            raise Undecided(f"the field's degree may pass the limit of {MAX_FIELD_DEGREE:,}")
        self.context = fmpq_mpoly_ctx.get(("g", len(generators)), "lex")
        self._positions = {g: position for position, g in enumerate(generators)}

    def variable(self, generator: Generator) -> fmpq_mpoly:
        """The polynomial that stands for a generator."""
        return self.context.gen(self._positions[generator])

    @cached_property
    def relations(self) -> list[tuple[fmpq_mpoly, int]]:
        """Each generator's equation, with its height."""
        relations = [g.relation(self, self.variable(g)) for g in self.generators]
        return [(relation, height(relation)) for relation in relations]

    def adopt(self, polynomial: fmpq_mpoly, source: "Ring") -> fmpq_mpoly:
        """Rewrite a polynomial of `source`. Each generator that it uses must be in this ring."""
        if source.generators == self.generators:
            return polynomial
        shared = {
            i: self._positions[g] for g, i in source._positions.items() if g in self._positions
        }
        return polynomial.project_to_context(self.context, mapping=shared)

    def reduce(self, polynomial: fmpq_mpoly, bits: int) -> fmpq_mpoly:
        """The normal form of a polynomial whose coefficients have at most about that many bits."""
        degrees = polynomial.degrees()
        for position, generator in enumerate(self.generators):
            excess = int(degrees[position]) - generator.degree + 1
            if excess > 0:
                relation, relation_bits = self.relations[position]
                # A radical's equation is applied once in `degree` powers, and multiplies the terms.
                rounds = math.ceil(excess / generator.degree) if generator.below else 1
                terms = len(polynomial) * (len(relation) - 1) ** rounds
                bits = afford_growth(polynomial, bits, terms, excess * relation_bits)
                polynomial %= relation
                degrees = polynomial.degrees()
        return polynomial

    def simplest_top(self) -> Generator:
        """Of the generators that no other one is built on, that of least degree."""
        lower = {g for generator in self.generators for g in generator.below}
        return min((g for g in self.generators if g not in lower), key=lambda g: g.degree)

    def trace(self, polynomial: fmpq_mpoly, generator: Generator) -> fmpq_mpoly:
        """The sum of a normal form over all roots of one generator's equation."""
        position = self._positions[generator]
        relation, relation_bits = self.relations[position]
        if generator.below or len(relation) == 2:  # a radical, whose powers sum to 0
            return generator.degree * polynomial.subs({position: 0})
        bits = height(polynomial) + relation_bits
        afford(len(polynomial) * len(relation), bits)
        # Euler: modulo m, the trace of p is the top coefficient of p m'.
        product = self.reduce(polynomial * relation.derivative(position), bits)
        return product // self.variable(generator) ** (generator.degree - 1)


def ring_of(generators: Iterable[Generator]) -> Ring:
    """The smallest ring that holds these generators and those they are built on."""
    return _ring_of(frozenset(generators))


@lru_cache(4096)
def _ring_of(generators: frozenset[Generator]) -> Ring:
    closed = generators.union(*(g.below for g in generators))
    if closed != generators:
        return _ring_of(closed)
    return Ring(tuple(sorted(generators, key=lambda g: -g.serial)))


RATIONALS = Ring(())
