"""From closed forms to a candidate for an exact certificate."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from psdlab.algebraic import Number, dot, number, to_text
from psdlab.checker import stored_factors
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.recognition.closed_forms import ClosedForm
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems.relations import Entry
from psdlab.support.work import MILLISECOND, charge

Rows = list[list[Number]]
Squares = list[tuple[Number, list[Number]]]  # the sum of w v v* over these pairs (w, v)
TextSquares = Sequence[tuple[str, list[str]]]


def weighted_squares(M: Rows) -> Squares:
    """A PSD matrix as a sum of as many squares as its rank, within the field of its entries."""
    squares: Squares = []
    for p, row in linear.echelon(M):
        earlier = [v[p] * v[p].conjugate() for _, v in squares]
        weight = M[p][p] - dot([w for w, _ in squares], earlier)
        if weight.imag or weight.sign() <= 0:
            raise CertificationError("a recognised factor is not positive definite", "checking")
        squares.append((weight, [x.conjugate() for x in row]))
    return squares


def squares_of(target: RoundingProblem, form: ClosedForm) -> list[Squares]:
    """The factors in the user's units, once their ties and pins are seen to hold exactly."""
    factors = [_factor(form, factor) for factor in range(len(target.scales))]

    def entry(at: Entry) -> Number:
        squares = factors[at.factor]
        if at.of_root:
            return squares[at.column][1][at.row]
        left = [w * v[at.row] for w, v in squares]
        return dot(left, [v[at.column].conjugate() for _, v in squares])

    if any(target.relations.excesses(entry, number)):
        raise CertificationError("the closed forms miss a tie or a pin on A or B", "checking")
    return list(map(_scaled, factors, target.scales))


def _factor(form: ClosedForm, factor: int) -> Squares:
    def entry(row: int, column: int) -> Number:
        real, *rest = (form.value((factor, row, column, part)) for part in range(form.model.parts))
        return real + IMAGINARY_UNIT * rest[0] if rest else real

    charge(form.model.x[factor].size * (2 + form.field.degree) * MILLISECOND / 100)
    k, order = form.model.k, range(form.model.ranks[factor])
    U = [[entry(p, h) for h in order] for p in range(k)]
    S = [[entry(k + g, h) if h <= g else entry(k + h, g).conjugate() for h in order] for g in order]
    return [(w, [dot(u, column) for u in U]) for w, column in weighted_squares(S)]


def _scaled(squares: Squares, scale: Fraction) -> Squares:
    return [(w, [x * scale for x in v]) for w, v in squares]


def without_weights(squares: Squares) -> Squares:
    return [(Number(1), [x * length for x in v]) for w, v in squares for length in [w.sqrt()]]


def written(target: RoundingProblem, factors: Sequence[Squares]) -> Certificate:
    """The certificate, not yet checked, with the user's columns and the pins in them."""

    def text(x: Number) -> str:
        return to_text(x.to_sympy())

    f, roots = target.f, []
    for squares, width in zip(factors, f.ranks[0] + f.ranks[1], strict=False):
        columns = [(text(w), list(map(text, v))) for w, v in squares]
        roots.append(columns + [("0", ["0"] * f.k) for _ in range(width - len(columns))])
    for key, value in target.exact_pins.items():
        roots[target.factor_of(key)][key[3]][1][key[2]] = to_text(value)
    return from_texts(f.X, f.k, target.sides(roots), target.claims())


def from_texts(
    X: Matrix, k: int, sides: Sequence[Sequence[TextSquares]], claims: dict[str, Any]
) -> Certificate:
    """The certificate with these weighted columns, not yet checked."""

    def table(squares: TextSquares) -> list[tuple[str, ...]]:
        return list(zip(*([v for _, v in squares] or [["0"] * k]), strict=True))

    def weights(squares: TextSquares) -> list[str] | None:
        return [w for w, _ in squares] if any(w not in ("0", "1") for w, _ in squares) else None

    a, b = ([table(squares) for squares in side] for side in sides)
    all_weights = tuple([weights(squares) for squares in side] for side in sides)
    if any(any(side) for side in all_weights):
        claims = claims | {"weights": all_weights}
    return Certificate.from_factors(X, a, b, **claims)


def read_squares(certificate: Certificate) -> list[Squares]:
    """The factors of an exact certificate: those of the rows, and then those of the columns."""
    content = certificate.content
    sides = (
        stored_factors.scaled(content, side, stored_factors.expanded(content, side))
        for side in (0, 1)
    )
    return [_own_squares(factor) for side in sides for factor in side]


def _own_squares(factor: stored_factors.Factor) -> Squares:
    """Weighted columns are kept as they stand, if they are independent."""
    if factor.weights and any(weight != 1 for weight in factor.weights):
        columns = map(list, zip(*factor.table, strict=True))
        squares = [(w, v) for w, v in zip(factor.weights, columns, strict=True) if w and any(v)]
        if linear.rank([v for _, v in squares]) == len(squares):
            return squares
    return weighted_squares(factor.matrix)


def float_roots(factors: Sequence[Squares], k: int, field: str) -> list[np.ndarray]:
    """Roots of these factors in floats, each with at least one column."""
    roots = [
        np.array([[complex(x) * float(w) ** 0.5 for x in v] for w, v in squares] or [[0j] * k]).T
        for squares in factors
    ]
    return roots if field == "complex" else [root.real for root in roots]


def distinct_entries(X: Matrix) -> list[Number]:
    assert X.exact is not None
    return list(map(number, dict.fromkeys(X.exact)))
