"""Isolate and enclose the real roots of an irreducible polynomial, in exact arithmetic.

FLINT's own root finder cannot be interrupted, and clustered roots keep it busy for hours.
"""

from flint import arb, fmpq, fmpz_poly

from psdlab.checker.numbers.limits import afford, precision

Interval = tuple[fmpq, fmpq]


def isolate(polynomial: fmpz_poly) -> list[Interval]:
    """An interval around each real root, ascending. The polynomial must have no rational root."""
    bound = 2 ** _root_bound_bits(polynomial)
    degree = polynomial.degree()
    found = []
    # Each polynomial on the stack has, in (0, 1), the roots that lie in its interval.
    stack = [(polynomial(fmpz_poly([-bound, 2 * bound])), fmpq(-bound), fmpq(bound), degree)]
    while stack:
        local, low, high, most = stack.pop()
        if most == 1:
            found.append((low, high))
            continue
        afford(degree * (4 * degree + len(stack)), local.height_bits())
        middle = (low + high) / 2
        left = fmpz_poly([c << (degree - i) for i, c in enumerate(local.coeffs())])
        left //= left.content()
        for half in ((left(fmpz_poly([1, 1])), middle, high), (left, low, middle)):
            if most := _descartes_bound(half[0]):
                stack.append((*half, most))
    return found


def _root_bound_bits(polynomial: fmpz_poly) -> int:
    """Fujiwara: every root is smaller than 2 to this power."""
    leading, *rest = (c.bit_length() for c in reversed(polynomial.coeffs()))
    return 2 + max(0, *((bits - leading + 1) // i for i, bits in enumerate(rest, 1)))


def _descartes_bound(polynomial: fmpz_poly) -> int:
    """At least the number of roots in (0, 1), and equal to it when 0 or 1."""
    moved = fmpz_poly(polynomial.coeffs()[::-1])(fmpz_poly([1, 1]))
    signs = [c > 0 for c in moved.coeffs() if c != 0]
    return sum(signs[i] != signs[i - 1] for i in range(1, len(signs)))


def enclose(polynomial: fmpz_poly, interval: Interval, bits: int) -> arb:
    """A ball with that many correct bits around the only root in the interval.

    Abbott's quadratic refinement: the secant picks one of `parts` pieces, which is kept only
    if the polynomial changes sign across it.
    """
    low, high = interval
    parts = 2
    while (high - low) * 2**bits > min(abs(low), abs(high)):
        afford(1, polynomial.degree() * max(low.height_bits(), high.height_bits()) // 8)
        at_low, step = polynomial(low), (high - low) / parts
        start = low + step * (parts * at_low / (at_low - polynomial(high))).floor()
        if (polynomial(start) > 0) != (polynomial(start + step) > 0):
            low, high, parts = start, start + step, min(parts**2, 2 ** (bits // 2 + 1))
        else:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if (polynomial(middle) > 0) == (at_low > 0) else (low, middle)
            )
            parts = 2 ** max(1, parts.bit_length() // 2)
    with precision(bits + 8):
        return arb(low).union(arb(high))
