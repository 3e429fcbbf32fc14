"""The widgets as the kernel sees them. tests/browser drives the page."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest

from psdlab import load, search
from psdlab.matrices import Matrix, polygon
from psdlab.rounding import CertificationError
from psdlab.solvers import compilation
from psdlab.support import files, resources
from psdlab.workbench import Workbench, WorkbenchState, verdicts

FIRST = ("a", 0, 0, 0)
SAMPLE = Path(__file__).parents[1] / "samples" / "workbench-v1.json"


def opened(*arguments, **options):
    bench = Workbench(*arguments, **options)
    bench.wait()
    return bench


def headline(bench):
    [claim] = bench._board.claims["claims"]
    return claim["headline"]


def square():
    return opened(polygon(4), 3, time_limit=300)


def test_the_board_follows_edits_made_in_python(bench):
    free = int(bench._board.freedom["degrees"])
    bench.state.pin({FIRST: "-1/2"})
    bench.wait()
    scene = bench._board.scene
    assert scene["pins"] == {"a,0,0,0": ("-1/2", "−1/2")}
    assert np.array_equal(
        np.array([b["entries"] for b in scene["sides"]["b"]])[..., 0], bench.factorization.b
    )
    assert int(bench._board.freedom["degrees"]) == free - 1


def test_determined_entries_are_marked(bench, user):
    assert bench._board.freedom["determined"] == []
    user.ask(bench, "pin_all")
    roots = [key for key in bench._board.freedom["determined"] if key.islower()]
    assert len(roots) == 60 - len(bench.factorization.pins)


def test_a_mistyped_pin_is_refused_in_words(bench, user):
    assert "fi" in user.ask(bench, "fill", [FIRST], text="fi")
    assert len(bench.state.steps) == 1


def test_a_bad_pin_is_marked_until_it_is_undone(bench, user):
    user.ask(bench, "fill", bench.state.entries("a", 0), text="0")
    assert len(bench._board.scene["suspects"]) == 4
    assert "broke the fit" in bench._board.status["text"]
    user.ask(bench, "undo")
    assert bench._board.scene["suspects"] == []


def test_a_failed_proof_says_why_and_proves_nothing(bench, user):
    user.ask(bench, "fill", bench.state.entries("a", 0), text="0")
    bench._board.answer({"action": "certify"})
    with pytest.raises(CertificationError) as failure:
        bench.wait()
    assert bench._board.status["text"].lower() == str(failure.value).lower()
    assert bench.certificate is None
    assert "Proved" not in bench._proof.typeset.value
    assert user.ask(bench, "undo") is None


def test_the_first_compilation_is_announced_and_can_be_stopped(bench, monkeypatch):
    gate = threading.Event()
    monkeypatch.setattr(compilation, "compiling", lambda: True)
    monkeypatch.setattr(search, "polish", lambda f, *pins, **options: gate.wait(300) and f)
    texts = []
    seen = threading.Semaphore(0)
    bench._board.observe(
        lambda change: (texts.append(change.new["text"]), seen.release()), "status"
    )
    bench.state.pin({FIRST: 1}, wait=False)
    while compilation.MESSAGE not in texts:
        assert seen.acquire(timeout=60)
    bench._board.answer({"action": "stop"})
    while "Stopped." not in texts:
        assert seen.acquire(timeout=60)
    gate.set()


def test_a_control_steers_and_a_refused_value_is_put_back(bench, user):
    user.find(bench, "ranks").value = "1, 3"
    bench.wait()
    assert bench.factorization.ranks == ([1] * 5, [3] * 5)
    user.find(bench, "symmetric").value = True
    assert user.find(bench, "symmetric").value is False
    assert "symmetric" in bench._note.value
    user.ask(bench, "undo")
    assert user.find(bench, "ranks").value == "1, 2"
    assert len(bench._editor.history.steps) == 2


def test_a_pasted_matrix_stays_exact(bench, user):
    bench._matrix_drawer.text.value = "[1 1/3; sqrt(2) 0]"
    user.find(bench, "Use as matrix").click()
    bench.wait()
    assert bench.factorization.X.exact == Matrix([[1, "1/3"], ["sqrt(2)", 0]]).exact


def test_an_ambiguous_upload_is_settled_by_the_option_that_its_message_names(bench, user):
    drawer = bench._matrix_drawer
    np.savez("two.npz", P=np.eye(2), Q=np.ones((2, 3)))
    user.upload(drawer, "two.npz", Path("two.npz").read_bytes())
    assert "variable" in drawer.note.value
    assert bench.state.settings.X.shape == (5, 5)
    drawer.options.value = "variable=Q"
    drawer.retry.click()
    bench.wait()
    assert bench.factorization.X.shape == (2, 3)


def test_a_false_certificate_in_a_saved_file_is_not_shown_as_proved(bench, user):
    user.upload(bench._open_drawer, "true.json", SAMPLE.read_bytes())
    bench.wait()
    assert "Proved" in bench._proof.typeset.value
    document = json.loads(SAMPLE.read_text())
    certificate = document["steps"][2]["certificate"]
    certificate["a" if "a" in certificate else "A"][0][0][0] = "7"
    certificate["notes"] = ["<script>"]
    user.upload(bench._open_drawer, "false.json", json.dumps(document).encode())
    bench.wait()
    assert "Rejected" in bench._proof.typeset.value
    assert "<script>" not in bench._proof.typeset.value
    assert headline(bench).startswith("Rejected")
    assert not bench._board.forms["proved"]


def test_a_workbench_goes_on_from_a_factorization(state):
    state.pin({FIRST: 1})
    f = opened(state.factorization).factorization
    assert np.array_equal(f.B, state.factorization.B)
    assert f.pins == {FIRST: 1}


def test_a_certificate_has_one_verdict_in_every_view(monkeypatch):
    certificate = load(resources.shipped("certificates") / "pentagon.json")
    gate, verify = threading.Event(), verdicts.verify
    monkeypatch.setattr(verdicts, "verify", lambda *claim: gate.wait(300) and verify(*claim))
    bench = Workbench(certificate)
    bench._painter.call()
    assert "Checking" in headline(bench)
    assert "Checking" in bench.to_html()
    assert not bench._board.forms["proved"]
    gate.set()
    bench.wait()
    for view in (headline(bench), bench._proof.typeset.value, bench.to_html()):
        assert "Proved" in view
    assert bench._board.forms["proved"] == "exact"


def test_the_still_picture_has_the_present_step_and_keeps_text_as_text(bench):
    bench.state.pin({FIRST: "sqrt(phi)"})
    bench.state.name_step("<b>$x$")
    bench.wait()
    html = bench.to_html()
    assert "√φ" in html
    assert "numerical" in html
    assert "&lt;b&gt;$x$" in html


def test_opening_a_file_keeps_the_work_before_it(bench, user):
    bench.state.pin({FIRST: 1})
    user.upload(bench._open_drawer, "old.json", SAMPLE.read_bytes())
    assert bench.state.settings.k == 3
    bench.state.switch_to(polygon(5))
    assert bench.factorization.pins == {FIRST: 1}


def test_workbenches_never_write_over_each_other(user):
    for value in (1, 2):
        bench = square()
        bench.state.pin({FIRST: value})
        bench.wait()
    fresh = square()
    assert fresh.factorization.pins == {}
    user.find(fresh._offer, "Restore").click()
    assert fresh.factorization.pins == {FIRST: 2}
    fresh.state.pin({FIRST: 3})
    fresh.wait()
    saved = map(files.read_document, Path(".psdlab/autosave").iterdir())
    pins = [WorkbenchState.from_document(each).factorization.pins[FIRST] for each in saved]
    assert sorted(pins) == [1, 2, 3]


def test_autosave_moves_to_the_users_folder_and_then_says_that_it_failed(tmp_path, user):
    # Permissions would not stop root, and a file in the folder's place stops everyone.
    Path(".psdlab").touch()
    Path("data").touch()
    bench = square()
    bench.state.pin({FIRST: 1})
    bench.wait()
    assert "Autosave failed" in bench._saving_note.value
    Path("data").unlink()
    bench.state.pin({FIRST: 2})
    bench.wait()
    assert "Autosave failed" not in bench._saving_note.value
    fresh = square()
    user.find(fresh._offer, "Restore").click()
    assert fresh.factorization.pins == {FIRST: 2}
