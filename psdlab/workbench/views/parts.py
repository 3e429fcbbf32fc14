"""Small ipywidgets, dressed by static/controls.css."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from psdlab.support import markup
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


def upload(label: str, action: Callable[[str, bytes], None]) -> Any:
    """A button that hands `action` the name and the content of the chosen file."""
    widget = ipywidgets.FileUpload(description=label, icon="")

    def receive(change: Any) -> None:
        for file in change.new:
            widget.value = ()  # So that the same file can be chosen again.
            action(file["name"], bytes(file["content"]))

    widget.observe(receive, "value")
    return styled(widget, "button")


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
        """Whether `action` went through. If not, the reason is shown here."""
        self.say("")
        try:
            action()
        except ValueError as error:
            self.say(explain(error), "error")
            return False
        return True
