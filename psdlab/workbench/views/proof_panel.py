"""The bounds on the rank with their reasons, the typeset certificate, and their downloads."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets

from psdlab.lifts import Lift, lift
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support import markup
from psdlab.workbench import downloads, verdicts
from psdlab.workbench.history import History, Step
from psdlab.workbench.runner import Refresher
from psdlab.workbench.views import claims, parts

_OBJECTIVE_HELP = "The SDPA file maximizes c0 x0 + c1 x1 + …; give c0 c1 …, or nothing for x0"
_LIFT_SECONDS = 60  # for its checks, during which the kernel hears nothing else


class ProofPanel(ipywidgets.VBox):
    """`download` gets a file's name and its text."""

    def __init__(self, download: Callable[[str, str], None], shorten: Callable[[], object]) -> None:
        self._download = download
        self._shown: tuple[object, ...] = ()
        self._history: History | None = None
        self.writer = Refresher(self._write)
        self.reasons = parts.styled(ipywidgets.HTML(), "reasons")
        self.typeset = parts.styled(ipywidgets.HTMLMath(), "typeset")
        self.note = parts.Note()
        objective = ipywidgets.Text(
            description="objective", placeholder="x0", tooltip=_OBJECTIVE_HELP
        )
        self.objective = parts.styled(objective, "setting", "objective")
        tooltip = "Look for a shorter certificate, which need not keep the pins"
        shorter = self._button("Shorten", tooltip, shorten)
        self.of_answer = _row("rank", *self._downloads("rank"))
        self.of_certificate = _row("certificate", shorter, *self._downloads("certificate"))
        self.of_lift = _row(
            "lift",
            self.objective,
            self._button("↓ SDPA", "The lift, for an SDP solver", self._download_sdpa),
            self._button("↓ LaTeX", "The lift and its proof, for a paper", self._download_lift),
        )
        rows = [self.of_answer, self.reasons, self.of_lift, self.of_certificate, self.typeset]
        super().__init__([self.note, *rows])
        parts.styled(self, "proof")
        parts.set_visible(self, False)

    def _button(self, label: str, tooltip: str, action: Callable[[], object]) -> ipywidgets.Button:
        return parts.button(label, tooltip, lambda: self.note.attempt(action))

    def _downloads(self, kind: str) -> list[ipywidgets.Button]:
        return [
            self._button(f"↓ {form.label}", form.tooltip, partial(self._download_claim, kind, form))
            for form in downloads.FORMS
        ]

    def _download_claim(self, kind: str, form: downloads.Form) -> None:
        assert self._history is not None
        certificate, answer = self._history.step.certificate, self._history.answer
        claim = answer if kind == "rank" else certificate
        if claim is not None:
            self._download(*downloads.file_of(claim, self._history.step.settings.X, form))

    def _lift(self) -> tuple[str, Lift]:
        """The start of its files' names, and the lift."""
        assert self._history is not None
        step = self._history.step
        if step.certificate is None:
            raise ValueError("there is no certificate to lift")
        name = downloads.name_of(step.settings.X, f"k{step.certificate.size}-lift")
        return name, lift(step.certificate, time_limit=_LIFT_SECONDS, progress=False)

    def _download_lift(self) -> None:
        name, lifted = self._lift()
        self._download(f"{name}.tex", lifted.to_latex(standalone=True))

    def _download_sdpa(self) -> None:
        name, lifted = self._lift()
        typed = self.objective.value.replace(",", " ").split()
        objective = typed or ["1"] + ["0"] * (len(lifted.x) - 1)
        self._download(f"{name}.dat-s", lifted.to_sdpa(objective))

    def show(self, history: History) -> None:
        certificate, answer = proofs = history.step.certificate, history.answer
        shown = (*proofs, *(claim and verdicts.description_of(claim) for claim in proofs))
        self._history = history
        if shown == self._shown:
            return
        self._shown = shown
        self.reasons.value = self.typeset.value = ""
        self.note.say("")
        parts.set_visible(self, any(proofs))
        for widget in (self.reasons, self.of_answer):
            parts.set_visible(widget, answer is not None)
        for widget in (self.typeset, self.of_certificate):
            parts.set_visible(widget, certificate is not None)
        step = history.step
        is_of_polytope = step.settings.X.polytope is not None and not step.is_about_nearby
        parts.set_visible(self.of_lift, is_of_polytope and verdicts.has_proved_certificate(step))
        self.writer.request()

    def _write(self) -> None:
        shown, history = self._shown, self._history
        assert history is not None
        reasons, typeset = reasons_html(history.answer), certificate_html(history.step)
        if shown is self._shown:
            self.reasons.value, self.typeset.value = reasons, typeset


def _row(kind: str, *controls: Any) -> Any:
    line = parts.row(parts.caption(kind.capitalize()), *controls)
    return parts.styled(line, "downloads", f"of-{kind}")


def certificate_html(step: Step) -> str:
    certificate = step.certificate
    if certificate is None:
        return ""
    status = verdicts.status_of(certificate)
    if status == "proved" and not verdicts.has_proved_certificate(step):
        return ""  # It proves something, but not the bound that it came with.
    # The certificate's own display would run the checker again, if that has not decided.
    return certificate._repr_html_() if status in ("proved", "rejected") else _verdict(certificate)


def reasons_html(answer: RankAnswer | None) -> str:
    return "" if answer is None else _verdict(answer)


def _verdict(claim: Certificate | RankAnswer) -> str:
    description = verdicts.description_of(claim)
    if description is None:
        return markup.html_text(claims.waiting_words(claim))
    return description._repr_html_()
