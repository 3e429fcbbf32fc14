"""The workbench in real JupyterLab, by mouse and keyboard."""

import json
import re
import subprocess
import sys
from pathlib import Path

import nbconvert
import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import psdlab
from psdlab.bench import Budget, browser_timing, responsiveness
from psdlab.support import resources

pytestmark = pytest.mark.xdist_group("browser")

PENTAGON = "polygon(5), 4, ranks=(1, 2)"
OF_THE_CERTIFICATE = "These factors are those of the certificate below"
ATLAS = resources.shipped("certificates") / "atlas"


def succeeds(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_server_wants_its_token_and_has_the_notebooks(browser, server):
    assert browser.new_context().request.get(f"{server.origin}/api/contents").status == 403
    shipped = {path.name for path in resources.shipped("notebooks").glob("*.ipynb")}
    assert shipped <= {path.name for path in server.folder.iterdir()}


def test_the_tour_leads_from_the_pentagon_to_a_verified_download(tour, server, tmp_path):
    keyboard = tour.page.keyboard
    mine = [server.folder / name for name in ("pentagon.json", "pentagon-1.json")]
    for path in mine:
        path.write_text("mine")
    tour.run("import psdlab")
    bench = tour.bench_in("psdlab.Workbench(")
    bench.fits(pins=0)
    degrees = int(bench.part("degrees").inner_text())

    # Pin by typing. The digits would turn the notebook's cell into a heading, if they reached it.
    bench.cell("a,0,0,0").click()
    bench.type("1")
    bench.type("sqrt(1+sqrt(2))")
    bench.fits(pins=2)
    expect(bench.cell("a,0,1,0")).to_have_text("√(1+√2)")
    expect(bench.part("degrees")).to_have_text(str(degrees - 2))

    # A mistyped pin is handed back.
    bench.type("sqrt(2")
    expect(bench.part("complaint")).to_be_visible()
    expect(bench.part("input")).to_have_value("sqrt(2")
    keyboard.press("Escape")
    bench.fits(pins=2)

    # Pin to an offered closed form, and by suggestion.
    bench.part("form").first.click()
    bench.fits(pins=3)
    bench.press("Suggest pin")
    expect(bench.part("input")).to_be_focused()
    keyboard.press("Enter")
    bench.fits(pins=4)

    # A bad pin, undone with one key.
    bench.cell("a,3,0,0").click()
    keyboard.press("Control+a")
    bench.type("0")
    expect(bench.count("suspect").first).to_be_visible()
    expect(bench.message).to_contain_text("broke the fit")
    keyboard.press("u")
    bench.fits(pins=4)

    # A search that cannot succeed, stopped.
    bench.press("More…")
    bench.set("time_limit", 3600)
    bench.set("k", 3)
    expect(bench.message).to_contain_text("tries")
    bench.press("Stop")
    expect(bench.message).to_have_text("Stopped.")
    expect(bench.part("verdict")).to_have_text("no exact fit")
    bench.part("step").filter(has_text="Pin a[0][0,0]").click()
    bench.fits(pins=1)
    expect(bench.part("k").locator("input")).to_have_value("4")

    bench.press("Certify")
    expect(bench.part("proof")).to_contain_text("Proved")
    expect(bench.part("proof").locator("mjx-mtable").first).to_be_visible()
    certificate = bench.download("↓ JSON", tmp_path)
    assert json.loads(certificate.read_text())["kind"] == "exact"
    succeeds(sys.executable, "-m", "psdlab", "verify", certificate)
    succeeds(sys.executable, bench.download("↓ SymPy", tmp_path))
    assert r"\begin{document}" in bench.download("↓ LaTeX", tmp_path).read_text()
    expect(tour.run("psdlab.verify(")).to_contain_text("Proved")
    expect(tour.run(".save(")).to_contain_text("pentagon-2.json")
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_selections_views_and_files_with_two_workbenches(lab, tmp_path):
    keyboard = lab.page.keyboard
    one = lab.bench(PENTAGON)
    lab.write(1, f"other = psdlab.Workbench({PENTAGON}); other")
    other = type(one)(lab.page.locator(".jp-OutputArea").nth(1))
    other.fits(pins=0)

    one.cell("b,1,2,0").click()
    one.press("row")
    one.press("Pin as is")
    one.fits(pins=2)
    keyboard.press("Control+Space")
    keyboard.press("Delete")
    one.fits(pins=1)
    one.cell("b,0,0,1").drag_to(one.cell("b,1,1,0"))
    expect(one.part("address")).to_have_text("4 entries")
    for key in ("a", "b", "d", "d", "x", "Escape", "ArrowUp", "Shift+ArrowDown"):
        keyboard.press(key)
    expect(one.part("address")).to_have_text("2 entries")
    expect(lab.page.locator(".jp-Notebook .jp-CodeCell")).to_have_count(2)

    one.part("residual").hover(position={"x": 39, "y": 17})
    expect(one.part("linked").locator(".psd-name")).to_have_text(["a1", "b3"])
    one.press("A, B")
    expect(one.part("grid").locator(".psd-cell")).to_have_count(10 * 16)
    other.fits(pins=0)

    saved = one.download("Save", tmp_path)
    assert "state.release" in one.download("Python", tmp_path).read_text()
    other.press("Open")
    other.upload("Upload a workbench", saved)
    other.fits(pins=1)

    other.part("matrix").click()
    other.root.locator("textarea").fill("1 2\n3 -4")
    other.press("Use as matrix")
    expect(other.part("drawer").first).to_contain_text("negative")
    (tmp_path / "mine.csv").write_text("0,1,1\n1,0,1\n1,1,0\n")
    other.upload("Upload a matrix", tmp_path / "mine.csv")
    expect(other.part("factor")).to_have_count(6)
    other.press("More…")
    other.part("field").locator("select").select_option("complex")
    expect(other.part("complex")).to_be_visible()
    other.fits(pins=0)
    other.cell("a,0,0,0").click()
    other.type("1+I")
    other.fits(pins=1)
    expect(other.cell("a,0,0,0")).to_have_text("1+i")
    lab.holds("not other.close()")


def test_no_step_is_lost_and_each_matrix_keeps_its_work(lab):
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.pin("a,0,0,0", "1")
    bench.type("1/2")
    bench.fits(pins=2)
    bench.part("rename").click()
    bench.type("two pins")
    bench.step("two pins")
    expect(bench.part("grid")).to_be_focused()

    bench.part("step").first.click()
    bench.fits(pins=0)
    bench.pin("b,0,0,0", "0")
    bench.fits(pins=1)
    expect(bench.part("fork")).to_have_text("2/2")
    bench.part("fork").click()
    bench.step("two pins")

    bench.part("matrix").click()
    bench.press("4")
    bench.step("polygon:4")
    expect(bench.part("step")).to_have_count(1)
    expect(bench.part("branches").locator("optgroup")).to_have_count(2)
    bench.part("branches").select_option(label="two pins (k = 4, step 3)")
    bench.fits(pins=2)
    expect(bench.part("grid")).to_be_focused()
    lab.page.keyboard.press("Shift+Enter")
    expect(lab.page.locator(".jp-Notebook .jp-CodeCell").nth(1)).to_have_class(re.compile("active"))
    bench.part("matrix").click()
    bench.press("4")
    bench.step("polygon:4")
    lab.holds("len(bench.state.tree) == 5")


def test_the_obvious_path_ends_on_the_proved_point_and_stays_in_the_notebook(lab, server):
    bench = lab.bench("polygon(8), 4")
    bench.fits(pins=0)
    bench.press("Fix gauge")
    bench.step("Fix the gauge")
    bench.press("Snap zeros")
    expect(bench.root.locator('[data-time="present"], .psd-message')).to_contain_text(
        [re.compile("Snap|near enough")]
    )
    bench.press("Certify")
    assert bench.proved() <= 2 * 374
    expect(bench.part("grid")).to_contain_text("√")
    expect(bench.root.locator('[data-guess="true"]')).to_have_count(0)
    bench.press("Certificate ↓")
    expect(bench.part("of-certificate")).to_be_in_viewport()

    still = lab.page.locator('[class^="psd-still"]').first
    expect(still).to_contain_text(OF_THE_CERTIFICATE)
    expect(still).to_be_hidden()
    notebook = lab.save()

    # JupyterLab's export has "Sanitize" ticked.
    exported, _ = nbconvert.HTMLExporter(sanitize_html=True).from_notebook_node(notebook)
    export = lab.page.context.browser.new_page(java_script_enabled=False, offline=True)
    export.set_content(exported)
    text = export.locator("body").inner_text()
    for words in (OF_THE_CERTIFICATE, "Fix the gauge", "√", "Proved"):
        assert words in text
    assert not re.search(r"</?[a-z]+[ >]|base64|display: none", text)
    expect(export.locator('img[src^="data:image/png"]')).to_be_visible()
    export.context.close()

    # A copy that has never had this kernel's widgets.
    reader = lab.page.context.new_page()
    nbformat.write(notebook, server.folder / "copy.ipynb")
    reader.goto(server.url.replace("/tree/tour.", "/workspaces/copy/tree/copy."))
    expect(reader.get_by_text(OF_THE_CERTIFICATE)).to_be_visible()
    expect(reader.locator(".jp-RenderedImage img")).to_be_visible()
    dead_view = reader.get_by_text("model not found").first
    expect(dead_view).to_be_attached()
    expect(dead_view).to_be_hidden()
    reader.close()


def test_determined_entries_show_guesses_and_dear_pins_can_be_dropped(lab):
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.pin("a,0,0,0", "1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1 0")
    bench.step("17 entries")
    expect(bench.part("address")).to_have_text("a[4][1,0]")
    bench.press("Run")
    bench.step("Run")
    bench.fits(pins=17)
    guesses = bench.root.locator('[data-status="determined"][data-guess="true"]')
    expect(guesses.filter(has_text="φ").first).to_be_visible()

    bench.part("step").first.click()
    bench.fits(pins=0)
    bench.pin("a,0,0,0", "1234567/1000003 -7654321/9999991 314159/271828")
    bench.fits(pins=3)
    bench.press("Certify")
    expect(bench.message).to_contain_text("Your pins cost a lot")
    bench.press("Use the shorter one")
    bench.step("Shorten")
    assert bench.proved() <= 2 * 142


def test_the_layout_uses_the_window_and_can_be_resized(lab):
    bench = lab.bench("psdlab.Factorization(polygon(16), *__import__('numpy').ones((2, 16, 6, 3)))")
    expect(bench.part("factor")).to_have_count(32)
    certify = bench.root.get_by_role("button", name="Certify")
    for part in (certify, bench.message):
        expect(part).to_be_in_viewport(ratio=1)
    assert bench.part("board").bounding_box()["height"] < 600

    first = bench.part("side").first
    before = first.bounding_box()["height"]
    bench.drag(bench.part("between"), 0, 50)
    assert first.bounding_box()["height"] == pytest.approx(before + 50, abs=2)
    bench.part("between").dblclick()

    lab.page.set_viewport_size({"width": 1280, "height": 1400})
    for factor in bench.part("factor").all():
        expect(factor).to_be_in_viewport(ratio=1)
    before = (
        bench.part("main").bounding_box()["height"],
        bench.part("gauges").bounding_box()["width"],
    )
    bench.drag(bench.part("below"), 0, -200)
    bench.drag(bench.part("beside"), -100, 0)
    after = (
        bench.part("main").bounding_box()["height"],
        bench.part("gauges").bounding_box()["width"],
    )
    assert after == pytest.approx((before[0] - 200, before[1] + 100), abs=2)


def test_the_polygon_is_linked_with_its_factors_and_shows_a_failed_fit(lab):
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.face("b,2").hover()
    expect(bench.part("linked").locator(".psd-name")).to_have_text("b2")
    bench.face("a,3").click(force=True)
    expect(bench.cell("a,3,1,0")).to_have_attribute("aria-selected", "true")
    bench.cell("b,4,0,0").hover()
    expect(bench.part("marked")).to_have_attribute("data-factor", "b,4")

    bench.press("X")
    expect(bench.cell("X,0,0,2")).to_have_text("φ")
    bench.type("1")
    expect(bench.part("complaint")).to_contain_text("X cannot be edited")

    bench.press("Lift")
    triangle = bench.part("solid").locator("polygon").first
    before = triangle.get_attribute("points")
    bench.drag(bench.part("picture").locator("svg"), 40, 10, start=(0.1, 0.5))
    expect(triangle).not_to_have_attribute("points", before)
    bench.press("Polytope")

    expect(bench.part("shadow")).to_have_attribute("data-fits", "true")
    bench.set("k", 3)
    expect(bench.part("shadow")).to_have_attribute("data-fits", "false")
    expect(bench.part("missed")).to_be_visible()
    bench.press("Stop")


def test_a_polytope_is_entered_by_its_points_and_a_vertex_is_dragged(lab):
    bench = lab.bench(PENTAGON)
    bench.part("matrix").click()
    bench.root.locator("textarea").fill("0 0\n4 0\n5 3\n2 5\n0 3")
    bench.press("Use as matrix")
    expect(bench.part("factor")).to_have_count(7)
    expect(bench.part("picture")).to_be_hidden()
    bench.part("matrix").click()
    bench.press("Use as points")
    expect(bench.part("vertex")).to_have_count(5)
    bench.fits(pins=0)

    bench.drag(bench.face("b,2"), 9, -9)
    bench.step("Move vertex 2 to")
    expect(bench.part("hint")).to_have_text("drag a vertex")
    bench.fits(pins=0)
    expect(bench.part("step")).to_have_count(2)
    lab.holds("(x := bench.factorization.X.polytope.vertices[2, 0]) > 5 and (8 * x).is_Integer")

    bench.part("matrix").click()
    bench.root.locator("textarea").fill("1 0 0\n-1 0 0\n0 1 0\n0 -1 0\n0 0 1\n0 0 -1")
    bench.press("Use as points")
    expect(bench.part("face")).to_have_count(8)
    expect(bench.part("factor")).to_have_count(14)
    expect(bench.root.locator("textarea")).to_be_hidden()
    bench.fits(pins=0)
    bench.part("picture").locator("svg").hover()
    expect(bench.part("linked")).to_have_count(1)


def test_structure_is_imposed_by_a_group_by_ties_and_on_the_psd_matrices(lab):
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.pin("a,0,0,0", "-a[1][0,0]")
    bench.step("Tie a[0][0,0]")
    expect(bench.count("tied")).to_have_text("−a[1][0,0]")
    bench.press("A, B")
    bench.pin("B,2,1,0", "1/4")
    bench.fits(pins=2)  # on both sides of the diagonal
    lab.holds("abs((f := bench.factorization).a[0][0, 0] + f.a[1][0, 0]) < 1e-9")
    lab.holds("abs(f.B[2][0, 1] - 0.25) < 1e-9")

    bench.press("a, b")
    expect(bench.part("unseen").filter(has_text="1 in B")).to_be_visible()
    bench.part("header").locator("select").select_option(label="C5")
    expect(bench.part("name")).to_have_text(["a0×5", "b0×5"])
    bench.fits(pins=0)
    bench.pin("a,0,0,0", "1/2")
    bench.fits(pins=1)
    bench.face("b,3").hover()
    expect(bench.part("linked").locator(".psd-name")).to_have_text("b0×5")
    bench.part("header").locator("select").select_option(label="none")
    expect(bench.part("factor")).to_have_count(10)
    bench.fits(pins=1)


def test_the_grid_edits_like_a_spreadsheet(lab):
    keyboard = lab.page.keyboard
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.part("name").first.click()
    bench.type("1 0 0 0")
    bench.type("0 1 0 -1/2")
    expect(bench.count("pinned")).to_have_text(["1", "0", "0", "0", "0", "1", "0", "−1/2"])
    expect(bench.cell("a,2,3,0")).to_have_attribute("aria-selected", "true")

    bench.cell("a,0,2,0").drag_to(bench.cell("a,1,3,0"))
    keyboard.press("Control+c")
    bench.cell("b,3,0,0").click()
    keyboard.press("Control+v")
    bench.step("Pin 4 entries")
    expect(bench.cell("b,3,1,1")).to_have_text("−1/2")
    expect(lab.page.locator(".jp-Notebook .jp-CodeCell")).to_have_count(2)

    bench.part("step").first.click()
    bench.fits(pins=0)
    entry, others = bench.cell("a,2,1,0"), bench.part("side").last
    before, rest = float(entry.inner_text().replace("−", "-")), others.inner_text()
    entry.click()
    bench.drag(entry, 60, 0, start=(0.05, 0.5))
    expect(bench.part("dragging")).to_have_count(0)
    bench.step("Drag a[2][1,0]")
    bench.fits(pins=0)
    assert float(entry.inner_text().replace("−", "-")) > before + 0.2
    assert others.inner_text() != rest
    expect(bench.part("step")).to_have_count(2)


def test_three_clicks_give_the_twelve_gons_short_certificate(lab):
    bench = lab.bench("polygon(5), 4")
    bench.part("matrix").click()
    bench.press("12")
    expect(bench.part("matrix")).to_have_text("polygon:12")
    bench.press("Rank?")
    expect(bench.part("k").locator("input")).to_have_value("5")
    expect(bench.part("verdict")).to_have_text("proved, exact")
    lab.holds("bench.certificate.length < 606 and psdlab.verify(bench.certificate)")
    bench.part("grid").press("Escape")
    bench.states(re.compile("Proved: .* (at most|exactly) 5"))
    expect(bench.part("reasons")).to_contain_text("at least")


def test_certificates_and_rank_answers_open_for_editing(lab):
    bench = lab.bench("psdlab.psd_rank(polygon(4))")
    bench.proved()
    bench.states("exactly 3")
    bench.press("Open")
    bench.part("shipped").locator("select").select_option(label="pentagon")
    bench.press("Edit")
    bench.step("Certificate of polygon:5")
    assert bench.proved() <= 142
    bench.pin("a,0,0,0", "2")
    bench.fits(pins=1)


def test_the_benchmark_times_pins_and_drags_on_the_page(lab):
    bench, budget = lab.bench(PENTAGON), Budget("tiny")
    bench.fits(pins=0)
    pins = browser_timing.measure_pins(bench.part("board"), 5, 4, budget)
    bench.part("step").first.click()
    bench.fits(pins=0)
    drags = browser_timing.measure_drags(bench.part("board"), 5, 4, budget)
    assert 0 < pins["median_ms"] <= pins["worst_ms"]
    assert {step.split()[0] for step in bench.part("step").all_inner_texts()} >= {"Drag", "Move"}
    result = {"cases": [], "browser": {"pins": [pins], "drags": drags}}
    for table in responsiveness.tables(result)[:2]:
        assert len(table.header) == len(table.rows[0])


def test_updates_arrive_while_a_cell_runs_and_work_survives_a_restart(lab, server):
    bench = lab.bench("polygon(4), 3")
    bench.fits(pins=0)
    lab.write(
        1,
        "import pathlib, time; bench.state.pin({('a', 0, 0, 0): 'phi'}, wait=False)\n"
        "while not pathlib.Path('enough').exists(): time.sleep(0.1)",
    )
    bench.fits(pins=1)
    bench.pin("a,1,1,0", "0")
    expect(bench.message).to_contain_text("Waiting for the kernel")
    (server.folder / "enough").touch()
    bench.fits(pins=2)
    lab.holds("not bench.wait()")

    lab.restart_kernel()
    bench.press("Perturb")
    expect(bench.message).to_contain_text("kernel is gone")
    # As with Run All twice, cells that edit the workbench have left newer autosaves.
    # Those stay open: anywidget reports an error for a widget that is closed while it loads.
    lab.write(
        1,
        "import psdlab; from psdlab.matrices import *\n"
        "for _ in 1, 2: other = psdlab.Workbench(polygon(4), 3); "
        "other.state.perturb(); other.wait()",
    )
    bench = lab.bench("polygon(4), 3")
    bench.fits(pins=0)
    expect(bench.part("offer")).to_contain_text(
        "polygon:4 at k = 3, step “Pin a[1][1,0] to 0”: 2 pins"
    )
    bench.press("Restore")
    bench.fits(pins=2)


def test_a_csv_goes_to_a_certificate_and_a_rank_answer(lab, tmp_path):
    (tmp_path / "mine.csv").write_text("0,1,1,0\n0,0,2,2\n1/2,0,0,1/2\n1,1,0,0\n")
    bench = lab.bench("polygon(3), 3")
    bench.part("matrix").click()
    bench.upload("Upload a matrix", tmp_path / "mine.csv")
    expect(bench.part("factor")).to_have_count(8)
    bench.fits(pins=0)
    bench.press("Certify")
    expect(bench.part("verdict")).to_have_text("proved, exact")
    lab.holds("bench.certificate.matrix[1, 2] == 2 and psdlab.verify(bench.certificate)")
    bench.press("Rank?")
    bench.states("exactly 3")
    lab.holds("psdlab.verify(bench.state.rank_answer) and bench.state.rank_answer.lower == 3")


def test_each_bound_has_its_own_verdict_in_sight(lab, tmp_path):
    psdlab.load(ATLAS / "polygon-7.json").replace(lower=5).save(tmp_path / "raised.json")
    bench = lab.bench(PENTAGON)
    bench.press("Open")
    bench.upload("Upload a workbench", tmp_path / "raised.json")
    bench.states("Rejected: the claim was that")
    expect(bench.bound("lower")).to_contain_text(re.compile("at least 5.*rejected.*What to do"))
    expect(bench.bound("upper")).to_contain_text(re.compile("at most 5.*proved"))
    for role in ("lower", "upper"):
        expect(bench.bound(role)).to_be_in_viewport(ratio=1)
    expect(bench.root.locator('[data-time="present"] .psd-result')).to_have_text("rejected")

    bench.press("Open")
    bench.part("collection").locator("select").select_option(label="Computer proofs")
    bench.part("shipped").locator("select").select_option(label="regular 7-gon")
    bench.press("Edit")
    bench.states("Undecided: the claim was that")
    bench.press("Replay it here")
    expect(bench.part("replay")).to_contain_text("Replaying the computer proof")
    expect(bench.part("replay")).to_be_in_viewport(ratio=1)
    bench.press("Stop the replay")
    expect(bench.part("replay")).to_be_hidden()
    expect(bench.bound("lower")).to_contain_text(re.compile("undecided.*Replay it here"))

    lab.page.set_viewport_size({"width": 900, "height": 650})
    bench.part("main").evaluate("node => node.scrollIntoView()")
    expect(bench.root.get_by_role("button", name="Replay it here")).to_be_in_viewport(ratio=1)
    grid, footer = (bench.part(name).bounding_box() for name in ("grid", "footer"))
    assert footer["y"] - grid["y"] > 2 * footer["height"]


def test_the_hexagon_keeps_its_reasons_and_its_fit_follows_a_drag(lab, tmp_path):
    bench, mouse = lab.bench("polygon(6), 4", effort=0.2), lab.page.mouse
    bench.press("Rank?")
    bench.states("exactly 4")
    length = bench.proved()
    bench.press("Show in X")
    witness = psdlab.load(bench.download("↓ JSON", tmp_path, of="rank")).witness
    assert [path.name for path in tmp_path.iterdir()] == ["polygon-6-rank.json"]
    expect(bench.count("witness")).to_have_count(len(witness.rows) * len(witness.columns))
    expect(bench.cell(f"X,0,{witness.rows[0]},{witness.columns[0]}")).to_have_attribute(
        "data-status", "witness"
    )
    expect(bench.face(f"b,{witness.columns[0]}")).to_have_class(re.compile("psd-witness"))
    bench.press("a, b")

    bench.press("More…")
    bench.set("time_limit", 500)
    bench.step("time_limit = 500")
    bench.press("More…")
    bench.press("Certify")
    expect(bench.message).to_contain_text("The present certificate stays")
    bench.states("exactly 4")
    lab.holds(f"bench.certificate.length == {length}")

    bench.face("b,0").hover()
    box = bench.face("b,0").bounding_box()
    mouse.down()
    mouse.move(box["x"] + 14, box["y"] - 4, steps=3)
    expect(bench.message).to_contain_text("Dragging")
    assert "proved" not in bench.root.inner_text().lower()
    expect(bench.part("claims")).to_be_hidden()
    mouse.up()
    bench.step("Move vertex 0")
    bench.fits(pins=0)
    bench.press("Certify")
    bench.states("at most 4")

    bench.choose_polygon(9)
    bench.choose_polygon(6)
    lab.holds("bench.state.settings.X.exact == polygon(6).exact")


def test_a_rank_that_is_stopped_at_once_loses_nothing(lab):
    bench = lab.bench("polygon(14), 6", effort=None)
    bench.fits(pins=0)
    bench.press("Rank?")
    bench.press("Stop")
    bench.states("at least")
    expect(bench.part("claims")).to_contain_text("this call was stopped")
    expect(bench.part("factor").first).to_be_visible()
    lab.holds("bench.state.settings.k <= 6 and bench.factorization.error < 1e-10")


def test_the_polygon_is_the_one_that_was_asked_for(lab, tmp_path):
    bench = lab.bench("polygon(3), 3")
    for points in ("0 0\n1 0\n1 1\n0 1", "0 0\n1 0\n0 1", "0 0\n1 0\n2 1\n1 1"):
        bench.use_points(points)
    lab.holds("[2, 1] in bench.state.settings.X.polytope.vertices.tolist()")

    bench.use_points("0 0\n2 0\n3 1\n1 1\n2 3\n0 3\n-1 1")
    expect(bench.part("vertex")).to_have_count(6)
    expect(bench.part("notices")).to_contain_text("(1, 1)")

    (tmp_path / "house.csv").write_text("0,0\n4,0\n5,3\n2,5\n0,3\n")
    bench.part("matrix").click()
    bench.upload("Upload a matrix", tmp_path / "house.csv")
    expect(bench.part("notices")).to_contain_text("house.csv was read as a matrix")
    bench.press("Use as points")
    expect(bench.part("vertex")).to_have_count(5)
    expect(bench.part("notices")).to_be_hidden()

    bench.set("k", 2.5)
    expect(bench.root).to_contain_text("must be a whole number, not 2.5")
    expect(bench.part("k").locator("input")).to_have_value("3")
    bench.part("k").locator("input").press("ArrowUp")
    bench.step("k = 4")


def test_a_paste_goes_where_a_spreadsheet_would_put_it(lab):
    bench = lab.bench(PENTAGON)
    bench.fits(pins=0)
    bench.cell("a,0,0,0").click()
    bench.paste("\r\n\r\n0,5\r\n1,25\r\n")
    expect(bench.cell("a,0,2,0")).to_have_text("1/2")
    expect(bench.count("pinned")).to_have_text(["1/2", "5/4"])
    expect(bench.part("notices")).to_contain_text("was read as the one number 0.5")

    bench.cell("a,1,0,0").click()
    bench.part("input").click()
    bench.paste("2\n-3\n")
    expect(bench.cell("a,1,1,0")).to_have_text("−3")
    bench.pin("a,2,0,0", "√2 φ")
    expect(bench.count("pinned")).to_have_text(["1/2", "5/4", "2", "−3", "√2", "φ"])


def test_a_file_of_over_ten_mebibytes_opens_and_twice_adds_nothing(lab, tmp_path):
    sample = Path(__file__).parents[1] / "samples" / "workbench-v2.json"
    padded = tmp_path / "padded.json"
    padded.write_text(sample.read_text() + " " * 11 * 2**20)
    bench = lab.bench("psdlab.factorize(polygon(3), 3)")
    for path in (padded, sample):
        bench.press("Open")
        bench.upload("Upload a workbench", path)
        expect(bench.part("collection")).to_be_hidden()
    lab.holds(f"len(bench.state.tree) == 1 + {len(psdlab.load(sample).tree)}")


def simulated_counts(dimension, states, bases, shots, seed=0):
    """Of random pure states, each measured in random bases."""
    generator = np.random.default_rng(seed)

    def basis():
        real, imaginary = generator.normal(size=(2, dimension, dimension))
        return np.linalg.qr(real + 1j * imaginary)[0]

    vectors, measurements = [basis()[0] for _ in range(states)], [basis() for _ in range(bases)]
    rows = ([generator.multinomial(shots, abs(U @ v) ** 2) for U in measurements] for v in vectors)
    return np.array(list(map(np.concatenate, rows)))


@pytest.mark.parametrize(("dimension", "states", "bases"), [(2, 6, 4), (3, 8, 4)])
def test_counts_reach_their_dimension_in_three_actions(lab, tmp_path, dimension, states, bases):
    counts = simulated_counts(dimension, states, bases, 10_000)
    np.savetxt(tmp_path / "counts.csv", counts, fmt="%d", delimiter=",")
    bench = lab.bench("polygon(3), 3", effort=0.2)
    bench.part("matrix").click()
    bench.upload("Upload a matrix", tmp_path / "counts.csv")
    bench.part("data").locator("select").select_option("complex")
    bench.press("Rank of the frequencies")
    bench.states(re.compile(f"Proved: the least complex PSD rank .* is exactly {dimension}"))
    assert psdlab.verify(psdlab.load(bench.download("↓ JSON", tmp_path, of="rank"))).ok


def test_the_warning_about_rounding_has_a_button(lab, tmp_path):
    np.savetxt(tmp_path / "qubit.txt", simulated_counts(2, 6, 4, 10**9) / 10**9, fmt="%.3f")
    bench = lab.bench("polygon(3), 3, field='complex'", effort=0.2)
    bench.part("matrix").click()
    bench.upload("Upload a matrix", tmp_path / "qubit.txt")
    expect(bench.part("tolerance")).to_be_in_viewport()
    bench.press("Rank?")
    bench.states("exactly 3")
    expect(bench.bound("lower")).to_contain_text("rounding")
    bench.bound("lower").get_by_role("button", name="Rank within 0.001").click()
    bench.states(re.compile("within .* is exactly 2"))


def test_after_a_reload_the_notebook_keeps_the_present_state(lab):
    bench = lab.bench("psdlab.psd_rank(polygon(4))")
    still = lab.page.locator('[class^="psd-still"]').first
    expect(still).to_contain_text(OF_THE_CERTIFICATE)
    lab.save()
    lab.page.reload()
    bench.states("exactly 3")
    bench.pin("a,0,0,0", "7")
    bench.step("Pin a[0][0,0] to 7")
    expect(still).to_contain_text("Pin a[0][0,0] to 7")
    expect(still).not_to_contain_text(OF_THE_CERTIFICATE)
    kept = json.dumps(lab.save().cells[0].outputs)
    assert "Pin a[0][0,0] to 7" in kept
    assert OF_THE_CERTIFICATE not in kept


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
