"""The row of controls for k, the inner ranks, the method and so on."""

import json
from collections.abc import Callable
from typing import Any

import ipywidgets

from psdlab import search
from psdlab.workbench.settings import Settings
from psdlab.workbench.views import parts

_RANKS_HELP = "Inner ranks: auto, 2 for every factor, 1, 2 for the two sides, or a list a side"


class SettingsBar:
    def __init__(self, configure: Callable[..., None], note: parts.Note) -> None:
        self._configure, self._note = configure, note
        self._shown: dict[str, Any] = {}
        self.controls = {
            "k": ipywidgets.IntText(description="k", tooltip="The size of the PSD matrices"),
            "ranks": ipywidgets.Text(
                description="ranks", tooltip=_RANKS_HELP, continuous_update=False
            ),
            "method": ipywidgets.Dropdown(
                description="method", options=search.METHODS, tooltip="What Run and Restart use"
            ),
            "field": ipywidgets.Dropdown(
                options=("real", "complex"), tooltip="Real symmetric or complex Hermitian factors"
            ),
            "symmetric": ipywidgets.Checkbox(
                description="symmetric", indent=False, tooltip="Completely PSD: a = b"
            ),
            "seed": ipywidgets.IntText(description="seed", tooltip="Seed of the random start"),
            "time_limit": ipywidgets.FloatText(
                description="seconds", step=10, tooltip="Time limit of a search or a proof"
            ),
        }
        for name, control in self.controls.items():
            parts.styled(control, "setting", name)
            control.observe(lambda change, name=name: self._changed(name, change.new), "value")

    def show(self, settings: Settings) -> None:
        values = settings.options | {"ranks": _ranks_text(settings.ranks)}
        if values != self._shown:
            self._shown = values
            for name, value in values.items():
                self.controls[name].value = value

    def _changed(self, name: str, value: Any) -> None:
        def apply() -> None:
            self._configure(**{name: _read_ranks(value) if name == "ranks" else value})

        if value != self._shown[name] and not self._note.attempt(apply):
            self.controls[name].value = self._shown[name]


def _ranks_text(ranks: Any) -> str:
    if ranks is None:
        return "auto"
    return json.dumps(ranks)[1:-1] if isinstance(ranks, list) else str(ranks)


def _read_ranks(text: str) -> Any:
    text = text.strip().removeprefix("(").removesuffix(")")
    if text.lower() in ("", "auto"):
        return None
    try:
        ranks = json.loads(f"[{text}]")
    except (ValueError, RecursionError):
        raise ValueError(f"cannot read {text[:40]!r}. {_RANKS_HELP}") from None
    return ranks[0] if len(ranks) == 1 else ranks
