"""Compile kernels with Numba: once per machine, with a message, wherever psdlab is installed."""

import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import event

from psdlab.checker import numba_cache

MESSAGE = "Compiling psdlab's numerical kernels. This happens once, and takes up to half a minute."
_JIT_DISABLED = (
    "NUMBA_DISABLE_JIT is set, but psdlab's kernels are vector code that exists only compiled. "
    'Unset it, or use method "fpgm" or "sdp", which need no kernel'
)

# Kernels that allocate nothing are faster without reference counts. The option is private to
# Numba, so it is given only while Numba has it; the results are the same without.
_OPTIONS = getattr(numba.core.cpu, "CPUTargetOptions", None)
NO_RUNTIME: dict[str, Any] = {"_nrt": False} if hasattr(_OPTIONS, "_nrt") else {}


def kernel(
    function: Callable[..., Any] | None = None,
    /,
    uses: Sequence[ModuleType] = (),
    allocates: bool = True,
    **options: Any,
) -> Any:
    """Decorate a function as a cached, GIL-free Numba kernel: `@kernel` or `@kernel(**options)`.

    Division by zero gives inf or nan, as in NumPy. The options go to `numba.njit`. Numba notices
    changes to the kernel's own file only, so name in `uses` the other modules compiled into it.
    """
    if function is None:
        return partial(kernel, uses=uses, allocates=allocates, **options)
    if numba.config.DISABLE_JIT:
        return _refuse
    options |= {} if allocates else NO_RUNTIME
    if uses:  # the cache's files are named after the function
        sources = b"".join(Path(str(module.__file__)).read_bytes() for module in uses)
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    _enable_cache(dispatcher)
    return dispatcher


def _refuse(*arguments: Any) -> None:
    raise ValueError(_JIT_DISABLED)


def inlined(function: Callable[..., Any]) -> Any:
    """Decorate a part of a kernel. It cannot allocate, and so counts no references either."""
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        **NO_RUNTIME,
    )


def compiling() -> bool:
    """Whether some thread is compiling a kernel right now, rather than loading it from disk."""
    return _announcer.depth > 0


def _enable_cache(dispatcher: Any) -> None:
    """Cache beside the source, else in the user's cache folder, else in a temporary folder."""
    try:
        numba_cache.enable(dispatcher)
    except RuntimeError:
        folder = _private_temporary_folder()
        if folder is None:
            return
        chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            numba_cache.enable(dispatcher)
        finally:
            numba.config.CACHE_DIR = chosen


def _private_temporary_folder() -> Path | None:
    """A lasting folder that only this user can write to: a cache holds code that will be run."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user their own
    try:
        folder = Path(tempfile.gettempdir()) / f"psdlab-kernels-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = user is None or (status.st_uid == user and not status.st_mode & 0o077)
    usable = stat.S_ISDIR(status.st_mode) and os.access(folder, os.W_OK)
    return folder if private and usable else None


class _Announcer(event.Listener):
    """Hears of each real compilation. Numba's compiler lock serializes the calls."""

    def __init__(self) -> None:
        self.depth = 0
        self.announced = False

    def on_start(self, compilation: Any) -> None:
        if _is_ours(compilation):
            self.depth += 1
            if not self.announced:
                self.announced = True
                print(MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        self.depth -= _is_ours(compilation)


def _is_ours(compilation: Any) -> bool:
    module = compilation.data["dispatcher"].py_func.__module__ or ""
    return module.startswith("psdlab.")


_announcer = _Announcer()
event.register("numba:compile", _announcer)
