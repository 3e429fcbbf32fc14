"""Certificates and rank answers on the workbench: making them, and standing on their point."""

import contextlib
import functools
import weakref
from typing import Any

import numpy as np

from psdlab import ranks, rounding
from psdlab.algebraic import to_float
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, is_on_root, pin_value
from psdlab.proofs import Certificate, verify
from psdlab.proofs.bounds import RankAnswer
from psdlab.workbench.history import Step
from psdlab.workbench.moves import factors_of
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings, title_of

_MUCH_LONGER = 1.5
_LEAST_CHECKING_SECONDS = 60
_SAME = 1e-9  # relative to the largest entry of a factor

_undecided: weakref.WeakSet[Certificate | RankAnswer] = weakref.WeakSet()


def decide(claim: Certificate | RankAnswer, seconds: float) -> None:
    """Run the checker, unless the claim already remembers its verdict."""
    if verdict_of(claim) is None:
        report = verify(claim, max(seconds, _LEAST_CHECKING_SECONDS))
        if report.verdict == "undecided":
            _undecided.add(claim)


def verdict_of(claim: Certificate | RankAnswer) -> str | None:
    """The one verdict that every view shows, or None until `decide` has ended."""
    if claim.report is not None:
        return claim.report.verdict
    return "undecided" if claim in _undecided else None


def shows_proved_point(step: Step) -> bool:
    """Whether the checker has accepted a certificate of the very factors of this step."""
    f, certificate = step.factorization, step.certificate
    if f is None or certificate is None or verdict_of(certificate) != "proved":
        return False
    return _is_point_of(f, certificate)


@functools.lru_cache(maxsize=64)
def _is_point_of(f: Factorization, certificate: Certificate) -> bool:
    point = _point_of(certificate)
    return (f.k, f.ranks) == (point.k, point.ranks) and all(
        np.allclose(x, y, rtol=0, atol=_SAME * abs(y).max(initial=0))
        for x, y in zip([*f.a, *f.b], [*point.a, *point.b], strict=True)
    )


@functools.lru_cache(maxsize=16)
def _point_of(certificate: Certificate) -> Factorization:
    """The factors in floats, with the certificate's symmetry noted but not demanded."""
    f = certificate.to_factorization()
    with contextlib.suppress(ValueError):  # A false certificate still opens, to be rejected.
        f = f.replace(blocks=certificate.blocks, measurements=certificate.measurements)
        if symmetry := certificate.symmetry:
            group = [(rows, columns) for rows, columns, _ in symmetry]
            matrices = [[list(map(to_float, row)) for row in R.tolist()] for *_, R in symmetry]
            f = f.replace(group=group, representation=matrices, group_was_found=True)
    return f


def _under_its_group(f: Factorization) -> Factorization:
    is_usable = f.group is not None and f.group.table is not None
    return f.replace(group_was_found=False) if is_usable else f


def certify(step: Step, job: Job, *, kind: str) -> Step | None:
    f, settings = factors_of(step), step.settings
    options: dict[str, Any] = {"seed": settings.seed, "time_limit": settings.time_limit}
    options |= {"kind": kind, "stop": job.stop, "progress": job.say}
    try:
        certificate = rounding.certify(f, **options)
    except rounding.CertificationError:
        if job.stop.is_set():
            return None
        raise
    decide(certificate, settings.time_limit)
    proved = _moved_to(certificate, step, "Certify").replace(action="certify")
    if job.stop.is_set() or not (f.ties or f.pins.keys() - f.gauge_pins):
        return proved
    job.preview, job.activity = proved, "Proved. Seeing what your pins cost"
    with contextlib.suppress(rounding.CertificationError):
        free = rounding.certify(f.replace(pins={}, ties=()), **options)
        is_plainer = (free.kind, certificate.kind) == ("exact", "interval")
        if is_plainer or _MUCH_LONGER * free.length < certificate.length:
            return proved.replace(shorter=free)
    return proved


def shorten(step: Step, job: Job) -> Step | None:
    certificate, shorter = step.certificate, step.shorter
    assert certificate is not None
    if shorter is None:
        seconds, seed = step.settings.time_limit, step.settings.seed
        shorter = rounding.simplify(certificate, seconds, seed, stop=job.stop, progress=job.say)
        if shorter.length >= certificate.length:
            job.outcome = "No shorter certificate was found."
            return None
    decide(shorter, step.settings.time_limit)
    return _moved_to(shorter, step, "Shorten")


def _moved_to(certificate: Certificate, step: Step, label: str) -> Step:
    """The certificate's own point, with those pins and ties of `step` that hold there."""
    f, point, settings = factors_of(step), _point_of(certificate), step.settings
    # A symmetry that only shortens the proof is not imposed on what follows.
    point = point.replace(X=f.X, weights=f.weights)
    if settings.group is not None:
        own = point.replace(group=f.group, representation=f.representation, group_was_found=True)
        point = _under_its_group(point if own.group is None else own)

    def holds(key: PinKey, value: complex | None) -> bool:
        entry = _entry(point, key)
        if entry is None or value is None:
            return False
        return abs(entry - value) <= _SAME * max(1, abs(value))

    def product(key: PinKey, ratio: Any) -> complex | None:
        entry = _entry(point, key)
        return None if entry is None else pin_value(ratio) * entry

    pins = {key: value for key, value in f.pins.items() if holds(key, pin_value(value))}
    ties = [tie for tie in f.ties if holds(tie.first, product(tie.second, tie.ratio))]
    if len(pins) < len(f.pins):  # What is left of another point's gauge holds by chance.
        pins = {key: value for key, value in pins.items() if key not in f.gauge_pins}
    point = point.with_shape(pins=pins, ties=ties, gauge_pins=f.gauge_pins)
    kept = {name: settings.options[name] for name in ("ranks", "method", "seed", "time_limit")}
    return Step(label, Settings.of(point, **kept), point, certificate=certificate)


def _entry(f: Factorization, key: PinKey) -> Any:
    """None for a column that this root does not have."""
    is_there = not is_on_root(key) or key[3] < getattr(f, key[0])[key[1]].shape[1]
    return f.entry(key) if is_there else None


def step_of_certificate(certificate: Certificate, options: dict[str, Any]) -> Step:
    f = _under_its_group(_point_of(certificate))
    label = f"Certificate of {title_of(f.X)}, k = {f.k}"
    return Step(label, Settings.of(f, **options), f, certificate=certificate)


def step_of_answer(answer: RankAnswer, options: dict[str, Any], X: Any = None) -> Step:
    """At the upper bound's factors, or with none yet at the best size to try."""
    X = answer.X if X is None else X
    label = f"Rank of {title_of(X)} is {bounds_of(answer)}"
    if answer.certificate is None:
        own: dict[str, Any] = {"field": answer.field, "symmetric": answer.quantity == "cpsd"}
        own |= {"ranks": 1} if answer.quantity == "sqrt" else {}
        settings = Settings(X, max(1, answer.upper or answer.lower), **own | options)
        return Step(label, settings, answer=answer)
    f = _under_its_group(_point_of(answer.certificate))
    if answer.field == "complex":
        f = f.replace(a=[a + 0j for a in f.a], b=[b + 0j for b in f.b])
    f = f.replace(X=X) if X.polytope or not f.X.polytope else f
    return Step(label, Settings.of(f, **options), f, certificate=answer.certificate, answer=answer)


def bounds_of(answer: RankAnswer) -> str:
    if answer.upper is None:
        return "none" if answer.obstruction else f"at least {answer.lower}"
    return str(answer.lower) if answer.is_exact else f"{answer.lower} to {answer.upper}"


def rank(step: Step, job: Job) -> Step:
    settings = step.settings
    if settings.weights is not None:
        raise ValueError("the rank is asked of a whole matrix, and this one has weights")
    options: dict[str, Any] = {"seed": settings.seed, "time_limit": settings.time_limit}

    def step_at(answer: RankAnswer) -> Step:
        try:
            return step_of_answer(answer, options, settings.X)
        except ValueError:  # The upper bound is too large a size to edit.
            label = f"Rank of {title_of(settings.X)} is {bounds_of(answer)}"
            return Step(label, settings, step.factorization, answer=answer)

    def report(progress: Any) -> None:
        answer, shown = progress.answer, job.preview and job.preview.answer
        job.message = f"Proved so far: {bounds_of(answer)}; {progress}"
        if answer.certificate and (not shown or bounds_of(shown) != bounds_of(answer)):
            job.preview = step_at(answer)

    question = ranks.cpsd_rank if settings.symmetric else ranks.psd_rank
    return step_at(question(settings.X, settings.field, **options, progress=report, stop=job.stop))
