"""One `psdlab lab` server on loopback and one Chromium, shared by the tests of this folder."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

# Generous: a first search compiles its kernels, perhaps on a loaded machine.
PATIENCE = 240
LAPTOP = {"width": 1366, "height": 768}
OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        wanted = os.environ.get("PSDLAB_CHROMIUM")
        candidates = ["chromium", "chromium-browser", playwright.chromium.executable_path]
        path = next(filter(None, map(shutil.which, [wanted] if wanted else candidates)), None)
        if path is None:
            reason = "browser tests need Chromium: put it on PATH, or set PSDLAB_CHROMIUM"
            is_required = os.environ.get("PSDLAB_REQUIRE_BROWSER") == "1"
            (pytest.fail if is_required else pytest.skip)(reason)
        expect.set_options(timeout=PATIENCE * 1000)
        chromium = playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)
        yield chromium
        chromium.close()


def awkward_home(home):
    """Jupyter settings of a user who has turned the token off and has another "python3"."""
    (home / "config").mkdir(parents=True)
    settings = {"IdentityProvider": {"token": ""}, "ServerApp": {"ip": "127.0.0.2"}}
    (home / "config" / "jupyter_server_config.json").write_text(json.dumps(settings))
    kernel = home / "data" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    return {
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_PREFER_ENV_PATH": "0",
        "JUPYTER_TOKEN": "",
        "IPYTHONDIR": str(home / "ipython"),
    }


def is_listening(port):
    """The server prints its link before it is."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    log = root / "server.log"
    psdlab = shutil.which("psdlab", path=Path(sys.executable).parent)
    with log.open("w") as output:
        process = subprocess.Popen(
            [psdlab, "lab", "--no-browser", "--port", str(port)],
            cwd=root,
            env=os.environ | awkward_home(root / "home"),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        link = re.compile(r"(http://127\.0\.0\.1:\d+)/\S*token=\w+\s")
        while not ((found := link.search(log.read_text())) and is_listening(port)):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        folder = root / "psdlab-notebooks"
        yield SimpleNamespace(url=found[0].strip(), origin=found[1], folder=folder, psdlab=psdlab)
    finally:
        process.terminate()
        process.wait(PATIENCE)


class Lab:
    """A browser tab on JupyterLab, which remembers its errors and its requests to other hosts."""

    def __init__(self, browser, server):
        self.server, self.problems = server, []
        self.page = browser.new_context(viewport=LAPTOP).new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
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
        """Open a shipped notebook, or a new one with these code cells, in its own workspace."""
        url = self.server.url
        if sources is not None:
            kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
            cells = [nbformat.v4.new_code_cell(source) for source in sources]
            notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
            nbformat.write(notebook, self.server.folder / f"{name}.ipynb")
            url = url.replace("/tree/tour.", f"/workspaces/{name}/tree/{name}.")
        self.page.goto(url)
        self.await_kernel()

    def await_kernel(self):
        expect(self.page.locator("#jp-main-statusbar")).to_contain_text("| Idle")

    def cell(self, text):
        return self.page.locator(".jp-CodeCell", has_text=text).first

    def run(self, text):
        """Run the cell that contains this text, as Ctrl+Enter does, and return its output."""
        self.cell(text).locator(".cm-content").click()
        self.page.keyboard.press("Control+Enter")
        return self.cell(text).locator(".jp-OutputArea")

    def restart_kernel(self):
        self.page.get_by_title("Restart the kernel", exact=True).first.click()
        with self.page.expect_response(lambda response: "/restart" in response.url):
            self.page.locator(".jp-Dialog .jp-mod-accept").click()
        self.await_kernel()


@pytest.fixture
def lab(browser, server):
    tab = Lab(browser, server)
    yield tab
    tab.page.context.close()
    assert tab.problems == []
