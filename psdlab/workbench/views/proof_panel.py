"""The certificate, typeset under the checker's verdict, and its downloads."""

from collections.abc import Callable

import ipywidgets

from psdlab.proofs import Certificate
from psdlab.support import files
from psdlab.workbench.runner import Refresher
from psdlab.workbench.views import parts


class ProofPanel(ipywidgets.VBox):
    def __init__(self, download: Callable[[str, str], None]) -> None:
        self._download = download
        self._certificate: Certificate | None = None
        self.checker = Refresher(self._check)
        self.typeset = parts.styled(ipywidgets.HTMLMath(), "typeset")
        self.note = parts.Note()
        self._script = self._offer(
            "SymPy", "A check that needs only SymPy", "check.py", Certificate.to_sympy_script
        )
        downloads = parts.row(
            self._offer("JSON", "For psdlab verify", "certificate.json", _as_json),
            self._offer("LaTeX", "For a paper", "certificate.tex", Certificate.to_latex),
            self._script,
        )
        super().__init__([parts.styled(downloads, "downloads"), self.typeset, self.note])
        parts.styled(self, "proof")
        parts.set_visible(self, False)

    def _offer(
        self, label: str, tooltip: str, name: str, write: Callable[[Certificate], str]
    ) -> ipywidgets.Button:
        def send() -> None:
            if self._certificate is not None:
                self._download(name, write(self._certificate))

        return parts.button(f"↓ {label}", tooltip, lambda: self.note.attempt(send))

    def show(self, certificate: Certificate | None) -> None:
        if certificate is not self._certificate:
            self._certificate = certificate
            self.typeset.value = "Checking the certificate…"
            parts.set_visible(self, certificate is not None)
            parts.set_visible(self._script, certificate is not None and certificate.kind == "exact")
            self.checker.request()

    def _check(self) -> None:
        # The display runs the checker on a certificate from a file, which takes time.
        certificate = self._certificate
        html = "" if certificate is None else certificate._repr_html_()
        if certificate is self._certificate:
            self.typeset.value = html


def _as_json(certificate: Certificate) -> str:
    return files.dumps(certificate.to_document())
