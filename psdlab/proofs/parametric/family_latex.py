"""A claim about a family as a LaTeX document: the theorem as a table of pieces, then the proofs."""

from collections.abc import Iterator

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import formula_text, number_text
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.syntax import read_tree
from psdlab.checker.parametric.factor_formulas import FactorFormulas, FamilyStatement
from psdlab.checker.parametric.family import FormulaScope
from psdlab.checker.parametric.piecewise import FamilyClaim
from psdlab.checker.parametric.rational_functions import FunctionRows
from psdlab.checker.parametric.sturm import Interval
from psdlab.matrices.parametric.family_matrix import polytope_formulas
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.description import Description
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.export.latex import page
from psdlab.proofs.parametric.family_words import FamilyDescription
from psdlab.support import files

_WIDEST_END = 24  # digits; a longer one gets a name
_ELLIPSE = (
    r"Let $M$ be its leading $3 \times 3$ part, $w_i$ the cross product of the first three entries "
    r"of its row $i$ with the row $z_i$, and $c_j$ the product of $\operatorname{adj} M$ with the "
    r"first three entries of its column $j$. Then no ellipse fits, since "
    r"$\sum \lambda_i w_i w_i^T - \sum \mu_j c_j c_j^T$ is entrywise positive for"
)
_ELLIPSE_AGAIN = "No ellipse fits, for the same reason as before, with"
_ROOTS = (
    r"Here $\operatorname{root}_0(p) \le \operatorname{root}_1(p) \le \dots$ are the real roots of "
    "a polynomial $p$."
)


def to_latex(
    content: FamilyStatement | FamilyClaim,
    document: files.Document,
    described: Description,
    standalone: bool,
    file: str | None,
) -> str:
    writer = _Writer(content, document)
    paragraphs = list(writer.statement(described))
    if isinstance(content, FamilyClaim) and isinstance(described, FamilyDescription):
        paragraphs += writer.pieces(content, described)
    elif isinstance(content, FamilyStatement):
        paragraphs += writer.factorization(content.factors, described.status == "proved")
        paragraphs += [page.text(x) for part in described.parts for x in part.failures]
    paragraphs += writer.origin()
    paragraphs += [f"Note: {page.text(note)}" for note in described.notes]
    if any(r"\operatorname{root}" in paragraph for paragraph in paragraphs):
        paragraphs.append(_ROOTS)
    check = page.command(f"psdlab verify {file or 'FILE'}")
    paragraphs.append(f"{check} decides each of these identities and signs in exact arithmetic.")
    return page.wrap(paragraphs, "A family of matrices", standalone)


class _Writer:
    def __init__(self, content: FamilyStatement | FamilyClaim, document: files.Document) -> None:
        self._content, self._document, self._page = content, document, page.Page()
        self._parameter = content.X.parameter
        self._t = formulas.symbol(self._parameter).latex
        self._has_ellipse = False
        self._named_ends: dict[str, str] = {}
        self._unexplained: list[Formula] = []

    def statement(self, described: Description) -> Iterator[str]:
        content, X = self._content, f"X({self._t})"
        heading = "Theorem" if described.status == "proved" else f"Claim ({described.status})"
        yield rf"\textbf{{{heading}.}} For ${self._condition(content.X.interval)}$, let"
        yield self._page.display(grid(X, content.X.rows, self._parameter))
        if isinstance(content, FamilyStatement):
            size, field = content.factors.size, content.factors.field
            yield f"Then ${X}$ has a {field} PSD factorization of size {size}."
        elif isinstance(described, FamilyDescription):
            yield f"Then the {content.field} PSD rank of ${X}$ is as follows."
            rows = [r"piece & interval & PSD rank & status \\ \hline"]
            for number, words in enumerate(described.pieces):
                condition = self._condition(content.pieces[number].interval)
                rows.append(rf"{number + 1} & ${condition}$ & {words.claimed} & {words.status} \\")
            yield page.centred(["\n".join([r"\begin{tabular}{rlll}", *rows, r"\end{tabular}"])])
        yield from self._new_ends()

    def pieces(self, claim: FamilyClaim, described: FamilyDescription) -> Iterator[str]:
        yield "Rows and columns are counted from 0."
        for number, (piece, words) in enumerate(zip(claim.pieces, described.pieces, strict=True)):
            yield page.heading(f"Piece {number + 1}: ${self._condition(piece.interval)}$")
            if piece.answer is not None and words.status == "proved":
                saved = self._document["pieces"][number]["answer"]
                yield RankAnswer.from_document(saved).to_latex(standalone=False)
                continue
            yield " ".join(f"{page.text(x[0].upper() + x[1:])}." for x in words.details)
            for interval, witness in piece.witnesses if words.lower.status == "proved" else ():
                yield from self._witness(witness, interval)
            yield from self._new_ends()
            if piece.factors is not None and words.upper.status == "proved":
                yield from self.factorization(piece.factors, is_proved=True)

    def _witness(self, witness: Witness, interval: Interval) -> Iterator[str]:
        if not witness.bound:
            return
        if witness.rule == "blocks":
            for part in witness.parts:
                yield from self._witness(part, interval)
            return
        rows, columns = (", ".join(map(str, x)) for x in (witness.rows, witness.columns))
        yield (
            f"For ${self._condition(interval)}$, the bound {witness.bound} comes from the "
            f"submatrix on the rows {rows} and the columns {columns}."
        )
        if witness.rule == "ellipse":
            scope, keys = FormulaScope(self._parameter), ("row_weights", "column_weights", "vector")
            lambdas, mus, z = (scope.line(witness.data[key], key) for key in keys)
            tables = {
                r"\lambda": [[x] for x in lambdas],
                r"\mu": [[x] for x in mus],
                "z": [z[3 * i : 3 * i + 3] for i in range(len(lambdas))],
            }
            yield _ELLIPSE_AGAIN if self._has_ellipse else _ELLIPSE
            self._has_ellipse = True
            yield self._page.display(*(grid(*item, self._parameter) for item in tables.items()))

    def factorization(self, factors: FactorFormulas, is_proved: bool) -> Iterator[str]:
        yield (
            f"These matrices {'have' if is_proved else 'are claimed to have'} no pole and no "
            r"negative eigenvalue on the interval, and $X_{ij} = \operatorname{tr}(A_i B_j)$."
        )
        if factors.sides[0] and factors.sides[0][0].weights is not None:
            yield (
                r"Here $A_i = a_i \operatorname{diag}(u_i) a_i^*$ and "
                r"$B_j = b_j \operatorname{diag}(v_j) b_j^*$."
            )
        yield self._page.display(*factor_grids(factors))

    def origin(self) -> Iterator[str]:
        if (polytope := files.field(self._document, "polytope", dict, None)) is None:
            return
        yield page.heading("Origin")
        yield (
            r"The file calls $X$ the slack matrix of the points $V$ and the inequalities "
            r"$b + a \cdot x \ge 0$ whose rows $(b, a)$ make up $H$. The checker's verdict is "
            "about the matrix, and does not cover this step."
        )
        tables = zip("VH", polytope_formulas(polytope, self._parameter), strict=False)
        yield self._page.display(*(grid(*item, self._parameter) for item in tables if item[1]))

    def _condition(self, interval: Interval) -> str:
        if interval.is_point:
            return f"{self._t} = {self._end(interval.start)}"
        left, right = (r"\le" if has else "<" for has in (interval.has_start, interval.has_end))
        return f"{self._end(interval.start)} {left} {self._t} {right} {self._end(interval.end)}"

    def _end(self, value: Number) -> str:
        formula = formulas.typeset(read_tree(number_text(value)))
        if formula.width <= _WIDEST_END:
            return formula.latex
        if formula.latex not in self._named_ends:
            name = self._named_ends[formula.latex] = rf"\tau_{{{len(self._named_ends) + 1}}}"
            line = rf"${name} = {formula.latex} \approx {float(value):.10g}$"
            self._unexplained.append(Formula(line, formula.width + 20))
        return self._named_ends[formula.latex]

    def _new_ends(self) -> Iterator[str]:
        if self._unexplained:
            yield "The ends are"
            yield page.listing(self._unexplained)
            self._unexplained = []


def factor_grids(factors: FactorFormulas) -> list[Grid]:
    """One for each factor, and for each list of weights."""
    grids, parameter = [], factors.scope.parameter
    for letter, side in zip("uv", factors.sides, strict=True):
        for index, factor in enumerate(side):
            grids.append(grid(f"{factor.label[0]}_{{{index}}}", factor.table, parameter))
            if factor.weights:
                grids.append(grid(f"{letter}_{{{index}}}", [factor.weights], parameter))
    return grids


def grid(symbol: str, rows: FunctionRows, parameter: str) -> Grid:
    cells = [[formulas.typeset(read_tree(formula_text(f, parameter))) for f in row] for row in rows]
    return Grid(symbol, [cells])
