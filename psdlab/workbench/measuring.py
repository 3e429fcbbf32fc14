"""What a workbench offers for a table that looks measured: a tolerance, and a button's words."""

import functools
from typing import Any

from psdlab.matrices import Matrix
from psdlab.matrices.error_bars import MeasuredData, measured_data
from psdlab.workbench.settings import Settings


@functools.lru_cache(maxsize=16)
def kind_of(X: Matrix) -> MeasuredData | None:
    return measured_data(X)


def tolerance_for(settings: Settings) -> dict[str, Any]:
    """The tolerance that the user has set, or else the one that the table suggests."""
    measured = kind_of(settings.X)
    if settings.has_tolerance or measured is None:
        return settings.chosen("tolerance", "error_bars")
    tolerance = None if measured.tolerance is None else f"{measured.tolerance:g}"
    return {"tolerance": tolerance, "error_bars": measured.multiple}


def needs_frequencies(settings: Settings) -> bool:
    measured = kind_of(settings.X)
    return measured is not None and measured.kind == "counts" and not settings.has_tolerance


def offer_for(settings: Settings) -> str:
    """The words on the button that asks for the rank as one of measured data, if there is one."""
    if needs_frequencies(settings):
        return "Rank of the frequencies"
    chosen = tolerance_for(settings)
    tolerance, multiple = chosen["tolerance"], chosen["error_bars"]
    if multiple is not None:
        return f"Rank within {'the' if str(multiple) == '1' else multiple} error bars"
    if tolerance is not None:
        return f"Rank within {'the tolerances' if isinstance(tolerance, list) else tolerance}"
    return ""
