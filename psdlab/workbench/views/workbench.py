"""`Workbench`: the views, put together over one editing state."""

import re
from typing import Any

import ipywidgets

from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.support import files, markup
from psdlab.workbench import saved_state
from psdlab.workbench.autosave import Autosave
from psdlab.workbench.runner import Refresher
from psdlab.workbench.state import WorkbenchState
from psdlab.workbench.views import parts
from psdlab.workbench.views.board import Board
from psdlab.workbench.views.matrix_drawer import MatrixDrawer
from psdlab.workbench.views.proof_panel import ProofPanel
from psdlab.workbench.views.saved_work import OpenDrawer, RestoreOffer
from psdlab.workbench.views.settings_bar import SettingsBar

_TICK_SECONDS = 0.2


class Workbench(ipywidgets.VBox):
    """Shape a factorization of `X` at size `k` by pinning entries, and prove it.

    `X` may also be a `Factorization` or a `WorkbenchState` to go on with. The options are those
    of `WorkbenchState`. A search starts in the background at once. `.state` does from Python all
    that the mouse does, and the display follows it.
    """

    def __init__(self, X: Any, k: int | None = None, *, autosave: bool = True, **options: Any):
        self.state = _state_of(X, k, options)
        self._editor = self.state._editor
        self._painter = Refresher(self._paint)
        self._saver = Refresher(self._save)
        self._autosave = Autosave(self._editor.history.steps[0].settings)
        self._autosaves = autosave
        self._saved = self._editor.history
        super().__init__(self._build())
        parts.styled(self, "workbench")
        self._editor.listeners += [self._painter.request, self._saver.request]
        self._run_if_empty()
        self._painter.request()

    @property
    def factorization(self) -> Factorization:
        """The factors on display."""
        return self.state.factorization

    @property
    def certificate(self) -> Certificate | None:
        """The certificate on display, if any."""
        return self.state.certificate

    def wait(self) -> None:
        """Block until the work in the background has ended, and is shown and autosaved."""
        try:
            self.state.wait()
        finally:
            slower = (self._board.analyst, self._proof.checker, self._saver)
            self._painter.request()
            self._saver.request()
            for refresher in (self._painter, *slower, self._painter):
                refresher.wait()

    def close(self) -> None:
        """Stop the work in the background, and remove the widget."""
        if self.comm is not None:
            self.state.stop()
            self._editor.listeners.remove(self._painter.request)
        super().close()

    def __repr__(self) -> str:
        return repr(self.state)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | {"text/plain": repr(self)}

    def _build(self) -> list[Any]:
        self._note = parts.Note()
        self._board = Board(self.state, self._painter)
        self._settings = SettingsBar(self._configure, self._note)
        self._matrix_drawer = MatrixDrawer(self._use_matrix)
        self._open_drawer = OpenDrawer(self._autosave, self._open)
        self._offer = RestoreOffer(self._autosave, self._open, self._note)
        self._proof = ProofPanel(self._download)
        self._matrix = parts.button(
            "",
            "Choose, paste or upload a matrix",
            lambda: self._toggle(self._matrix_drawer),
            "matrix",
        )
        self._toggle(None)
        if not self._autosaves:
            self._offer.dismiss()
        file_buttons = parts.row(
            parts.button("Open", "Open saved or autosaved work", self._show_saved_work, "quiet"),
            parts.button("Save", "Download the whole state", self._download_state, "quiet"),
            parts.button("Python", "Download the steps as a script", self._download_steps, "quiet"),
        )
        header = parts.row(
            self._matrix, *self._settings.controls.values(), parts.styled(file_buttons, "files")
        )
        drawers = [self._matrix_drawer, self._open_drawer]
        notes = [self._offer, self._note]
        return [parts.styled(header, "header"), *drawers, *notes, self._board, self._proof]

    def _paint(self) -> float | None:
        with self._editor.lock:
            history, job = self._editor.shown, self._editor.job
            is_running = job is not None and job.running
        step = history.step
        X = step.settings.X
        name = X.name or "{} × {} matrix".format(*X.shape)
        self._board.show(history, job, is_running)
        self._settings.show(step.settings)
        self._matrix.description = markup.plain_text(name)[:24]
        self._proof.show(step.certificate)
        if len(history.steps) > 2:
            self._offer.dismiss()
        return _TICK_SECONDS if is_running else None

    def _save(self) -> None:
        history = self._editor.history
        # The opening search alone is not worth keeping, and would hide the work before it.
        if not self._autosaves or history is self._saved or len(history.steps) == 1:
            return
        self._saved, failure = history, self._autosave.failure
        self._autosave.write(history)
        if self._autosave.failure != failure:
            self._note.say(self._autosave.failure, "error")

    def _run_if_empty(self) -> None:
        job = self._editor.job
        if self._editor.history.step.factorization is None and not (job and job.running):
            self.state.run(wait=False)

    def _configure(self, **changes: Any) -> None:
        if "seed" in changes:
            self.state.restart(changes["seed"], wait=False)
        else:
            self.state.configure(**changes)
            self._run_if_empty()

    def _use_matrix(self, X: Matrix, notices: list[str]) -> None:
        settings = self.state.settings
        try:
            self._configure(X=X)
        except ValueError:
            if settings.ranks is None and not settings.symmetric:
                raise
            self._configure(X=X, ranks=None, symmetric=False)  # They belonged to the old matrix.
        self._note.say(" ".join(f"Note: {notice}." for notice in notices))
        self._toggle(None)

    def _open(self, document: files.Document) -> None:
        history = saved_state.from_document(document)
        self._saver.wait()
        self._autosave.start_anew()
        self._editor.change(history)
        self.state.go_to(history.position, wait=False)
        self._offer.dismiss()
        self._toggle(None)

    def _show_saved_work(self) -> None:
        self._open_drawer.list_autosaves()
        self._toggle(self._open_drawer)

    def _toggle(self, drawer: Any) -> None:
        for each in (self._matrix_drawer, self._open_drawer):
            parts.set_visible(each, each is drawer and each.layout.display == "none")

    def _download_state(self) -> None:
        self._download("workbench.json", files.dumps(self.state.to_document()))

    def _download_steps(self) -> None:
        self._download("steps.py", self.state.to_python())

    def _download(self, ending: str, text: str) -> None:
        settings = self.state.settings
        name = re.sub(r"\W+", "-", settings.X.name or "matrix")[:40]
        self._board.download(f"{name}-k{settings.k}-{ending}", text)


def _state_of(X: Any, k: int | None, options: dict[str, Any]) -> WorkbenchState:
    if isinstance(X, WorkbenchState):
        if k is not None or options:
            raise ValueError("a WorkbenchState has its own k and options; use its configure()")
        return X
    if isinstance(X, Factorization):
        options = {"symmetric": X.symmetric, "field": X.field} | options
        state = WorkbenchState(X.X, X.k if k is None else k, **options)
        state.start_from(X.a, X.b, X.pins)
        return state
    if k is None:
        raise ValueError("give the size k, as in Workbench(X, 4)")
    return WorkbenchState(X, k, **options)
