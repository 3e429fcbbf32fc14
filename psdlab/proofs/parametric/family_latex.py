"""A claim about a family as a LaTeX document: the theorem as a table of pieces, then the proofs."""

from collections.abc import Iterator, Sequence

import sympy

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import number_text, to_expression
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.parametric.factor_formulas import FactorFormulas, FamilyStatement
from psdlab.checker.parametric.family import Family, FormulaScope
from psdlab.checker.parametric.piecewise import FamilyClaim
from psdlab.checker.parametric.rational_functions import FunctionRows
from psdlab.checker.parametric.sturm import Interval
from psdlab.matrices.parametric.family_matrix import polytope_formulas
from psdlab.proofs.description import Description
from psdlab.proofs.parametric.family_words import FamilyDescription
from psdlab.support import files
from psdlab.support.markup import latex_text

_OPENING = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\begin{document}
"""
_WIDEST_MATRIX = 90  # characters of text in a row; a wider matrix is listed entry by entry
_LONGEST_END = 60


def to_latex(
    content: FamilyStatement | FamilyClaim,
    document: files.Document,
    described: Description,
    standalone: bool,
) -> str:
    X = content.X
    heading = "Theorem" if described.status == "proved" else f"Claim ({described.status})"
    t = _symbol(X.parameter)
    lines = [rf"\paragraph{{{heading}.}} For ${_condition(X.interval, t)}$, let"]
    lines += _displayed(_equations(f"X({t})", X.rows, X.parameter))
    if isinstance(content, FamilyStatement):
        size, field = content.factors.size, content.factors.field
        lines.append(f"Then $X({t})$ has a {field} PSD factorization of size {size}.")
        lines.append(rf"\paragraph{{{'Proof' if heading == 'Theorem' else 'Stated formulas'}.}}")
        lines += _factorization(content.factors)
        lines += [rf"\par {latex_text(x)}" for part in described.parts for x in part.failures]
    else:
        assert isinstance(described, FamilyDescription)
        lines += _table(content, described)
        lines += _proofs(content, described)
    lines += _origin(X, document)
    lines += [rf"\par Note: {latex_text(note)}" for note in described.notes]
    body = "\n".join(lines) + "\n"
    return _OPENING + body + "\\end{document}\n" if standalone else body


def _table(claim: FamilyClaim, described: FamilyDescription) -> Iterator[str]:
    t = _symbol(claim.X.parameter)
    yield f"Then the {claim.field} PSD rank of $X({t})$ is as follows."
    yield r"\begin{center}\renewcommand{\arraystretch}{1.4}\begin{tabular}{rlll}"
    yield r"piece & interval & PSD rank & status \\ \hline"
    for number, (piece, words) in enumerate(zip(claim.pieces, described.pieces, strict=True), 1):
        yield rf"{number} & ${_condition(piece.interval, t)}$ & {words.claimed} & {words.status} \\"
    yield r"\end{tabular}\end{center}"
    yield "Rows and columns are counted from 0."


def _proofs(claim: FamilyClaim, described: FamilyDescription) -> Iterator[str]:
    t = _symbol(claim.X.parameter)
    for number, (piece, words) in enumerate(zip(claim.pieces, described.pieces, strict=True), 1):
        yield rf"\paragraph{{Piece {number}: ${_condition(piece.interval, t)}$.}}"
        yield from (f"{latex_text(line[0].upper() + line[1:])}." for line in words.details)
        if piece.answer is not None:
            yield "This piece is one matrix, and the saved answer holds its ordinary proof."
        for interval, witness in piece.witnesses if words.lower.status == "proved" else ():
            yield from _witness(witness, interval, claim.X.parameter)
        if piece.factors is not None and words.upper.status == "proved":
            yield r"\par"
            yield from _factorization(piece.factors)


def _witness(witness: Witness, interval: Interval, parameter: str) -> Iterator[str]:
    if not witness.bound:
        return
    rows, columns = witness.rows or witness.all_rows, witness.columns or witness.all_columns
    place = f"rows {', '.join(map(str, rows))} and columns {', '.join(map(str, columns))}"
    yield rf"\par For ${_condition(interval, _symbol(parameter))}$, the submatrix has the {place}."
    if witness.rule == "ellipse":
        yield (
            r"Let $M$ be its leading $3 \times 3$ part, $w_i$ the cross product of the first three "
            r"entries of row $i$ with $z_i$, and $c_j$ the product of $\operatorname{adj} M$ with "
            r"the first three entries of column $j$. Then no ellipse fits, since "
            r"$\sum \lambda_i w_i w_i^T - \sum \mu_j c_j c_j^T$ is entrywise positive for"
        )
        scope = FormulaScope(parameter)
        lambdas, mus, z = (
            scope.line(witness.data[key], key)
            for key in ("row_weights", "column_weights", "vector")
        )
        tables = [
            (r"\lambda", [[x] for x in lambdas]),
            (r"\mu", [[x] for x in mus]),
            ("z", [z[3 * i : 3 * i + 3] for i in range(len(lambdas))]),
        ]
        for name, table in tables:
            yield from _displayed(_equations(name, table, parameter))


def _factorization(factors: FactorFormulas) -> Iterator[str]:
    yield r"The identities $X_{ij} = \operatorname{tr}(A_i B_j)$ are to hold for these matrices,"
    yield "which are to be positive semidefinite, with no pole, on the whole interval."
    if factors.sides[0] and factors.sides[0][0].weights is not None:
        yield r"Here $A_i = a_i \operatorname{diag}(u_i) a_i^*$ and"
        yield r"$B_j = b_j \operatorname{diag}(v_j) b_j^*$."
    yield from _displayed(factor_equations(factors))


def factor_equations(factors: FactorFormulas) -> list[str]:
    """An equation for each factor, and for each list of weights."""
    equations, parameter = [], factors.scope.parameter
    for letter, side in zip("uv", factors.sides, strict=True):
        for index, factor in enumerate(side):
            equations += _equations(f"{factor.label[0]}_{{{index}}}", factor.table, parameter)
            if factor.weights is not None:
                equations += _equations(f"{letter}_{{{index}}}", [factor.weights], parameter)
    return equations


def _origin(X: Family, document: files.Document) -> Iterator[str]:
    if (polytope := files.field(document, "polytope", dict, None)) is None:
        return
    yield r"\paragraph{Origin.} The file calls $X$ the slack matrix of the points $V$ and"
    yield r"the inequalities $b + a \cdot x \ge 0$ whose rows $(b, a)$ make up $H$."
    yield "The checker's verdict is about the matrix, and does not cover this step."
    for name, rows in zip("VH", polytope_formulas(polytope, X.parameter), strict=False):
        yield from _displayed(_equations(name, rows, X.parameter))


def _equations(name: str, rows: FunctionRows, parameter: str) -> list[str]:
    table = [[to_expression(f, parameter) for f in row] for row in rows]
    widths = [max(len(str(x)) for x in column) + 2 for column in zip(*table, strict=True)]
    if sum(widths) > _WIDEST_MATRIX:
        return [
            f"({name})_{{{u},{v}}} = {sympy.latex(x)}"
            for u, row in enumerate(table)
            for v, x in enumerate(row)
        ]
    body = r" \\ ".join(" & ".join(map(sympy.latex, row)) for row in table)
    return [rf"{name} = \left(\begin{{array}}{{{'c' * len(widths)}}} {body} \end{{array}}\right)"]


def _displayed(equations: Sequence[str]) -> list[str]:
    """As inline formulas, which share a line if they are short, and break if they are long."""
    formulas = [rf"$\displaystyle {equation}$\qquad" for equation in equations]
    return [r"\begin{center}\lineskip=6pt\lineskiplimit=6pt", *formulas, r"\end{center}"]


def _symbol(parameter: str) -> str:
    return sympy.latex(sympy.Symbol(parameter))


def _condition(interval: Interval, t: str) -> str:
    if interval.is_point:
        return f"{t} = {_end(interval.start)}"
    left, right = (r"\le" if has else "<" for has in (interval.has_start, interval.has_end))
    return f"{_end(interval.start)} {left} {t} {right} {_end(interval.end)}"


def _end(value: Number) -> str:
    text = number_text(value)
    if len(text) > _LONGEST_END:  # Digits and dots would be false of an end that is rounded up.
        return rf"\text{{about {value.ball().mid().str(12, radius=False)}}}"
    if "root" in text:
        return rf"\text{{{latex_text(text)}}}"
    return sympy.latex(value.to_sympy())
