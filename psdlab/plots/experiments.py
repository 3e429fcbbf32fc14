"""The figures of the paper's experiments."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psdlab.plots.canvas import new_axes
from psdlab.plots.error_curves import ERROR_FLOOR


def plot_curves(
    times: Sequence[float], panels: Mapping[str, Mapping[str, ArrayLike]], quantity: str
) -> Any:
    """A figure with a panel for each title, and in it the runs of each label in one colour."""
    import matplotlib.pyplot as plt

    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = plt.figure(figsize=(4 * columns, 2.7 * rows + 0.8), layout="constrained")
    explained: list[str] = []
    for index, (title, labelled) in enumerate(panels.items(), start=1):
        ax = figure.add_subplot(rows, columns, index, xscale="log", yscale="log", title=title)
        for colour, (label, runs) in enumerate(labelled.items()):
            errors = np.maximum(runs, ERROR_FLOOR).T
            ax.plot(times[1:], errors[1:], color=f"C{colour}", linewidth=1.2)[0].set_label(label)
        ax.grid(alpha=0.3)
        if list(labelled) != explained:
            explained = list(labelled)
            ax.legend(fontsize="small", ncols=2)
    figure.supxlabel("seconds")
    figure.supylabel(quantity)
    return figure


def plot_against_published(series: Mapping[str, ArrayLike], variable: str) -> Any:
    """A figure of rows (x, error, published error), in one colour for each label."""
    ax = new_axes()
    for colour, (label, rows) in enumerate(series.items()):
        x, ours, theirs = np.transpose(rows)
        ax.semilogy(x, np.maximum(ours, ERROR_FLOOR), "o-", color=f"C{colour}", label=label)
        ax.semilogy(x, theirs, "x:", color=f"C{colour}")
    ax.plot([], [], "kx:", label="published")
    ax.set(xlabel=variable, ylabel="best relative error (numerical)")
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    ax.figure.legend(loc="outside right upper")
    return ax.figure
