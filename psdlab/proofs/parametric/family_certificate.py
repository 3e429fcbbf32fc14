"""The `ParametricCertificate` type."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import sympy

from psdlab.algebraic import Number
from psdlab.algebraic.parametric import to_expression, typed_text
from psdlab.checker.numbers.limits import Storage
from psdlab.checker.parametric import factor_formulas
from psdlab.checker.parametric.factor_formulas import FactorFormulas, FamilyStatement
from psdlab.matrices import Matrix
from psdlab.matrices.parametric import spans
from psdlab.matrices.parametric.family_matrix import (
    ParametricMatrix,
    evaluated,
    explained,
    matrix_at,
    to_matrix,
    value_in,
)
from psdlab.proofs.certificate import Certificate
from psdlab.proofs.claims import Claim
from psdlab.proofs.description import Description
from psdlab.proofs.export import formulas
from psdlab.proofs.parametric import family_latex
from psdlab.proofs.parametric.family_words import describe_family
from psdlab.proofs.report import Report
from psdlab.support import files, markup

LATEX_SECONDS = 60


class ParametricClaim(Claim):
    """What certificates and rank answers for a family share. Each is its immutable document."""

    def __init__(self, content: Any, document: files.Document) -> None:
        self._content, self._document = content, copy.deepcopy(document)

    @property
    def content(self) -> Any:
        """The claim as the checker holds it."""
        return self._content

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        return copy.deepcopy(self._document)

    @cached_property
    def X(self) -> ParametricMatrix:
        """The family that it is about, on the closed interval."""
        return ParametricMatrix.from_document(self._document)

    @property
    def parameter(self) -> str:
        return self._content.X.parameter

    @property
    def start(self) -> sympy.Expr:
        return self._content.X.interval.start.to_sympy()

    @property
    def end(self) -> sympy.Expr:
        return self._content.X.interval.end.to_sympy()

    @property
    def statement(self) -> str:
        """The claim, in words."""
        return str(self._content)

    @property
    def subject(self) -> NoReturn:
        raise AttributeError("a claim about a family has no one matrix: take .at(value)")

    @property
    def file_stem(self) -> str:
        return "family-{}x{}".format(*self._content.X.shape)

    def describe(self, report: Report | None = None, seconds: float | None = None) -> Description:
        """What may be said of it. If it is not checked yet, it gets so many seconds, or a few."""
        if report is None:
            report = self.shown_report() if seconds is None else self.shown_report(seconds)
        described = describe_family(self._document, self._content, report, self._evidence_lines())
        return dataclasses.replace(described, notes=(*described.notes, *self.remarks))

    def _evidence_lines(self) -> dict[int, str]:
        return {}

    def to_latex(
        self, standalone: bool = True, *, report: Report | None = None, file: str | None = None
    ) -> str:
        """A LaTeX document with the checker's verdict, or just its body, which needs amsmath."""
        described = self.describe(report, LATEX_SECONDS)
        return family_latex.to_latex(self._content, self._document, described, standalone, file)

    def to_lean(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError("Lean files are for one matrix, not for a family: take .at(value)")

    def _matrix_at(self, t: Number) -> Matrix:
        return matrix_at(self._content.X, files.field(self._document, "polytope", dict, None), t)


class ParametricCertificate(ParametricClaim):
    """The claim that formulas in a parameter factorize a family, at each value in an interval.

    `Certificate.from_factors` and `Certificate.from_psd_matrices` return one for a
    `ParametricMatrix`. It proves nothing until `verify` has accepted it.

    Examples
    --------
    >>> X = psdlab.ParametricMatrix([["t"]], over=("t", 0, 1))
    >>> certificate = psdlab.Certificate.from_factors(X, [[1]], [[1]], weights=([["t"]], None))
    >>> psdlab.verify(certificate).ok, certificate.at("1/2").A
    (True, [Matrix([[1/2]])])
    """

    kind = "exact"

    @classmethod
    def from_document(cls, document: files.Document) -> "ParametricCertificate":
        """The certificate in the JSON data of a file. It runs nothing, and checks only the form."""
        return cls(FamilyStatement.read(document), document)

    @classmethod
    def of(
        cls, family: files.Document, interval: files.Document, factors: files.Document
    ) -> "ParametricCertificate":
        """From the fields of a family, the interval to claim, and the field "factors"."""
        header = files.header(factor_formulas.KIND, factor_formulas.VERSION)
        return cls.from_document(header | family | {"interval": interval, "factors": factors})

    @classmethod
    def draft(
        cls, X: ParametricMatrix, sides: Mapping[str, Any], options: dict[str, Any]
    ) -> "ParametricCertificate":
        """From a user's formulas, as `Certificate.from_factors` describes them."""
        known = {"weights", "on", "field", "definitions", "notes", "credit"}
        if unknown := sorted(options.keys() - known):
            raise ValueError(f"a certificate for a family cannot have {unknown[0]!r}")
        interval = X.interval if options.get("on") is None else spans.read_part(options["on"])
        if not spans.includes(X.interval, interval):
            raise ValueError(f"on must lie within the family's interval, {X.condition}")
        factors: files.Document = {"size": 1, "field": options.get("field") or "real"}
        if definitions := options.get("definitions"):
            factors["definitions"] = {name: typed_text(x) for name, x in definitions.items()}
        for side, tables in sides.items():
            factors[side] = [_texts(table, f"{side}[{i}]") for i, table in enumerate(tables)]
        factors["size"] = next((len(table) for side in sides for table in factors[side]), 1)
        factors |= _weights(options.get("weights"))
        notes = options.get("notes", ())
        words = {"notes": [*X.notes, *([notes] if isinstance(notes, str) else notes)]}
        words["credit"] = options.get("credit", "")
        family = X.fields() | {key: text for key, text in words.items() if text}
        try:
            certificate = cls.of(family, spans.to_document(interval), factors)
        except ValueError as error:
            raise explained(error, X.parameter) from None
        read = certificate._content.factors.sides
        is_real = all(x.is_real for side in read for f in side for row in f.table for x in row)
        if is_real or options.get("field"):
            return certificate
        return cls.of(family, spans.to_document(interval), factors | {"field": "complex"})

    @property
    def size(self) -> int:
        """The order k of the PSD matrices."""
        return self._content.factors.size

    @property
    def field(self) -> str:
        """Either "real" or "complex"."""
        return self._content.factors.field

    @property
    def A(self) -> list[sympy.Matrix]:
        """The matrices A_i, as formulas."""
        return self._psd_matrices(0)

    @property
    def B(self) -> list[sympy.Matrix]:
        """The matrices B_j, as formulas."""
        return self._psd_matrices(1)

    def _psd_matrices(self, side: int) -> list[sympy.Matrix]:
        factors = self._content.factors.sides[side]
        return [to_matrix(factor.matrix(Storage()), self.parameter) for factor in factors]

    def at(self, t: Any) -> Certificate:
        """The ordinary certificate at one value of the parameter. It is unchecked."""
        value = value_in(self._content.X, t)
        return certificate_at(self._content.factors, self._matrix_at(value), value)

    def __repr__(self) -> str:
        return "\n".join([repr(self.describe()), *formula_lines(self._content.factors)])

    def _repr_html_(self) -> str:
        return self.describe()._repr_html_() + formulas_html(self._content.factors)


def certificate_at(factors: FactorFormulas, X: Matrix, t: Number) -> Certificate:
    try:
        A, B = ([evaluated(factor.table, t) for factor in side] for side in factors.sides)
        lines = [[f.weights for f in side if f.weights is not None] for side in factors.sides]
        weights = [evaluated(side, t) for side in lines]
    except ZeroDivisionError:
        raise ValueError("a formula divides by zero at this value") from None
    if any(weights):
        return Certificate.from_factors(X, A, B, weights=weights, field=factors.field)
    return Certificate.from_psd_matrices(X, A, B, field=factors.field)


def formula_lines(factors: FactorFormulas) -> list[str]:
    """Each factor on a line of its own, for a terminal."""

    def listed(functions: Sequence[Any]) -> str:
        expressions = (to_expression(f, factors.scope.parameter) for f in functions)
        return f"[{', '.join(map(typed_text, expressions))}]"

    lines = []
    for factor in factors.sides[0] + factors.sides[1]:
        weights = "" if factor.weights is None else f", with the weights {listed(factor.weights)}"
        lines.append(f"  {factor.label} = [{', '.join(map(listed, factor.table))}]{weights}")
    return lines


def formulas_html(factors: FactorFormulas) -> str:
    equations = map(formulas.equation, family_latex.factor_grids(factors))
    boxes = (f'<div style="margin:0 1em">{markup.html_math(x)}</div>' for x in equations)
    layout = "display:flex;flex-wrap:wrap;align-items:center;overflow-x:auto"
    return f'<div style="{layout}">{"".join(boxes)}</div>'


def _texts(data: Any, where: str) -> list[list[str]]:
    """The rows of a factor. A flat list is one column."""
    rows = data.tolist() if isinstance(data, sympy.MatrixBase | np.ndarray) else data
    if not isinstance(rows, list | tuple):
        raise ValueError(f"{where} must be a matrix or a list of rows, not a {type(data).__name__}")
    try:
        return [
            [typed_text(x) for x in (row if isinstance(row, list | tuple) else [row])]
            for row in rows
        ]
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _weights(weights: Any) -> files.Document:
    if weights is None:
        return {}
    try:
        return {
            f"{side}_weights": [None if x is None else list(map(typed_text, x)) for x in lines]
            for side, lines in zip("ab", weights, strict=True)
            if lines is not None
        }
    except TypeError:
        raise ValueError("the weights are a pair of lists, with a list for each factor") from None
