"""The error of a search over time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psdlab.plots.canvas import new_axes

ERROR_FLOOR = 1e-17  # An error of exactly 0 has no place on a log scale.


def plot_history(times: ArrayLike, errors: ArrayLike, title: str, ax: Any = None) -> Any:
    ax = new_axes(ax)
    shown = np.maximum(errors, ERROR_FLOOR)
    ax.semilogy(times, shown, drawstyle="steps-post", marker="." if len(shown) < 50 else "")
    ax.set(xlabel="seconds", ylabel="relative error (numerical)", title=title)
    ax.grid(alpha=0.3)
    return ax
