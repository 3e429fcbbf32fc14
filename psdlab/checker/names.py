"""The check that a matrix is the named one, for certificates and for rank answers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from psdlab import matrices
from psdlab.algebraic import Number, number, to_text
from psdlab.checker.numbers.limits import afford
from psdlab.checker.report import Failure


def check_name(
    name: str | None,
    shape: tuple[int, int],
    written: Iterable[Sequence[object]],
    value: Callable[[int, int], Number],
) -> Iterator[Failure]:
    """The fault, if the matrix with these rows as saved, and these values, is not the named one.

    An entry that is written as in the named matrix is not evaluated. That text holds only words
    that no definition can take.
    """
    if name is None:
        return
    try:
        if matrices.shape_of(name) != shape:
            yield Failure(f"the matrix is not {name}, which has another shape")
        elif place := _first_difference(matrices.named(name), written, value):
            yield Failure(f"the matrix is not {name}: they first differ at {place}")
    except ValueError as error:
        yield Failure(f"the matrix's name cannot be confirmed: {error}", undecided=True)


def _first_difference(
    named: matrices.Matrix, written: Iterable[Sequence[object]], value: Callable[[int, int], Number]
) -> tuple[int, int] | None:
    table = named._best_entries  # `exact` would make a SymPy number of each of millions
    text, agreeing = cache(to_text), set()
    for i, (row, named_row) in enumerate(zip(written, table, strict=True)):
        afford()
        expected = list(map(text, named_row)) if table.dtype == object else named_row.tolist()
        if row == expected:
            continue
        for j, pair in enumerate(zip(row, expected, strict=True)):
            if pair[0] != pair[1] and pair not in agreeing:
                if value(i, j) != number(pair[1]):
                    return i, j
                agreeing.add(pair)
    return None
