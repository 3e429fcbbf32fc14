"""`Workbench`: the views, put together over one editing state."""

import time
from collections.abc import Sequence
from typing import Any

import ipywidgets
from IPython import get_ipython

from psdlab.factorization import Factorization, Shape
from psdlab.matrices import Matrix, MatrixLike, ParametricMatrix
from psdlab.proofs import Certificate, ParametricRankAnswer
from psdlab.proofs.bounds import RankAnswer
from psdlab.support import files, markup
from psdlab.support.notices import collecting_notices
from psdlab.workbench import downloads, measuring, verdicts
from psdlab.workbench.autosave import Autosave
from psdlab.workbench.family_state import Family, FamilyState, first_member
from psdlab.workbench.runner import Refresher
from psdlab.workbench.settings import title_of
from psdlab.workbench.state import Result, WorkbenchState
from psdlab.workbench.timeline import finish
from psdlab.workbench.views import parts, still
from psdlab.workbench.views.board import Board, BoardListeners
from psdlab.workbench.views.data_bar import DataBar
from psdlab.workbench.views.family_bar import FamilyBar, FamilyTheorem
from psdlab.workbench.views.matrix_drawer import MatrixDrawer
from psdlab.workbench.views.notebook_outputs import NotebookOutputs
from psdlab.workbench.views.proof_panel import ProofPanel
from psdlab.workbench.views.saved_work import OpenDrawer, RestoreOffer
from psdlab.workbench.views.settings_bar import SettingsBar

_TICK_SECONDS = 0.2
_SOLVING_PAUSE, _SAVING_PAUSE, _STILL_PAUSE = 0.04, 0.15, 0.4
_EDITS_BEFORE_THE_OFFER_GOES = 2
_OPENED: dict[str, Any] = {
    "workbench": WorkbenchState,
    "factorization": Factorization,
    "certificate": Certificate,
    "rank": RankAnswer,
    "parametric-matrix": ParametricMatrix,
    "parametric-certificate": ParametricMatrix,
    "parametric-rank": ParametricRankAnswer,
}


class Workbench(ipywidgets.VBox):
    """A notebook widget in which to shape a factorization, see its geometry, and prove it.

    A search starts in the background at once. `.state` does from Python all that the mouse does,
    and the display follows it.

    Parameters
    ----------
    X : MatrixLike, Factorization, Certificate, RankAnswer or WorkbenchState
        The matrix, or work to go on with. A `ParametricMatrix`, or a rank answer about one, gets a
        slider, which `.family` moves from Python.
    k : int or Shape
        The size of the factors, or all that is demanded of them. Only for a matrix.
    autosave : bool
        Whether to save every change in `.psdlab/autosave/`.
    **options
        As for `WorkbenchState`.

    Raises
    ------
    ValueError
        For a bad matrix or option.

    Examples
    --------
    >>> bench = psdlab.Workbench([[1, 4], [2, 8]], 1, autosave=False)
    >>> bench.wait()
    >>> bench.factorization.error < 1e-10
    True
    """

    def __init__(
        self,
        X: "MatrixLike | Result | WorkbenchState | Family",
        k: int | Shape | None = None,
        *,
        autosave: bool = True,
        **options: Any,
    ) -> None:
        if isinstance(X, WorkbenchState) and (k is not None or options):
            raise ValueError("a WorkbenchState has its own k and options; use its configure()")
        if isinstance(X, ParametricRankAnswer):
            k, options = k or max(X.upper, 1), {"field": X.field} | options
        start = first_member(X) if isinstance(X, Family) else X
        if not isinstance(start, WorkbenchState):
            start = WorkbenchState(start, k, **options)
        self.state = start
        self.family = FamilyState(self.state)
        if isinstance(X, Family):
            self.family.adopt(X, self.state.settings.X)
        self._editor = self.state._editor
        self._painter = Refresher(self._paint)
        self._saver = Refresher(self._save, _SAVING_PAUSE)
        self._photographer = Refresher(self._update_still, _STILL_PAUSE)
        self._autosave = Autosave(self._editor.history.steps[0].settings)
        self._autosaves = autosave
        self._saved = self._editor.history, False
        self._after_last_cell: object = None
        self._is_repainted = True
        self._edits = 0  # by hand, and not by a cell
        self._topic: Matrix | None = None
        super().__init__(self._build())
        parts.styled(self, "workbench")
        self._settings.show(self.state.settings)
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
            self._family_bar.mover.wait()
            finish(self.family.job)
            self.state.wait()
        finally:
            self._catch_up()
            self._saver.request()
            for refresher in (
                self._settings.lister,
                self._painter,
                self._proof.writer,
                self._saver,
            ):
                refresher.wait()

    def close(self) -> None:
        """Stop the work in the background, and remove the widget."""
        if self.comm is not None:
            self.state.stop()
            self.state.stop_replay()
            self.family.stop()
            self._editor.listeners.remove(self._painter.request)
            if self._outputs.is_displayed:
                get_ipython().events.unregister("post_run_cell", self._after_cell)
            # A page that is loaded again would fetch every widget that is still open.
            for child in self.children:
                parts.close_with_contents(child)
        super().close()

    def to_html(self) -> str:
        """A still picture of the present step and its certificate, as a saved notebook has it."""
        history = self._editor.shown
        return still.to_html(history, self._board.analysis.known(history.step), self._board.token)

    def __repr__(self) -> str:
        return repr(self.state)

    def _ipython_display_(self) -> None:
        if not self._outputs.is_displayed:
            get_ipython().events.register("post_run_cell", self._after_cell)
        self._outputs.display(self._repr_mimebundle_())

    def _photograph(self) -> dict[str, Any]:
        history = self._editor.shown
        facts = self._board.analysis.known(history.step)
        return still.outputs(history, facts, self._board.token, repr(self))

    def _update_still(self) -> None:
        if self._outputs.is_displayed and self._is_repainted:
            self._is_repainted = False
            self._outputs.update()

    def _after_cell(self, result: object) -> None:
        """A notebook that is run with no browser hears only what its present cell sends."""
        job, history = self._editor.job, self._editor.history
        certificate = history.step.certificate
        is_slow = (job and job.running) or (certificate and not verdicts.status_of(certificate))
        is_news = history is not self._after_last_cell and not is_slow
        if is_news:
            self._after_last_cell = history
            self._catch_up()
        self._photographer.call()
        if is_news:  # A thread may have sent it already, in the name of an earlier cell.
            self._outputs.send_again()

    def _catch_up(self) -> None:
        self._painter.call()
        self._board.analysis.wait()
        self._painter.call()

    def _build(self) -> list[Any]:
        self._note = parts.Note()
        self._saving_note = parts.Note()
        self._notices = parts.NoticeBar()
        listeners = BoardListeners(
            lambda: self._outputs.send_again(), self._on_edited, self._rank_as_measured
        )
        self._board = Board(self.state, self._painter, listeners)
        self._outputs = NotebookOutputs(self._board, self._photograph)
        self._settings = SettingsBar(self._configure, self._note, self._painter.request)
        self._data = DataBar(
            self._settings.controls, lambda: self._note.attempt(self._rank_as_measured)
        )
        self._matrix_drawer = MatrixDrawer(self._use_matrix, self._use_family, self.family)
        self._family_bar = FamilyBar(self.family, self._on_edited)
        self._theorem = FamilyTheorem(self.family, self._board.download)
        self._open_drawer = OpenDrawer(self._autosave, self._open)
        self._offer = RestoreOffer(self._autosave, self._open, self._note)
        self._proof = ProofPanel(self._board.download, self._shorten)
        self._matrix = parts.button(
            "",
            "Choose, paste or upload a matrix or a polytope",
            lambda: self._toggle(self._matrix_drawer),
            "matrix",
        )
        self._rank = parts.button(
            "Rank?",
            "Prove bounds on the least k, and set k to the upper one",
            self._ask_rank,
            "rank",
        )
        self._drawers = [self._matrix_drawer, self._settings.rare, self._open_drawer]
        self._toggle(None)
        if not self._autosaves:
            self._offer.dismiss()
        more = parts.button(
            "More…",
            "Method, field, seed, effort, time and tolerance",
            lambda: self._toggle(self._settings.rare),
            "quiet",
        )
        file_buttons = parts.row(
            parts.button("Open", "Open saved work or a proof", self._show_saved_work, "quiet"),
            parts.button("Save", "Download the whole state", self._download_state, "quiet"),
            parts.button("Python", "Download the steps as a script", self._download_steps, "quiet"),
        )
        k, ranks, group = (self._settings.controls[name] for name in ("k", "ranks", "group"))
        header = parts.row(
            self._matrix, k, self._rank, ranks, group, more, parts.styled(file_buttons, "files")
        )
        notes = [self._offer, self._saving_note, self._note, self._notices, self._data]
        below = [self._family_bar, self._board, self._theorem, self._proof]
        return [parts.styled(header, "header"), *self._drawers, *notes, *below]

    def _paint(self) -> float | None:
        with self._editor.lock:
            history, job = self._editor.shown, self._editor.job
            is_running = job is not None and job.running
        step, topic = history.step, history.topics[history.position]
        patience = job.began + _SOLVING_PAUSE - time.monotonic() if job and is_running else 0
        if step.unsolved and patience > 0:  # A quick solve is drawn once, and not twice.
            return patience
        self._board.show(history, job, is_running)
        self._settings.show(step.settings)
        self._matrix.description = markup.plain_text(title_of(step.settings.X))[:28]
        self._data.show(step.settings)
        self._settings.leave_out(self._data.children)
        self._proof.show(history)
        self._family_bar.show()
        self._theorem.show()
        self._notices.follow(topic)
        if topic is not self._topic:
            self._topic = topic
            self._note.say("")
        self._is_repainted = True
        if self._outputs.is_displayed:
            self._photographer.request()
        is_running |= any(x and x.running for x in (self._editor.replay, self.family.job))
        return _TICK_SECONDS if is_running else None

    def _save(self) -> None:
        history, is_by_hand = self._editor.history, self._edits > 0
        # The opening search alone is not worth keeping, and would hide the work before it.
        if (
            not self._autosaves
            or (history, is_by_hand) == self._saved
            or (len(history.steps) == 1 and not history.names)
        ):
            return
        self._saved = history, is_by_hand
        self._autosave.write(history, is_by_hand)
        self._saving_note.say(self._autosave.failure, "error")

    def _on_edited(self, notices: Sequence[str] = (), buttons: Sequence[Any] = ()) -> None:
        """After each change that the user makes on the page."""
        self._edits += 1
        self._saver.request()
        if self._edits >= _EDITS_BEFORE_THE_OFFER_GOES:
            self._offer.dismiss()
        if notices:
            history = self._editor.shown
            self._notices.say(history.topics[history.position], notices, buttons)

    def _ask_rank(self) -> None:
        if self.family.member is None:
            self.state.rank(wait=False)
        else:
            self._note.attempt(lambda: self.family.rank(wait=False))
        self._on_edited()

    def _rank_as_measured(self) -> None:
        if measuring.needs_frequencies(self.state.settings):
            with collecting_notices() as notices:
                X = self._data.frequencies_of(self.state.settings.X)
            self.state.configure(X=X)
            self._on_edited(notices)
        self.state.configure(**measuring.tolerance_for(self.state.settings))
        self._ask_rank()

    def _shorten(self) -> None:
        self.state.shorten(wait=False)
        self._on_edited()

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
        self._on_edited()

    def _use_matrix(self, X: Matrix, notices: list[str], buttons: Sequence[Any]) -> None:
        history = self._editor.shown
        # Work on another matrix is taken up where it was left; the present one starts afresh.
        numbers = history.steps_on(X)
        if numbers and history.position not in numbers:
            self.state.switch_to(X, wait=False)
        else:
            afresh = {"X": X, "symmetric": False, "blocks": None}
            try:
                self.state.configure(**afresh)
            except ValueError:  # These may have belonged to the old matrix.
                self.state.configure(**afresh, ranks=None)
        self._run_if_empty()
        self._notices.dismiss()
        self._on_edited(notices, buttons)
        self._toggle(None)

    def _use_family(self, family: Family, notices: Sequence[str] = ()) -> None:
        self.family.use(family)
        self._run_if_empty()
        self._notices.dismiss()
        self._on_edited(notices)
        self._toggle(None)

    def _open(self, document: files.Document) -> None:
        kind = files.kind_of(document)
        if kind not in _OPENED:
            raise ValueError(f"a saved {kind[:40]} cannot be edited")
        opened = _OPENED[kind].from_document(document)
        if isinstance(opened, Family):
            self.family.use(opened)
        else:
            self.state.open(opened)
        self._run_if_empty()
        self._on_edited()
        self._offer.dismiss()
        self._toggle(None)

    def _show_saved_work(self) -> None:
        self._open_drawer.list_autosaves()
        self._toggle(self._open_drawer)

    def _toggle(self, drawer: Any) -> None:
        for each in self._drawers:
            parts.set_visible(each, each is drawer and each.layout.display == "none")

    def _download_state(self) -> None:
        self._download("workbench.json", files.dumps(self.state.to_document()))

    def _download_steps(self) -> None:
        self._download("steps.py", self.state.to_python())

    def _download(self, ending: str, text: str) -> None:
        self._board.download(downloads.name_of(self.state.settings.X, ending), text)
