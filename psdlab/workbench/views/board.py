"""The one anywidget: the toolbar, the factor grid and the gauges. Its script is in static/."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.workbench import moves, typed_entries
from psdlab.workbench.history import History
from psdlab.workbench.runner import Job, Refresher
from psdlab.workbench.state import WorkbenchState
from psdlab.workbench.views import scene
from psdlab.workbench.views.scene import Json

_STATIC = Path(__file__).parent / "static"
_SCRIPTS = ("dom.js", "grid.js", "selection.js", "entry.js", "charts.js", "board.js")
_STYLES = ("controls.css", "grid.css", "gauges.css", "board.css")
_COMMANDS = (
    *("run", "restart", "perturb", "undo", "redo"),
    *("fix_gauge", "snap_zeros", "suggest", "pin_all", "certify"),
)


def _joined(names: tuple[str, ...]) -> str:
    return "\n".join((_STATIC / name).read_text(encoding="utf-8") for name in names)


class Board(anywidget.AnyWidget):
    """The traits flow to the page only. The page answers with requests."""

    _esm = _joined(_SCRIPTS)
    _css = _joined(_STYLES)

    scene: Any = traitlets.Dict().tag(sync=True)
    steps: Any = traitlets.Dict().tag(sync=True)
    status: Any = traitlets.Dict().tag(sync=True)
    freedom: Any = traitlets.Dict({"degrees": "–", "determined": []}).tag(sync=True)
    closed_forms: Any = traitlets.Dict({"key": None, "forms": []}).tag(sync=True)

    def __init__(self, state: WorkbenchState, painter: Refresher) -> None:
        history = state._editor.shown
        super().__init__(
            scene=scene.factors(history),
            steps=scene.steps(history),
            status=scene.status(history),
        )
        self.state = state
        self._painter = painter
        self._history = history
        self._selected: PinKey | None = None
        # The slower facts, each with what it is a fact about.
        self._analysed: tuple[Factorization | None, Json] = None, self.freedom
        self._offered: tuple[Factorization | None, Json] = None, self.closed_forms
        self._settled: Factorization | None = None
        self.analyst = Refresher(self._analyse)
        self.on_msg(lambda _, request, buffers: self.answer(request))

    def show(self, history: History, job: Job | None, is_running: bool) -> None:
        """Bring the page up to date. One thread at a time may call this."""
        step, old = history.step, self._history
        f = step.factorization
        with self.hold_sync():
            if (history.steps, history.position) != (old.steps, old.position):
                self._history = history
                self.scene, self.steps = scene.factors(history), scene.steps(history)
            self.status = scene.status(history, job, is_running)
            (analysed, freedom), (offered, forms) = self._analysed, self._offered
            # The old marks stay until the new ones are known, so that the grid does not flicker.
            self.freedom = freedom if analysed is f else freedom | {"degrees": "…"}
            self.closed_forms = forms if offered is f else {"key": None, "forms": []}
        if not step.unsolved and f is not self._settled:
            self._settled = f
            self.analyst.request()

    def _analyse(self) -> None:
        f, key = self._settled, self._selected
        freedom = None if f is None else moves.freedom_of(f)
        degrees, determined = freedom or ("–", frozenset())
        keys = sorted(map(scene.key_text, determined))
        self._analysed = f, {"degrees": str(degrees), "determined": keys}
        self._painter.request()
        if f is not None and key is not None and key in typed_entries.all_keys(f):
            forms = typed_entries.closed_forms(f, key, can_move=key not in determined)
            texts = [typed_entries.text_of(form) for form in forms if form != f.pins.get(key)]
            self._offered = f, {"key": scene.key_text(key), "forms": texts}
            self._painter.request()

    def answer(self, request: Json) -> None:
        """Act on a request from the page, and tell it if that was refused."""
        refusal = None
        try:
            self._act(request)
        except ValueError as error:
            refusal = scene.explain(error)
        self.send({"answers": request.get("id"), "refusal": refusal})

    def _act(self, request: Json) -> None:
        action, state = request.get("action"), self.state
        keys: list[Any] = [tuple(key) for key in request.get("entries", [])]
        if action == "select":
            self._selected = keys[0]
            self.analyst.request()
        elif action == "stop":
            state.stop()
            self._painter.request()
        elif action == "go_to":
            state.go_to(request["position"], wait=False)
        else:
            self._edit(action, keys, request.get("text", ""))

    def _edit(self, action: Any, keys: list[PinKey], text: str) -> None:
        if action not in ("run", "restart", "undo", "redo"):
            # Asking the state for factors would wait for them, and block the kernel.
            moves.factors_of(self.state._editor.shown.step)
        if action == "pin":
            self.state.pin(dict.fromkeys(keys, algebraic.parse(text)), wait=False)
        elif action in ("hold", "release"):
            getattr(self.state, action)(keys, wait=False)
        elif action in _COMMANDS:
            getattr(self.state, action)(wait=False)
        else:
            raise ValueError(f"there is no action {action!r}")

    def download(self, name: str, text: str) -> None:
        self.send({"file": {"name": name, "text": text}})
