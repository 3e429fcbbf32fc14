"""Compiles plain Python if Numba is there. Without it the same code runs, far more slowly.

There is no fastmath: each operation is one of IEEE 754, in the order that is written.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from psdlab.checker import numba_cache
from psdlab.checker.exhaustion.digest import kernel_digest

try:
    import numba
except ImportError:
    numba = None

Function = TypeVar("Function", bound=Callable)


def _compile(function: Callable, **options: Any) -> Any:
    if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt"):
        options["_nrt"] = False  # Nothing here allocates, and counting references is slow.
    return numba.njit(function, error_model="numpy", no_cfunc_wrapper=True, **options)


def compiled(function: Function) -> Function:
    """A function that only compiled functions call."""
    return function if numba is None else _compile(function, no_cpython_wrapper=True)


def entry_point(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is kept on disk."""
    if numba is None:
        return function
    # Numba watches only the function's own file, but names its cache after the function.
    function.__qualname__ += f"_{kernel_digest()[:16]}"
    dispatcher = _compile(function, nogil=True)
    with contextlib.suppress(RuntimeError, AttributeError):  # there may be no folder for a cache
        numba_cache.enable(dispatcher)
    return cast(Function, dispatcher)
