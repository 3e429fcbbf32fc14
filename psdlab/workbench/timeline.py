"""The part of a workbench's state that moves among its steps, runs its jobs and saves it."""

from functools import partial
from typing import NamedTuple, Self

from psdlab.factorization import Factorization, Shape
from psdlab.factorization.pins import PinKey
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support import files, markup
from psdlab.workbench import moves, python_script, saved_state
from psdlab.workbench.editor import Editor, Work
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings, title_of

_LONGEST_NAME = 80


class StepSummary(NamedTuple):
    """One step of `WorkbenchState.tree`. `matrix` is the one chosen, before any vertex moved."""

    number: int
    parent: int | None
    label: str
    name: str
    matrix: str
    has_certificate: bool


class Timeline:
    """The steps of a `WorkbenchState`, and the place among them."""

    def __init__(self, history: History) -> None:
        self._editor = Editor(history)

    @property
    def settings(self) -> Settings:
        """The matrix and the options of the present step."""
        return self._editor.shown.step.settings

    @property
    def shape(self) -> Shape:
        """All that is demanded of the present factors."""
        return self.factorization.shape

    @property
    def factorization(self) -> Factorization:
        """The present factors. It waits only for a search that has none to show yet."""
        self._await_factors()
        return moves.factors_of(self._editor.shown.step)

    @property
    def certificate(self) -> Certificate | None:
        """The certificate of the present step, if any."""
        return self._editor.shown.step.certificate

    @property
    def shorter(self) -> Certificate | None:
        """A much shorter certificate that does without your pins, if `certify` found one."""
        return self._editor.shown.step.shorter

    @property
    def rank_answer(self) -> RankAnswer | None:
        """The latest bounds on the rank of the present matrix, if there are any."""
        return self._editor.shown.answer

    @property
    def notes(self) -> list[str]:
        """What the present step changed without being asked to, such as the symmetry."""
        return self._editor.shown.notes

    @property
    def suspects(self) -> list[PinKey]:
        """The entries pinned or tied since the factors last fitted, if they no longer do."""
        return self._editor.history.suspects

    @property
    def steps(self) -> list[str]:
        """The steps up to the present one, in words."""
        return [step.label for step in self._editor.history.done]

    @property
    def tree(self) -> list[StepSummary]:
        """Every step of every branch, in the order in which they were made."""
        history = self._editor.shown
        return [
            StepSummary(
                number,
                history.parents[number],
                step.label,
                history.names.get(number, ""),
                title_of(history.topics[number]),
                step.certificate is not None,
            )
            for number, step in enumerate(history.steps)
        ]

    @property
    def branches(self) -> list[StepSummary]:
        """The last step of each branch."""
        with self._editor.lock:
            tree = self.tree
            return [tree[number] for number in self._editor.shown.ends]

    def stop(self) -> None:
        """Stop the work in the background. A search keeps its best result."""
        if (job := self._editor.job) is not None:
            job.stop.set()

    def wait(self) -> None:
        """Block until the work in the background ends, and raise its error if it failed."""
        finish(self._editor.job)

    def undo(self, *, wait: bool = True) -> None:
        """Go one step back, if there is one."""
        self.go_to(max(0, self._editor.shown.depth - 1), wait=wait)

    def redo(self, *, wait: bool = True) -> None:
        """Go one step forward on the present branch, if there is one."""
        history = self._editor.shown
        self.go_to(min(len(history.line) - 1, history.depth + 1), wait=wait)

    def go_to(self, position: int, *, wait: bool = True) -> None:
        """Undo or redo up to the step with this index on the present branch."""
        line = self._editor.shown.line
        if not isinstance(position, int) or not 0 <= position < len(line):
            raise ValueError(f"the steps are 0 to {len(line) - 1}, not {position!r}")
        self.switch_to(line[position], wait=wait)

    def switch_to(self, step: int | str | StepSummary | Matrix, *, wait: bool = True) -> None:
        """Go to any step of any branch.

        Parameters
        ----------
        step : int, str, StepSummary or Matrix
            A step's number in `tree`, its name, or a matrix for the latest step on it.

        Raises
        ------
        ValueError
            If there is no such step.
        """
        with self._editor.lock:
            history = self._editor.shown
            job = self._move(history.at(_number_of(step, history)))
        finish(job, wait)

    def name_step(self, name: str) -> None:
        """Give the present step a name for `switch_to`. An empty one takes its name away."""
        if not isinstance(name, str) or len(name) > _LONGEST_NAME:
            raise ValueError(f"a step's name must be text of at most {_LONGEST_NAME} characters")
        self._editor.name(name.strip())

    def to_python(self) -> str:
        """A script that takes the steps up to the present one, and ends with the same factors."""
        return python_script.write(self._editor.shown.done)

    def to_document(self) -> files.Document:
        """The JSON data of the saved file."""
        return saved_state.to_document(self._editor.shown)

    @classmethod
    def from_document(cls, document: files.Document) -> Self:
        """The state in the JSON data of a file."""
        return cls._from_history(saved_state.from_document(document))

    @classmethod
    def _from_history(cls, history: History) -> Self:
        state = cls.__new__(cls)
        Timeline.__init__(state, history)
        return state

    def save(self, path: files.PathLike) -> None:
        """Save every step of every branch. `psdlab.load` opens the file."""
        files.write_document(path, self.to_document())

    def __repr__(self) -> str:
        history = self._editor.shown
        rows = []
        for index, number in enumerate(history.path_to(history.position)):
            step, name = history.steps[number], history.names.get(number)
            error = f"{f.error:.1e}" if (f := step.factorization) else ""
            rows.append(("", index, f"{step.label} ({name})" if name else step.label, error))
        title = f"Workbench on {self.settings.X.label} at k = {self.settings.k} (numerical)"
        table = markup.text_table(rows, ("", "step", "", "error"))
        others = len(history.steps) - len(rows)
        more = f"\n  and {others} more in .tree" if others else ""
        return f"{markup.plain_text(title)}\n{table}{more}"

    def _add(self, step: Step) -> Job | None:
        with self._editor.lock:
            return self._move(self._editor.shown.followed_by(step))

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

        with self._editor.lock:
            self._editor.interrupt()
            before = self._editor.history.previous
            job = self._editor.start(activity, after_solving)
        finish(job, wait)
        return job

    def _await_factors(self) -> None:
        if self._editor.shown.step.factorization is None:
            self.wait()


def finish(job: Job | None, wait: bool = True) -> None:
    if job is not None and wait:
        job.wait()
        if job.failure is not None:
            raise job.failure


def _number_of(step: int | str | StepSummary | Matrix, history: History) -> int:
    if isinstance(step, str):
        numbers = [number for number, name in history.names.items() if name == step]
        known = ", ".join(map(repr, history.names.values())) or "none"
        fault = f"no step is called {step[:_LONGEST_NAME]!r}; the names are: {known}"
    elif isinstance(step, Matrix):
        numbers = history.steps_on(step)
        fault = f"there is no work on {step.label} yet; use configure(X=...)"
    else:
        return step.number if isinstance(step, StepSummary) else step
    if not numbers:
        raise ValueError(fault)
    return numbers[-1]
