"""Intervals of t, and exact decisions on where in one a function is zero or negative.

Sturm's theorem: take p, p' and the negated remainders of Euclid's algorithm on them, and divide
each by the last. If V(t) counts the changes of sign along that chain, zeros left out, then p has
V(a) - V(b) different roots t with a < t <= b.
"""

from dataclasses import dataclass
from itertools import pairwise

from flint import fmpq

from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.parametric.rational_functions import Polynomial, RationalFunction

_NAMING_STEPS = 60  # of bisection, to name a root in a message


@dataclass(frozen=True, eq=False)
class Interval:
    """The t from `start` to `end`. It is never empty, but may be one point."""

    start: Number
    end: Number
    has_start: bool = True
    has_end: bool = True

    def __post_init__(self) -> None:
        if self.start.imag or self.end.imag:
            raise ValueError("an end of an interval is not real")
        if self.start > self.end or (self.is_point and not (self.has_start and self.has_end)):
            raise ValueError("an interval is empty")

    @property
    def is_point(self) -> bool:
        return self.start == self.end

    @property
    def closed_ends(self) -> list[Number]:
        ends = [(self.start, self.has_start), (self.end, self.has_end)]
        return [t for t, is_included in ends if is_included]


def between(low: Number, high: Number) -> Number:
    """A short decimal in the middle half of the interval from `low` to a greater `high`."""
    middle, reach, scale = (low + high) / 2, (high - low) / 4, 1
    while True:
        near = middle.ball(32 + scale.bit_length()).mid().fmpq()
        decimal = Number(fmpq((near * scale + fmpq(1, 2)).floor(), scale))
        if abs(decimal - middle) <= reach:
            return decimal
        scale *= 10


def find_zero(f: RationalFunction, interval: Interval) -> str | None:
    """A value of t in the interval at which f is zero, in words, or None if there is none."""
    p, low, high = f.numerator, interval.start, interval.end
    for t in interval.closed_ends:
        if not p(t):
            return in_words(t)
    if interval.is_point:
        return None
    if not p:
        return in_words(between(low, high))
    chain = _chain(p if p.is_real else p * p.conjugate())
    if not _roots_between(chain, low, high):
        return None
    # There is a root. The rest only finds words for it.
    if chain[0].degree == 1:
        return in_words(-chain[0].coefficients[0] / chain[0].coefficients[1])
    for _ in range(_NAMING_STEPS):
        t = between(low, high)
        if not p(t):
            return in_words(t)
        low, high = (low, t) if _roots_between(chain, low, t) else (t, high)
    return _roughly(t)


def find_negative(f: RationalFunction, interval: Interval) -> str | None:
    """A value of t in the interval at which a real f is negative, or None if there is none."""
    p = f.numerator * f.denominator
    for t in interval.closed_ends:
        if p(t).sign() < 0:
            return in_words(t)
    if interval.is_point or not p:
        return None
    chain, pending = _chain(p), [(interval.start, interval.end)]
    while pending:
        low, high = pending.pop()
        signs = [p(low).sign(), p(high).sign()]
        # With at most one root from low to high, p takes no other sign than at these two.
        if -1 in signs or signs.count(0) + _roots_between(chain, low, high) > 1:
            t = between(low, high)
            if p(t).sign() < 0:
                return in_words(t)
            pending += [(t, high), (low, t)]
    return None


def _chain(p: Polynomial) -> list[Polynomial]:
    chain, following = [p], p.derivative()
    while following:
        chain.append(following.over(abs(following.coefficients[-1])))
        following = -divmod(chain[-2], chain[-1])[1]
    return [q // chain[-1] for q in chain]


def _roots_between(chain: list[Polynomial], low: Number, high: Number) -> int:
    """The number of different roots t with low < t < high."""
    at_high = 1 if chain[0](high).is_zero() else 0
    return _sign_changes(chain, low) - _sign_changes(chain, high) - at_high


def _sign_changes(chain: list[Polynomial], t: Number) -> int:
    signs = [sign for q in chain if (sign := q(t).sign())]
    return sum(first != second for first, second in pairwise(signs))


def in_words(t: Number) -> str:
    """A real number for a message: exactly, if it is a fraction of moderate length."""
    return str(t.rational) if t.rational is not None and t.size[1] <= 400 else _roughly(t)


def _roughly(t: Number) -> str:
    return f"about {t.ball().mid().str(12, radius=False)}"
