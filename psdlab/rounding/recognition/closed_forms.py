"""The closed form of an isolated factorization, over the field of its matrix and its shape."""

from dataclasses import dataclass

import numpy as np

from psdlab.algebraic import Number
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.recognition.coordinates import FIRST_BITS, exact_coordinates
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems.factor_equations import FactorEquations

_MOST_GIVEN_DEGREE = 32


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
    places = [tuple(at) for at in np.argwhere(model.free).tolist()]
    places.sort(key=lambda at: at[1] >= model.k)  # Ranges have lower heights than lengths.
    values = exact_coordinates(refinement, places, field, most, squared=bool(model.locked))
    if model.locked:
        x = refinement.coordinates(FIRST_BITS)
        radicals = [Number(1), *(abs(pin) for pin in model.pins.values() if pin.rational is None)]
        for at in places:
            root = field.square_root(values[at], radicals)
            values[at] = -root if x[at] < 0 else root
    return ClosedForm(model, values, field)
