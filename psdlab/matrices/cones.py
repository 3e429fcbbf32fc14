"""The double description method, in exact arithmetic."""

from collections.abc import Sequence
from typing import NamedTuple

from psdlab.algebraic import Number, dot, number

Vector = list[Number]

MAX_RAYS = 20_000


class _Ray(NamedTuple):
    direction: Vector
    tight: int  # bit i is set if the ray meets constraint i with equality


def generators(constraints: Sequence[Vector]) -> tuple[list[Vector], list[Vector]]:
    """The extreme rays of {y : c.y >= 0 for every constraint c}, and a basis of its lines."""
    size = len(constraints[0])
    lines = [[number(int(i == j)) for j in range(size)] for i in range(size)]
    rays: list[_Ray] = []
    for index, constraint in enumerate(constraints):
        bit = 1 << index
        crossing = next((line for line in lines if not dot(constraint, line).is_zero()), None)
        if crossing is None:
            rays = _cut(rays, constraint, bit, size - len(lines))
            continue
        slope = dot(constraint, crossing)
        step = [x / slope for x in crossing]
        lines = [_slide(line, step, constraint) for line in lines if line is not crossing]
        rays = [_Ray(_slide(ray.direction, step, constraint), ray.tight | bit) for ray in rays]
        rays.append(_Ray(step, bit - 1))
    return [ray.direction for ray in rays], lines


def _slide(vector: Vector, step: Vector, constraint: Vector) -> Vector:
    """Move `vector` along `step`, on which the constraint is 1, until the constraint is 0."""
    value = dot(constraint, vector)
    return [x - value * y for x, y in zip(vector, step, strict=True)]


def _cut(rays: list[_Ray], constraint: Vector, bit: int, dimension: int) -> list[_Ray]:
    """The extreme rays of a pointed cone's intersection with one more half-space."""
    by_sign: dict[int, list[tuple[_Ray, Number]]] = {-1: [], 0: [], 1: []}
    for ray in rays:
        value = dot(constraint, ray.direction)
        by_sign[value.sign()].append((ray, value))
    kept = [ray for ray, _ in by_sign[1]]
    kept += [_Ray(ray.direction, ray.tight | bit) for ray, _ in by_sign[0]]
    for inside, height in by_sign[1]:
        for outside, depth in by_sign[-1]:
            common = inside.tight & outside.tight
            # Two rays span a face exactly when no third one is tight wherever both are.
            if common.bit_count() < dimension - 2:
                continue
            if sum(ray.tight & common == common for ray in rays) == 2:
                share = height / (height - depth)
                pairs = zip(inside.direction, outside.direction, strict=True)
                kept.append(
                    _Ray(_normalized([x + share * (y - x) for x, y in pairs]), common | bit)
                )
        if len(kept) > MAX_RAYS:
            raise ValueError(f"the polytope is past the limit of {MAX_RAYS:,} facets or vertices")
    return kept


def _normalized(vector: Vector) -> Vector:
    """A positive multiple that depends on the direction alone, so that entries do not grow."""
    leading = next(x for x in vector if not x.is_zero())
    scale = leading.sign() / leading
    return [x * scale for x in vector]
