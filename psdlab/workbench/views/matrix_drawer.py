"""The drawer that chooses the matrix: a family, pasted rows or points, or an uploaded file."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets

from psdlab.matrices import FAMILIES, Matrix, named
from psdlab.matrices.reading import parse_matrix, parse_options
from psdlab.support.notices import Notice
from psdlab.workbench.views import parts

_PASTE_HINT = "0 1 phi\n1 0 1/2\n… a matrix, or one vertex a line. Also CSV, MATLAB, NumPy, LaTeX"
_READINGS = {
    "matrix": ("Use as matrix", "The text is X itself"),
    "points": ("Use as points", "Each line is a point, and X is the slack matrix of their hull"),
}
_POLYGONS = (4, 5, 6, 7, 8, 9, 10, 12, 16)
_OPTIONS_HINT = "only if a message asks, such as header=true, variable=X"


class MatrixDrawer(ipywidgets.VBox):
    """`use` gets the chosen matrix, and the notices from reading it."""

    def __init__(self, use: Callable[[Matrix, list[str]], None]) -> None:
        self._use = use
        self._last_read: Callable[..., Matrix] | None = None
        self.note = parts.Note()
        self.family = parts.styled(ipywidgets.Dropdown(options=list(FAMILIES)), "setting", "family")
        self.size = parts.styled(ipywidgets.IntText(5, description="n"), "setting", "size")
        self.text = parts.styled(ipywidgets.Textarea(placeholder=_PASTE_HINT, rows=4), "wide")
        self.options = parts.styled(ipywidgets.Text(placeholder=_OPTIONS_HINT), "wide", "options")
        self.retry = parts.button("Read again", "Read it with these options", self._read)
        self.retry.disabled = True
        use_family = parts.button("Use family", "Work on this matrix", self._use_family)
        readings = ipywidgets.VBox(
            [
                parts.button(label, tooltip, partial(self._use_text, reading))
                for reading, (label, tooltip) in _READINGS.items()
            ]
        )
        polygons = [
            parts.button(str(n), f"The regular {n}-gon", partial(self._use_named, f"polygon:{n}"))
            for n in _POLYGONS
        ]
        super().__init__(
            [
                parts.row(parts.caption("Polygon"), *polygons),
                parts.row(parts.caption("Family"), self.family, self.size, use_family),
                parts.row(parts.caption("Paste"), self.text, parts.styled(readings, "stack")),
                parts.row(parts.caption("File"), parts.upload("Upload a matrix…", self._use_file)),
                parts.row(parts.caption("Options"), self.options, self.retry),
                self.note,
            ]
        )
        parts.styled(self, "drawer")

    def _use_family(self) -> None:
        self._use_named(f"{self.family.value}:{self.size.value}")

    def _use_named(self, name: str) -> None:
        self.note.attempt(lambda: self._use(named(name), []))

    def _use_text(self, reading: str) -> None:
        def read(**options: Any) -> Matrix:
            return parse_matrix(self.text.value, **{"read_as": reading} | options)

        self._last_read = read
        self._read()

    def _use_file(self, name: str, content: bytes) -> None:
        self._last_read = partial(parse_matrix, content, name)
        self._read()

    def _read(self) -> None:
        def read() -> None:
            assert self._last_read is not None
            with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
                X = self._last_read(**parse_options(self.options.value))
            self._use(X, [str(notice.message) for notice in caught if notice.category is Notice])

        self.retry.disabled = False
        if self.note.attempt(read):
            self.options.value = ""  # They must not silently apply to the next matrix.
