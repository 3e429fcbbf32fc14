"""The compiled sweeps of coordinate descent.

With the B_j fixed, the factors a_i are independent, within a start and between starts. So WIDTH
of them, a *group*, move in step, one in each vector lane. As in the paper,

    D = sum_j vec(B_j) vec(B_j)'      C_i = sum_j (<A_i, B_j> - X_ij) B_j

are computed once for each half-step, and C_i is maintained, so that an update costs O(k^3)
whatever n is. Symmetric matrices are packed to their upper triangle and cut into chunks of WIDTH.
"""

from typing import NamedTuple

import numpy as np
from numba import uintp

from psdlab.solvers import lanes, quartic
from psdlab.solvers.compilation import inlined, kernel
from psdlab.solvers.lanes import WIDTH, full, load, load_column, store, where
from psdlab.solvers.quartic import minimize_quartic

_ROW = 1 << 16  # a lane names the entry (p, q) by the float p * _ROW + q, and none by -1


class Side(NamedTuple):
    """The factors a_i, or the b_j, of every start, one start after the other."""

    factors: np.ndarray  # [group, p, q, lane]
    barrier: np.ndarray  # [group, p, q, lane]: 0 at a free entry, else -inf
    updates: np.ndarray  # [group, lane]: how many a factor gets in a half-step
    grams: np.ndarray  # [factor, chunk, WIDTH]: the packed A_i
    row_ends: np.ndarray  # X, or X', in compressed sparse rows
    columns: np.ndarray
    values: np.ndarray


class Work(NamedTuple):
    """Tables and scratch space. What has a lane axis describes the current group."""

    packed: np.ndarray  # [u, v]: the place of that entry in a packed matrix
    weights: np.ndarray  # [place]: its weight in an inner product
    D: np.ndarray  # [start, place, chunk, WIDTH]
    C: np.ndarray  # [chunk, lane, WIDTH]
    w: np.ndarray  # [chunk, lane, WIDTH]: half the derivative of C along the chosen entry
    by_lane: np.ndarray  # [place, lane]: a packed matrix in each lane
    start: np.ndarray  # [lane]
    chosen: np.ndarray  # [lane]
    cubic: np.ndarray  # [power, lane]: a quarter of the derivative along the chosen entry
    steps: np.ndarray  # [lane]


@kernel(_nrt=False, uses=(lanes, quartic))
def run_sweeps(
    a: tuple, b: tuple, scratch: tuple, half_steps: int, greedy: bool, gamma: float, twin: int
) -> None:
    """Improve a, then b, and so on. The tuples hold the fields of Side, Side and Work.

    `gamma` weighs |a - b|^2. `twin` is k for complex factors, and 0 for real ones.
    """
    side, other, work = Side(*a), Side(*b), Work(*scratch)
    for half_step in range(-2, half_steps):  # the first two only fill in the Gram matrices
        if half_step >= 0:
            _compute_moments(other, work)
        for group in range(len(side.factors)):
            live = min(WIDTH, len(side.grams) - group * WIDTH)
            if half_step >= 0:
                _improve_group(side, other, work, group, live, greedy, gamma)
            _compute_grams(side, work, group, live, twin)
        side, other = other, side


@inlined
def _improve_group(
    side: Side, other: Side, work: Work, group: int, live: int, greedy: bool, gamma: float
) -> None:
    _, k, r, _ = side.factors.shape
    _compute_residual_matrices(side, other, work, group, live)
    most = 0
    for lane in range(live):
        most = max(most, int(side.updates[group, lane]))
    for update in range(most):
        p, q = (0, 0) if greedy else divmod(update, r)
        candidates = (range(k), range(r)) if greedy else (range(p, p + 1), range(q, q + 1))
        _choose_entries(side, other, work, group, update, candidates, gamma)
        _compute_cubics(side, work, group, live)
        c3, c2 = load(work.cubic, (3,)), load(work.cubic, (2,))
        c1, c0 = load(work.cubic, (1,)) + gamma / 2, load(work.cubic, (0,))
        store(work.steps, (0,), minimize_quartic(c3, c2, c1, c0))
        _take_steps(side, work, group, live)


@inlined
def _compute_grams(side: Side, work: Work, group: int, live: int, twin: int) -> None:
    """A = a a'. For a complex x + iy, stacked as (x, y), add the same of (-y, x)."""
    a = side.factors
    _, k, r, _ = a.shape
    for u in range(k):
        for v in range(u, k):
            entry = full(0.0)
            for q in range(r):
                entry += load(a, (group, u, q)) * load(a, (group, v, q))
            if twin:
                sign = 1.0 if (u < twin) == (v < twin) else -1.0
                u2, v2 = (u + twin) % k, (v + twin) % k
                for q in range(r):
                    entry += sign * load(a, (group, u2, q)) * load(a, (group, v2, q))
            store(work.by_lane, (work.packed[u, uintp(v)],), entry)
    for chunk in range(len(work.C)):
        for lane in range(live):
            column = load_column(work.by_lane, (chunk * WIDTH, lane))
            store(side.grams, (group * WIDTH + lane, chunk), column)


@inlined
def _compute_moments(other: Side, work: Work) -> None:
    """D, for each start."""
    B, n = other.grams, len(other.row_ends) - 1
    starts, places, chunks, _ = work.D.shape
    for start in range(starts):
        for place in range(places):
            for chunk in range(chunks):
                total = full(0.0)
                for j in range(start * n, (start + 1) * n):
                    total += B[uintp(j), 0, uintp(place)] * load(B, (j, chunk))
                store(work.D, (start, place, chunk), total)


@inlined
def _compute_residual_matrices(side: Side, other: Side, work: Work, group: int, live: int) -> None:
    """C_i = D A_i - sum_j X_ij B_j, which reads the nonzeros of X only."""
    m, n = len(side.row_ends) - 1, len(other.row_ends) - 1
    start, i = divmod(group * WIDTH, m)
    for lane in range(live):
        work.start[lane] = start
        for chunk in range(len(work.C)):
            fit, data = full(0.0), full(0.0)
            for place in range(len(work.weights)):
                entry = side.grams[uintp(group * WIDTH + lane), 0, place] * work.weights[place]
                fit += entry * load(work.D, (start, place, chunk))
            for at in range(side.row_ends[uintp(i)], side.row_ends[uintp(i + 1)]):
                j = start * n + side.columns[uintp(at)]
                data += side.values[uintp(at)] * load(other.grams, (j, chunk))
            store(work.C, (chunk, lane), fit - data)
        start, i = (start, i + 1) if i + 1 < m else (start + 1, 0)


@inlined
def _choose_entries(
    side: Side, other: Side, work: Work, group: int, update: int, candidates: tuple, gamma: float
) -> None:
    """In each lane, the free candidate with the steepest slope, (C a + gamma (a - b) / 2)_pq."""
    a = side.factors
    for place in range(len(work.weights)):
        store(work.by_lane, (place,), load_column(work.C, (place // WIDTH, 0, place % WIDTH)))
    steepest, chosen = full(0.0), full(-1.0)
    rows, columns = candidates
    for p in range(rows.start, rows.stop):
        for q in range(columns.start, columns.stop):
            slope = full(0.0)
            if gamma:
                slope = gamma / 2 * (load(a, (group, p, q)) - load(other.factors, (group, p, q)))
            for v in range(a.shape[1]):
                slope += load(work.by_lane, (work.packed[uintp(p), v],)) * load(a, (group, v, q))
            better = abs(slope) + load(side.barrier, (group, p, q)) >= abs(steepest)
            steepest, chosen = where(better, slope, steepest), where(better, p * _ROW + q, chosen)
    store(work.chosen, (0,), where(load(side.updates, (group,)) > update, chosen, -1.0))
    store(work.cubic, (0,), steepest)


@inlined
def _compute_cubics(side: Side, work: Work, group: int, live: int) -> None:
    """The other coefficients, from w = sum_u a_uq D_pu: the paper's E_pq is (w a)_pq."""
    a, D, packed, g = side.factors, work.D, work.packed, uintp(group)
    for lane in range(live):
        if work.chosen[lane] < 0:
            continue
        entry, start = int(work.chosen[lane]), work.start[lane]
        p, q = uintp(entry // _ROW), uintp(entry % _ROW)
        for chunk in range(len(work.C)):
            total = full(0.0)
            for u in range(len(packed)):
                total += a[g, u, q, lane] * load(D, (start, packed[p, u], chunk))
            store(work.w, (chunk, lane), total)
        E = 0.0
        for v in range(len(packed)):
            E += _entry(work.w, lane, packed[p, v]) * a[g, v, q, lane]
        pp = packed[p, p]
        work.cubic[1, lane] = work.by_lane[pp, lane] + 2 * E
        work.cubic[2, lane] = 3 * _entry(work.w, lane, pp)
        work.cubic[3, lane] = D[start, pp, 0, pp]


@inlined
def _take_steps(side: Side, work: Work, group: int, live: int) -> None:
    """a_pq += s, and C += 2 s w + s^2 D_pp."""
    for lane in range(live):
        if work.chosen[lane] < 0:
            continue
        entry, start, s = int(work.chosen[lane]), work.start[lane], work.steps[lane]
        p, q = uintp(entry // _ROW), uintp(entry % _ROW)
        side.factors[uintp(group), p, q, lane] += s
        for chunk in range(len(work.C)):
            C = load(work.C, (chunk, lane)) + 2 * s * load(work.w, (chunk, lane))
            store(
                work.C, (chunk, lane), C + s * s * load(work.D, (start, work.packed[p, p], chunk))
            )


@inlined
def _entry(matrices: np.ndarray, lane: int, place: int) -> float:
    return matrices[place // uintp(WIDTH), uintp(lane), place % uintp(WIDTH)]
