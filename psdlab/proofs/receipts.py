"""The receipt of a full replay. It is a record for readers: no verdict ever rests on one."""

import platform

import numpy as np

from psdlab.checker.exhaustion import digest, machine_code
from psdlab.proofs.report import Report
from psdlab.support import files
from psdlab.support.notices import notify

_KIND, _VERSION = "receipt", 1


def write_receipt(path: files.PathLike, report: Report, boxes: dict[str, int]) -> None:
    """Record the boxes of each system, if one replay has proved the claim from start to end."""
    if not report.ok:
        notify("no receipt was written, because the claim is not proved")
    elif report.rests_on_resume_file:
        notify("no receipt was written, because the replay went on from a resume file")
    elif not boxes:
        notify("no receipt was written, because the claim has no exhaustion to replay")
    else:
        files.write_document(path, _receipt(report.statement, boxes))


def _receipt(statement: str, boxes: dict[str, int]) -> files.Document:
    numba = machine_code.numba
    return files.header(_KIND, _VERSION) | {
        "statement": statement,
        "kernel": digest.kernel_digest(),
        "boxes": sum(boxes.values()),
        "systems": boxes,
        "environment": {
            "processor": platform.machine(),
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": None if numba is None else numba.__version__,
        },
    }
