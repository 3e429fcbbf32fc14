"""Check a PSD factorization X_ij = tr(A_i B_j) exactly, with nothing but SymPy.

The certificate is at the end of this file. The exit status is 0 if it is proved, and 1 if not.

No floating-point number takes part. Each radical or root is a variable with a known monic
equation, and each number is a rational polynomial in those variables and I, reduced by their
equations. A number is zero if it reduces to 0, or if its characteristic polynomial says so (see
`annihilator`). It is positive or negative if exact integer bounds on it say so.
"""

from collections.abc import Callable, Iterable
from functools import cache
from math import prod
from typing import Any

from sympy import QQ, Poly, Symbol, chebyshevt_poly, factorint, integer_nthroot
from sympy.polys.rings import PolyRing

Bounds = tuple[int, int]  # lower and upper, in units of 2^-bits

# The variables, newest first: lex order then makes the power g^d lead the equation of g.
ring = PolyRing([Symbol("I")], QQ)
equations: dict[Symbol, Any] = {}
enclosures: dict[Symbol, Callable[[int], Bounds]] = {}  # each variable but I is positive


class N:
    """An algebraic number, made from an integer or a polynomial in the variables."""

    def __init__(self, value: Any) -> None:
        if isinstance(value, float | complex):
            raise TypeError("a float is not exact")
        value = value.poly if isinstance(value, N) else value
        self._poly = value if hasattr(value, "ring") else ring(value)

    @property
    def poly(self) -> Any:
        self._poly = self._poly.set_ring(ring)
        return self._poly

    def __add__(self, other: Any) -> "N":
        return N(self.poly + N(other).poly)

    def __mul__(self, other: Any) -> "N":
        return dot([self], [N(other)])

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "N":
        return N(-self.poly)

    def __sub__(self, other: Any) -> "N":
        return self + -other

    def __rsub__(self, other: Any) -> "N":
        return -self + other

    def __truediv__(self, other: Any) -> "N":
        return self * inverse(N(other).poly)

    def __rtruediv__(self, other: Any) -> "N":
        return N(other) / self

    def __pow__(self, n: int) -> "N":
        return raised(self.poly, n)


@cache
def raised(p: Any, n: int) -> N:
    if n <= 0:
        return N(1) if n == 0 else inverse(p) ** -n
    return N(p) if n == 1 else raised(p, n // 2) * raised(p, n - n // 2)


def dot(left: Iterable[N], right: Iterable[N]) -> N:
    """The sum of products, reduced."""
    p = sum((x.poly * y.poly for x, y in zip(left, right, strict=True)), ring.zero)
    degrees = p.degrees()
    for position, symbol in enumerate(ring.symbols):
        equation = equations[symbol].poly
        if degrees[position] >= equation.degree(position):
            p = p.rem(equation)
            degrees = p.degrees()
    return N(p)


def adjoin(equation: Callable[[Any], Any], enclose: Callable[[int], Bounds]) -> N:
    """A new variable g, for the positive number with equation(g) = 0 inside these bounds."""
    global ring
    symbol = Symbol(f"g{len(equations)}")
    ring = PolyRing([symbol, *ring.symbols], QQ)
    equations[symbol], enclosures[symbol] = N(equation(ring.gens[0])), cache(enclose)
    return N(ring.gens[0])


def bounds(x: N, bits: int) -> Bounds:
    """Bounds on a number without I."""
    low = high = 0
    for powers, c in x.poly.terms():
        used = tuple((symbol, e) for symbol, e in zip(ring.symbols, powers, strict=True) if e)
        ends = sorted(int(c.numerator) * end for end in monomial_bounds(used, bits))
        low, high = low + ends[0] // int(c.denominator), high - (-ends[1] // int(c.denominator))
    return low, high


@cache
def monomial_bounds(powers: tuple[tuple[Symbol, int], ...], bits: int) -> Bounds:
    low, high = (prod(enclosures[g](bits)[end] ** e for g, e in powers) for end in (0, 1))
    shift = bits * sum(e for _, e in powers)
    return (low << bits) >> shift, ((high << bits) >> shift) + 1


def annihilator(x: N) -> tuple[N, N]:
    """M and c != 0, with the newest variable g of x gone from c, such that x (x M + c) = 0.

    The characteristic polynomial of x over g is built as M_0 = 1, M_j = x M_(j-1) + c_j, and
    ends in M_d = 0. If c_j is its last nonzero coefficient, then x^(d-j) M_j = 0.
    """
    position = next(i for i, degree in enumerate(x.poly.degrees()) if degree > 0)
    equation = equations[ring.symbols[position]].poly
    d, slope = equation.degree(position), N(equation.diff(position))
    steps, M = [], N(1)
    for j in range(1, d + 1):
        product = x * M
        c = N((product * slope).poly.coeff_wrt(position, d - 1) * QQ(-1, j))  # -trace / j
        steps.append((M, c))
        M = product + c
    if M.poly != 0:
        raise ArithmeticError("the Cayley-Hamilton identity fails")
    return next(((M, c) for M, c in reversed(steps) if not is_zero(c)), (N(0), N(1)))


@cache
def sign(p: Any) -> int:
    """The sign of a polynomial without I."""
    if p.is_ground:
        return (p.LC > 0) - (p.LC < 0)
    x, other, bits = N(p), None, 64
    while True:
        low, high = bounds(x, bits)
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
        if other is None and (high - low).bit_length() < bits - 100:
            M, c = annihilator(x)
            other = x * M + c
        if other is not None and prod(bounds(other, bits)) > 0:
            return 0  # since x * other = 0
        bits *= 2


def real(x: N) -> N:
    return N(x.poly.coeff_wrt(ring.ngens - 1, 0))


def imag(x: N) -> N:
    return N(x.poly.coeff_wrt(ring.ngens - 1, 1))


def conjugate(x: N) -> N:
    return real(x) - i * imag(x)


def is_zero(x: N) -> bool:
    return sign(real(x).poly) == 0 and sign(imag(x).poly) == 0


@cache
def inverse(p: Any) -> N:
    if is_zero(N(p)):
        raise ZeroDivisionError
    if p.is_ground:
        return N(1 / p.LC)
    M, c = annihilator(N(p))
    return -M / c


def radical(value: Any, d: int) -> N:
    """The nonnegative d-th root; and I times that of -value, for the square root of a negative."""
    x = real(N(value))
    if not is_zero(N(value) - x) or (sign(x.poly) < 0 and d > 2):
        raise ArithmeticError("this root is not defined")
    if sign(x.poly) <= 0:
        return N(0) if is_zero(x) else i * radical(-x, 2)
    if d % 2 == 0 and d > 2:
        return radical(radical(x, 2), d // 2)
    # Splitting off rational factors lets equal radicals share a variable.
    content, rest = x.poly.primitive()
    result = N(1) if rest == 1 else new_radical(tuple(sorted(named_terms(rest), key=str)), d)
    for n, direction in ((int(content.numerator), 1), (int(content.denominator), -1)):
        for base, e in (factorint(n) if n < 2**40 else {n: 1}).items():
            whole, is_exact = integer_nthroot(base, d)
            result *= (N(whole) if is_exact else new_radical((((), base),), d)) ** (direction * e)
    return result


def named_terms(p: Any) -> Iterable[tuple[Any, Any]]:
    """The terms of p, in a form that stays the same when more variables are adjoined."""
    for powers, c in p.terms():
        yield tuple((g, e) for g, e in zip(p.ring.symbols, powers, strict=True) if e), c


@cache
def new_radical(terms: tuple[tuple[Any, Any], ...], d: int) -> N:
    x = N(ring({tuple(dict(used).get(g, 0) for g in ring.symbols): c for used, c in terms}))

    def enclose(bits: int) -> Bounds:
        low, high = (max(end, 0) << (bits * (d - 1)) for end in bounds(x, bits))
        return int(integer_nthroot(low, d)[0]), int(integer_nthroot(high, d)[0]) + 1

    return adjoin(lambda g: g**d - x.poly, enclose)


def sqrt(value: Any) -> N:
    return radical(value, 2)


@cache
def root(coefficients: tuple[int, ...], index: int) -> N:
    """A real root of a squarefree polynomial. Roots count from the least, coefficients from x^d."""
    f = Poly(coefficients, Symbol("x"))
    if not f.is_sqf:
        raise ArithmeticError("the polynomial has a repeated root")
    intervals = f.intervals(sqf=True, fast=True)
    index = range(len(intervals))[index]
    left, right = intervals[index]
    if left < 0:
        mirrored = tuple(c * (-1) ** n for n, c in enumerate(coefficients))
        return -root(mirrored, len(intervals) - 1 - index)
    beyond = coefficients[0] * (-1) ** (len(intervals) - 1 - index)  # f's sign right of the root

    @cache
    def enclose(bits: int) -> Bounds:
        low, high = (left.p << bits) // left.q, (right.p << bits) // right.q + 1
        if bits > 64:
            low, high = (end << (bits - bits // 2) for end in enclose(bits // 2))
        while high - low > 1:
            middle, value = (low + high) // 2, 0
            for n, c in enumerate(coefficients):
                value = value * middle + (c << (bits * n))
            is_above = middle * right.q >= right.p << bits or (
                middle * left.q > left.p << bits and value * beyond > 0
            )
            low, high = (low, middle) if is_above else (middle, high)
        return low, high

    monic = [QQ(c, coefficients[0]) for c in reversed(coefficients)]
    return adjoin(lambda g: sum(c * g**n for n, c in enumerate(monic)), enclose)


@cache
def cos_pi(p: int, q: int) -> N:
    """cos(p pi / q), for p >= 0."""
    if p == 0 or q == 1:
        return N((-1) ** p)
    if p > 1:
        return 2 * cos_pi(p // 2, q) * cos_pi(p - p // 2, q) - cos_pi(p % 2, q)
    if q % 2 == 0:
        return sqrt((1 + cos_pi(1, q // 2)) / 2)
    # The roots of T_q + 1 are the cosines of odd multiples of pi / q.
    x = Symbol("x")
    f = (chebyshevt_poly(q, x, polys=True) + 1).sqf_part().quo(Poly(x + 1, x))
    return root(tuple(map(int, f.all_coeffs())), -1) if q > 3 else N(1) / 2


def rank_if_psd(M: list[list[N]]) -> int | None:
    """For a Hermitian matrix, by positive multiples of its Schur complements."""
    if not M:
        return 0
    pivot, rest = real(M[0][0]), range(1, len(M))
    if sign(pivot.poly) < 0 or (is_zero(pivot) and not all(map(is_zero, M[0]))):
        return None
    if is_zero(pivot):
        return rank_if_psd([row[1:] for row in M[1:]])
    scale, weight = (N(1), 1 / pivot) if pivot.poly.is_ground else (pivot, N(1))
    rank = rank_if_psd(
        [[dot([scale, -weight * M[u][0]], [M[u][v], M[0][v]]) for v in rest] for u in rest]
    )
    return None if rank is None else rank + 1


def factor_faults(label: str, M: list[list[N]], roots: bool, rank_one: bool) -> Iterable[str]:
    k = len(M)
    if not all(is_zero(M[u][v] - conjugate(M[v][u])) for u in range(k) for v in range(u + 1)):
        yield f"{label} is not symmetric or Hermitian"
    elif rank_one or not roots:  # a a* is always PSD
        rank = rank_if_psd(M)
        if rank is None or (rank_one and rank > 1):
            yield f"{label} is not PSD" if rank is None else f"{label} has rank {rank}"


def faults(
    X: Any, left: Any, right: Any, size: int, roots: bool, claims: set[str]
) -> Iterable[str]:
    """Whatever is false in a certificate. With `roots`, a factor a stands for a a*."""
    if len(left) != len(X) or any(len(row) != len(right) for row in X):
        yield "there is not one factor for each row and each column"
        return
    given = [[[N(x) for x in row] for row in factor] for factor in (*left, *right)]
    if any(
        len(f) != size or {len(row) for row in f} != {len(f[0]) if roots else size} for f in given
    ):
        yield f"a factor is not of size {size}"
        return
    if "real" in claims and not all(is_zero(imag(x)) for f in given for row in f for x in row):
        yield "a factor is not real"
    factors = [[[dot(u, map(conjugate, v)) for v in f] for u in f] if roots else f for f in given]
    A, B = factors[: len(left)], factors[len(left) :]
    for side, matrices in (("A", A), ("B", B)):
        for index, M in enumerate(matrices):
            yield from factor_faults(f"{side}[{index}]", M, roots, "rank_one" in claims)
    yield from trace_faults(X, A, B, size)
    flat = [[x for M in side for row in M for x in row] for side in (A, B)]
    if "symmetric" in claims and not (
        len(A) == len(B) and all(is_zero(x - y) for x, y in zip(*flat, strict=True))
    ):
        yield "A and B differ"


def trace_faults(X: Any, A: Any, B: Any, k: int) -> Iterable[str]:
    # For Hermitian matrices, the entries below the diagonal count twice and the others not at all.
    places = [(u, v) for u in range(k) for v in range(u + 1)]
    columns = [[M[v][u] for u, v in places] for M in B]
    for row, M in enumerate(A):
        weighted = [M[u][v] * (1 if u == v else 2) for u, v in places]
        for column, entries in enumerate(columns):
            if not is_zero(real(dot(weighted, entries)) - X[row][column]):
                yield f"entry ({row}, {column}): the trace is not the entry of X"


def check(X: Any, left: Any, right: Any, size: int, roots: bool, claims: set[str]) -> None:
    found = list(faults(X, left, right, size, roots, claims))
    if found:
        raise SystemExit("\n  ".join(["REJECTED", *found]))
    kind = ", ".join(sorted(claims))
    print(f"PROVED: the {len(left)} x {len(right)} matrix X has a PSD factorization")
    print(f"of size {size} ({kind}).")


i = N(ring.gens[0])
equations[ring.symbols[0]] = N(i.poly**2 + 1)
