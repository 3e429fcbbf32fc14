"""Reading numbers from their text."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cmp_to_key
from typing import Any

from mpmath import iv
from sympy import QQ, Poly, Symbol, factorint, integer_nthroot

from psdlab.proofs.standalone.algebra import N, adjoin, canonical, imag, real, sign, tight, unit
from psdlab.proofs.standalone.features import feature, part_for, require


def parse(text: str) -> Any:
    """A tree of lists [operation, operands...], whose leaves are fractions and names."""
    pattern = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z]\w*|\S"
    tokens = ["", *reversed(re.findall(pattern, text.replace("**", "^").replace("\u2212", "-")))]

    def chain(signs: tuple[str, str], operand: Callable[[], Any]) -> Any:
        tree = [signs[0], operand()]
        while tokens[-1] in signs:
            tree.append(operand() if tokens.pop() == signs[0] else [signs[1], operand()])
        return tree if len(tree) > 2 else tree[1]

    def total() -> Any:
        return chain(("+", "-"), lambda: chain(("*", "/"), signed))

    def signed() -> Any:
        tree: Any = tokens.pop()
        if tree in ("+", "-"):
            return [tree, signed()]
        if tree == "(" or tokens[-1:] == ["("]:
            tree = ["+", total()] if tree == "(" else [tree, tokens.pop() and total()]
            tree += [tokens.pop() and total()] if tree[0] == "root" and tokens[-1] == "," else []
            require(tokens.pop() == ")", "a bracket is not closed")
        elif not tree[:1].isalpha():
            tree = Fraction(tree)
        return ["^", tree, tokens.pop() and signed()] if tokens[-1] == "^" else tree

    tree = total()
    require(tokens == [""], "a number has text left over")
    return tree


def polynomial(tree: Any, variable: str = "") -> Any:
    """A tree as a rational polynomial in one variable, or in none."""
    x = Symbol("x")
    if not isinstance(tree, list):
        require(isinstance(tree, Fraction) or tree == variable, "a name is out of place")
        return Poly(x if tree == variable else tree, x, domain=QQ)
    first, *rest = (polynomial(operand, variable) for operand in tree[1:])
    if tree[0] in ("^", "/"):
        n = rational(tree[2]) if rest else Fraction(-1)
        require(n.denominator == 1 and (n >= 0 or first.degree() == 0), "this is no polynomial")
        return first ** int(n) if n >= 0 else Poly(first.LC() ** int(n), x, domain=QQ)
    require(tree[0] in ("+", "*", "-"), "this is no polynomial")
    for other in rest:
        first = first + other if tree[0] == "+" else first * other
    return -first if tree[0] == "-" else first


def rational(tree: Any) -> Fraction:
    return tree if isinstance(tree, Fraction) else Fraction(str(polynomial(tree).LC()))


def tree_reader(names: dict[str, N]) -> Callable[[Any], N]:
    """The function that gives the value of a tree."""

    def value(tree: Any) -> N:
        if not isinstance(tree, list):
            return N(tree) if isinstance(tree, Fraction) else named(tree)
        if tree[0] not in ("+", "*", "-", "/", "^"):
            return part_for(tree[0])(tree, value)
        first = value(tree[1])
        if tree[0] == "^":
            n = rational(tree[2])
            return (part_for("^")(first, n.denominator) if n % 1 else first) ** n.numerator
        for other in map(value, tree[2:]):
            first = first + other if tree[0] == "+" else first * other
        return -first if tree[0] == "-" else N(1) / first if tree[0] == "/" else first

    def named(name: str) -> N:
        if name in ("I", "phi"):
            return unit(N.order // 2) if name == "I" else value(parse("(1 + 5^(1/2))/2"))
        return names[name]

    return value


def reader(definitions: dict[str, Any]) -> Callable[[Any], N]:
    """The function that reads one entry. A float stands for its exact binary value."""
    names: dict[str, N] = {}
    value = tree_reader(names)

    @cache
    def read(entry: Any) -> N:
        return value(parse(entry)) if isinstance(entry, str) else N(entry)

    for name, text in definitions.items():
        names[name] = read(text)
    return read


@feature("sqrt")
def square_root(tree: Any, value: Callable[[Any], N]) -> N:
    return radical(value(tree[1]), 2)


@feature("^", "phi")
def radical(x: N, d: int) -> N:
    """The nonnegative d-th root; and I times that of -x, for the square root of a negative."""
    require(not imag(x) and (sign(x) >= 0 or d == 2), "a root is not defined")
    if sign(x) <= 0:
        return unit(N.order // 2) * radical(-x, 2) if x else N(0)
    if d % 2 == 0 and d > 2:
        return radical(radical(x, 2), d // 2)
    # Splitting off rational factors lets equal radicals share a variable.
    content, rest = canonical(x).primitive()
    result = N(1) if rest == 1 else new_radical(rest.as_expr(), d)
    for n, direction in ((int(content.numerator), 1), (int(content.denominator), -1)):
        for base, e in (factorint(n) if n < 2**40 else {n: 1}).items():
            whole, is_exact = integer_nthroot(base, d)
            result *= (N(int(whole)) if is_exact else new_radical(base, d)) ** (direction * e)
    return result


@cache
def new_radical(expression: Any, d: int) -> N:
    x = real(N(N.ring(expression)))
    return adjoin(lambda g: g**d - x.poly, lambda bits: iv.exp(iv.log(tight(x, bits)) / d))


@feature("cos", "sin")
def cosine_or_sine(tree: Any, value: Callable[[Any], N]) -> N:
    angle = polynomial(tree[1], "pi")
    require(angle.degree() <= 1 and angle.nth(0) == 0, "an angle is no multiple of pi")
    multiple = Fraction(str(angle.nth(1)))
    return cos_pi(multiple if tree[0] == "cos" else Fraction(1, 2) - multiple)


def cos_pi(multiple: Fraction) -> N:
    require(N.order % multiple.denominator == 0, "an angle is no multiple of pi / order")
    return real(unit(int(multiple * N.order)))


@feature("root")
def polynomial_root(tree: Any, value: Callable[[Any], N]) -> N:
    """A real root, counted from 0 at the least, with multiplicity."""
    factors, index = polynomial(tree[1], "x").factor_list()[1], rational(tree[2])
    found: list[Any] = [
        (f, ends)
        for f, count in factors
        for ends in f.intervals(sqf=True, fast=True)
        for _ in range(count)
    ]
    require(index in range(len(found)), "a polynomial has no such root")
    if len(factors) > 1:
        found.sort(key=cmp_to_key(lambda u, v: sign(isolated_root(*u) - isolated_root(*v))))  # type: ignore[misc]
    return isolated_root(*found[int(index)])


@cache
def isolated_root(f: Any, ends: Any) -> N:
    """The only root of an irreducible polynomial between these ends."""
    monic = [QQ(c.p, c.q) for c in f.monic().all_coeffs()]
    if len(monic) == 2:
        return N(N.ring(-monic[1]))
    whole = [int(c) for c in f.clear_denoms()[1].all_coeffs()]
    bracket = [Fraction(str(end)) for end in ends]

    def is_positive(x: Fraction) -> bool:
        total = 0
        for n, c in enumerate(whole):
            total = total * x.numerator + c * x.denominator**n
        return total > 0

    def intervals(bits: int) -> Any:
        at_right = is_positive(bracket[1])
        while (bracket[1] - bracket[0]) * 2**bits > 1:
            middle = (bracket[0] + bracket[1]) / 2
            bracket[is_positive(middle) == at_right] = middle
        iv.prec = bits
        low, high = (iv.mpf(end.numerator) / end.denominator for end in bracket)
        return iv.mpf([low.a, high.b])

    return adjoin(lambda g: sum(c * g**n for n, c in enumerate(reversed(monic))), intervals)
