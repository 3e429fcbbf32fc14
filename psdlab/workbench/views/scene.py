"""What the board draws, as JSON."""

import functools
import time
from typing import Any

import numpy as np

from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Tie
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.rounding import CertificationError
from psdlab.solvers import compilation
from psdlab.support import markup
from psdlab.workbench import exact_forms, proving, shadows, typed_entries, typed_text
from psdlab.workbench.exact_forms import spelled
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import title_of

Json = dict[str, Any]

_CURVE_POINTS = 200
_SHOWN_SIDE = 48  # of X in the grid
_NEARLY = 1e-7  # Solvers stall below this error at a degenerate solution.
_NEED_FACTORS = ("perturb", "fix_gauge", "snap_zeros", "suggest", "pin_all", "certify")
_HINT = "Click an entry and type an exact value to pin it."


def key_text(key: PinKey) -> str:
    return ",".join(map(str, key))


def factors(history: History) -> Json:
    step = history.step
    f = step.factorization
    if f is None:
        empty: Json = {"sides": {}, "pins": {}, "ties": {}, "suspects": [], "residual": None}
        return empty | {"complex": False, "error": None, "fits": False, "leaders": None}
    leaders = typed_entries.leaders_of(f)

    def factor(side: str, index: int) -> Json:
        x = getattr(f, side)[index]
        x = x if x.size else np.zeros((f.k, 1))
        entries = np.stack([x.real, x.imag], axis=-1).tolist()
        return {"index": index, "orbit": leaders[side].count(index), "entries": entries}

    def name(key: PinKey) -> str:
        return key_text(typed_entries.standard_key(f, key))

    shown, error = typed_entries.shown_factors(f), _error(step)
    return {
        "sides": {side: [factor(side, index) for index in shown[side]] for side in shown},
        "leaders": f.shape.group and leaders,
        "complex": f.field == "complex",
        "pins": {name(key): spelled(value) for key, value in f.pins.items()},
        "ties": {name(tie.first): _spelled_tie(tie) for tie in f.ties},
        "suspects": list(map(name, history.suspects)),
        "residual": None if step.fits or error is None else np.nan_to_num(f.residual()).tolist(),
        "error": error,
        "fits": step.fits,
    }


def _spelled_tie(tie: Tie) -> tuple[str, str]:
    text = typed_text.text_of_tie(tie)
    return text, exact_forms.pretty(text)


@functools.lru_cache(maxsize=4)
def problem(X: Matrix) -> Json:
    """X, the closed forms of its corner, and its polytope."""
    values, figure = np.asarray(X), shadows.figure_of(X)
    corner = values if X.exact is None else X.exact
    rows = corner[:_SHOWN_SIDE, :_SHOWN_SIDE].tolist()
    drawn = {"values": values.tolist(), "forms": [list(map(spelled, row)) for row in rows]}
    if figure is None or X.polytope is None:
        return drawn | {"polytope": None}
    places = ((spelled(x)[1] for x in vertex) for vertex in X.polytope.vertices.tolist())
    polytope = {
        "vertices": figure.vertices.tolist(),
        "coordinates": [f"({', '.join(place)})" for place in places],
        "facets": figure.facets,
        "order": shadows.around(figure.vertices),
        "grid": figure.grid if figure.is_movable else None,
    }
    return drawn | {"polytope": polytope}


def forms(f: Factorization, exact: exact_forms.ExactEntries) -> Json:
    """Each with the float that it stands for."""
    return {
        key_text(key): [*spelled(form), f.entry(key).real, f.entry(key).imag]
        for key, form in exact.values.items()
    }


def body(found: shadows.Body) -> Json:
    return {name: np.round(part, 6).tolist() for name, part in found._asdict().items()}


def _error(step: Step) -> float | None:
    """None for pins that no solver has looked at yet: their error means nothing."""
    f = step.factorization
    if f is None or (step.unsolved and not f.method):
        return None
    return float(np.nan_to_num(f.error, nan=np.finfo(float).max))


def _label(step: Step) -> str:
    what, to, value = markup.plain_text(step.label).partition(" to ")
    return what + to + (exact_forms.pretty(value) if step.action == "pin" else value)


def steps(history: History) -> Json:
    """The present branch, as far as it is on this matrix, and the way to all the others."""
    topics = history.topics
    topic = topics[history.position]

    def row(number: int) -> Json:
        step, error = history.steps[number], _error(history.steps[number])
        result = "" if error is None else f"{error:.0e}".replace("e-0", "e-").replace("0e+00", "0")
        siblings = [n for n in history.children[history.parents[number]] if topics[n] is topic]
        place = siblings.index(number) + 1
        next_end = history.newest_from(siblings[place % len(siblings)])
        return {
            "number": number,
            "label": _label(step),
            "name": markup.plain_text(history.names.get(number, "")),
            "result": "certificate" if step.certificate else result,
            "fork": [place, len(siblings), next_end] if len(siblings) > 1 else None,
        }

    def words(number: int) -> str:
        step, name = history.steps[number], history.names.get(number)
        count = sum(topics[n] is topics[number] for n in history.path_to(number))
        return markup.plain_text(f"{name or _label(step)} (k = {step.settings.k}, step {count})")

    certified = (number for number, step in enumerate(history.steps) if step.certificate)
    places: dict[Matrix, list[Any]] = {}
    for number in sorted({*history.ends, *history.names, *certified}):
        places.setdefault(topics[number], []).append([number, words(number)])
    return {
        "rows": [row(number) for number in history.line if topics[number] is topic],
        "present": history.position,
        "branches": [[markup.plain_text(title_of(X)), found] for X, found in places.items()],
    }


def status(history: History, job: Job | None = None, is_running: bool = False) -> Json:
    """`is_running` is what held when `history` was read; the job may have ended since."""
    is_busy = job is not None and is_running and not job.stop.is_set()
    text, level = (job and _news(job, is_busy, history.step)) or _advice(history)
    suggestion = job and job.suggestion
    return {
        "text": text,
        "level": level,
        "busy": is_busy,
        "actions": _actions(history, is_busy),
        "curve": _curve(history.step, job),
        "remedies": _remedies(history.step),
        "suggestion": suggestion and [key_text(suggestion[0]), typed_text.text_of(suggestion[1])],
    }


def _news(job: Job, is_busy: bool, step: Step) -> tuple[str, str] | None:
    if is_busy:
        seconds = time.monotonic() - job.began
        if compilation.compiling():
            return compilation.MESSAGE, "busy"
        details = f" {seconds:.0f} s. {job.message}" if seconds > 1 else ""
        return f"{job.activity}…{details}", "busy"
    if job.failure is not None:
        return explain(job.failure), "error"
    if job.stop.is_set() and step.certificate is None:
        return "Stopped.", "info"
    if job.suggestion is not None:
        key, value = job.suggestion
        pin = f"{typed_entries.name_of([key])} = {typed_text.text_of(value)}"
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
    is_ranked = step.answer is not None and proving.verdict_of(step.answer) == "proved"
    rank = f"Rank: {proving.bounds_of(step.answer)}. " if step.answer and is_ranked else ""
    if f is None:
        return f"{rank}Press Run to search for factors.", "info"
    if step.certificate is not None:
        text, level = _about_proof(step, step.certificate)
        return rank + text, level
    if suspects := history.suspects:
        effect = "broke the fit" if f.error > _NEARLY else "may be on the edge of what is feasible"
        pins = f"Pinning {typed_entries.name_of(suspects)} {effect}."
        return f"{pins} Press U to undo, or Run to search further.", "error"
    if not step.fits:
        tries = f" in {len(f.tries):,} tries" if len(f.tries) > 1 else ""
        looser = ", a smaller symmetry" if f.shape.group else ""
        return f"No exact fit found{tries}. Try Run, Restart{looser} or a larger k.", "info"
    if not (f.pins or f.ties):
        return f"{_HINT} Or Certify right away.", "info"
    counts = {"pinned": len(f.pins), "tied": len(f.ties)}
    held = " and ".join(f"{count} {word}" for word, count in counts.items() if count)
    return f"{held}, and the factors still fit.", "info"


def _about_proof(step: Step, certificate: Certificate) -> tuple[str, str]:
    verdict = proving.verdict_of(certificate)
    if verdict is None:
        return "Checking the certificate…", "busy"
    if verdict != "proved":
        return f"The checker's verdict on this certificate: {verdict}.", "error"
    proved = f"Proved at size {certificate.size}, in {certificate.length:,} characters."
    if step.shorter is not None:
        return f"{proved} Your pins cost a lot: {step.shorter.length:,} would do.", "info"
    if not proving.shows_proved_point(step):
        return f"{proved} The grid shows the floats that the proof set out from.", "info"
    if certificate.kind == "interval":
        return f"{proved} The grid shows the centre of the box.", "proved"
    return proved, "proved"


def _remedies(step: Step) -> list[tuple[str, str]]:
    if step.shorter is not None:
        return [("shorten", "Use the shorter one")]
    if step.answer is not None:
        return [("show", "Reasons ↓")]
    return [] if step.certificate is None else [("show", "Certificate ↓")]


def _actions(history: History, is_busy: bool) -> list[str]:
    step = history.step
    available = {
        "run": not is_busy,
        "stop": is_busy,
        "restart": True,
        "undo": history.depth > 0,
        "redo": history.position != history.tip,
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
