"""Running a claim's standalone script, in a process that cannot import psdlab or FLINT."""

import contextlib
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from psdlab.checker.verdict import Failure
from psdlab.proofs.export import script
from psdlab.proofs.report import Report
from psdlab.support import files
from psdlab.support.deadline import Deadline

_POLL_SECONDS = 0.05
# Standard input is a pipe that closes when the parent ends, even if that is killed by a signal.
# It is read under another number, since on Windows a library can hang in loading otherwise.
_LAUNCHER = """
import os, runpy, sys, threading

def end_with_parent(pipe, script):
    os.read(pipe, 1)
    try:
        os.remove(script)
        os.rmdir(os.path.dirname(script))
    finally:
        os._exit(1)

script = sys.argv.pop()
threading.Thread(target=end_with_parent, args=(os.dup(0), script), daemon=True).start()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
sys.modules.update(psdlab=None, flint=None, numpy=None)
runpy.run_path(script, run_name="__main__")
"""


def with_second_opinion(report: Report, document: files.Document, deadline: Deadline) -> Report:
    """The report, which stays proved only if the script proves the claim too."""
    if not report.ok:
        return report
    status, output = run_script(script.to_script(document), deadline)
    if status == 0 and output.startswith("PROVED"):
        return replace(report, statement=f"{report.statement}; the standalone SymPy check agrees")
    is_rejected = output.startswith("REJECTED") and "this script does not know" not in output
    said = (
        "did not finish in time" if status is None else f"says: {' '.join(output.split())[-500:]}"
    )
    failure = Failure(f"the standalone SymPy check {said}", None, not is_rejected)
    return replace(report, failures=[failure])


def run_script(code: str, deadline: Deadline) -> tuple[int | None, str]:
    """The exit status, or None if the deadline came first, and what the script printed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "check.py")
        path.write_text(code, encoding="ascii")
        command = [sys.executable, "-P", "-c", _LAUNCHER, str(path)]
        reading, writing = os.pipe()
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with (
            os.fdopen(reading, "rb") as lifeline,
            os.fdopen(writing, "wb"),
            subprocess.Popen(command, stdin=lifeline, text=True, **pipes) as process,
        ):
            try:
                while not deadline.expired:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        output = process.communicate(timeout=_POLL_SECONDS)[0]
                        return process.returncode, output
            finally:
                process.kill()
    return None, ""
