"""`psdlab lab` on loopback with Chromium in front of it, to measure and test the workbench."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

PATIENCE = 240  # seconds; a first search compiles its kernels, perhaps on a loaded machine

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class BrowserMissingError(RuntimeError):
    """Playwright or Chromium is not installed."""


class LabServer(NamedTuple):
    url: str
    origin: str
    folder: Path

    def new_notebook(self, name: str, sources: Sequence[str]) -> str:
        """Write a notebook with these code cells, and return its address in a new workspace."""
        import nbformat

        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        return self.url.replace("/tree/tour.", f"/workspaces/{name}/tree/{name}.")


@contextlib.contextmanager
def chromium() -> Iterator[Any]:
    """A Playwright browser: the one that PSDLAB_CHROMIUM names, or else the first one found."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise BrowserMissingError("this needs Playwright: pip install playwright") from None
    with sync_playwright() as playwright:
        wanted = os.environ.get("PSDLAB_CHROMIUM")
        candidates = ["chromium", "chromium-browser", playwright.chromium.executable_path]
        path = next(filter(None, map(shutil.which, [wanted] if wanted else candidates)), None)
        if path is None:
            raise BrowserMissingError("this needs Chromium: put it on PATH, or set PSDLAB_CHROMIUM")
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextlib.contextmanager
def serve(root: Path, environment: Mapping[str, str] | None = None) -> Iterator[LabServer]:
    """`psdlab lab` in the folder `root`, which also holds Jupyter's own settings meanwhile."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    home, log = root / "home", root / "server.log"
    folders = {"JUPYTER_CONFIG_DIR": "config", "JUPYTER_DATA_DIR": "data", "IPYTHONDIR": "ipython"}
    own = {variable: str(home / name) for variable, name in folders.items()}
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "psdlab", "lab", "--no-browser", "--port", str(port)],
            cwd=root,
            env={**os.environ, **own, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        link = re.compile(r"(http://127\.0\.0\.1:\d+)/\S*token=\w+\s")
        while not ((found := link.search(log.read_text())) and _is_listening(port)):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")
            time.sleep(0.2)
        yield LabServer(found[0].strip(), found[1], root / "psdlab-notebooks")
    finally:
        process.terminate()
        process.wait(PATIENCE)


def _is_listening(port: int) -> bool:
    """The server prints its link before it is."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def await_kernel(page: Any) -> None:
    page.locator("#jp-main-statusbar", has_text="| Idle").wait_for()


def run_cell(page: Any, text: str) -> Any:
    """Run the cell that contains this text, as Ctrl+Enter does, and return its output."""
    cell = page.locator(".jp-CodeCell", has=page.locator(".cm-content", has_text=text)).first
    cell.locator(".cm-content").click()
    page.keyboard.press("Control+Enter")
    return cell.locator(".jp-OutputArea")
