"""Keeps Numba's machine code on disk with a checksum, so that damaged code is compiled again."""

import contextlib
import hashlib
import pickle
from typing import Any


def enable(dispatcher: Any) -> None:
    """Cache a compiled function. Raises RuntimeError if there is no folder to write to."""
    dispatcher.enable_caching()
    dispatcher._cache._cache_file = _CheckedFiles(dispatcher._cache._cache_file)


class _CheckedFiles:
    """Stands in for Numba's `IndexDataCacheFile`. Unpickling damaged bytes can raise anything."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        """The saved code, or None to have it compiled."""
        try:
            if (entry := self._files.load(key)) is None:
                return None
            checksum, content = entry
            if hashlib.sha256(content).digest() == checksum:
                return pickle.loads(content)
        except Exception:
            self.flush()  # Saving reads the index too, so a damaged one must go.
        return None

    def save(self, key: Any, code: Any) -> None:
        content = self._files._dump(code)
        with contextlib.suppress(Exception):  # The code still runs if it cannot be kept.
            self._files.save(key, (hashlib.sha256(content).digest(), content))

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._files.flush()
