"""How long Lean takes over the files of the shipped certificates, and how much memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.checker import checking
from psdlab.proofs.lean import running
from psdlab.proofs.lean.document import lean_file, lemmas
from psdlab.support import files, resources

_PAPER = ("square", "pentagon", "octagon", "octagon-square-root", "decagon", "p4-symmetric")
_LEMMAS = "the lemmas alone"
_COLUMNS = {
    "write_seconds": "to write (s)",
    "kilobytes": "file (kB)",
    "cpu_seconds": "Lean, CPU (s)",
    "seconds": "Lean, wall (s)",
    "megabytes": "peak memory (MB)",
    "outcome": "outcome",
}


def run(budget: Budget) -> dict[str, Any]:
    folder = resources.shipped("certificates")
    polygons = budget.pick(tiny=(), quick=(5, 12, 36), paper=range(3, 65))
    names = [*budget.pick(tiny=_PAPER[:1], quick=_PAPER, paper=_PAPER)]
    names += [f"atlas/polygon-{n}" for n in polygons]
    rows = {} if budget.name == "tiny" else {_LEMMAS: _measure(lemmas(), has_claim=False)}
    for name in names:
        budget.say(name)
        content = checking.read(files.read_document(folder / f"{name}.json"))
        began = time.process_time()
        file = lean_file(content)
        row = {"write_seconds": time.process_time() - began}
        # A tiny budget has no time for Lean, which takes seconds over the lemmas alone.
        rows[name] = row | (
            {"outcome": "not run"} if budget.name == "tiny" else _measure(file.text)
        )
        if file.part and rows[name]["outcome"] == "accepted":
            rows[name]["outcome"] = f"accepted, {file.part} only"
    return rows


def _measure(text: str, has_claim: bool = True) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "Claim.lean")
        path.write_text(text, encoding="utf-8")
        row: dict[str, Any] = {"kilobytes": round(path.stat().st_size / 1000)}
        try:
            command = running.command(path)
        except ValueError as missing:
            return row | {"outcome": str(missing)}
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            output = process.stdout.read().decode(errors="replace") if process.stdout else ""
            if hasattr(os, "wait4"):
                _, status, usage = os.wait4(process.pid, 0)
                process.returncode = os.waitstatus_to_exitcode(status)
                unit = 2**20 if sys.platform == "darwin" else 2**10
                row["cpu_seconds"] = usage.ru_utime + usage.ru_stime
                row["megabytes"] = usage.ru_maxrss // unit
    is_judged = has_claim or process.returncode != 0
    fault = running.fault_in(process.returncode, output) if is_judged else ""
    return row | {"seconds": time.perf_counter() - began, "outcome": fault or "accepted"}


def tables(result: dict[str, Any]) -> list[Table]:
    rows = [[name, *(row.get(key, "") for key in _COLUMNS)] for name, row in result.items()]
    note = "Each file holds the lemmas that it needs. A rank answer's file has both bounds."
    return [Table("Lean", ["file", *_COLUMNS.values()], rows, note)]
