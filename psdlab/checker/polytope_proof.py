"""What makes a statement about a matrix X one about a polytope.

Shown here is that X_ij is the slack of point j in inequality i, and whether the inequalities cut
out the hull of the points and no more.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from psdlab.checker.document import Document, field, items
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import ONE, ZERO, Number, dot
from psdlab.checker.numbers.limits import afford
from psdlab.checker.saved_matrix import SavedMatrix

Rows = list[list[Number]]

_MOST_FACES = 10**6


class ProvedPolytope(NamedTuple):
    """Points (1, x), and rows (b, a) that mean b + a.x >= 0 or = 0.

    `scales` has the columns of X that became points, each with the number that it was multiplied
    by. With `is_tight`, the rows describe the hull of the points. With `is_minimal` as well, each
    point is a vertex and each inequality a facet, and none is listed twice.
    """

    points: Rows
    inequalities: Rows
    equations: Rows
    scales: dict[int, Number]
    is_tight: bool
    is_minimal: bool
    dimension: int  # of the hull of the points


def prove(X: SavedMatrix, polytope: Document | None) -> ProvedPolytope:
    """Check the text of a polytope against a nonnegative X, or with None make one up."""
    slacks = X.values()
    points, inequalities, equations, scales = _read(X, polytope) if polytope else _behind(slacks)
    if any(x.imag for rows in (points, inequalities, equations) for row in rows for x in row):
        raise ValueError("the certificate's polytope has an entry that is not real")
    for i, row in enumerate(inequalities):
        for point, (j, scale) in zip(points, scales.items(), strict=True):
            if dot([*row, -scale], [*point, slacks[i][j]]):
                raise ValueError(f"entry ({i}, {j}) is not the slack of the certificate's polytope")
    if any(dot(row, point) for row in equations for point in points):
        raise ValueError("a vertex of the certificate's polytope is off one of its equations")
    rank = linear.rank(points)
    faces = {sum(1 << j for j in scales if not row[j]) for row in slacks}
    is_tight = rank + linear.rank(equations) == len(points[0]) and _has_every_facet(
        sum(1 << j for j in scales), rank, faces, {}
    )
    zeros = [[not row[j] for j in scales] for row in slacks]
    is_minimal = (
        is_tight and _are_incomparable(zeros) and _are_incomparable(zip(*zeros, strict=True))
    )
    return ProvedPolytope(points, inequalities, equations, scales, is_tight, is_minimal, rank - 1)


def _are_incomparable(lines: Iterable[Sequence[bool]]) -> bool:
    """Whether no line has all of its zeros where another line has zeros.

    A redundant inequality is tight only at points of some facet. A point that is no vertex lies
    only on inequalities that some vertex lies on.
    """
    sets = [sum(1 << t for t, is_zero in enumerate(line) if is_zero) for line in lines]
    for zeros in sets:
        afford()
        if sum(zeros & other == zeros for other in sets) > 1:
            return False
    return True


def _read(X: SavedMatrix, polytope: Document) -> tuple[Rows, Rows, Rows, dict[int, Number]]:
    vertices, inequalities, equations = (
        [[X.value(str(x)) for x in row] for row in items(field(polytope, part, list), list, part)]
        for part in ("vertices", "inequalities", "equations")
    )
    points = [[ONE, *vertex] for vertex in vertices]
    if (len(inequalities), len(points)) != tuple(X.shape):
        raise ValueError("the certificate's polytope does not have the size of its matrix")
    if len({len(row) for row in points + inequalities + equations}) > 1:
        raise ValueError("the rows of the certificate's polytope differ in length")
    return points, inequalities, equations, dict.fromkeys(range(len(points)), ONE)


def _behind(slacks: Rows) -> tuple[Rows, Rows, Rows, dict[int, Number]]:
    """The coordinates are the first independent rows. Columns are scaled to sum 1 unless they lie
    on a hyperplane already."""
    columns = [list(column) for column in zip(*slacks, strict=True)]
    scales = dict.fromkeys(range(len(columns)), ONE)
    if linear.rank([[ONE, *column] for column in columns]) > linear.rank(columns):
        scales = {j: 1 / total for j, column in enumerate(columns) if (total := sum(column, ZERO))}
    lifted = [[ONE, *(x * scale for x in columns[j])] for j, scale in scales.items()]
    reduced, pivots = linear.row_reduce(lifted)
    if len(pivots) < 2:
        raise ValueError("a matrix of rank 0 or 1 describes no polytope to lift")
    inequalities = [[row[1 + i] for row in reduced[: len(pivots)]] for i in range(len(slacks))]
    return [[point[pivot] for pivot in pivots] for point in lifted], inequalities, [], scales


def _has_every_facet(
    face: int, rank: int, others: set[int], known: dict[tuple[int, int], set[int]]
) -> bool:
    """Whether each facet of a face is its meet with one of the other faces. Bits are points.

    Take the largest meets. If each of them has, in turn, all its facets among its meets with the
    rest, down to the empty face in exactly `rank` steps, then each step loses one dimension. So
    they are facets, and each ridge of one lies in a second. Facets are connected by their ridges,
    so none is missing. The answer is also False if there are too many faces to visit.
    """
    afford()
    if not (face and rank):
        return not (face or rank)
    facets: set[int] = set()
    for meet in sorted(
        {face & other for other in others} - {face}, key=int.bit_count, reverse=True
    ):
        if all(meet & ~larger for larger in facets):
            facets.add(meet)
    if face.bit_count() == rank:  # a simplex, whose faces are too many to visit
        return len(facets) == rank and all(facet.bit_count() == rank - 1 for facet in facets)
    is_new = (face, rank) not in known and facets and len(known) < _MOST_FACES
    if is_new and all(_has_every_facet(facet, rank - 1, facets, known) for facet in facets):
        known[face, rank] = facets
    return known.get((face, rank)) == facets
