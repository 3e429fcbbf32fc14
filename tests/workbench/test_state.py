import math
import subprocess
import sys

import numpy as np
import pytest
import sympy

from psdlab.matrices import polygon, subset_intersection
from psdlab.rounding import freedom
from psdlab.workbench import WorkbenchState

FIRST = ("a", 0, 0, 0)


def test_the_state_loads_no_widgets():
    code = "import sys, psdlab.workbench.state; sys.exit('ipywidgets' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("text", "value"),
    [("0", 0), ("-1/2", -0.5), ("phi", (1 + 5**0.5) / 2), ("sqrt(1+sqrt(2))", (1 + 2**0.5) ** 0.5)],
)
def test_a_pin_holds_and_the_rest_is_solved_again(state, text, value):
    state.pin({FIRST: text})
    f = state.factorization
    assert f.a[0][0, 0] == pytest.approx(value, abs=1e-15)
    assert np.allclose(np.einsum("ipq,jpq->ij", f.A, f.B), np.asarray(polygon(5)), atol=1e-10)
    assert state.suspects == []


@pytest.mark.parametrize(
    "pins",
    [{FIRST: "sqrt(2"}, {FIRST: "I"}, {("a", 5, 0, 0): 1}, {("a", 0, 0, 1): 1}, {FIRST: math.nan}],
)
def test_a_refused_pin_changes_nothing(state, pins):
    before = state.to_document()
    with pytest.raises(ValueError, match="pin"):
        state.pin({("b", 0, 0, 0): 1} | pins)
    assert state.to_document() == before


def test_a_pin_that_breaks_the_fit_is_named_and_undone(state):
    state.pin({("b", 0, 0, 0): 1})
    good = state.factorization
    zero_factor = state.entries("a", 2)
    state.pin(dict.fromkeys(zero_factor, 0))
    assert state.factorization.error > 0.1
    assert state.suspects == zero_factor
    state.undo()
    assert state.factorization is good
    assert state.suspects == []


def test_far_pins_that_a_change_of_basis_allows_keep_the_fit():
    state = WorkbenchState(polygon(8), 4, ranks=(1, 2), time_limit=300)
    state.run()
    generator = np.random.default_rng(0)
    for factor in range(8):
        for row in range(4):
            state.pin({("a", factor, row, 0): int(generator.choice([-3, 3]))})
            assert state.suspects == []
            state.undo()


@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_search_shows_both_sides_at_one_scale(field):
    state = WorkbenchState(polygon(5), 4, field=field, time_limit=300)
    state.run()
    f = state.factorization
    state.start_from([1e-3 * a for a in f.a], [1e3 * b for b in f.b])
    state.run()
    f = state.factorization
    assert f.error < 1e-12
    assert np.allclose(f.A.sum(axis=0), f.B.sum(axis=0), atol=0.2)


def test_rows_columns_and_factors_are_held_and_released(state):
    before = state.factorization
    assert state.entries("b", 1, row=2) == [("b", 1, 2, 0), ("b", 1, 2, 1)]
    state.hold(state.entries("b", 1))
    assert np.array_equal(state.factorization.b[1], before.b[1])
    state.release(state.entries("b", 1, column=0))
    assert list(state.factorization.pins) == state.entries("b", 1, column=1)
    state.release()
    assert state.factorization.pins == {}


def test_undo_and_redo_walk_the_steps_and_stop_at_the_ends(state):
    state.pin({FIRST: 1})
    state.perturb()
    last = state.factorization
    assert state.steps == ["polygon:5, k = 4", "Pin a[0][0,0] to 1", "Perturb"]
    for _ in range(4):
        state.undo()
    assert state.steps == ["polygon:5, k = 4"]
    for _ in range(4):
        state.redo()
    assert state.factorization is last
    with pytest.raises(ValueError, match="steps are 0 to 2"):
        state.go_to(3)


def test_perturbing_and_restarting_move_the_point_and_keep_the_pins(state):
    state.pin({FIRST: "1/2"})
    for move in (state.perturb, state.restart):
        before = state.factorization
        move()
        assert not np.allclose(state.factorization.B, before.B)
        assert state.factorization.pins == {FIRST: sympy.Rational(1, 2)}
        assert state.factorization.error < 1e-10
    assert state.settings.seed == 1


def test_each_tool_takes_freedom_away_until_none_is_left(state):
    degrees = [freedom(state.factorization).degrees]
    for tool in (state.fix_gauge, lambda: state.pin(dict([state.suggest()])), state.pin_all):
        tool()
        degrees.append(freedom(state.factorization).degrees)
    assert degrees[0] > degrees[1] > degrees[2] >= degrees[3] == 0


def test_an_entry_near_zero_is_snapped(state):
    state.pin({FIRST: 1e-9})
    state.release()
    state.snap_zeros()
    assert state.factorization.pins[FIRST] == 0


def test_closed_forms_lie_near_the_entry(state):
    state.pin({FIRST: 0.52})
    state.release()
    forms = state.closed_forms(FIRST)
    assert sympy.Rational(1, 2) in forms
    assert all(abs(form - 0.52) < 0.75 for form in forms)


def test_a_new_problem_starts_afresh_and_undo_brings_the_old_one_back(state):
    state.pin({FIRST: 1})
    state.configure(method="lm")
    assert state.factorization.pins == {FIRST: 1}
    state.configure(X=polygon(4), k=3, ranks=1)
    with pytest.raises(ValueError, match="no factors yet"):
        _ = state.factorization
    state.run()
    assert (state.factorization.k, state.factorization.pins) == (3, {})
    state.undo()
    assert (state.settings.k, state.factorization.pins) == (4, {FIRST: 1})


@pytest.mark.parametrize(
    "change",
    [{"k": 0}, {"k": 500}, {"ranks": 9}, {"symmetric": True}, {"method": "guess"}, {"colour": 1}],
)
def test_refused_settings_change_nothing(state, change):
    before = state.to_document()
    with pytest.raises(ValueError, match=next(iter(change)).removesuffix("s")):
        state.configure(**change)
    assert state.to_document() == before


def test_symmetric_factors_share_their_pins():
    state = WorkbenchState(subset_intersection(4), 4, symmetric=True, time_limit=300)
    state.run()
    state.pin({("b", 0, 0, 0): 0})
    f = state.factorization
    assert f.a[0][0, 0] == f.b[0][0, 0] == 0
    assert f.error < 1e-10


def test_complex_factors_take_complex_pins():
    state = WorkbenchState(polygon(6), 3, field="complex", time_limit=300)
    state.run()
    state.pin({FIRST: "(1 + I)/2"})
    state.perturb()
    assert state.factorization.a[0][0, 0] == 0.5 + 0.5j
    assert state.factorization.error < 1e-10
    assert (1 + sympy.I) / 2 in state.closed_forms(FIRST)
