"""The `Certificate` type: making one, saving it, and looking at it."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy

from psdlab import matrices
from psdlab.algebraic import budget, to_text
from psdlab.algebraic.conversion import to_sympy
from psdlab.checker import exact, statement
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.report import Report
from psdlab.checker.statement import Statement, Table
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix, Polytope
from psdlab.proofs import drafting
from psdlab.proofs.export import display, latex_document, script
from psdlab.support import files
from psdlab.support.deadline import Deadline

_DISPLAY_SECONDS = 2


class Certificate:
    """A claim that an exact matrix has a PSD factorization, with the data that `verify` checks.

    It is immutable: every SymPy matrix that it hands out is a copy. Making or loading one proves
    nothing until `verify` has accepted it.
    """

    def __init__(self, content: Statement, polytope: files.Document | None = None) -> None:
        self._statement = content
        self._polytope = copy.deepcopy(polytope)
        self._last_report: Report | None = None  # for displays; verify never reads it

    @classmethod
    def from_factors(cls, X: Any, a: Any, b: Any, **claims: Any) -> "Certificate":
        """An exact certificate with A_i = a_i a_i* and B_j = b_j b_j*.

        Entries are SymPy numbers, integers, fractions or text; floats are refused. The claims
        are `symmetric`, `rank_one`, `field` (by default, what the entries need) and `name` (by
        default, that of X). `notes` and `credit` are free text, and `definitions` gives names to
        numbers, for entries that are text.
        """
        return cls._draft(X, {"a": a, "b": b}, {"kind": "exact"}, claims)

    @classmethod
    def from_psd_matrices(cls, X: Any, A: Any, B: Any, **claims: Any) -> "Certificate":
        """An exact certificate that stores the A_i and B_j themselves. See `from_factors`."""
        return cls._draft(X, {"A": A, "B": B}, {"kind": "exact"}, claims)

    @classmethod
    def from_box(
        cls,
        X: Any,
        a: Any,
        b: Any,
        unknowns: Sequence[Sequence[Any]],
        radius: Any,
        implied: tuple[Sequence[int], Sequence[int]] = ((), ()),
        copies: Sequence[Sequence[Sequence[Any]]] = (),
        **claims: Any,
    ) -> "Certificate":
        """An interval certificate: a and b become exact if the unknowns move by less than `radius`.

        An unknown is (side, factor, row, column), followed by "im" for an imaginary part. A
        symmetric certificate has unknowns only in a. `implied` gives the rows and the columns of
        a block whose equations follow from the others. `copies` pairs further places with the
        unknown that stands there too. See `from_factors` for the rest.
        """
        radius = drafting.exact_entry(radius, "radius")
        rows, columns = map(_plain_integers, implied)
        box = {
            "kind": "interval",
            "radius": radius if isinstance(radius, str) else to_text(radius),
            "unknowns": list(map(_plain_integers, unknowns)),
            "copies": [list(map(_plain_integers, pair)) for pair in copies],
            "implied": {"rows": rows, "columns": columns},
        }
        return cls._draft(X, {"a": a, "b": b}, box, claims)

    @classmethod
    def _draft(
        cls, X: Any, sides: Mapping[str, Any], fields: files.Document, claims: dict[str, Any]
    ) -> "Certificate":
        source = X if isinstance(X, Matrix) else None
        if source is not None and source.exact is None:
            raise ValueError("the matrix has only floats; give integers, fractions or text")
        tables = {
            side: [drafting.exact_table(f, f"{side}[{i}]") for i, f in enumerate(factors)]
            for side, factors in sides.items()
        }
        matrix = drafting.exact_table(X if source is None else source.exact, "X")
        notes, field = claims.pop("notes", ()), claims.pop("field", None)
        notes = [*(source.notes if source else ()), *([notes] if isinstance(notes, str) else notes)]
        if source and source.name and source.name.partition(":")[0] in matrices.FAMILIES:
            claims.setdefault("name", source.name)
        content = statement.read(
            files.header("certificate", statement.VERSION)
            | drafting.abbreviated(matrix, tables, claims.pop("definitions", {}))
            | fields
            | {"size": next((len(f) for factors in tables.values() for f in factors), 1)}
            | {"field": field or "real", "notes": list(dict.fromkeys(notes))}
            | {"credit": claims.pop("credit", ""), "claims": claims}
        )
        if field is None and _needs_complex_numbers(content):
            content = dataclasses.replace(content, field="complex")
        polytope = source.polytope if source and not content.name else None
        return cls(content, polytope.to_document() if polytope else None)

    @classmethod
    def from_document(cls, document: files.Document) -> "Certificate":
        """The certificate in the JSON data of a file. It runs nothing, and checks only the form."""
        return cls(statement.read(document), files.field(document, "polytope", dict, None))

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        polytope = {"polytope": copy.deepcopy(self._polytope)} if self._polytope else {}
        return statement.write(self._statement) | polytope

    def save(self, path: files.PathLike) -> None:
        """Write the certificate as JSON, atomically."""
        files.write_document(path, self.to_document())

    def __reduce__(self) -> tuple[Any, ...]:
        return Certificate.from_document, (self.to_document(),)

    @property
    def kind(self) -> str:
        """Either "exact" or "interval"."""
        return self._statement.kind

    @property
    def size(self) -> int:
        """The order k of the PSD matrices."""
        return self._statement.size

    @property
    def field(self) -> str:
        """Either "real" or "complex"."""
        return self._statement.field

    @property
    def symmetric(self) -> bool:
        """Whether it claims that A_i = B_i."""
        return self._statement.symmetric

    @property
    def rank_one(self) -> bool:
        """Whether it claims that no factor has a rank above one."""
        return self._statement.rank_one

    @property
    def name(self) -> str | None:
        """The name that it claims for its matrix, such as "polygon:8"."""
        return self._statement.name

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks, which are not checked."""
        return self._statement.notes

    @property
    def credit(self) -> str:
        """Who found the factorization."""
        return self._statement.credit

    @property
    def length(self) -> int:
        """The characters in the nonzero numbers that its file stores, X aside."""
        tables = (table for side in self._statement.factors for table in side)
        entries = [x for table in tables for row in table for x in row]
        entries += [value for _, value in self._statement.definitions]
        return sum(len(x.text) for x in entries if x.text != "0")

    @property
    def matrix(self) -> sympy.Matrix:
        """The exact matrix that it is about."""
        return _symbolic(self._statement.matrix)

    @property
    def X(self) -> Matrix:
        """That matrix as a `Matrix`, with its name, and its polytope if it has one."""
        return Matrix(self.matrix, name=self.name, polytope=self._read_polytope)

    def _read_polytope(self) -> Any:
        if self._polytope:
            return Polytope.from_document(self._polytope)
        return matrices.named(self.name).polytope if self.name else None

    @property
    def a(self) -> list[sympy.Matrix] | None:
        """The exact roots a_i, or None if it does not store them."""
        return self._roots(0)

    @property
    def b(self) -> list[sympy.Matrix] | None:
        """The exact roots b_j, or None if it does not store them."""
        return self._roots(1)

    def _roots(self, side: int) -> list[sympy.Matrix] | None:
        if self.kind != "exact" or not self._statement.has_roots:
            return None
        return [_symbolic(factor) for factor in self._statement.factors[side]]

    @property
    def A(self) -> list[sympy.Matrix]:
        """The exact matrices A_i."""
        return [factor.copy() for factor in self._psd_matrices[0]]

    @property
    def B(self) -> list[sympy.Matrix]:
        """The exact matrices B_j."""
        return [factor.copy() for factor in self._psd_matrices[1]]

    @cached_property
    def _psd_matrices(self) -> list[list[sympy.Matrix]]:
        if self.kind != "exact":
            raise _KindError("an interval certificate has no exact factors; see its .center")
        if not self._statement.has_roots:
            return [[_symbolic(factor) for factor in side] for side in self._statement.factors]
        return [
            [sympy.Matrix([[x.to_sympy() for x in row] for row in M]) for M in side]
            for side in exact.psd_factors(self._statement)
        ]

    @property
    def center(self) -> Factorization:
        """The centre of an interval certificate's box, rounded to floats."""
        if self.kind != "interval":
            raise _KindError("an exact certificate has no box; see its .A and .B")
        convert = complex if self.field == "complex" else float
        a, b = (
            [np.array([[convert(x.value) for x in row] for row in factor]) for factor in side]
            for side in self._statement.factors
        )
        return Factorization(self.X, a, b, symmetric=self.symmetric)

    @property
    def radius(self) -> sympy.Expr:
        """How far each unknown of an interval certificate may be from the centre."""
        if self._statement.radius is None:
            raise _KindError("an exact certificate has no box; see its .A and .B")
        return to_sympy(self._statement.radius)

    def to_latex(self, standalone: bool = True) -> str:
        """A LaTeX document with the checker's verdict, or just its body, which needs amsmath."""
        return self._show(partial(latex_document.to_latex, standalone=standalone), 60)

    def to_sympy_script(self) -> str:
        """A Python script that checks an exact certificate with nothing but SymPy."""
        return script.to_script(self._statement)

    def __repr__(self) -> str:
        return self._show(display.to_text, _DISPLAY_SECONDS)

    def _repr_html_(self) -> str:
        return self._show(display.to_html, _DISPLAY_SECONDS)

    def _show(self, view: Callable[[Statement, Report], str], seconds: float) -> str:
        """A view with the verdict, for which the checker gets this long."""
        from psdlab.proofs.verification import verify  # which imports this module

        report = self._last_report
        if report is None or report.verdict == "undecided":
            report = verify(self, seconds)
        with budget(Deadline(READING_SECONDS)):
            return view(self._statement, report)


class _KindError(AttributeError, ValueError):
    """Bad use is a ValueError in psdlab, and `hasattr` expects an AttributeError."""


def _plain_integers(items: Sequence[Any]) -> list[Any]:
    return [int(x) if isinstance(x, np.integer) else x for x in items]


def _symbolic(table: Table) -> sympy.Matrix:
    return sympy.Matrix(len(table), len(table[0]), [to_sympy(x) for row in table for x in row])


def _needs_complex_numbers(content: Statement) -> bool:
    entries = (x for side in content.factors for factor in side for row in factor for x in row)
    return any(key[4] == "im" for key in content.moving) or any(x.value.imag for x in entries)
