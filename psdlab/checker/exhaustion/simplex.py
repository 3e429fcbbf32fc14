"""The untrusted half of the search: which combinations to try, and where to split.

It can write only to its own tableau, to a box's note pad, and in `wake` to the list of constraints
that the kernel skips in a box. All else that it is given is read-only. A fault here can make a
search slower or leave it undecided, but the kernel is sound for any multipliers, any split and any
constraints skipped.
"""

from typing import Any, NamedTuple

import numpy as np

from psdlab.checker.exhaustion.machine_code import compiled

F: Any = np.float32
_LANES = 16  # Columns are padded to whole vector registers.
_STEPS = 8  # pivots for one bound
_GAIN = 0.9  # In [-1, 1], a bound beyond this is not worth a linear program.
_REST = 3  # rounds


class Relaxation(NamedTuple):
    """Linear constraints around the centre of a box. `kernel.linearize` says what they mean."""

    centre: np.ndarray
    radius: np.ndarray
    slopes: np.ndarray
    ends: np.ndarray
    awake: np.ndarray


class Guide(NamedTuple):
    """For each unknown: its natural scale, how eagerly it is split, and the node it belongs to.

    The unknown with the largest min(width / unit * pace, cap) is split, so one with a low cap
    waits until the others are narrow. Linear programs bound only those that are `wanted`.
    """

    units: np.ndarray
    paces: np.ndarray
    caps: np.ndarray
    owners: np.ndarray
    wanted: np.ndarray
    constraint_caps: np.ndarray


class Tableau(NamedTuple):
    """Basic variables as linear functions of the others, in single precision.

    Variable v < n is an unknown scaled to [-1, 1], and n + e is the value of constraint e.
    """

    columns: np.ndarray  # [j, i]: the rate of basic variable i in nonbasic variable j
    basic: np.ndarray  # rows: value, low, high, weight of a violation, scratch
    free: np.ndarray  # rows: value, low, high, reduced cost, and three of scratch
    names: np.ndarray  # rows: the basic variables, the nonbasic ones, where each is, scratch
    norms: np.ndarray
    reached: np.ndarray
    proposals: np.ndarray


def new_tableau(m: int, n: int) -> Tableau:
    padded = (m + _LANES) // _LANES * _LANES
    return Tableau(
        np.zeros((n, padded), F),
        np.zeros((5, padded), F),
        np.zeros((7, n), F),
        np.zeros((4, m + n), np.int64),
        np.zeros(m),
        np.zeros((2, n), np.bool_),
        np.zeros((2 * n + 1, m)),
    )


@compiled
def _clear(values: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = 0


@compiled
def _load(tableau: Tableau, relaxation: Relaxation) -> tuple[int, int]:
    """Start from the centre, with the constraints that cut off enough of the box."""
    columns, basic, free, names, norms = tableau[:5]
    _, radius, slopes, ends, awake = relaxation
    m, n = slopes.shape
    rows = count = 0
    _clear(basic[0])
    _clear(basic[3])
    for e in range(m):
        if not awake[e]:
            continue
        norm = 1e-9 * (abs(ends[e, 0]) + abs(ends[e, 1])) + 1e-100
        for v in range(n):
            norm += abs(slopes[e, v]) * radius[v]
        norms[e] = 1 / norm
        low, high = max(ends[e, 0] / norm, -2.0), min(ends[e, 1] / norm, 2.0)
        if low > -0.8 or high < 0.8:
            names[0, rows], basic[1, rows], basic[2, rows] = n + e, low, high
            basic[3, rows] = 1 / (abs(high - low) + 0.3)
            rows += 1
    for v in range(n):
        _clear(columns[count])
        is_used = False
        for i in range(rows):
            e = names[0, i] - n
            columns[count, i] = slopes[e, v] * radius[v] * norms[e]
            is_used |= abs(columns[count, i]) > 1e-7
        names[2, v] = count if is_used else n
        if is_used:
            names[1, count] = v
            free[0, count], free[1, count], free[2, count] = 0, -1, 1
            count += 1
    return rows, count


@compiled
def _move(tableau: Tableau, j: int, value: float, padded: int) -> None:
    columns, basic, free = tableau.columns, tableau.basic, tableau.free
    place, step = np.uint64(j), F(value) - free[0, j]
    free[0, place] = value
    for i in range(padded):
        basic[0, i] += step * columns[place, i]


@compiled
def _pivot(tableau: Tableau, i: int, j: int, padded: int, count: int) -> None:
    columns, basic, free, names = tableau[:4]
    rate = F(1) / columns[j, i]
    cost = free[3, j] * rate
    for a in range(padded):
        basic[4, a] = columns[j, a] * rate
    basic[4, i] = F(1) + rate
    for b in range(count):
        f = free[4, b]
        if f != 0:
            for a in range(padded):
                columns[b, a] -= f * basic[4, a]
            free[3, b] -= f * cost
    for a in range(padded):
        columns[j, a] = basic[4, a]
    columns[j, i], free[3, j] = rate, cost
    for h in range(3):
        basic[h, i], free[h, j] = free[h, j], basic[h, i]
    basic[3, i] = F(1) / (basic[2, i] - basic[1, i] + F(0.3))
    names[0, i], names[1, j] = names[1, j], names[0, i]
    names[2, names[0, i]], names[2, names[1, j]] = -1 - i, j


@compiled
def _worst_row(tableau: Tableau, rows: int, padded: int) -> int:
    basic = tableau.basic
    for a in range(padded):
        basic[4, a] = max(basic[1, a] - basic[0, a], basic[0, a] - basic[2, a]) * basic[3, a]
    i, worst = -1, F(0.02)
    for a in range(rows):
        if basic[4, a] > worst:
            i, worst = a, basic[4, a]
    return i


@compiled
def _candidates(tableau: Tableau, i: int, sign: float, count: int) -> tuple[Any, float]:
    """List the variables that can move row i, with their gains and ratios, and add up the gains."""
    columns, _, free, names = tableau[:4]
    for b in range(count):
        free[4, b] = columns[b, np.uint64(i)]
    for b in range(count):
        rate = sign * free[4, b]
        free[5, b] = max(rate * (free[2, b] - free[0, b]), rate * (free[1, b] - free[0, b]))
        bias = F(5e-5) if free[2, b] - free[1, b] < F(1) else F(1e-5)
        free[6, b] = (abs(free[3, b]) + bias) / (abs(rate) + F(1e-20))
    reach, left = F(0), np.uint64(0)
    for b in range(count):
        reach += free[5, b]
        names[3, left], free[6, left] = b, free[6, b]
        left += np.uint64((free[5, b] > F(1e-6)) & (abs(free[4, b]) > F(1e-4)))
    return np.int64(left), reach


@compiled
def _long_step(tableau: Tableau, left: int, sign: float, need: float, padded: int) -> int:
    """Move the cheapest candidates until the need is met. The last one enters the basis."""
    free, names, j = tableau.free, tableau.names, 0
    for size in range(left, 0, -1):
        q, least = 0, free[6, 0]
        for b in range(size):
            if free[6, b] < least:
                q, least = b, free[6, b]
        j = names[3, q]
        if size == 1 or free[5, j] >= need:
            break
        need -= free[5, j]
        _move(tableau, j, free[2, j] if sign * free[4, j] > 0 else free[1, j], padded)
        names[3, q], free[6, q] = names[3, size - 1], free[6, size - 1]
    _move(tableau, j, free[0, j] + sign * need / free[4, j], padded)
    return j


@compiled
def _maximize(tableau: Tableau, rows: int, count: int) -> tuple[int, float]:
    """The dual simplex method, on the reduced costs in the tableau.

    Returns the row that is still violated, or -1. If no point is feasible, the second number is
    that row's sign in the proof, and the reduced costs become the rest of it. Else it is 0.
    """
    basic, free = tableau.basic, tableau.free
    padded = (rows + _LANES - 1) // _LANES * _LANES
    for b in range(count):
        end = free[2, b] if free[3, b] > 0 else free[1, b]
        if abs(free[3, b]) > 1e-6 and end != free[0, b]:
            _move(tableau, b, end, padded)
    i = -1
    for _ in range(_STEPS):
        i = _worst_row(tableau, rows, padded)
        if i < 0:
            break
        sign = F(1) if basic[0, i] < basic[1, i] else F(-1)
        target = basic[1, i] if sign > 0 else basic[2, i]
        need = sign * (target - basic[0, i])
        left, reach = _candidates(tableau, i, sign, count)
        if reach < need - F(1e-4):
            for b in range(count):
                free[3, b] = sign * free[4, b]
            return i, -sign
        if left == 0:
            break
        j = _long_step(tableau, left, sign, need, padded)
        basic[0, i] = target
        _pivot(tableau, i, j, padded, count)
    return i, F(0)


@compiled
def _write(tableau: Tableau, made: int, count: int, i: int, sign: float) -> None:
    """The reduced costs of the constraints, and the sign of row i, as a proposal."""
    names, proposal, n = tableau.names, tableau.proposals[made], len(tableau.columns)
    _clear(proposal)
    for b in range(count):
        if names[1, b] >= n:
            proposal[names[1, b] - n] = tableau.free[3, b] * tableau.norms[names[1, b] - n]
    if sign and names[0, i] >= n:
        proposal[names[0, i] - n] = sign * tableau.norms[names[0, i] - n]


@compiled
def _mark_reached(tableau: Tableau, values: np.ndarray, variables: np.ndarray, size: int) -> None:
    """An end that a feasible point comes near cannot be moved."""
    for b in range(size):
        if abs(values[b]) > _GAIN and variables[b] < len(tableau.columns):
            tableau.reached[int(values[b] < 0), variables[b]] = True


@compiled
def _bound(tableau: Tableau, v: int, side: int, rows: int, count: int) -> tuple[float, int, float]:
    """Bound one side of an unknown. The other results are those of `_maximize`."""
    columns, basic, free, names = tableau[:4]
    place, sign = names[2, v], F(1 - 2 * side)
    for b in range(count):
        free[3, b] = sign * (columns[b, -1 - place] if place < 0 else F(b == place))
    i, fault = _maximize(tableau, rows, count)
    bound = 1e-4
    for b in range(count):
        bound += max(free[3, b] * free[1, b], free[3, b] * free[2, b])
    if bound < 1 and names[2, v] < 0:
        basic[2 - side, -1 - names[2, v]] = sign * bound
    if i < 0:
        _mark_reached(tableau, free[0], names[1], count)
        _mark_reached(tableau, basic[0], names[0], rows)
    return bound, i, fault


@compiled
def propose(tableau: Tableau, guide: Guide, relaxation: Relaxation, notes: np.ndarray) -> int:
    """Fill the first proposals with multipliers that narrow the box, and say how many there are.

    An unknown whose bounds did not move rests for some rounds, which its note counts.
    """
    rows, count = _load(tableau, relaxation)
    reached, n, made = tableau.reached, len(notes), 0
    for v in range(1, n):
        reached[0, v] = reached[1, v] = False
        notes[v] -= 1
    for task in range(2 * n):
        side, v = divmod(task, n)
        is_idle = tableau.names[2, v] == n or relaxation.radius[v] < 1e-7 * guide.units[v]
        if is_idle or reached[side, v] or notes[v] > 0 or not guide.wanted[v]:
            continue
        bound, i, fault = _bound(tableau, v, side, rows, count)
        if fault or bound < 0.995:
            _write(tableau, made, count, i, fault)
            made += 1
        if fault or bound < -1:
            return made
        if bound < _GAIN:
            notes[v] = -1e6
    for v in range(1, n):
        if notes[v] <= 0:
            notes[v] = 0 if notes[v] < -1e5 else _REST
    return made


@compiled
def total_width(guide: Guide, box: np.ndarray) -> float:
    total = 0.0
    for v in range(box.shape[1]):
        total += (box[1, v] - box[0, v]) / guide.units[v]
    return total


@compiled
def volume(guide: Guide, box: np.ndarray) -> float:
    total = 1.0
    for v in range(box.shape[1]):
        if guide.wanted[v]:
            total *= max(box[1, v] - box[0, v], 0.0) / guide.units[v] + 1e-3
    return total


@compiled
def _widest(guide: Guide, box: np.ndarray) -> tuple[int, float]:
    best, most, its_width = 0, 0.0, 0.0
    for v in range(box.shape[1]):
        width = (box[1, v] - box[0, v]) / guide.units[v] * guide.paces[v]
        score = min(width, guide.caps[v] * (1 + 0.001 * width))
        if width > 1e-6 and score > most:
            best, most, its_width = v, score, width
    return best, its_width


@compiled
def wake(guide: Guide, box: np.ndarray, awake: np.ndarray) -> None:
    """A constraint sleeps until the splits are as fine as the lowest cap of its unknowns."""
    best, width = _widest(guide, box)
    for e in range(len(awake)):
        awake[e] = guide.constraint_caps[e] >= min(guide.caps[best], width, 1.0)


@compiled
def choose_split(guide: Guide, box: np.ndarray, notes: np.ndarray) -> tuple[int, float]:
    """An unknown and a point in its interval, or an end of the interval to give up."""
    best = _widest(guide, box)[0]
    for v in range(box.shape[1]):
        if guide.owners[v] == guide.owners[best]:
            notes[v] = 0
    middle = (box[0, best] + box[1, best]) / 2
    return best, 0.0 if abs(middle) < (box[1, best] - box[0, best]) / 4 else middle
