"""A family from text: a table or a literal whose entries are formulas in a parameter."""

import re
from typing import Any

from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.matrices.parametric import spans
from psdlab.matrices.parametric.family_matrix import ParametricMatrix
from psdlab.matrices.reading import decoding, grid, literals
from psdlab.matrices.reading.notation import to_grammar
from psdlab.matrices.reading.reader_options import ReaderOptions, check_options, setting
from psdlab.matrices.reading.size_limits import limit
from psdlab.matrices.reading.tokens import Dialect, Row, split
from psdlab.matrices.slack import slack_matrix
from psdlab.support.notices import notify

_OPTIONS = ("read_as", "delimiter", "header", "labels", "encoding")
_COMMENTED = Dialect("#")


def parse_family(content: str | bytes, over: Any, **options: Any) -> ParametricMatrix:
    """The family in pasted text or a file's bytes.

    Parameters
    ----------
    content : str or bytes
        A table with a row on each line, rows in brackets, or points as tuples. Nothing is taken
        for a label unless an option says so.
    over : (name, start, end), or text such as "t,0,10"
    **options
        `read_as`, `delimiter`, `header`, `labels` and `encoding`, as for `read_matrix`.

    Returns
    -------
    ParametricMatrix

    Examples
    --------
    >>> psdlab.matrices.reading.parse_family("1, 2t\\n1 - t, 1", "t,0,1").exact
    Matrix([
    [    1, 2*t],
    [1 - t,   1]])
    """
    if others := [name for name, value in options.items() if value and name not in _OPTIONS]:
        raise ValueError(f"a family is read without the option {others[0]!r}")
    given, parameter = check_options(options), spans.read_over(over)[0]
    limit(len(content), "bytes")
    text = content if isinstance(content, str) else decoding.decode(content, given)
    text = _COMMENTED.uncommented(decoding.tidy(text)).strip()
    rows, are_points = _rows(text, given)
    if are_points and given.read_as is None:
        notify("the tuples were read as points, and this is the slack matrix of their hull")
    rows = grid.without_stated_labels(rows, given)
    table = [[_formula(cell, parameter) for cell in row.cells] for row in rows]
    read_as = given.read_as or ("points" if are_points else "matrix")
    if read_as == "matrix":
        return ParametricMatrix(table, over)
    if read_as == "rays":
        raise ValueError(f"a family cannot be read with {setting('read_as', 'rays')}")
    part = {read_as.replace("points", "vertices"): table}
    triple: tuple[Any, ...] | str = over
    return slack_matrix(**part, over=triple, time_limit=READING_SECONDS)


def _rows(text: str, options: ReaderOptions) -> tuple[list[Row], bool]:
    """The rows, and whether they were written as tuples."""
    items = [item for item in split(text, r"[\s,;]+") if item]
    if items and all(x[0] == "(" and x[-1] == ")" and split(x[1:-1], ",")[1:] for x in items):
        return literals.literal_rows(f"[{text}]", 1), True
    if re.fullmatch(r"(?:\[[^\[\]]*\]\s*){2,}", text):
        text = f"[{text}]"
    if text.startswith(("[", "{", "Matrix(")):
        return literals.literal_rows(text, 1), False
    marks = (mark for mark in ";\t," if split(text, mark)[1:])
    return Dialect(delimiter=options.delimiter or next(marks, " ")).rows(text), False


def _formula(cell: str, parameter: str) -> str:
    """2t is a product. 1/2t could be two things, and stays for the grammar to refuse."""
    product = rf"(?<![\w./^])([0-9]+(?:\.[0-9]*)?)(?={re.escape(parameter)}\b)"
    return to_grammar(re.sub(product, r"\1*", cell))
