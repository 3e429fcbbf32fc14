"""What the board draws, as JSON."""

import time
from typing import Any

import numpy as np
import sympy

from psdlab.factorization.pins import PinKey
from psdlab.rounding import CertificationError
from psdlab.solvers import compilation
from psdlab.support import markup
from psdlab.workbench import typed_entries
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job

Json = dict[str, Any]

_CURVE_POINTS = 200
_NEARLY = 1e-7  # Solvers stall below this error at a degenerate solution.
_NEED_FACTORS = ("perturb", "fix_gauge", "snap_zeros", "suggest", "pin_all", "certify")
_HINT = "Click an entry and type an exact value to pin it."


def key_text(key: PinKey) -> str:
    return ",".join(map(str, key))


def factors(history: History) -> Json:
    step = history.step
    f = step.factorization
    if f is None:
        empty: Json = {"sides": {}, "pins": {}, "suspects": [], "matrix": [], "residual": []}
        return empty | {"complex": False, "error": None, "fits": False}
    return {
        "sides": {
            side: [np.stack([x.real, x.imag], axis=-1).tolist() for x in side_factors]
            for side, side_factors in typed_entries.sides_of(f).items()
        },
        "complex": f.field == "complex",
        "pins": {
            key_text(key): typed_entries.text_of(value) if isinstance(value, sympy.Expr) else ""
            for key, value in f.pins.items()
        },
        "suspects": [key_text(key) for key in history.suspects],
        "matrix": np.asarray(f.X).tolist(),
        "residual": np.nan_to_num(f.residual()).tolist(),
        "error": _error(step),
        "fits": step.fits,
    }


def _error(step: Step) -> float | None:
    """None for pins that no solver has looked at yet: their error means nothing."""
    f = step.factorization
    if f is None or (step.unsolved and not f.method):
        return None
    return float(np.nan_to_num(f.error, nan=np.finfo(float).max))


def steps(history: History) -> Json:
    rows = [[markup.plain_text(step.label), _error(step)] for step in history.steps]
    return {"rows": rows, "position": history.position}


def status(history: History, job: Job | None = None, is_running: bool = False) -> Json:
    """`is_running` is what held when `history` was read; the job may have ended since."""
    is_busy = job is not None and is_running and not job.stop.is_set()
    text, level = (job and _news(job, is_busy)) or _advice(history)
    suggestion = job and job.suggestion
    return {
        "text": text,
        "level": level,
        "busy": is_busy,
        "actions": _actions(history, is_busy),
        "curve": _curve(history.step, job),
        "suggestion": suggestion
        and [key_text(suggestion[0]), typed_entries.text_of(suggestion[1])],
    }


def _news(job: Job, is_busy: bool) -> tuple[str, str] | None:
    if is_busy:
        seconds = time.monotonic() - job.began
        if compilation.compiling():
            return compilation.MESSAGE, "busy"
        details = f" {seconds:.0f} s. {job.message}" if seconds > 1 else ""
        return f"{job.activity}…{details}", "busy"
    if job.failure is not None:
        return explain(job.failure), "error"
    if job.stop.is_set():
        return "Stopped.", "info"
    if job.suggestion is not None:
        key, value = job.suggestion
        pin = f"{typed_entries.name_of([key])} = {typed_entries.text_of(value)}"
        return f"Suggested: {pin}. Press Enter to pin it.", "info"
    return (job.outcome, "info") if job.outcome else None


def explain(error: Exception) -> str:
    is_for_users = isinstance(error, ValueError | CertificationError)
    text = str(error) if is_for_users else f"{type(error).__name__}: {error}"
    return (
        text[:1].upper() + text[1:] if text.split(" ")[0].isalpha() and text[1:2] != " " else text
    )


def _advice(history: History) -> tuple[str, str]:
    step = history.step
    f = step.factorization
    if f is None:
        return "Press Run to search for factors.", "info"
    if suspects := history.suspects:
        effect = "broke the fit" if f.error > _NEARLY else "may be on the edge of what is feasible"
        pins = f"Pinning {typed_entries.name_of(suspects)} {effect}."
        return f"{pins} Press U to undo, or Run to search further.", "error"
    if not step.fits:
        tries = f" in {len(f.tries):,} tries" if len(f.tries) > 1 else ""
        return f"No exact fit found{tries}. Try Run, Restart or a larger k.", "info"
    if step.certificate is not None:
        return "The certificate is below.", "info"
    if not f.pins:
        return f"{_HINT} Or Certify right away.", "info"
    return f"{len(f.pins)} pinned, and the factors still fit.", "info"


def _actions(history: History, is_busy: bool) -> list[str]:
    step = history.step
    available = {
        "run": not is_busy,
        "stop": is_busy,
        "restart": True,
        "undo": history.position > 0,
        "redo": history.position < len(history.steps) - 1,
        **dict.fromkeys(_NEED_FACTORS, step.factorization is not None),
    }
    return [action for action, is_available in available.items() if is_available]


def _curve(step: Step, job: Job | None) -> Json:
    f, error = step.factorization, _error(step)
    if job is not None and job.running and job.errors:
        errors, seconds = job.errors[:], time.monotonic() - job.began
    elif f is not None and len(f.history):
        errors, seconds = f.history.tolist(), float(f.times.max(initial=0))
    else:
        errors, seconds = [] if error is None else [error], 0
    kept = np.linspace(0, len(errors) - 1, min(len(errors), _CURVE_POINTS)).astype(int)
    return {"errors": np.nan_to_num(np.array(errors)[kept]).tolist(), "seconds": seconds}
