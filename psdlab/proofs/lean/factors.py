"""A factorization for Lean: its statement, its factors as sums of w v v*, and its proof."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from psdlab.checker import certificate_check, exact, stored_factors
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number
from psdlab.checker.numbers.limits import afford
from psdlab.checker.statement import Statement, values
from psdlab.proofs.lean.data import BY_KERNEL, DataWriter, for_each, listed, require_real
from psdlab.proofs.lean.field import Unsupported

PRODUCTS_PER_TEST = 10_000  # about half a gigabyte in Lean's kernel

Terms = list[tuple[Number, list[Number]]]


@dataclass(frozen=True)
class Demands:
    """What is claimed of the factors."""

    size: int
    field: str
    symmetric: bool = False
    rank_one: bool = False
    blocks: tuple[int, ...] = ()
    measurements: tuple[tuple[int, ...], ...] = ()

    def conditions(self) -> list[tuple[str, str]]:
        """Each further claim, with its proof from `R : Represents`."""
        found = []
        if self.symmetric:
            found.append(("∀ i, A i = B i", "R.symmetric"))
        if self.rank_one:
            for line in ("i, HasRankAtMostOne (A i)", "j, HasRankAtMostOne (B j)"):
                found.append((f"∀ {line}", "R.rank_one"))
        if self.blocks:
            block = listed(number for number, size in enumerate(self.blocks) for _ in range(size))
            found.append((f"∀ i, IsBlockDiagonal {block} (A i)", "R.blocks"))
            found.append((f"∀ j, IsBlockDiagonal {block} (B j)", "R.blocks"))
        if self.measurements:
            found.append(("∀ i, trace (A i) = 1", "R.states"))
        for columns in self.measurements:
            found.append((f"IsMeasurement B {listed(columns)}", "R.measurement"))
        return found


@dataclass(frozen=True)
class Factors:
    """The factors of all rows, and of enough columns for the symmetries to reach the others."""

    demands: Demands
    rows: list[Terms]
    columns: dict[int, Terms]
    symmetries: list[tuple[tuple[int, ...], list[list[Number]]]] = field(default_factory=list)
    steps: list[tuple[int, int, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        require_real(w for terms in self._all for w, _ in terms)
        if self.demands.field == "real":
            require_real(self._entries())

    @property
    def _all(self) -> list[Terms]:
        return [*self.rows, *self.columns.values()]

    def _entries(self) -> Iterator[Number]:
        yield from (x for terms in self._all for w, v in terms for x in (w, *v))
        yield from (x for _, R in self.symmetries for x in chain(*R))

    def numbers(self) -> Iterator[Number]:
        return (part for x in self._entries() for part in (x.real, x.imag))

    def sections(self) -> set[str]:
        """Those of Lemmas.lean that the statement and the proof use."""
        used = {"Factors"}
        if self.demands.field == "complex":
            used |= {"Definitions: complex factorizations", "Complex factors"}
        else:
            used |= {"Real factors", "Symmetries"} if self.steps else {"Real factors"}
        if self.demands.conditions():
            used |= {"Definitions: further claims", "Further claims"}
        return used

    def statement(self, X: str, shape: tuple[int, ...]) -> list[str]:
        is_real, k = self.demands.field == "real", self.demands.size
        matrix = f"Matrix {k} {k} {'K' if is_real else '(Complex K)'}"
        claims = [f"Is{'' if is_real else 'Complex'}Factorization {X} A B"]
        claims += [f"({text})" for text, _ in self.demands.conditions()]
        return [
            f"∃ (A : Fin {shape[0]} → {matrix}) (B : Fin {shape[1]} → {matrix}),",
            *(f"  {claim} ∧" for claim in claims[:-1]),
            f"  {claims[-1]}",
        ]

    def proof(self, writer: DataWriter, shape: tuple[int, ...], entry_bits: int) -> list[str]:
        """The data, and the theorem `upper` about the values of `x`."""
        self._announce(writer, entry_bits)
        (m, n), k, is_real = shape, self.demands.size, self.demands.field == "real"
        factor = "Factor Num" if is_real else "Factor (Complex Num)"
        lines = []
        for side, factors in (("a", dict(enumerate(self.rows))), ("b", self.columns)):
            for index, terms in factors.items():
                lines.append(f"def {side}{index} : {factor} := {self._written(writer, terms)}")
        rows = listed(f"a{i}" for i in range(m))
        lines.append(f"def rowFactors (i : Fin {m}) : {factor} := {rows}.getD i []")
        claim = " ".join(map(str.strip, self.statement("(values t x)", shape)))
        theorem = f"theorem upper {{t : K}} (ht : Generator.Is t) : {claim} :="
        if self.steps:
            stored = listed(f"({j}, b{j})" for j in self.columns)
            symmetries = listed(
                f"⟨fun i => List.getD {listed(images)} i 0, "
                f"{listed(listed(map(writer.number, row)) for row in R)}⟩"
                for images, R in self.symmetries
            )
            return [
                *lines,
                f"def stored : List (Fin {n} × {factor}) := {stored}",
                f"def symmetries : List (Symmetry {m}) := {symmetries}",
                f"def steps : List (Fin {n} × Nat × Fin {n}) := {listed(self.steps)}",
                theorem,
                "  hasFactorization ht (A := rowFactors) (B := stored) (symmetries := symmetries) "
                f"(steps := steps) {BY_KERNEL}",
            ]
        columns = listed(f"b{j}" for j in range(n))
        lines.append(f"def columnFactors (j : Fin {n}) : {factor} := {columns}.getD j []")
        size = max(1, PRODUCTS_PER_TEST // (n * k * k or 1))
        tests = range(-(-m // size))
        lines += [
            f"theorem traces : factorizes {k} x rowFactors columnFactors :=",
            f"  factorizes_in_parts {size} {listed(tests)} {BY_KERNEL} "
            + for_each([BY_KERNEL] * len(tests)),
        ]
        kind = "" if is_real else "Complex"
        val = "Num.val t" if is_real else "Complex.val t"
        parts = [
            f"fun i => (rowFactors i).matrix (k := {k}) ({val})",
            f"fun j => (columnFactors j).matrix (k := {k}) ({val})",
            f"is{kind}Factorization ht traces",
            *(f"{lemma} {BY_KERNEL}" for _, lemma in self.demands.conditions()),
        ]
        if self.demands.conditions():
            return [*lines, theorem, f"  have R := represents{kind} ht", f"  ⟨{', '.join(parts)}⟩"]
        return [*lines, theorem, f"  ⟨{', '.join(parts)}⟩"]

    def _written(self, writer: DataWriter, terms: Terms) -> str:
        def entry(x: Number) -> str:
            if self.demands.field == "real":
                return writer.number(x)
            return f"⟨{writer.number(x.real)}, {writer.number(x.imag)}⟩"

        return listed(f"({writer.number(w)}, {listed(map(entry, v))})" for w, v in terms)

    def _announce(self, writer: DataWriter, entry_bits: int) -> None:
        def bits(terms: Terms) -> int:
            vectors = chain(*(v for _, v in terms))
            return writer.height(w for w, _ in terms) + 2 * writer.height(vectors)

        for terms in self._all:
            for w, _ in terms:
                writer.will_need_sign(w.real)
        row_bits = max(map(bits, self.rows))
        writer.will_compare(row_bits + max(map(bits, self.columns.values())) + entry_bits)
        for _, R in self.symmetries:
            writer.will_compare(2 * max(row_bits + writer.height(chain(*R)), entry_bits))
        for columns in self.demands.measurements:
            writer.will_compare(bits([term for j in columns for term in self.columns[j]]))


def of_certificate(certificate: Statement, demands: Demands) -> Factors:
    """The factors as the certificate has them. Whether they are right is left to Lean."""
    if certificate.kind != "exact":
        raise Unsupported(
            "the certificate is a box around unknown factors, and Lean needs exact ones"
        )
    faults = chain(
        certificate_check.faults_of_shape(certificate),
        certificate_check.faults_of_claims(certificate),
        stored_factors.faults(certificate),
    )
    if fault := next(faults, None):
        raise Unsupported(f"the certificate is malformed: {fault}")
    exact.require_room(certificate)

    def whole_side(side: int) -> list[Terms]:
        factors = stored_factors.expanded(certificate, side)
        return [_terms(f, demands) for f in stored_factors.scaled(certificate, side, factors)]

    # The lemma on symmetries shows only that real factors exist, so further claims need them all.
    is_plain = demands.field == "real" and not demands.conditions() and not certificate.scales
    if not (is_plain and None in certificate.factors[1]):
        return Factors(demands, whole_side(0), dict(enumerate(whole_side(1))))
    stored = {j: _terms(f, demands) for j, f in stored_factors.stored(certificate, 1).items()}
    symmetries = [(s.rows, values(s.matrix)) for s in certificate.symmetry]
    return Factors(demands, whole_side(0), stored, symmetries, _steps(certificate, list(stored)))


def by_lines(X: list[list[Number]], demands: Demands) -> Factors:
    """A unit vector for each different nonzero row, or column if there are fewer of those."""

    def sides(lines: list[list[Number]]) -> tuple[int, list[Terms], list[Terms]]:
        distinct = list(dict.fromkeys(tuple(line) for line in lines if any(line)))
        units = [[Number(int(line == other)) for other in distinct] for line in distinct]
        unit_of = dict(zip(distinct, units, strict=True))
        own = [[(ONE, unit_of.get(tuple(line), []))] for line in lines]
        crossing = [[line[j] for line in distinct] for j in range(len(lines[0]))]
        if demands.rank_one:
            return len(distinct), own, [[(ONE, [x.sqrt() for x in xs])] for xs in crossing]
        return len(distinct), own, [list(zip(xs, units, strict=True)) for xs in crossing]

    count, rows, columns = sides(X)
    if count > demands.size:
        _, columns, rows = sides(list(map(list, zip(*X, strict=True))))
    return Factors(demands, rows, dict(enumerate(columns)))


def _steps(certificate: Statement, known: list[int]) -> list[tuple[int, int, int]]:
    """Lean's lemma moves a column against the direction of a symmetry, which needs no inverse."""
    steps, reached = [], set(known)
    for j in known:
        for number, symmetry in enumerate(certificate.symmetry):
            if (new := symmetry.columns.index(j)) not in reached:
                steps.append((j, number, new))
                reached.add(new)
                known.append(new)
    return steps


def _terms(factor: stored_factors.Factor, demands: Demands) -> Terms:
    if factor.weights is None or (demands.rank_one and len(factor.weights) != 1):
        return _eliminated(factor.matrix) or [(ZERO, [])]
    return list(zip(factor.weights, map(list, zip(*factor.table, strict=True)), strict=True))


def _eliminated(A: list[list[Number]]) -> Terms:
    """A Hermitian matrix as a sum of w v v*, with a negative w unless it is PSD."""
    if not linear.is_hermitian(A):
        raise Unsupported("a stored factor is not symmetric, or not Hermitian")
    terms, indices = [], range(len(A))
    while place := next(((a, b) for a in indices for b in indices if A[a][b]), None):
        afford()
        a, b = place
        if A[a][a]:
            weight, v = 1 / A[a][a], [row[a] for row in A]
        elif A[b][b]:
            weight, v = 1 / A[b][b], [row[b] for row in A]
        else:  # the pivot is the form at e_a + conj(A_ab) e_b
            weight, v = 1 / (2 * A[a][b] * A[b][a]), [row[a] + row[b] * A[b][a] for row in A]
        terms.append((weight, v))
        A = [[A[i][j] - weight * v[i] * v[j].conjugate() for j in indices] for i in indices]
    return terms
