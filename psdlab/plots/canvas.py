"""The axes that every plot starts from."""

from typing import Any


def new_axes(ax: Any = None, **subplot_options: Any) -> Any:
    """`ax` if the caller gave one, else the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(6, 4), layout="constrained").add_subplot(**subplot_options)
