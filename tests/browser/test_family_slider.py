"""The slider of a family, in a real browser."""

import re

from playwright.sync_api import expect

import psdlab


def test_a_moving_vertex_is_typed_slid_and_proved(lab, tmp_path):
    bench = lab.bench("slack_matrix([(0, 0), (2, 0), (2, 1), (1, 2), (0, 1)]), 4, autosave=False")
    bench.fits(0)
    expect(bench.part("family-bar")).to_be_hidden()
    bench.part("matrix").click()
    bench.press("Edit present")
    text = bench.root.locator("textarea")
    expect(text).to_have_value(re.compile(r"\(1, 2\)"))
    text.fill(text.input_value().replace("(1, 2)", "(1, 1 + t)"))
    bench.part("over").locator("input").fill("t, 1/4, 5")
    bench.press("Use as points")
    value = bench.part("parameter").locator("input")
    expect(value).to_have_value("3")
    bench.fits(0)

    def height_of_the_roof():
        (top, eaves, floor) = (bench.face(f"b,{j}").bounding_box()["y"] for j in (3, 2, 1))
        return (eaves - top) / (floor - eaves)

    bench.drag(bench.part("slider").locator(".noUi-handle"), -250, 0)
    expect(value).to_have_value(re.compile(r"^[01](\.\d+)?$"))
    bench.set("parameter", "1/2")
    bench.step("t = 1/2")
    bench.fits(0)
    assert abs(height_of_the_roof() - 0.5) < 0.05

    bench.press("Rank?")
    expect(bench.part("pieces").locator('[data-piece="exact"]')).to_have_text("4")
    expect(bench.part("piece-words")).to_contain_text("exactly 4 for 1/4 <= t <= 5")
    saved = psdlab.load(bench.download("↓ JSON", tmp_path, of="family"))
    assert psdlab.verify(saved).ok
