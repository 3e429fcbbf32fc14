"""What the LaTeX document and the notebook display both show: a certificate as a theorem."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from psdlab.checker.named_matrices import read_name
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.numbers.syntax import NAME
from psdlab.checker.statement import Statement, Table, values
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Formula

Cells = list[list[Formula]]
Show = Callable[[Expression], Formula]

LARGEST_SHOWN_MATRIX = 400  # entries
_LONGEST_FIXED_ENTRY = 12  # in characters; longer ones of a box's centre are rounded

# Each family in words, and its entries for math mode.
_FAMILIES = {
    "polygon": (
        "the slack matrix of the regular {n}-gon",
        r"X_{{ij}} = \frac{{\cos(\pi/{n}) - \cos((2j-2i+1)\pi/{n})}}"
        r"{{\cos(\pi/{n}) - \cos(3\pi/{n})}}",
    ),
    "prism": ("the slack matrix of the prism over the regular {n}-gon", ""),
    "cube": ("the slack matrix of the cube of dimension {n}", ""),
    "cross": ("the slack matrix of the cross-polytope of dimension {n}", ""),
    "cut": ("the slack matrix of the cut polytope on {n} nodes", ""),
    "subsets": (
        "the matrix of intersections of half-sized subsets of {n} elements",
        r"X_{{ST}} = |S \cap T|",
    ),
    "correlation": ("the correlation matrix on {n} bits", r"X_{{uv}} = (1 - u \cdot v)^2"),
    "derangement": ("the derangement matrix of order {n}", r"X_{{ij}} = 1 - \delta_{{ij}}"),
    "distance": ("the squared distances of {n} points on a line", r"X_{{ij}} = (i - j)^2"),
}


def subject(statement: Statement) -> tuple[str, list[str]]:
    """X in words, and any formula for its entries. A named or large X is cited, not printed."""
    X = statement.X
    with contextlib.suppress(ValueError):
        family, n = read_name(X.name or "")
        words, formula = _FAMILIES[family]
        return f"{words.format(n=n)} ({X.name})", [formula.format(n=n)] * bool(formula)
    place = "printed last" if shows_matrix(statement) else "in the certificate's file"
    return "the {} x {} matrix ".format(*X.shape) + (f"{X.name} " if X.name else "") + place, []


def shows_matrix(statement: Statement) -> bool:
    X = statement.X
    with contextlib.suppress(ValueError):
        read_name(X.name or "")
        return False
    return X.shape[0] * X.shape[1] <= LARGEST_SHOWN_MATRIX


def matrix(statement: Statement) -> Table:
    """The entries of X, if it is shown."""
    rows = statement.X.document["rows"] if shows_matrix(statement) else []
    return tuple(tuple(map(statement.X.scope.read, row)) for row in rows)


def numbers(statement: Statement) -> Iterator[Expression]:
    """Every stored number, but for X, the definitions and a box's radius."""
    for _, table, weights in statement.stored():
        yield from (x for row in (*table, weights or ()) for x in row)
    for table in (*(symmetry.matrix for symmetry in statement.symmetry), statement.scales):
        yield from (x for row in table for x in row)


def definitions(statement: Statement, more: Table = ()) -> dict[str, Expression]:
    """The definitions that the factors use, or these further numbers."""
    used = _names([*numbers(statement), *(x for row in more for x in row)])
    given = statement.X.scope.definitions
    for name in reversed(given):
        used |= _names([given[name]] if name in used else [])
    return {name: value for name, value in given.items() if name in used}


def _names(expressions: Iterable[Expression]) -> set[str]:
    return {name for text in {x.text for x in expressions} for name in NAME.findall(text)}


def mentions(statement: Statement, word: str) -> bool:
    """Whether a name or a function occurs in any of the numbers that are shown."""
    X = matrix(statement)
    shown = [*numbers(statement), *definitions(statement, X).values(), *(x for r in X for x in r)]
    return any(re.search(rf"\b{word}\b", text) for text in {x.text for x in shown})


def identity(statement: Statement) -> str:
    """The equations that the certificate claims, for math mode."""
    claim = r"X_{ij} = " + r"r_i c_j " * bool(statement.scales) + r"\operatorname{tr}(A_i B_j)"
    if statement.sides == "AB":
        return claim + r",\quad A_i \succeq 0,\quad B_j \succeq 0"
    u, v = (
        rf"\operatorname{{diag}}({letter})\," * any(side)
        for letter, side in zip(("u_i", "v_j"), statement.weights, strict=True)
    )
    star = _star(statement)
    return claim + rf",\quad A_i = a_i {u}a_i^{{{star}}},\quad B_j = b_j {v}b_j^{{{star}}}"


def _star(statement: Statement) -> str:
    return r"\top" if statement.field == "real" else "*"


def weights_remark(statement: Statement) -> list[str]:
    """That some weights are left out, if they are."""
    lines = [
        weights
        for factors, side in zip(statement.factors, statement.weights, strict=True)
        for table, weights in zip(factors, side, strict=True)
        if table is not None and any(side)
    ]
    is_cut = any(all(x.text == "1" for x in weights or ()) for weights in lines)
    return ["Weights that are not shown are 1."] * is_cut


def symmetry_laws(statement: Statement) -> Iterator[str]:
    """For each generator, how it gives further factors, for math mode."""
    for number, (rows, columns, table) in enumerate(statement.symmetry, 1):
        index = f"_{{{number}}}" * (len(statement.symmetry) > 1)
        R, star = f"R{index}", _star(statement)
        (s, sigma), (t, tau) = (
            _image(rows, "i", rf"\sigma{index}"),
            _image(columns, "j", rf"\tau{index}"),
        )
        moved = (
            f"{R} B_j {R}^{{{star}}}" if _is_unitary(table) else f"{R}^{{-{star}}} B_j {R}^{{-1}}"
        )
        yield rf"A_{{{s}}} = {R} A_i {R}^{{{star}}},\quad B_{{{t}}} = {moved}"
        yield from filter(None, (sigma, tau))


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
        cycles += ["(" + "\\;\\allowbreak\n".join(map(str, cycle)) + ")"] * (len(cycle) > 1)
    return f"{name}({i})", f"{name} = " + "\\allowbreak\n".join(cycles)


def _is_unitary(table: Table) -> bool:
    R = values(table)
    square = linear.product(R, linear.adjoint(R))
    return all(x == int(u == v) for u, row in enumerate(square) for v, x in enumerate(row))


def data(statement: Statement, show: Show) -> Iterator[tuple[str, list[Cells]]]:
    """Each stored matrix's symbol, and the blocks of which it is the direct sum."""
    for number, symmetry in enumerate(statement.symmetry, 1):
        yield "R" + f"_{{{number}}}" * (len(statement.symmetry) > 1), _blocks(symmetry.matrix, show)
    left, right = ([f and [[x.text for x in r] for r in f] for f in s] for s in statement.factors)
    is_doubled = statement.symmetric and left == right and not any(map(any, statement.weights))
    moving = {key[:4] for key in statement.moving}
    for side, letter in enumerate(statement.sides[: 2 - is_doubled]):
        for index, table in enumerate(statement.factors[side]):
            if table is None:
                continue
            label = " = ".join(
                f"{x}_{{{index}}}" for x in (statement.sides if is_doubled else letter)
            )
            if statement.kind == "interval":
                yield label, [_centre(table, (letter, index), moving, show)]
            else:
                yield label, _blocks(table, show) if letter in "AB" else [_cells(table, show)]
            weights = statement.weights[side][index]
            if any(x.text != "1" for x in weights or ()):
                yield f"{'uv'[side]}_{{{index}}}", [_cells((weights or (),), show)]
    for letter, line in zip(("(r_i)", "(c_j)"), statement.scales, strict=False):
        yield letter, [_cells((line,), show)]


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


def _centre(table: Table, factor: tuple[str, int], moving: set, show: Show) -> Cells:
    """A box's centre is rounded, with its unknowns underlined."""

    def cell(p: int, h: int, entry: Expression) -> Formula:
        if (*factor, p, h) in moving:
            digits = formulas.rounded(entry.value)
            return digits._replace(latex=rf"\underline{{{digits.latex}}}")
        return (
            formulas.rounded(entry.value) if len(entry.text) > _LONGEST_FIXED_ENTRY else show(entry)
        )

    return [
        [cell(p, h, entry) for h, entry in enumerate(row)] or [Formula("0", 1)]
        for p, row in enumerate(table)
    ]


def box_sentence(statement: Statement) -> str:
    """How to read the factors of an interval certificate."""
    assert statement.radius is not None
    rows, columns = (", ".join(map(str, lines)) for lines in statement.implied)
    implied = (
        f" The entries in rows {rows} and columns {columns} are left out of that test: they follow "
        "from the others, by the rank of X and the independence of the other factors."
    )
    copies = " Some unknowns stand in several entries, which move together."
    return (
        f"The factors below are the centre of a box, with long entries rounded; the certificate's "
        f"file has them in full. The claim is that they become exact when the "
        f"{len(statement.unknowns)} real unknowns in the underlined entries move by less than "
        f"{formulas.decimal(statement.radius.value)}. Krawczyk's test in ball arithmetic checks it."
    ) + (copies * bool(statement.copies) + implied * bool(rows))
