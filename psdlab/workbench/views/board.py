"""The one anywidget: toolbar, grid, picture and gauges. Its script is in static/."""

import contextlib
import secrets
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import traitlets

from psdlab.factorization.pins import PinKey
from psdlab.support.notices import collecting_notices
from psdlab.workbench import moves, ranking, verdicts
from psdlab.workbench.history import History
from psdlab.workbench.runner import Job, Refresher
from psdlab.workbench.state import WorkbenchState
from psdlab.workbench.views import claims, scene
from psdlab.workbench.views.analysis import Analysis
from psdlab.workbench.views.scene import Json

_STATIC = Path(__file__).parent / "static"
_SCRIPTS = "dom kernel grid selection entry charts picture steps claims still board"
_STYLES = "controls grid gauges picture claims family board"
_ANY_TIME = ("run", "restart", "undo", "redo", "replay")
_ONLY_LOOKING = (
    "select",
    "show_lift",
    "attach",
    "stop",
    "stop_replay",
    "undo",
    "redo",
    "switch_to",
)
_WITH_FACTORS = ("perturb", "fix_gauge", "snap_zeros", "suggest", "pin_all", "certify", "shorten")


def _joined(names: str, suffix: str) -> str:
    paths = (_STATIC / f"{name}{suffix}" for name in names.split())
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


class BoardListeners(NamedTuple):
    """What the workbench around a board hears of."""

    attached: Callable[[], None]  # A page has begun to show the board.
    edited: Callable[[list[str]], None]  # The user has changed something, with these notices.
    rank_as_measured: Callable[[], None]


class Board(anywidget.AnyWidget):
    """The traits flow to the page only. The page answers with requests."""

    _esm = _joined(_SCRIPTS, ".js")
    _css = _joined(_STYLES, ".css")

    token: Any = traitlets.Unicode().tag(sync=True)
    scene: Any = traitlets.Dict().tag(sync=True)
    problem: Any = traitlets.Dict().tag(sync=True)
    steps: Any = traitlets.Dict().tag(sync=True)
    claims: Any = traitlets.Dict().tag(sync=True)
    status: Any = traitlets.Dict().tag(sync=True)
    freedom: Any = traitlets.Dict().tag(sync=True)
    forms: Any = traitlets.Dict().tag(sync=True)
    closed_forms: Any = traitlets.Dict().tag(sync=True)
    outline: Any = traitlets.Dict().tag(sync=True)

    def __init__(
        self, state: WorkbenchState, painter: Refresher, listeners: BoardListeners
    ) -> None:
        self.state = state
        self.analysis = Analysis(painter.request)
        self._painter, self._listeners = painter, listeners
        history = state._editor.shown
        self._drawn = _identity(history)
        traits = _of_history(history) | self.analysis.known(history.step)
        traits |= {"status": scene.status(history), "claims": claims.on_display(history, None)}
        super().__init__(token=secrets.token_hex(6), **traits)
        self.on_msg(lambda _, request, buffers: self.answer(request))

    def show(self, history: History, job: Job | None, is_running: bool) -> None:
        """Bring the page up to date. One thread at a time may call this."""
        identity = _identity(history)
        traits = {
            "status": scene.status(history, job, is_running),
            "claims": claims.on_display(history, self.state._editor.replay),
        }
        if identity != self._drawn:
            self._drawn = identity
            traits |= _of_history(history)
        with self.hold_sync():
            for name, value in (traits | self.analysis.known(history.step)).items():
                setattr(self, name, value)
        self.analysis.follow(history)

    def answer(self, request: Json) -> None:
        """Act on a request from the page, and tell it if that was refused."""
        refusal = None
        # In a drag the answer lets the page send the next position, so it follows the picture.
        with self._painter.calling_after() if "gesture" in request else contextlib.nullcontext():
            try:
                self._act_and_tell(request)
            except ValueError as error:
                refusal = scene.explain(error)
        self.send({"answers": request.get("id"), "refusal": refusal})

    def _act_and_tell(self, request: Json) -> None:
        with collecting_notices() as said:
            self._act(request)
        if request.get("action") not in _ONLY_LOOKING:
            self._listeners.edited(said)

    def _act(self, request: Json) -> None:
        action, state = request.get("action"), self.state
        keys: list[Any] = [tuple(key) for key in request.get("entries", [])]
        plain: dict[Any, Callable[[], None]] = {
            "attach": self._attach,
            "rank_as_measured": self._listeners.rank_as_measured,
            "rank_further": self._rank_further,
            "stop_replay": state.stop_replay,
        }
        if action == "select":
            self.analysis.select(keys[0])
        elif action == "show_lift":
            self.analysis.show_lift(bool(request["wanted"]))
        elif action == "stop":
            state.stop()
            self._painter.request()
        elif action in plain:
            plain[action]()
        elif action == "switch_to":
            state.switch_to(request["step"], wait=False)
        elif action == "name":
            state.name_step(request["text"])
        elif action in _ANY_TIME:
            getattr(state, action)(wait=False)
        else:
            # Asking the state for factors would wait for them, and block the kernel.
            moves.factors_of(state._editor.shown.step)
            self._edit(action, keys, request)

    def _attach(self) -> None:
        # Just after a restart of the kernel, a page can miss what is sent while it builds the view.
        self.send_state([name for name in self.keys if not name.startswith("_")])
        self._listeners.attached()

    def _rank_further(self) -> None:
        answer = self.state.rank_answer
        if answer is not None and (effort := ranking.further_effort(answer)):
            self.state.configure(effort=effort)
        self.state.rank(wait=False)

    def _edit(self, action: Any, keys: list[PinKey], request: Json) -> None:
        state, gesture = self.state, request.get("gesture")
        if action == "fill":
            state.fill(keys, request["text"], wait=False)
        elif action == "drag":
            state.drag(keys[0], complex(*request["to"]), gesture=gesture)
        elif action == "move_vertex":
            state.move_vertex(
                request["vertex"], list(map(Fraction, request["to"])), gesture=gesture
            )
        elif action in ("hold", "release"):
            getattr(state, action)(keys, wait=False)
        elif action in _WITH_FACTORS:
            getattr(state, action)(wait=False)
        else:
            raise ValueError(f"there is no action {action!r}")

    def download(self, name: str, text: str) -> None:
        self.send({"file": {"name": name, "text": text}})


def _identity(history: History) -> tuple[object, ...]:
    proofs = filter(None, (step.answer or step.certificate for step in history.steps))
    statuses = list(map(verdicts.status_of, proofs))
    return history.steps, history.position, history.tip, history.names, statuses


def _of_history(history: History) -> dict[str, Json]:
    return {
        "scene": scene.factors(history),
        "problem": scene.problem(history.step.settings.X),
        "steps": scene.steps(history),
    }
