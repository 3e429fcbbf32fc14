"""How large a field some numbers need, which tells how slow exact work on them will be."""

import math
from collections.abc import Iterable

from psdlab.checker.numbers.arithmetic import Number


def joint_degree(numbers: Iterable[Number]) -> int:
    """An upper bound on the degree of the field that the numbers generate."""
    generators = {generator for x in numbers for generator in x._ring.generators}
    return math.prod(generator.degree for generator in generators)
