"""Typing, pasting, ties, groups and dragging."""

import numpy as np
import pytest
import sympy

from psdlab import Notice, load
from psdlab.factorization import Shape
from psdlab.matrices import polygon
from psdlab.support import resources
from psdlab.workbench import WorkbenchState, typed_text
from psdlab.workbench.exact_forms import spelled

FIRST, OTHER = ("a", 0, 0, 0), ("a", 1, 0, 0)
HALF, ROOT = sympy.Rational(1, 2), sympy.sqrt(2)


def read(state, keys, text):
    return typed_text.read(state.factorization, keys, text)


def assert_fits(f):
    assert np.allclose(np.einsum("ipq,jpq->ij", f.A, f.B), np.asarray(f.X), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1 0 0 0", [1, 0, 0, 0]),
        ("1 -1 1/2 -sqrt(2)", [1, -1, HALF, -ROOT]),
        ("1, 1 - sqrt(2), 1 / 2, sqrt(1 + 1)", [1, 1 - ROOT, HALF, ROOT]),
        ("1 + sqrt (2)", [1 + ROOT] * 4),
        ("- 1/2", [-HALF] * 4),
        ("1\r\n0.5\r\n1 + sqrt(2)\r\n0\r\n", [1, HALF, 1 + ROOT, 0]),
        ("1; 2; 3; 4", [1, 2, 3, 4]),
        ("[1, 0, 0, 2]", [1, 0, 0, 2]),
        ("1 −1 0 0", [1, -1, 0, 0]),
        ("1,0,0,2", [1, 0, 0, 2]),
        ("√2 −1/√2 2√2 φ²", [ROOT, -1 / ROOT, 2 * ROOT, ((1 + sympy.sqrt(5)) / 2) ** 2]),
    ],
)
def test_text_fills_a_factor(state, text, values):
    keys = state.entries("a", 0)
    assert read(state, keys, text) == (dict(zip(keys, values, strict=True)), [])


def test_a_block_runs_on_into_the_next_factor_and_skips_empty_cells(state):
    pins, _ = read(state, [("b", 0, 2, 1)], "1\t2\n\t4")
    assert pins == {("b", 0, 2, 1): 1, ("b", 1, 2, 0): 2, ("b", 1, 3, 0): 4}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("\r\n\r\n2\r\n-3\r\n", {(2, 0): 2, (3, 0): -3}),
        ("\n2\n\n-3\n\n", {(1, 0): 2, (3, 0): -3}),
        ("\t\n\t2\n", {(1, 1): 2}),
        ("1,0.5\n2,3", {(0, 0): 1, (0, 1): HALF, (1, 0): 2, (1, 1): 3}),
        ("[1,5]", {(0, 0): 1, (1, 0): 5}),
        ("[\n 1 2;\n 3 4\n]", {(0, 0): 1, (0, 1): 2, (1, 0): 3, (1, 1): 4}),
    ],
)
def test_a_pasted_block_lands_as_in_a_spreadsheet(state, text, values):
    pins, _ = read(state, [("b", 0, 0, 0)], text)
    assert pins == {("b", 0, *place): value for place, value in values.items()}


@pytest.mark.parametrize(
    ("text", "second"),
    [("0,5\r\n-1,5\r\n", (1, 0)), ("0,5\t-1,5", (0, 1)), ("0,5 -1,5", (1, 0))],
)
def test_decimal_commas_are_read_with_a_notice(state, text, second):
    with pytest.warns(Notice, match="'0,5' was read as the one number 0.5"):
        pins, _ = read(state, [("b", 0, 0, 0)], text)
    assert pins == {("b", 0, 0, 0): HALF, ("b", 0, *second): -3 * HALF}


def test_a_tie_beside_a_decimal_comma_keeps_its_own_comma(state):
    with pytest.warns(Notice):
        pins, [tie] = read(state, [("b", 0, 0, 0)], "0,5\t-a[1][0,0]")
    assert (pins, tie.second, tie.ratio) == ({("b", 0, 0, 0): HALF}, OTHER, -1)


@pytest.mark.parametrize("name", ["pentagon", "octagon", "decagon", "p4-symmetric"])
def test_what_the_grid_shows_can_be_typed_into_it(name):
    state = WorkbenchState(load(resources.shipped("certificates") / f"{name}.json"))
    shown = {*state.exact_entries().values.values(), *state.exact_entries(True).values.values()}
    for value in [*shown, sympy.I, 1 - ROOT * sympy.I / 2, sympy.cos(sympy.pi / 7) * sympy.I]:
        pins, _ = read(state, [FIRST], spelled(value)[1])
        assert abs(complex(pins[FIRST]) - complex(value)) < 1e-12, spelled(value)


def test_several_values_in_one_entry_go_on_as_enter_does(state):
    assert read(state, [("a", 0, 3, 0)], "1 2")[0] == {("a", 0, 3, 0): 1, ("a", 1, 0, 0): 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0 0", "4 entries are selected, but there are 3"),
        ("1\n2\n3\n4\n5", "does not fit"),
        ("", "no value"),
        ("a[1][0,0] + 1", "multiple of one entry"),
        ("a[1][0,0]^2", "multiple of one entry"),
        ("a[1][0,0]*a[2][0,0]", "multiple of one entry"),
        ("a[9][0,0]", "factors 0 to 4"),
        ("a[0][0,0]", "to itself"),
        ("1 0 0 fi", "fi"),
        ("1,234\n2,345", "decimals or thousands"),
    ],
)
def test_refused_text_changes_nothing(state, text, message):
    with pytest.raises(ValueError, match=message):
        state.fill(state.entries("a", 0), text)
    assert len(state.tree) == 1


def test_what_is_copied_pastes_as_the_same_numbers(state):
    state.pin({("b", 0, 0, 0): "1 - sqrt(2)"})
    source = state.factorization.b[0]
    pins, _ = read(state, [("b", 3, 0, 0)], state.copy(state.entries("b", 0)))
    assert pins["b", 3, 0, 0] == 1 - ROOT
    assert [pins["b", 3, row, 1] for row in range(4)] == source[:, 1].tolist()


@pytest.mark.parametrize(
    ("text", "ratio"), [("-a[1][0,0]", -1), ("a[1][0, 0] / 2", 0.5), ("sqrt(2)*a[1][0,0]", 2**0.5)]
)
def test_a_typed_tie_holds_until_it_is_released_or_pinned(state, text, ratio):
    state.fill([FIRST], text)
    f = state.factorization
    assert f.a[0][0, 0] == pytest.approx(ratio * f.a[1][0, 0], abs=1e-9)
    assert_fits(f)
    state.release([FIRST])
    assert not state.shape.ties
    state.undo()
    state.pin({FIRST: 1})
    assert not state.shape.ties


def test_a_psd_matrix_is_pinned_on_either_side_of_its_diagonal(state):
    state.pin({("B", 2, 1, 0): "1/4"})
    assert state.factorization.B[2][0, 1] == pytest.approx(0.25, abs=1e-9)
    assert_fits(state.factorization)
    with pytest.raises(ValueError, match="across the diagonal"):
        state.pin({("B", 2, 1, 0): 1, ("B", 2, 0, 1): 2})
    state.release([("B", 2, 0, 1)])
    assert not state.shape.pins


def test_a_group_holds_through_pins_and_drags_until_it_is_taken_away(state):
    assert [group.name for group in state.subgroups()] == ["D5", "C5", "C2"]
    state.configure(group="C5")
    state.run()
    state.pin({FIRST: "1/2"})
    state.drag(("a", 0, 1, 0), state.factorization.a[0][1, 0] + 0.1)
    f = state.factorization
    assert_fits(f)
    for (rows, _), R in zip(f.group.generators, f.representation, strict=True):
        assert np.allclose(f.A[list(rows)], R @ f.A @ R.T, atol=1e-8)
    state.configure(group=None)
    assert state.shape.group is None
    assert np.array_equal(state.factorization.B, f.B)


def test_a_whole_shape_is_taken_saved_and_scripted():
    shape = Shape.of(polygon(4), 3, ranks=1, pins={FIRST: 1}, ties=[(OTHER, ("a", 2, 1, 0), -1)])
    state = WorkbenchState.from_document(
        WorkbenchState(polygon(4), shape, time_limit=300).to_document()
    )
    state.run()
    state.tie(("b", 0, 0, 0), ("b", 1, 0, 0), "1/2")
    names = {}
    exec(state.to_python(), names)  # noqa: S102
    assert names["state"].shape == state.shape
    assert (state.shape.pins, state.shape.ties[0]) == (shape.pins, shape.ties[0])


def test_a_dragged_entry_travels_and_leaves_no_pin(state):
    before = state.factorization
    for distance in (0.5, 1.5):
        state.drag(FIRST, before.a[0][0, 0] + distance, gesture="one")
    f = state.factorization
    assert f.a[0][0, 0] == pytest.approx(before.a[0][0, 0] + 1.5)
    assert not np.allclose(f.B, before.B)
    assert (f.pins, len(state.steps)) == ({}, 2)
    assert_fits(f)


def test_an_entry_that_cannot_move_stays():
    state = WorkbenchState([[4]], 1)
    state.start_from([[[1]]], [[[2]]], pins={FIRST: 1})
    state.drag(("b", 0, 0, 0), 3)
    assert state.factorization.b[0][0, 0] == pytest.approx(2)
    with pytest.raises(ValueError, match="pinned"):
        state.drag(FIRST, 2)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (sympy.sqrt((1 + sympy.sqrt(5)) / 2), "√φ"),
        ((1 - sympy.sqrt(5)) / 2, "−1/φ"),
        (2 * sympy.sqrt(1 + ROOT), "2√(1+√2)"),
        (sympy.sqrt(5) / 2, "√5/2"),
        (-sympy.sqrt((3 + sympy.sqrt(5)) / 2), "−φ"),
        (sympy.sqrt(3 + 2 * ROOT), "1+√2"),
        ((13 + sympy.sqrt(5)) / 2, "13/2+√5/2"),
    ],
)
def test_closed_forms_are_written_for_reading(value, text):
    assert spelled(value)[1] == text
