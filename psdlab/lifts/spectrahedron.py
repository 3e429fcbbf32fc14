"""The `Lift` type: a spectrahedron and its projection onto a polytope."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import number, to_float
from psdlab.checker.numbers import linear
from psdlab.lifts import geometry
from psdlab.lifts.numeric import NumericLift
from psdlab.matrices import Polytope
from psdlab.plots.lifts import plot_shadow, plot_solid
from psdlab.proofs import Certificate, verify
from psdlab.support import markup
from psdlab.support.notices import notify

_FROM_CENTRE = (
    "the coefficients come from the centre of an interval certificate's box, "
    "so they are close to those of an exact lift, not equal to them"
)
_SHOWN_DIGITS = 6


@dataclass(frozen=True, repr=False)
class Lift:
    """The set {x : b_i + a_i.x = tr(A_i Y) for every facet i, for some PSD matrix Y}.

    Only `lift` makes one, after its checks. `B[j]` is a Y that projects to vertex j. `is_exact` is
    False for an interval certificate, whose A and B are floats. If `is_tight`, the set is the
    polytope; if not, the matrix was no full slack matrix, and the set lies between the points'
    hull and the inequalities.
    """

    polytope: Polytope
    A: tuple[sympy.ImmutableMatrix, ...]
    B: tuple[sympy.ImmutableMatrix, ...]
    field: str
    is_exact: bool
    is_tight: bool

    @property
    def size(self) -> int:
        return self.A[0].rows

    @cached_property
    def x(self) -> sympy.Matrix:
        """The polytope's coordinates, as symbols."""
        return sympy.Matrix(sympy.symbols(f"x:{self.polytope.vertices.cols}", real=True))

    @cached_property
    def Y(self) -> sympy.Matrix:
        """The symmetric or Hermitian matrix of symbols."""

        def entry(u: int, v: int) -> sympy.Expr:
            real, imaginary = (
                sympy.Symbol(f"{letter}_{min(u, v)}_{max(u, v)}", real=True) for letter in "yz"
            )
            return real + sympy.I * sympy.sign(v - u) * imaginary * int(self.field == "complex")

        return sympy.Matrix(self.size, self.size, entry)

    @cached_property
    def equations(self) -> list[sympy.Eq]:
        """With Y PSD, these define the spectrahedron; the projection keeps x and drops Y."""
        point = sympy.Matrix([1, *self.x])
        traces = [_linear_form((A * self.Y).trace(), self._unknowns) for A in self.A]
        sides = [
            *zip(self.polytope.inequalities * point, traces, strict=True),
            *((row, 0) for row in self.polytope.equations * point),
        ]
        return [sympy.Eq(left, right, evaluate=False) for left, right in sides]

    @property
    def _unknowns(self) -> list[sympy.Symbol]:
        return sorted(self.Y.free_symbols, key=str)

    def pencil(self) -> sympy.Matrix:
        """Y with the equations solved: x is in the set when some values of the rest make it PSD.

        The polytope's own equations, if it has any, still bind x.
        """
        if not self.is_exact:
            raise ValueError(f"there is no exact pencil: {_FROM_CENTRE}")
        unknowns = [*self._unknowns, *self.x]
        left, right = sympy.linear_eq_to_matrix([e.rhs - e.lhs for e in self.equations], unknowns)
        reduced, pivots = linear.row_reduce(geometry.exact_rows(left.row_join(-right)))
        solved = {
            unknowns[pivot]: -sum(
                entry.to_sympy() * term
                for entry, term in zip(row[pivot + 1 :], [*unknowns, 1][pivot + 1 :], strict=True)
            )
            for row, pivot in zip(reduced, pivots, strict=False)
            if pivot < len(self._unknowns)
        }
        return self.Y.xreplace(solved)

    @cached_property
    def _numeric(self) -> NumericLift:
        def floats(matrix: sympy.Matrix) -> np.ndarray:
            values = [complex(x) if x.has(sympy.Float) else to_float(x) for x in matrix]
            return np.array(values, complex).reshape(matrix.shape)

        A, B = (np.array([floats(factor) for factor in side]) for side in (self.A, self.B))
        return NumericLift(
            floats(self.polytope.vertices).real,
            floats(self.polytope.inequalities).real,
            floats(self.polytope.equations).real,
            *((A, B) if self.field == "complex" else (A.real, B.real)),
        ).balanced()

    def to_cvxpy(self) -> tuple[Any, list[Any]]:
        """A CVXPY variable x, and constraints that hold it in the set."""
        if not self.is_exact:
            notify(_FROM_CENTRE)
        return self._numeric.to_cvxpy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the projection, found by solving SDPs, over the polygon."""
        self._require_polygon()
        title = f"Shadow of the lift of size {self.size} (numerical)"
        return plot_shadow(self._numeric.vertices, self._numeric.shadow(), title, ax)

    def plot_3d(self, ax: Any = None) -> Any:
        """Draw three dimensions of a polygon's lift above the polygon."""
        self._require_polygon()
        return plot_solid(*self._numeric.solid(), f"Lift of size {self.size} (numerical)", ax)

    def _require_polygon(self) -> None:
        if self.polytope.vertices.cols != 2 or self.polytope.dimension != 2:
            raise ValueError(f"only the lift of a polygon can be drawn; this is a {self.polytope}")

    def to_latex(self) -> str:
        """The spectrahedron as a formula, for math mode with amsmath."""
        shown = self.equations
        if not self.is_exact:
            shown = [sympy.Eq(e.lhs, e.rhs.n(_SHOWN_DIGITS), evaluate=False) for e in shown]
        relation = "=" if self.is_exact else r"\approx"
        lines = [rf"Y &= {sympy.latex(self.Y)} \succeq 0"]
        lines += [f"{sympy.latex(e.lhs)} &{relation} {sympy.latex(e.rhs)}" for e in shown]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _statement(self) -> str:
        image = (
            f"the convex hull of {self.polytope.vertices.rows} points"
            if self.is_tight
            else "a set between the hull of the matrix's columns and its inequalities"
        )
        status = "proved" if self.is_exact else f"numerical: {_FROM_CENTRE}"
        coordinates = ", ".join(map(str, self.x))
        return (
            f"Lift of size {self.size}, {self.field}: its projection to ({coordinates}) "
            f"is {image} ({status})"
        )

    def __repr__(self) -> str:
        lines = (f"  {equation.lhs} = {equation.rhs}" for equation in self.equations)
        return "\n".join([self._statement(), f"  Y = {self.Y.tolist()} is PSD", *lines])

    def _repr_html_(self) -> str:
        title = markup.html_text(self._statement())
        return f"<strong>{title}</strong>{markup.html_math(self.to_latex())}"


def _linear_form(expression: sympy.Expr, unknowns: list[sympy.Symbol]) -> sympy.Expr:
    """One real coefficient for each unknown."""

    def real(value: sympy.Expr) -> sympy.Expr:
        return sympy.re(value) if value.has(sympy.Float) else number(value).real.to_sympy()

    return sympy.Add(*(real(expression.diff(unknown)) * unknown for unknown in unknowns))


def lift(certificate: Certificate) -> Lift:
    """The semidefinite description of the polytope that a certificate is about.

    The certificate is verified first. A matrix that remembers no polytope gets one whose
    coordinates are its first independent rows.
    """
    if not isinstance(certificate, Certificate):
        raise ValueError("lift needs a Certificate; make one with psdlab.certify")
    report = verify(certificate)
    if not report.ok:
        raise ValueError(f"the checker does not accept this certificate:\n{report}")
    is_exact = certificate.kind == "exact"
    factors = certificate if is_exact else certificate.center
    A, B = (tuple(map(sympy.ImmutableMatrix, side)) for side in (factors.A, factors.B))
    polytope = certificate.X.polytope
    if polytope is None:
        polytope, scales = geometry.polytope_behind(certificate.matrix)
        B = tuple(scale * B[j] for j, scale in scales.items())
    else:
        geometry.check_slacks(polytope, certificate.matrix)
    return Lift(polytope, A, B, certificate.field, is_exact, geometry.is_complete(polytope))
