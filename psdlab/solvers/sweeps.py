"""The compiled sweeps of coordinate descent.

With the B_j fixed, the factors a_i are independent, within a start and between starts. So WIDTH
of them, a *group*, move in step, one in each vector lane. As in the paper,

    D_uv = sum_j (B_j)_uv B_j        C_i = sum_j (<A_i, B_j> - X_ij) B_j

are computed once for each half-step, and C_i is maintained, so that an update costs O(k^3)
whatever n is. Adding s to a_pq adds 2 s w + s^2 D_pp to C, where w = sum_u a_uq D_pu, and a
quarter of the objective's derivative in s is

    (D_pp)_pp s^3 + 3 w_pp s^2 + (C_pp + 2 (w a)_pq + gamma/2) s + (C a + gamma/2 (a - b))_pq.

A symmetric matrix is packed: each entry of its upper triangle has a *place* in a padded row.
Unsigned indices spare Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp

from psdlab.solvers import lanes, quartic
from psdlab.solvers.compilation import inlined, kernel
from psdlab.solvers.lanes import (
    REGISTER,
    ROW,
    TAG_BITS,
    WIDTH,
    full,
    full_row,
    load,
    load_in_order,
    load_row,
    restate,
    store,
    tagged,
    transpose_tile,
    where,
)
from psdlab.solvers.quartic import minimize_quartic

SCALARS = 7
_CHOICE, _SLOPE, _WA_PQ, _C_PP, _W_PP, _D_PP, _STEP = range(SCALARS)
_COLUMN = 2 ** (TAG_BITS // 2)  # The entry (p, q) has the tag p + q * _COLUMN.


class Side(NamedTuple):
    """The factors a_i, or the b_j, of every start, one start after the other."""

    factors: np.ndarray  # [group, q, p, lane]
    barrier: np.ndarray  # [group, q, p, lane]: 0 at a free entry, else NaN, which never wins
    grams: np.ndarray  # [factor, place]: the A_i
    updates: np.ndarray  # [group, lane]: how many a factor gets in a half-step
    row_ends: np.ndarray  # X, or X', in compressed sparse rows
    columns: np.ndarray
    values: np.ndarray


class Work(NamedTuple):
    """Scratch space. What has a lane axis describes the current group."""

    place: np.ndarray  # [u, v]
    D: np.ndarray  # [start, u, v, place]
    C: np.ndarray  # [lane, place]
    w: np.ndarray  # [lane, place]
    across: np.ndarray  # [place, lane]: C or A, transposed for work across the lanes
    slopes: np.ndarray  # [q, p, lane]
    scalars: np.ndarray  # [one of the SCALARS, lane]
    tags: np.ndarray  # [lane]: the bits of scalars[_CHOICE]
    start: np.ndarray  # [lane]
    halt: np.ndarray  # [1]: another thread sets it to end the sweeps at once
    twin: int  # k for complex factors, stacked as 2k rows; 0 for real ones


@kernel(uses=(lanes, quartic), allocates=False, no_cfunc_wrapper=True)
def run_sweeps(
    a: tuple, b: tuple, scratch: tuple, half_steps: int, greedy: bool, gamma: float
) -> int:
    """Improve a, then b, and so on, and return the number of half-steps begun.

    The tuples hold the fields of Side, Side and Work.
    """
    side, other, work = Side(*a), Side(*b), Work(*scratch)
    k = len(work.place)
    for half_step in range(-2, half_steps):
        if half_step < 0:  # At first, only the Gram matrices are computed.
            pass
        elif k == 4:  # Each of the commonest sizes gets a copy with its short loops unrolled.
            _half_step(side, other, work, 4, greedy, gamma)
        elif k == 5:
            _half_step(side, other, work, 5, greedy, gamma)
        elif k == 6:
            _half_step(side, other, work, 6, greedy, gamma)
        else:
            _half_step(side, other, work, k, greedy, gamma)
        _compute_grams(side, work)
        side, other = other, side
        if half_step >= 0 and work.halt[0]:
            return half_step + 1
    return half_steps


@inlined
def _half_step(side: Side, other: Side, work: Work, k: int, greedy: bool, gamma: float) -> None:
    row = (k * (k + 1) // 2 + REGISTER - 1) // REGISTER * REGISTER
    side, other, work = _sized(side, k, row), _sized(other, k, row), _sized_work(work, k, row)
    _compute_moments(other, work)
    for group in range(len(side.factors)):
        live = min(WIDTH, len(side.grams) - group * WIDTH)
        _compute_residual_matrices(side, other, work, group, live)
        most = 0
        for lane in range(live):
            most = max(most, side.updates[group, lane])
        for update in range(most):
            if work.halt[0]:
                return
            _choose_entries(side, other, work, group, -1 if greedy else update, gamma)
            _compute_coefficients(side, work, uintp(group), live)
            _compute_steps(work.scalars, gamma)
            _take_steps(side, work, uintp(group), live, update)


@inlined
def _sized(side: Side, k: int, row: int) -> Side:
    shape = (len(side.factors), side.factors.shape[1], k, WIDTH)
    grams = restate(side.grams, (len(side.grams), row))
    return Side(restate(side.factors, shape), restate(side.barrier, shape), grams, *side[3:])


@inlined
def _sized_work(work: Work, k: int, row: int) -> Work:
    return Work(
        restate(work.place, (k, k)),
        restate(work.D, (len(work.D), k, k, row)),
        restate(work.C, (WIDTH, row)),
        restate(work.w, (WIDTH, row)),
        restate(work.across, (row, WIDTH)),
        restate(work.slopes, (len(work.slopes), k, WIDTH)),
        restate(work.scalars, (SCALARS, WIDTH)),
        *work[7:],
    )


@inlined
def _compute_grams(side: Side, work: Work) -> None:
    """A = a a'. For a complex x + iy, stacked as (x, y), add the same of (-y, x)."""
    a, twin = side.factors, work.twin
    groups, r, k, _ = a.shape
    for group in range(groups):
        for u in range(k):
            for v in range(u, k):
                entry = full(0.0)
                for q in range(r):
                    entry += load(a, (group, q, u)) * load(a, (group, q, v))
                if twin:
                    sign = 1.0 if (u < twin) == (v < twin) else -1.0
                    u2, v2 = (u + twin) % k, (v + twin) % k
                    for q in range(r):
                        entry += sign * load(a, (group, q, u2)) * load(a, (group, q, v2))
                store(work.across, (work.place[u, uintp(v)],), entry)
        for at in range(0, len(work.across), REGISTER):
            for lane in range(0, min(WIDTH, len(side.grams) - group * WIDTH), REGISTER):
                transpose_tile(work.across, (at, lane), side.grams, (group * WIDTH + lane, at))


@inlined
def _compute_moments(other: Side, work: Work) -> None:
    """D, for each start."""
    B, n = other.grams, len(other.row_ends) - 1
    starts, k, _, row = work.D.shape
    for start in range(starts):
        for u in range(k):
            for v in range(u, k):
                for at in range(0, row, ROW):
                    total = full_row(0.0)
                    for j in range(start * n, (start + 1) * n):
                        total += B[uintp(j), work.place[u, uintp(v)]] * load_row(B, (j, at))
                    store(work.D, (start, u, v, at), total)
                    store(work.D, (start, v, u, at), total)


@inlined
def _compute_residual_matrices(side: Side, other: Side, work: Work, group: int, live: int) -> None:
    """C_i = sum_uv (A_i)_uv D_uv - sum_j X_ij B_j, which reads the nonzeros of X only."""
    m, n, k = len(side.row_ends) - 1, len(other.row_ends) - 1, len(work.place)
    start, i = divmod(group * WIDTH, m)
    for lane in range(live):
        work.start[lane], A = start, side.grams[uintp(group * WIDTH + lane)]
        for at in range(0, work.C.shape[1], ROW):
            diagonal, upper = full_row(0.0), full_row(0.0)
            for u in range(k):
                diagonal += A[work.place[u, u]] * load_row(work.D, (start, u, u, at))
                for v in range(u):
                    upper += A[work.place[u, v]] * load_row(work.D, (start, u, v, at))
            C = (diagonal + 2.0 * upper) * (0.5 if work.twin else 1.0)  # twins count each twice
            for nonzero in range(side.row_ends[uintp(i)], side.row_ends[uintp(i + 1)]):
                j = start * n + side.columns[uintp(nonzero)]
                C -= side.values[uintp(nonzero)] * load_row(other.grams, (j, at))
            store(work.C, (lane, at), C)
        start, i = (start, i + 1) if i + 1 < m else (start + 1, 0)


@inlined
def _choose_entries(
    side: Side, other: Side, work: Work, group: int, turn: int, gamma: float
) -> None:
    """In each lane, the entry whose turn it is, or if turn < 0 the free one of steepest slope."""
    a, b, place, C = side.factors, other.factors, work.place, work.across
    _, r, k, _ = a.shape
    for tile in range(len(C) // REGISTER):
        for part in range(WIDTH // REGISTER):
            at, lane = tile * REGISTER, part * REGISTER
            transpose_tile(work.C, (lane, at), C, (at, lane))
    best = full(0.0)
    for q in range(r) if turn < 0 else range(turn % r, turn % r + 1):
        for pair in range((k + 1) // 2):  # Two rows at a time share their loads of a.
            p1, p2 = 2 * pair, min(2 * pair + 1, k - 1)
            one, two = load(side.barrier, (group, q, p1)), load(side.barrier, (group, q, p2))
            for v in range(k):
                entry = load_in_order(a, (group, q, v))
                one += entry * load_in_order(C, (place[uintp(p1), v],))
                two += entry * load_in_order(C, (place[uintp(p2), v],))
            if gamma:
                one += gamma / 2 * (load(a, (group, q, p1)) - load(b, (group, q, p1)))
                two += gamma / 2 * (load(a, (group, q, p2)) - load(b, (group, q, p2)))
            store(work.slopes, (q, p1), one)
            store(work.slopes, (q, p2), two)
            one, two = tagged(one, p1 + q * _COLUMN), tagged(two, p2 + q * _COLUMN)
            best = where(one > best, one, best)
            best = where(two > best, two, best)
    if turn >= 0:
        best = tagged(best, turn // r + turn % r * _COLUMN)
    store(work.scalars, (_CHOICE,), best)


@inlined
def _chosen(work: Work, lane: int) -> tuple[int, int, int]:
    tag = work.tags[lane]
    return uintp(tag % _COLUMN), uintp(tag // _COLUMN % _COLUMN), work.start[lane]


@inlined
def _compute_coefficients(side: Side, work: Work, group: int, live: int) -> None:
    a, D, place = side.factors, work.D, work.place
    for lane in range(live):
        p, q, start = _chosen(work, lane)
        for at in range(0, D.shape[3], ROW):
            w = full_row(0.0)
            for u in range(len(place)):
                w += a[group, q, u, lane] * load_row(D, (start, p, u, at))
            store(work.w, (lane, at), w)
        wa, pp = -0.0, place[p, p]
        for v in range(len(place)):
            wa += work.w[lane, place[p, v]] * a[group, q, v, lane]
        work.scalars[_WA_PQ, lane] = wa
        work.scalars[_SLOPE, lane] = work.slopes[q, p, lane]
        work.scalars[_C_PP, lane] = work.C[lane, pp]
        work.scalars[_W_PP, lane] = work.w[lane, pp]
        work.scalars[_D_PP, lane] = D[start, p, p, pp]


@inlined
def _compute_steps(scalars: np.ndarray, gamma: float) -> None:
    """At an entry that is not free the slope is NaN, and so the step is 0."""
    c3, c2, c0 = load(scalars, (_D_PP,)), 3.0 * load(scalars, (_W_PP,)), load(scalars, (_SLOPE,))
    c1 = load(scalars, (_C_PP,)) + 2.0 * load(scalars, (_WA_PQ,)) + gamma / 2
    store(scalars, (_STEP,), minimize_quartic(c3, c2, c1, c0))


@inlined
def _take_steps(side: Side, work: Work, group: int, live: int, update: int) -> None:
    for lane in range(live):
        s = work.scalars[_STEP, lane]
        if s == 0 or update >= side.updates[group, lane]:  # Adding 0 would alter a pinned -0.0.
            continue
        p, q, start = _chosen(work, lane)
        side.factors[group, q, p, lane] += s
        for at in range(0, work.C.shape[1], ROW):
            C = load_row(work.C, (lane, at)) + 2 * s * load_row(work.w, (lane, at))
            store(work.C, (lane, at), C + s * s * load_row(work.D, (start, p, p, at)))
