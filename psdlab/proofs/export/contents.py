"""What the LaTeX document and the notebook display both show."""

import re
from collections.abc import Callable, Iterator

from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Formula

_LONGEST_FIXED_ENTRY = 12  # in characters; longer ones of a box's centre are rounded


def identity(statement: Statement) -> str:
    """The equations that the certificate claims, for math mode."""
    claim = r"X_{ij} = \operatorname{tr}(A_i B_j)"
    if not statement.has_roots:
        return claim + r",\quad A_i \succeq 0,\quad B_j \succeq 0"
    star = r"\top" if statement.field == "real" else "*"
    return claim + rf",\quad A_i = a_i a_i^{{{star}}},\quad B_j = b_j b_j^{{{star}}}"


def mentions(statement: Statement, word: str) -> bool:
    """Whether a name or a function occurs in any of the numbers."""
    tables = (statement.matrix, *statement.factors[0], *statement.factors[1])
    texts = {entry.text for table in tables for row in table for entry in row}
    texts |= {value.text for _, value in statement.definitions}
    return any(re.search(rf"\b{word}\b", text) for text in texts)


def factors(
    statement: Statement, show: Callable[[Expression], Formula]
) -> Iterator[tuple[str, list[list[Formula]]]]:
    """Each factor's symbol and cells. A box's centre is rounded, with its unknowns underlined."""
    unknowns = {key[:4] for key in statement.moving}

    def cell(key: tuple[str, int, int, int], entry: Expression) -> Formula:
        if key in unknowns:
            digits = formulas.rounded(entry.value)
            return digits._replace(latex=rf"\underline{{{digits.latex}}}")
        if statement.kind == "interval" and len(entry.text) > _LONGEST_FIXED_ENTRY:
            return formulas.rounded(entry.value)
        return show(entry)

    left, right = (
        [[[x.text for x in row] for row in f] for f in side] for side in statement.factors
    )
    is_doubled = statement.symmetric and left == right
    for side, tables in list(zip(statement.sides, statement.factors, strict=True))[
        : 2 - is_doubled
    ]:
        for index, table in enumerate(tables):
            letters = statement.sides if is_doubled else side
            cells = [
                [cell((side, index, p, h), entry) for h, entry in enumerate(row)]
                for p, row in enumerate(table)
            ]
            label = " = ".join(f"{letter}_{{{index}}}" for letter in letters)
            yield label, cells if cells[0] else [[Formula("0", 1)] for _ in cells]


def box_sentence(statement: Statement) -> str:
    """How to read the factors of an interval certificate."""
    assert statement.radius is not None
    rows, columns = (", ".join(map(str, lines)) for lines in statement.implied)
    implied = (
        f" The entries in rows {rows} and columns {columns} are left out of that test: they follow "
        "from the others, by the rank of X and the independence of the other factors."
    )
    copies = " Some unknowns stand in several entries, which move together."
    return (
        f"The factors below are the centre of a box, with long entries rounded; the certificate's "
        f"file has them in full. The claim is that they become exact when the "
        f"{len(statement.unknowns)} real unknowns in the underlined entries move by less than "
        f"{formulas.decimal(statement.radius.value)}. Krawczyk's test in ball arithmetic checks it."
    ) + (copies * bool(statement.copies) + implied * bool(rows))
