"""Branch and bound in boxes. No step takes a solution of the constraints out of all the boxes.

A box is an array whose rows 0 and 1 are the lower and the upper ends. Its row 2 is a note pad for
the untrusted `simplex`, which sees the ends and the relaxation only through read-only views.

Rounding. A product, quotient or root that becomes an end of an interval is moved outward by `down`
or `up`. Sums, and the products with coefficients in them, are not: within the limits in
`constraints`, the errors of one pass over a constraint add up to less than 2^-43 of its size, and
its range is wider by 2^-41 of that. Nothing overflows. Each size and each `spare` starts at `TINY`,
which pays for underflow.
"""

import math
from typing import NamedTuple

import numpy as np

from psdlab.checker.exhaustion import simplex
from psdlab.checker.exhaustion.constraints import LARGEST, SLACK, TINY, Constraints
from psdlab.checker.exhaustion.machine_code import compiled, entry_point

_ULPS = 2.0**-51
# These only decide how hard a box is tried before it is split.
_PASSES, _PASS_GAIN, _ROUNDS, _ROUND_GAIN = 6, 0.97, 4, 0.1


class Workspace(NamedTuple):
    """The arrays that the work on a box needs, since compiled code here allocates nothing."""

    relaxation: simplex.Relaxation
    relaxation_view: simplex.Relaxation
    tableau: simplex.Tableau
    terms: np.ndarray
    slope: np.ndarray


@compiled
def down(x: float) -> float:
    return x - (abs(x) * _ULPS + TINY * TINY * TINY)


@compiled
def up(x: float) -> float:
    return -down(-x)


@compiled
def _times(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """[a, b] times [c, d]."""
    p, q, r, s = a * c, a * d, b * c, b * d
    return down(min(min(p, q), min(r, s))), up(max(max(p, q), max(r, s)))


@compiled
def _pair(box: np.ndarray, x: int, y: int) -> tuple[float, float]:
    """The range of the product of two unknowns."""
    low, high = _times(box[0, x], box[1, x], box[0, y], box[1, y])
    return (max(low, 0.0) if x == y else low), high


@compiled
def _ray(low: float, high: float, a: float, end: float) -> tuple[float, float]:
    """Narrow [low, high], where x >= 0, by a x <= end. A smaller a only says less."""
    if a >= TINY:
        return low, min(high, up(end / a))
    return max(low, down(end / min(a, -TINY))), high


@compiled
def _quotient(
    low: float, high: float, a: float, b: float, least: float, most: float
) -> tuple[float, float]:
    """The hull of the x in [low, high] with x d in [least, most] for some d in [a, b]."""
    first, last = math.inf, -math.inf
    if high >= 0:
        p, q = _ray(max(low, 0.0), high, a, most)
        p, q = _ray(p, q, -b, -least)
        if p <= q:
            first, last = p, q
    if low < 0:
        p, q = _ray(max(-high, 0.0), -low, -b, most)
        p, q = _ray(p, q, a, -least)
        if p <= q:
            first, last = -q, max(last, -p)
    return first, last


@compiled
def _narrow_term(box: np.ndarray, x: int, y: int, z: int, least: float, most: float) -> bool:
    """Narrow the box by least <= x y z <= most. False if it is left empty, here and below."""
    a, b = _pair(box, x, y)
    if z:
        box[0, z], box[1, z] = _quotient(box[0, z], box[1, z], a, b, least, most)
        if box[0, z] > box[1, z]:
            return False
        least, most = _quotient(a, b, box[0, z], box[1, z], least, most)
    a, b = max(a, least), min(b, most)
    if a > b:
        return False
    if x == y:
        a, b, low, high = down(math.sqrt(a)), up(math.sqrt(b)), box[0, x], box[1, x]
        box[0, x], box[1, x] = max(low, a if low > -a else -b), min(high, -a if high < a else b)
        return box[0, x] <= box[1, x]
    for u, v in ((x, y), (y, x)):
        box[0, u], box[1, u] = _quotient(box[0, u], box[1, u], box[0, v], box[1, v], a, b)
        if box[0, u] > box[1, u]:
            return False
    return True


@compiled
def propagate(system: Constraints, box: np.ndarray, awake: np.ndarray, terms: np.ndarray) -> bool:
    """Confine each term to its constraint's range less the ranges of the other terms."""
    starts, factors, coefficients, ranges, _ = system
    for e in range(len(ranges)):
        if not awake[e]:
            continue
        above, below = ranges[e, 1], -ranges[e, 0]
        for t in range(starts[e], starts[e + 1]):
            c, z = coefficients[t], factors[t, 2]
            low, high = _pair(box, factors[t, 0], factors[t, 1])
            if z:
                low, high = _times(low, high, box[0, z], box[1, z])
            terms[t, 0], terms[t, 1] = min(c * low, c * high), max(c * low, c * high)
            above, below = above - terms[t, 0], below + terms[t, 1]
        if above < 0 or below < 0:
            return False
        for t in range(starts[e], starts[e + 1]):
            if terms[t, 1] - terms[t, 0] > min(above, below):
                c = coefficients[t]
                a, b = (terms[t, 1] - below) / c, (terms[t, 0] + above) / c
                x, y, z = factors[t, 0], factors[t, 1], factors[t, 2]
                if not _narrow_term(box, x, y, z, down(min(a, b)), up(max(a, b))):
                    return False
    return True


@compiled
def linearize(system: Constraints, box: np.ndarray, relaxation: simplex.Relaxation) -> None:
    """At each solution x in the box, slopes[e] . (x - centre) lies in ends[e], if e is awake."""
    starts, factors, coefficients, ranges, _ = system
    centre, radius, slopes, ends, awake = relaxation
    for v in range(len(centre)):
        centre[v] = (box[0, v] + box[1, v]) / 2
        radius[v] = up(max(box[1, v] - centre[v], centre[v] - box[0, v]))
    radius[0] = 0.0
    for e in range(len(ranges)):
        if not awake[e]:
            continue
        for v in range(len(centre)):
            slopes[e, v] = 0.0
        value = error = 0.0
        for t in range(starts[e], starts[e + 1]):
            c, u, v, w = coefficients[t], factors[t, 0], factors[t, 1], factors[t, 2]
            x, y, z = centre[u], centre[v], centre[w]
            value += c * x * y * z
            slopes[e, u] += c * y * z
            slopes[e, v] += c * x * z
            slopes[e, w] += c * x * y
            # The rest is c (z dx dy + (x dy + y dx + dx dy) dz), and dx dx is not negative.
            second = c * z * radius[u] * radius[v]
            if u == v:
                second /= 2
                value += second
            mixed = abs(x) * radius[v] + (abs(y) + radius[v]) * radius[u]
            error += abs(second) + abs(c) * mixed * radius[w]
        slopes[e, 0] = 0.0
        ends[e, 0], ends[e, 1] = ranges[e, 0] - value - error, ranges[e, 1] - value + error


@compiled
def combine(
    system: Constraints,
    box: np.ndarray,
    relaxation: simplex.Relaxation,
    multipliers: np.ndarray,
    slope: np.ndarray,
) -> bool:
    """Narrow the box by one linear combination of the relaxation, with any multipliers at all."""
    centre, _, slopes, ends, awake = relaxation
    for v in range(len(slope)):
        slope[v] = 0.0
    spare = TINY
    for e in range(len(ends)):
        y = multipliers[e]
        if awake[e] and TINY < abs(y) < LARGEST:
            spare += max(y * ends[e, 0], y * ends[e, 1]) + 4 * SLACK * abs(y) * system.sizes[e]
            for v in range(len(slope)):
                slope[v] += y * slopes[e, v]
    for v in range(len(slope)):
        spare -= slope[v] * (box[0 if slope[v] > 0 else 1, v] - centre[v])
    if spare < 0:
        return False
    # From the corner where the combination is least, it can rise by no more than `spare`.
    for v in range(len(slope)):
        if spare < abs(slope[v]) * (box[1, v] - box[0, v]):
            reach = up(spare / abs(slope[v]))
            if slope[v] > 0:
                box[1, v] = min(box[1, v], up(box[0, v] + reach))
            else:
                box[0, v] = max(box[0, v], down(box[1, v] - reach))
    return True


@compiled
def _narrow(
    system: Constraints, guide: simplex.Guide, box: np.ndarray, view: np.ndarray, space: Workspace
) -> bool:
    """Propagate and combine in turn, for as long as that pays. `view` is the box, read-only."""
    relaxation, relaxation_view, tableau, terms, slope = space
    simplex.wake(guide, view, relaxation.awake)
    for attempt in range(_ROUNDS + 1):
        before = simplex.volume(guide, view)
        if attempt:
            linearize(system, box, relaxation)
            made = simplex.propose(tableau, guide, relaxation_view, box[2])
            for h in range(min(made, len(tableau.proposals))):
                if not combine(system, box, relaxation, tableau.proposals[h], slope):
                    return False
        for _ in range(_PASSES):
            length = simplex.total_width(guide, view)
            if not propagate(system, box, relaxation.awake, terms):
                return False
            if simplex.total_width(guide, view) > _PASS_GAIN * length:
                break
        if attempt and simplex.volume(guide, view) > _ROUND_GAIN * before:
            break
    return True


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that follows the array. Numba will not compile a write to it, nor NumPy run one."""
    view = array.view()
    view.flags.writeable = False
    return view


def explore(
    system: Constraints, guide: simplex.Guide, stack: np.ndarray, count: int, most: int
) -> tuple[int, int, bool]:
    """Work on the first `count` boxes of the stack, depth first, for at most `most` boxes.

    Returns how many are then on the stack, how many were worked on, and whether the last one can
    be neither ruled out nor split. Each solution that lay in a box on the stack still does.
    """
    m, n = len(system.ranges), stack.shape[2]
    relaxation = simplex.Relaxation(
        np.zeros(n), np.zeros(n), np.zeros((m, n)), np.zeros((m, 2)), np.ones(m, bool)
    )
    space = Workspace(
        relaxation,
        simplex.Relaxation(*map(read_only, relaxation)),
        simplex.new_tableau(m, n),
        np.zeros((len(system.coefficients), 2)),
        np.zeros(n),
    )
    # Arrays that came from a cluster may be read-only already. One type means one compilation.
    system, guide = Constraints(*map(read_only, system)), simplex.Guide(*map(read_only, guide))
    return _explore(system, guide, stack, read_only(stack), count, most, space)


@entry_point
def _explore(
    system: Constraints,
    guide: simplex.Guide,
    stack: np.ndarray,
    stack_view: np.ndarray,
    count: int,
    most: int,
    space: Workspace,
) -> tuple[int, int, bool]:
    for done in range(most):
        if count == 0:
            return 0, done, False
        box, view = stack[count - 1], stack_view[count - 1]
        if not _narrow(system, guide, box, view, space):
            count -= 1
            continue
        v, cut = simplex.choose_split(guide, view, box[2])
        if count == len(stack) or not (0 <= v < box.shape[1] and box[0, v] < cut < box[1, v]):
            return count, done + 1, True
        for u in range(box.shape[1]):
            for h in range(3):
                stack[count, h, u] = box[h, u]
        stack[count - 1, 0, v] = stack[count, 1, v] = cut
        count += 1
    return count, most, False
