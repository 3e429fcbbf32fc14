"""The editing state of a workbench. It has no UI, and does everything that the widget does."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import sympy

from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Pins, PinValue
from psdlab.proofs import Certificate
from psdlab.support import files, markup
from psdlab.workbench import moves, python_script, saved_state, typed_entries
from psdlab.workbench.editor import Editor, Work
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings


class WorkbenchState:
    """A factorization being edited, with every step that led to it.

    The options are `ranks`, `method`, `symmetric`, `field`, `seed` and `time_limit`, as for
    `psdlab.factorize`. An entry is named by (side, factor, row, column). A method that solves
    blocks until it is done; with `wait=False` it works in the background instead, and its result
    is dropped if the state changes meanwhile. Bad input raises a ValueError and changes nothing.
    """

    def __init__(self, X: Any, k: int, **options: Any) -> None:
        settings = Settings(X, k, **options)
        self._editor = Editor(History((Step(f"{settings.X.label}, k = {k}", settings),)))

    @property
    def settings(self) -> Settings:
        return self._editor.history.step.settings

    @property
    def steps(self) -> list[str]:
        """The steps up to the present one, in words."""
        return [step.label for step in self._editor.history.done]

    @property
    def factorization(self) -> Factorization:
        """The present factors. It waits only for a search that has none to show yet."""
        self._await_factors()
        return moves.factors_of(self._editor.shown.step)

    @property
    def certificate(self) -> Certificate | None:
        """The certificate made at the present step, if any."""
        return self._editor.history.step.certificate

    @property
    def suspects(self) -> list[PinKey]:
        """The pins set since the factors last fitted exactly, if they no longer do."""
        return self._editor.history.suspects

    def entries(
        self, side: str, factor: int, row: int | None = None, column: int | None = None
    ) -> list[PinKey]:
        """The keys of a whole factor, or of one of its rows or columns."""
        f = self.factorization
        [first] = typed_entries.checked_keys(f, [(side, factor, row or 0, column or 0)])
        in_factor = (key for key in typed_entries.all_keys(f) if key[:2] == first[:2])
        return [key for key in in_factor if row in (None, key[2]) and column in (None, key[3])]

    def closed_forms(self, key: PinKey) -> list[sympy.Expr]:
        """Exact values near an entry, simplest first."""
        f = self.factorization
        [key] = typed_entries.checked_keys(f, [key])
        freedom = moves.freedom_of(f)
        return typed_entries.closed_forms(f, key, can_move=not freedom or key not in freedom[1])

    def configure(self, **changes: Any) -> None:
        """Change `X`, `k` or options. A new problem starts with no factors and no pins."""
        with self._editor.lock:
            settings = self.settings.replace(**changes)
            changed = settings.changes_since(self.settings)
            if not changed:
                return
            shown = self._editor.shown
            step = shown.step
            label = ", ".join(v.label if n == "X" else f"{n} = {v}" for n, v in changed.items())
            if settings.same_problem(step.settings):
                step = step.replace(label=label, settings=settings, action="configure")
            else:
                step = Step(label, settings, action="configure")
            self._move(shown.followed_by(step))

    def run(self, *, wait: bool = True) -> None:
        """Search from the present point, keeping the pins."""
        self._search("Run", None, wait)

    def restart(self, seed: int | None = None, *, wait: bool = True) -> None:
        """Search from the random start of `seed`, by default the next seed. The pins stay."""
        seed = self.settings.replace(seed=self.settings.seed + 1 if seed is None else seed).seed
        self._search(f"Restart, seed {seed}", seed, wait)

    def start_from(self, a: Any, b: Any, pins: Any = None, label: str = "") -> None:
        """Take these factors, as they are, for the present point."""
        settings = self.settings
        f = Factorization(settings.X, a, b, pins, settings.symmetric)
        if (f.k, f.field) != (settings.k, settings.field):
            raise ValueError(f"the factors must be {settings.field}, with k = {settings.k} rows")
        with self._editor.lock:
            shown = self._editor.shown
            if shown.step.factorization is None:
                self._move(shown.amended(Step(label or shown.step.label, settings, f)))
            else:
                self._move(shown.followed_by(Step(label or "Given factors", settings, f)))

    def pin(self, pins: Mapping[PinKey, Any], *, wait: bool = True) -> None:
        """Pin entries to values such as 0, "-1/2" or "sqrt(2)", and solve again."""
        new = typed_entries.checked_pins(self.factorization, pins)
        values = set(new.values())
        target = f" to {typed_entries.text_of(*values)}" if len(values) == 1 else ""
        self._repin(f"Pin {typed_entries.name_of(new)}{target}", "pin", new, (), wait)

    def hold(self, keys: Iterable[PinKey], *, wait: bool = True) -> None:
        """Pin entries where they are: at a closed form if they clearly are one, else the float."""
        f = self.factorization
        free = [key for key in typed_entries.checked_keys(f, keys) if key not in f.pins]
        self.pin({key: typed_entries.present_value(f, key) for key in free}, wait=wait)

    def release(self, keys: Iterable[PinKey] | None = None, *, wait: bool = True) -> None:
        """Release these entries, by default all, and solve again."""
        f = self.factorization
        pinned = f.pins.keys() & (f.pins if keys is None else typed_entries.checked_keys(f, keys))
        self._repin(f"Release {typed_entries.name_of(pinned)}", "release", {}, pinned, wait)

    def perturb(self, *, wait: bool = True) -> None:
        """Shake the free entries, and solve again."""
        seed = [self.settings.seed, self.steps.count("Perturb")]
        self._edit("Perturb", "perturb", partial(typed_entries.shaken, seed=seed), wait)

    def fix_gauge(self, *, wait: bool = True) -> None:
        """Pin away the freedom of changing basis and of rotating each factor's columns."""
        self._work("Fixing the gauge", moves.fix_gauge, wait)

    def snap_zeros(self, *, wait: bool = True) -> None:
        """Pin the entries that are nearly zero to 0."""
        self._work("Snapping zeros", moves.snap_zeros, wait)

    def suggest(self, *, wait: bool = True) -> tuple[PinKey, PinValue] | None:
        """A good next pin, if there is one. It is not applied."""
        return self._work("Looking for a pin", moves.suggest, wait).suggestion

    def pin_all(self, *, wait: bool = True) -> None:
        """Add simple pins until no freedom is left."""
        self._work("Pinning the rest", moves.pin_all, wait)

    def certify(self, kind: str = "auto", *, wait: bool = True) -> Certificate | None:
        """Run `psdlab.certify` on the present factors, and return the certificate if waiting."""
        self._work("Certifying", partial(moves.certify, kind=kind), wait)
        return self.certificate if wait else None

    def stop(self) -> None:
        """Stop the work in the background. A search keeps its best result."""
        if (job := self._editor.job) is not None:
            job.stop.set()

    def wait(self) -> None:
        """Block until the work in the background ends, and raise its error if it failed."""
        _finish(self._editor.job)

    def undo(self, *, wait: bool = True) -> None:
        """Go one step back, if there is one."""
        self.go_to(max(0, self._editor.shown.position - 1), wait=wait)

    def redo(self, *, wait: bool = True) -> None:
        """Go one undone step forward, if there is one."""
        history = self._editor.shown
        self.go_to(min(len(history.steps) - 1, history.position + 1), wait=wait)

    def go_to(self, position: int, *, wait: bool = True) -> None:
        """Undo or redo up to the step with this index."""
        with self._editor.lock:
            job = self._move(History(self._editor.shown.steps, position))
        _finish(job, wait)

    def to_python(self) -> str:
        """A script that takes the same steps, and ends with the same factors."""
        return python_script.write(self._editor.history.done)

    def to_document(self) -> files.Document:
        return saved_state.to_document(self._editor.shown)

    @classmethod
    def from_document(cls, document: files.Document) -> "WorkbenchState":
        state = cls.__new__(cls)
        state._editor = Editor(saved_state.from_document(document))
        return state

    def save(self, path: files.PathLike) -> None:
        """Save every step, the undone ones too. `psdlab.load` opens the file."""
        files.write_document(path, self.to_document())

    def __repr__(self) -> str:
        history = self._editor.shown
        rows = [
            ("", index, step.label, f"{f.error:.1e}" if (f := step.factorization) else "")
            for index, step in enumerate(history.done)
        ]
        title = f"Workbench on {self.settings.X.label} at k = {self.settings.k} (numerical)"
        table = markup.text_table(rows, ("", "step", "", "error"))
        return f"{markup.plain_text(title)}\n{table}"

    def _search(self, label: str, seed: int | None, wait: bool) -> None:
        with self._editor.lock:
            self._editor.interrupt()
            history = self._editor.history
            is_first, fresh = history.step.factorization is None, seed is not None
            if seed is None:  # Each further run tries starts that the earlier ones have not.
                seed = self.settings.seed + (0 if is_first else history.position + 1)
            label = history.step.label if is_first else label
            work = partial(moves.run_search, label=label, seed=seed, fresh=fresh)
            job = self._editor.start("Searching", work, amend=is_first)
        _finish(job, wait)

    def _repin(
        self, label: str, action: str, new: Pins, released: Iterable[PinKey], wait: bool
    ) -> None:
        def repinned(f: Factorization) -> Factorization:
            pins = {key: value for key, value in f.pins.items() if key not in released} | new
            return f if pins == f.pins else typed_entries.with_pins(f, pins)

        self._edit(label, action, repinned, wait)

    def _edit(
        self, label: str, action: str, edit: Callable[[Factorization], Factorization], wait: bool
    ) -> None:
        """Take a step at once, and then solve from it."""
        self._await_factors()
        with self._editor.lock:
            shown = self._editor.shown
            f = edit(moves.factors_of(shown.step))
            if f is shown.step.factorization:
                return
            step = Step(label, shown.step.settings, f, action, unsolved=True)
            job = self._move(shown.followed_by(step))
        _finish(job, wait)

    def _move(self, history: History) -> Job | None:
        with self._editor.lock:
            self._editor.change(history)
            if history.step.unsolved:
                settle = partial(moves.settle, before=history.previous)
                return self._editor.start("Solving", settle, amend=True)
        return None

    def _work(self, activity: str, work: Work, wait: bool) -> Job:
        def after_solving(step: Step, job: Job) -> Step | None:
            if step.unsolved:
                step, job.preview = moves.settle(step, job, before=before), None
            return work(step, job)

        self._await_factors()
        with self._editor.lock:
            self._editor.interrupt()
            before = self._editor.history.previous
            job = self._editor.start(activity, after_solving)
        _finish(job, wait)
        return job

    def _await_factors(self) -> None:
        if self._editor.shown.step.factorization is None:
            self.wait()


def _finish(job: Job | None, wait: bool = True) -> None:
    if job is not None and wait:
        job.wait()
        if job.failure is not None:
            raise job.failure
