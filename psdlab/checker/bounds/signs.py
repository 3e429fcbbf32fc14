"""Going through all real entrywise square roots of a submatrix."""

from collections.abc import Iterator, Sequence

from flint import arb, arb_mat

from psdlab.checker.bounds.replay import ENTRY, Replay
from psdlab.checker.numbers.limits import precision

_BITS = 384


def sign_order(nonzero: Sequence[Sequence[bool]]) -> Iterator[tuple[int, int, bool]]:
    """Each entry (i, j), after all others with no larger indices, and whether its sign is free.

    The submatrix grows by a column and a row in turn. Negating the new line changes no rank, so
    its first nonzero entry may be taken positive.
    """
    m, n = len(nonzero), len(nonzero[0])
    for t in range(max(m, n)):
        column = [(i, t) for i in range(min(t, m)) if t < n]
        row = [(t, j) for j in range(min(t + 1, n)) if t < m]
        for line in (column, row):
            is_first = True
            for i, j in line:
                yield i, j, bool(nonzero[i][j]) and not is_first
                is_first = is_first and not nonzero[i][j]


def every_root_exceeds(replay: Replay, rows: Sequence[int], columns: Sequence[int], k: int) -> bool:
    """Whether each choice of signs is shown to give a square root of rank above k.

    A choice is abandoned as soon as the part of it that is set has such a rank.
    """
    X = replay.balls(rows, columns, _BITS)
    with precision(_BITS):
        roots = [[(x.sqrt(), -x.sqrt()) for x in row] for row in X]
    order = list(sign_order([[not x.is_zero() for x in row] for row in X]))
    M = [[root for root, _ in row] for row in roots]
    pending = [(0, 0)]  # a position in the order, and the sign to try there
    while pending:
        position, sign = pending.pop()
        i, j, _ = order[position]
        M[i][j] = roots[i][j][sign]
        replay.spend(ENTRY)
        if min(i, j) >= k and _rank_exceeds(replay, [row[: j + 1] for row in M[: i + 1]], k):
            continue
        if position + 1 == len(order):
            return False
        pending.append((position + 1, 0))
        if order[position + 1][2]:
            pending.append((position + 1, 1))
    return True


def _rank_exceeds(replay: Replay, rows: list[list[arb]], k: int) -> bool:
    """The squares of the minors of order k + 1 add up to a coefficient of det(x - M M')."""
    m, n = len(rows), len(rows[0])
    replay.spend(4 * m * m * (m * m + n))
    with precision(_BITS):
        M = arb_mat(rows)
        if m == n == k + 1:
            return not M.det().contains(0)
        return not (M * M.transpose()).charpoly()[m - k - 1].contains(0)
