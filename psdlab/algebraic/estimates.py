"""Balls around short trigonometric expressions, which spare the exact arithmetic.

The entries of a 1000-gon's slack matrix are short, but lie in a field too large to compute in.
A finite ball shows that such an entry is well defined, and nearly always gives its float.
"""

import math

from flint import arb

from psdlab.checker.numbers import evaluation
from psdlab.checker.numbers.limits import precision
from psdlab.checker.numbers.syntax import Node, read_tree

_LONGEST_TEXT = 400
_LARGEST_DENOMINATOR = 4096


def estimate(text: str) -> arb | None:
    """A finite ball around the value of a short real expression with cos or sin, or None."""
    if len(text) > _LONGEST_TEXT or ("cos" not in text and "sin" not in text):
        return None
    try:
        with precision(192):
            ball = _enclose(read_tree(text))
    except (ValueError, ZeroDivisionError):
        return None  # exact evaluation will say what is wrong
    return ball if ball.is_finite() else None


def _enclose(node: Node) -> arb:
    if node.kind == "number":
        return arb(node.value)
    if node.kind in ("cos", "sin"):
        angle = evaluation.multiple_of_pi(node.operands[0])
        if angle.q > _LARGEST_DENOMINATOR:
            return arb.nan()
        return arb.cos_pi_fmpq(angle) if node.kind == "cos" else arb.sin_pi_fmpq(angle)
    if node.kind == "^" and node.operands[1].value == 2 and node.operands[0].kind in ("cos", "sin"):
        return _enclose(node.operands[0]) ** 2
    if node.kind not in ("+", "*", "-", "/", "sqrt"):
        return arb.nan()
    first, *rest = map(_enclose, node.operands)
    if node.kind in ("+", "*"):
        return sum(rest, first) if node.kind == "+" else math.prod(rest, start=first)
    return -first if node.kind == "-" else 1 / first if node.kind == "/" else first.sqrt()
