"""From an isolated solution to a candidate for an exact certificate."""

from dataclasses import dataclass

import numpy as np
from flint import arb

from psdlab.algebraic import Number, dot
from psdlab.algebraic.arithmetic import IMAGINARY_UNIT
from psdlab.proofs import Certificate
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.fields import Field, Real
from psdlab.rounding.model import Coordinate, Model
from psdlab.rounding.refinement import Refinement
from psdlab.rounding.target import Target

Rows = list[list[Number]]
_MOST_GIVEN_DEGREE = 32


@dataclass(frozen=True)
class ClosedForm:
    """Exact values for a model's coordinates, in a field of that degree."""

    model: Model
    values: dict[Coordinate, Number]
    degree: int
    in_radicals: bool

    @property
    def cost(self) -> tuple[bool, bool, int]:
        """What makes one closed form simpler than another."""
        return self.degree > 1, not self.in_radicals, self.degree**2 * self.length

    @property
    def length(self) -> int:
        """Roughly the bits that it takes to write down."""
        sizes = [x.size for x in [*self.values.values(), *self.model.pins.values()] if x]
        return sum(terms * (bits + 4) for terms, bits in sizes)

    def factor(self, factor: int) -> tuple[Rows, Rows]:
        """U, and the lower triangle of S."""
        k, rank = self.model.k, self.model.ranks[factor]
        rows = [[self._entry(factor, p, h) for h in range(rank)] for p in range(k + rank)]
        return rows[:k], rows[k:]

    def _entry(self, factor: int, row: int, column: int) -> Number:
        places = [(factor, row, column, part) for part in range(self.model.parts)]
        real, *imaginary = (
            self.values[where] if where in self.values else self.model.fixed_value(where)
            for where in places
        )
        return real + IMAGINARY_UNIT * imaginary[0] if imaginary else real


def given_field(target: Target) -> list[Number]:
    """A basis of the field of the matrix's entries and the user's pins."""
    entries = {id(x): x for row in target.X for x in row}
    given = [*entries.values(), *target.model().pins.values()]
    irrational = sorted((x for x in given if x.rational is None), key=lambda x: x.size[::-1])
    field = Field(height=24 + 4 * max((x.size[1] for x in irrational), default=0))
    if not all(field.include(x, _MOST_GIVEN_DEGREE) for x in irrational):
        raise CertificationError(
            f"the entries and pins need a field of degree above {_MOST_GIVEN_DEGREE}", "recognising"
        )
    return field.basis


def closed_form(target: Target, model: Model, field: Field, most: int) -> ClosedForm:
    """Recognise the free coordinates in an extension of `field`, of degree at most `most`."""
    refinement = Refinement(model, target.X)
    x = refinement.coordinates(160)
    places = [tuple(where) for where in np.argwhere(model.free).tolist()]
    # Symmetry repeats values, and each is recognised only once.
    sizes = {where: abs(float(x[where])) for where in places}
    distinct = {size: where for where, size in sizes.items() if size > 1e-35}

    def size_of(where: Coordinate) -> Real:
        def ball(bits: int) -> arb:
            value = refinement.coordinates(bits)[where]
            return value.neg(exact=True) if value < 0 else value

        return ball

    order = sorted(distinct, key=lambda size: distinct[size][1] >= model.k)
    found = field.recognize([size_of(distinct[size]) for size in order], most)
    if found is None:
        raise CertificationError(f"no closed form of degree up to {most} turned up", "recognising")
    known = dict(zip(order, found, strict=True))
    values = {
        where: known.get(size, Number(0)) * (-1 if x[where] < 0 else 1)
        for where, size in sizes.items()
    }
    return ClosedForm(model, values, field.degree, field.in_radicals)


def certificate(target: Target, form: ClosedForm) -> Certificate:
    """The certificate, not yet checked. It stores roots if the user pinned entries of them."""
    f = target.f
    factors = [form.factor(factor) for factor in range(len(form.model.x))]
    scaled = [
        ([[x * scale for x in row] for row in U], S)
        for (U, S), scale in zip(factors, target.scales, strict=True)
    ]
    claims = target.claims()
    if not f.pins:
        field = f"lie in a field of degree {form.degree}" if form.degree > 1 else "are rational"
        parts = "real and imaginary parts" if f.field == "complex" else "entries"
        claims["notes"].append(f"the {parts} of the factors {field}")
        A, B = target.sides([_gram(U, S) for U, S in scaled])
        return Certificate.from_psd_matrices(f.X, A, B, **claims)
    widths = f.ranks[0] + f.ranks[1]
    roots = [_root(U, S, width) for (U, S), width in zip(scaled, widths, strict=False)]
    a, b = target.sides(roots)
    return Certificate.from_factors(f.X, a, b, **claims)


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
