"""Rational functions of a parameter t, and their signs on an interval."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise, zip_longest
from types import SimpleNamespace
from typing import Any

from psdlab.proofs.standalone.algebra import N, conjugate, dot, imag, sign
from psdlab.proofs.standalone.features import require
from psdlab.proofs.standalone.grammar import parse, rational, tree_reader

Coefficients = list[N]  # of a polynomial: the constant term first, and the last one not zero


def trimmed(p: Coefficients) -> Coefficients:
    while p and not p[-1]:
        p = p[:-1]
    return p


def plus(p: Coefficients, q: Coefficients) -> Coefficients:
    return trimmed([x + y for x, y in zip_longest(p, q, fillvalue=N(0))])


def convolve(p: Coefficients, q: Coefficients) -> Coefficients:
    if not p or not q:
        return []
    padded = [N(0)] * (len(p) - 1) + q + [N(0)] * (len(p) - 1)
    return [dot(p[::-1], padded[n : n + len(p)]) for n in range(len(p) + len(q) - 1)]


def divided(p: Coefficients, q: Coefficients) -> tuple[Coefficients, Coefficients]:
    """The quotient and the remainder."""
    quotient: Coefficients = []
    while len(p) >= len(q):
        term = [N(0)] * (len(p) - len(q)) + [p[-1] / q[-1]]
        quotient, p = plus(quotient, term), plus(p, [-x for x in convolve(term, q)])
    return quotient, p


def slope_of(p: Coefficients) -> Coefficients:
    return [x * n for n, x in enumerate(p)][1:]


def value_at(p: Coefficients, t: N) -> N:
    return dot(p, [t**n for n in range(len(p))])


def remainders(p: Coefficients, q: Coefficients) -> list[Coefficients]:
    """Euclid's algorithm with Sturm's signs. The last one is a greatest common divisor."""
    chain = [p]
    while q:
        chain.append(q)
        q = [-x for x in divided(chain[-2], q)[1]]
    return chain


class Quotient:
    """A rational function of t, in lowest terms."""

    def __init__(self, top: Coefficients, bottom: Coefficients | None = None) -> None:
        top, bottom = trimmed(top), [N(1)] if bottom is None else bottom
        require(bottom, "a formula is divided by zero")
        if len(bottom) > 1:
            common = remainders(top, bottom)[-1]
            top, bottom = divided(top, common)[0], divided(bottom, common)[0]
        self.top, self.bottom = ([x / bottom[-1] for x in p] for p in (top, bottom))

    def __add__(self, other: "Quotient") -> "Quotient":
        top = plus(convolve(self.top, other.bottom), convolve(other.top, self.bottom))
        return Quotient(top, convolve(self.bottom, other.bottom))

    def __neg__(self) -> "Quotient":
        return Quotient([-x for x in self.top], self.bottom)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        return Quotient(convolve(self.top, other.top), convolve(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient") -> "Quotient":
        return Quotient(convolve(self.top, other.bottom), convolve(self.bottom, other.top))

    def __bool__(self) -> bool:
        """Whether it is not identically zero."""
        return bool(self.top)

    def conjugated(self) -> "Quotient":
        return Quotient(list(map(conjugate, self.top)), list(map(conjugate, self.bottom)))

    def is_real(self) -> bool:
        return not any(imag(x) for x in self.top + self.bottom)


def sum_of_products(left: Any, right: Any) -> Quotient:
    return sum((x * y for x, y in zip(left, right, strict=True) if x and y), Quotient([]))


def sign_beside(p: Coefficients, t: N, direction: int) -> int:
    """The sign of a nonzero polynomial just right of t (direction 1), or just left of it (-1)."""
    return sign(value_at(p, t)) or direction * sign_beside(slope_of(p), t, direction)


def roots_inside(p: Coefficients, span: Any) -> list[int]:
    """How many roots of multiplicity at least 1, 2, ... lie strictly between the ends (Sturm)."""
    counts = []
    while len(p) > 1:
        chain, changes = remainders(p, slope_of(p)), []
        for t, direction in ((span.start, 1), (span.end, -1)):
            signs = [sign_beside(q, t, direction) for q in chain]
            changes.append(sum(x != y for x, y in pairwise(signs)))
        counts.append(changes[0] - changes[1])
        p = chain[-1]
    return counts


def is_never_zero(f: Quotient, span: Any) -> bool:
    p = f.top if f.is_real() else (f * f.conjugated()).top
    if not p or not all(value_at(p, t) for t in span.closed_ends):
        return False
    return span.is_point or not any(roots_inside(p, span))


def is_never_negative(f: Quotient, span: Any) -> bool:
    """It is real, starts out positive, and has no root of odd multiplicity inside."""
    p = convolve(f.top, f.bottom)
    if not f.is_real():
        return False
    if not p or span.is_point:
        return sign(value_at(p, span.start)) >= 0
    counts = roots_inside(p, span)
    return sign_beside(p, span.start, 1) > 0 and sum(counts[::2]) == sum(counts[1::2])


def read_span(saved: dict[str, Any]) -> Any:
    number, open_ends = tree_reader({}), saved["interval"].get("open") or []
    start, end = (number(parse(saved["interval"][key])) for key in ("start", "end"))
    has_start, has_end, is_point = "start" not in open_ends, "end" not in open_ends, not end - start
    require(not imag(start) and not imag(end), "an end of an interval is not real")
    require(sign(end - start) > 0 or (is_point and not open_ends), "an interval is empty")
    closed_ends = [t for t, is_closed in ((start, has_start), (end, has_end)) if is_closed]
    ends = {"start": start, "end": end, "has_start": has_start, "has_end": has_end}
    return SimpleNamespace(**ends, is_point=is_point, closed_ends=closed_ends)


def whole_power(base: Quotient, n: Any, span: Any) -> Quotient:
    require(n % 1 == 0, "a formula is no rational function")
    require(n >= 0 or is_never_zero(base, span), "a formula has a pole")
    power = Quotient([N(1)])
    for _ in range(abs(int(n))):
        power = power * base if n > 0 else power / base
    return power


def formula_reader(
    parameter: str, span: Any, definitions: dict[str, Any]
) -> Callable[[Any], Quotient]:
    """The function that reads one formula, and refuses it if it divides by zero on the interval."""
    require(parameter not in ("I", "phi", "pi", *definitions), "the parameter's name is taken")
    constants: dict[str, N] = {}
    moving, number = {parameter: Quotient([N(0), N(1)])}, tree_reader(constants)

    def moves(tree: Any) -> bool:
        if not isinstance(tree, list):
            return tree in moving
        return tree[0] != "root" and any(map(moves, tree[1:]))

    def function(tree: Any) -> Quotient:
        if not moves(tree):
            return Quotient([number(tree)])
        if not isinstance(tree, list):
            return moving[tree]
        require(tree[0] in ("+", "*", "-", "/", "^"), "a formula is no rational function")
        first = function(tree[1])
        if tree[0] in ("/", "^"):
            return whole_power(first, rational(tree[2]) if tree[0] == "^" else -1, span)
        for other in map(function, tree[2:]):
            first = first + other if tree[0] == "+" else first * other
        return -first if tree[0] == "-" else first

    for name, text in definitions.items():
        if moves(tree := parse(str(text))):
            moving[name] = function(tree)
        else:
            constants[name] = number(tree)
    return cache(lambda text: function(parse(str(text))))
