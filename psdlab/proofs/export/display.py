"""A certificate in a terminal and in a notebook."""

import contextlib
import html
import itertools

from psdlab.checker.named_matrices import read_name
from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement, Table
from psdlab.proofs.description import Description
from psdlab.proofs.export import contents, factor_forms, family_definitions, formulas
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.subject import unpadded
from psdlab.support import markup

# MathJax takes seconds over more than this.
_MOST_CELLS, _MOST_DEFINITIONS = 1200, 30
_MOST_MATRIX_ENTRIES = 400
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

    X = _written_matrix(statement)
    definitions = list(contents.definitions(statement, X).items())
    shown = [*contents.numbers(statement), *(x for _, x in definitions), *itertools.chain(*X)]
    names = [r"\phi = \frac{1+\sqrt{5}}{2}"] if "phi" in contents.names(shown) else []
    names += [_definition(name, value) for name, value in definitions[:_MOST_DEFINITIONS]]
    sentences, grids = factor_forms.present(statement, description.status == "proved", show)
    parts = [description._repr_html_()]
    if description.subject is not None and description.subject.family:
        family = family_definitions.definition(*description.subject.family)
        slack = "the slack matrix of " if family.polytope else ""
        parts.append(_prose([f"$X$ is {slack}{family.name}.", family.entries]))
    matrices, room = [], _MOST_CELLS
    for grid in grids:
        cells = sum(len(block) * len(block[0]) for block in grid.blocks)
        if cells > room:
            matrices += [formulas.equation(_first_rows(grid, room))] if grid.rows else []
            room = -1
            break
        room -= cells
        first, *rest = grid.blocks
        matrices.append(formulas.equation(grid._replace(blocks=[first])))
        matrices += [rf"\oplus {formulas.array(block)}" for block in rest]
    parts += [_prose(sentences), _row(names if matrices or X else []), _row(matrices)]
    if X:
        parts.append(_row([f"X = {formulas.array([list(map(show, row)) for row in X])}"]))
    if shortened or room < 0 or len(definitions) > _MOST_DEFINITIONS:
        parts.append(_paragraph("This view is shortened. The saved file holds everything."))
    parts += [_paragraph(f"Credit: {credit}") for _, credit in _credit(statement)]
    return f"<div><strong>Certificate ({statement.kind})</strong>{''.join(parts)}</div>"


def _written_matrix(statement: Statement) -> Table:
    """The entries of X, unless it is large, or has a name that defines it."""
    X = statement.X
    with contextlib.suppress(ValueError):
        read_name(X.name or "")
        return ()
    rows = X.document["rows"] if X.shape[0] * X.shape[1] <= _MOST_MATRIX_ENTRIES else []
    return tuple(tuple(map(X.scope.read, row)) for row in rows)


def _first_rows(grid: Grid, room: int) -> Grid:
    count = room // len(grid.columns)
    return grid._replace(blocks=[grid.blocks[0][:count]], rows=grid.rows[:count])


def _definition(name: str, value: Expression) -> str:
    is_short = len(value.text) <= _LONGEST_DEFINITION
    exact = f" = {formulas.typeset(value.tree).latex}" if is_short else ""
    degree = "" if is_short else rf"\ \text{{(degree at most {value.value.degree})}}"
    about = formulas.rounded(value.value).latex
    return rf"{formulas.symbol(name).latex}{exact} \approx {about}{degree}"


def _paragraph(text: str) -> str:
    return f"<p>{markup.html_text(markup.plain_text(text))}</p>"


def _prose(sentences: list[str]) -> str:
    """psdlab's own sentences, which have formulas between dollar signs."""
    pieces = " ".join(sentences).split("$")
    pieces[0::2] = map(html.escape, pieces[0::2])
    pieces[1::2] = map(_inline, pieces[1::2])
    return f'<p style="overflow:auto hidden">{"".join(pieces)}</p>'


def _inline(latex: str) -> str:
    # Line breaks mean nothing to MathJax here, and it lacks \allowbreak.
    bare = latex.replace("\\allowbreak", "").replace("\n", " ")
    return rf"\({html.escape(bare)}\)"


def _row(items: list[str]) -> str:
    """Formulas side by side, wrapping at the edge."""
    style = "max-width:100%;overflow:auto hidden;padding:4px 0"
    boxes = "".join(f'<div style="{style}">{_inline(item)}</div>' for item in items)
    return f'<div style="display:flex;flex-wrap:wrap;gap:0 16px;align-items:center">{boxes}</div>'
