"""The proved bounds on the rank of a family, over its parameter."""

from collections.abc import Sequence
from typing import Any

from psdlab.plots.canvas import new_axes

# The two ends, whether each belongs to the piece, and each bound if it is proved.
DrawnPiece = tuple[tuple[float, float], tuple[bool, bool], int | None, int | None]


def plot_pieces(
    pieces: Sequence[DrawnPiece],
    samples: Sequence[tuple[float, int, bool]],
    parameter: str,
    title: str,
    ax: Any = None,
) -> Any:
    """Each sample is a value of the parameter, a size, and whether a search fitted there."""
    ax = new_axes(ax)
    for ends, closed, lower, upper in pieces:
        levels: list[tuple[int | None, str, str]]
        if lower is not None and lower == upper:
            levels = [(lower, "C2", "proved: exactly")]
        else:
            levels = [(lower, "C3", "proved: at least"), (upper, "C0", "proved: at most")]
            if lower is not None and upper is not None:
                ax.fill_between(ends, lower, upper, color="0.5", alpha=0.15, linewidth=0)
        for level, colour, label in levels:
            if level is None:
                continue
            ax.plot(ends, [level, level], color=colour, linewidth=3, label=label)
            for t, is_closed in zip(ends, closed, strict=True):
                face, order = (colour, 4) if is_closed else ("white", 3)
                ax.plot(t, level, "o", color=colour, markerfacecolor=face, zorder=order)
    for t, k, fits in samples:
        label = "numerical: a fit" if fits else "numerical: no fit found"
        ax.plot(t, k, "+" if fits else "x", color="black", label=label, zorder=5)
    bounds = [x for *_, lower, upper in pieces for x in (lower, upper) if x is not None]
    ax.set(ylim=(min(bounds, default=1) - 1, max(bounds, default=1) + 1), ylabel="PSD rank")
    ax.set_xlabel(parameter, parse_math=False)
    ax.set_title(title, parse_math=False)
    ax.locator_params(axis="y", integer=True)
    handles, labels = ax.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        ax.legend(once.values(), once.keys(), loc="lower right", fontsize="small")
    return ax
