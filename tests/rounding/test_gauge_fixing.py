"""`fix_gauge` may change the basis and rotate columns, and do nothing else."""

import itertools

import numpy as np
import pytest

import psdlab
from psdlab import rounding

CIRCULANT = [[1, 1, 2], [2, 1, 1], [1, 2, 1]]


def invariants(f):
    """Traces of the words A B and A B A B, which no change of basis alters."""
    products = np.einsum("ipq,jqr->ijpr", f.A, f.B).reshape(-1, f.k, f.k)
    return np.append(np.einsum("spp->s", products), np.einsum("spq,tqp->st", products, products))


@pytest.mark.parametrize("seed", range(6))
def test_the_circulant_gets_as_many_pins_as_its_gauge_has_dimensions(seed):
    f = psdlab.factorize(CIRCULANT, 2, "lm", ranks=2, seed=seed, time_limit=None)
    g = rounding.fix_gauge(f)
    assert len(g.pins) == 4 + 6  # GL(2), and a rotation of each root
    assert rounding.freedom(g).degrees == rounding.freedom(f).degrees - 10
    assert invariants(g) == pytest.approx(invariants(f), abs=1e-10)


SHAPES = {
    "plain": {},
    "pins": {"pins": {("a", 0, 0, 0): 2, ("b", 1, 2, 0): "1/3"}},
    "pin on A": {"pins": {("A", 0, 0, 1): "1/2"}},
    "tie": {"ties": [(("a", 0, 0, 0), ("b", 1, 1, 0), -2)]},
    "blocks": {"blocks": (2, 1), "ranks": 3},
    "symmetric": {"symmetric": True},
    "measurement": {"measurements": [[0, 1, 2]]},
}


@pytest.mark.parametrize(("name", "field"), list(itertools.product(SHAPES, ["real", "complex"])))
def test_every_shape_keeps_its_invariants_and_its_demands(name, field):
    options = {"ranks": 2, "field": field, "time_limit": None} | SHAPES[name]
    f = psdlab.factorize(np.array([[3, 1, 1], [1, 3, 1], [1, 1, 3]]) / 5, 3, "lm", **options)
    g = rounding.fix_gauge(f)
    assert invariants(g) == pytest.approx(invariants(f), abs=1e-10)
    assert g.error < 1e-12 and g.pins.items() > f.pins.items()
    lost = rounding.freedom(f).degrees - rounding.freedom(g).degrees
    assert lost == len(g.gauge_pins) * (2 if field == "complex" else 1)
    assert rounding.fix_gauge(g).pins == g.pins
