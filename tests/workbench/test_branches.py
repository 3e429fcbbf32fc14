import json
from pathlib import Path

import numpy as np
import pytest

from psdlab import load, read_matrix
from psdlab.matrices import polygon, slack_matrix
from psdlab.workbench import WorkbenchState
from psdlab.workbench.views import scene

FIRST, SECOND = ("a", 0, 0, 0), ("b", 0, 0, 0)
SAMPLE = Path(__file__).parents[1] / "samples" / "workbench-v2.json"


def test_a_step_after_an_undo_starts_a_branch_and_drops_nothing(state):
    state.pin({FIRST: 1})
    state.pin({FIRST: 2})
    old = state.factorization
    state.name_step("two")
    state.go_to(0)
    state.pin({SECOND: 0})
    assert [step.parent for step in state.tree] == [None, 0, 1, 0]
    assert [step.number for step in state.branches] == [2, 3]
    state.switch_to("two")
    assert state.factorization is old


def test_undo_redo_and_go_to_stay_on_the_present_branch(state):
    for value in (1, 2):
        state.go_to(0)
        state.pin({FIRST: value})
    state.switch_to(1)
    state.undo()
    state.redo()
    assert state.factorization.pins == {FIRST: 1}
    state.switch_to(2)
    state.go_to(0)
    state.go_to(1)
    assert state.factorization.pins == {FIRST: 2}


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_moves_loses_a_step(state, seed):
    generator, made = np.random.default_rng(seed), [state.factorization]
    for turn in range(15):
        state.switch_to(int(generator.integers(len(made))))
        state.pin({FIRST: 1 + turn / 16})
        made.append(state.factorization)
    again = WorkbenchState.from_document(state.to_document())
    for number, f in enumerate(made):
        again.switch_to(number)
        assert np.array_equal(again.factorization.B, f.B)


def test_each_matrix_has_its_own_work(state):
    state.pin({FIRST: 1})
    state.configure(X=polygon(4), k=3)
    state.switch_to(polygon(5))
    assert state.factorization.pins == {FIRST: 1}
    assert [step.matrix for step in state.branches] == ["polygon:5", "polygon:4"]


def test_two_polygons_with_one_slack_matrix_have_their_own_work():
    square = slack_matrix([[0, 0], [1, 0], [1, 1], [0, 1]])
    sheared = slack_matrix([[0, 0], [1, 0], [2, 1], [1, 1]])
    assert square.exact == sheared.exact
    state = WorkbenchState(square, 3)
    state.configure(X=polygon(3))
    with pytest.raises(ValueError, match="no work"):
        state.switch_to(sheared)
    state.configure(X=sheared)
    assert len(state.branches) == 3


def test_a_polygon_is_taken_up_as_it_was_before_its_vertex_moved(state):
    state.move_vertex(0, ("17/16", 0))
    state.configure(X=polygon(9))
    state.switch_to(polygon(5))
    assert state.settings.X.polytope == polygon(5).polytope


def test_opening_steps_keeps_the_factors_that_were_there(state):
    f = state.factorization
    other = WorkbenchState(f)
    other.open(load(SAMPLE))
    other.switch_to(0)
    assert other.factorization is f


def test_a_file_that_is_opened_again_adds_only_its_new_steps(state):
    state.open(load(SAMPLE))
    once = state.tree
    state.open(load(SAMPLE))
    assert state.tree == once
    longer = load(SAMPLE)
    longer.switch_to("rank")
    longer.pin({FIRST: 5})
    state.open(longer)
    assert (state.tree[:-1], state.steps) == (once, longer.steps)
    assert state.factorization.pins == longer.factorization.pins
    state.undo()
    assert state.settings.X is state._editor.history.steps[-1].settings.X


def test_branches_that_end_alike_are_told_apart(state):
    for value in (1, 2, 2):
        state.go_to(0)
        state.pin({FIRST: value})
        state.pin({SECOND: 0})
    [(_, places)] = scene.steps(state._editor.history)["branches"]
    labels = [label for _, label in places]
    assert labels[0].endswith("after Pin a[0][0,0] to 1")
    assert len(set(labels)) == 3


def test_names_are_unique_and_unknown_steps_are_refused(state):
    state.name_step("start")
    state.pin({FIRST: 1})
    with pytest.raises(ValueError, match="already called"):
        state.name_step("start")
    for step, message in [("end", "names are: 'start'"), (7, "0 to 1"), (polygon(3), "no work")]:
        with pytest.raises(ValueError, match=message):
            state.switch_to(step)


def test_the_frozen_tree_opens_whole():
    state = load(SAMPLE)
    assert len(state.branches) == 3
    assert read_matrix(SAMPLE).shape == state.settings.X.shape
    state.switch_to("tied")
    assert state.shape.ties
    state.switch_to("rank")
    assert state.rank_answer.upper == 3
    assert state.exact_entries().is_proved
    state.switch_to("symmetric")
    assert state.shape.group.order == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [({"parent": 1}, "step 1: its parent"), ({"parent": -1}, "its parent"), ({"name": 3}, "name")],
)
def test_a_damaged_tree_is_refused(change, message):
    document = json.loads(SAMPLE.read_text())
    document["steps"][1] |= change
    with pytest.raises(ValueError, match=message):
        WorkbenchState.from_document(document)
