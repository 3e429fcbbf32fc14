"""A certificate whose factors are formulas in t, and its check.

No formula may divide by zero on the interval. Then each is continuous there, and the traces need
only hold as identities between rational functions.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from psdlab.checker.document import Document, check_header, choice, field, items, refuse_unknown
from psdlab.checker.numbers.arithmetic import ONE
from psdlab.checker.numbers.limits import READING_SECONDS, Storage, Undecided, budget, timer
from psdlab.checker.parametric.family import Family, FormulaScope
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    RationalFunction,
    constant,
    deciding_minors,
    inner,
)
from psdlab.checker.parametric.sturm import Interval, find_negative
from psdlab.checker.statement import MAX_DEFINITIONS, MAX_SIZE, distinct_texts
from psdlab.checker.verdict import Failure, Verdict

KIND, VERSION = "parametric-certificate", 1
FAMILY_KEYS = {"format", "version", "parameter", "interval", "matrix"}
UNCHECKED_KEYS = {"notes", "credit", "polytope"}


@dataclass(frozen=True, eq=False)
class FactorFormula:
    """The sum of w v v* over the `weights` w and the columns v; with None, the `table` itself."""

    label: str
    table: FunctionRows
    weights: list[RationalFunction] | None

    def matrix(self, storage: Storage) -> FunctionRows:
        if self.weights is None:
            return self.table
        right = [
            [storage.keep(w * x.conjugate()) for w, x in zip(self.weights, row, strict=True)]
            for row in self.table
        ]
        return [[storage.keep(inner(u, v)) for v in right] for u in self.table]


@dataclass(frozen=True, eq=False)
class FactorFormulas:
    """The A_i(t) and the B_j(t), as the field "factors" of a document gives them."""

    scope: FormulaScope
    size: int
    field: str
    sides: tuple[list[FactorFormula], list[FactorFormula]]

    @classmethod
    def read(cls, document: Document, parameter: str) -> "FactorFormulas":
        sides = "AB" if "A" in document else "ab"
        known = {"size", "field", "definitions", *sides}
        if sides == "ab":
            known |= {"a_weights", "b_weights"}
        refuse_unknown(document, known, "these factors have no field")
        if not 1 <= field(document, "size", int) <= MAX_SIZE:
            raise ValueError(f"the size must be from 1 to {MAX_SIZE}")
        scope, definitions = FormulaScope(parameter), field(document, "definitions", dict, {})
        if len(definitions) > MAX_DEFINITIONS:
            raise ValueError(f"there are more definitions than the limit of {MAX_DEFINITIONS:,}")
        for name, text in definitions.items():
            scope.define_formula(str(name), text)
        A, B = (_read_side(document, side, scope) for side in sides)
        return cls(scope, document["size"], choice(document, "field", ("real", "complex")), (A, B))

    def faults(self, X: Family, interval: Interval) -> Iterator[Failure]:
        """Why they do not factorize X(t) throughout an interval that is more than one point."""
        faults = list(self._faults_of_form(X)) or list(self.scope.poles(interval))
        yield from map(Failure, faults)
        if faults:
            return
        storage = Storage()
        A, B = ([factor.matrix(storage) for factor in side] for side in self.sides)
        for j, matrix in enumerate(B):
            transposed = [x for column in zip(*matrix, strict=True) for x in column]
            for i, other in enumerate(A):
                excess = inner([x for row in other for x in row], transposed) - X.rows[i][j]
                if excess:
                    t = find_negative(-excess * excess.conjugate(), interval)
                    fault = f"tr(A[{i}] B[{j}]) is not X[{i}, {j}] at {X.parameter} = {t}"
                    yield Failure(f"entry ({i}, {j}): {fault}", (i, j))
        for factor in self.sides[0] + self.sides[1]:
            if factor.weights is None:
                signed, fault = deciding_minors(factor.table), "is not positive semidefinite"
            else:
                signed, fault = factor.weights, "has a negative weight"
            if t := next(filter(None, (find_negative(f, interval) for f in signed)), None):
                yield Failure(f"{factor.label} {fault} at {X.parameter} = {t}")

    def _faults_of_form(self, X: Family) -> Iterator[str]:
        k = self.size
        if tuple(map(len, self.sides)) != X.shape:
            yield "there must be one factor for each row and for each column of the matrix"
        for factor in self.sides[0] + self.sides[1]:
            M, weights = factor.table, factor.weights
            if (len(M), len(M[0])) != (k, k if weights is None else len(weights)):
                yield f"the shape of {factor.label} does not fit the size {k}, or its weights"
            elif self.field == "real" and not all(x.is_real for row in M for x in row):
                yield f"{factor.label} has an entry that is not real"
            elif weights is not None:
                if not all(w.is_real for w in weights):
                    yield f"{factor.label} has a weight that is not real"
            elif any(M[u][v] - M[v][u].conjugate() for u in range(k) for v in range(u + 1)):
                kind = "symmetric" if self.field == "real" else "Hermitian"
                yield f"{factor.label} is not {kind}"


def _read_side(document: Document, side: str, scope: FormulaScope) -> list[FactorFormula]:
    tables = field(document, side, list)
    lines = field(document, f"{side}_weights", list, [None] * len(tables))
    if len(lines) != len(tables):
        raise ValueError("the weights need one list, or null, for each factor")
    factors = []
    for index, (rows, line) in enumerate(zip(tables, lines, strict=True)):
        label = f"{side}[{index}]"
        table = scope.table(rows, label)
        if side in "AB":
            weights = None
        elif line is None:
            weights = [constant(ONE)] * len(table[0])
        else:
            weights = scope.line(line, f"{side}_weights[{index}]")
        factors.append(FactorFormula(label, table, weights))
    return factors


@dataclass(frozen=True, eq=False)
class FamilyStatement:
    """For each t in its interval, X(t) has a PSD factorization by these formulas."""

    X: Family
    factors: FactorFormulas

    @classmethod
    def read(cls, document: Document) -> "FamilyStatement":
        check_header(document, KIND, VERSION)
        known = FAMILY_KEYS | UNCHECKED_KEYS | {"factors"}
        refuse_unknown(document, known, "a certificate for a family has no field")
        items(field(document, "notes", list, []), str, "the notes")
        distinct_texts([document])  # for its limits
        with budget(timer(READING_SECONDS)):
            X = Family.read(document)
            return cls(X, FactorFormulas.read(field(document, "factors", dict), X.parameter))

    def __str__(self) -> str:
        conclusion = f"a {self.factors.field} PSD factorization of size {self.factors.size}"
        return f"for {self.X.condition}, {self.X} has {conclusion}"

    def check(self) -> Verdict:
        failures: list[Failure] = []
        try:
            failures.extend(map(Failure, self.X.faults()))
            if not failures:
                failures.extend(self.factors.faults(self.X, self.X.interval))
        except Undecided as reason:
            failures.append(Failure(f"the check could not be finished: {reason}", undecided=True))
        return Verdict(str(self), failures)
