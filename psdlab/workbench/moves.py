"""The slow part of each action: from one step to the next, reporting to a job."""

import functools
import math
import time
from typing import Any

from psdlab import rounding, search
from psdlab.factorization import Factorization
from psdlab.factorization.pins import pin_value
from psdlab.matrices import Matrix
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline
from psdlab.support.notices import collecting_notices
from psdlab.symmetry import Group, symmetries
from psdlab.workbench import typed_entries
from psdlab.workbench.history import Step
from psdlab.workbench.runner import Job

_GLIMPSE_SECONDS = 1
_SETTLE_SECONDS = 10
_STRIDES = 8
_NEARLY_FITS = 1e-6
_HOPPING_STEPS = 1500
_PREVIEW_SECONDS = 0.25
_MOST_SYMMETRIC_UNKNOWNS = 600
_LISTING_SECONDS = 3


def factors_of(step: Step) -> Factorization:
    if step.factorization is None:
        raise ValueError("there are no factors yet; run a search first")
    return step.factorization


def run_search(step: Step, job: Job, *, label: str, seed: int, fresh: bool) -> Step:
    """Search from the step's point, or from a `fresh` one. The pins hold either way."""
    f, settings = step.factorization, step.settings
    options: dict[str, Any] = settings.search_options | {"seed": seed}
    if f is not None and not fresh:
        options |= {"init": f}
    held = step.wanted if f is None else f.shape
    if held is not None and (held.pins or held.ties):
        options |= {"pins": held.pins, "ties": held.ties, "ranks": held.ranks}
    if fresh:
        settings = settings.replace(seed=seed)
    shown_at, shown_error = time.monotonic(), math.inf

    def step_of(found: Factorization) -> Step:
        found = found.replace(gauge_pins=f.gauge_pins if f else ())
        return Step(label, settings, found, answer=None if f else step.answer)

    def report(progress: search.Progress) -> None:
        nonlocal shown_at, shown_error
        job.message = f"{progress.tries:,} tries"
        if math.isfinite(progress.error):
            job.errors.append(progress.error)
        if progress.error < shown_error and time.monotonic() > shown_at + _PREVIEW_SECONDS:
            job.preview = step_of(progress.best())
            shown_at, shown_error = time.monotonic(), progress.error

    found = search.factorize(settings.X, **options, progress=report, stop=job.stop)
    return step_of(found)


def solve_nearby(f: Factorization, deadline: Deadline, most: int | None = None) -> Factorization:
    """A local solve of at most `most` iterations, which holds the shape of `f`."""
    limits: dict[str, Any] = {"time_limit": deadline.remaining, "stop": deadline.stop}
    if f.shape.group is None or f.k * sum(map(sum, f.ranks)) <= _MOST_SYMMETRIC_UNKNOWNS:
        return search.polish(f, **limits, max_iter=most)
    # Polishing moves every factor, and this only one of each orbit.
    options = f.shape.options()
    options.update(weights=f.weights, starts=1, progress=False)
    return search.factorize(f.X, f.k, init=f, **options, **limits).replace(gauge_pins=f.gauge_pins)


def settle(step: Step, job: Job, *, before: Step) -> Step:
    """Fit the free entries to the pins. `before` is the step that this one was made from."""
    # A slow solve shows a first attempt, and begins again so that the clock leaves no trace.
    for seconds in (_GLIMPSE_SECONDS, _SETTLE_SECONDS):
        deadline = Deadline(seconds, job.stop)
        f = solve_nearby(factors_of(step), deadline)
        if f.error > SOLVED_ERROR and step.action == "pin" and before.fits:
            f = _walk(factors_of(before), factors_of(step), deadline) or _hop(f, deadline) or f
        if not deadline.expired:
            return step.replace(factorization=f, unsolved=False)
        job.preview = step.replace(factorization=f, action=None)
        if deadline.stopped:
            return job.preview
    return step.replace(factorization=f, action=None, unsolved=False)


def _walk(start: Factorization, goal: Factorization, deadline: Deadline) -> Factorization | None:
    """Move entries to their pins in small strides, which keeps a fit that one jump would lose."""
    f, pins = start.with_shape(ties=goal.ties), goal.pins
    for left in reversed(range(_STRIDES)):
        on_the_way = {
            key: pin_value(value) + left / _STRIDES * (start.entry(key) - pin_value(value))
            for key, value in pins.items()
        }
        held = on_the_way if left else pins
        f = solve_nearby(f.with_shape(pins=held), deadline)
        if f.error > SOLVED_ERROR:
            return None
    return f.replace(gauge_pins=goal.gauge_pins)


def _hop(f: Factorization, deadline: Deadline) -> Factorization | None:
    """Leave a fit that has stalled just short of exact, as it does near a singular solution."""
    if f.error > _NEARLY_FITS:
        return None
    found = search.factorize(
        f.X,
        f.k,
        **f.shape.options(),
        weights=f.weights,
        init=f,
        max_iter=_HOPPING_STEPS,
        time_limit=deadline.remaining,
        stop=deadline.stop,
        progress=False,
    )
    found = found.replace(gauge_pins=f.gauge_pins)
    return found if found.error <= SOLVED_ERROR else None


def fix_gauge(step: Step, job: Job) -> Step | None:
    f = rounding.fix_gauge(factors_of(step))
    return None if job.stop.is_set() else Step("Fix the gauge", step.settings, f, "fix_gauge")


def snap_zeros(step: Step, job: Job) -> Step | None:
    before = factors_of(step)
    f = rounding.snap_zeros(before)
    snapped = f.pins.keys() - before.pins.keys()
    if snapped and not job.stop.is_set():
        return Step(f"Snap {typed_entries.name_of(snapped)} to 0", step.settings, f, "snap_zeros")
    job.outcome = "No free entry is near enough to zero."
    return None


def suggest(step: Step, job: Job) -> None:
    proposals = rounding.propose_pins(factors_of(step), 1)
    if proposals:
        job.suggestion = proposals[0]
    elif step.fits:
        job.outcome = "There is no pin left to suggest."
    else:
        job.outcome = "Pins can be suggested once the factors fit."


def pin_all(step: Step, job: Job) -> Step | None:
    before = factors_of(step)
    f = rounding.pin_all(before, step.settings.time_limit, stop=job.stop, progress=job.say)
    if added := f.pins.keys() - before.pins.keys():
        return Step(f"Pin the rest: {typed_entries.name_of(added)}", step.settings, f)
    job.outcome = "No further pin was found."
    return None


@functools.lru_cache(maxsize=16)
def subgroups_of(X: Matrix, symmetric: bool) -> list[Group]:
    """The symmetries to choose from: all but the trivial one, or those found soon."""
    whole = symmetries(X, symmetric=symmetric)
    with collecting_notices():  # That the list is not whole matters little in a menu.
        return [
            group for group in whole.subgroups(_LISTING_SECONDS) if group.table and group.order > 1
        ]
