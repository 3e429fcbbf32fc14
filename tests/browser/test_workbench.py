"""The workbench in real JupyterLab, by mouse and keyboard."""

import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from psdlab.support import resources

pytestmark = pytest.mark.xdist_group("browser")

PENTAGON = "psdlab.Workbench(psdlab.matrices.polygon(5), 4, ranks=(1, 2), time_limit=600)"


class Bench:
    def __init__(self, output):
        self.root, self.page = output.locator(".psd-workbench"), output.page
        self.message = self.part("message")

    def part(self, name):
        return self.root.locator(f".psd-{name}")

    def cell(self, key):
        return self.root.locator(f'[data-key="{key}"]')

    def count(self, status):
        return self.part("grid").locator(f'[data-status="{status}"]')

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).locator("visible=true").click()

    def type(self, text):
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def fits(self, pins):
        expect(self.count("pinned")).to_have_count(pins)
        expect(self.part("pending")).to_have_count(0)
        expect(self.part("verdict")).to_have_text("fits, numerical")
        expect(self.part("degrees")).to_have_text(re.compile(r"^\d+$"))

    def download(self, label, folder):
        with self.page.expect_download() as arrival:
            self.press(label)
        path = folder / arrival.value.suggested_filename
        arrival.value.save_as(path)
        return path

    def upload(self, label, path):
        with self.page.expect_file_chooser() as chooser:
            self.root.get_by_role("button", name=label).click()
        chooser.value.set_files(path)


def succeeds(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_server_wants_its_token_and_has_the_notebooks(lab, server):
    assert lab.page.request.get(f"{server.origin}/api/contents").status == 403
    shipped = {path.name for path in resources.shipped("notebooks").glob("*.ipynb")}
    assert shipped <= {path.name for path in server.folder.iterdir()}


def test_the_tour_leads_from_the_pentagon_to_a_verified_download(lab, server, tmp_path):
    keyboard = lab.page.keyboard
    lab.open()
    lab.run("import psdlab")
    bench = Bench(lab.run("psdlab.Workbench("))
    bench.fits(pins=0)
    degrees = int(bench.part("degrees").inner_text())

    # Pin by typing. The digits would turn the notebook's cell into a heading, if they reached it.
    bench.cell("a,0,0,0").click()
    bench.type("1")
    keyboard.press("ArrowDown")
    bench.type("sqrt(1+sqrt(2))")
    bench.fits(pins=2)
    expect(bench.cell("a,0,1,0")).to_have_text("1.554")
    expect(bench.part("degrees")).to_have_text(str(degrees - 2))

    # A mistyped pin is handed back.
    keyboard.press("ArrowDown")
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
    bench.part("time_limit").locator("input").fill("3600")
    bench.part("k").locator("input").fill("3")
    keyboard.press("Enter")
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
    succeeds(server.psdlab, "verify", certificate)
    succeeds(sys.executable, bench.download("↓ SymPy", tmp_path))
    assert r"\begin{document}" in bench.download("↓ LaTeX", tmp_path).read_text()
    expect(lab.run("psdlab.verify(")).to_contain_text("Proved")


def test_selections_views_and_files_with_two_workbenches(lab, tmp_path):
    keyboard = lab.page.keyboard
    lab.open("two", [f"import psdlab\none = {PENTAGON}\none", f"other = {PENTAGON}\nother"])
    one, other = Bench(lab.run("one =")), Bench(lab.run("other ="))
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

    one.part("residual").hover(position={"x": 70, "y": 30})
    expect(one.part("linked").locator(".psd-name")).to_have_text(["a1", "b3"])
    one.press("A, B")
    expect(one.count("product")).to_have_count(10 * 16)
    other.fits(pins=0)

    saved = one.download("Save", tmp_path)
    assert "state.release" in one.download("Python", tmp_path).read_text()
    other.press("Open")
    other.upload("Upload a workbench", saved)
    other.fits(pins=1)

    other.part("matrix").click()
    other.root.locator("textarea").fill("1 2\n3 -4")
    other.press("Use text")
    expect(other.part("drawer").first).to_contain_text("negative")
    (tmp_path / "mine.csv").write_text("0,1,1\n1,0,1\n1,1,0\n")
    other.upload("Upload a matrix", tmp_path / "mine.csv")
    expect(other.part("factor")).to_have_count(6)
    other.part("field").locator("select").select_option("complex")
    expect(other.part("complex")).to_be_visible()
    other.fits(pins=0)
    other.cell("a,0,0,0").click()
    other.type("1+I")
    other.fits(pins=1)
    expect(other.cell("a,0,0,0")).to_have_text("1+i")


def test_updates_arrive_while_a_cell_runs_and_work_survives_a_restart(lab, server):
    busy = (
        "import pathlib, time\n"
        "bench.state.pin({('a', 0, 0, 0): 'phi'}, wait=False)\n"
        "while not pathlib.Path('enough').exists(): time.sleep(0.1)"
    )
    start = "import psdlab\nbench = psdlab.Workbench(psdlab.matrices.polygon(4), 3)\nbench"
    lab.open("busy", [start, busy])
    bench = Bench(lab.run("import psdlab"))
    bench.fits(pins=0)
    lab.run("import pathlib")
    bench.fits(pins=1)
    bench.cell("a,1,1,0").click()
    bench.type("0")
    expect(bench.message).to_contain_text("Waiting for the kernel")
    (server.folder / "enough").touch()
    bench.fits(pins=2)

    lab.await_kernel()
    lab.restart_kernel()
    bench.press("Perturb")
    expect(bench.message).to_contain_text("kernel is gone")
    lab.run("import psdlab")
    bench.fits(pins=0)
    bench.press("Restore")
    bench.fits(pins=2)
