"""Uses an installed psdlab as a new user would. `try-installs` runs it in each environment."""

import contextlib
import json
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import psdlab
from psdlab.support.resources import shipped

COMMAND = Path(sys.executable).with_name("psdlab")
PACKAGE = Path(psdlab.__file__).parent


def run(*arguments):
    subprocess.run([COMMAND, *arguments], check=True, stdout=subprocess.DEVNULL)


def wait_for_page(server, log, opener):
    """The server prints its link before it listens."""
    end = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < end:
        if link := re.search(r"(http://127.0.0.1:\d+)\S*(\?token=\w+)\s", log.read_text()):
            with contextlib.suppress(urllib.error.URLError):
                page = opener.open("{}/lab{}".format(*link.groups()), timeout=60).read().decode()
                return *link.groups(), page
        time.sleep(0.2)
    raise SystemExit(f"psdlab lab did not answer:\n{log.read_text()}")


def open_the_lab():
    command, log = [COMMAND, "lab", "notebooks", "--no-browser"], Path("server.log")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as server:
        try:
            address, token, page = wait_for_page(server, log, opener)
            assert "anywidget" in page and "jupyterlab-manager" in page
            tour = json.load(opener.open(f"{address}/api/contents/tour.ipynb{token}", timeout=60))
            assert tour["writable"] and tour["content"]["cells"]
        finally:
            server.terminate()


assert PACKAGE.is_relative_to(sys.prefix), "the checkout was imported, not the install"
assert (PACKAGE / "py.typed").exists()
run("certify", "polygon:5", "-k", "4", "-o", "pentagon.json")
run("verify", shipped("certificates") / "square.json", "--lean", "square.lean")
assert "theorem claim" in Path("square.lean").read_text(encoding="utf-8")
# The other exhaustions stay undecided without a replay of minutes.
quick = ("*.json", "atlas/*.json", "atlas/exhaustion/*-complex.json")
run(
    "verify",
    "pentagon.json",
    *(path for kind in quick for path in shipped("certificates").glob(kind)),
)
assert len(list(shipped("certificates").glob("*.json"))) == 6
open_the_lab()
psdlab.Workbench(psdlab.matrices.polygon(5), 4).close()
print("certify, verify, lab and the workbench work")
