"""Recognise the coordinates of an isolated solution, all in one number field."""

from collections.abc import Sequence
from functools import partial

from flint import arb

from psdlab.algebraic import Number, precision
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.recognition.fields import Field, Real
from psdlab.support.accuracy import ZERO_WHEN_REFINED

FIRST_BITS = 160


def exact_coordinates(
    refinement: Refinement,
    places: Sequence[Coordinate],
    field: Field,
    most: int,
    squared: bool = False,
) -> dict[Coordinate, Number]:
    """The coordinates at these places, or their squares, as elements of `field`.

    The field grows as needed, up to the degree `most`. It takes its new generators from the first
    places, so the simplest coordinates should lead. The values are guesses, for the checker.
    """

    def ball(at: Coordinate, bits: int) -> arb:
        value = refinement.coordinates(bits)[at]
        with precision(bits + 32):
            return value * value if squared else value

    x = refinement.coordinates(FIRST_BITS)
    nonzero = [at for at in places if abs(x[at]) > ZERO_WHEN_REFINED]
    found = _recognized(field, [partial(ball, at) for at in nonzero], most)
    return dict.fromkeys(places, Number(0)) | dict(zip(nonzero, found, strict=True))


def _recognized(field: Field, numbers: Sequence[Real], most: int) -> list[Number]:
    """Symmetry repeats values, up to sign, and each is recognised only once."""
    floats = [float(x(FIRST_BITS)) for x in numbers]
    first_with_size: dict[float, int] = {}
    for index, value in enumerate(floats):
        first_with_size.setdefault(abs(value), index)
    distinct = list(first_with_size.values())
    found = field.recognize([numbers[index] for index in distinct], most)
    if found is None and most == 1:
        raise CertificationError("the solutions that turned up are irrational", "rationalizing")
    if found is None:
        raise CertificationError(f"no closed form of degree up to {most} turned up", "recognising")
    known = {floats[index]: value for index, value in zip(distinct, found, strict=True)}
    return [known[value] if value in known else -known[-value] for value in floats]
