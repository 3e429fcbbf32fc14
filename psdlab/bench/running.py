"""Running suites, and showing what they measured."""

import contextlib
import datetime
import importlib
import importlib.metadata
import io
import os
import platform
import re
import time
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from psdlab.bench.budget import Budget
from psdlab.support import files

SUITES = {
    "sweeps": "Gauss-Southwell iterations a second, against a plain implementation",
    "ladder": "time to an exact factorization, and a second thread's gain",
    "planted": "planted matrices of up to 2,000 rows: the default against other methods",
    "scale": "large sparse and dense matrices",
    "startup": "import, first solve and first compilation",
    "workbench": "time from a pin to its solution",
    "certificates": "finding and checking certificates",
    "lean": "Lean's time and memory on the shipped certificates",
    "parameters": "the paper's E(t) for the values of delta and alpha",
    "curves": "the paper's comparison of the methods on twelve matrices",
    "polygons": "the paper's table of best errors for regular polygons",
    "everyday": "psd_rank with default arguments on everyday matrices",
    "atlas": "the certificates of the atlas",
}

_MODULES = {"sweeps": "sweep_speed", "workbench": "responsiveness"}
_VERSION = 2
_PACKAGES = ("psdlab", "numpy", "scipy", "numba", "cvxpy", "sympy", "python-flint")


def run(
    suites: str | Iterable[str] | None = None,
    budget: Budget | str = "quick",
    folder: files.PathLike | None = None,
) -> files.Document:
    """Run benchmark suites.

    Parameters
    ----------
    suites : str or list of str, optional
        Names from `SUITES`; by default all.
    budget : Budget or {"tiny", "quick", "paper"}
        How much time they may take.
    folder : path, optional
        After each suite it gets the plots, and results.json and results.md so far.

    Returns
    -------
    dict
        The results and the machine, as a JSON document.

    Raises
    ------
    ValueError
        For an unknown suite or budget, or a folder that cannot be made.

    Examples
    --------
    >>> from psdlab import bench
    >>> document = bench.run("polygons", bench.Budget("tiny", cell_seconds=0.01))
    >>> list(document["suites"])
    ['polygons']
    """
    names = list(dict.fromkeys([suites] if isinstance(suites, str) else suites or SUITES))
    modules = [_suite(name) for name in names]
    budget = budget if isinstance(budget, Budget) else Budget(budget)
    document = {
        **files.header("benchmark", _VERSION),
        "date": datetime.date.today().isoformat(),
        "budget": budget.name,
        "machine": _machine(),
        "seconds": {},
        "suites": {},
    }
    if folder is not None:
        _make_folder(Path(folder))
    for name, module in zip(names, modules, strict=True):
        budget.say(f"{name}: {SUITES[name]}")
        began = time.monotonic()
        document["suites"][name] = module.run(budget)
        document["seconds"][name] = round(time.monotonic() - began, 1)
        if folder is not None:
            _save(document, name, Path(folder))
    return document


def to_markdown(document: files.Document) -> str:
    """The tables of a benchmark's results.

    Parameters
    ----------
    document : dict
        What `run` returned, or the content of its results.json.

    Returns
    -------
    str
        Markdown.

    Raises
    ------
    ValueError
        If the document is not a benchmark's, or is of a newer version.

    Examples
    --------
    >>> from psdlab import bench
    >>> document = bench.run("polygons", bench.Budget("tiny", cell_seconds=0.01))
    >>> "Best relative errors" in bench.to_markdown(document)
    True
    """
    files.check_header(document, "benchmark", _VERSION)
    machine = document["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    parts = [
        f"Measured on {document['date']} at the {document['budget']} budget: "
        f"{machine['processor']}, {machine['cores']} cores, {machine['system']}; {versions}."
    ]
    for name, result in document["suites"].items():
        parts += [table.to_markdown() for table in _suite(name).tables(result)]
    return "\n\n".join(parts) + "\n"


def figures(document: files.Document) -> dict[str, Any]:
    """The plots of a benchmark's results.

    Parameters
    ----------
    document : dict
        What `run` returned, or the content of its results.json.

    Returns
    -------
    dict
        Matplotlib figures, by name.

    Raises
    ------
    ValueError
        If the document is not a benchmark's, or is of a newer version.

    Examples
    --------
    >>> from psdlab import bench
    >>> document = bench.run("polygons", bench.Budget("tiny", cell_seconds=0.01))
    >>> list(bench.figures(document))
    ['polygons']
    """
    files.check_header(document, "benchmark", _VERSION)
    found: dict[str, Any] = {}
    for name, result in document["suites"].items():
        if hasattr(_suite(name), "figures"):
            found |= _suite(name).figures(result)
    return found


def _suite(name: str) -> ModuleType:
    if name not in SUITES:
        raise ValueError(f"there is no suite {name!r}; the suites are {', '.join(SUITES)}")
    return importlib.import_module(f"psdlab.bench.{_MODULES.get(name, name)}")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {folder}: {error.strerror}") from None


def _save(document: files.Document, newest: str, folder: Path) -> None:
    import matplotlib.pyplot as plt

    files.write_document(folder / "results.json", document)
    files.write_atomically(folder / "results.md", to_markdown(document))
    for name, figure in figures(
        document | {"suites": {newest: document["suites"][newest]}}
    ).items():
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110)
        plt.close(figure)
        files.write_atomically(folder / f"{name}.png", picture.getvalue())


def _machine() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    versions = {package: importlib.metadata.version(package) for package in _PACKAGES}
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"Python": platform.python_version(), **versions},
    }
