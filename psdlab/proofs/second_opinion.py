"""Running a claim's standalone script, in a process that cannot import psdlab or FLINT."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from psdlab.checker.verdict import Failure
from psdlab.proofs.export import script
from psdlab.proofs.report import Report
from psdlab.support import files
from psdlab.support.deadline import Deadline

_POLL_SECONDS = 0.05
_LAUNCHER = (
    "import runpy, sys; sys.modules.update(psdlab=None, flint=None, numpy=None); "
    "runpy.run_path(sys.argv.pop(), run_name='__main__')"
)


def with_second_opinion(report: Report, document: files.Document, deadline: Deadline) -> Report:
    """The report, which stays proved only if the script proves the claim too."""
    if not report.ok:
        return report
    status, output = run_script(script.to_script(document), deadline)
    if status == 0 and output.startswith("PROVED"):
        return Report(f"{report.statement}; the standalone SymPy check agrees", [])
    is_rejected = output.startswith("REJECTED") and "this script does not know" not in output
    said = (
        "did not finish in time" if status is None else f"says: {' '.join(output.split())[-500:]}"
    )
    failure = Failure(f"the standalone SymPy check {said}", None, not is_rejected)
    return Report(report.statement, [failure])


def run_script(code: str, deadline: Deadline) -> tuple[int | None, str]:
    """The exit status, or None if the deadline came first, and what the script printed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "check.py")
        path.write_text(code, encoding="ascii")
        command = [sys.executable, "-P", "-c", _LAUNCHER, str(path)]
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **pipes) as process:
            try:
                while not deadline.expired:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        output = process.communicate(timeout=_POLL_SECONDS)[0]
                        return process.returncode, output
            finally:
                process.kill()
    return None, ""
