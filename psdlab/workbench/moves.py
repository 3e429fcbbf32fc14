"""The slow part of each action: from one step to the next, reporting to a job."""

import functools
import math
import time
from typing import Any

from psdlab import rounding, search
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Pins, pin_value
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline
from psdlab.workbench import typed_entries
from psdlab.workbench.history import Step
from psdlab.workbench.runner import Job

_GLIMPSE_SECONDS = 1
_SETTLE_SECONDS = 10
_STRIDES = 8
_NEARLY_FITS = 1e-6
_HOPPING_STEPS = 1500
_PREVIEW_SECONDS = 0.25
_MAX_JACOBIAN_ENTRIES = 2e7


def factors_of(step: Step) -> Factorization:
    if step.factorization is None:
        raise ValueError("there are no factors yet; run a search first")
    return step.factorization


def run_search(step: Step, job: Job, *, label: str, seed: int, fresh: bool) -> Step:
    """Search from the step's point, or from a `fresh` one. The pins hold either way."""
    f, settings = step.factorization, step.settings
    options: dict[str, Any] = settings.options | {"seed": seed}
    if f is not None and not fresh:
        options |= {"init": f}
    if f is not None and f.pins:
        options |= {"pins": f.pins, "ranks": f.ranks}
    if fresh:
        settings = settings.replace(seed=seed)
    shown_at, shown_error = time.monotonic(), math.inf

    def report(progress: search.Progress) -> None:
        nonlocal shown_at, shown_error
        job.message = f"{progress.tries:,} tries"
        if math.isfinite(progress.error):
            job.errors.append(progress.error)
        if progress.error < shown_error and time.monotonic() > shown_at + _PREVIEW_SECONDS:
            job.preview = Step(label, settings, progress.best())
            shown_at, shown_error = time.monotonic(), progress.error

    found = search.factorize(settings.X, **options, progress=report, stop=job.stop)
    return Step(label, settings, found)


def settle(step: Step, job: Job, *, before: Step) -> Step:
    """Fit the free entries to the pins. `before` is the step that this one was made from."""
    # A slow solve shows a first attempt, and begins again so that the clock leaves no trace.
    for seconds in (_GLIMPSE_SECONDS, _SETTLE_SECONDS):
        deadline = Deadline(seconds, job.stop)
        f = search.polish(factors_of(step), time_limit=seconds, stop=job.stop)
        if f.error > SOLVED_ERROR and step.action == "pin" and before.fits:
            f = _walk(factors_of(before), f.pins, deadline) or _hop(f, deadline) or f
        if not deadline.expired:
            return step.replace(factorization=f, unsolved=False)
        job.preview = step.replace(factorization=f, action=None)
        if deadline.stopped:
            return job.preview
    return step.replace(factorization=f, action=None, unsolved=False)


def _walk(start: Factorization, pins: Pins, deadline: Deadline) -> Factorization | None:
    """Move entries to their pins in small strides, which keeps a fit that one jump would lose."""
    f = start
    for left in reversed(range(_STRIDES)):
        on_the_way = {
            key: pin_value(value) + left / _STRIDES * (start.entry(key) - pin_value(value))
            for key, value in pins.items()
        }
        held = on_the_way if left else pins
        f = search.polish(f, held, time_limit=deadline.remaining, stop=deadline.stop)
        if f.error > SOLVED_ERROR:
            return None
    return f


def _hop(f: Factorization, deadline: Deadline) -> Factorization | None:
    """Leave a fit that has stalled just short of exact, as it does near a singular solution."""
    if f.error > _NEARLY_FITS:
        return None
    found = search.factorize(
        f.X,
        f.k,
        ranks=f.ranks,
        pins=f.pins,
        symmetric=f.symmetric,
        field=f.field,
        init=f,
        max_iter=_HOPPING_STEPS,
        time_limit=deadline.remaining,
        stop=deadline.stop,
        progress=False,
    )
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
    f = rounding.pin_all(before, time_limit=step.settings.time_limit, stop=job.stop)
    if added := f.pins.keys() - before.pins.keys():
        return Step(f"Pin the rest: {typed_entries.name_of(added)}", step.settings, f)
    job.outcome = "No further pin was found."
    return None


def certify(step: Step, job: Job, *, kind: str) -> Step | None:
    f, seed, seconds = factors_of(step), step.settings.seed, step.settings.time_limit
    try:
        certificate = rounding.certify(
            f, kind=kind, time_limit=seconds, seed=seed, stop=job.stop, progress=job.say
        )
    except rounding.CertificationError:
        if job.stop.is_set():
            return None
        raise
    return Step("Certify", step.settings, f, "certify", certificate=certificate)


@functools.lru_cache(maxsize=64)
def freedom_of(f: Factorization) -> tuple[int, frozenset[PinKey]] | None:
    """The degrees of freedom and the entries that have none.

    None if `f` does not fit, or is too large for a dense Jacobian.
    """
    free = [key for key in typed_entries.all_keys(f) if key not in f.pins]
    if f.error > SOLVED_ERROR or math.prod(f.X.shape) * len(free) > _MAX_JACOBIAN_ENTRIES:
        return None
    freedom = rounding.freedom(f)
    return freedom.degrees, frozenset(free) - freedom.movable
