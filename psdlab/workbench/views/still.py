"""A still picture of the workbench, which is what a saved notebook and its HTML export keep.

It is a second output of the cell, hidden while the live view is on the page. Notebooks that are
not trusted lose style sheets and inline drawings, so it has neither.
"""

import base64
from collections.abc import Iterator
from typing import Any

import numpy as np

from psdlab.support import markup
from psdlab.workbench import shadows
from psdlab.workbench.history import History
from psdlab.workbench.settings import title_of
from psdlab.workbench.views import proof_panel, scene
from psdlab.workbench.views.scene import Json

_MOST_CELLS, _MOST_STEPS, _LONGEST_FORM = 1500, 12, 40
_BLUE, _ORANGE = "25,118,210", "245,124,0"
_LOOKS = {
    "pinned": "font-weight:bold;border:1px solid #888",
    "tied": "font-weight:bold;border:1px dotted #888",
    "determined": "font-style:italic",
}
_ORIGIN = "This is a still picture; run the cell to go on."
_KEY = "Bold: pinned or tied. Italic: determined. A closed form with ? is a guess."


def to_html(history: History, facts: dict[str, Json], token: str) -> str:
    """`facts` is what `Analysis` knows about the present step."""
    step, drawn = history.step, scene.factors(history)
    settings, proved = step.settings, facts["forms"]["proved"]
    group = f", symmetry {settings.group.name}" if settings.group else ""
    title = f"Workbench on {title_of(settings.X)} at k = {settings.k}{group}"
    if proved:
        figures = (
            "These factors are proved."
            if proved == "exact"
            else "A box around these factors is proved."
        )
    elif drawn["error"] is None:
        figures = "No factors fit yet."
    else:
        degrees = facts["freedom"]["degrees"]
        freedom = f", freedom left {degrees}" if degrees.isdigit() else ""
        figures = f"Error {drawn['error']:.1e}{freedom} (numerical)."
    labels = [
        history.names.get(n, history.steps[n].label) for n in history.path_to(history.position)
    ]
    trail = " → ".join(["…"] * (len(labels) > _MOST_STEPS) + labels[-_MOST_STEPS:])
    parts = [
        f"<p><strong>{markup.html_text(title)}.</strong> {figures}</p>",
        _drawing(history, facts["outline"]),
        *_sides(drawn, facts),
        f"<p><small>{_KEY}</small></p>" if drawn["pins"] or drawn["ties"] else "",
        f"<p><small>Steps: {markup.html_text(markup.plain_text(trail))}. {_ORIGIN}</small></p>",
        proof_panel.reasons_html(step.answer),
        proof_panel.certificate_html(step.certificate),
    ]
    return f'<div class="psd-still-{token}">{"".join(parts)}</div>'


def _sides(drawn: Json, facts: dict[str, Json]) -> Iterator[str]:
    room, determined = _MOST_CELLS, set(facts["freedom"]["determined"])
    forms, proved = facts["forms"]["entries"], facts["forms"]["proved"]

    def cell(key: str, entry: list[float], scale: float) -> str:
        value = complex(*entry)
        status = "determined" if key in determined and not proved else ""
        status = "pinned" if key in drawn["pins"] else "tied" if key in drawn["ties"] else status
        text = (drawn["pins"].get(key) or drawn["ties"].get(key) or ["", ""])[1]
        if not text and (known := forms.get(key)) and abs(complex(*known[2:]) - value) < 1e-8:
            text = known[1] + "?" * (not proved and known[1] != "0")
        if not 0 < len(text) <= _LONGEST_FORM:
            shown = 0 if abs(value) <= 1e-12 * scale else value if value.imag else value.real
            text = f"{shown:.4g}".replace("-", "−").replace("j", "i")
        colour = f"{_ORANGE if value.real < 0 else _BLUE},{0.4 * min(1, abs(value) / scale):.2f}"
        style = f"padding:1px 6px;text-align:right;background-color:rgba({colour});"
        return f'<td style="{style}{_LOOKS.get(status, "")}">{markup.html_text(text)}</td>'

    for side, factors in drawn["sides"].items():
        scale = max(np.abs(factor["entries"]).max() for factor in factors) or 1
        tables: list[str] = []
        for factor in factors:
            index, entries = factor["index"], factor["entries"]
            room -= len(entries) * len(entries[0])
            if room < 0:
                tables.append(f"… and {len(factors) - len(tables)} more")
                break
            rows = (
                "".join(cell(f"{side},{index},{r},{c}", x, scale) for c, x in enumerate(row))
                for r, row in enumerate(entries)
            )
            orbit = f" ×{factor['orbit']}" if factor["orbit"] > 1 else ""
            tables.append(
                '<table style="display:inline-table;width:auto;margin:0 10px 8px 0;font-size:12px">'
                f"<caption><i>{side}</i><sub>{index}</sub>{orbit}</caption>"
                f"<tr>{'</tr><tr>'.join(rows)}</tr></table>"
            )
        yield f"<div>{''.join(tables)}</div>"


def _drawing(history: History, outline: Json) -> str:
    """The polytope, under its shadow if that is not all of it."""
    figure = shadows.figure_of(history.step.settings.X)
    if figure is None:
        return ""
    is_polygon = figure.vertices.shape[1] == 2
    view = np.diag([1, -1]) if is_polygon else np.array([[0.88, -0.2], [-0.48, -0.36], [0, -0.91]])
    flat = figure.vertices @ view
    centre, size = (flat.max(axis=0) + flat.min(axis=0)) / 2, np.ptp(flat, axis=0).max()

    def polygon(points: Any, style: str) -> str:
        places = " ".join(f"{x:.1f},{y:.1f}" for x, y in (points @ view - centre) * 170 / size)
        return f'<polygon points="{places}" {style}/>'

    shapes = [polygon(figure.vertices[f], 'fill="none" stroke="gray"') for f in figure.facets]
    if is_polygon:
        whole = figure.vertices[shadows.around(figure.vertices)]
        cover = whole if history.step.fits else outline.get("shadow", {}).get("points")
        if cover is not None:
            shapes.insert(0, polygon(np.array(cover), f'fill="rgb({_BLUE})" opacity=".3"'))
    frame = 'xmlns="http://www.w3.org/2000/svg" viewBox="-100 -100 200 200"'
    svg = f"<svg {frame}>{''.join(shapes)}</svg>"
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return f'<img src="{source}" alt="The polytope" width="150" height="150" style="float:right">'
