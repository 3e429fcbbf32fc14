"""The drawer that chooses the matrix: a family, pasted rows or points, or an uploaded file."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets

from psdlab.matrices import FAMILIES, Matrix, ParametricMatrix, named
from psdlab.matrices.parametric import spans
from psdlab.matrices.reading import describe, parse_family, parse_matrix, parse_options
from psdlab.support import markup
from psdlab.support.notices import collecting_notices
from psdlab.workbench.family_state import FamilyState
from psdlab.workbench.views import parts
from psdlab.workbench.views.uploader import Uploader

_PASTE_HINT = "0 1 phi\n1 0 1/2\n… a matrix, or one vertex a line. Also CSV, MATLAB, NumPy, LaTeX"
_READINGS = {
    "matrix": ("Use as matrix", "The table is X itself"),
    "points": ("Use as points", "Each line is a point, and X is the slack matrix of their hull"),
}
_POLYGONS = (4, 5, 6, 7, 8, 9, 10, 12, 16)
_OPTIONS_HINT = "only if a message asks, such as header=true, variable=X"
_OVER_HINT = "if entries or vertices hold one: its name and its interval, as in t, 0, 10"
_EDIT_HELP = "Put the present vertices or entries here, to change them or type a parameter in"
_UNKNOWN_NAME = re.compile(r"is not defined|, not '[A-Za-z]\w*'")
_TITLE_HINT = "optional: what theorems and downloads call it"


class MatrixDrawer(ipywidgets.VBox):
    """`use` gets the chosen matrix, the notices from reading it, and buttons to go with those.

    The buttons read the uploaded file if there is one, and otherwise the pasted text.
    One that holds the parameter goes to `use_parametric` instead.
    """

    def __init__(
        self,
        use: Callable[[Matrix, list[str], Sequence[Any]], None],
        use_parametric: Callable[[ParametricMatrix, list[str]], None],
        present: FamilyState,
    ) -> None:
        self._use, self._use_parametric, self._present = use, use_parametric, present
        self._file: tuple[str, bytes] | None = None
        self._reading: str | None = None  # None lets a file's format decide
        self.note = parts.Note()
        self.family = parts.styled(ipywidgets.Dropdown(options=list(FAMILIES)), "setting", "family")
        self.size = parts.styled(parts.whole_number_field(5, description="n"), "setting", "size")
        self.text = parts.styled(ipywidgets.Textarea(placeholder=_PASTE_HINT, rows=3), "wide")
        self.text.observe(lambda _: self._forget_file(), "value")
        self.title = parts.styled(ipywidgets.Text(placeholder=_TITLE_HINT), "wide", "title")
        self.options = parts.styled(ipywidgets.Text(placeholder=_OPTIONS_HINT), "wide", "options")
        self.over = parts.styled(ipywidgets.Text(placeholder=_OVER_HINT), "wide", "over")
        edit = parts.button("Edit present", _EDIT_HELP, lambda: self.note.attempt(self._edit))
        self.retry = parts.button("Read again", "Read it with these options", self._read)
        self.retry.disabled = True
        self._file_name = parts.styled(ipywidgets.HTML(), "source")
        self._forget = parts.button("✕", "Use the pasted text instead", self._forget_file, "quiet")
        self._as_points = self._reading_button("points")  # which is offered after an upload
        self._forget_file()
        use_family = parts.button("Use family", "Work on this matrix", self._use_family)
        polygons = [
            parts.button(str(n), f"The regular {n}-gon", partial(self._use_named, "polygon", n))
            for n in _POLYGONS
        ]
        uploader = Uploader("Upload a matrix or points…", self._use_file, self.note)
        readings = parts.styled(parts.row(*map(self._reading_button, _READINGS)), "files")
        super().__init__(
            [
                parts.row(parts.caption("Polygon"), *polygons),
                parts.row(parts.caption("Family"), self.family, self.size, use_family),
                parts.row(parts.caption("Paste"), self.text, edit),
                parts.row(parts.caption("Parameter"), self.over),
                parts.row(
                    parts.caption("or file"), uploader, self._file_name, self._forget, readings
                ),
                parts.row(
                    parts.caption("Name"),
                    self.title,
                    parts.caption("Options"),
                    self.options,
                    self.retry,
                ),
                self.note,
            ]
        )
        parts.styled(self, "drawer")

    def _reading_button(self, reading: str) -> Any:
        return parts.button(*_READINGS[reading], partial(self._read_as, reading))

    def _use_family(self) -> None:
        self._use_named(self.family.value, self.size.value)

    def _use_named(self, family: str, n: float) -> None:
        self.note.attempt(lambda: self._use(named(f"{family}:{parts.whole('n', n)}"), [], ()))

    def _edit(self) -> None:
        self.text.value, over = self._present.editable_text()
        self.over.value = over or self.over.value
        self.text.rows = min(max(self.text.value.count("\n") + 1, 3), 12)

    def _has_parameter(self, content: str | bytes) -> bool:
        if not self.over.value.strip():
            return False
        text = content if isinstance(content, str) else content.decode(errors="replace")
        name = re.escape(spans.read_over(self.over.value)[0])
        return bool(re.search(rf"(?<![A-Za-z_]){name}\b", text))

    def _use_file(self, name: str, content: bytes) -> None:
        self._file = name, content
        self._file_name.value = markup.html_text(markup.plain_text(name))
        parts.set_visible(self._forget, True)
        self.text.add_class("psd-unused")
        self._read_as(None)

    def _forget_file(self) -> None:
        self._file, self._file_name.value = None, ""
        parts.set_visible(self._forget, False)
        self.text.remove_class("psd-unused")

    def _read_as(self, reading: str | None) -> None:
        self._reading = reading
        self._read()

    def _read(self) -> None:
        self.retry.disabled = False
        if self.note.attempt(self._use_source):
            # They must not silently apply to the next matrix.
            self.options.value = self.title.value = ""
        else:
            parts.set_visible(self, True)

    def _use_source(self) -> None:
        name, content = self._file or (None, self.text.value)
        options = {"read_as": self._reading} | parse_options(self.options.value)
        if self._has_parameter(content):
            with collecting_notices() as notices:
                family = parse_family(content, self.over.value, **options)
            self._use_parametric(family, notices)
            return
        with collecting_notices() as notices:
            try:
                X = parse_matrix(content, name, **options)
            except ValueError as error:
                if not _UNKNOWN_NAME.search(str(error)):
                    raise
                advice = "If it is a parameter, give its interval, as in t, 0, 10"
                raise ValueError(f"{error}. {advice}") from None
        if title := self.title.value.strip():
            X = X.labelled(title)
        rows, columns = X.shape
        may_be_points = options["read_as"] is None and X.polytope is None and rows > columns
        if name is not None and may_be_points:
            self._use(X, [f"{name} was read as {describe(X)}", *notices], [self._as_points])
        else:
            self._use(X, notices, ())
