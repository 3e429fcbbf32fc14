"""Uses an installed psdlab as a new user would. `try-installs` runs it in each environment."""

import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import psdlab
from psdlab.support.resources import shipped

COMMAND = Path(sys.executable).with_name("psdlab")
PACKAGE = Path(psdlab.__file__).parent


def run(*arguments):
    subprocess.run([COMMAND, *arguments], check=True, stdout=subprocess.DEVNULL)


def open_the_lab():
    command = [COMMAND, "lab", "notebooks", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            links = (re.search(r"(http://127.0.0.1:\d+)\S*(\?token=\w+)", x) for x in server.stderr)
            address, token = next(filter(None, links)).groups()
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = opener.open(f"{address}/lab{token}", timeout=60).read().decode()
            assert "anywidget" in page and "jupyterlab-manager" in page
            tour = json.load(opener.open(f"{address}/api/contents/tour.ipynb{token}", timeout=60))
            assert tour["writable"] and tour["content"]["cells"]
        finally:
            server.terminate()


assert PACKAGE.is_relative_to(sys.prefix), "the checkout was imported, not the install"
assert (PACKAGE / "py.typed").exists()
run("certify", "polygon:5", "-k", "4", "-o", "pentagon.json")
run("verify", "pentagon.json", *shipped("certificates").rglob("*.json"))
assert len(list(shipped("certificates").glob("*.json"))) == 6
open_the_lab()
psdlab.Workbench(psdlab.matrices.polygon(5), 4).close()
print("certify, verify, lab and the workbench work")
