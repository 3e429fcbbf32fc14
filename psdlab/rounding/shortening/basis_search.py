"""Search for the basis, the rotations and the scalings in which exact factors are shortest.

A factor is a weighted sum of squares, w v v* over its columns. The weights stand where a root
would have square roots, so every move stays within the field of the factors.
"""

import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from psdlab.rounding.recognition.exact_candidates import Squares, TextSquares
from psdlab.rounding.shortening.quick_field import Element, QuickField
from psdlab.support.work import MILLISECOND, charge

Vector = tuple[Element, ...]
Column = tuple[Element, Vector]  # w and v
Root = tuple[Column, ...]
Sides = tuple[list[Root], list[Root]]

_SHARED = 0.6  # What a character counts for in a number that may well be repeated, and named.
_HEAT = 0.012  # The share of the length by which a move may lose, at first.
# New numbers take the time, and long ones seldom get shorter; so they get fewer moves.
_NUMBERS_PER_MOVE, _SHORT_ENTRY = 100, 5


class BasisSearch:
    """Simulated annealing, scored by length.

    It mixes only axes with the same number in `block_of`, and with None it keeps the basis.
    """

    def __init__(
        self,
        field: QuickField,
        factors: Sequence[Sequence[Squares]],
        block_of: Sequence[int] | None,
        seed: int,
    ) -> None:
        read = field.of_number
        sides = [
            [tuple((read(w), tuple(map(read, v))) for w, v in squares) for squares in side]
            for side in factors
        ]
        self.field = field
        self._block_of = [
            [q for q, y in enumerate(block_of or ()) if x == y] for x in block_of or ()
        ]
        self._rng = random.Random(seed)
        self._tidied = cache(self._tidy)
        self._scaled = cache(self._best_scaling)
        self._values = cache(self._stored_values)
        self._lengths: dict[int, int] = {}
        self.best: Sides = ([*map(self._tidied, sides[0])], [*map(self._tidied, sides[1])])
        self.length = self._length(self.best)
        self.moves = 0

    def anneal(self, steps: int) -> None:
        """Try up to that many moves from the best so far. `Undecided` loses no gain."""
        sides, length = self.best, self.length
        self.moves += steps
        entries, spent = sum(len(self._values(root)) for root in sides[0] + sides[1]), 0.0
        while self._block_of and entries and steps and spent < 1:
            charge(entries * MILLISECOND / 500)
            made, trial = len(self.field.elements), self._move(sides)
            bulk = max(1, self.length / entries / _SHORT_ENTRY) ** 2
            spent += max(1, bulk * (len(self.field.elements) - made) / _NUMBERS_PER_MOVE) / steps
            if trial is None:
                continue
            heat = _HEAT * self.length * max(0, 1 - spent)
            if (new := self._length(trial)) <= length + heat * self._rng.expovariate(1):
                sides, length = trial, new
                if length < self.length:
                    self.best, self.length = sides, length

    def _length(self, sides: Sides) -> int:
        """The length without signs, if repeated numbers have names, and 1 for each new number."""
        counts = Counter(itertools.chain.from_iterable(map(self._values, sides[0] + sides[1])))
        lengths = self._lengths
        return len(counts) + sum(min(n * lengths[x], n + lengths[x]) for x, n in counts.items())

    def _stored_values(self, root: Root) -> list[int]:
        values = [x for _, vector in root for x in vector if x.residue]
        if any(weight is not self.field.one for weight, _ in root):
            values += [weight for weight, _ in root]
        self._lengths.update((x.up_to_sign, x.length) for x in values)
        return [x.up_to_sign for x in values]

    def _move(self, sides: Sides) -> Sides | None:
        """A random change of basis that makes one column simpler."""
        rng, field = self._rng, self.field
        side = rng.randrange(2)
        if not (root := rng.choice(sides[side])):
            return None
        weight, v = rng.choice(root)
        p = rng.choice([axis for axis, x in enumerate(v) if x.residue])
        others = [q for q in self._block_of[p] if q != p and v[q].residue]
        draw = rng.random()
        if draw < 0.06:
            return self._reweighed(sides, side, (weight * v[p].norm).inverse)
        if draw < 0.12:
            unit = rng.choice([field.one, field.minus_one])
            axes = [q for q in self._block_of[p] if q != p]
            return self._sheared(sides, side, p, {rng.choice(axes): unit}) if axes else None
        if not others or draw < 0.2:
            factor = rng.choice([v[p], field.rational(2), _rational_root(weight)])
            return self._stretched(sides, side, p, factor if rng.random() < 0.5 else factor.inverse)
        q = rng.choice(others)
        if draw < 0.5:
            return self._stretched(sides, side, q, v[p] * v[q].inverse)
        cleared = others if draw < 0.65 else [q]
        return self._sheared(sides, side, p, {q: -v[q] * v[p].inverse for q in cleared})

    def _sheared(self, sides: Sides, side: int, p: int, factors: dict[int, Element]) -> Sides:
        """On one side, add to each axis q its factor times axis p."""
        back = [(q, -factor.conjugate) for q, factor in factors.items()]

        def forward(w: Element, v: Vector) -> Column:
            return w, tuple(x + factors[q] * v[p] if q in factors else x for q, x in enumerate(v))

        def dual(w: Element, v: Vector) -> Column:
            return w, (*v[:p], sum((factor * v[q] for q, factor in back), v[p]), *v[p + 1 :])

        return self._mapped(sides, side, forward, dual)

    def _stretched(self, sides: Sides, side: int, p: int, factor: Element) -> Sides:
        def by(x: Element) -> Callable[[Element, Vector], Column]:
            return lambda w, v: (w, (*v[:p], v[p] * x, *v[p + 1 :]))

        return self._mapped(sides, side, by(factor), by(factor.conjugate.inverse))

    def _reweighed(self, sides: Sides, side: int, factor: Element) -> Sides:
        inverse = factor.inverse
        return self._mapped(
            sides, side, lambda w, v: (w * factor, v), lambda w, v: (w * inverse, v)
        )

    def _mapped(self, sides: Sides, side: int, *maps: Callable[[Element, Vector], Column]) -> Sides:
        rows, columns = (
            [
                self._tidied(tuple(itertools.starmap(maps[each ^ side], root)))
                for root in sides[each]
            ]
            for each in (0, 1)
        )
        return rows, columns

    def _tidy(self, root: Root) -> Root:
        """The same factor, with its columns turned and scaled for as long as that pays."""
        charge(len(root) ** 2 * MILLISECOND / 100)
        columns = [self._scaled(column) for column in root]
        pairs = list(itertools.combinations(range(len(columns)), 2))
        waiting = list(pairs)
        while waiting:
            g, h = waiting.pop()
            for first, second in _rotations(columns[g][1], columns[h][1]):
                turned = self._scaled(first), self._scaled(second)
                if turned[0][0] + turned[1][0] < columns[g][0] + columns[h][0] - 1e-9:
                    columns[g], columns[h] = turned
                    waiting = list(pairs)
        return tuple(column for _, column in columns)

    def _best_scaling(self, column: Column) -> tuple[float, Column]:
        """The multiple of v, with its weight, that is cheapest on its own, and what it costs."""

        def cost(scaled: Column) -> float:
            values = [x for x in (scaled[0], *scaled[1]) if x.residue]
            lengths = {x.up_to_sign: x.length for x in values if x.up_to_sign > 1}
            return len(values) + _SHARED * sum(lengths.values()) - (scaled[0] is self.field.one)

        charge(len(column[1]) ** 2 * MILLISECOND / 400)
        return min(((cost(scaled), scaled) for scaled in _scalings(column)), key=lambda x: x[0])

    def texts(self, symmetric: bool) -> list[list[TextSquares]]:
        """The best factors, scaled to share their numbers, and with few minus signs."""
        sides = (list(self.best[0]), list(self.best[1]))
        for side in (*sides, *sides):
            for index, root in enumerate(side):
                for h, column in enumerate(root):
                    charge(len(side) * MILLISECOND / 50)
                    options = {}
                    for scaled in _scalings(column):
                        side[index] = (*side[index][:h], scaled, *root[h + 1 :])
                        options[side[index]] = self._length(sides)
                    side[index] = min(options, key=options.__getitem__)
        return [
            [[(w.text, [x.text for x in v]) for w, v in root] for root in side]
            for side in _with_few_signs(
                (sides[0], sides[0]) if symmetric else sides, may_flip_axes=bool(self._block_of)
            )
        ]


def _rational_root(x: Element) -> Element:
    """The root of the greatest square of a rational in x, if that is small, and else 1."""
    above, below = x.fraction

    def root(value: int) -> int:
        exact = math.isqrt(value)
        return exact if exact**2 == value else math.prod(p for p in (2, 3) if value % p**2 == 0)

    return x.field.rational(root(math.gcd(*above)), root(below))


def _scalings(column: Column) -> Iterator[Column]:
    """Multiples of v in which an entry is 1, or with no fractions, or with a plainer weight."""
    w, v = column
    field = w.field
    factors = dict.fromkeys([field.one, *(x.inverse for x in v if x.residue)])
    for position, factor in enumerate(factors):
        weight, vector = w * factor.inverse.norm, tuple(x * factor for x in v)
        yield weight, vector
        if position == 1:
            whole = field.rational(math.lcm(*(x.fraction[1] for x in vector)))
            for extra in dict.fromkeys([whole, _rational_root(weight)]):
                if extra is not field.one:
                    yield weight * extra.inverse.norm, tuple(x * extra for x in vector)


def _rotations(first: Column, second: Column) -> Iterator[tuple[Column, Column]]:
    """Other pairs with the same sum of squares and no fewer zeros, by Givens rotations."""
    (s, u), (t, v) = first, second
    ratios = Counter(y * x.inverse for x, y in zip(u, v, strict=True) if x.residue and y.residue)
    shared = ratios.total()
    alone = sum(bool(x.residue) != bool(y.residue) for x, y in zip(u, v, strict=True))
    for ratio, count in ratios.items() if 2 * shared >= alone else ():
        slope = t * s.inverse * ratio.conjugate
        if count + ratios[-slope.inverse] >= alone:
            growth = s.field.one + slope * ratio
            yield (
                (s * growth.inverse, tuple(x + slope * y for x, y in zip(u, v, strict=True))),
                (t * growth.inverse, tuple(y + -ratio * x for x, y in zip(u, v, strict=True))),
            )


def _with_few_signs(sides: Sides, may_flip_axes: bool) -> Sides:
    """Negate whole axes and single columns."""
    vectors = [v for side in sides for root in side for _, v in root]
    signs = [[x.sign if x.residue else 0 for x in v] for v in vectors]
    flips = [1] * len(vectors[0]) if vectors else []

    def balance() -> int:
        return sum(abs(sum(map(int.__mul__, row, flips))) for row in signs)

    for axis in [*range(len(flips))] * 2 * may_flip_axes:
        before = balance()
        flips[axis] *= -1
        flips[axis] *= 1 if balance() > before else -1

    def flipped(v: Vector) -> Vector:
        own = [flip * x.sign for flip, x in zip(flips, v, strict=True) if x.residue]
        sign = -1 if (sum(own) or own[0]) < 0 else 1
        return tuple(x if sign * flip > 0 else -x for flip, x in zip(flips, v, strict=True))

    rows, columns = ([tuple((w, flipped(v)) for w, v in root) for root in side] for side in sides)
    return rows, columns
