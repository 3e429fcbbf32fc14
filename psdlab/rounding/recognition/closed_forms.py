"""Recognise the coordinates of an isolated solution, all in one number field."""

from dataclasses import dataclass

import numpy as np
from flint import arb

from psdlab.algebraic import Number, precision
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field, Real
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems.factor_equations import Coordinate, FactorEquations
from psdlab.support.accuracy import ZERO_WHEN_REFINED

_MOST_GIVEN_DEGREE = 32
_FIRST_BITS = 160


@dataclass(frozen=True)
class ClosedForm:
    """Exact values for a model's free coordinates. Its factors lie in the `field`."""

    model: FactorEquations
    values: dict[Coordinate, Number]
    field: Field

    def value(self, where: Coordinate) -> Number:
        return self.values[where] if where in self.values else self.model.fixed_value(where)


def given_field(target: RoundingProblem) -> list[Number]:
    """A basis of the field of X, of the relations, and of the squares of the user's pins."""
    given = [*{id(x): x for row in target.X for x in row}.values()]
    given += [x * x for x in target.model().pins.values()]
    for terms, constant in target.relations.relations:
        exact = [constant, *(c for c, _ in terms if isinstance(c, Number))]
        given += [part for x in exact for part in (x.real, x.imag)]
    return field_of(given)


def field_of(given: list[Number]) -> list[Number]:
    """A basis of the field of these real numbers."""
    irrational = sorted((x for x in given if x.rational is None), key=lambda x: x.size[::-1])
    field = Field(height=USUAL_HEIGHT + 4 * max((x.size[1] for x in irrational), default=0))
    if not all(field.include(x, _MOST_GIVEN_DEGREE) for x in irrational):
        raise CertificationError(
            f"the entries and pins need a field of degree above {_MOST_GIVEN_DEGREE}", "recognising"
        )
    return field.basis


def closed_form(
    target: RoundingProblem, model: FactorEquations, field: Field, most: int
) -> ClosedForm:
    """Recognise the free coordinates in an extension of `field`, of degree at most `most`.

    Pins on roots bring square roots into each column and each axis, so with them only the
    squares of the coordinates have to lie in the field.
    """
    refinement = Refinement(model, target.X)
    x = refinement.coordinates(_FIRST_BITS)
    values = dict.fromkeys(map(tuple, np.argwhere(model.free).tolist()), Number(0))
    places = [at for at in values if abs(x[at]) > ZERO_WHEN_REFINED]
    places.sort(key=lambda at: at[1] >= model.k)  # Ranges have lower heights than lengths.

    def quantity(at: Coordinate) -> Real:
        def ball(bits: int) -> arb:
            value = refinement.coordinates(bits)[at]
            with precision(bits + 32):
                return value * value if model.locked else value

        return ball

    values |= zip(places, _recognize(field, list(map(quantity, places)), most), strict=True)
    radicals = [Number(1), *(abs(pin) for pin in model.pins.values() if pin.rational is None)]
    for at in places if model.locked else ():
        values[at] = field.square_root(values[at], radicals) * (-1 if x[at] < 0 else 1)
    return ClosedForm(model, values, field)


def _recognize(field: Field, numbers: list[Real], most: int) -> list[Number]:
    """Symmetry repeats values, and each is recognised only once."""
    floats = [float(x(_FIRST_BITS)) for x in numbers]
    first = {abs(value): index for index, value in reversed(list(enumerate(floats)))}
    distinct = sorted(first.values())
    found = field.recognize([numbers[index] for index in distinct], most)
    if found is None and most == 1:
        raise CertificationError("the solutions that turned up are irrational", "rationalizing")
    if found is None:
        raise CertificationError(f"no closed form of degree up to {most} turned up", "recognising")
    known = {floats[index]: value for index, value in zip(distinct, found, strict=True)}
    return [known[value] if value in known else -known[-value] for value in floats]
