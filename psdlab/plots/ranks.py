"""The best error at each size, beside the proved bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psdlab.plots.canvas import new_axes
from psdlab.plots.error_curves import ERROR_FLOOR


def plot_evidence(
    sizes: Sequence[int],
    errors: Sequence[float],
    proved: tuple[int, int | None] | None,
    title: str,
    ax: Any = None,
) -> Any:
    """`proved` holds the lower and the upper bound, if the checker has accepted them."""
    ax = new_axes(ax)
    lower, upper = proved or (min(sizes, default=1), None)
    left, right = max(min([lower - 1, *sizes]), 0) - 0.5, max([lower, *sizes]) + 1.5
    if proved:
        ax.axvspan(left, lower - 0.5, color="C3", alpha=0.12, hatch="/", label="proved impossible")
    if upper is not None and upper < right:
        ax.axvspan(upper - 0.5, right, color="C2", alpha=0.15, label="proved possible")
    if sizes:
        ax.plot(sizes, np.maximum(errors, ERROR_FLOOR), "o-", label="best error found")
    else:
        ax.text(0.5, 0.5, "no search was run", ha="center", transform=ax.transAxes)
    ax.set(xlim=(left, right), yscale="log", ylim=(ERROR_FLOOR / 3, 3))
    ax.set(xlabel="size k", ylabel="relative error (numerical)")
    ax.set_title(title, parse_math=False)
    ax.locator_params(axis="x", integer=True)
    if proved or sizes:
        ax.legend(loc="lower left")
    return ax
