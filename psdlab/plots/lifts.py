"""A polygon with its lift, from above and in three dimensions."""

from typing import Any

import numpy as np

from psdlab.plots.canvas import new_axes


def _outline(points: np.ndarray) -> np.ndarray:
    """The closed boundary of the hull of points in the plane."""
    from scipy.spatial import ConvexHull

    order = ConvexHull(points).vertices
    return points[[*order, order[0]]]


def plot_shadow(
    vertices: np.ndarray,
    shadow: np.ndarray,
    title: str,
    ax: Any = None,
    outer: np.ndarray | None = None,
) -> Any:
    """`outer` has the inequalities (b, a) of a nested pair, which are drawn as lines."""
    ax = new_axes(ax)
    ax.fill(*_outline(shadow).T, alpha=0.3, label="projection of the lift")
    ax.plot(*_outline(vertices).T, "o-", color="C1", label="polygon")
    if outer is not None:
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        for number, (b, *a) in enumerate(outer[outer[:, 1:].any(axis=1)]):
            foot = -b * np.array(a) / np.dot(a, a)
            along = np.array([-a[1], a[0]]) / np.hypot(*a) * np.ptp(shadow)
            label = "inequalities" if number == 0 else None
            ax.axline(foot, foot + along, color="C2", linewidth=1, label=label)
        ax.set(**limits)
    ax.set(aspect="equal", xlabel="$x_0$", ylabel="$x_1$", title=title)
    ax.legend(loc="center")
    return ax


def plot_solid(boundary: np.ndarray, corners: np.ndarray, title: str, ax: Any = None) -> Any:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection
    from scipy.spatial import ConvexHull

    ax = new_axes(ax, projection="3d", computed_zorder=False)
    floor = boundary[:, 2].min() - 0.4 * np.ptp(boundary[:, 2])
    polygon = _outline(corners[:, :2])
    base = np.column_stack([polygon, np.full(len(polygon), floor)])
    ax.add_collection3d(Poly3DCollection([base], facecolor="C1", edgecolor="C1", alpha=0.3))
    for x, y, height in corners:
        ax.plot([x, x], [y, y], [floor, height], ":o", color="C1", markersize=4)
    hull = ConvexHull(boundary)
    # Qhull's triangles have no consistent orientation, so shade by its outward normals.
    light = 0.65 + 0.35 * hull.equations[:, :3] @ np.array([0.36, -0.48, 0.8])
    colors = light[:, None] * np.array([0.35, 0.65, 0.95])
    faces = Poly3DCollection(boundary[hull.simplices], facecolors=colors, edgecolors=colors)
    ax.add_collection3d(faces).set(linewidth=0.3, zorder=3)
    ax.set(xlabel="$x_0$", ylabel="$x_1$", zlabel="height", title=title)
    ax.view_init(elev=18, azim=-65)
    ax.set_aspect("equal")
    ax.locator_params(nbins=4)
    return ax
