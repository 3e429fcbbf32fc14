"""The saved form of a workbench's history."""

import dataclasses
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from psdlab.factorization import Factorization, Shape
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support import files
from psdlab.symmetry import Group
from psdlab.workbench import ranking
from psdlab.workbench.history import ACTIONS, History, Step
from psdlab.workbench.settings import Settings

VERSION = 3

_OPTIONS = {
    "k": int,
    "method": str,
    "symmetric": bool,
    "field": str,
    "seed": int,
}

_DEFAULT_SECONDS = 60  # which files before version 3 state even if the user did not

_LISTS = ("blocks", "measurements", "weights")

# Autosave writes the whole history after each change, and exact entries are slow to print.
_written: weakref.WeakKeyDictionary[Any, files.Document] = weakref.WeakKeyDictionary()


def to_document(history: History) -> files.Document:
    matrices = {X: i for i, X in enumerate(dict.fromkeys(s.settings.X for s in history.steps))}
    steps = [
        {"parent": parent, **_write_step(step, matrices[step.settings.X])}
        for step, parent in zip(history.steps, history.parents, strict=True)
    ]
    for number, name in history.names.items():
        steps[number]["name"] = name
    return {
        **files.header("workbench", VERSION),
        "position": history.position,
        "tip": history.tip,
        "matrices": [_document_of(X) for X in matrices],
        "steps": steps,
    }


def _document_of(saved: Matrix | Factorization | Certificate | RankAnswer) -> files.Document:
    if saved not in _written:
        if isinstance(saved, Factorization):
            document = saved.replace(X=saved.X.values).to_document()
            del document["matrix"]
        else:
            document = saved.to_document()
        _written[saved] = document
    return _written[saved]


def _write_step(step: Step, matrix: int) -> files.Document:
    group = step.settings.group
    options = step.settings.options | {"group": group and group.to_document()}
    document = {
        "label": step.label,
        "action": step.action,
        "unsolved": step.unsolved,
        "matrix": matrix,
        "settings": {name: value for name, value in options.items() if value is not None},
        **({"reshaped": True} if step.reshaped else {}),
        **({"wanted": step.wanted.to_document()} if step.wanted else {}),
    }
    results = {
        key: getattr(step, key) for key in ("factorization", "certificate", "shorter", "answer")
    }
    if step.answer is not None and step.answer.certificate is step.certificate:
        del results["certificate"]
    return document | {k: _document_of(value) for k, value in results.items() if value is not None}


def from_document(document: files.Document) -> History:
    version = files.check_header(document, "workbench", VERSION)
    is_line = version == 1
    matrices = [Matrix.from_document(X) for X in files.field(document, "matrices", list)]
    steps: list[Step] = []
    parents: list[int | None] = []
    names = {}
    for index, step in enumerate(files.field(document, "steps", list)):
        try:
            steps.append(_read_step(step, matrices, version))
            parent = index - 1 if is_line and index else files.field(step, "parent", int, None)
            if parent is not None and not 0 <= parent < index:
                raise ValueError(f"its parent must be an earlier step, not {parent}")
            parents.append(parent)
            if name := files.field(step, "name", str, ""):
                names[index] = name
        except ValueError as error:
            raise ValueError(f"step {index}: {error}") from None
    if not steps:
        raise ValueError("a saved workbench must have at least one step")
    tip = len(steps) - 1 if is_line else files.field(document, "tip", int)
    history = History(tuple(steps), tuple(parents), names=names).at(tip)
    return dataclasses.replace(history, tip=tip).at(files.field(document, "position", int))


def _read_step(document: files.Document, matrices: list[Matrix], version: int) -> Step:
    index = files.field(document, "matrix", int)
    if not 0 <= index < len(matrices):
        raise ValueError(f"there is no matrix {index}")
    settings = _read_settings(files.field(document, "settings", dict), matrices[index])
    if version < 3 and settings.time_limit == _DEFAULT_SECONDS:
        settings = settings.replace(time_limit=None)
    action = files.field(document, "action", str, None)
    if action not in (None, *ACTIONS):
        raise ValueError(f"there is no action {action[:40]!r}")

    def part(key: str, read: Callable[[files.Document, Settings], Any]) -> Any:
        saved = files.field(document, key, dict, None)
        return None if saved is None else read(saved, settings)

    answer = part("answer", _read_answer)
    label = files.field(document, "label", str)
    if answer is not None and label.startswith("Rank of "):  # Older files state unchecked bounds.
        label = ranking.label_of(settings.X)
    return Step(
        label,
        settings,
        part("factorization", _read_factorization),
        action,
        files.field(document, "unsolved", bool),
        certificate=part("certificate", _read_certificate) or (answer and answer.certificate),
        shorter=part("shorter", _read_certificate),
        answer=answer,
        wanted=part("wanted", lambda saved, _: Shape.from_document(saved, settings.X)),
        reshaped=files.field(document, "reshaped", bool, False),
    )


def _read_settings(saved: files.Document, X: Matrix) -> Settings:
    options = {name: files.field(saved, name, kind) for name, kind in _OPTIONS.items()}
    options |= {name: files.field(saved, name, list, None) for name in _LISTS}
    options |= {name: files.field(saved, name, float, None) for name in ("time_limit", "effort")}
    options |= {name: saved.get(name) for name in ("ranks", "tolerance", "error_bars")}
    group = files.field(saved, "group", dict, None)
    return Settings(X, group=group and Group.from_document(group), **options)


def _read_factorization(document: files.Document, settings: Settings) -> Factorization:
    floats = Matrix(settings.X.values).to_document()  # Quick to read, unlike the exact entries.
    f = Factorization.from_document(document | {"matrix": floats}).replace(X=settings.X)
    if (f.k, f.field, f.symmetric) != (settings.k, settings.field, settings.symmetric):
        raise ValueError("the factors do not agree with the settings")
    return f


def _read_certificate(document: files.Document, settings: Settings) -> Certificate:
    certificate = Certificate.from_document(document)
    _require_same(certificate.X, settings.X, "certificate")
    return certificate


def _read_answer(document: files.Document, settings: Settings) -> RankAnswer:
    answer = RankAnswer.from_document(document)
    _require_same(answer.X, settings.X, "rank answer")
    return answer


def _require_same(proved: Matrix, X: Matrix, what: str) -> None:
    """Floats may have been read as the closed forms that they stand for."""
    if X.shape != proved.shape or not np.allclose(X, proved, rtol=0, atol=1e-9 * X.values.max()):
        raise ValueError(f"the {what} is about another matrix")
