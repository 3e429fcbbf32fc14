"""The entrywise square roots of a matrix, as a reader would go through them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from flint import arb, arb_mat, fmpq

from psdlab.checker.numbers.evaluation import Scope
from psdlab.checker.numbers.limits import precision
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.proofs.export import formulas
from psdlab.proofs.export.formulas import Formula, Grid
from psdlab.proofs.export.latex.setting import Setting

Place = tuple[int, int]  # a position in a submatrix

_BITS = 384


def free_signs(X: SavedMatrix, rows: Sequence[int], columns: Sequence[int]) -> list[Place]:
    """The entries whose signs matter. Negating lines makes those of a spanning forest positive."""
    component = list(range(len(rows) + len(columns)))
    free = []
    for (s, i), (t, j) in itertools.product(enumerate(rows), enumerate(columns)):
        if X.vanishes([i], [j]):
            continue
        kept, joined = component[s], component[len(rows) + t]
        if kept == joined:
            free.append((s, t))
        else:
            component = [kept if c == joined else c for c in component]
    return free


def minors(
    X: SavedMatrix, rows: Sequence[int], columns: Sequence[int], free: Sequence[Place], order: int
) -> Iterator[tuple[tuple[int, ...], arb]]:
    """Each choice of the free signs, with the determinant of that square root if it has that order.

    For a larger one, it is the root of the sum of the squares of all minors of that order.
    """
    with precision(_BITS):
        roots = [[x.ball(_BITS).sqrt() for x in row] for row in X.block(rows, columns)]
    for signs in itertools.product((1, -1), repeat=len(free)):
        with precision(_BITS):
            M = arb_mat(roots)
            for place, sign in zip(free, signs, strict=True):
                M[place] *= sign
            if len(rows) == len(columns) == order:
                value = M.det()
            else:
                value = abs((M * M.transpose()).charpoly()[len(rows) - order]).sqrt()
        yield signs, value


def root_grid(
    setting: Setting, rows: Sequence[int], columns: Sequence[int], signs: Mapping[Place, str]
) -> Grid:
    """The matrix M of square roots, with "-" or a symbol in front of some."""

    def cell(s: int, t: int) -> Formula:
        root = _root(setting, rows[s], columns[t])
        if (s, t) not in signs:
            return root
        if root.latex == "1" and signs[s, t] != "-":
            return Formula(signs[s, t], 2.5)
        return formulas.signed(signs[s, t], root)

    cells = [[cell(s, t) for t in range(len(columns))] for s in range(len(rows))]
    return Grid("M", [cells], setting.heads(0, rows), setting.heads(1, columns))


def _root(setting: Setting, i: int, j: int) -> Formula:
    x = setting.X.at(i, j).rational
    if x is not None:
        root = fmpq(math.isqrt(int(x.p)), math.isqrt(int(x.q)))
        if root * root == x:
            return setting.page.show(Scope().read(str(root)))
    return formulas.square_root(setting.page.abbreviated(setting.entry(i, j)))
