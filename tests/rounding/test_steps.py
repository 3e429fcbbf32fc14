import threading

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import rounding, search


def test_freedom_of_the_pentagon(pentagon):
    # 60 entries; 15 positive entries of X, and 10 zeros with 2 equations each.
    freedom = rounding.freedom(pentagon)
    assert freedom.degrees == 60 - 15 - 20
    assert len(freedom.movable) == 60
    assert "numerical" in repr(freedom)


def test_a_pin_determines_another_entry():
    f = psdlab.Factorization([[4]], [[[1.0]]], [[[2.0]]])
    assert rounding.freedom(f).movable == {("a", 0, 0, 0), ("b", 0, 0, 0)}
    assert rounding.freedom(f.replace(pins={("a", 0, 0, 0): 1})).movable == set()


def test_fix_gauge_takes_away_the_group_and_keeps_the_fit(pentagon):
    f = rounding.fix_gauge(pentagon)
    assert f.error < 1e-12
    assert rounding.freedom(f).degrees == 25 - 16 - 5
    assert sum(sorted(a.ravel()) == [0, 0, 0, 1] for a in f.a) == 4
    assert rounding.fix_gauge(f).pins == f.pins


def test_fix_gauge_keeps_a_poor_fit_too():
    rng = np.random.default_rng(0)
    f = psdlab.Factorization(rng.random((4, 5)), rng.random((4, 3, 2)), rng.random((5, 3, 3)))
    assert np.allclose(rounding.fix_gauge(f).fit(), f.fit())
    assert rounding.propose_pins(f) == []
    assert rounding.snap_zeros(f).error == pytest.approx(f.error)
    with pytest.raises(rounding.CertificationError, match="solving"):
        rounding.pin_all(f)


@pytest.mark.parametrize("step", [rounding.fix_gauge, rounding.snap_zeros, rounding.pin_all])
def test_steps_keep_pins_and_shapes(pentagon, step):
    pins = {("a", 0, 0, 0): "phi", ("b", 2, 1, 1): 0.3}
    before = search.polish(pentagon, pins)
    after = step(before)
    assert after.pins.items() >= before.pins.items()
    assert after.ranks == before.ranks
    assert after.error < 1e-12


def test_snap_zeros_pins_the_zeros_that_the_gauge_brings(pentagon):
    f = rounding.snap_zeros(rounding.fix_gauge(pentagon))
    for j, b in enumerate(f.b):
        assert all(("b", j, p, h) in f.pins for p, h in np.argwhere(np.abs(b) < 1e-8).tolist())
    assert len(f.pins) > 21
    assert f.error < 1e-12


def test_each_proposed_pin_can_be_held(pentagon):
    f = rounding.fix_gauge(pentagon)
    proposals = rounding.propose_pins(f, 3)
    assert len(dict(proposals)) == 3
    for key, value in proposals:
        assert key in rounding.freedom(f).movable
        assert search.polish(f, f.pins | {key: value}).error < 1e-12


def test_pin_all_isolates_the_solution(pentagon):
    f = rounding.pin_all(pentagon, time_limit=None)
    assert f.error < 1e-12
    assert rounding.freedom(f).degrees == 0
    assert rounding.propose_pins(f) == []


def test_pin_all_stops_with_what_it_has(pentagon):
    stop = threading.Event()
    stop.set()
    f = rounding.pin_all(pentagon, stop=stop)
    assert f.error < 1e-12
    assert rounding.freedom(f).degrees > 0


@pytest.mark.parametrize(
    ("name", "k", "options"),
    [("subsets:4", 4, {"symmetric": True}), ("polygon:6", 3, {"field": "complex"})],
)
def test_steps_on_other_kinds_of_factors(solved, name, k, options):
    before = solved(name, k, **options)
    after = rounding.pin_all(before, time_limit=None)
    assert (after.symmetric, after.field) == (before.symmetric, before.field)
    assert after.error < 1e-12
    assert rounding.freedom(after).degrees < rounding.freedom(before).degrees


def test_refine_fits_the_exact_matrix_to_its_digits(pentagon):
    refined = rounding.refine(pentagon, 150)
    for i, j in np.ndindex(5, 5):
        trace = sum(x**2 for x in refined.a[i].T * refined.b[j])
        assert abs(sympy.N(trace - pentagon.X.exact[i, j], 200)) < sympy.Float(10) ** -145
    assert np.allclose(np.array(refined.a[0], float), pentagon.a[0])


@pytest.mark.parametrize(
    "call",
    [
        lambda f: rounding.freedom(f.X),
        lambda f: rounding.propose_pins(f, -1),
        lambda f: rounding.snap_zeros(f, 2),
        lambda f: rounding.refine(f, 0),
        lambda f: rounding.pin_all(f, time_limit=-1),
        lambda f: rounding.recognize("__import__('os')"),
        lambda f: rounding.recognize(float("nan")),
        lambda f: psdlab.certify(f.X),
        lambda f: psdlab.certify(f, kind="nice"),
        lambda f: psdlab.certify(f, seed=1.5),
    ],
)
def test_bad_arguments(pentagon, call):
    with pytest.raises(ValueError, match=r"must be|expected"):
        call(pentagon)
