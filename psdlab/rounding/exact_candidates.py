"""From closed forms to a candidate for an exact certificate."""

from fractions import Fraction

import sympy

from psdlab.algebraic import Number, dot, to_text
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT
from psdlab.checker.numbers.constants import GOLDEN_RATIO
from psdlab.proofs import Certificate
from psdlab.rounding.closed_forms import ClosedForm
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.rounding_problem import RoundingProblem

Rows = list[list[Number]]
_MOST_TIDIED_DEGREE = 8


def certificate(target: RoundingProblem, form: ClosedForm, tidy: bool = False) -> Certificate:
    """The certificate, not yet checked. It stores roots if the user pinned entries of them.

    With `tidy` each entry of a root takes its shortest text, which may be far slower to check.
    """
    f, claims = target.f, target.claims()
    factors = [_factor(form, factor, scale) for factor, scale in enumerate(target.scales)]
    if not form.model.locked:
        field = f"lie in a field of degree {form.degree}" if form.degree > 1 else "are rational"
        parts = "real and imaginary parts" if f.field == "complex" else "entries"
        claims["notes"].append(f"the {parts} of the factors {field}")
        A, B = target.sides([_gram(U, S) for U, S in factors])
        return Certificate.from_psd_matrices(f.X, A, B, **claims)
    write = _shortest if tidy and form.degree <= _MOST_TIDIED_DEGREE else Number.to_sympy
    roots = [
        [list(map(write, row)) for row in _root(U, S, width)]
        for (U, S), width in zip(factors, f.ranks[0] + f.ranks[1], strict=False)
    ]
    for key, value in target.exact_pins.items():
        roots[target.factor_of(key)][key[2]][key[3]] = value
    return Certificate.from_factors(f.X, *target.sides(roots), **claims)


def _factor(form: ClosedForm, factor: int, scale: Fraction) -> tuple[Rows, Rows]:
    """U in the user's units, and the lower triangle of S."""

    def entry(row: int, column: int) -> Number:
        real, *rest = (form.value((factor, row, column, part)) for part in range(form.model.parts))
        return real + IMAGINARY_UNIT * rest[0] if rest else real

    k, rank = form.model.k, form.model.ranks[factor]
    U = [[entry(p, h) * scale for h in range(rank)] for p in range(k)]
    return U, [[entry(k + g, h) for h in range(rank)] for g in range(rank)]


def _shortest(x: Number) -> sympy.Expr:
    """x itself or the root of its square, whichever reads shorter."""
    if x.rational is not None or x.imag:
        return x.to_sympy()
    forms = [*_forms(x), *(x.sign() * sympy.sqrt(square) for square in _forms(x * x))]
    return min(forms, key=lambda form: len(to_text(form)))


def _forms(x: Number) -> list[sympy.Expr]:
    """x expanded, and as a multiple of a power of the golden ratio if it is one."""
    multiples = {power: x * GOLDEN_RATIO**-power for power in range(-4, 5)}
    return [x.to_sympy()] + [
        multiple.to_sympy() * sympy.GoldenRatio**power
        for power, multiple in multiples.items()
        if multiple.rational is not None
    ]


def _hermitian(lower: Rows) -> Rows:
    order = range(len(lower))
    return [[lower[p][q] if q <= p else lower[q][p].conjugate() for q in order] for p in order]


def _gram(U: Rows, lower: Rows) -> Rows:
    """U S U*."""
    S = _hermitian(lower)
    right = [[dot(row, [x.conjugate() for x in u]) for row in S] for u in U]
    return _hermitian([[dot(u, column) for column in right[: p + 1]] for p, u in enumerate(U)])


def _root(U: Rows, lower: Rows, width: int) -> Rows:
    """U L sqrt(D), where S = L D L*, with zero columns up to that width."""
    S, columns = _hermitian(lower), []
    for h in range(len(S)):
        pivot = S[h][h]
        if pivot.sign() <= 0:
            raise CertificationError("a recognised factor is not positive definite", "checking")
        column, length = [row[h] / pivot for row in S], pivot.sqrt()
        columns.append([dot(u, column) * length for u in U])
        S = [
            [x - c * y for x, y in zip(row, S[h], strict=True)]
            for row, c in zip(S, column, strict=True)
        ]
    columns += [[Number(0)] * len(U)] * (max(width, 1) - len(columns))
    return [list(row) for row in zip(*columns, strict=True)]
