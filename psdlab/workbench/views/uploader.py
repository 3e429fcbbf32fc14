"""A button that uploads a file in pieces, since a message of 10 MiB drops Jupyter's connection."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from psdlab.support import files, markup
from psdlab.workbench.views import parts


class Uploader(anywidget.AnyWidget):
    """`use` gets the name and the content of the chosen file. Refusals are said in `note`."""

    _esm = (Path(__file__).parent / "static" / "upload.js").read_text(encoding="utf-8")

    label: Any = traitlets.Unicode().tag(sync=True)
    most_bytes: Any = traitlets.Int(files.MAX_FILE_BYTES).tag(sync=True)

    def __init__(self, label: str, use: Callable[[str, bytes], None], note: parts.Note) -> None:
        super().__init__(label=label)
        self._use, self._note = use, note
        self._content = bytearray()
        self.on_msg(lambda _, piece, buffers: self.receive(piece, b"".join(buffers)))

    def receive(self, piece: dict[str, Any], data: bytes) -> None:
        """Take the bytes from `piece["start"]` on. The answer asks the page for the next ones."""
        if piece["start"] == 0:
            self._content.clear()
        fault = self._fault_of(piece)
        self._content += data
        is_over = bool(fault) or len(self._content) >= piece["size"]
        try:
            if fault:
                self._note.say(f"{markup.plain_text(piece['name'])} {fault}.", "error")
            elif is_over:
                self._use(piece["name"], bytes(self._content))
        finally:
            self.send({"upload": piece["upload"], "next": None if is_over else len(self._content)})
            if is_over:
                self._content.clear()

    def _fault_of(self, piece: dict[str, Any]) -> str:
        if piece["size"] > self.most_bytes:
            size, most = piece["size"] / 2**20, self.most_bytes / 2**20
            return f"has {size:,.0f} MiB, and psdlab reads files of up to {most:,.0f} MiB"
        if piece.get("is_unreadable") or piece["start"] != len(self._content):
            return "did not arrive whole; choose it again"
        return ""
