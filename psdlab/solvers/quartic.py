"""The global minimizer of a quartic in every lane: Cardano's reduction, without a branch."""

from psdlab.solvers.compilation import inlined
from psdlab.solvers.lanes import Lanes, rough_cbrt, sqrt, where


@inlined
def minimize_quartic(c3: Lanes, c2: Lanes, c1: Lanes, c0: Lanes) -> Lanes:
    """The s that minimizes c3 s^4/4 + c2 s^3/3 + c1 s^2/2 + c0 s, for c3 >= 0.

    A candidate is taken only if it lowers the value, so one that overflowed or divided by zero
    is dropped. Where c3 = 0, that leaves Newton's step from 0, which is exact for a parabola.
    """
    # With t = s + shift the derivative is c3 (t^3 + p t + q). Of its roots, the lowest
    # point is the outer one on the side opposite to q.
    inverse = 1.0 / c3
    shift = c2 * inverse * (1 / 3)
    p = c1 * inverse - 3.0 * shift * shift
    q = c0 * inverse - shift * (p + shift * shift)
    t = _largest_root(p, abs(q))
    s = where(q > 0.0, 0.0 - t, t) - shift
    value = _value(c3, c2, c1, c0, s)
    s, value = where(value < 0.0, s, 0.0), where(value < 0.0, value, 0.0)

    # A short step lost its digits to the shift: Newton on the unshifted cubic restores them.
    slope = c0 + s * (c1 + s * (c2 + s * c3))
    curvature = c1 + s * (2.0 * c2 + s * (3.0 * c3))
    polished = s - slope / curvature
    is_no_worse = _value(c3, c2, c1, c0, polished) < value * (1 - 1e-13)  # but for rounding
    return where(is_no_worse, polished, s)


@inlined
def _value(c3: Lanes, c2: Lanes, c1: Lanes, c0: Lanes, s: Lanes) -> Lanes:
    return s * (c0 + s * (c1 * 0.5 + s * (c2 * (1 / 3) + s * (c3 * 0.25))))


@inlined
def _largest_root(p: Lanes, q: Lanes) -> Lanes:
    """The largest root of t^3 + p t = q, for q >= 0. It is never ill-conditioned."""
    # Both guesses are exact as p or q tends to 0, and within a tenth in between.
    root = rough_cbrt(q)
    square = root * root
    total = square + abs(p)
    t = where(p < 0.0, sqrt(total), q * total / (p * total + square * square))
    for _ in range(2):  # Halley's method triples the digits
        excess, slope = t * (t * t + p) - q, 3.0 * t * t + p
        t -= excess * slope / (slope * slope - 3.0 * t * excess)
    return where(t > 0.0, t, 0.0)  # At p = q = 0 the above is 0 / 0.
