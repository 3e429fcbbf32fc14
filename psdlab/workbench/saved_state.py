"""The saved form of a workbench's history."""

import weakref
from typing import Any

import numpy as np

from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.support import files
from psdlab.workbench.history import ACTIONS, History, Step
from psdlab.workbench.settings import Settings

VERSION = 1

_OPTIONS = {
    "k": int,
    "method": str,
    "symmetric": bool,
    "field": str,
    "seed": int,
    "time_limit": float,
}

# Autosave writes the whole history after each change, and exact entries are slow to print.
_written: weakref.WeakKeyDictionary[Any, files.Document] = weakref.WeakKeyDictionary()


def to_document(history: History) -> files.Document:
    matrices = list(dict.fromkeys(step.settings.X for step in history.steps))
    return {
        **files.header("workbench", VERSION),
        "position": history.position,
        "matrices": [_document_of(X) for X in matrices],
        "steps": [_write_step(step, matrices.index(step.settings.X)) for step in history.steps],
    }


def _document_of(saved: Matrix | Factorization | Certificate) -> files.Document:
    if saved not in _written:
        _written[saved] = saved.to_document()
        if isinstance(saved, Factorization):
            del _written[saved]["matrix"]
    return _written[saved]


def _write_step(step: Step, matrix: int) -> files.Document:
    document = {
        "label": step.label,
        "action": step.action,
        "unsolved": step.unsolved,
        "matrix": matrix,
        "settings": step.settings.options,
    }
    results = {"factorization": step.factorization, "certificate": step.certificate}
    return document | {key: _document_of(value) for key, value in results.items() if value}


def from_document(document: files.Document) -> History:
    files.check_header(document, "workbench", VERSION)
    matrices = [Matrix.from_document(X) for X in files.field(document, "matrices", list)]
    steps: list[Step] = []
    for index, step in enumerate(files.field(document, "steps", list)):
        try:
            steps.append(_read_step(step, matrices))
        except ValueError as error:
            raise ValueError(f"step {index}: {error}") from None
    if not steps:
        raise ValueError("a saved workbench must have at least one step")
    return History(tuple(steps), files.field(document, "position", int))


def _read_step(document: files.Document, matrices: list[Matrix]) -> Step:
    index = files.field(document, "matrix", int)
    if not 0 <= index < len(matrices):
        raise ValueError(f"there is no matrix {index}")
    saved = files.field(document, "settings", dict)
    options = {name: files.field(saved, name, kind) for name, kind in _OPTIONS.items()}
    settings = Settings(matrices[index], ranks=saved.get("ranks"), **options)
    action = files.field(document, "action", str, None)
    if action not in (None, *ACTIONS):
        raise ValueError(f"there is no action {action[:40]!r}")
    f = files.field(document, "factorization", dict, None)
    certificate = files.field(document, "certificate", dict, None)
    return Step(
        files.field(document, "label", str),
        settings,
        None if f is None else _read_factorization(f, settings),
        action,
        files.field(document, "unsolved", bool),
        None if certificate is None else _read_certificate(certificate, settings),
    )


def _read_factorization(document: files.Document, settings: Settings) -> Factorization:
    floats = Matrix(settings.X.values).to_document()  # Quick to read, unlike the exact entries.
    f = Factorization.from_document(document | {"matrix": floats}).replace(X=settings.X)
    if (f.k, f.field, f.symmetric) != (settings.k, settings.field, settings.symmetric):
        raise ValueError("the factors do not agree with the settings")
    return f


def _read_certificate(document: files.Document, settings: Settings) -> Certificate:
    certificate = Certificate.from_document(document)
    X, proved = np.asarray(settings.X), np.asarray(certificate.X)
    if X.shape != proved.shape or not np.allclose(X, proved, rtol=0, atol=1e-9 * X.max()):
        raise ValueError("the certificate is about another matrix")
    return certificate
