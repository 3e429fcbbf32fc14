"""The row of controls for k, the inner ranks, the method and so on."""

import contextlib
import json
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets

from psdlab import search
from psdlab.matrices import Matrix
from psdlab.symmetry import Group
from psdlab.workbench import moves
from psdlab.workbench.runner import Refresher
from psdlab.workbench.settings import Settings
from psdlab.workbench.views import parts

_RANKS_HELP = "Inner ranks: auto, 2 for every factor, 1, 2 for the two sides, or a list a side"
_GROUP_HELP = "Impose symmetries of X. The grid then shows one factor of each orbit"
_NO_GROUP = ("none", "none")  # A dropdown would show nothing for None.
_RARE = ("method", "field", "symmetric", "seed", "effort", "time_limit", "tolerance")
_TOLERANCE_HELP = "For Rank?: how far each entry of X may be from the truth"
_BARS_HELP = "For Rank?: how many of the table's error bars make the tolerance"
_EFFORT_HELP = "The most work of Certify, Shorten and Rank?, in multiples of the default"
_SECONDS_HELP = "A time limit. With none, a search gets 60, and a proof ends by its effort"
_AMOUNTS = ("effort", "time_limit", "tolerance", "error_bars")
_TABLE = "a table"


class SettingsBar:
    def __init__(
        self, configure: Callable[..., None], note: parts.Note, on_listed: Callable[[], None]
    ) -> None:
        self._configure, self._note = configure, note
        self._shown: dict[str, Any] = {}
        self._settings: Settings | None = None
        self._listed: tuple[Matrix | None, list[Group]] = None, []
        self._showing = threading.local()
        self.lister = Refresher(self._list_groups, quiet=0.2)
        self._on_listed = on_listed
        self.controls = {
            "k": parts.whole_number_field(description="k", tooltip="The size of the PSD matrices"),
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
            "group": ipywidgets.Dropdown(
                description="symmetry", options=[_NO_GROUP], tooltip=_GROUP_HELP
            ),
            "seed": parts.whole_number_field(
                description="seed", tooltip="Seed of the random start"
            ),
            "time_limit": _optional_amount("seconds", _SECONDS_HELP, "auto"),
            "effort": _optional_amount("effort", _EFFORT_HELP, "auto"),
            "tolerance": _optional_amount("tolerance", _TOLERANCE_HELP),
            "error_bars": _optional_amount("error bars", _BARS_HELP),
        }
        for name, control in self.controls.items():
            parts.styled(control, "setting", name)
            control.observe(lambda change, name=name: self._changed(name, change.new), "value")
        self.rare = parts.styled(parts.row(*(self.controls[name] for name in _RARE)), "drawer")
        parts.set_visible(self.controls["group"], False)

    def show(self, settings: Settings) -> None:
        old, self._settings = self._settings, settings
        if old is None or (old.X, old.symmetric) != (settings.X, settings.symmetric):
            self.lister.request()
        X, listed = self._listed
        groups = listed if X is settings.X else []
        if settings.group is not None and settings.group not in groups:
            groups = [settings.group, *(H for H in groups if H.name != settings.group.name)]
        choices = (_NO_GROUP, *((group.name, group) for group in groups))
        values = settings.options | {"ranks": _ranks_text(settings.ranks), "choices": choices}
        values["group"] = settings.group or "none"
        values |= {name: _amount_text(values[name]) for name in _AMOUNTS}
        if values == self._shown:
            return
        self._shown, self._showing.now = values, True
        try:
            if tuple(self.controls["group"].options) != choices:
                self.controls["group"].options = choices
            parts.set_visible(self.controls["group"], bool(groups))
            for name, control in self.controls.items():
                control.value = values[name]
        finally:
            self._showing.now = False

    def leave_out(self, elsewhere: tuple[Any, ...]) -> None:
        """Keep the controls that another bar shows out of the drawer."""
        rare = (self.controls[name] for name in _RARE)
        self.rare.children = [control for control in rare if control not in elsewhere]

    def _list_groups(self) -> None:
        settings = self._settings
        assert settings is not None
        with contextlib.suppress(ValueError):  # too large a matrix
            self._listed = settings.X, moves.subgroups_of(settings.X, settings.symmetric)
            self._on_listed()

    def _changed(self, name: str, value: Any) -> None:
        def apply() -> None:
            self._configure(**{name: _read(name, value)})

        is_users = not getattr(self._showing, "now", False) and value != self._shown[name]
        if is_users and not self._note.attempt(apply):
            self.controls[name].value = self._shown[name]


def _optional_amount(description: str, tooltip: str, if_empty: str = "none") -> Any:
    return ipywidgets.Text(
        description=description, tooltip=tooltip, placeholder=if_empty, continuous_update=False
    )


def _amount_text(amount: Any) -> str:
    if isinstance(amount, list):
        return _TABLE
    return "" if amount is None else str(amount).removesuffix(".0")


def _read(name: str, value: Any) -> Any:
    """A setting, from the value of its control."""
    if name == "ranks":
        return _read_ranks(value)
    if name in ("k", "seed"):
        return parts.whole(name, value)
    if name in _AMOUNTS:
        return _read_amount(name, value.strip())
    return None if value == "none" else value


def _read_amount(name: str, text: str) -> Any:
    """A tolerance stays text, since it is an exact number."""
    if text.lower() in ("", "none", "auto"):
        return None
    if name in ("tolerance", "error_bars"):
        return text
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {text[:40]!r}") from None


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
