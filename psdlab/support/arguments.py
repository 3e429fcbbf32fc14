"""Checks of arguments that several parts take."""

import math
import numbers
from typing import Any


def whole_number(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= int(value) <= most):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)
