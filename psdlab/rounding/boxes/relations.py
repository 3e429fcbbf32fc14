"""A box knows no ties and no pins on A or B. So each entry in one is fixed where it holds."""

from fractions import Fraction

from psdlab.algebraic import Number, dot, number
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.relations import Entry, Relation, Relations

_GRID = 10**6


def with_relations_pinned(model: FactorEquations) -> FactorEquations:
    """A nearby solution in root form, with exact pins in place of its relations."""
    if not model.relations:
        return model
    model, relations = model.copy(), model.relations.relations
    model.relations = Relations()
    # The length of a row is settled before its angles with other rows.
    for relation in sorted(relations, key=lambda r: len(_coordinates(model, r))):
        places = [where for where in _coordinates(model, relation) if model.free[where]]
        for where in places:
            model.pin(where, Number(Fraction(round(model.x[where] * _GRID), _GRID)))
        for part in range(model.parts):
            _satisfy(model, relation, part, places)
    if any(_excess(model, relation) for relation in relations) or not newton.solve(model):
        raise CertificationError("a box cannot hold these ties or pins on A and B", "enclosing")
    model.locked |= {where[0] for where in model.pins}
    return model


def _coordinates(model: FactorEquations, relation: Relation) -> list[Coordinate]:
    places = {
        (at.factor, row, column, part)
        for _, at in relation.terms
        for row in ([at.row] if at.of_root else [at.row, at.column])
        for column in ([at.column] if at.of_root else range(model.ranks[at.factor]))
        for part in range(model.parts)
    }
    return sorted(places)


def _excess(model: FactorEquations, relation: Relation) -> Number:
    def of_root(*at: int) -> Number:
        parts = [model.fixed_value((*at, part)) for part in range(model.parts)]
        return dot(parts, [Number(1), IMAGINARY_UNIT][: model.parts])

    def entry(at: Entry) -> Number:
        if at.of_root:
            return of_root(*at[1:])
        columns = range(model.ranks[at.factor])
        right = [of_root(at.factor, at.column, h).conjugate() for h in columns]
        return dot([of_root(at.factor, at.row, h) for h in columns], right)

    return Relations([relation]).excesses(entry, number)[0]


def _satisfy(
    model: FactorEquations, relation: Relation, part: int, places: list[Coordinate]
) -> None:
    """Zero one part of the excess, which is at most quadratic, by its steepest coordinate."""

    def excess_at(where: Coordinate, value: Number) -> Number:
        model.pin(where, value)
        excess = _excess(model, relation)
        return excess.imag if part else excess.real

    options = []
    for where in places:
        start = model.fixed_value(where)
        ahead, behind, here = (excess_at(where, start + step) for step in (1, -1, 0))
        options.append(((ahead - behind) / 2, (ahead + behind) / 2 - here, here, where))
    if options:
        slope, curve, here, where = max(options, key=lambda option: abs(float(option[0])))
        if slope and (square := slope * slope - 4 * curve * here).sign() >= 0:
            step = (slope.sign() * square.sqrt() - slope) / (2 * curve) if curve else -here / slope
            model.pin(where, model.fixed_value(where) + step)
