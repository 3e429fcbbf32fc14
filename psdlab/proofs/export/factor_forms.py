"""A certificate's factors in their natural form, for LaTeX and for a notebook alike.

The sentences have formulas between dollar signs, and never hold a user's text. They assert
something only of a certificate that is proved.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from psdlab.checker.numbers import linear
from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement, Table, values
from psdlab.proofs import expansion
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Cells, Formula, Grid

Show = Callable[[Expression], Formula]

_MOST_DIAGONAL_ENTRIES = 4000
_LARGEST_WHOLE_FACTOR = 6  # A larger one is shown as a direct sum, if it is one.


class Presentation(NamedTuple):
    """What to say of the factors, and the matrices to put below that."""

    sentences: list[str]
    grids: Iterator[Grid]


def present(statement: Statement, is_proved: bool, show: Show, matrix: str = "X") -> Presentation:
    """`matrix` is the letter for the matrix that is factorized."""
    forms = _Forms(statement, show, matrix)
    if statement.kind == "interval":
        return Presentation(forms.box(is_proved), iter(()))
    if not is_proved:
        return Presentation(forms.unproved(), forms.as_stored())
    with contextlib.suppress(ValueError):  # The diagonals may be too long to write out.
        if _is_diagonal(statement):
            return forms.nonnegative_factorization()
    return Presentation(list(forms.proved()), forms.natural())


class _Forms:
    def __init__(self, statement: Statement, show: Show, matrix: str) -> None:
        self.statement, self.show, self.matrix = statement, show, matrix
        self.star = r"\top" if statement.field == "real" else "*"
        # With scales, the file holds the factors of another matrix, which get a tilde.
        self.letters = (r"\tilde A", r"\tilde B") if statement.scales else ("A", "B")
        self.sides = (0,) if statement.symmetric else (0, 1)
        other = "A" if statement.symmetric else "B"
        self.identity = rf"${matrix}_{{ij}} = \operatorname{{tr}}(A_i {other}_j)$"

    def box(self, is_proved: bool) -> list[str]:
        statement, k = self.statement, self.statement.size
        assert statement.radius is not None
        radius, count = formulas.rounded(statement.radius.value).latex, len(statement.unknowns)
        factors = " and ".join(self._square(side, "AB"[side]) for side in self.sides)
        sentences = [
            f"Let {factors}, with matrices of {k} rows. The certificate's file gives their entries "
            f"at the centre of a box, in which {count:,} real unknowns move. Its radius is about "
            f"${radius}$."
        ]
        if statement.copies:
            sentences.append("Some unknowns stand in several entries, which move together.")
        if not is_proved:
            return [*sentences, f"The claim is that {self.identity} at some point of the box."]
        if statement.implied[0]:
            rows, columns = map(len, statement.implied)
            sentences.append(
                f"Of the equations {self.identity}, a ${rows} \\times {columns}$ block follows "
                f"from the others, by the rank of ${self.matrix}$ and the independence of some "
                f"factors."
            )
        equations = (
            "the others have" if statement.implied[0] else f"the equations {self.identity} have"
        )
        return [
            *sentences,
            f"Krawczyk's test, in ball arithmetic, shows that {equations} an exact solution in "
            "the box. This is a computer proof, and it gives no closed form for the factors.",
        ]

    def _square(self, side: int, letter: str) -> str:
        root, index = "ab"[side], "ij"[side]
        return f"${letter}_{index} = {root}_{index} {root}_{index}^{{{self.star}}}$"

    def unproved(self) -> list[str]:
        sentences = ["These are the data in the certificate, which are not proved to be right."]
        if self.statement.sides == "ab":
            factors = " and ".join(self._square(side, self.letters[side]) for side in (0, 1))
            sentences.append(f"They mean {factors}.")
        if any(map(any, self.statement.weights)):
            sentences.append(r"The $\lambda_i$ and $\mu_j$ weight the columns of $a_i$ and $b_j$.")
        if self.statement.scales:
            sentences.append(
                r"The factors are $A_i = \alpha_i \tilde A_i$ and $B_j = \beta_j \tilde B_j$."
            )
        if self.statement.symmetry:
            sentences.append("Each $R$ is the matrix of a symmetry that is to give other factors.")
        return sentences

    def as_stored(self) -> Iterator[Grid]:
        yield from self._symmetries()
        for side in (0, 1):
            yield from self._one_by_one(side)
        yield from self._scales((0, 1))

    def proved(self) -> Iterator[str]:
        statement, k = self.statement, self.statement.size
        kind = "real" if statement.field == "real" else "Hermitian"
        yield f"We have {self.identity} for the following {kind} ${k} \\times {k}$ matrices."
        if statement.symmetric:
            yield "That is, $B_j = A_j$."
        if statement.scales:
            scaled = (r"$A_i = \alpha_i \tilde A_i$", r"$B_j = \beta_j \tilde B_j$")
            yield (
                f"The factors are the scaled matrices "
                f"{' and '.join(scaled[s] for s in self.sides)}."
            )
        if statement.sides == "ab":
            yield from map(self._table_sentence, self.sides)
            yield "So they are positive semidefinite."
        else:
            yield "Exact elimination shows that each is positive semidefinite."
        if statement.symmetry:
            yield from self._laws()
        if statement.measurements:
            sets = (", ".join(map(str, columns)) for columns in statement.measurements)
            listed = "; ".join(f"({columns})" for columns in sets)
            yield (
                "Each $A_i$ has trace 1, and the $B_j$ add up to the identity over each of these "
                f"sets of columns: {listed}."
            )

    def natural(self) -> Iterator[Grid]:
        yield from self._symmetries()
        for side in self.sides:
            if self.statement.sides == "AB":
                yield from self._one_by_one(side)
            elif self._terms(side):
                yield self._vector_table(side)
        yield from self._scales(self.sides)

    def _terms(self, side: int) -> list[tuple[int, Expression | None, list[Expression]]]:
        """Each nonzero column of a stored root, with the number of its factor and its weight."""
        terms = []
        for index, table in enumerate(self.statement.factors[side]):
            weights = self.statement.weights[side][index]
            for h, column in enumerate(zip(*table or (), strict=True)):
                if any(x.text != "0" for x in column):
                    terms.append((index, weights[h] if weights else None, list(column)))
        return terms

    def _has_weights(self, side: int) -> bool:
        return any(w is not None and w.text != "1" for _, w, _ in self._terms(side))

    def _table_sentence(self, side: int) -> str:
        root, factor = "ab"[side], f"{self.letters[side]}_{'ij'[side]}"
        owners = [index for index, _, _ in self._terms(side)]
        stored = [i for i, table in enumerate(self.statement.factors[side]) if table is not None]
        if not owners:
            return f"Each ${factor}$ is zero."
        weight = r"\lambda\," if self._has_weights(side) else ""
        term = f"{weight}{root} {root}^{{{self.star}}}"
        row = rf"$(\lambda, {root}^\top)$" if weight else rf"${root}^\top$"
        if len(owners) == len(set(owners)):
            sentence = (
                f"A row {row} of the table, beside ${factor}$, means that ${factor} = {term}$"
            )
        else:
            sentence = f"The matrix ${factor}$ is the sum of ${term}$ over the rows {row} beside it"
        zero = sorted(set(stored) - set(owners))
        if zero:
            sentence += f", and ${factor} = 0$ for ${'ij'[side]}$ = {', '.join(map(str, zero))}"
        return sentence + "."

    def _vector_table(self, side: int) -> Grid:
        """The columns of all roots of a side, as the rows of one matrix."""
        terms, has_weights = self._terms(side), self._has_weights(side)
        cells = [list(map(self.show, vector)) for _, _, vector in terms]
        columns = formulas.numbered(range(1, self.statement.size + 1), "ab"[side])
        if has_weights:
            weights = [Formula("1", 1) if w is None else self.show(w) for _, w, _ in terms]
            cells = [[weight, *row] for weight, row in zip(weights, cells, strict=True)]
            columns = [Formula(r"\lambda", 1.5), *columns]
        rows = formulas.numbered((index for index, _, _ in terms), self.letters[side])
        return Grid("", [cells], rows, columns, has_weights)

    def _one_by_one(self, side: int) -> Iterator[Grid]:
        is_root = self.statement.sides == "ab"
        is_whole = is_root or self.statement.size <= _LARGEST_WHOLE_FACTOR
        letter = "ab"[side] if is_root else self.letters[side]
        for index, table in enumerate(self.statement.factors[side]):
            if table is None:
                continue
            blocks = [_cells(table, self.show)] if is_whole else _blocks(table, self.show)
            yield Grid(f"{letter}_{{{index}}}", blocks)
            weights = self.statement.weights[side][index]
            if weights and any(x.text != "1" for x in weights):
                name = (r"\lambda", r"\mu")[side]
                yield Grid(f"{name}_{{{index}}}", [_cells((weights,), self.show)])

    def _scales(self, sides: Sequence[int]) -> Iterator[Grid]:
        for side in sides if self.statement.scales else ():
            line = self.statement.scales[side]
            yield Grid((r"(\alpha_i)", r"(\beta_j)")[side], [_cells((line,), self.show)])

    def _subscript(self, number: int) -> str:
        return f"_{{{number}}}" if len(self.statement.symmetry) > 1 else ""

    def _symmetries(self) -> Iterator[Grid]:
        for number, symmetry in enumerate(self.statement.symmetry, 1):
            yield Grid(f"R{self._subscript(number)}", _blocks(symmetry.matrix, self.show))

    def _laws(self) -> Iterator[str]:
        """The checker confirms the law of the A_i for every i.

        For the columns it confirms no law: a column may have several factors, and the file may
        store one that the symmetry does not give. What holds is that factors go to factors.
        """
        A, B = self.letters
        yield "Symmetry gives the other factors."
        for number, (rows, columns, table) in enumerate(self.statement.symmetry, 1):
            index, star = self._subscript(number), self.star
            R = f"R{index}"
            row, sigma = _image(rows, "i", rf"\sigma{index}")
            column, tau = _image(columns, "j", rf"\tau{index}")
            law = f"For all $i$, ${A}_{{{row}}} = {R} {A}_i {R}^{{{star}}}$"
            yield f"{law}, where ${sigma}$." if sigma else f"{law}."
            if self.statement.symmetric:
                continue
            moved = f"{R}^{{-{star}}} {B} {R}^{{-1}}"
            if _is_unitary(table):
                moved = f"{R} {B} {R}^{{{star}}}"
            rule = (
                f"If ${B}$ is a factor for column $j$, then ${moved}$ is one for column ${column}$"
            )
            yield f"{rule}, where ${tau}$." if tau else f"{rule}."
        if not self.statement.symmetric and (self.statement.blocks or self.statement.measurements):
            yield "Each column takes the first factor that a breadth-first search finds for it."

    def nonnegative_factorization(self) -> Presentation:
        """Diagonal factors are the rows of W and the columns of H."""
        k, X = self.statement.size, self.matrix
        W, H = (
            [
                [self.show(formulas.expression(factor.matrix[t][t])) for t in range(k)]
                for factor in expansion.factors(self.statement, side)
            ]
            for side in (0, 1)
        )
        sentences = [
            f"We have ${X} = W H$ for the following nonnegative matrices. So {self.identity}, "
            "where $A_i$ is the diagonal matrix with row $i$ of $W$, and $B_j$ that with column "
            "$j$ of $H$."
        ]
        grids = [Grid("W", [W]), Grid("H", [[list(row) for row in zip(*H, strict=True)]])]
        return Presentation(sentences, iter(grids))


def _is_diagonal(statement: Statement) -> bool:
    """Whether all factors are diagonal, and few enough to be written out."""
    k = statement.size
    if k == 1 or statement.measurements or sum(statement.X.shape) * k > _MOST_DIAGONAL_ENTRIES:
        return False
    if statement.blocks == (1,) * k:
        return True
    if statement.symmetry:
        return False
    for _, table, _ in statement.stored():
        # In a diagonal matrix, as in its root, no column joins two rows.
        for h, column in enumerate(zip(*table, strict=True)):
            used = [p for p, x in enumerate(column) if x.text != "0"]
            if len(used) > 1 or (statement.sides == "AB" and used not in ([], [h])):
                return False
    return True


def _image(images: Sequence[int], i: str, name: str) -> tuple[str, str]:
    """The image of an index as a formula, and the permutation's cycles if that names it."""
    n, first = len(images), images[0] if images else 0
    if list(images) == [(first + t) % n for t in range(n)]:
        shift = first if 2 * first <= n else first - n
        return (rf"{i}{shift:+} \bmod {n}" if shift else i), ""
    if list(images) == [(first - t) % n for t in range(n)]:
        return rf"{first or ''}-{i} \bmod {n}", ""
    unseen, cycles = dict(enumerate(images)), []
    while unseen:
        cycle = [next(iter(unseen))]
        while (following := unseen.pop(cycle[-1])) in unseen:
            cycle.append(following)
        if len(cycle) > 1:
            cycles.append("(" + "\\;\\allowbreak\n".join(map(str, cycle)) + ")")
    return f"{name}({i})", f"{name} = " + "\\allowbreak\n".join(cycles)


def _is_unitary(table: Table) -> bool:
    R = values(table)
    square = linear.product(R, linear.adjoint(R))
    return all(x == int(u == v) for u, row in enumerate(square) for v, x in enumerate(row))


def _cells(table: Table, show: Show) -> Cells:
    return [list(map(show, row)) or [Formula("0", 1)] for row in table]


def _blocks(table: Table, show: Show) -> list[Cells]:
    """A square matrix of more than three rows is cut wherever zeros allow."""
    k, blocks, start = len(table), [], 0
    for end in range(1, k + 1) if k == len(table[0]) > 3 else ():
        across = (table[u][v].text + table[v][u].text for u in range(end) for v in range(end, k))
        if all(pair == "00" for pair in across):
            blocks.append(_cells(tuple(row[start:end] for row in table[start:end]), show))
            start = end
    return blocks or [_cells(table, show)]
