"""The drawer that opens saved work, and the offer to restore it after a restart."""

from collections.abc import Callable

import ipywidgets

from psdlab.support import files, markup
from psdlab.workbench.autosave import Autosave, SavedWork, describe
from psdlab.workbench.views import parts
from psdlab.workbench.views.shipped_proofs import shipped_proofs
from psdlab.workbench.views.uploader import Uploader

_LISTED = 20  # of the autosaves made by hand, and as many of the others

Opener = Callable[[files.Document], None]


class OpenDrawer(ipywidgets.VBox):
    def __init__(self, autosave: Autosave, open_document: Opener) -> None:
        self._autosave, self._open_document = autosave, open_document
        self.note = parts.Note()
        self.choice = parts.styled(ipywidgets.Dropdown(), "wide")
        self.restore = parts.button("Restore", "Open the chosen autosave", self._restore)
        self.collection = parts.styled(ipywidgets.Dropdown(), "setting", "collection")
        self.collection.observe(lambda _: self._list_collection(), "value")
        self.shipped = parts.styled(ipywidgets.Dropdown(), "wide", "shipped")
        open_shipped = parts.button("Edit", "Open this proof for editing", self._open_shipped)
        super().__init__(
            [
                parts.row(parts.caption("Autosaved"), self.choice, self.restore),
                parts.row(parts.caption("Shipped"), self.collection, self.shipped, open_shipped),
                parts.row(
                    parts.caption("File"),
                    Uploader(
                        "Upload a workbench, a certificate or a rank answer…",
                        self._upload,
                        self.note,
                    ),
                ),
                self.note,
            ]
        )
        parts.styled(self, "drawer")

    def list_autosaves(self) -> None:
        saved = self._autosave.earlier(same_problem=False)
        by_hand = [work for work in saved if work.is_by_hand]
        earlier = by_hand[:_LISTED] + saved[len(by_hand) :][:_LISTED]
        self.choice.options = [(_in_words(work), work.path) for work in earlier]
        self.choice.index = 0 if earlier else None
        self.choice.disabled = self.restore.disabled = not earlier
        if not self.collection.options:
            self.collection.options = list(shipped_proofs())
            self.collection.index = 0

    def _list_collection(self) -> None:
        self.shipped.options = shipped_proofs().get(self.collection.value, [])
        self.shipped.index = 0 if self.shipped.options else None

    def _open_shipped(self) -> None:
        self.note.attempt(lambda: self._open_document(files.read_document(self.shipped.value)))

    def _restore(self) -> None:
        self.note.attempt(lambda: self._open_document(files.read_document(self.choice.value)))

    def _upload(self, name: str, content: bytes) -> None:
        self.note.attempt(lambda: self._open_document(files.loads(content)))


class RestoreOffer(ipywidgets.HBox):
    """Offers the newest work that began as this workbench did. It never restores unasked.

    Work by hand comes first, since running the cells again repeats the rest.
    """

    def __init__(self, autosave: Autosave, open_document: Opener, note: parts.Note) -> None:
        super().__init__()
        parts.styled(self, "line", "offer")
        earlier = autosave.earlier(same_problem=True)
        parts.set_visible(self, bool(earlier))
        if not earlier:
            return

        def restore() -> None:
            note.attempt(lambda: open_document(files.read_document(earlier[0].path)))

        text = markup.html_text(f"Autosaved earlier: {_in_words(earlier[0])}.")
        self.children = [
            parts.styled(ipywidgets.HTML(text), "wide"),
            parts.button("Restore", "Go on with that work", restore),
            parts.button("Dismiss", "It stays available under Open", self.dismiss, "quiet"),
        ]

    def dismiss(self) -> None:
        parts.set_visible(self, False)


def _in_words(work: SavedWork) -> str:
    return describe(work) + (", by hand" if work.is_by_hand else "")
