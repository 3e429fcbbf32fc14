"""The files that a workbench offers for a claim, and their names."""

from collections.abc import Callable
from typing import NamedTuple

from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.support import files
from psdlab.support.labels import file_stem
from psdlab.workbench.settings import title_of
from psdlab.workbench.verdicts import Proof


class Form(NamedTuple):
    """`write` gets the claim, and the name of its JSON file for the text to refer to."""

    label: str
    tooltip: str
    ending: str
    write: Callable[[Proof, str], str]


FORMS = (
    Form("JSON", "For psdlab verify", ".json", lambda claim, _: files.dumps(claim.to_document())),
    Form(
        "LaTeX",
        "The theorem and its proof, for a paper",
        ".tex",
        lambda claim, saved_as: claim.to_latex(file=saved_as),
    ),
    Form(
        "SymPy",
        "A check that needs only SymPy",
        "-check.py",
        lambda claim, _: claim.to_sympy_script(),
    ),
    Form("Lean", "A theorem that Lean 4 checks", ".lean", lambda claim, _: claim.to_lean()),
)


def name_of(X: Matrix, ending: str) -> str:
    return f"{file_stem(title_of(X).replace(' × ', 'x')) or 'matrix'}-{ending}"


def file_of(claim: Proof, X: Matrix, form: Form) -> tuple[str, str]:
    """The name and the text of a file with a claim about X."""
    stem = name_of(X, f"k{claim.size}-certificate" if isinstance(claim, Certificate) else "rank")
    return stem + form.ending, form.write(claim, f"{stem}.json")
