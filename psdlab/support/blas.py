"""Keeping BLAS to one thread. More only slow down small matrices, and change the last bits."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_limits: list[Any] = []
_limits_lock = threading.Lock()


def loaded_libraries() -> ThreadpoolController:
    return _libraries_among(len(sys.modules))


@lru_cache(maxsize=1)
def _libraries_among(modules: int) -> ThreadpoolController:
    """Looking for libraries is slow, so it is done again only after further imports."""
    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Such blocks may overlap and end in any order: the last to end undoes the first limit."""
    import scipy.linalg  # noqa: F401, as SciPy has a BLAS of its own, which must be loaded by now

    with _limits_lock:
        _limits.append(loaded_libraries().limit(limits=1))
    try:
        yield
    finally:
        with _limits_lock:
            _limits.pop().restore_original_limits()
