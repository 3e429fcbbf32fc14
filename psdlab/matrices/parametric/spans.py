"""Intervals of the parameter: from a user's arguments, to a file, and against each other."""

import re
from collections.abc import Iterable
from typing import Any

import sympy

from psdlab.algebraic import Number, number
from psdlab.algebraic.parametric import number_text
from psdlab.checker.parametric.sturm import Interval, between
from psdlab.matrices.entries import exact_entry
from psdlab.support import files

_BRACKETED = re.compile(r"\s*([\[(])(.*)([\])])\s*", re.DOTALL)


def read_value(value: Any, what: str) -> Number:
    """An exact real number. A float stands for its shortest decimal."""
    try:
        exact = number(value if isinstance(value, Number) else exact_entry(value))
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from None
    if exact.imag:
        raise ValueError(f"{what} is not real")
    return exact


def read_over(over: Any) -> tuple[str, Interval]:
    """The parameter's name and its closed interval, from a triple or from text such as "t,0,1"."""
    parts = split_at_commas(over) if isinstance(over, str) else over
    if not isinstance(parts, list | tuple) or len(parts) != 3:
        raise ValueError(
            'over must give one parameter and the two ends of its interval, as in ("t", 0, 10)'
        )
    name, start, end = parts
    if not isinstance(name, str | sympy.Symbol):
        raise ValueError("a family has just one parameter, whose name is text or a SymPy symbol")
    return str(name).strip(), _interval(start, end)


def read_part(on: Any) -> Interval:
    """A closed interval from a pair, or any interval from text such as "(0, 1]"."""
    if isinstance(on, list | tuple) and len(on) == 2:
        return _interval(*on)
    match = _BRACKETED.fullmatch(on) if isinstance(on, str) else None
    if not match or len(ends := split_at_commas(match[2])) != 2:
        raise ValueError('on must be a pair of ends, or text with brackets such as "(0, 1]"')
    return _interval(ends[0], ends[1], match[1] == "[", match[3] == "]")


def _interval(start: Any, end: Any, has_start: bool = True, has_end: bool = True) -> Interval:
    low, high = (read_value(x, "an end of the interval") for x in (start, end))
    if not low < high:
        raise ValueError(
            f"the interval must start before it ends, but runs from {number_text(low)} to "
            f"{number_text(high)}"
        )
    return Interval(low, high, has_start, has_end)


def split_at_commas(text: str) -> list[str]:
    """Only at those outside all brackets, since root(x^3-2, 0) holds one."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def to_document(interval: Interval) -> files.Document:
    ends = {"start": interval.has_start, "end": interval.has_end}
    open_ends = [name for name, is_included in ends.items() if not is_included]
    document: files.Document = {
        "start": number_text(interval.start),
        "end": number_text(interval.end),
    }
    return document | ({"open": open_ends} if open_ends else {})


def holds(interval: Interval, t: Number) -> bool:
    return interval.start < t < interval.end or t in interval.closed_ends


def includes(outer: Interval, inner: Interval) -> bool:
    is_within = outer.start <= inner.start and inner.end <= outer.end
    return is_within and all(holds(outer, t) for t in inner.closed_ends)


def meet(first: Interval, second: Interval) -> bool:
    """Whether they have a value in common."""
    start, end = max(first.start, second.start), min(first.end, second.end)
    return start < end or (holds(first, start) and holds(second, start))


def point(t: Number) -> Interval:
    return Interval(t, t)


def inside(interval: Interval) -> Number:
    """A simple value of the parameter in the interval."""
    return interval.start if interval.is_point else between(interval.start, interval.end)


def cells(whole: Interval, cuts: Iterable[Number]) -> list[Interval]:
    """The points and the open intervals into which the cuts divide an interval, in order."""
    points = [whole.start]
    for t in sorted(t for t in cuts if whole.start < t < whole.end):
        if t != points[-1]:
            points.append(t)
    found = []
    for start, end in zip(points, [*points[1:], whole.end], strict=True):
        if holds(whole, start):
            found.append(Interval(start, start))
        if start < end:
            found.append(Interval(start, end, False, False))
    if whole.has_end and not whole.is_point:
        found.append(Interval(whole.end, whole.end))
    return found


def joined(run: list[Interval]) -> Interval:
    """The union of intervals that follow one another."""
    return Interval(run[0].start, run[-1].end, run[0].has_start, run[-1].has_end)
