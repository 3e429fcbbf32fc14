"""The editing state of a workbench. It has no UI, and does everything that the widget does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import sympy

from psdlab import symmetry
from psdlab.factorization import Factorization, Shape
from psdlab.factorization.pins import PinKey, Pins, PinValue, Tie
from psdlab.factorization.weights import as_weighted_matrix
from psdlab.matrices import MatrixLike, slack_matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support.notices import notify
from psdlab.workbench import (
    dragging,
    exact_forms,
    moves,
    proving,
    ranking,
    shadows,
    typed_entries,
    typed_text,
    verdicts,
)
from psdlab.workbench.editor import Work
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import DEMANDS, OF_THE_MATRIX, Settings, title_of
from psdlab.workbench.timeline import Timeline, finish

Result: TypeAlias = Factorization | Certificate | RankAnswer


class WorkbenchState(Timeline):
    """A factorization being edited, with every step that was ever taken.

    An entry is named by (side, factor, row, column), with the side "a", "b", "A" or "B". A method
    that solves blocks until it is done; with `wait=False` it works in the background instead, and
    its result is dropped if the state changes meanwhile.

    Parameters
    ----------
    X : MatrixLike, Factorization, Certificate or RankAnswer
        The matrix, or a result to go on from.
    k : int or Shape
        The size of the factors, or all that is demanded of them. A result has its own.
    **options
        `ranks`, `method`, `symmetric`, `field`, `pins`, `ties`, `group`, `blocks`,
        `measurements`, `weights`, `seed` and `time_limit`, as for `psdlab.factorize`;
        `effort`, `tolerance` and `error_bars`, as for `psdlab.psd_rank`. With no `time_limit`, a
        search gets 60 seconds, and a proof ends when its effort is spent.

    Raises
    ------
    ValueError
        For bad input, here and in every method, which then changes nothing.

    Examples
    --------
    >>> state = psdlab.workbench.WorkbenchState([[1, 4]], 1)
    >>> state.start_from([[[1]]], [[[1]], [[2]]])
    >>> state.pin({("a", 0, 0, 0): 2})
    >>> state.factorization.b[0].round(6)
    array([[0.5]])
    """

    def __init__(
        self, X: "MatrixLike | Result", k: int | Shape | None = None, **options: Any
    ) -> None:
        super().__init__(History((_first_step(X, k, options),)))

    # What is on display

    def entries(
        self, side: str, factor: int, row: int | None = None, column: int | None = None
    ) -> list[PinKey]:
        """The keys of a whole factor, or of one of its rows or columns."""
        f = self.factorization
        [first] = typed_entries.checked_keys(f, [(side, factor, row or 0, column or 0)])
        whole = typed_entries.keys_of(f, *first[:2])
        return [key for key in whole if row in (None, key[2]) and column in (None, key[3])]

    def closed_forms(self, key: PinKey) -> list[sympy.Expr]:
        """Exact values near an entry, simplest first."""
        f = self.factorization
        [key] = typed_entries.checked_keys(f, [key])
        return exact_forms.offers(f, key)

    def exact_entries(self, products: bool = False) -> exact_forms.ExactEntries:
        """The closed forms on display, of the a and b or with `products` of the A and B.

        Returns
        -------
        ExactEntries
            `.values` maps keys to SymPy numbers. They are guesses unless `.is_proved`.
        """
        self._await_factors()
        step = self._editor.shown.step
        verdicts.decide_step(step)
        return exact_forms.of_step(step, products)

    def subgroups(self) -> list[symmetry.Group]:
        """The symmetries that `configure(group=...)` can impose, largest first."""
        return moves.subgroups_of(self.settings.X, self.settings.symmetric)

    def shadow(self) -> np.ndarray:
        """Points on the boundary of the present lift's projection, for a polygon or polyhedron."""
        return shadows.shadow(self.factorization).points

    def lift(self) -> shadows.Body:
        """Three dimensions of a polygon's present lift: `.points` and `.triangles`."""
        return shadows.lift(self.factorization)

    # The problem

    def configure(self, **changes: Any) -> None:
        """Change `X`, `k` or options. A new problem starts with no factors and no pins.

        `vertices=` chooses the slack matrix of their hull, and `group=None` keeps the factors.
        """
        if "vertices" in changes:
            changes["X"] = slack_matrix(changes.pop("vertices"))
        with self._editor.lock:
            step = self._editor.shown.step
            if changes.get("X", step.settings.X) is not step.settings.X:
                changes = dict.fromkeys(OF_THE_MATRIX) | changes
            if changes.keys() & {"tolerance", "error_bars"}:  # Either replaces the other.
                changes = {"tolerance": None, "error_bars": None} | changes
            settings = step.settings.replace(**changes)
            changed = settings.changes_since(step.settings)
            if not changed:
                return
            label, f = _in_words(changed), step.factorization
            if settings.same_problem(step.settings):
                if not settings.same_question(step.settings):
                    certificate = None if step.is_about_nearby else step.certificate
                    step = step.replace(certificate=certificate, answer=None)
                step = step.replace(label=label, settings=settings, action="configure")
                self._add(step.replace(reshaped=False))
            elif f is not None and changed == {"group": None}:
                self._add(Step(label, settings, f.replace(group=None), "configure", step.unsolved))
            else:
                self._add(Step(label, settings, action="configure"))

    def start_from(self, a: Any, b: Any, pins: Any = None, label: str = "", **held: Any) -> None:
        """Take these factors, as they are, for the present point.

        `held` may give the `ties`, `gauge_pins` and `representation` of a `Factorization`.
        """
        settings = self.settings
        demands = {name: getattr(settings, name) for name in DEMANDS}
        f = Factorization(settings.X, a, b, pins, **demands, **held)
        if (f.k, f.field) != (settings.k, settings.field):
            raise ValueError(f"the factors must be {settings.field}, with k = {settings.k} rows")
        with self._editor.lock:
            shown = self._editor.shown
            if shown.step.factorization is None:
                self._move(shown.amended(Step(label or shown.step.label, settings, f)))
            else:
                self._add(Step(label or "Given factors", settings, f))

    def open(self, saved: "Result | WorkbenchState", label: str = "") -> None:
        """Go on from a factorization, a certificate, a rank answer or another workbench's steps.

        The steps taken so far stay in `tree`, and none that is already there is added again.
        """
        if isinstance(saved, Timeline):
            with self._editor.lock:
                ours, theirs = self._editor.shown, saved._editor.shown
                has_work = ours.step.factorization or ours.step.answer or ours.names
                is_blank = len(ours.steps) == 1 and not has_work
                self._move(theirs if is_blank else ours.joined_by(theirs))
        else:
            step = _first_step(saved, None, self.settings.chosen("seed", "time_limit", "effort"))
            step = step.replace(label=label or step.label)
            with self._editor.lock:
                history = self._editor.shown
                twins = [n for n, other in enumerate(history.steps) if step.is_copy_of(other)]
                self._move(history.at(twins[0]) if twins else history.followed_by(step))

    def move_vertex(self, vertex: int, to: Sequence[Any], *, gesture: object = None) -> None:
        """Move a vertex of a polygon, and let the fit follow. The pins stay.

        Parameters
        ----------
        vertex : int
            The column of X.
        to : pair of exact numbers
            Such as (1, "1/2"). The polygon must stay strictly convex.
        gesture : optional
            Successive calls with the same value, other than None, make one step.
        """
        self._follow(partial(dragging.move_vertex, vertex=vertex, to=to), gesture)

    # Searching

    def run(self, *, wait: bool = True) -> None:
        """Search from the present point, keeping the pins."""
        self._search("Run", None, wait)

    def restart(self, seed: int | None = None, *, wait: bool = True) -> None:
        """Search from the random start of `seed`, by default the next seed. The pins stay."""
        seed = self.settings.replace(seed=self.settings.seed + 1 if seed is None else seed).seed
        self._search(f"Restart, seed {seed}", seed, wait)

    def perturb(self, *, wait: bool = True) -> None:
        """Shake the free entries, and solve again."""
        seed = [self.settings.seed, self.steps.count("Perturb")]
        self._edit("Perturb", "perturb", partial(typed_entries.shaken, seed=seed), wait)

    # Editing entries

    def pin(self, pins: Mapping[PinKey, Any], *, wait: bool = True) -> None:
        """Pin entries to values such as 0, "-1/2" or "sqrt(2)", and solve again."""
        self._demand(typed_entries.checked_pins(self.factorization, pins), (), wait)

    def tie(self, first: PinKey, second: PinKey, ratio: Any = 1, *, wait: bool = True) -> None:
        """Hold the first entry at `ratio` times the second, and solve again."""
        ties = typed_entries.checked_ties(self.factorization, [(first, second, ratio)])
        self._demand({}, ties, wait)

    def fill(self, keys: Iterable[PinKey], text: str, *, wait: bool = True) -> None:
        """Type or paste `text` into the selected entries, and solve again.

        Parameters
        ----------
        keys : keys of entries
        text : str
            One value for them all, a value for each as in "1 0 0 0", or a block of lines, whose
            corner goes to the first entry. A value such as "-a[1][0,0]" is a tie.
        """
        f = self.factorization
        pins, ties = typed_text.read(f, typed_entries.checked_keys(f, keys, as_given=True), text)
        self._demand(typed_entries.checked_pins(f, pins), typed_entries.checked_ties(f, ties), wait)

    def copy(self, keys: Iterable[PinKey]) -> str:
        """The block around these entries, as text for `fill` or a spreadsheet."""
        f = self.factorization
        keys = typed_entries.checked_keys(f, keys, as_given=True)
        known = self.exact_entries(products=any(key[0].isupper() for key in keys)).values
        return typed_text.write(f, keys, known | f.pins)

    def hold(self, keys: Iterable[PinKey], *, wait: bool = True) -> None:
        """Pin entries where they are: at a closed form if they clearly are one, else the float."""
        f = self.factorization
        held = {
            key: f.pins[key] if key in f.pins else exact_forms.present_value(f, key)
            for key in typed_entries.checked_keys(f, keys)
            if key not in f.pins or key in f.gauge_pins
        }
        self.pin(held, wait=wait)

    def release(self, keys: Iterable[PinKey] | None = None, *, wait: bool = True) -> None:
        """Release the pins and ties of these entries, by default all, and solve again."""
        f = self.factorization
        held = {*f.pins, *(tie.first for tie in f.ties)}
        held &= held if keys is None else set(typed_entries.checked_keys(f, keys))
        label = f"Release {typed_entries.name_of(held)}"
        self._edit(label, "release", partial(typed_entries.released, keys=held), wait)

    def drag(self, key: PinKey, to: complex, *, gesture: object = None) -> None:
        """Travel along the family of solutions until a free entry is `to`, or can go no further.

        Nothing is pinned. `gesture` is as for `move_vertex`.
        """
        [key] = typed_entries.checked_keys(self.factorization, [key])
        self._follow(partial(dragging.travel, key=key, to=to), gesture)

    def fix_gauge(self, *, wait: bool = True) -> None:
        """Pin away the freedom of changing basis and of rotating each factor's columns."""
        self._use_factors("Fixing the gauge", moves.fix_gauge, wait)

    def snap_zeros(self, *, wait: bool = True) -> None:
        """Pin the entries that are nearly zero to 0."""
        self._use_factors("Snapping zeros", moves.snap_zeros, wait)

    def suggest(self, *, wait: bool = True) -> tuple[PinKey, PinValue] | None:
        """A good next pin, if there is one. It is not applied."""
        return self._use_factors("Looking for a pin", moves.suggest, wait).suggestion

    def pin_all(self, *, wait: bool = True) -> None:
        """Add simple pins until no freedom is left."""
        self._use_factors("Pinning the rest", moves.pin_all, wait)

    # Proving

    def certify(self, kind: str = "auto", *, wait: bool = True) -> Certificate | None:
        """Run `psdlab.certify`, move to the proved point, and return the certificate if waiting.

        Your own pins are kept. If they cost much, `shorter` holds a certificate without them.
        """
        self._await_factors()
        self._prove("Certifying", partial(proving.certify, kind=kind), wait)
        return self.certificate if wait else None

    def shorten(self, *, wait: bool = True) -> Certificate | None:
        """Move to `shorter`, or if there is none to what `psdlab.simplify` makes of the proof."""
        if self.certificate is None:
            raise ValueError("there is no certificate to shorten; certify first")
        self._prove("Shortening", proving.shorten, wait)
        return self.certificate if wait else None

    def rank(self, *, wait: bool = True) -> RankAnswer | None:
        """Prove bounds on the rank of X, set k to the upper one, and open its certificate.

        If there are bounds already, it goes on from them.
        """
        history = self._editor.shown
        known = ranking.certificates_in(history)
        work = partial(ranking.rank, earlier=history.answer, known=known)
        self._prove("Bounding the rank", work, wait)
        return self.rank_answer if wait else None

    def replay(self, *, wait: bool = True) -> None:
        """Check the computer proof in `rank_answer`, which may take hours. Edits do not end it."""
        answer = self.rank_answer
        if answer is None:
            raise ValueError("there are no bounds on the rank to replay")
        finish(self._editor.start_replay(partial(verdicts.replay, answer)), wait)

    def stop_replay(self) -> None:
        """End a replay. Its bound stays undecided."""
        if (replay := self._editor.replay) is not None:
            replay.stop.set()

    def _prove(self, activity: str, work: Work, wait: bool) -> None:
        before = self._editor.shown.position
        job = self._work(activity, work, wait)
        if wait:
            has_moved = self._editor.shown.position != before
            for note in job.notices + (self.notes if has_moved else []):
                notify(note)

    def _search(self, label: str, seed: int | None, wait: bool) -> None:
        with self._editor.lock:
            self._editor.interrupt()
            history = self._editor.history
            is_first, fresh = history.step.factorization is None, seed is not None
            if seed is None:  # Each further run tries starts that the earlier ones have not.
                seed = self.settings.seed + (0 if is_first else len(history.steps))
            label = history.step.label if is_first else label
            work = partial(moves.run_search, label=label, seed=seed, fresh=fresh)
            job = self._editor.start("Searching", work, amend=is_first)
        finish(job, wait)

    def _demand(self, pins: Pins, ties: Sequence[Tie], wait: bool) -> None:
        edit = partial(typed_entries.demanding, pins=pins, ties=ties)
        self._edit(typed_text.label_of(pins, ties), "pin", edit, wait)

    def _edit(
        self, label: str, action: str, edit: Callable[[Factorization], Factorization], wait: bool
    ) -> None:
        """Take a step at once, and then solve from it."""
        self._await_factors()
        with self._editor.lock:
            step = self._editor.shown.step
            f = edit(moves.factors_of(step))
            if f is step.factorization:
                return
            job = self._add(Step(label, step.settings, f, action, unsolved=True))
        finish(job, wait)

    def _follow(self, move: Callable[[Step], Step], gesture: object) -> None:
        """Take a quick step, in place of the last one if that belongs to the same gesture."""
        self._await_factors()
        with self._editor.lock:
            history = self._editor.shown
            step = move(history.step).replace(gesture=gesture)
            goes_on = gesture is not None and history.step.gesture == gesture
            goes_on &= history.position not in history.children
            self._move(history.amended(step) if goes_on else history.followed_by(step))

    def _use_factors(self, activity: str, work: Work, wait: bool) -> Job:
        self._await_factors()
        return self._work(activity, work, wait)


def _first_step(X: "MatrixLike | Result", k: int | Shape | None, options: dict[str, Any]) -> Step:
    if isinstance(X, Factorization | Certificate | RankAnswer):
        return _step_from(X, k, options)
    if k is None:
        raise ValueError("give the size k, as in Workbench(X, 4)")
    if isinstance(k, Shape):
        options = k.options() | options
        k = k.k
    held = {name: options.pop(name, None) for name in ("pins", "ties")}
    settings = Settings(as_weighted_matrix(X, options.get("weights")), k, **options)
    wanted = settings.shape(**held) if any(held.values()) else None
    return Step(f"{title_of(settings.X)}, k = {k}", settings, wanted=wanted)


def _step_from(result: Result, k: int | Shape | None, options: dict[str, Any]) -> Step:
    if isinstance(result, Factorization):
        settings = Settings.of(result, **options)
        step = Step(f"{title_of(result.X)}, k = {result.k}", settings, result)
    elif isinstance(result, Certificate):
        step = proving.step_of_certificate(result, options)
    else:
        step = ranking.step_of_answer(result, options)
    if k not in (None, step.settings.k):
        raise ValueError(f"the factors have size {step.settings.k}; use configure(k={k}) on them")
    return step


def _in_words(changed: dict[str, Any]) -> str:
    if "X" in changed:  # What was only reset with the matrix goes without saying.
        changed = {name: value for name, value in changed.items() if value not in (None, False)}
    words = {
        "X": title_of,
        "group": lambda group: f"Symmetry {group.name}" if group else "No symmetry",
        "weights": lambda _: "weights",
        "time_limit": lambda x: f"time_limit = {x:g}" if x else "No time limit",
        "tolerance": lambda x: "tolerances" if isinstance(x, list) else f"tolerance = {x}",
    }
    return ", ".join(words[n](v) if n in words else f"{n} = {v}" for n, v in changed.items())
