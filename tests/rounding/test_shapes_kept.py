"""Whatever a shape demands is kept exactly, or a note says that it was not."""

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import certify, rounding, search
from psdlab.algebraic import number

LIMIT = 600  # never reached, except on a very slow machine
X = [[1, 2, 3], [4, 1, 2], [2, 5, 1]]
TIE = (("a", 0, 0, 0), ("b", 1, 1, 0), "-sqrt(2)")
PINS = {("B", 2, 0, 1): "1/4", ("A", 1, 0, 0): 2}


def found(X, k, **options):
    f = psdlab.factorize(X, k, time_limit=LIMIT, n_jobs=1, **options)
    assert f.error < 1e-12
    return f


def test_an_exact_certificate_keeps_ties_and_pins_on_products(proves):
    f = found(X, 2, ties=[TIE], pins=PINS)
    c = certify(f, "exact", LIMIT)
    proves(c, f)
    assert number(c.a[0][0, 0]) == number(-sympy.sqrt(2) * c.b[1][1, 0])
    assert (number(c.B[2][0, 1]), number(c.A[1][0, 0])) == (number("1/4"), 2)


def test_a_box_fixes_the_entries_of_ties_and_of_pinned_products(proves):
    f = found(X, 3, ties=[TIE], pins=PINS)
    box = certify(f, "interval", LIMIT)
    proves(box, f)
    document = box.to_document()
    a, b = ([sympy.Matrix(x).applyfunc(sympy.nsimplify) for x in document[s]] for s in "ab")
    assert number(document["a"][0][0][0]) == number(f"-sqrt(2)*({document['b'][1][1][0]})")
    assert sympy.N((b[2] * b[2].T)[0, 1]) == pytest.approx(0.25, abs=1e-12)
    assert sympy.N((a[1] * a[1].T)[0, 0]) == pytest.approx(2, abs=1e-12)
    moving = {tuple(place[:3]) for place in document["unknowns"]}
    assert not moving & {("b", 2, 0), ("b", 2, 1), ("a", 1, 0)}


@pytest.mark.parametrize(
    "options",
    [
        {"ties": [TIE], "pins": PINS},
        {"blocks": (2, 1)},
        {"field": "complex", "ties": [(("A", 0, 0, 1), ("B", 1, 1, 0), "1 + I")]},
    ],
)
def test_the_steps_keep_the_shape(options):
    f = found(X, 3, **options)
    g = rounding.snap_zeros(rounding.fix_gauge(f))
    assert (g.ties, g.blocks) == (f.ties, f.blocks) and g.pins.items() >= f.pins.items()
    assert max(g.error, search.polish(g).error) < 1e-12
    assert rounding.freedom(g).degrees < rounding.freedom(f).degrees


def test_a_pin_on_a_product_takes_one_degree_of_freedom():
    f = found(X, 3)
    g = search.polish(f, {("B", 2, 0, 1): "1/4"})
    assert rounding.freedom(g).degrees == rounding.freedom(f).degrees - 1
    assert ("B", 2, 1, 0) in rounding.freedom(f).movable_products
    assert ("B", 2, 1, 0) not in rounding.freedom(g).movable_products


def test_blocks_are_claimed(proves):
    f = found(psdlab.matrices.polygon(4), 4, blocks=(2, 2))
    c = certify(f, time_limit=LIMIT)
    proves(c, f)
    assert c.blocks == (2, 2)
    assert all(M[:2, 2:].is_zero_matrix for M in c.A + c.B)


def test_gauge_pins_do_not_hold_certify_to_a_long_solution(pentagon, proves):
    f = rounding.fix_gauge(pentagon)
    assert f.gauge_pins == set(f.pins) == rounding.snap_zeros(f).gauge_pins & set(f.pins)
    key = min(key for key, value in f.pins.items() if value == 1)
    ugly = search.polish(f, f.pins | {key: "100003/100019"}).replace(gauge_pins=f.pins)
    c = certify(ugly, time_limit=LIMIT)
    proves(c, ugly)
    assert c.length <= 142 and any("gauge were released" in note for note in c.notes)


def test_pins_are_zero_or_one_where_those_fit(pentagon):
    f = rounding.fix_gauge(search.polish(pentagon, {("a", 0, 0, 0): 3}))
    assert {abs(f.pins[key]) for key in f.gauge_pins} <= {0, 1}
    assert rounding.propose_pins(f, 1)[0][1] == 0


def test_a_demanded_group_is_used():
    X = psdlab.matrices.polygon(5)
    f = found(X, 4, group=psdlab.symmetries(X))
    c = certify(f, time_limit=LIMIT)
    assert c.symmetry and np.isclose(c.to_factorization().error, 0)
