"""Rank? on the workbench: asking for the bounds, and standing on the factors of the upper one."""

from collections.abc import Sequence
from typing import Any

from psdlab import ranks
from psdlab.matrices import Matrix, entries
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support.notices import collecting_notices
from psdlab.workbench import moves, proving, verdicts
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings, title_of


def label_of(X: Matrix) -> str:
    """It names no bound, since a label is shown whatever the checker says."""
    return f"Rank of {title_of(X)}"


def step_of_answer(answer: RankAnswer, options: dict[str, Any], X: Matrix | None = None) -> Step:
    """At the upper bound's factors, or with none yet at the best size to try."""
    if X is None:
        X, options = answer.X, options | {"tolerance": _tolerance_of(answer), "error_bars": None}
    if answer.certificate is None:
        own: dict[str, Any] = {"field": answer.field, "symmetric": answer.quantity == "cpsd"}
        own |= {"ranks": 1} if answer.quantity == "sqrt" else {}
        settings = Settings(X, max(1, answer.upper or answer.lower), **own | options)
        return Step(label_of(X), settings, answer=answer)
    f = proving.factors_under_its_group(answer.certificate)
    if answer.field == "complex":
        f = f.replace(a=[a + 0j for a in f.a], b=[b + 0j for b in f.b])
    if answer.tolerance is not None:  # The certificate's matrix may have more symmetry than X.
        f = f.replace(group=None)
    if X.polytope or not f.X.polytope:
        f = f.replace(X=X)
    settings = Settings.of(f, **options)
    return Step(label_of(f.X), settings, f, certificate=answer.certificate, answer=answer)


def _tolerance_of(answer: RankAnswer) -> str | list[list[str]] | None:
    if answer.tolerance is None:
        return None
    table = answer.tolerance.X
    rows = table.values.tolist() if table.exact is None else entries.text_rows(table.exact.tolist())
    return rows[0][0] if table.shape == (1, 1) else rows


def certificates_in(history: History) -> list[Certificate]:
    """The proved certificates, on any branch, that bear on the present question."""
    now = history.step.settings
    steps = (step for step in history.steps if verdicts.has_proved_certificate(step))
    found = (step.certificate for step in steps if step.settings.same_question(now))
    return list(dict.fromkeys(filter(None, found)))


def rank(step: Step, job: Job, *, earlier: RankAnswer | None, known: Sequence[Certificate]) -> Step:
    """The step with the new bounds, which are never worse than the `earlier` ones."""
    settings = step.settings
    if settings.weights is not None:
        raise ValueError("the rank is asked of a whole matrix, and this one has weights")
    shown: tuple[object, ...] = ()

    def report(progress: Any) -> None:
        nonlocal shown
        job.message, answer = str(progress), progress.answer
        if (news := (answer.lower, answer.upper, answer.certificate)) != shown:
            shown = news
            job.preview = _step_at(_better_of(answer, earlier), step)

    question = ranks.cpsd_rank if settings.symmetric else ranks.psd_rank
    options = settings.chosen(*proving.KEPT_OPTIONS)
    options["known"] = [*known, earlier] if earlier and _is_proved(earlier) else known
    with collecting_notices() as notices:
        found = question(settings.X, settings.field, **options, progress=report, stop=job.stop)
    # The others say that an earlier bound was not checked again, but it is kept here all the same.
    job.notices += [notice for notice in notices if notice in found.X.notes]
    answer = _better_of(found, earlier)
    if answer is not found and not answer.is_exact:
        answer = answer.replace(
            ended_by=found.ended_by, effort=found.effort, evidence=found.evidence
        )
    ranked = _step_at(answer, step)
    verdicts.decide_step(ranked)
    if ranked.factorization is None and answer.is_exact and not job.stop.is_set():
        # The upper bound only counts rows or columns, and factors of that size are easy to find.
        job.preview = ranked
        return moves.run_search(ranked, job, label=ranked.label, seed=settings.seed, fresh=False)
    return ranked


def _is_proved(answer: RankAnswer) -> bool:
    return verdicts.status_of(answer) == "proved"


def further_effort(answer: RankAnswer) -> float | None:
    """The effort with which to go on, if a call has left the bounds apart."""
    if answer.ended_by is None or answer.is_exact or answer.obstruction is not None:
        return None
    return 4 * (answer.effort or 1)


def _better_of(answer: RankAnswer, earlier: RankAnswer | None) -> RankAnswer:
    if earlier is None or earlier.quantity != answer.quantity:
        return answer
    if not _is_proved(earlier) or answer.obstruction is not None:
        return answer
    below = answer if answer.lower > earlier.lower else earlier
    above = answer if _cost_of_upper(answer) < _cost_of_upper(earlier) else earlier
    if below is above:
        return below
    if above.lower == below.lower:
        return above
    return below.replace(upper=above.upper, certificate=above.certificate)


def _cost_of_upper(answer: RankAnswer) -> tuple[float, ...]:
    """A smaller size comes first, then closed forms, then a shorter certificate."""
    certificate = answer.certificate
    size = float("inf") if answer.upper is None else answer.upper
    if certificate is None:
        return size, 2, 0
    return size, certificate.kind != "exact", certificate.length


def _step_at(answer: RankAnswer, step: Step) -> Step:
    """The answer with its own factors, unless those of `step` are of more use."""
    settings = step.settings
    staying = Step(label_of(settings.X), settings, step.factorization, answer=answer)
    is_beaten = step.fits and (answer.upper is None or settings.k < answer.upper)
    if is_beaten or (answer.certificate is None and not answer.is_exact):
        return staying.replace(certificate=None if step.is_about_nearby else step.certificate)
    options = settings.chosen("method", *proving.KEPT_OPTIONS)
    try:
        return step_of_answer(answer, options, settings.X)
    except ValueError:  # The upper bound is too large a size to edit.
        return staying
