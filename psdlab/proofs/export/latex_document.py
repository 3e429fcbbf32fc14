"""A certificate as a LaTeX document that fits the page, using only LaTeX's base packages."""

import itertools
import textwrap
from collections.abc import Iterator

from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement
from psdlab.proofs.export import contents, formulas
from psdlab.proofs.export.formulas import Formula
from psdlab.proofs.report import Report
from psdlab.support import markup

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\begin{document}
\section*{A positive semidefinite factorization}
"""
# Widths are in digits, and leave room for a matrix's symbol.
_LINE, _WIDEST_ENTRY, _NARROW_ENTRY, _COLUMN_GAP = 82, 30, 8, 2
_MOST_ROWS = 24
_SHOWN_FAILURES = 10


def to_latex(statement: Statement, report: Report, standalone: bool) -> str:
    """The statement, the checker's verdict and the data."""
    body = "\n\n".join(_paragraphs(statement, report))
    layout = r"\raggedright\setlength{\parskip}{1ex}\setlength{\lineskip}{1.5ex}"
    layout += r"\renewcommand{\arraystretch}{1.3}"
    fragment = f"\\begingroup{layout}\n{body}\n\n\\endgroup\n"
    return f"{_PREAMBLE}{fragment}\\end{{document}}\n" if standalone else fragment


def _paragraphs(statement: Statement, report: Report) -> Iterator[str]:
    title = "Proposition" if report.ok else "Unproved claim"
    words, entries = contents.subject(statement)
    formula = "".join(rf", $\displaystyle {entry}$" for entry in entries)
    yield rf"\textbf{{{title}.}} Let $X$ be {_text(words)}{formula}. It has {statement.conclusion}:"
    yield rf"\[{contents.identity(statement)}.\]"
    if statement.symmetry:
        laws = ";\\quad\n".join(f"${law}$" for law in contents.symmetry_laws(statement))
        yield f"By symmetry, the factors below give all the others:\n{laws}."
    if statement.kind == "interval":
        yield _text(contents.box_sentence(statement))
    X, page = contents.matrix(statement), _Page()
    yield " ".join(_conventions(statement))
    yield from _definitions(contents.definitions(statement, X))
    yield "\\quad\n".join(page.direct_sum(*item) for item in contents.data(statement, _typeset))
    if X:
        yield page.matrix("X", [list(map(_typeset, row)) for row in X])
    if page.long_entries:
        yield "The longer entries are:"
        yield from (_equation(name, value) for value, name in page.long_entries.items())
    yield f"The verdict of psdlab's checker: {report.verdict}."
    yield from (_text(failure.message) for failure in report.failures[:_SHOWN_FAILURES])
    if credit := statement.document.get("credit"):
        yield _text(f"Credit: {credit}")
    yield from (_text(f"Note: {note}") for note in statement.X.notes)


def _definitions(given: dict[str, Expression]) -> Iterator[str]:
    """Short ones share a line, and a long one has its own, with its value."""
    typeset = [(formulas.symbol(name), _typeset(x), x.value) for name, x in given.items()]
    for is_short, run in itertools.groupby(typeset, lambda item: item[1].width <= _WIDEST_ENTRY):
        if is_short:
            yield ",\\quad\n".join(f"\\mbox{{${name.latex} = {x.latex}$}}" for name, x, _ in run)
        else:
            yield from (_equation(name, x, formulas.rounded(value)) for name, x, value in run)


def _typeset(entry: Expression) -> Formula:
    return formulas.typeset(entry.tree)


def _conventions(statement: Statement) -> Iterator[str]:
    yield "Indices count from 0."
    yield from contents.weights_remark(statement)
    if contents.mentions(statement, "phi"):
        yield r"The golden ratio is $\phi = (1+\sqrt{5})/2$."
    if contents.mentions(statement, "root"):
        yield (
            r"The real roots of a polynomial $p$, with multiplicity, are "
            r"$\operatorname{root}_0(p) \le \operatorname{root}_1(p) \le \dots$"
        )


def _text(text: str) -> str:
    """Users' text, in short source lines and with breaks allowed inside very long words."""
    lines = textwrap.wrap(text, 80, break_long_words=False, break_on_hyphens=False)
    return "\n".join(" ".join(map(_word, line.split())) for line in lines)


def _word(word: str) -> str:
    pieces = (markup.latex_text(word[start : start + 30]) for start in range(0, len(word), 30))
    return "\\allowbreak{}%\n".join(pieces)


def _equation(name: Formula, value: Formula, about: Formula | None = None) -> str:
    tail = rf" \approx {about.latex}" if about else ""
    return rf"\hangindent=2em ${name.latex} = {value.latex}{tail}$"


class _Page:
    """Sets matrices within the line, by naming long entries and by cutting into blocks."""

    def __init__(self) -> None:
        self.long_entries: dict[Formula, Formula] = {}

    def direct_sum(self, label: str, blocks: list[list[list[Formula]]]) -> str:
        """Blocks that fit the line stand side by side, and the others are named."""
        if len(blocks) == 1:
            return self.matrix(label, blocks[0])
        terms, named = [], []
        for number, cells in enumerate(blocks, 1):
            short = [[self._shortened(cell, _WIDEST_ENTRY) for cell in row] for row in cells]
            if sum(_column_widths(short)) <= _LINE and len(cells) <= _MOST_ROWS:
                terms.append(formulas.array(short))
            else:
                terms.append(f"{label.split(' = ')[0]}^{{({number})}}")
                named.append(self.matrix(terms[-1], cells))
        return "\\quad\n".join([f"${label} = " + "\n\\oplus ".join(terms) + "$", *named])

    def matrix(self, label: str, cells: list[list[Formula]]) -> str:
        fits = sum(_column_widths(cells)) <= _LINE
        widest = _WIDEST_ENTRY if fits else _NARROW_ENTRY
        cells = [[self._shortened(cell, widest) for cell in row] for row in cells]
        rows = [range(s, min(s + _MOST_ROWS, len(cells))) for s in range(0, len(cells), _MOST_ROWS)]
        columns = _column_blocks(_column_widths(cells))
        blocks = []
        for down in rows:
            for across in columns:
                part = rf"[{down[0]}..{down[-1]},\,{across[0]}..{across[-1]}]"
                name = label if len(rows) * len(columns) == 1 else label.split(" = ")[0] + part
                block = formulas.array([[cells[i][j] for j in across] for i in down])
                blocks.append(f"\\mbox{{${name} = {block}$}}")
        return "\\quad\n".join(blocks)

    def _shortened(self, cell: Formula, widest: int) -> Formula:
        if cell.width <= widest or cell.is_rounded:
            return cell
        number = str(len(self.long_entries) + 1)
        return self.long_entries.setdefault(cell, Formula(rf"\ell_{{{number}}}", 1 + len(number)))


def _column_widths(cells: list[list[Formula]]) -> list[float]:
    return [_COLUMN_GAP + max(cell.width for cell in column) for column in zip(*cells, strict=True)]


def _column_blocks(widths: list[float]) -> list[range]:
    if sum(widths) <= _LINE:
        return [range(len(widths))]
    blocks, start = [], 0
    for end in range(1, len(widths) + 1):
        if end == len(widths) or sum(widths[start : end + 1]) > _LINE - 12:
            blocks.append(range(start, end))
            start = end
    return blocks
