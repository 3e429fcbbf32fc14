"""Small ipywidgets, dressed by static/controls.css."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from psdlab.support import markup
from psdlab.support.notices import collecting_notices
from psdlab.workbench.views.scene import explain


def styled(widget: Any, *names: str) -> Any:
    for name in names:
        widget.add_class(f"psd-{name}")
    return widget


def row(*children: Any) -> Any:
    return styled(ipywidgets.HBox(children), "line")


def button(label: str, tooltip: str, action: Callable[[], object], *names: str) -> Any:
    widget = ipywidgets.Button(description=label, tooltip=tooltip)
    widget.on_click(lambda _: action())
    return styled(widget, "button", *names)


def caption(text: str) -> Any:
    return styled(ipywidgets.HTML(markup.html_text(text)), "heading")


def whole_number_field(value: int = 0, **traits: Any) -> Any:
    """Read it with `whole`. An IntText would drop the point, and take a typed 2.5 for 25."""
    return ipywidgets.FloatText(value, step=1, **traits)


def whole(name: str, value: float) -> int:
    if not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value:g}")
    return int(value)


def close_with_contents(widget: Any) -> None:
    looks = filter(None, (getattr(widget, name, None) for name in ("layout", "style")))
    for part in (*getattr(widget, "children", ()), *looks):
        close_with_contents(part)
    widget.close()


def set_visible(widget: Any, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


class Note(ipywidgets.HTML):
    """A line of plain text that takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        styled(self, "note")
        self.say("")

    def say(self, text: str, level: str = "info") -> None:
        self.value = f'<span data-level="{level}">{markup.html_text(text)}</span>'
        set_visible(self, bool(text))

    def attempt(self, action: Callable[[], object]) -> bool:
        """Whether `action` went through. Its notices, or else the reason, are shown here."""
        self.say("")
        try:
            with collecting_notices() as notices:
                action()
        except ValueError as error:
            self.say(explain(error), "error")
            return False
        if notices:
            self.say(_as_notes(notices))
        return True


def _as_notes(notices: Sequence[str]) -> str:
    return " ".join(f"Note: {notice}." for notice in notices)


class NoticeBar(ipywidgets.HBox):
    """What was done to the user's input. It shows only with the matrix that it is about."""

    def __init__(self) -> None:
        super().__init__()
        self.text = styled(ipywidgets.HTML(), "wide")
        self._dismiss = button("✕", "Dismiss", self.dismiss, "quiet")
        self._topic: object = None
        styled(self, "line", "notices")
        set_visible(self, False)

    def say(self, topic: object, notices: Sequence[str], buttons: Sequence[Any] = ()) -> None:
        self._topic = topic if notices else None
        self.text.value = markup.html_text(_as_notes(notices))
        self.children = (self.text, *buttons, self._dismiss)
        self.follow(topic)

    def follow(self, topic: object) -> None:
        set_visible(self, topic is self._topic)

    def dismiss(self) -> None:
        self._topic = None
        set_visible(self, False)
