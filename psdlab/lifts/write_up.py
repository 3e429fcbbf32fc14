"""A lift as a LaTeX document: the statement, the formula, why it holds, and the polytope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy

from psdlab.checker.polytope_proof import ProvedPolytope
from psdlab.lifts import typesetting
from psdlab.lifts.formula import Coefficients
from psdlab.support import markup
from psdlab.support.labels import Labels

LINE = 96  # digits between the margins below

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\raggedright\setlength{\parskip}{1ex}\setlength{\lineskip}{1ex}
\begin{document}
\section*{A semidefinite lift}"""
_PROOF = (
    r"\textbf{Proof.} The certificate holds positive semidefinite matrices $A_i$ and $B_j$ for "
    r"which $\operatorname{tr}(A_i B_j)$ is the slack $b_i + a_i \cdot v_j$ of the point $v_j$ in "
    r"inequality $i$. The equations above say the same as $b_i + a_i \cdot x = "
    r"\operatorname{tr}(A_i Y)$ for each $i$%s. These traces are nonnegative, so $C \subseteq Q$. "
    r"The equations hold at $x = v_j$ if $Y$ takes its entries from $B_j$, and $C$ is convex, so "
    r"$P \subseteq C$."
)
_NUMERICAL = (
    "The certificate proves that an exact lift of this form exists. The coefficients above are "
    "rounded from the centre of its box, so these very equations are not proved."
)


@dataclass(frozen=True)
class WriteUp:
    """`cones` and `equations` are rows of LaTeX, whose long numbers `coefficients` has named."""

    polytope: ProvedPolytope
    cones: Sequence[str]
    equations: Sequence[str]
    coefficients: Coefficients
    size: int
    field: str
    is_exact: bool
    labels: Labels
    remarks: Sequence[str]

    def to_latex(self) -> str:
        paragraphs = [
            _PREAMBLE,
            self._statement(),
            *self._reasons(),
            *map(markup.latex_text, self.remarks),
            *self._data(),
            *self._values(),  # last, as the data may name further numbers
            "\\end{document}\n",
        ]
        return "\n\n".join(paragraphs)

    def _statement(self) -> str:
        points, inequalities, equations = self.polytope[:3]
        title = "Proposition" if self.is_exact else "Numerical lift"
        name = f" ({markup.latex_text(self.labels.title)})" if self.labels.title else ""
        kind = "real symmetric" if self.field == "real" else "Hermitian"
        if not self.is_exact:
            goal = "is close to $P$" if self.polytope.is_tight else "lies roughly between them"
        elif self.polytope.is_tight:
            goal = (
                f"is $P$. So $P$ has {self.field} semidefinite extension complexity at most "
                f"{self.size}"
            )
        else:
            goal = r"lies between them: $P \subseteq C \subseteq Q$"
        outer = f"{len(inequalities)} inequalities{' and the equations' if equations else ''}"
        return (
            rf"\textbf{{{title}.}} Let $P${name} be the convex hull of the {len(points)} points "
            rf"$v_j$ in $\mathbf{{R}}^{{{len(points[0]) - 1}}}$ that are listed below, and $Q$ the "
            f"set that the {outer} below describe. Let $C$ be the set of all $x$ for which some "
            f"{kind} matrix $Y$ of order {self.size} satisfies\n"
            f"{typesetting.aligned(self.cones, 'align*')}\nand\n"
            f"{typesetting.aligned(self.equations, 'align*')}\nThen $C$ {goal}."
        )

    def _reasons(self) -> Iterator[str]:
        if not self.is_exact:
            yield _NUMERICAL
            return
        proof = _PROOF % (", with the equations of $Q$" if self.polytope.equations else "")
        if self.polytope.is_tight:
            proof += " Each facet of $P$ is among the inequalities, so $Q = P$."
        yield (
            f"{proof} psdlab's checker has confirmed these facts about the certificate and the "
            r"points in exact arithmetic. \texttt{psdlab verify FILE -{}-latex OUT} prints the "
            "matrices."
        )

    def _data(self) -> Iterator[str]:
        points, inequalities, equations, columns = self.polytope[:4]
        yield "Indices count from 0."
        if len(self.labels.coordinates) == len(points[0]) - 1:
            names = enumerate(map(markup.latex_text, self.labels.coordinates))
            yield "The coordinates are " + ", ".join(f"$x_{{{i}}}$ ({x})" for i, x in names) + "."
        listed = [
            f"$v_{{{j}}} = {self._tuple(point[1:])}${_label(self.labels.columns, column)}"
            for j, (point, column) in enumerate(zip(points, columns, strict=True))
        ]
        yield r"\textbf{Points.} " + ",\\quad\n".join(listed) + "."
        listed = [
            rf"${self._affine(row)} \geq 0${_label(self.labels.rows, i)}"
            for i, row in enumerate(inequalities)
        ]
        yield r"\textbf{Inequalities.} " + ",\\quad\n".join(listed) + "."
        if equations:
            listed = [f"${self._affine(row)} = 0$" for row in equations]
            yield r"\textbf{Equations.} " + ",\\quad\n".join(listed) + "."

    def _tuple(self, numbers: Sequence) -> str:
        entries = [sympy.latex(self.coefficients.shown(x)) for x in numbers]
        return _unbroken_if_short("(" + ",\\allowbreak ".join(entries) + ")")

    def _affine(self, row: Sequence) -> str:
        constant, *slopes = map(self.coefficients.shown, row)
        terms = (slope * sympy.Symbol(f"x{i}") for i, slope in enumerate(slopes))
        return _unbroken_if_short(sympy.latex(sympy.Add(constant, *terms)))

    def _values(self) -> Iterator[str]:
        values = [(c, typesetting.breakable(x.to_sympy())) for c, x in self.coefficients.named]
        if values:
            yield r"\textbf{Coefficients.}"
        if any("{root}" in value.latex for _, value in values):
            yield (
                r"The real roots of a polynomial $p$, with multiplicity, are "
                r"$\operatorname{root}_0(p) \le \operatorname{root}_1(p) \le \dots$"
            )
        for name, value in values:
            yield rf"\hangindent=2em ${sympy.latex(name)} = {value.latex}$"


def _unbroken_if_short(latex: str) -> str:
    return f"{{{latex}}}" if typesetting.width(latex.replace(r"\allowbreak", "")) < LINE else latex


def _label(labels: Sequence[str], index: int) -> str:
    return f" ({markup.latex_text(labels[index])})" if labels else ""
