"""A certificate in a terminal and in a notebook."""

import html
import itertools

from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement
from psdlab.proofs.description import Description
from psdlab.proofs.export import contents, formulas
from psdlab.proofs.export.formulas import Formula
from psdlab.proofs.subject import unpadded
from psdlab.support import markup

# MathJax takes seconds over more than this.
_MOST_CELLS, _MOST_DEFINITIONS = 1200, 30
_MOST_FAILURES = 5
_LONGEST_ENTRY, _LONGEST_DEFINITION = 90, 240  # in characters


def to_text(statement: Statement, description: Description) -> str:
    """The claim, the verdict and a summary of the data."""
    (part,) = description.parts
    rows = [("claim", description.statement), ("verdict", part.status)]
    if part.failures:
        rows += [("", failure) for failure in part.failures[:_MOST_FAILURES]]
        rows += [("", "...")] if len(part.failures) > _MOST_FAILURES else []
    if part.remedy:
        rows.append(("what to do", part.remedy))
    if count := len(statement.symmetry):
        stored = ", ".join(label for label, _, _ in statement.stored())
        rows.append(("symmetry", f"{count} generator{'s' * (count > 1)}, and the factors {stored}"))
    if statement.radius is not None:
        radius = formulas.decimal(statement.radius.value)
        rows.append(("box", f"{len(statement.unknowns)} unknowns, radius {radius}"))
    for name, value in list(contents.definitions(statement).items())[:_MOST_DEFINITIONS]:
        text = value.text if len(value.text) <= 60 else value.text[:57] + "..."
        rows.append(("where", f"{name} = {unpadded(text)}, about {formulas.decimal(value.value)}"))
    rows += [("note", note) for note in (*part.notes, *description.notes)]
    rows += _credit(statement)
    return f"Certificate ({statement.kind})\n{markup.text_table(('', *row) for row in rows)}"


def _credit(statement: Statement) -> list[tuple[str, str]]:
    credit = statement.document.get("credit")
    return [("credit", unpadded(credit))] if credit else []


def to_html(statement: Statement, description: Description) -> str:
    """The verdict and the typeset data, shortened where it is too large to typeset."""
    shortened = []

    def show(entry: Expression) -> Formula:
        if len(entry.text) <= _LONGEST_ENTRY:
            return formulas.typeset(entry.tree)
        shortened.append(entry)
        return Formula(rf"{{\approx}}{formulas.rounded(entry.value).latex}", 0)

    X = contents.matrix(statement)
    definitions = list(contents.definitions(statement, X).items())
    names = [r"\phi = \frac{1+\sqrt{5}}{2}"] * contents.mentions(statement, "phi")
    names += [_definition(name, value) for name, value in definitions[:_MOST_DEFINITIONS]]
    words, entries = contents.subject(statement)
    parts = [description._repr_html_(), _paragraph(f"X is {words}.")]
    parts.append(_row([*entries, contents.identity(statement)]))
    if statement.symmetry:
        parts.append(_paragraph("By symmetry, the factors below give all the others:"))
        parts.append(_row(list(contents.symmetry_laws(statement))))
    if statement.kind == "interval":
        parts.append(_paragraph(contents.box_sentence(statement)))
    parts += [*map(_paragraph, contents.weights_remark(statement)), _row(names)]
    shown, room = [], _MOST_CELLS
    for label, blocks in contents.data(statement, show):
        room -= sum(len(cells) * len(cells[0]) for cells in blocks)
        if room < 0:
            break
        first, *rest = map(formulas.array, blocks)
        shown += [(label[0], f"{label} = {first}"), *((label[0], rf"\oplus {x}") for x in rest)]
    for _, side in itertools.groupby(
        shown, lambda item: item[0].replace("u", "a").replace("v", "b")
    ):
        parts.append(_row([latex for _, latex in side]))
    if X:
        parts.append(_row([f"X = {formulas.array([list(map(show, row)) for row in X])}"]))
    if shortened or room < 0 or len(definitions) > _MOST_DEFINITIONS:
        parts.append(_paragraph("This view is shortened. The saved file holds everything."))
    parts += [_paragraph(f"Credit: {credit}") for _, credit in _credit(statement)]
    return f"<div><strong>Certificate ({statement.kind})</strong>{''.join(parts)}</div>"


def _definition(name: str, value: Expression) -> str:
    is_short = len(value.text) <= _LONGEST_DEFINITION
    exact = f" = {formulas.typeset(value.tree).latex}" if is_short else ""
    degree = "" if is_short else rf"\ \text{{(degree at most {value.value.degree})}}"
    about = formulas.rounded(value.value).latex
    return rf"{formulas.symbol(name).latex}{exact} \approx {about}{degree}"


def _paragraph(text: str) -> str:
    return f"<p>{markup.html_text(markup.plain_text(text))}</p>"


def _row(items: list[str]) -> str:
    """Formulas side by side, wrapping at the edge."""
    style = "max-width:100%;overflow:auto hidden;padding:4px 0"
    # Line breaks mean nothing to MathJax here, and it lacks \allowbreak.
    bare = (html.escape(item.replace("\\allowbreak", "").replace("\n", " ")) for item in items)
    boxes = "".join(rf'<div style="{style}">\({item}\)</div>' for item in bare)
    return f'<div style="display:flex;flex-wrap:wrap;gap:0 16px;align-items:center">{boxes}</div>'
