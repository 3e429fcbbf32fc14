"""The `ParametricMatrix` type."""

import copy
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import Number, budget
from psdlab.algebraic.parametric import number_text, to_expression, typed_text
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.parametric.family import Family, FormulaScope
from psdlab.checker.parametric.rational_functions import FunctionRows, RationalFunction
from psdlab.checker.parametric.sturm import Interval
from psdlab.matrices import entries
from psdlab.matrices.matrix import Matrix
from psdlab.matrices.parametric import spans
from psdlab.matrices.polytope import Polytope
from psdlab.support import files, markup
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify

KIND = "parametric-matrix"
POLYTOPE_PARTS = ("vertices", "inequalities", "equations")

_UNDEFINED = re.compile(r"the name ('\w+') is not defined")
_FLOATS_NOTE = "floats were read as their shortest decimals"


class ParametricMatrix:
    """A family of nonnegative matrices, whose entries are rational functions of one parameter.

    Parameters
    ----------
    data : matrix
        A list of rows, or a SymPy matrix. Entries are exact numbers, SymPy expressions, or text
        such as "(1 + sqrt(2)*t)/(1 + t^2)".
    over : (name, start, end)
        The parameter, and the closed interval that it runs over.
    polytope : dict, optional
        The formulas of the polytope whose slack matrix this is, as `slack_matrix` gives them.
    notes : sequence of str
        Remarks on how the entries were read.

    Raises
    ------
    ValueError
        For a second parameter, or an entry that is negative or has a pole somewhere on the
        interval. The message names the entry and the value of the parameter.

    Examples
    --------
    >>> X = psdlab.ParametricMatrix([[1, "t"], ["t^2", 1]], over=("t", 0, 2))
    >>> X.at("1/2").exact
    Matrix([
    [  1, 1/2],
    [1/4,   1]])
    """

    def __init__(
        self,
        data: Any,
        over: Any,
        *,
        polytope: files.Document | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        parameter, interval = spans.read_over(over)
        texts, remarks = formula_texts(data, "the matrix")
        self.notes = (*notes, *remarks)
        self._polytope = copy.deepcopy(polytope)
        self._document = {
            "parameter": parameter,
            "interval": spans.to_document(interval),
            "matrix": texts,
        }
        with budget(Deadline(READING_SECONDS)):
            try:
                self.content = Family.read(self._document)
            except ValueError as error:
                raise explained(error, parameter) from None
            if fault := next(self.content.faults(), None):
                raise ValueError(f"this is no nonnegative matrix for {self.condition}: {fault}")

    @property
    def parameter(self) -> str:
        return self.content.parameter

    @property
    def interval(self) -> Interval:
        return self.content.interval

    @property
    def start(self) -> sympy.Expr:
        return self.interval.start.to_sympy()

    @property
    def end(self) -> sympy.Expr:
        return self.interval.end.to_sympy()

    @property
    def condition(self) -> str:
        """The interval in words, such as "0 <= t <= 10"."""
        return self.content.condition

    @property
    def shape(self) -> tuple[int, int]:
        return self.content.shape

    @property
    def label(self) -> str:
        return str(self.content)

    @property
    def exact(self) -> sympy.Matrix:
        """The entries, in the plain SymPy symbol that has the parameter's name."""
        return to_matrix(self.content.rows, self.parameter)

    def at(self, t: Any) -> Matrix:
        """The ordinary exact matrix at one value of the parameter, with its polytope if any."""
        return matrix_at(self.content, self._polytope, value_in(self.content, t))

    def floats_at(self, t: float) -> np.ndarray:
        """The entries in floating point, which is far quicker than `at`."""
        return np.maximum(float_values(self.content.rows, t), 0)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        raise ValueError(
            f"this needs one matrix, and not a family: take X.at(value) for a value of "
            f"{self.parameter}. Only psd_rank and Certificate take the whole family"
        )

    def fields(self) -> files.Document:
        """What every file about this family holds."""
        extras = {"notes": list(self.notes), "polytope": self._polytope}
        return copy.deepcopy(self._document | {key: x for key, x in extras.items() if x})

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        return files.header(KIND, 1) | self.fields()

    @classmethod
    def from_document(cls, document: files.Document) -> "ParametricMatrix":
        """The family in a file of its own, or in one with a claim about it."""
        if files.kind_of(document) == KIND:
            files.check_header(document, KIND, 1)
        interval = files.field(document, "interval", dict)
        ends = [files.field(interval, key, str) for key in ("start", "end")]
        return cls(
            files.field(document, "matrix", list),
            (files.field(document, "parameter", str), *ends),
            polytope=files.field(document, "polytope", dict, None),
            notes=[str(note) for note in files.field(document, "notes", list, [])],
        )

    def save(self, path: files.PathLike) -> None:
        """Write it as JSON, atomically. `psdlab.load` opens it."""
        files.write_document(path, self.to_document())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_document, (self.to_document(),)

    def _title(self) -> str:
        return "ParametricMatrix: {} x {}, for {}".format(*self.shape, self.condition)

    def __repr__(self) -> str:
        notes = (f"note: {markup.plain_text(note)}" for note in self.notes)
        return "\n".join([self._title(), markup.text_table(self._document["matrix"]), *notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{markup.html_text(note)}</p>" for note in self.notes)
        body = markup.html_math(sympy.latex(self.exact))
        return f"<strong>{markup.html_text(self._title())}</strong>{body}{notes}"


def formula_texts(data: Any, what: str) -> tuple[list[list[str]], list[str]]:
    """A user's table as text, and a note if it held floats."""
    table = entries.as_table(data, what).astype(object)
    is_rounded = False

    def text(entry: Any) -> str:
        nonlocal is_rounded
        if isinstance(entry, entries.FLOATS):
            is_rounded = is_rounded or not float(entry).is_integer()
            entry = entries.exact_entry(entry)
        elif isinstance(entry, sympy.Expr) and (floats := entry.atoms(sympy.Float)):
            is_rounded = True
            entry = entry.xreplace({x: entries.exact_entry(x) for x in floats})
        return typed_text(entry)

    texts = entries.map_entries(text, table, "the entry").tolist()
    if is_rounded:
        notify(_FLOATS_NOTE)
    return texts, [_FLOATS_NOTE] if is_rounded else []


def explained(error: ValueError, parameter: str) -> ValueError:
    """The error, in which an unknown name is called what it most likely is."""
    second = rf"\1 is a second parameter, and a family has only one, which here is {parameter}"
    return type(error)(_UNDEFINED.sub(second, str(error)))


def value_in(family: Family, t: Any) -> Number:
    value = spans.read_value(t, f"the value of {family.parameter}")
    if not spans.holds(family.interval, value):
        raise ValueError(
            f"{family.parameter} = {number_text(value)} is outside the interval {family.condition}"
        )
    return value


def polytope_formulas(polytope: files.Document, parameter: str) -> list[FunctionRows]:
    """The vertices, the inequalities and the equations of a saved polytope."""
    scope = FormulaScope(parameter)
    with budget(Deadline(READING_SECONDS)):
        tables = [files.field(polytope, part, list) for part in POLYTOPE_PARTS]
        return [scope.table(rows, "the polytope") if rows else [] for rows in tables]


def matrix_at(family: Family, polytope: files.Document | None, t: Number) -> Matrix:
    try:
        values = evaluated(family.rows, t)
        if polytope is None:
            return Matrix(values)
        parts = [evaluated(rows, t) for rows in polytope_formulas(polytope, family.parameter)]
        is_nested = polytope.get("nested") is True
        return Matrix(values, polytope=replace(Polytope.from_rows(*parts), is_nested=is_nested))
    except (ZeroDivisionError, IndexError):
        place = f"{family.parameter} = {number_text(t)}"
        raise ValueError(f"the matrix or its polytope is not defined at {place}") from None


def evaluated(rows: FunctionRows, t: Number) -> list[list[sympy.Expr]]:
    return [[f(t).to_sympy() for f in row] for row in rows]


def to_matrix(rows: FunctionRows, parameter: str) -> sympy.Matrix:
    return sympy.Matrix([[to_expression(f, parameter) for f in row] for row in rows])


def float_values(rows: FunctionRows, t: float) -> np.ndarray:
    def value(f: RationalFunction) -> float:
        top, bottom = (
            np.polyval([float(x) for x in reversed(p.coefficients)] or [0.0], t)
            for p in (f.numerator, f.denominator)
        )
        return float(top / bottom)

    return np.array([[value(f) for f in row] for row in rows])
