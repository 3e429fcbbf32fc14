"""Certificates on the workbench: making them, and standing on their point."""

import contextlib
import functools
from typing import Any

import numpy as np

from psdlab import rounding
from psdlab.algebraic import to_float
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey, is_on_root, pin_value
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.workbench import verdicts
from psdlab.workbench.history import Step
from psdlab.workbench.moves import factors_of
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings, title_of

# The settings that stay when a proof brings its own factors.
KEPT_OPTIONS = ("seed", "time_limit", "effort", "tolerance", "error_bars")

_MUCH_LONGER = 1.5
_SAME = 1e-9  # relative to the largest entry of a factor


def shows_proved_point(step: Step) -> bool:
    """Whether the checker has accepted a certificate of the very factors of this step."""
    f, certificate = step.factorization, step.certificate
    if f is None or certificate is None or not verdicts.has_proved_certificate(step):
        return False
    return _is_point_of(f, certificate) and (step.is_about_nearby or _is_about(f.X, certificate))


@functools.lru_cache(maxsize=64)
def _is_about(X: Matrix, certificate: Certificate) -> bool:
    """Floats may have been read as closed forms, and missing entries filled in."""
    proved = np.asarray(_point_of(certificate).X)
    if proved.shape != X.shape:
        return False
    is_near = np.isclose(X, proved, rtol=0, atol=_SAME * X.values.max())
    return bool(np.all(is_near if X.missing is None else is_near | X.missing))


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


def factors_under_its_group(certificate: Certificate) -> Factorization:
    return _under_its_group(_point_of(certificate))


def certify(step: Step, job: Job, *, kind: str) -> Step | None:
    f, settings = factors_of(step), step.settings
    if settings.has_tolerance and not step.fits:
        raise ValueError(
            "these factors do not fit X exactly, which is what Certify proves; "
            "Rank? proves a fit within the tolerance"
        )
    options = settings.chosen("seed", "time_limit", "effort")
    options |= {"kind": kind, "stop": job.stop, "progress": job.say}
    try:
        certificate = rounding.certify(f, **options)
    except rounding.CertificationError:
        if job.stop.is_set():
            return None
        raise
    if _has_as_good(step, certificate, kind):
        job.outcome = (
            f"The present certificate stays: a new one took {certificate.length:,} characters."
        )
        return None
    verdicts.decide(certificate, settings.time_limit)
    proved = _moved_to(certificate, step, "Certify").replace(action="certify")
    if job.stop.is_set() or not (f.ties or f.pins.keys() - f.gauge_pins):
        return proved
    job.preview, job.activity = proved, "Seeing what your pins cost"
    with contextlib.suppress(rounding.CertificationError):
        free = rounding.certify(f.replace(pins={}, ties=()), **options)
        is_plainer = (free.kind, certificate.kind) == ("exact", "interval")
        if is_plainer or _MUCH_LONGER * free.length < certificate.length:
            return proved.replace(shorter=free)
    return proved


def _has_as_good(step: Step, new: Certificate, kind: str) -> bool:
    """Whether the step already has a proof of the kind asked for that `new` does not improve."""
    old = step.certificate
    if old is None or step.is_about_nearby or kind not in ("auto", old.kind):
        return False
    verdicts.decide_step(step)
    if not verdicts.has_proved_certificate(step):
        return False
    return old.length <= new.length if old.kind == new.kind else old.kind == "exact"


def shorten(step: Step, job: Job) -> Step | None:
    certificate, shorter, answer = step.certificate, step.shorter, step.answer
    assert certificate is not None
    if shorter is None:
        options = step.settings.chosen("seed", "time_limit", "effort")
        shorter = rounding.simplify(certificate, **options, stop=job.stop, progress=job.say)
        if shorter.length >= certificate.length:
            job.outcome = "No shorter certificate was found."
            return None
    shortened = _moved_to(shorter, step, "Shorten")
    if answer is not None and step.is_about_nearby:  # Only the answer ties it to X.
        shortened = shortened.replace(answer=answer.replace(certificate=shorter))
    verdicts.decide_step(shortened)
    return shortened


def _moved_to(certificate: Certificate, step: Step, label: str) -> Step:
    """The certificate's own point, with those pins and ties of `step` that hold there."""
    f, point, settings = factors_of(step), _point_of(certificate), step.settings
    # A symmetry that only shortens the proof is not imposed on what follows.
    if step.is_about_nearby:
        point = point.replace(group=None)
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
    kept = settings.chosen("ranks", "method", *KEPT_OPTIONS)
    return Step(label, Settings.of(point, **kept), point, certificate=certificate)


def _entry(f: Factorization, key: PinKey) -> Any:
    """None for a column that this root does not have."""
    is_there = not is_on_root(key) or key[3] < getattr(f, key[0])[key[1]].shape[1]
    return f.entry(key) if is_there else None


def step_of_certificate(certificate: Certificate, options: dict[str, Any]) -> Step:
    f = factors_under_its_group(certificate)
    label = f"Certificate of {title_of(f.X)}, k = {f.k}"
    return Step(label, Settings.of(f, **options), f, certificate=certificate)
