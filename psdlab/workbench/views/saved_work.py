"""The drawer that opens saved work, and the offer to restore it after a restart."""

from collections.abc import Callable

import ipywidgets

from psdlab.support import files, markup, resources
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
        self.shipped = parts.styled(ipywidgets.Dropdown(), "wide", "shipped")
        open_shipped = parts.button("Edit", "Open this proof for editing", self._open_shipped)
        super().__init__(
            [
                parts.row(parts.caption("Autosaved"), self.choice, self.restore),
                parts.row(parts.caption("Shipped"), self.shipped, open_shipped),
                parts.row(
                    parts.caption("File"),
                    parts.upload(
                        "Upload a workbench, a certificate or a rank answer…", self._upload
                    ),
                ),
                self.note,
            ]
        )
        parts.styled(self, "drawer")

    def list_autosaves(self) -> None:
        earlier = self._autosave.earlier(same_problem=False)[:_LISTED]
        self.choice.options = [(describe(work), work.path) for work in earlier]
        self.choice.index = 0 if earlier else None
        self.choice.disabled = self.restore.disabled = not earlier
        folder = resources.shipped("certificates")
        paths = sorted(folder.rglob("*.json"), key=lambda p: (len(p.parts), len(p.name), p.name))
        self.shipped.options = [(p.relative_to(folder).as_posix()[:-5], p) for p in paths]
        self.shipped.index = 0 if paths else None

    def _open_shipped(self) -> None:
        self.note.attempt(lambda: self._open_document(files.read_document(self.shipped.value)))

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

        text = markup.html_text(f"Autosaved earlier: {describe(earlier[0])}.")
        self.children = [
            parts.styled(ipywidgets.HTML(text), "wide"),
            parts.button("Restore", "Go on with that work", restore),
            parts.button("Dismiss", "It stays available under Open", self.dismiss, "quiet"),
        ]

    def dismiss(self) -> None:
        parts.set_visible(self, False)
