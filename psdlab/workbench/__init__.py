"""The workbench: an editing state with no UI, and the notebook views on it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from psdlab.workbench.state import WorkbenchState
    from psdlab.workbench.views.workbench import Workbench

__all__ = ["Workbench", "WorkbenchState"]

_MODULES = {"Workbench": "views.workbench", "WorkbenchState": "state"}


def __getattr__(name: str) -> Any:
    # Lazily, so that the state needs no widgets and `psdlab lab` no solvers.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
