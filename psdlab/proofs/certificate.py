"""The `Certificate` type: making one, saving it, and looking at it."""

import copy
import importlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy

from psdlab import matrices
from psdlab.algebraic import Number, budget, to_text
from psdlab.algebraic.conversion import to_sympy
from psdlab.checker import statement
from psdlab.checker.numbers.limits import READING_SECONDS
from psdlab.checker.statement import Statement
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix, MatrixLike, ParametricMatrix, Polytope
from psdlab.proofs import drafting, expansion
from psdlab.proofs.claims import Claim
from psdlab.proofs.export import contents, display
from psdlab.proofs.subject import Subject, saved_labels
from psdlab.support import files
from psdlab.support.deadline import Deadline


class Certificate(Claim):
    """A claim that an exact matrix has a PSD factorization, with the data that `verify` checks.

    It is immutable: every SymPy matrix that it hands out is a copy. Making or loading one proves
    nothing until `verify` has accepted it. `certify` and `load` return one, and `from_factors`,
    `from_psd_matrices` and `from_box` make one from your own numbers.

    Examples
    --------
    >>> certificate = psdlab.Certificate.from_factors([[2]], a=[[["sqrt(2)"]]], b=[[[1]]])
    >>> certificate.A, certificate.length
    ([Matrix([[2]])], 8)
    """

    def __init__(self, content: Statement, polytope: files.Document | None = None) -> None:
        self._statement = content
        self._polytope = copy.deepcopy(polytope)
        self._labels = saved_labels(content.document)
        self._subject = Subject(content.X, self._polytope, self._labels)

    @classmethod
    def from_factors(cls, X: MatrixLike, a: Any, b: Any, **claims: Any) -> "Certificate":
        """An exact certificate with A_i = a_i a_i* and B_j = b_j b_j*.

        Parameters
        ----------
        X : matrix
            Its entries, like all others here, are SymPy numbers, integers, fractions or text.
            For a `ParametricMatrix` they may be formulas in its parameter, and `on` may give a
            part of its interval, such as (0, 1) or "(0, 1]".
        a, b : lists of matrices
            The roots, with k rows each. With a `symmetry`, None for those that it gives.
        **claims
            `symmetric`, `rank_one`, `blocks`, `measurements`, `field` (by default, what the
            entries need) and `name` (by default, that of X) are checked. `notes` and `credit` are
            free text, and `definitions` names numbers. `weights` is a pair of lists, with None or
            a weight for each column of a root. `symmetry` lists triples (rows, columns, R), and
            `scales` is a pair of lists of positive numbers for the rows and the columns.

        Returns
        -------
        Certificate
            It is unchecked. For a family it is a `ParametricCertificate`.

        Raises
        ------
        ValueError
            For a float, an unknown claim or a fault of form.

        Examples
        --------
        >>> certificate = psdlab.Certificate.from_factors(
        ...     [[1, 0], [0, 1]], a=[[1, 0], None], b=[[1, 0], None],
        ...     symmetry=[([1, 0], [1, 0], [[0, 1], [1, 0]])],
        ... )
        >>> psdlab.verify(certificate).ok
        True
        """
        return cls._draft(X, {"a": a, "b": b}, {}, claims)

    @classmethod
    def from_psd_matrices(cls, X: MatrixLike, A: Any, B: Any, **claims: Any) -> "Certificate":
        """An exact certificate that stores the A_i and B_j themselves. See `from_factors`."""
        return cls._draft(X, {"A": A, "B": B}, {}, claims)

    @classmethod
    def from_box(
        cls,
        X: MatrixLike,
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
        rows, columns = drafting.plain(implied)
        box = {
            "radius": radius if isinstance(radius, str) else to_text(radius),
            "unknowns": drafting.plain(list(unknowns)),
            **({"copies": drafting.plain(list(copies))} if len(copies) else {}),
            **({"implied": {"rows": rows, "columns": columns}} if rows or columns else {}),
        }
        return cls._draft(X, {"a": a, "b": b}, box, claims)

    @classmethod
    def _draft(
        cls, X: MatrixLike, sides: Mapping[str, Any], box: files.Document, claims: dict[str, Any]
    ) -> "Certificate":
        if isinstance(X, ParametricMatrix) and not box:
            # By name, since that module makes ordinary certificates too.
            formulas = importlib.import_module("psdlab.proofs.parametric.family_certificate")
            return formulas.ParametricCertificate.draft(X, sides, claims)
        is_open = claims.get("field") is None
        document = drafting.draft(X, sides, box, claims)
        certificate = cls.from_document(document)
        if is_open and _needs_complex_numbers(certificate.content):
            return cls.from_document(document | {"field": "complex"})
        return certificate

    @classmethod
    def from_document(cls, document: files.Document) -> "Certificate":
        """The certificate in the JSON data of a file. It runs nothing, and checks only the form."""
        return cls(statement.read(document), files.field(document, "polytope", dict, None))

    def to_document(self) -> files.Document:
        """The JSON data of the file."""
        document = copy.deepcopy(self._statement.document)
        return document | ({"polytope": copy.deepcopy(self._polytope)} if self._polytope else {})

    def with_note(self, note: str) -> "Certificate":
        """A copy with one more note. Notes are no part of the claim, so a verdict carries over."""
        noted = self.from_document(self.to_document() | {"notes": [*self.notes, note]})
        if self.report is not None:
            noted._remember(self.report)
        return noted

    @property
    def content(self) -> Statement:
        """The certificate as the checker holds it."""
        return self._statement

    @property
    def subject(self) -> Subject:
        """What it is about: the matrix, with any labels and polytope."""
        return self._subject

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
        return self._statement.X.name

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks, which are not checked."""
        return self._statement.X.notes

    @property
    def credit(self) -> str:
        """Who found the factorization."""
        return self._statement.document.get("credit") or ""

    @property
    def blocks(self) -> tuple[int, ...] | None:
        """The sizes of the diagonal blocks that it claims for all factors."""
        return self._statement.blocks or None

    @property
    def measurements(self) -> list[list[int]] | None:
        """The sets of B_j that it claims to add up to I, while each A_i has trace 1."""
        return list(map(list, self._statement.measurements)) or None

    @property
    def symmetry(self) -> list[tuple[tuple[int, ...], tuple[int, ...], sympy.Matrix]]:
        """For each stored generator, the images of the rows and of the columns, and its matrix."""
        return [
            (rows, columns, expansion.symbolic(R)) for rows, columns, R in self._statement.symmetry
        ]

    @cached_property
    def length(self) -> int:
        """The characters in the nonzero numbers that its file stores, X aside."""
        return contents.length(self._statement)

    @property
    def matrix(self) -> sympy.Matrix:
        """The exact matrix that it is about."""
        X = self._statement.X
        if not X.is_written:
            return sympy.Matrix(matrices.named(str(X.name)).exact)
        return expansion.symbolic([list(map(X.scope.read, row)) for row in X.document["rows"]])

    @property
    def X(self) -> Matrix:
        """That matrix as a `Matrix`, with its name, and its polytope if it has one."""
        if not (self._statement.X.is_written or self._polytope):
            return matrices.named(str(self.name)).labelled(**vars(self._labels))
        return Matrix(
            self.matrix, name=self.name, polytope=self._read_polytope, labels=self._labels
        )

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
        if self.kind != "exact" or self._statement.sides != "ab":
            return None
        return expansion.symbolic_roots(self._statement, side)

    @property
    def A(self) -> list[sympy.Matrix]:
        """The exact matrices A_i."""
        return [factor.copy() for factor in self._psd_matrices(0)]

    @property
    def B(self) -> list[sympy.Matrix]:
        """The exact matrices B_j."""
        return [factor.copy() for factor in self._psd_matrices(1)]

    def _psd_matrices(self, side: int) -> list[sympy.Matrix]:
        known = vars(self).setdefault("_symbolic_sides", {})
        if side not in known:
            known[side] = expansion.symbolic_matrices(self._exact_content(), side)
        return known[side]

    def factor(self, side: str, index: int) -> sympy.Matrix | None:
        """One of `a`, `b`, `A` and `B` at one index. A stored factor needs no others expanded."""
        content, number = self._statement, "ab".index(side.lower())
        if side in "ab" and (self.kind != "exact" or content.sides != "ab"):
            return None
        return expansion.symbolic_factor(self._exact_content(), number, index, side in "ab")

    def exact_factors(self, side: int) -> list[list[list[Number]]]:
        """The A_i (side 0) or the B_j (side 1), in the checker's numbers and without SymPy."""
        return [factor.matrix for factor in expansion.factors(self._exact_content(), side)]

    def _exact_content(self) -> Statement:
        if self.kind != "exact":
            raise _KindError("an interval certificate has no exact factors; see its .center")
        return self._statement

    def to_factorization(self) -> Factorization:
        """The factors, or the centre of the box, rounded to floats."""
        a, b = (expansion.float_roots(self._statement, side) for side in (0, 1))
        claims: dict[str, Any] = {"blocks": self.blocks, "measurements": self.measurements}
        return Factorization(self.X, a, a if self.symmetric else b, None, self.symmetric, **claims)

    @property
    def center(self) -> Factorization:
        """The centre of an interval certificate's box, rounded to floats."""
        if self.kind != "interval":
            raise _KindError("an exact certificate has no box; see its .A and .B")
        return self.to_factorization()

    @property
    def radius(self) -> sympy.Expr:
        """How far each unknown of an interval certificate may be from the centre."""
        if self._statement.radius is None:
            raise _KindError("an exact certificate has no box; see its .A and .B")
        return to_sympy(self._statement.radius)

    def __repr__(self) -> str:
        return self._show(display.to_text, self.describe())

    def _repr_html_(self) -> str:
        return self._show(display.to_html, self.describe())

    def _show(self, view: Callable[[Statement, Any], str], report: Any) -> str:
        with budget(Deadline(READING_SECONDS)):
            return view(self._statement, report)


class _KindError(AttributeError, ValueError):
    """Bad use is a ValueError in psdlab, and `hasattr` expects an AttributeError."""


def _needs_complex_numbers(content: Statement) -> bool:
    has_imaginary_unknown = any(key[4] == "im" for key in content.moving)
    return has_imaginary_unknown or any(x.value.imag for x in contents.numbers(content))
