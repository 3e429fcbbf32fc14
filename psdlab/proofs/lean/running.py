"""Having Lean check a claim's file."""

import contextlib
import re
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from psdlab.checker.numbers.limits import budget
from psdlab.checker.verdict import Failure
from psdlab.proofs.lean.document import lean_file
from psdlab.proofs.report import Report
from psdlab.support.deadline import Deadline

NOT_INSTALLED = (
    "`lean` is not on PATH: install Lean 4.33, for example with "
    "`micromamba install -c conda-forge lean4=4.33` or with elan"
)
STANDARD_AXIOMS = {"propext", "Classical.choice", "Quot.sound"}
MAX_MEGABYTES = 8000
_POLL_SECONDS = 0.05
_AXIOMS = re.compile(r"^'(\w+)' depends on axioms: \[([^\]]*)\]", re.MULTILINE)


def with_lean(report: Report, content: object, deadline: Deadline) -> Report:
    """The report, which stays proved only if Lean accepts the claim's file.

    A failure here refutes nothing, since the file is only one attempt at a proof.
    """
    if not report.ok:
        return report
    try:
        with budget(deadline):
            file = lean_file(content)
        fault = objection(file.text, deadline)
    except ValueError as reason:
        fault = str(reason)
    if fault:
        return replace(report, failures=[Failure(fault, undecided=True)])
    agreement = f"on {file.part} only ({file.left_out})" if file.part else ""
    return replace(
        report, statement=f"{report.statement}; Lean's kernel agrees {agreement}".strip()
    )


def command(path: Path) -> list[str]:
    """How Lean is called on a file. A ValueError says how to install it."""
    program = shutil.which("lean")
    if program is None:
        raise ValueError(NOT_INSTALLED)
    return [program, f"--memory={MAX_MEGABYTES}", str(path)]


def objection(text: str, deadline: Deadline) -> str:
    """Why Lean does not accept the file, or nothing if it does."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "Claim.lean")
        path.write_text(text, encoding="utf-8")
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command(path), stdin=subprocess.DEVNULL, **pipes) as process:
            try:
                while not deadline.expired:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        output = process.communicate(timeout=_POLL_SECONDS)[0]
                        said = output.decode(errors="replace").replace(str(path), path.name)
                        return fault_in(process.returncode, said)
            finally:
                process.kill()
    return "Lean did not finish in time"


def fault_in(status: int, output: str) -> str:
    """What is wrong with a run of Lean that ended so, or nothing."""
    if status != 0:
        first = output[max(output.find("error"), 0) :]
        return f"Lean does not accept the file (status {status}): {' '.join(first.split())[:500]}"
    axioms = {name: set(re.findall(r"[^\s,]+", used)) for name, used in _AXIOMS.findall(output)}
    if "claim" not in axioms:
        return "Lean did not print the axioms of the theorem"
    if others := set().union(*axioms.values()) - STANDARD_AXIOMS:
        return f"Lean's proof rests on the axioms {', '.join(sorted(others))}"
    return ""
