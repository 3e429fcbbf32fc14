"""Sets text, lists and matrices so that nothing passes the margin."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.numbers.syntax import NAME
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Cells, Formula, Grid
from psdlab.support import markup

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\begin{document}
"""
_LAYOUT = (
    r"\sloppy\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}"
    r"\renewcommand{\arraystretch}{1.2}"
)
# Widths are in digits. The line holds 100, and the rest is for a matrix's symbol.
_LINE, _WIDEST_ENTRY, _NARROW_ENTRY, _COLUMN_GAP = 84, 30, 8, 2
_MOST_ROWS, _MOST_TALL_ROWS, _MOST_LIST_COLUMNS = 32, 16, 6
_FEW_NAMES = 40  # With more, naming the entries is harder to read than cutting the matrix.
_UNBROKEN_WORD, _UNBROKEN_FILE_NAME = 24, 60  # characters
_BREAK = "\\nobreak\\hfil\\penalty5000\\hfilneg{}%\n"  # a last resort, which leaves the line short
_CONVENTIONS = {
    "phi": r"$\phi = (1+\sqrt{5})/2$ is the golden ratio",
    "root": r"$\operatorname{root}_0(p) \le \operatorname{root}_1(p) \le \dots$ are the real roots "
    "of a polynomial $p$, with multiplicity",
}


def wrap(paragraphs: Iterable[str], title: str, standalone: bool) -> str:
    """A whole document, or only the paragraphs, for a document that loads amsmath."""
    body = "\n\n".join(filter(None, paragraphs))
    fragment = f"\\begingroup{_LAYOUT}\n{body}\n\n\\endgroup\n"
    if not standalone:
        return fragment
    return f"{_PREAMBLE}\\section*{{\\raggedright {title}}}\n{fragment}\\end{{document}}\n"


def text(words: str, unbroken: int = _UNBROKEN_WORD) -> str:
    """Users' text, in short source lines and with breaks allowed inside very long words."""

    def escaped(word: str) -> str:
        starts = range(0, len(word), unbroken)
        return _BREAK.join(markup.latex_text(word[start : start + unbroken]) for start in starts)

    lines = textwrap.wrap(words, 80, break_long_words=False, break_on_hyphens=False)
    return "\n".join(" ".join(map(escaped, line.split())) for line in lines)


def quoted(label: str) -> str:
    """A user's name for something."""
    return f"``{text(label)}''"


def command(line: str) -> str:
    """What to type, with two hyphens kept apart."""
    return rf"\texttt{{{text(line, _UNBROKEN_FILE_NAME).replace('--', '-{}-')}}}"


def heading(words: str) -> str:
    return rf"\subsection*{{{words}}}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 case" or "1,024 cases"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def centred(boxes: Iterable[str]) -> str:
    """Matrices side by side, on as many lines as they need.

    After a heading LaTeX would keep two lines together, but two matrices may not fit on one page.
    """
    return (
        "\\nopagebreak{\\centering\\lineskip=2ex\\lineskiplimit=2ex\n"
        + "\\qquad\n".join(boxes)
        + "\\clubpenalty=0\\par}\\smallskip"
    )


def listing(items: Sequence[Formula]) -> str:
    """Items of text in as many columns as fit. One that is too long for its column wraps."""
    return "\\nopagebreak" + _columns(items)


def _columns(items: Sequence[Formula]) -> str:
    widest = max(item.width for item in items) + 2 * _COLUMN_GAP
    count = int(min(_MOST_LIST_COLUMNS, (_LINE + 10) // widest))
    if count < 2:
        return "\n".join(_hanging(item.latex) for item in items)
    box = rf"\parbox[t]{{{0.96 / count:.3f}\linewidth}}"
    boxes = [
        rf"{box}{{\raggedright\advance\rightskip 0.7em\strut {item.latex}\strut}}" for item in items
    ]
    lines = ["%\n".join(boxes[start : start + count]) for start in range(0, len(boxes), count)]
    layout = r"{\raggedright\leftskip=1.5em\lineskip=1ex"
    return layout + "\n" + "\\\\\n".join(lines) + r"\par}"


def _hanging(line: str) -> str:
    return rf"{{\raggedright\leftskip=1.5em\parskip=0.4ex\lineskip=1ex\hangindent=2em {line}\par}}"


class Page:
    """Typesets numbers and matrices, and remembers which names in them are not explained yet."""

    def __init__(self) -> None:
        self._long_entries: dict[Formula, Formula] = {}
        self._explained: set[str] = set()
        self._definitions: list[Formula] = []
        self._conventions: list[str] = []

    def show(self, entry: Expression) -> Formula:
        """A number as it was written."""
        for name in NAME.findall(entry.text):
            if name in self._explained:
                continue
            if name in _CONVENTIONS:
                self._explained.add(name)
                self._conventions.append(_CONVENTIONS[name])
            elif value := entry.definitions.get(name):
                self._explained.add(name)
                formula = self.show(value)
                about = formulas.rounded(value.value) if formula.width > _WIDEST_ENTRY else None
                self._definitions.append(_equation(formulas.symbol(name), formula, about))
        return formulas.typeset(entry.tree)

    def abbreviated(self, cell: Formula) -> Formula:
        """The name of a long entry if it has one by now, and else the entry."""
        return self._long_entries.get(cell, cell)

    def display(self, *grids: Grid) -> str:
        """Matrices, followed by the meaning of any new names in them."""
        return self.explained(centred(box for grid in grids for box in self._boxes(grid)))

    def explained(self, latex: str) -> str:
        """Some LaTeX, followed by the meaning of the names that have come up since the last."""
        conventions, self._conventions = self._conventions, []
        definitions, self._definitions = self._definitions, []
        paragraphs = [latex]
        if definitions:
            # Short ones stand in columns even beside long ones, in the order of their use.
            runs = itertools.groupby(definitions, lambda item: item.width <= _WIDEST_ENTRY)
            paragraphs += ["where", "\\nopagebreak" + "\n".join(_columns(list(r)) for _, r in runs)]
        if conventions:
            paragraphs.append(f"Here {', and '.join(conventions)}.")
        return "\n\n".join(paragraphs)

    def _boxes(self, grid: Grid) -> Iterator[str]:
        """A direct sum may break between its blocks. One that is too large for a line is named."""
        if len(grid.blocks) == 1:
            yield from self._pieces(grid)
            return
        terms, large = [], []
        for number, cells in enumerate(grid.blocks, 1):
            short = self._shortened(cells, _WIDEST_ENTRY)
            if sum(_column_widths(short)) <= _LINE and len(cells) <= _most_rows(short):
                terms.append(formulas.array(short))
            else:
                terms.append(f"{grid.symbol}^{{({number})}}")
                large.append(Grid(terms[-1], [cells]))
        yield f"${grid.symbol} = " + "\n\\oplus ".join(terms) + "$"
        for block in large:
            yield from self._pieces(block)

    def _pieces(self, grid: Grid) -> Iterator[str]:
        """A matrix, cut into pieces with numbered lines if it is too wide or too tall."""
        cells = self._shortened(grid.blocks[0], _WIDEST_ENTRY)
        if _width(grid._replace(blocks=[cells])) > _LINE:
            wide = {cell for row in cells for cell in row if cell.width > _NARROW_ENTRY}
            if len(wide) <= _FEW_NAMES:
                cells = self._shortened(cells, _NARROW_ENTRY)
        grid = grid._replace(blocks=[cells])
        # A table without a symbol is only a list of rows, which loses nothing by a cut.
        most_rows = _most_rows(cells) if grid.symbol else _MOST_TALL_ROWS
        if _width(grid) <= _LINE and len(cells) <= most_rows:
            yield rf"\mbox{{${formulas.equation(grid)}$}}"
            return
        rows = grid.rows or formulas.numbered(range(len(cells)))
        columns = grid.columns or formulas.numbered(range(len(cells[0])))
        room = _LINE - _COLUMN_GAP - max(head.width for head in rows)
        label = rf"{grid.symbol}\colon\ " if grid.symbol else ""
        for down in _even_runs(len(cells), most_rows):
            for across in _runs_that_fit(_column_widths([columns, *cells]), room):
                part = [row[across] for row in cells[down]]
                piece = formulas.table(part, rows[down], columns[across], grid.weighted(across))
                yield rf"\mbox{{${label}{piece}$}}"

    def _shortened(self, cells: Cells, widest: int) -> Cells:
        return [[self._named(cell, widest) for cell in row] for row in cells]

    def _named(self, cell: Formula, widest: int) -> Formula:
        if cell.width <= widest or cell.is_rounded:
            return cell
        if cell not in self._long_entries:
            number = str(len(self._long_entries) + 1)
            self._long_entries[cell] = Formula(rf"\ell_{{{number}}}", 1 + len(number))
            self._definitions.append(_equation(self._long_entries[cell], cell))
        return self._long_entries[cell]


def _equation(name: Formula, value: Formula, about: Formula | None = None) -> Formula:
    tail = rf" \approx {about.latex}" if about else ""
    width = name.width + 3 + value.width + (about.width + 3 if about else 0)
    return Formula(rf"$\displaystyle {name.latex} = {value.latex}{tail}$", width)


def _width(grid: Grid) -> float:
    lines = [grid.columns, *grid.blocks[0]] if grid.columns else grid.blocks[0]
    heads = _COLUMN_GAP + max(head.width for head in grid.rows) if grid.rows else 0
    return heads + sum(_column_widths(lines))


def _column_widths(cells: Sequence[Sequence[Formula]]) -> list[float]:
    return [_COLUMN_GAP + max(cell.width for cell in column) for column in zip(*cells, strict=True)]


def _most_rows(cells: Cells) -> int:
    """How many of these rows fit on a page with room to spare."""
    is_tall = any(r"\frac" in cell.latex for row in cells for cell in row)
    return _MOST_TALL_ROWS if is_tall else _MOST_ROWS


def _even_runs(count: int, longest: int) -> list[slice]:
    """As few runs of rows as can be, and about equally long ones."""
    length = math.ceil(count / math.ceil(count / longest))
    return [slice(start, start + length) for start in range(0, count, length)]


def _runs_that_fit(widths: list[float], room: float) -> list[slice]:
    runs, start = [], 0
    for end in range(1, len(widths) + 1):
        if end == len(widths) or sum(widths[start : end + 1]) > room:
            runs.append(slice(start, end))
            start = end
    return runs
