"""The four stages on a system that has nothing to do with factorizations."""

import numpy as np
import pytest
import sympy

from psdlab.algebraic import Number, Undecided
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.pinning import Pinner
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import PinnableSystem
from psdlab.rounding.recognition.coordinates import exact_coordinates
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.support.work import Meter


class Curve(PinnableSystem):
    """x^2 + y^2 + z^2 = 7 and x y = z + 1/3."""

    def __init__(self, start):
        super().__init__(np.array(start, float), np.ones(3, bool))

    @staticmethod
    def sides(point):
        x, y, z = point
        return np.array([x * x + y * y + z * z, x * y - z])

    def residuals(self):
        return self.sides(self.x) - [7, 1 / 3]

    def jacobian(self):
        x, y, z = self.x
        return np.array([[2 * x, 2 * y, 2 * z], [y, x, -1]])[:, self.free]

    def residuals_in_balls(self, constants, bits):
        return lambda point: self.sides(point) - constants


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("way", ["pin_group", "pin_coarsely"])
def test_any_system_goes_from_floats_to_a_closed_form(seed, way):
    rng = np.random.default_rng(seed)
    curve = Curve(rng.uniform(1, 2, 3))
    assert newton.solve(curve) and newton.tangent(curve).dimension == 1
    pinner = Pinner(curve, rng, only_regular=True)
    getattr(pinner, way)(curve.free)
    point = pinner.model
    assert len(point.pins) == 1 and newton.tangent(point).dimension == 0
    refinement = Refinement(point, [Number(7), Number(1) / 3])
    unknown = [(i,) for i in range(3) if point.free[i]]
    values = point.pins | exact_coordinates(refinement, unknown, Field(USUAL_HEIGHT), 4)
    sides = Curve.sides([values[(i,)].to_sympy() for i in range(3)])
    assert list(map(sympy.simplify, sides)) == [7, sympy.Rational(1, 3)]


def solve():
    assert newton.solve(Curve([1, 2, 1]))


def isolate():
    curve = Curve([1, 2, 1])
    Pinner(curve).pin_group(curve.free)


def refine():
    curve = Curve([1, 2, 5 / 3])
    Refinement(curve, [Number(70) / 9, Number(1) / 3]).coordinates(1000)


def recognise():
    assert Field(USUAL_HEIGHT).recognize([Number(7).sqrt().ball], 2)


@pytest.mark.parametrize("stage", [solve, isolate, refine, recognise])
def test_each_stage_charges_the_same_work_every_time_and_ends_at_a_limit(stage):
    first, second = Meter(), Meter()
    for meter in (first, second):
        with meter.counting():
            stage()
    assert first.spent == second.spent > 0
    with pytest.raises(Undecided), Meter(first.spent / 2).counting():
        stage()
