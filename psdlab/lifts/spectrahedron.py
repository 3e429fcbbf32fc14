"""The `Lift` type: a spectrahedron and its projection onto a polytope."""

import itertools
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from psdlab.algebraic import Number, budget
from psdlab.checker import polytope_proof
from psdlab.checker.polytope_proof import ProvedPolytope
from psdlab.checker.statement import values
from psdlab.lifts import facet_equations, formula, quadratic_forms, sdpa, typesetting, write_up
from psdlab.lifts.facet_equations import Rows, SplitSystem
from psdlab.lifts.numeric import NumericLift
from psdlab.matrices import Matrix, Polytope, entries
from psdlab.plots.lifts import plot_shadow, plot_solid
from psdlab.proofs import Certificate, verify
from psdlab.support import markup
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify
from psdlab.support.status import ProgressOption, reporting

_FROM_CENTRE = (
    "the coefficients come from the centre of an interval certificate's box, "
    "so they are close to those of an exact lift, not equal to them"
)
_MADE_UP = (
    "The matrix came without a polytope, so the points are its columns, scaled if need be, "
    "and the coordinates are its first independent rows."
)
_SCREEN_LINE = 120  # digits
_MOST_UNKNOWNS_TO_REDUCE = 30  # in one part of the equations, for a display


class Lift:
    """The set {x : b_i + a_i.x = tr(A_i Y) for every facet i, for some PSD matrix Y}.

    `lift` makes one from a certificate. One that is built from exact parts gets the same checks.

    Attributes
    ----------
    polytope : Polytope
    A, B : tuples of SymPy matrices
        `B[j]` is a Y that projects to vertex j.
    blocks : tuple of int
        The sizes of the diagonal blocks of Y. One of size 1 is a linear inequality, and one of
        size 2 a second-order cone.

    Examples
    --------
    >>> f = psdlab.factorize(psdlab.matrices.polygon(4), 3)
    >>> lift = psdlab.lift(psdlab.certify(f))
    >>> lift.size, lift.blocks, lift.is_tight
    (3, (3,), True)
    """

    def __init__(
        self,
        polytope: Polytope,
        A: Sequence[sympy.Matrix],
        B: Sequence[sympy.Matrix],
        field: str,
        is_exact: bool,
        is_tight: bool,
    ) -> None:
        if not is_exact:
            raise ValueError("a numerical lift comes only from lift() of an interval certificate")
        points = sympy.ones(polytope.vertices.rows, 1).row_join(polytope.vertices)
        X = Matrix(polytope.inequalities * points.T, polytope=polytope)
        self._prove(Certificate.from_psd_matrices(X, A, B, field=field), Deadline(), False)
        self._proved: ProvedPolytope = self._proved._replace(is_tight=is_tight and self.is_tight)

    def _prove(
        self, certificate: Certificate, deadline: Deadline, progress: ProgressOption
    ) -> None:
        with reporting(progress) as say, budget(deadline):
            say("checking the certificate")
            report = verify(certificate, deadline.remaining, deadline.stop)
            if not report.ok:
                raise ValueError(f"the checker does not accept this certificate:\n{report}")
            say("checking the polytope")
            polytope = certificate.to_document().get("polytope")
            if not polytope and certificate.name and (named := certificate.X.polytope):
                polytope = named.to_document()  # only a proposal, like the one in a file
            proved = polytope_proof.prove(certificate.content.X, polytope)
        self._certificate, self._proved = certificate, proved
        self._has_coordinates = bool(polytope)

    @property
    def size(self) -> int:
        """The order k of Y."""
        return self._certificate.size

    @property
    def field(self) -> str:
        """Either "real" or "complex"."""
        return self._certificate.field

    @property
    def is_exact(self) -> bool:
        """False for an interval certificate, whose A and B are floats."""
        return self._certificate.kind == "exact"

    @property
    def is_tight(self) -> bool:
        """Whether the set is the polytope, and not only between the hull and the inequalities."""
        return self._proved.is_tight

    @cached_property
    def polytope(self) -> Polytope:
        """The vertices and facets, in the coordinates x."""
        points, inequalities, equations = self._proved[:3]
        vertices = [point[1:] for point in points]
        parts = map(_symbolic, (vertices, inequalities, equations))
        return replace(Polytope.from_rows(*parts), is_nested=not self.is_tight)

    @cached_property
    def blocks(self) -> tuple[int, ...]:
        """Those that the certificate claims, or under a symmetry those that the A_i have."""
        certificate = self._certificate
        if certificate.blocks or not certificate.content.symmetry:
            return certificate.blocks or (self.size,)
        return _shared_blocks(self._exact_A)

    @cached_property
    def symmetry_blocks(self) -> tuple[int, ...] | None:
        """The sizes of the diagonal blocks in which the certificate's symmetry acts, if any."""
        moves = [values(symmetry.matrix) for symmetry in self._certificate.content.symmetry]
        return _shared_blocks(moves) if moves else None

    @cached_property
    def _exact_A(self) -> list[Rows]:
        return self._certificate.exact_factors(0)

    @cached_property
    def A(self) -> tuple[sympy.ImmutableMatrix, ...]:
        """The matrix of each facet."""
        factors = self._certificate if self.is_exact else self._certificate.center
        return tuple(map(sympy.ImmutableMatrix, factors.A))

    @cached_property
    def B(self) -> tuple[sympy.ImmutableMatrix, ...]:
        """For each vertex, a Y that projects to it."""
        scales = self._proved.scales.items()
        if self.is_exact:
            exact = self._certificate.exact_factors(1)
            tables: Any = (
                _symbolic([[scale * x for x in row] for row in exact[j]]) for j, scale in scales
            )
        else:
            floats = self._certificate.center.B
            tables = (float(scale) * floats[j] for j, scale in scales)
        return tuple(
            sympy.ImmutableMatrix(sympy.diag(*formula.diagonal_blocks(B, self.blocks)))
            for B in map(sympy.Matrix, tables)
        )

    @cached_property
    def x(self) -> sympy.Matrix:
        """The polytope's coordinates, as symbols."""
        return sympy.Matrix(sympy.symbols(f"x:{len(self._proved.points[0]) - 1}", real=True))

    @cached_property
    def _unknowns(self) -> dict[facet_equations.Unknown, sympy.Symbol]:
        return {
            at: sympy.Symbol(f"{'yz'[at.is_imaginary]}_{at.row}_{at.column}", real=True)
            for at in facet_equations.unknowns_of(self.blocks, self.field == "complex")
        }

    @cached_property
    def Y(self) -> sympy.Matrix:
        """The symmetric or Hermitian matrix of symbols, with zeros outside its blocks."""
        Y = sympy.zeros(self.size)
        for (u, v, is_imaginary), symbol in self._unknowns.items():
            Y[u, v] += sympy.I * symbol if is_imaginary else symbol
            Y[v, u] = Y[u, v].conjugate()
        return Y

    @cached_property
    def _traces(self) -> list[list[Any]]:
        A = self._exact_A if self.is_exact else self._certificate.center.A.tolist()
        return [facet_equations.trace_row(factor, list(self._unknowns)) for factor in A]

    def _equation(self, affine: Sequence[Any], trace: Sequence[Any]) -> sympy.Eq:
        left, right = _sum(affine, [1, *self.x]), _sum(trace, list(self._unknowns.values()))
        return sympy.Eq(left, right, evaluate=False)

    @cached_property
    def _by_facet(self) -> list[tuple[list[Number], list[Any]]]:
        nothing = [Number()] * len(self._unknowns)
        return [
            *zip(self._proved.inequalities, self._traces, strict=True),
            *((row, nothing) for row in self._proved.equations),
        ]

    @cached_property
    def equations(self) -> list[sympy.Eq]:
        """With Y PSD, these define the spectrahedron; the projection keeps x and drops Y."""
        return list(itertools.starmap(self._equation, self._by_facet))

    @cached_property
    def _system(self) -> SplitSystem:
        """In the unknowns of Y, then -x, then -1."""
        if not self.is_exact:
            raise ValueError(f"there is no exact pencil: {_FROM_CENTRE}")
        return SplitSystem([[*trace, *affine[1:], affine[0]] for affine, trace in self._by_facet])

    @cached_property
    def _reduced(self) -> list[tuple[list[Number], list[Any]]]:
        count = len(self._unknowns)
        return [([row[-1], *row[count:-1]], row[:count]) for row in self._system.reduced()]

    @cached_property
    def reduced_equations(self) -> list[sympy.Eq]:
        """Independent equations, equivalent to `equations`. A symmetry makes them short."""
        return list(itertools.starmap(self._equation, self._reduced))

    def pencil(self) -> sympy.Matrix:
        """Y with the equations solved: x is in the set when some values of the rest make it PSD.

        The polytope's own equations, if it has any, still bind x.

        Raises
        ------
        ValueError
            For the lift of an interval certificate.
        """
        symbols, solved = list(self._unknowns.values()), {}
        for affine, trace in self._reduced:
            if (pivot := next((at for at, x in enumerate(trace) if x), None)) is not None:
                rest = [-x for x in trace[pivot + 1 :]]
                solved[symbols[pivot]] = _sum([*affine, *rest], [1, *self.x, *symbols[pivot + 1 :]])
        return self.Y.xreplace(solved)

    @cached_property
    def _numeric(self) -> NumericLift:
        (points, inequalities, equations, scales), width = self._proved[:4], len(self.x) + 1
        f = self._certificate.to_factorization()
        block_of = np.repeat(np.arange(len(self.blocks)), self.blocks)
        inside = block_of[:, None] == block_of
        B = np.array([float(scale) * f.B[j] for j, scale in scales.items()])
        floats = (
            np.array([list(map(float, row)) for row in rows]).reshape(-1, width)
            for rows in (points, inequalities, equations)
        )
        vertices, facets, hull = next(floats)[:, 1:], next(floats), next(floats)
        return NumericLift(vertices, facets, hull, f.A * inside, B * inside, self.blocks).balanced()

    def to_cvxpy(self) -> tuple[Any, list[Any]]:
        """A CVXPY variable x, and constraints that hold it in the set.

        Blocks of size 1 become linear inequalities, those of size 2 second-order cones, and the
        others PSD constraints.
        """
        if not self.is_exact:
            notify(_FROM_CENTRE)
        return self._numeric.to_cvxpy()

    def to_sdpa(self, objective: Sequence[Any]) -> str:
        """The text of a sparse SDPA file, whose optimal value is the largest objective . x.

        Its comments say how to read x from a solver's solution.

        Raises
        ------
        ValueError
            Unless the objective has one real number for each coordinate.
        """
        weights = np.array(objective, object).ravel()
        if len(weights) != len(self.x):
            raise ValueError(
                f"the objective needs {len(self.x)} numbers, one for each coordinate, "
                f"and has {len(weights)}"
            )
        floats = entries.map_entries(_real_float, weights[None], "the objective's entry")
        if not self.is_exact:
            notify(_FROM_CENTRE)
        return sdpa.sdpa_text(self._numeric, floats[0].astype(float))

    def plot(self, ax: Any = None) -> Any:
        """Draw the projection, found by solving SDPs, over the polygon. Returns the axes."""
        self._require_polygon()
        title = f"Shadow of the lift of size {self.size} (numerical)"
        shadow = self._numeric.shadow(max(90, 2 * len(self._proved.points)))
        outer = None if self.is_tight else self._numeric.inequalities
        return plot_shadow(self._numeric.vertices, shadow, title, ax, outer)

    def plot_3d(self, ax: Any = None) -> Any:
        """Draw three dimensions of a polygon's lift above the polygon. Returns the axes."""
        self._require_polygon()
        return plot_solid(*self._numeric.solid(), f"Lift of size {self.size} (numerical)", ax)

    def _require_polygon(self) -> None:
        if len(self.x) != 2 or self._proved.equations:
            raise ValueError(f"only the lift of a polygon can be drawn; this is a {self.polytope}")

    @cached_property
    def _shown_rows(self) -> list[tuple[list[Number], list[Any]]]:
        """The reduced equations if blocks or a symmetry make them shorter, else the facets'."""
        has_structure = self.symmetry_blocks or len(self.blocks) > 1
        if not (self.is_exact and has_structure):
            return self._by_facet
        if max(map(len, self._system.parts)) > _MOST_UNKNOWNS_TO_REDUCE:
            return self._by_facet
        return min(
            self._reduced,
            self._by_facet,
            key=lambda rows: sum(formula.length([*a, *b]) for a, b in rows),
        )

    @cached_property
    def _display(self) -> tuple[list[sympy.Eq], formula.Coefficients]:
        """The equations to show, and the long coefficients that stand in them by name."""
        coefficients = formula.Coefficients()
        rows = ([list(map(coefficients.shown, side)) for side in row] for row in self._shown_rows)
        return [self._equation(*row) for row in rows], coefficients

    def _latex_equations(self, line: float) -> list[str]:
        relation = "=" if self.is_exact else r"\approx"
        return typesetting.equation_rows(self._display[0], relation, line)

    def _printed_equations(self, line: float) -> tuple[list[str], formula.Coefficients]:
        """Written out, unless that takes more than a page and quadratic forms are shorter."""
        written_out = self._latex_equations(line), self._display[1]
        is_long = typesetting.height(written_out[0]) > typesetting.PAGE_ROWS
        is_plain = self.is_exact and len(self.blocks) == 1
        if not (is_long and is_plain and quadratic_forms.is_cheap(self._exact_A)):
            return written_out
        names = formula.Coefficients()
        lefts = [
            sympy.Eq(_sum(list(map(names.shown, a)), [1, *self.x]), 0, evaluate=False)
            for a, _ in self._by_facet
        ]
        rights = [quadratic_forms.terms(A, names) for A in self._exact_A]
        rights += [["0"]] * len(self._proved.equations)
        rows = typesetting.equation_rows(lefts, "=", line, rights)
        short = [*rows, quadratic_forms.definition(self.field)], names
        return min(
            written_out, short, key=lambda form: typesetting.height(form[0]) + len(form[1].named)
        )

    def _latex_cones(self, line: float) -> list[str]:
        blocks = formula.diagonal_blocks(self.Y, self.blocks)
        return typesetting.cone_rows(blocks, self.symmetry_blocks or (), line)

    def to_latex(self, standalone: bool = False) -> str:
        """The spectrahedron as a formula, for math mode with amsmath. Long lines are broken.

        With `standalone`, it is a whole document, which also has the statement, its proof and the
        polytope, and in which the formula can run over several pages.
        """
        line = write_up.LINE if standalone else typesetting.NARROW_LINE
        cones = self._latex_cones(line)
        equations, coefficients = self._printed_equations(line)
        if not standalone:
            values = [typesetting.value_row(c, x.to_sympy(), line) for c, x in coefficients.named]
            return typesetting.stacked(cones, equations, values)
        return write_up.WriteUp(
            self._proved,
            cones,
            equations,
            coefficients.copy(),
            self.size,
            self.field,
            self.is_exact,
            self._certificate.subject.labels,
            self._structure(),
        ).to_latex()

    @property
    def statement(self) -> str:
        """What is shown about the set, with its status: proved or numerical."""
        hull = f"the convex hull of {len(self._proved.points)} points"
        outer = f"the set where {len(self._proved.inequalities)} inequalities hold"
        image = hull if self.is_tight else f"a set between {hull} and {outer}"
        status = "proved" if self.is_exact else f"numerical: {_FROM_CENTRE}"
        cones = f", with {formula.cones_in_words(self.blocks)}" if len(self.blocks) > 1 else ""
        coordinates = ", ".join(map(str, self.x))
        return (
            f"Lift of size {self.size}, {self.field}{cones}: its projection to ({coordinates}) "
            f"is {image} ({status})"
        )

    def _structure(self) -> list[str]:
        """Where the coordinates come from, and the blocks of Y, in sentences."""
        remarks = [] if self._has_coordinates else [_MADE_UP]
        if len(self.blocks) > 1:
            sizes = " + ".join(map(str, self.blocks))
            remarks.append(f"Y is block diagonal, with blocks of sizes {sizes}.")
        if len(self.symmetry_blocks or ()) > 1:
            sizes = " + ".join(map(str, self.symmetry_blocks or ()))
            remarks.append(f"The symmetry acts on Y in blocks of sizes {sizes}.")
        return remarks

    def _remarks(self, shown: int) -> list[str]:
        remarks, left = self._structure(), len(self._shown_rows) - shown
        if left:
            remarks.append(f"{left} more equations are in to_latex().")
        return remarks + self._display[1].in_words()

    def __repr__(self) -> str:
        equations = formula.first_few(f"{e.lhs} = {e.rhs}" for e in self._display[0])
        cones, remarks = formula.cones_as_text(self.Y, self.blocks), self._remarks(len(equations))
        return "\n  ".join([self.statement, *cones, *equations, *remarks])

    def _repr_html_(self) -> str:
        equations = formula.first_few(self._latex_equations(_SCREEN_LINE))
        math = markup.html_math(typesetting.stacked(self._latex_cones(_SCREEN_LINE), equations))
        remarks = "".join(f"<p>{markup.html_text(x)}</p>" for x in self._remarks(len(equations)))
        return f"<strong>{markup.html_text(self.statement)}</strong>{math}{remarks}"


def _real_float(entry: Any) -> float:
    return entries.real_float(entries.exact_entry(entry))


def _symbolic(rows: Rows) -> list[list[sympy.Expr]]:
    return [[x.to_sympy() for x in row] for row in rows]


def _sum(coefficients: Sequence[Any], symbols: Sequence[Any]) -> sympy.Expr:
    exact = (c.to_sympy() if isinstance(c, Number) else c for c in coefficients)
    return sympy.Add(*(c * symbol for c, symbol in zip(exact, symbols, strict=True) if c != 0))


def _shared_blocks(matrices: Sequence[Rows]) -> tuple[int, ...]:
    """The sizes of the smallest diagonal blocks that hold all these matrices."""
    k = len(matrices[0])
    cuts = [
        cut
        for cut in range(k + 1)
        if not any(M[u][v] or M[v][u] for M in matrices for u in range(cut) for v in range(cut, k))
    ]
    return tuple(stop - start for start, stop in itertools.pairwise(cuts))


def lift(
    certificate: Certificate,
    *,
    time_limit: float | None = 600,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Lift:
    """The semidefinite description of the polytope that a certificate is about.

    Parameters
    ----------
    certificate : Certificate
        It is verified first. A matrix that remembers no polytope gets one whose coordinates are
        its first independent rows.
    time_limit : float or None
        In seconds, for all the checks.
    stop : threading.Event, optional
        Ends the checks from another thread.
    progress : bool or callable, optional
        Whether to show a line of status, or a function that takes it.

    Returns
    -------
    Lift

    Raises
    ------
    ValueError
        If the checker does not accept the certificate, if its polytope does not have its matrix
        as the slacks, or if the checks are cut short.

    Examples
    --------
    >>> X = [[1, 0], [0, 1]]
    >>> psdlab.lift(psdlab.Certificate.from_factors(X, X, X, blocks=(1, 1))).pencil()
    Matrix([
    [x0,      0],
    [ 0, 1 - x0]])
    """
    if not isinstance(certificate, Certificate):
        raise ValueError(
            "lift needs a Certificate; make one with psdlab.certify, "
            "or take a rank answer's .certificate"
        )
    result = Lift.__new__(Lift)
    result._prove(certificate, Deadline(time_limit, stop), progress)
    return result
