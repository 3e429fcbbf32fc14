"""The drawer that opens saved work, and the offer to restore it after a restart."""

from collections.abc import Callable

import ipywidgets

from psdlab.support import files, markup
from psdlab.workbench.autosave import Autosave, describe
from psdlab.workbench.views import parts

_LISTED = 20

Opener = Callable[[files.Document], None]


class OpenDrawer(ipywidgets.VBox):
    def __init__(self, autosave: Autosave, open_document: Opener) -> None:
        self._autosave, self._open_document = autosave, open_document
        self.note = parts.Note()
        self.choice = parts.styled(ipywidgets.Dropdown(), "wide")
        self.restore = parts.button("Restore", "Open the chosen autosave", self._restore)
        super().__init__(
            [
                parts.row(parts.caption("Autosaved"), self.choice, self.restore),
                parts.row(parts.caption("File"), parts.upload("Upload a workbench…", self._upload)),
                self.note,
            ]
        )
        parts.styled(self, "drawer")

    def list_autosaves(self) -> None:
        earlier = self._autosave.earlier(same_problem=False)[:_LISTED]
        self.choice.options = [(describe(work), work.path) for work in earlier]
        self.choice.index = 0 if earlier else None
        self.choice.disabled = self.restore.disabled = not earlier

    def _restore(self) -> None:
        self.note.attempt(lambda: self._open_document(files.read_document(self.choice.value)))

    def _upload(self, name: str, content: bytes) -> None:
        self.note.attempt(lambda: self._open_document(files.loads(content)))


class RestoreOffer(ipywidgets.HBox):
    """Offers the newest work that began as this workbench did. It never restores unasked."""

    def __init__(self, autosave: Autosave, open_document: Opener, note: parts.Note) -> None:
        super().__init__()
        parts.styled(self, "line", "offer")
        earlier = autosave.earlier(same_problem=True)
        parts.set_visible(self, bool(earlier))
        if not earlier:
            return

        def restore() -> None:
            note.attempt(lambda: open_document(files.read_document(earlier[0].path)))

        text = markup.html_text(f"Earlier work was autosaved on {describe(earlier[0])}.")
        self.children = [
            parts.styled(ipywidgets.HTML(text), "wide"),
            parts.button("Restore", "Go on with that work", restore),
            parts.button("Dismiss", "It stays available under Open", self.dismiss, "quiet"),
        ]

    def dismiss(self) -> None:
        parts.set_visible(self, False)
