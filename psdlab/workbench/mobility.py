"""Which entries can still move, to first order."""

import functools
import math
from typing import NamedTuple

from psdlab import rounding
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.workbench import typed_entries

_MAX_JACOBIAN_ENTRIES = 2e7
_MAX_WITH_GROUP = 1e6  # which adds many equations


class Mobility(NamedTuple):
    """The degrees of freedom, and the unpinned entries of a, b, A and B that have none."""

    degrees: int
    determined: frozenset[PinKey]


@functools.lru_cache(maxsize=64)
def mobility_of(f: Factorization) -> Mobility | None:
    """None if `f` does not fit, or is too large for a dense Jacobian."""
    size = math.prod(f.X.shape) * f.k * sum(map(sum, f.ranks))
    limit = _MAX_JACOBIAN_ENTRIES if f.shape.group is None else _MAX_WITH_GROUP
    if f.error > SOLVED_ERROR or size > limit:
        return None
    freedom = rounding.freedom(f)
    entries = typed_entries.all_keys(f) + typed_entries.all_keys(f, products=True)
    determined = frozenset(entries).difference(f.pins, freedom.movable, freedom.movable_products)
    return Mobility(freedom.degrees, determined)
