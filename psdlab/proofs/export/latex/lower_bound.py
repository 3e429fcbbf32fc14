"""A witness as a proof that a reader can follow: lemmas, then a step for each submatrix."""

from collections.abc import Callable, Iterator, Sequence

from flint import arb

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.bounds.replay import BITS, Replay
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.exhaustion.plan import ExhaustionPlan, RankCase
from psdlab.checker.numbers.limits import precision
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.export.latex import figures, square_roots
from psdlab.proofs.export.latex.lemmas import LEMMAS, NORMALIZATION
from psdlab.proofs.export.latex.one_minor import one_minor
from psdlab.proofs.export.latex.page import counted, listing
from psdlab.proofs.export.latex.setting import Setting

_MOST_SUBMATRIX_ENTRIES = 650
_MOST_LISTED_SIGNS, _MOST_TRIED_SIGNS = 4, 10
_LARGEST_TRIED_ROOT = 16  # rows or columns
_MOST_LISTED_CASES = 40
_ROUNDED = "(rounded; the saved file has them in full)"


class LowerBoundProof:
    """Writes out a witness that the checker has accepted. `repeat` is the command that does so."""

    def __init__(self, claim: RankClaim, setting: Setting, repeat: str) -> None:
        self.claim, self.setting, self.page, self.repeat = claim, setting, setting.page, repeat
        self.is_near = claim.tolerance is not None
        self._lemmas: list[str] = []
        self._steps: list[tuple[Witness, list[str]]] = []

    def paragraphs(self) -> Iterator[str]:
        witness = self.claim.obstruction or self.claim.witness
        if not (self.claim.lower or self.claim.obstruction):
            yield "No rank is negative."
            return
        self._step(witness)
        yield self._opening()
        for number, name in enumerate(self._lemmas, 1):
            source, statement, proof = LEMMAS[name]
            credit = f" ({source})" if source else ""
            yield rf"\textbf{{Lemma {number}}}{credit}. {statement}"
            if proof:
                yield rf"\emph{{Proof.}} {proof}"
        for number, (_, (first, *rest)) in enumerate(self._steps, 1):
            title = f"Step {number}" if len(self._steps) > 1 else "The witness"
            yield rf"\textbf{{{title}.}} {first}"
            yield from rest
        whole = "every nonnegative matrix within the tolerance" if self.is_near else "$X$"
        goal = f"{whole} needs size {self.claim.lower}."
        last_paragraph = self._steps[-1][1][-1]
        if self.claim.obstruction is None and not last_paragraph.endswith(goal):
            yield f"Therefore {goal}"

    def _opening(self) -> str:
        if self.claim.obstruction is not None:
            return r"Suppose that $X_{ij} = \operatorname{tr}(A_i A_j)$, with PSD matrices $A_i$."
        kind = {
            "psd": "",
            "sqrt": " with factors of rank at most one",
            "cpsd": " with $A_i = B_i$, wherever it has both,",
        }[self.claim.quantity]
        return (
            rf"Say that a matrix \emph{{needs size}} $t$ if each {self.claim.field} PSD "
            f"factorization of it{kind} has size at least $t$. If a submatrix needs a size, then "
            "so does the whole matrix. Factors can be padded with zeros, so it is enough to rule "
            r"out the size $t - 1$. A \emph{line} is a row or a column."
        )

    def _lemma(self, name: str) -> str:
        """A reference to a lemma, which is then printed."""
        if name not in self._lemmas:
            self._lemmas.append(name)
        return f"Lemma~{self._lemmas.index(name) + 1}"

    def _step(self, witness: Witness) -> str:
        """A reference to the step that proves a witness. It follows the steps that it uses."""
        if all(witness != earlier for earlier, _ in self._steps):
            paragraphs = list(PROOFS[witness.rule](self, witness))
            self._steps.append((witness, paragraphs))
        return f"Step~{[earlier for earlier, _ in self._steps].index(witness) + 1}"

    def _replay(self) -> Replay:
        claim = self.claim
        return Replay(claim.X, claim.quantity, claim.field, claim.tolerance)

    def _place(self, rows: Sequence[int], columns: Sequence[int], with_labels: bool = True) -> str:
        lines = self.setting.lines
        return f"{lines(0, rows, with_labels)} and {lines(1, columns, with_labels)}"

    def _submatrix(self, witness: Witness) -> Iterator[str]:
        m, n = self.claim.X.shape
        if (witness.rows, witness.columns) == (tuple(range(m)), tuple(range(n))):
            yield "Let $S$ be the whole matrix $X$."
            return
        opening = (
            f"Let $S$ be the submatrix of $X$ in the {self._place(witness.rows, witness.columns)}"
        )
        if not _is_small(witness):
            yield f"{opening}, in this order."
            return
        yield f"{opening}:"
        yield self.page.display(self.setting.submatrix("S", witness.rows, witness.columns))

    def _vector(self, symbol: str, numbers: Sequence[float | arb]) -> str:
        entries = formulas.in_brackets(list(map(formulas.approximately, numbers)))
        return listing([Formula(f"${symbol} = {entries.latex}$", entries.width + 4)])

    def _room(self, witness: Witness) -> int:
        """The largest rank of a matrix with a factorization one size below the bound."""
        k = witness.bound - 1
        return k * (k + 1) // 2 if self.claim.field == "real" else k * k

    def _conclusion(self, witness: Witness, lemma: str) -> str:
        subject = "every matrix within the tolerance of $S$" if self.is_near else "$S$"
        return f"By {self._lemma(lemma)}, {subject} needs size {witness.bound}."

    def triangular(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        fact = "Its diagonal is positive, and it is zero above the diagonal."
        if self.is_near:
            fact += " Each diagonal entry exceeds its tolerance, and those zeros have tolerance 0."
        yield f"{fact} {self._conclusion(witness, 'triangular')}"

    def blocks(self, witness: Witness) -> Iterator[str]:
        parts = [part for part in witness.parts if part.bound]
        items = [Formula(self._support(part), 100) for part in parts]
        yield "Take these blocks of $X$, in this order."
        yield listing(items)
        total = " + ".join(str(part.bound) for part in parts)
        exact = ", with tolerance 0," if self.is_near else ""
        yield (
            f"The rows of each block vanish{exact} on the columns of all later ones. By "
            f"{self._lemma('blocks')}, together they need size "
            f"${total} = {sum(part.bound for part in parts)}$."
        )

    def _support(self, part: Witness) -> str:
        """Where a part lies, and why it needs its size. A triangular one gets no step."""
        if part.rule == "triangular" and not self.is_near:
            place = self._place(part.rows, part.columns, with_labels=False)
            return (
                f"The {place} are triangular, and need size {part.bound} by "
                f"{self._lemma('triangular')}."
            )
        place = self._place(sorted(part.all_rows), sorted(part.all_columns), with_labels=False)
        return f"The {place} need size {part.bound}, by {self._step(part)}."

    def dimension(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        yield (
            f"We have $\\det S {figures.determinant(self._replay(), witness)}$, so $S$ has rank "
            f"{len(witness.rows)}. By {self._lemma('dimension')}, size {witness.bound - 1} allows "
            f"only rank {self._room(witness)}. So $S$ needs size {witness.bound}."
        )

    def singular(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        yield f"Let $M_{{ij}} = u_i S_{{ij}} w_j$, with these weights {_ROUNDED}:"
        yield from self._weights(witness)
        d, squares = self._room(witness), witness.data["squares"]
        yield (
            "Test vectors in the saved file show, by the min-max principle in ball arithmetic, "
            r"that the squares $\sigma_t^2$ of the largest singular values of $M$ exceed these "
            f"numbers {_ROUNDED}:"
        )
        yield self._vector("s", squares)
        with precision(BITS):
            tail = sum(map(arb, squares[d:]), arb(0))
        distance, allowed = figures.exceeding(
            tail, figures.squared_tolerance(self._replay(), witness)
        )
        near = (
            f"The tolerances, weighted alike, allow a squared distance of only about ${allowed}$."
        )
        yield (
            f"By {self._lemma('singular')}, the squared distance from $M$ to any matrix of rank at "
            rf"most {d} exceeds $\sum_{{t > {d}}} s_t \approx {distance}$. "
            f"{near if self.is_near else ''} But size {witness.bound - 1} allows only rank {d}. "
            f"{self._conclusion(witness, 'dimension')}"
        )

    def _weights(self, witness: Witness) -> Iterator[str]:
        yield self._vector("u", witness.row_weights)
        yield self._vector("w", witness.column_weights)

    def signs(self, witness: Witness) -> Iterator[str]:
        k = witness.bound - 1
        minor = one_minor(self._replay(), witness, _MOST_TRIED_SIGNS)
        shown = minor or witness
        yield from self._submatrix(shown)
        if minor is not None:
            yield "The saved witness has more lines. The checker confirmed that these are enough."
        needs_forcing = self.claim.quantity != "sqrt" and k > 1
        if needs_forcing:
            yield from self._forcing(witness, shown)
        elif self.claim.quantity != "sqrt":
            yield f"Factors of size {k} have rank at most one."
        yield from self._square_roots(shown)
        yield (
            f"So no real square root of $S$ has rank {k} or less. By {self._lemma('signs')}, "
            f"{self._scope(witness) if needs_forcing else '$S$'} needs size {witness.bound}."
        )

    def _scope(self, witness: Witness) -> str:
        """What a step about signs bounds. The forcing uses more lines than those of S."""
        return "$X$" if witness is self.claim.witness else "$X'$"

    def _forcing(self, witness: Witness, shown: Witness) -> Iterator[str]:
        """Why each line of the shown submatrix has a factor of rank one."""
        k, X = witness.bound - 1, self.claim.X
        parts = [part for part in witness.parts if part.bound >= k - 1]
        parts.sort(key=lambda part: part.rule != "triangular")
        forcing = {}
        for i in sorted(shown.rows):
            forcing[f"Row {i}"] = next(p for p in parts if X.vanishes([i], p.all_columns))
        for j in sorted(shown.columns):
            forcing[f"Column {j}"] = next(p for p in parts if X.vanishes(p.all_rows, [j]))
        used = forcing.values()
        scope = self._scope(witness)
        if witness is not self.claim.witness:
            place = self._place(sorted(witness.all_rows), sorted(witness.all_columns), False)
            yield f"It lies in the submatrix {scope} with the {place}."
        yield (
            f"Suppose that {scope} has a factorization of size {k}. Each row of $S$, continued "
            f"through {scope}, vanishes on the columns of a submatrix that needs size {k - 1}, and "
            "each column on the rows of one. These submatrices are:"
        )
        yield listing([self._forced(line, part) for line, part in forcing.items()])
        triangular = ""
        if any(part.rule == "triangular" for part in used):
            are_all = all(part.rule == "triangular" for part in used)
            triangular = (
                f"Each of them{'' if are_all else ' that names no step'} is triangular in the "
                f"order given, with a positive diagonal, so {self._lemma('triangular')} applies. "
            )
        yield f"{triangular}By {self._lemma('forcing')}, all factors of $S$ have rank at most one."

    def _forced(self, line: str, part: Witness) -> Formula:
        if part.rule == "triangular":
            place = self._place(part.rows, part.columns, with_labels=False)
        else:
            place = self._place(sorted(part.all_rows), sorted(part.all_columns), with_labels=False)
            place += f" ({self._step(part)})"
        return Formula(f"{line}: {place}.", 0.87 * len(f"{line}: {place}."))

    def _square_roots(self, witness: Witness) -> Iterator[str]:
        rows, columns, X = witness.rows, witness.columns, self.claim.X
        free = square_roots.free_signs(X, rows, columns)
        is_square = len(rows) == len(columns) == witness.bound
        opening = (
            r"Negating a line changes no rank. Up to that, the matrices $M$ with "
            r"$M_{ij} = \pm\sqrt{S_{ij}}$"
        )
        if len(free) > _MOST_TRIED_SIGNS or max(len(rows), len(columns)) > _LARGEST_TRIED_ROOT:
            yield (
                f"{opening} have {counted(len(free), 'free sign')}. A computer search sets the "
                "signs one by one, and drops a choice as soon as ball arithmetic shows that the "
                f"part that is set has a rank above {witness.bound - 1}. No choice is left. "
                f"To repeat the search, run {self.repeat}."
            )
            return
        names = {place: rf"\varepsilon_{{{t}}}" for t, place in enumerate(free, 1)}
        signs = r", where each $\varepsilon_t$ is $\pm 1$" if free else ""
        yield f"{opening} are the following{signs}:"
        yield self.page.display(square_roots.root_grid(self.setting, rows, columns, names))
        found = list(square_roots.minors(X, rows, columns, free, witness.bound))
        if is_square and len(free) <= _MOST_LISTED_SIGNS:
            yield r"For each choice of signs, to six digits, $\det M$ is"
            yield listing([_choice(signs, value) for signs, value in found])
            return
        least = formulas.approximately(min(abs(value).mid() for _, value in found))
        norm = f"the Euclidean norm of the vector of all minors of order {witness.bound}"
        measure = r"$|\det M|$" if is_square else norm
        yield (
            f"A computer went through all {counted(len(found), 'choice')} of signs, in ball "
            f"arithmetic. To six digits, the least value of {measure} is ${least.latex}$."
        )

    def radicals(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        yield (
            f"{self._lemma('radicals')} applies to each leading submatrix of $S$ in turn, with "
            "these primes and multiplied lines:"
        )
        items = []
        for t, step in enumerate(witness.data["steps"]):
            scaled = []
            for side, (key, lines) in enumerate(
                (("rows", witness.rows), ("columns", witness.columns))
            ):
                if inside := [line for s, line in enumerate(lines[: t + 1]) if s in step[key]]:
                    scaled.append(self.setting.lines(side, inside, with_labels=False))
            words = (
                f"Order {t + 1}: $p = {step['prime']}$; multiply "
                f"{' and '.join(scaled) or 'no line'}."
            )
            items.append(Formula(words, len(words)))
        yield listing(items)
        yield (
            f"So every real square root of $S$ is nonsingular. {self._conclusion(witness, 'signs')}"
        )

    def maxima(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        lines = "the rows" if witness.row_weights else "the rows of its transpose"
        yield f"Give {lines} these weights {_ROUNDED}:"
        yield self._vector("u", witness.row_weights or witness.column_weights)
        largest = figures.maxima(self._replay(), witness)
        worst = "Wherever the entries lie within the tolerance, the" if self.is_near else "The"
        yield rf"{worst} maxima $m_i = \max_j p_{{ij}}$ are {'at least ' * self.is_near}about"
        yield self._vector("m", largest)
        with precision(BITS):
            total, k = figures.exceeding(sum(largest, arb(0)), witness.bound - 1)
        yield f"They add up to about ${total} > {k}$. {self._conclusion(witness, 'maxima')}"

    def fidelity(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        yield f"Give the rows and the columns these weights {_ROUNDED}:"
        yield from self._weights(witness)
        traces = figures.fidelity_traces(self._replay(), witness)
        with precision(BITS):
            ratio, k = figures.exceeding(traces[0] ** 2 / traces[1], witness.bound - 1)
        trace, purity = (formulas.approximately(x).latex for x in traces)
        worst = " Within the tolerance, these are the least and the greatest value, in that order."
        yield (
            rf"Then $\operatorname{{tr}} G \approx {trace}$ and $\operatorname{{tr}}(G^2) \approx "
            f"{purity}$.{worst if self.is_near else ''} The quotient is about ${ratio} > {k}$. "
            f"{self._conclusion(witness, 'fidelity')}"
        )

    def ellipse(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        w, R = figures.ellipse_dual(self._replay(), witness)
        rank = ", and $S$ has rank 3" if self.claim.field == "complex" else ""
        yield (
            rf"The leading $3 \times 3$ part of $S$ is nonsingular{rank}. "
            "A line may be listed twice, to give it two vectors. Each $w_i$ is the cross product "
            "of the first three entries of its row with a vector in the saved file. They are the "
            "rows of $W$. To six digits,"
        )
        yield self._vector(r"\mu", witness.column_weights)
        yield self.page.display(Grid("W", [_decimals(w)]), Grid("R", [_decimals(R)]))
        near = " Ball arithmetic shows that all this holds throughout the tolerance." * self.is_near
        yield f"All entries of $R$ are positive.{near} {self._conclusion(witness, 'ellipse')}"

    def moments(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        k = witness.bound - 1
        if witness.row_weights:
            yield f"Give the rows these weights {_ROUNDED}:"
            yield self._vector("u", witness.row_weights)
            letters = (
                f"{NORMALIZATION} Let the $z_s$ be these matrices, and the $B_j$ divided by their "
                "traces."
            )
            further = ""
        else:
            letters = "Let the $z_s$ be the $A_i$ divided by their Frobenius norms."
            further = (
                r" One more is positive semidefinite by the Cauchy--Schwarz inequality $\sum_{st} "
                r"\operatorname{tr}(p_s^* z_t z_s p_t) \le \sum_{st} \operatorname{tr}(z_s z_t) "
                r"\operatorname{tr}(p_s^* p_t)$."
            )
        yield (
            f"Suppose that $S$ has a factorization of size {k}. {letters} Then $S$ gives some "
            f"traces of their products. Apply {self._lemma('moments')} with $g$ and $h$ among $I$, "
            f"$z_s$ and $z_s - z_s^2$, to get matrices $G$ of traces of up to four "
            f"factors.{further}"
        )
        yield (
            f"The rest is a computer proof. The saved file holds a matrix $F$ for each $G$, with "
            rf"{len(witness.vector):,} numbers in all. The sum of the $\langle F^\top F, G "
            rf"\rangle$ "
            "cannot be negative. But with the known traces put in, and all others bounded by "
            f"{k}, ball arithmetic shows that it is. So $S$ needs size {witness.bound}. To repeat "
            f"the computation, run {self.repeat}."
        )

    def exhaustion(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        k, plan = witness.bound - 1, ExhaustionPlan.from_document(witness.data)
        symmetries = counted(len(plan.symmetries), "permutation")
        up_to = f"Up to the symmetries of $S$ that {symmetries} in the saved file generate, every"
        yield (
            rf"\emph{{This is a computer proof.}} Suppose that $S$ has a factorization of size "
            rf"{k}. "
            f"{self._lemma('exhaustion')} limits the ranks of its factors. "
            f"{up_to if plan.symmetries else 'Every'} pattern of ranks that is left falls under "
            f"{'this case' if len(plan.cases) == 1 else f'one of {len(plan.cases):,} cases'}:"
        )
        cases = enumerate(plan.cases[:_MOST_LISTED_CASES], 1)
        items = [Formula(f"Case {t}: {_rank_bounds(case, witness)}.", 100) for t, case in cases]
        if len(plan.cases) > _MOST_LISTED_CASES:
            items.append(Formula("The other cases are in the saved file.", 100))
        if items:
            yield listing(items)
        yield (
            "In each case, write the factors of one side as sums of squares of vectors, and take a "
            "basis of largest volume among these vectors. That bounds all coordinates, and turns "
            "the case into finitely many systems of polynomial equations, each in a box. Branch "
            "and bound, in interval arithmetic with outward rounding, shows that no box holds a "
            f"solution. The plan estimates this search at {counted(plan.boxes, 'box', 'boxes')}. "
            f"So $S$ needs size {witness.bound}."
        )
        yield (
            f"To repeat the search, run {self.repeat}. The page ``Ruling out a size by "
            "exhaustion'' of psdlab's manual proves each step, and lists the code that must be "
            "trusted."
        )

    def obstruction(self, witness: Witness) -> Iterator[str]:
        yield from self._submatrix(witness)
        is_comparison = witness.rule == "comparison"
        graph = "Its nonzero entries off the diagonal form no triangle. " if is_comparison else ""
        yield f"{graph}Take these numbers {_ROUNDED}:"
        yield self._vector("y", witness.vector)
        value = formulas.approximately(figures.quadratic_form(self._replay(), witness))
        yield (
            rf"Then $y^\top {'C' if is_comparison else 'S'} y \approx {value.latex} < 0$, which "
            f"contradicts {self._lemma(witness.rule)}."
        )


def _is_small(witness: Witness) -> bool:
    return len(witness.rows) * len(witness.columns) <= _MOST_SUBMATRIX_ENTRIES


def _decimals(table: list[list[arb]]) -> formulas.Cells:
    return [list(map(formulas.approximately, row)) for row in table]


def _choice(signs: Sequence[int], determinant: arb) -> Formula:
    value = formulas.approximately(determinant)
    pattern = ",".join("{+}" if sign > 0 else "{-}" for sign in signs)
    label = f"$({pattern})$: " if signs else ""
    return Formula(f"{label}${value.latex}$", 2.5 * len(signs) + 3 + value.width)


def _rank_bounds(case: RankCase, witness: Witness) -> str:
    """Such as "A_0, B_2 have rank at most 1"."""
    names = [f"$A_{{{i}}}$" for i in witness.rows] + [f"$B_{{{j}}}$" for j in witness.columns]
    clauses = []
    for rank in sorted(set(case.ranks) - {0}):
        factors = [name for name, r in zip(names, case.ranks, strict=True) if r == rank]
        clauses.append(f"rank at most {rank} for " + ",\n".join(factors))
    return "; ".join(clauses) or "any ranks"


PROOFS: dict[str, Callable[[LowerBoundProof, Witness], Iterator[str]]] = {
    "dimension": LowerBoundProof.dimension,
    "singular": LowerBoundProof.singular,
    "triangular": LowerBoundProof.triangular,
    "blocks": LowerBoundProof.blocks,
    "signs": LowerBoundProof.signs,
    "radicals": LowerBoundProof.radicals,
    "maxima": LowerBoundProof.maxima,
    "fidelity": LowerBoundProof.fidelity,
    "ellipse": LowerBoundProof.ellipse,
    "moments": LowerBoundProof.moments,
    "exhaustion": LowerBoundProof.exhaustion,
    "indefinite": LowerBoundProof.obstruction,
    "comparison": LowerBoundProof.obstruction,
}
