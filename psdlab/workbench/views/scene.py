"""What the board draws, as JSON."""

import functools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, Tie
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.rounding import CertificationError
from psdlab.solvers import compilation
from psdlab.support import markup
from psdlab.workbench import exact_forms, proving, shadows, typed_entries, typed_text, verdicts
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


def _verdict_on(step: Step) -> str:
    """The checker's word on the step's bounds or certificate, or else what those are."""
    claim = step.answer or step.certificate
    if claim is None:
        return ""
    return verdicts.status_of(claim) or ("certificate" if step.answer is None else "bounds")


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
            "result": _verdict_on(step) or result,
            "fork": [place, len(siblings), next_end] if len(siblings) > 1 else None,
        }

    proofs = (n for n, step in enumerate(history.steps) if step.certificate or step.answer)
    places: dict[Matrix, list[int]] = {}
    for number in sorted({*history.ends, *history.names, *proofs}):
        places.setdefault(topics[number], []).append(number)
    return {
        "rows": [row(number) for number in history.line if topics[number] is topic],
        "present": history.position,
        "branches": [
            [title, list(zip(numbers, _branch_labels(history, numbers), strict=True))]
            for title, numbers in zip(
                _numbered(map(title_of, places)), places.values(), strict=True
            )
        ],
    }


def _branch_labels(history: History, numbers: list[int]) -> list[str]:
    """Steps that would read alike are told apart by the step with which their branch begins."""

    def words(number: int) -> str:
        step, name, topics = history.steps[number], history.names.get(number), history.topics
        count = sum(topics[n] is topics[number] for n in history.path_to(number))
        return f"{name or _label(step)} (k = {step.settings.k}, step {count})"

    plain = {number: words(number) for number in numbers}
    labels = []
    for number, label in plain.items():
        twins = [other for other in numbers if other != number and plain[other] == label]
        shared = {n for twin in twins for n in history.path_to(twin)}
        first = next((n for n in history.path_to(number) if n not in shared), number)
        is_telling = bool(twins) and first != number
        labels.append(f"{label}, after {_label(history.steps[first])}" if is_telling else label)
    return _numbered(labels)


def _numbered(texts: Iterable[str]) -> list[str]:
    """With a number after each text that appears more than once."""
    plain = list(map(markup.plain_text, texts))
    return [
        f"{text}, no. {plain[:place].count(text) + 1}" if plain.count(text) > 1 else text
        for place, text in enumerate(plain)
    ]


def status(history: History, job: Job | None = None, is_running: bool = False) -> Json:
    """`is_running` is what held when `history` was read; the job may have ended since."""
    is_busy = job is not None and is_running and not job.stop.is_set()
    text, level = (job and _news(job, is_busy, history.step)) or _advice(history)
    if not is_busy and (notes := history.notes):
        text, level = " ".join([*(f"Note: {note}." for note in notes), text]), "note"
    suggestion = job and job.suggestion
    return {
        "text": text,
        "level": level,
        "busy": is_busy,
        "actions": _actions(history, is_busy),
        "curve": _curve(history.step, job),
        "remedies": _remedies(history),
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
    if f is None:
        return "Press Run to search for factors.", "info"
    if step.certificate is not None:
        return _about_certificate(step, step.certificate), "info"
    if suspects := history.suspects:
        effect = "broke the fit" if f.error > _NEARLY else "may be on the edge of what is feasible"
        pins = f"Pinning {typed_entries.name_of(suspects)} {effect}."
        return f"{pins} Press U to undo, or Run to search further.", "error"
    if not step.fits and step.settings.has_tolerance:
        return "The search looks for an exact fit. Rank? allows for the tolerance.", "info"
    if not step.fits:
        tries = f" in {len(f.tries):,} tries" if len(f.tries) > 1 else ""
        looser = ", a smaller symmetry" if f.shape.group else ""
        return f"No exact fit found{tries}. Try Run, Restart{looser} or a larger k.", "info"
    if not (f.pins or f.ties):
        return f"{_HINT} Or Certify right away.", "info"
    counts = {"pinned": len(f.pins), "tied": len(f.ties)}
    held = " and ".join(f"{count} {word}" for word, count in counts.items() if count)
    return f"{held}, and the factors still fit.", "info"


def _about_certificate(step: Step, certificate: Certificate) -> str:
    """How the grid stands to the certificate. What that proves is for its description to say."""
    if not verdicts.has_proved_certificate(step):
        return "The grid shows the certificate's factors as floats."
    length = f"The certificate takes {certificate.length:,} characters."
    if step.shorter is not None:
        return f"{length} Your pins cost a lot: {step.shorter.length:,} would do."
    if not proving.shows_proved_point(step):
        return f"{length} The grid shows the floats that the proof set out from."
    if certificate.kind == "interval":
        return f"{length} The grid shows the centre of its box."
    if step.is_about_nearby:
        return f"{length} Its factors fit a matrix within the tolerance of X."
    return length


def _remedies(history: History) -> list[tuple[str, str]]:
    if history.step.shorter is not None:
        return [("shorten", "Use the shorter one")]
    if history.answer is not None:
        return [("show", "Reasons and downloads ↓")]
    return [] if history.step.certificate is None else [("show", "Certificate ↓")]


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
