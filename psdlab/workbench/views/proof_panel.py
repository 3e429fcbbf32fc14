"""The bounds on the rank, and the certificate typeset under the checker's verdict."""

from collections.abc import Callable

import ipywidgets

from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support import files, markup
from psdlab.workbench import proving
from psdlab.workbench.history import Step
from psdlab.workbench.runner import Refresher
from psdlab.workbench.views import parts


class ProofPanel(ipywidgets.VBox):
    def __init__(self, download: Callable[[str, str], None], shorten: Callable[[], object]) -> None:
        self._download = download
        self._shown: tuple[object, ...] = ()
        self._step: Step | None = None
        self.writer = Refresher(self._write)
        self.reasons = parts.styled(ipywidgets.HTML(), "reasons")
        self.typeset = parts.styled(ipywidgets.HTMLMath(), "typeset")
        self.note = parts.Note()
        self._of_answer = self._offer(
            "Bounds", "Both bounds, for psdlab verify", "rank.json", _as_json, "answer"
        )
        script = ("SymPy", "A check that needs only SymPy", "check.py", Certificate.to_sympy_script)
        self._of_certificate = [
            parts.button(
                "Shorten",
                "Look for a shorter certificate, which need not keep the pins",
                lambda: self.note.attempt(shorten),
            ),
            self._offer("JSON", "For psdlab verify", "certificate.json", _as_json),
            self._offer("LaTeX", "For a paper", "certificate.tex", Certificate.to_latex),
            self._offer(*script),
        ]
        downloads = parts.styled(parts.row(*self._of_certificate, self._of_answer), "downloads")
        super().__init__([downloads, self.note, self.reasons, self.typeset])
        parts.styled(self, "proof")
        parts.set_visible(self, False)

    def _offer(
        self,
        label: str,
        tooltip: str,
        name: str,
        write: Callable[..., str],
        of: str = "certificate",
    ) -> ipywidgets.Button:
        def send() -> None:
            if self._step is not None and (claim := getattr(self._step, of)) is not None:
                self._download(name, write(claim))
                self.show(self._step)  # Writing it may have decided the verdict.

        return parts.button(f"↓ {label}", tooltip, lambda: self.note.attempt(send))

    def show(self, step: Step) -> None:
        claims = step.certificate, step.answer
        shown = (*claims, *(claim and proving.verdict_of(claim) for claim in claims))
        self._step = step
        if shown == self._shown:
            return
        self._shown = shown
        self.reasons.value = self.typeset.value = ""
        parts.set_visible(self, any(claims))
        for widget in (self.reasons, self._of_answer):
            parts.set_visible(widget, step.answer is not None)
        for widget in self._of_certificate:
            parts.set_visible(widget, step.certificate is not None)
        self.writer.request()

    def _write(self) -> None:
        shown, step = self._shown, self._step
        assert step is not None
        reasons, typeset = reasons_html(step.answer), certificate_html(step.certificate)
        if shown is self._shown:
            self.reasons.value, self.typeset.value = reasons, typeset


def certificate_html(certificate: Certificate | None) -> str:
    if certificate is None:
        return ""
    return _unless_decided(certificate, "certificate") or certificate._repr_html_()


def reasons_html(answer: RankAnswer | None) -> str:
    if answer is None:
        return ""
    if waiting := _unless_decided(answer, "bounds"):
        return waiting
    upper = "no upper bound" if answer.upper is None else f"at most {answer.upper}"
    rows = [(f"at least {answer.lower}", answer.lower_reason), (upper, answer.upper_reason)]
    return answer.shown_report()._repr_html_() + markup.html_table(rows)


def _unless_decided(claim: Certificate | RankAnswer, name: str) -> str:
    """A claim's own display would run the checker again, with another time limit."""
    waiting = {
        None: f"Checking the {name}…",
        "undecided": f"Undecided: the checker could not finish on the {name}.",
    }
    return waiting.get(proving.verdict_of(claim), "")


def _as_json(claim: Certificate | RankAnswer) -> str:
    return files.dumps(claim.to_document())
