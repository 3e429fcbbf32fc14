"""The user's object on the page: a polytope with its vertices and facets, or a matrix."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

from psdlab.algebraic import Number
from psdlab.checker.numbers.evaluation import Expression, Scope
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.proofs.export import family_definitions, formulas
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.export.latex.page import Page, heading, listing, quoted, text
from psdlab.proofs.subject import Subject, article
from psdlab.support import markup

MOST_PRINTED_ENTRIES = 1600
_MOST_NUMBERS_IN_THEOREM = 300  # More would put the conclusion out of sight.
_MOST_NAMED_ENTRIES = 400  # A formula defines those, so the table is only a convenience.
_MOST_LISTED_NUMBERS = 4000  # in the vertices, and again in the facets
_LONGEST_HEAD, _LONGEST_COORDINATE = 10, 20  # characters of a user's label
_SHORT_ENTRY = 12  # characters
_MOST_COMPARED_ENTRIES, _LARGEST_GUESS = 100, 1000
_INDEXED_LETTER = re.compile(r"([A-Za-z])_?([0-9]{0,6})")


class Setting:
    """Introduces P and X, and names their lines and submatrices for the proofs."""

    def __init__(self, subject: Subject, page: Page) -> None:
        self.subject, self.X, self.page = subject, subject.X, page
        self.family = family_definitions.definition(*subject.family) if subject.family else None
        self._postponed: list[Iterator[str]] = []
        self._spellings: dict[str, Expression] = {}

    @property
    def name(self) -> str:
        """What a title calls it."""
        m, n = self.X.shape
        if self.subject.labels.title:
            return quoted(self.subject.labels.title[:200])
        if self.family:
            return self.family.name
        if self.subject.is_polytope:
            return f"a polytope with {self.subject.counted(1)}"
        if self.subject.polytope is not None:
            return "a nested pair"
        return rf"{article(m)} ${m} \times {n}$ matrix"

    def hypothesis(self) -> Iterator[str]:
        """The "Let ..." of a theorem."""
        if self.family and self.family.polytope:
            yield f"Let $P$ be {self.family.polytope}, and $X$ its slack matrix."
        elif self.family:
            yield f"Let $X$ be {self.family.name}. {self.family.entries}"
        elif self.subject.polytope is None:
            yield from self._matrix()
        elif self.subject.is_polytope:
            yield from self._points(f"Let $P$ be the polytope{self._title}")
        else:
            yield from self._points("Let $P$ be the polytope")
            yield from self._inequalities("Let $Q$ be the set that is described by")
            yield f"Let $X$ be the slack matrix of the pair{self._title} of $P$ and $Q$."

    def slack_matrix(self) -> Iterator[str]:
        """What a proof needs to know about a polytope, beyond the hypothesis."""
        polytope = self.subject.polytope
        if self.family and self.family.polytope:
            yield self.family.entries
        if self.family and self.family.polytope and self._is_short_and_rational:
            yield self.whole_matrix()
        if polytope is None:
            return
        if self.subject.is_polytope:
            opening = f"The polytope $P$ has dimension {polytope.dimension}, and is described by"
            yield from self._inequalities(opening)
        if self._fits(self.X.shape):
            yield (
                f"The slack matrix{text(self.subject.caveat)} has the entries $X_{{ij}} = "
                f"f_i(v_j)$:"
            )
            yield self.whole_matrix()
        else:
            shape = r"${} \times {}$".format(*self.X.shape)
            yield f"The slack matrix $X$ is the {shape} matrix with $X_{{ij}} = f_i(v_j)$."

    def whole_matrix(self) -> str:
        return self.page.display(self.submatrix("X", *map(range, self.X.shape)))

    @property
    def _is_short_and_rational(self) -> bool:
        if math.prod(self.X.shape) > _MOST_NAMED_ENTRIES:
            return False
        return all(x.rational is not None for row in self.X.values() for x in row)

    @property
    def _title(self) -> str:
        return f" {quoted(self.subject.labels.title)}" if self.subject.labels.title else ""

    @staticmethod
    def _fits(shape: Sequence[int]) -> bool:
        return shape[0] * shape[1] <= MOST_PRINTED_ENTRIES

    def _matrix(self) -> Iterator[str]:
        name = f" {quoted(self.X.name)}" if self.X.name else self._title
        caveat = "" if self.X.name else text(self.subject.caveat)
        shape = r"${} \times {}$".format(*self.X.shape)
        opening = f"Let $X$ be the {shape} matrix{name} {caveat}".rstrip()
        if not self._fits(self.X.shape):
            yield f"{opening} whose entries are in the saved file."
            return
        yield from self.introduced(opening, math.prod(self.X.shape), self._entries())

    def introduced(self, opening: str, numbers: int, data: Iterator[str]) -> Iterator[str]:
        """Part of a hypothesis, with its data unless they are so many that they go to the end."""
        if numbers <= _MOST_NUMBERS_IN_THEOREM:
            yield opening
            yield from data
        else:
            self._postponed.append(data)
            yield f"{opening} printed in the last section."

    def appendix(self) -> Iterator[str]:
        if self._postponed:
            yield heading("The data of the theorem")
        for data in self._postponed:
            yield from data

    def _entries(self) -> Iterator[str]:
        yield self.whole_matrix()
        if self.X.has_floats:
            yield "Its entries are shown as the shortest decimals that give those floats."
        for side in (0, 1):
            if self._labels(side) and not self._has_short_labels(side):
                yield f"It has the {self.lines(side, range(self.X.shape[side]))}."

    def _points(self, opening: str) -> Iterator[str]:
        assert self.subject.polytope is not None and self.subject.stored_polytope is not None
        points = self.subject.stored_polytope["vertices"]
        space = rf"in $\mathbf{{R}}^{{{len(points[0])}}}$"
        is_minimal = self.subject.polytope.is_minimal
        given = (
            f"{'with' if is_minimal else 'that is the convex hull of'} the "
            f"{self.subject.counted(1)}"
        )
        if len(points) * len(points[0]) > _MOST_LISTED_NUMBERS:
            yield f"{opening} {space} {given} $v_j$ in the saved file."
            return
        numbers = len(points) * len(points[0])
        yield from self.introduced(f"{opening} {space} {given}", numbers, self._vertices(points))

    def _vertices(self, points: Sequence[Sequence[object]]) -> Iterator[str]:
        vectors = [formulas.in_brackets([self._show(x) for x in point]) for point in points]
        yield self.page.explained(listing([self._item(1, j, v) for j, v in enumerate(vectors)]))

    def _inequalities(self, opening: str) -> Iterator[str]:
        assert self.subject.stored_polytope is not None
        rows = self.subject.stored_polytope["inequalities"]
        names = self._coordinates(len(rows[0]) - 1)
        given = (
            f"its {self.subject.counted(0)}"
            if self.subject.is_polytope
            else self.subject.counted(0)
        )
        if len(rows) * len(rows[0]) > _MOST_LISTED_NUMBERS:
            yield rf"{opening} {given} $f_i \ge 0$ and any equations, as in the saved file."
            return
        point = formulas.in_brackets(names).latex
        yield rf"{opening} {given} $f_i \ge 0$. In the coordinates ${point}$,"
        forms = [self._item(0, i, self._affine_form(row, names)) for i, row in enumerate(rows)]
        yield self.page.explained(listing(forms))
        equations = [self._affine_form(r, names) for r in self.subject.stored_polytope["equations"]]
        if equations:
            yield "This is within the affine space where"
            items = [Formula(f"${form.latex} = 0$", form.width + 4) for form in equations]
            yield self.page.explained(listing(items))

    def _item(self, side: int, index: int, value: Formula) -> Formula:
        """A vertex or a facet for a list, with its label."""
        labels = self._labels(side)
        label = rf"\enspace {quoted(labels[index])}" if labels else ""
        width = value.width + 6 + (len(labels[index]) + 3 if labels else 0)
        return Formula(f"${'fv'[side]}_{{{index}}} = {value.latex}${label}", width)

    def _coordinates(self, dimension: int) -> list[Formula]:
        given = self.subject.labels.coordinates
        are_usable = len(set(given)) == len(given) == dimension
        if not are_usable or not all(0 < len(name) <= _LONGEST_COORDINATE for name in given):
            return formulas.numbered(range(1, dimension + 1), "x")
        return list(map(_variable, given))

    def _affine_form(self, row: Sequence[object], names: Sequence[Formula]) -> Formula:
        """The row (b, a) as b + a.x."""
        terms = []
        for written, name in zip(row, [None, *names], strict=True):
            entry = self._read(written)
            if not entry.value:
                continue
            if name is None:
                terms.append(self.page.show(entry))
            elif entry.text in ("1", "-1"):
                terms.append(name if entry.text == "1" else formulas.signed("-", name))
            else:
                terms.append(formulas.times(self.page.show(entry), name))
        return formulas.added(terms) if terms else Formula("0", 1)

    def _read(self, written: object) -> Expression:
        return self.X.scope.read(str(written))

    def _show(self, written: object) -> Formula:
        return self.page.show(self._read(written))

    def entry(self, i: int, j: int, X: SavedMatrix | None = None) -> Formula:
        """An entry of X, or of another matrix, as its file has it."""
        X = X or self.X
        written = X.written(i, j)
        if isinstance(written, Number):
            return self._named_entry(written, i, j)
        if isinstance(written, float):
            exact = str(X.value(written).rational)
            if len(exact) > _SHORT_ENTRY:
                return formulas.decimal_formula(repr(written))
            written = exact
        return self.page.show(self._shortest(X.scope.read(str(written))))

    def _shortest(self, entry: Expression) -> Expression:
        """A long slack with radicals often equals a fraction, or a shorter entry."""
        if len(entry.text) <= _SHORT_ENTRY or len(self.X.texts) > _MOST_COMPARED_ENTRIES:
            return entry
        if entry.text not in self._spellings:
            ball = entry.value.ball()
            texts = list(self.X.texts)
            if abs(ball) < _LARGEST_GUESS:
                texts.append(str(Fraction(float(ball)).limit_denominator(_LARGEST_GUESS)))
            others = map(self._read, sorted(texts, key=lambda text: (len(text), text)))
            shorter = (x for x in others if len(x.text) < len(entry.text))
            equal = (x for x in shorter if x.value.ball().overlaps(ball) and x.value == entry.value)
            self._spellings[entry.text] = next(equal, entry)
        return self._spellings[entry.text]

    def _named_entry(self, value: Number, i: int, j: int) -> Formula:
        """Only polygons and prisms have irrational entries, and both by this formula."""
        if value.rational is not None:
            return self._show(value.rational)
        assert self.subject.family is not None
        n = self.subject.family[1]
        t = min((j - i) % n, (i - j - 1) % n)
        sines = f"sin({t}*pi/{n})*sin({t + 1}*pi/{n})/(sin(pi/{n})*sin(2*pi/{n}))"
        return self.page.show(Scope().read(sines))

    def submatrix(self, symbol: str, rows: Sequence[int], columns: Sequence[int]) -> Grid:
        cells = [[self.entry(i, j) for j in columns] for i in rows]
        return Grid(symbol, [cells], self.heads(0, rows), self.heads(1, columns))

    def _labels(self, side: int) -> tuple[str, ...]:
        return self.subject.labels.columns if side else self.subject.labels.rows

    def _has_short_labels(self, side: int) -> bool:
        return max(map(len, self._labels(side))) <= _LONGEST_HEAD

    def heads(self, side: int, indices: Sequence[int]) -> list[Formula]:
        """What stands beside some rows (0), or above some columns (1), of a table."""
        if self.subject.polytope is not None:
            return formulas.numbered(indices, "fv"[side])
        labels = self._labels(side)
        if not (labels and self._has_short_labels(side)):
            return formulas.numbered(indices)
        heads = [(i, markup.latex_text(labels[i])) for i in indices]
        return [
            Formula(rf"{{\scriptstyle {i}}}\ \text{{{x}}}", len(f"{i} ") + _text_width(x))
            for i, x in heads
        ]

    def lines(self, side: int, indices: Sequence[int], with_labels: bool = True) -> str:
        """Some rows (0) or columns (1) in a sentence, such as "rows 0, 2, 3"."""
        noun = ("row", "column")[side] + ("" if len(indices) == 1 else "s")
        labels = self._labels(side) if with_labels else ()
        if labels and len(indices) <= 100:
            return f"{noun} " + ",\n".join(f"{i}~({quoted(labels[i])})" for i in indices)
        if len(indices) > 4 and list(indices) == list(range(indices[0], indices[-1] + 1)):
            return f"{noun} {indices[0]} to {indices[-1]}"
        return f"{noun} " + ",\n".join(map(str, indices))


def _variable(name: str) -> Formula:
    if match := _INDEXED_LETTER.fullmatch(name):
        return Formula(f"{match[1]}_{{{match[2]}}}" if match[2] else match[1], len(name) + 0.5)
    escaped = markup.latex_text(name)
    return Formula(rf"\text{{\textit{{{escaped}}}}}", _text_width(escaped))


def _text_width(latex: str) -> float:
    """In digits, and rather too much. A command counts as one wide letter."""
    letters = re.sub(r"\\[A-Za-z]+|\\.", "W", latex).replace("{", "").replace("}", "")
    return sum(1.1 if x.isdigit() or (x.islower() and x not in "mwæ") else 2.1 for x in letters)
