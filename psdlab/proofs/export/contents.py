"""The numbers that a certificate stores, and the definitions that they use."""

from collections.abc import Iterable, Iterator

from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.numbers.syntax import NAME
from psdlab.checker.statement import Statement, Table


def numbers(statement: Statement) -> Iterator[Expression]:
    """Every stored number, but for X, the definitions and a box's radius."""
    for _, table, weights in statement.stored():
        yield from (x for row in (*table, weights or ()) for x in row)
    for table in (*(symmetry.matrix for symmetry in statement.symmetry), statement.scales):
        yield from (x for row in table for x in row)


def definitions(statement: Statement, more: Table = ()) -> dict[str, Expression]:
    """The definitions that the factors use, or these further numbers."""
    used = names([*numbers(statement), *(x for row in more for x in row)])
    given = statement.X.scope.definitions
    for name in reversed(given):
        used |= names([given[name]] if name in used else [])
    return {name: value for name, value in given.items() if name in used}


def names(expressions: Iterable[Expression]) -> set[str]:
    """The names and the functions that occur in some numbers."""
    return {name for text in {x.text for x in expressions} for name in NAME.findall(text)}


def length(statement: Statement) -> int:
    """The characters in the nonzero numbers that it stores, X aside."""
    stored = [*numbers(statement), *definitions(statement).values()]
    return sum(len(x.text) for x in stored if x.text != "0")
