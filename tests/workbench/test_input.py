"""Matrices, points and measured tables on their way into the workbench."""

import re
from pathlib import Path

import numpy as np
import pytest

from psdlab import Notice, load, verify
from psdlab.matrices import polygon
from psdlab.support import resources
from psdlab.workbench import Workbench, WorkbenchState
from psdlab.workbench.views import parts
from psdlab.workbench.views.shipped_proofs import shipped_proofs
from psdlab.workbench.views.uploader import Uploader

FIRST = ("a", 0, 0, 0)
HOUSE = "0,0\n4,0\n5,3\n2,5\n0,3\n"
# The products of (1, 2, 3) / 7 and (1, 4, 6) / 9, to three places: rank 1, but for the rounding.
ROUNDED = "0.016 0.063 0.095\n0.032 0.127 0.190\n0.048 0.190 0.286"


@pytest.fixture
def idle(state, monkeypatch):
    """A workbench that starts no search for a new matrix."""
    monkeypatch.setattr(Workbench, "_run_if_empty", lambda self: None)
    bench = Workbench(state, autosave=False)
    bench.wait()
    yield bench
    bench.close()


def notices(bench, user):
    bench.wait()
    return bench._notices.text.value if bench._notices in user.visible(bench) else ""


def vertices(bench):
    return bench.state.settings.X.polytope.vertices.tolist()


def test_a_note_names_a_point_inside_and_stays_with_its_polygon(idle, user):
    user.paste(idle, HOUSE + "1,1\n", "Use as points")
    assert "(1, 1)" in notices(idle, user)
    idle.state.undo()
    assert not notices(idle, user)
    user.find(idle, "6").click()
    assert not notices(idle, user)


def test_the_buttons_read_the_upload_until_text_is_pasted(idle, user):
    drawer = idle._matrix_drawer
    drawer.text.value = "0 0\n1 0\n0 1"
    user.upload(drawer, "house.csv", HOUSE.encode())
    assert "house.csv was read as a matrix" in notices(idle, user)
    for place in (idle._notices, drawer):
        idle.state.go_to(0)
        user.find(place, "Use as points").click()
        assert vertices(idle) == [[0, 0], [4, 0], [5, 3], [2, 5], [0, 3]]
    user.paste(idle, "0 0\n2 0\n0 2", "Use as points")
    assert vertices(idle) == [[0, 0], [2, 0], [0, 2]]


def test_symmetric_does_not_stay_on_for_the_next_matrix(idle, user):
    user.paste(idle, "2 1\n1 2")
    idle.state.configure(symmetric=True, ranks=None)
    user.paste(idle, "3 1\n1 3")
    assert not idle.state.settings.symmetric


def test_a_fraction_is_no_size(idle, user):
    user.find(idle, "k").value = 2.5
    assert "whole number" in idle._note.value
    assert (user.find(idle, "k").value, idle.state.settings.k) == (4, 4)


def test_downloads_are_named_after_the_users_object(idle, user):
    idle._matrix_drawer.title.value = "My house"
    user.paste(idle, HOUSE, "Use as points")
    assert user.download(idle, idle, "Save")[0] == "my-house-workbench.json"


def test_an_upload_arrives_in_pieces_or_is_refused_in_words():
    arrived, note, asked = [], parts.Note(), []
    uploader = Uploader("", lambda *file: arrived.append(file), note)
    uploader.send = lambda answer: asked.append(answer["next"])
    piece = {"upload": 1, "name": "X.csv", "size": 5}
    uploader.receive(piece | {"start": 0}, b"1,2")
    uploader.receive(piece | {"start": 3}, b",3")
    assert (arrived, asked) == ([("X.csv", b"1,2,3")], [3, None])
    uploader.receive(piece | {"start": 3}, b",3")
    assert "did not arrive whole" in note.value
    uploader.receive(piece | {"start": 0, "size": 300 * 2**20}, b"")
    assert "300 MiB" in note.value
    assert len(arrived) == 1


def test_every_shipped_proof_is_listed_by_name_and_in_order():
    collections = shipped_proofs()
    listed = [path for proofs in collections.values() for _, path in proofs]
    assert sorted(listed) == sorted(resources.shipped("certificates").rglob("*.json"))
    names = [name for name, _ in collections["The atlas of ranks"]]
    sides = [int(found[1]) for name in names if (found := re.fullmatch(r"regular (\d+)-gon", name))]
    assert len(sides) > 60
    assert sides == sorted(sides)


def test_restore_offers_work_by_hand_before_what_the_cells_repeat(user):
    def run_all():
        bench = Workbench(polygon(4), 3, time_limit=300)
        for value in (1, 2):
            bench.state.pin({FIRST: value})
        bench.wait()
        return bench

    user.ask(run_all(), "fill", [FIRST], text="7")
    run_all()
    bench = run_all()
    assert bench._offer in user.visible(bench)
    user.find(bench._offer, "Restore").click()
    assert bench.factorization.pins == {FIRST: 7}
    bench.wait()
    assert len(list(Path(".psdlab/autosave").iterdir())) == 3


def test_the_rounding_warning_has_a_button_that_acts_on_it(idle, user):
    assert user.find(idle, "tolerance") not in user.visible(idle)
    idle.state.configure(effort=0.2)
    user.paste(idle, ROUNDED)
    idle.wait()
    assert {user.find(idle, "tolerance"), idle._settings.controls["field"]} <= {*user.visible(idle)}
    user.find(idle, "Rank?").click()
    idle.wait()
    [claim] = idle._board.claims["claims"]
    assert "rests on their rounding" in claim["parts"][0]["notes"][0]
    assert claim["offer"][1] == "Rank within 0.001"

    user.ask(idle, claim["offer"][0])
    answer = idle.state.rank_answer
    assert (answer.lower, answer.upper) == (1, 1)
    assert np.abs(np.asarray(answer.certificate.X) - np.asarray(answer.X)).max() <= 0.001
    [claim] = idle._board.claims["claims"]
    assert "within" in claim["headline"]
    assert claim["offer"] is None
    assert idle._board.forms["nearby"]


def test_an_answer_within_a_tolerance_is_saved_and_is_no_proof_about_x_itself():
    state = WorkbenchState(np.loadtxt(ROUNDED.splitlines()), 2, tolerance="0.001", time_limit=300)
    state.rank()
    with pytest.warns(Notice, match="rests on their rounding"):
        WorkbenchState(state.settings.X, 2, effort=0.2).rank()
    state.configure(time_limit=200)
    state.save("work.json")
    again = load("work.json")
    assert verify(again.rank_answer).ok
    assert again.exact_entries().is_proved
    with pytest.raises(ValueError, match="within the tolerance"):
        again.certify()
    again.configure(tolerance=None)
    assert (again.rank_answer, again.certificate) == (None, None)
    assert WorkbenchState(state.rank_answer).settings.tolerance == "1/1000"


def test_stated_error_bars_make_the_tolerance_as_often_as_the_user_says(idle, user):
    user.paste(idle, "0.50(1) 0.50(1)\n0.55(1) 0.45(1)")
    for multiple, rank in (("1", 2), ("3", 1)):
        idle.wait()
        user.find(idle._data, "error bars").value = multiple
        idle._data.rank.click()
        idle.wait()
        assert (idle.state.rank_answer.lower, idle.state.rank_answer.upper) == (rank, rank)


def test_counts_become_frequencies_with_error_bars(idle, user):
    user.paste(idle, "503 497 251 749\n489 511 262 738\n510 490 240 760")
    idle.wait()
    assert (idle._data.outcomes.value, idle._data.rank.description) == (
        "2",
        "Rank of the frequencies",
    )
    idle._data.outcomes.value = "two"
    idle._data.rank.click()
    assert "outcomes" in idle._note.value
    idle._data.outcomes.value = "0 1; 2 3"
    idle._data.rank.click()
    idle.wait()
    assert idle.state.settings.X.exact[0, 0] * 1000 == 503
    assert idle.state.rank_answer.upper == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": -1}, "negative"),
        ({"error_bars": 2}, "no error bars"),
        ({"tolerance": [[1, 2]]}, "shape"),
    ],
)
def test_a_bad_tolerance_changes_nothing(state, options, message):
    with pytest.raises(ValueError, match=message):
        state.configure(**options)
    assert len(state.tree) == 1


def test_closing_a_workbench_closes_its_parts(bench, user):
    widgets = user.descendants(bench)
    bench.close()
    assert len(widgets) > 50
    assert [widget for widget in widgets if widget.comm is not None] == []
