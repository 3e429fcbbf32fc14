"""A family on the workbench, without a browser."""

from pathlib import Path

import pytest

import psdlab
from psdlab.algebraic import number

SAMPLE = Path(__file__).parents[1] / "samples" / "parametric-rank-v1.json"


@pytest.fixture
def bench():
    opened = psdlab.Workbench(psdlab.load(SAMPLE), 2, autosave=False)
    opened.wait()
    yield opened
    opened.close()


def test_the_fit_follows_the_parameter_up_to_the_threshold(bench):
    for t, fits in [("1", True), ("9", False), ("3 + 2*sqrt(2)", True), ("1/10", False)]:
        bench.family.move_to(t)
        assert bench.factorization.X.exact == bench.family.member.family.at(t).exact
        assert (bench.factorization.error < 1e-9) == fits
    bench.state.undo()
    assert bench.family.member.t == number("3 + 2*sqrt(2)")
    with pytest.raises(ValueError, match="outside the interval"):
        bench.family.move_to(11)


@pytest.mark.parametrize("is_proved", [True, False])
def test_a_fit_is_found_again_after_a_stretch_with_none(is_proved):
    answer = psdlab.load(SAMPLE)
    bench = psdlab.Workbench(answer if is_proved else answer.X, 2, autosave=False)
    bench.wait()
    bench.family.move_to(10)
    bench.state.start_from([[[1], [0]]] * 3, [[[1], [0]]] * 3)
    bench.family.move_to(2)
    assert bench.factorization.error < 1e-9
    bench.close()


def test_one_drag_of_the_slider_is_one_step(bench):
    bar, before = bench._family_bar, len(bench.state.steps)
    for position in (40, 30, 25):
        bar.slider.value = position
        bench.wait()
    assert bench.state.steps[before:] == ["t = 5/2"]
    assert bar.value.value == "2.5"
    assert "exactly 2 for 3 - 2*sqrt(2)" in bar.words.value
    bench.state.undo()
    bench.wait()
    assert bar.slider.value == 50


def test_the_strip_shows_a_false_piece_as_rejected():
    document = psdlab.load(SAMPLE).to_document()
    document["pieces"][3]["upper"] = 2
    bench = psdlab.Workbench([[1]], 1, autosave=False)
    bench._open(document)
    bench.state.stop()
    bench.wait()
    strip = bench._family_bar.strip.value
    assert (strip.count('"exact"'), strip.count('data-piece="rejected"')) == (3, 1)
    bench.close()


def test_a_parameter_is_typed_into_an_entry():
    bench = psdlab.Workbench([[1, 2], [2, 4]], 1, autosave=False)
    drawer = bench._matrix_drawer
    drawer._edit()
    drawer.text.value = drawer.text.value.replace("4", "2t")
    drawer._read_as("matrix")
    assert "give its interval" in drawer.note.value
    drawer.over.value = "t, 1, 5"
    drawer._read_as("matrix")
    bench._ask_rank()
    bench.wait()
    assert [(x.condition, x.upper) for x in bench.family.answer.pieces] == [
        ("1 <= t < 2", 2),
        ("t = 2", 1),
        ("2 < t <= 5", 2),
    ]
    assert bench.factorization.k == 2
    bench.close()
