"""One `psdlab lab` server on loopback and one Chromium, shared by the tests of this folder."""

import json
import os
import re

import nbformat
import pytest
from playwright.sync_api import expect

from psdlab.bench import browser_session
from psdlab.bench.browser_session import PATIENCE

WAIT_MS = 1000 * float(os.environ.get("PSDLAB_PATIENCE", PATIENCE))
LAPTOP = {"width": 1280, "height": 720}


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=WAIT_MS)
    try:
        with browser_session.chromium() as chromium:
            yield chromium
    except browser_session.BrowserMissingError as error:
        is_required = os.environ.get("PSDLAB_REQUIRE_BROWSER") == "1"
        (pytest.fail if is_required else pytest.skip)(str(error))


def awkward_home(home):
    """Jupyter settings of a user who has turned the token off and has another "python3"."""
    (home / "config").mkdir(parents=True)
    settings = {"IdentityProvider": {"token": ""}, "ServerApp": {"ip": "127.0.0.2"}}
    (home / "config" / "jupyter_server_config.json").write_text(json.dumps(settings))
    kernel = home / "data" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    return {"JUPYTER_PREFER_ENV_PATH": "0", "JUPYTER_TOKEN": ""}


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    with browser_session.serve(root, awkward_home(root / "home")) as running:
        yield running


class Lab:
    """A browser tab on JupyterLab, which remembers its errors and its requests to other hosts."""

    def __init__(self, browser, server):
        self.server, self.problems = server, []
        clipboard = ["clipboard-read", "clipboard-write"]
        self.page = browser.new_context(viewport=LAPTOP, permissions=clipboard).new_page()
        self.page.set_default_timeout(WAIT_MS)
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("console", self._note_error)
        self.page.on("request", self._note_outside_request)

    def _note_error(self, message):
        if message.type == "error":
            self.problems.append(f"{message.text} {message.location['url']}")

    def _note_outside_request(self, request):
        if request.url.startswith("http") and not request.url.startswith(self.server.origin):
            self.problems.append(f"outside request to {request.url}")

    def open(self, name="tour", sources=None):
        """Open the tour, or a new notebook with these code cells."""
        self.page.goto(self.server.new_notebook(name, sources) if sources else self.server.url)
        browser_session.await_kernel(self.page)

    def run(self, text):
        return browser_session.run_cell(self.page, text)

    def bench_in(self, text):
        return Bench(self.run(text))

    def write(self, index, source):
        """Put this code into a cell, run it, and return its new output."""
        cell = self.page.locator(".jp-Notebook .jp-CodeCell").nth(index)
        cell.locator(".cm-content").fill(source)
        old = cell.locator(".jp-OutputArea-child").element_handles()
        self.page.keyboard.press("Control+Enter")
        for output in old:
            self.page.wait_for_function("node => !node.isConnected", arg=output)
        return cell.locator(".jp-OutputArea")

    def bench(self, arguments, effort=1):
        """A new workbench in the first cell, in place of the one before."""
        start = "if 'bench' in dir(): bench.close()\n"
        limits = f"time_limit=600, effort={effort}"
        source = f"{start}bench = psdlab.Workbench({arguments}, {limits}); bench"
        return Bench(self.write(0, source))

    def holds(self, condition):
        """Assert something about the kernel's side."""
        output = self.write(1, f"print('holds:', bool({condition}))")
        expect(output).to_contain_text(re.compile("holds:|Error"))
        assert "holds: True" in output.inner_text()

    def save(self):
        """Save the notebook, and return what the file holds."""
        with self.page.expect_response(
            lambda response: response.request.method == "PUT" and "shared.ipynb" in response.url
        ):
            self.page.get_by_title("Save and create checkpoint").click()
        return nbformat.read(self.server.folder / "shared.ipynb", as_version=4)

    def restart_kernel(self):
        browser_session.await_kernel(self.page)
        self.page.get_by_title("Restart the kernel", exact=True).first.click()
        with self.page.expect_response(lambda response: "/restart" in response.url):
            self.page.locator(".jp-Dialog .jp-mod-accept").click()
        browser_session.await_kernel(self.page)


class Bench:
    """One workbench on the page."""

    def __init__(self, output):
        self.root, self.page = output.locator(".psd-workbench"), output.page
        self.message = self.part("message")

    def part(self, name):
        return self.root.locator(f".psd-{name}")

    def cell(self, key):
        return self.root.locator(f'[data-key="{key}"]')

    def count(self, status):
        return self.part("grid").locator(f'[data-status="{status}"]')

    def face(self, name):
        return self.part("picture").locator(f'[data-factor="{name}"]').last

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).locator("visible=true").click()

    def type(self, text):
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def pin(self, key, text):
        self.cell(key).click()
        self.type(text)

    def paste(self, text):
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.keyboard.press("Control+v")

    def use_points(self, text):
        self.part("matrix").click()
        self.root.locator("textarea").fill(text)
        self.press("Use as points")
        expect(self.root.locator("textarea")).to_be_hidden()

    def choose_polygon(self, n):
        self.part("matrix").click()
        self.press(str(n))
        expect(self.part("matrix")).to_have_text(f"polygon:{n}")

    def states(self, words):
        """Wait until the work has ended, and a headline in sight has these words."""
        headline = self.part("headline").filter(has_text=words)
        expect(headline).to_be_visible()
        expect(self.part("board")).to_have_attribute("aria-busy", "false")
        expect(headline).to_be_in_viewport(ratio=1)

    def bound(self, role):
        return self.part("claims").locator(f'[data-role="{role}"]')

    def set(self, name, value):
        self.part(name).locator("input").fill(str(value))
        self.page.keyboard.press("Enter")

    def step(self, words):
        """Wait until the present step has these words, and its work has ended."""
        expect(self.root.locator('[data-time="present"]')).to_contain_text(words)
        expect(self.part("board")).to_have_attribute("aria-busy", "false")

    def fits(self, pins):
        expect(self.count("pinned")).to_have_count(pins)
        expect(self.part("pending")).to_have_count(0)
        expect(self.part("verdict")).to_have_text("fits, numerical")
        expect(self.part("degrees")).to_have_text(re.compile(r"^\d+$"))

    def proved(self):
        """The length of the certificate whose point the grid shows."""
        expect(self.part("verdict")).to_have_text("proved, exact")
        expect(self.message).to_contain_text("characters")
        return int(re.search(r"([\d,]+) characters", self.message.inner_text())[1].replace(",", ""))

    def drag(self, part, right, down, start=(0.5, 0.5)):
        part.hover()
        box, mouse = part.bounding_box(), self.page.mouse
        x, y = box["x"] + start[0] * box["width"], box["y"] + start[1] * box["height"]
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + right, y + down, steps=6)
        mouse.up()

    def download(self, label, folder, of="certificate"):
        """`of` chooses among the proof's rows of downloads."""
        row = self.part(f"of-{of}") if label.startswith("↓") else self.root
        with self.page.expect_download() as arrival:
            row.get_by_role("button", name=label, exact=True).click()
        path = folder / arrival.value.suggested_filename
        arrival.value.save_as(path)
        return path

    def upload(self, label, path):
        with self.page.expect_file_chooser() as chooser:
            self.root.get_by_role("button", name=label).click()
        chooser.value.set_files(path)


@pytest.fixture
def tour(browser, server):
    tab = Lab(browser, server)
    tab.open()
    yield tab
    tab.page.context.close()
    assert tab.problems == []


@pytest.fixture(scope="module")
def shared_tab(browser, server):
    tab = Lab(browser, server)
    tab.open("shared", ["import psdlab; from psdlab.matrices import *", "pass"])
    tab.run("import psdlab")
    yield tab
    tab.page.context.close()


@pytest.fixture
def lab(shared_tab):
    """One page and one kernel serve most tests, since starting them is what takes time."""
    yield shared_tab
    shared_tab.page.set_viewport_size(LAPTOP)
    problems, shared_tab.problems = shared_tab.problems, []
    errors = shared_tab.page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')
    assert problems + [text for text in errors.all_inner_texts() if "Traceback" in text] == []
