"""Rough balls around SymPy numbers and short trigonometric texts, which spare exact arithmetic.

The entries of a 1000-gon's slack matrix are short, but lie in a field too large to compute in.
A finite ball shows that such an entry is well defined, and nearly always gives its float.
"""

import math
from functools import lru_cache

from flint import arb

from psdlab.checker.numbers import constants, evaluation
from psdlab.checker.numbers.limits import precision
from psdlab.checker.numbers.syntax import Node, read_tree

_LONGEST_TEXT = 400
_LARGEST_DENOMINATOR = 8192
_CLEAR_BITS = 30


def estimate(text: str) -> arb | None:
    """A finite ball around the value of a short real expression with cos or sin, or None."""
    if len(text) > _LONGEST_TEXT or ("cos" not in text and "sin" not in text):
        return None
    return _ball(text, 192)


@lru_cache(4096)
def is_clear(text: str) -> bool:
    """Whether this is a real number whose sign and first digits floating point cannot miss."""
    ball = _ball(text, 128)
    return ball is not None and not ball.contains(0) and ball.rel_accuracy_bits() >= _CLEAR_BITS


def _ball(text: str, bits: int) -> arb | None:
    try:
        with precision(bits):
            ball = _enclose(read_tree(text), bits)
    except (ValueError, ZeroDivisionError):
        return None  # exact evaluation will say what is wrong
    return ball if ball.is_finite() else None


def _enclose(node: Node, bits: int) -> arb:
    if node.kind == "number":
        return arb(node.value)
    if node.kind == "name":
        return constants.GOLDEN_RATIO.ball(bits) if node.value == "phi" else arb.nan()
    if node.kind == "root":
        return constants.real_root(*evaluation.root_arguments(node)).ball(bits)
    if node.kind in ("cos", "sin"):
        angle = evaluation.cosine_angle(node)
        return arb.cos_pi_fmpq(angle) if angle.q <= _LARGEST_DENOMINATOR else arb.nan()
    first = _enclose(node.operands[0], bits)
    if not first.is_finite():
        return first
    if node.kind == "^":
        power = evaluation.exponent(node.operands[1])
        root = first.root(int(power.q)) if first > 0 else first if power.q == 1 else arb.nan()
        # A huge power would escape the limits that exact evaluation applies.
        return root ** int(power.p) if root.is_finite() and 0 < abs(power.p) <= 256 else arb.nan()
    rest = [_enclose(operand, bits) for operand in node.operands[1:]]
    if node.kind in ("+", "*"):
        return sum(rest, first) if node.kind == "+" else math.prod(rest, start=first)
    return -first if node.kind == "-" else 1 / first if node.kind == "/" else first.sqrt()
