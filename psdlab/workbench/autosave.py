"""Autosave. Each workbench writes a file of its own, so that none can overwrite another's work."""

import contextlib
import hashlib
import json
import secrets
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from psdlab.support import files, markup
from psdlab.workbench import saved_state
from psdlab.workbench.history import History
from psdlab.workbench.settings import Settings

_BY_HAND = "-by-hand"  # ends the name of a file with work that running the cells would not repeat


class SavedWork(NamedTuple):
    path: Path
    modified: float

    @property
    def is_by_hand(self) -> bool:
        return self.path.stem.endswith(_BY_HAND)


class Autosave:
    """Saves beside the notebook, or in the user's data folder if that one is read-only."""

    def __init__(self, opening: Settings) -> None:
        here = Path.cwd()
        elsewhere = platformdirs.user_data_path("psdlab") / _digest(bytes(here))
        self._folders = [here / ".psdlab" / "autosave", elsewhere / "autosave"]
        # The same cell opens the same problem after a restart, and so finds its earlier work.
        values = np.asarray(opening.X)
        problem = (values.shape, opening.k, opening.symmetric, opening.field)
        self._problem = _digest(repr(problem).encode() + values.tobytes())
        self._name = f"{self._problem}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}"
        self.path: Path | None = None
        self.failure = ""

    def write(self, history: History, is_by_hand: bool) -> None:
        name = f"{self._name}{_BY_HAND if is_by_hand else ''}.json"
        text = json.dumps(saved_state.to_document(history))
        for folder in self._folders:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                files.write_atomically(folder / name, text)
                if is_by_hand:  # The same work, under the name that it had until now.
                    (folder / f"{self._name}.json").unlink(missing_ok=True)
            except OSError as error:
                self.failure = f"Autosave failed ({error.strerror}). Use Save to keep your work."
            else:
                self.path, self.failure = folder / name, ""
                return

    def earlier(self, *, same_problem: bool) -> list[SavedWork]:
        """What other workbenches have saved for this folder: work by hand first, newest first."""
        found = []
        for folder in self._folders:
            with contextlib.suppress(OSError):
                for path in folder.glob(f"{self._problem if same_problem else ''}*.json"):
                    found.append(SavedWork(path, path.stat().st_mtime))
        others = (work for work in found if work.path != self.path)
        return sorted(others, key=lambda work: (work.is_by_hand, work.modified), reverse=True)


def describe(work: SavedWork) -> str:
    """What saved work will open on, and what else it holds, read without rebuilding its steps."""
    when = time.strftime("%d %b %H:%M", time.localtime(work.modified))
    try:
        return markup.plain_text(f"{_contents(files.read_document(work.path))} ({when})")
    except (ValueError, LookupError, TypeError):
        return f"a file that cannot be read ({when})"


def _contents(document: files.Document) -> str:
    def label(step: files.Document) -> str:
        X = files.field(document, "matrices", list)[files.field(step, "matrix", int)]
        return files.field(X, "name", str, "")[:40] or "a {} x {} matrix".format(*X["shape"])

    steps = files.field(document, "steps", list)
    present = steps[files.field(document, "position", int)]
    where = f"{label(present)} at k = {present['settings']['k']}"
    words = files.field(present, "name", str, "") or files.field(present, "label", str)
    counts = {
        "pin": len(files.field(files.field(present, "factorization", dict, {}), "pins", list, [])),
        "step": len(steps),
        "certificate": sum("certificate" in step or "answer" in step for step in steps),
    }
    parts = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count]
    others = [name for name in dict.fromkeys(map(label, steps)) if name != label(present)]
    also = f"; also {', '.join(others[:3])}{', …' * (len(others) > 3)}" if others else ""
    return f"{where}, step “{words[:50]}”: {', '.join(parts)}{also}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
