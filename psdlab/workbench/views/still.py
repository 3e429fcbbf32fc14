"""A still picture of the workbench, which is what a saved notebook and its HTML export keep.

It is two further outputs of the cell, hidden while the live view is on the page. An export that
is sanitized prints all but a few tags as text, so the drawing is an image of its own, and the text
keeps to those tags. It loses their styles, and must be readable without them.
"""

import base64
import io
import re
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
_CHARACTERS_ACROSS = 100  # in a row of factors
_SIDE, _SHARPNESS = 150, 3  # of the drawing: its pixels on the page, and its own for each of them
_BLUE, _ORANGE = (25, 118, 210), (245, 124, 0)
_LOOKS = {
    "pinned": ("b", "border:1px solid #888"),
    "tied": ("b", "border:1px dotted #888"),
    "determined": ("i", ""),
}
_ORIGIN = "This is a still picture; run the cell to go on."
_KEY = "Bold: pinned or tied. Italic: determined. A closed form with ? is a guess."
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# What stands in for the tags that nbconvert does not keep. None leaves the tag out.
_STAND_INS = {"p": "div", "th": "td", "thead": None, "tbody": None}


def outputs(history: History, facts: dict[str, Json], token: str, plain: str) -> dict[str, Json]:
    """`facts` is what `Analysis` knows about the present step, and `plain` is for a terminal."""
    picture: Json = {"data": {"text/plain": ""}, "metadata": {}}
    if drawing := _drawing(history, facts["outline"]):
        picture["data"] = {"image/png": drawing, "text/plain": "The polytope"}
        picture["metadata"] = {"image/png": {"width": _SIDE, "height": _SIDE}}
    text = {"text/html": _text(history, facts, token), "text/plain": plain}
    return {"picture": picture, "text": {"data": text, "metadata": {}}}


def to_html(history: History, facts: dict[str, Json], token: str) -> str:
    """The drawing and the text in one piece."""
    text = _text(history, facts, token)
    if drawing := _drawing(history, facts["outline"]):
        image = f'src="data:image/png;base64,{drawing}" width="{_SIDE}" height="{_SIDE}"'
        return f'<img {image} alt="The polytope" style="float:right">{text}'
    return text


def _text(history: History, facts: dict[str, Json], token: str) -> str:
    step, drawn = history.step, scene.factors(history)
    settings, proved = step.settings, facts["forms"]["proved"]
    group = f", symmetry {settings.group.name}" if settings.group else ""
    title = f"Workbench on {title_of(settings.X)} at k = {settings.k}{group}"
    if proved:
        what = "those" if proved == "exact" else "the centre of the box"
        figures = f"These factors are {what} of the certificate below."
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
        f"<div><strong>{markup.html_text(title)}.</strong> {figures}</div>",
        *_sides(drawn, facts),
        _small_print(_KEY) if drawn["pins"] or drawn["ties"] else "",
        _small_print(f"Steps: {trail}. {_ORIGIN}"),
        proof_panel.reasons_html(history.answer),
        proof_panel.certificate_html(step),
    ]
    return _in_kept_tags(f'<div class="psd-still-{token}">{"".join(parts)}</div>')


def _small_print(text: str) -> str:
    words = markup.html_text(markup.plain_text(text))
    return f'<div style="font-size:smaller;margin:6px 0">{words}</div>'


def _in_kept_tags(html: str) -> str:
    """The user's own text is escaped, so each < begins a tag."""

    def stand_in(tag: re.Match[str]) -> str:
        slash, name, attributes = tag.groups()
        name = _STAND_INS.get(name, name)
        return "" if name is None else f"<{slash}{name}{attributes}>"

    return re.sub(r"<(/?)(\w+)([^>]*)>", stand_in, html)


def _sides(drawn: Json, facts: dict[str, Json]) -> Iterator[str]:
    """Tables, each with some factors of one side next to one another."""
    room = _MOST_CELLS
    for side, factors in drawn["sides"].items():
        scale = max(np.abs(factor["entries"]).max() for factor in factors) or 1
        lines: list[list[str]] = [[]]
        across = 0
        for count, factor in enumerate(factors):
            room -= len(factor["entries"]) * len(factor["entries"][0])
            if room < 0:
                lines.append([f"… and {len(factors) - count} more"])
                break
            table, width = _factor(side, factor, scale, drawn, facts)
            if across and across + width > _CHARACTERS_ACROSS:
                lines.append([])
                across = 0
            lines[-1].append(table)
            across += width
        for line in lines:
            style = "padding:0 10px 0 0;text-align:center;vertical-align:top"
            cells = "".join(f'<td style="{style}">{table}</td>' for table in line)
            yield f'<table style="margin:6px 0"><tr style="background:none">{cells}</tr></table>'


def _factor(
    side: str, factor: Json, scale: float, drawn: Json, facts: dict[str, Json]
) -> tuple[str, int]:
    """The factor under its name, and its width in characters."""
    index, rows, longest = factor["index"], [], 0
    for r, entries in enumerate(factor["entries"]):
        cells = []
        for c, entry in enumerate(entries):
            key, value = f"{side},{index},{r},{c}", complex(*entry)
            text = _entry_text(key, value, scale, drawn, facts)
            cells.append(_cell(text, value, scale, _status(key, drawn, facts)))
            longest = max(longest, len(text))
        rows.append(f"<tr>{''.join(cells)}</tr>")
    orbit = f" ×{factor['orbit']}" if factor["orbit"] > 1 else ""
    name = f"<div><i>{side}</i>{str(index).translate(_SUBSCRIPTS)}{orbit}</div>"
    table = f'{name}<table style="margin:0;font-size:12px">{"".join(rows)}</table>'
    return table, (longest + 3) * len(factor["entries"][0]) + 3


def _status(key: str, drawn: Json, facts: dict[str, Json]) -> str:
    if key in drawn["pins"] or key in drawn["ties"]:
        return "pinned" if key in drawn["pins"] else "tied"
    is_determined = not facts["forms"]["proved"] and key in facts["freedom"]["determined"]
    return "determined" if is_determined else ""


def _entry_text(key: str, value: complex, scale: float, drawn: Json, facts: dict[str, Json]) -> str:
    text = (drawn["pins"].get(key) or drawn["ties"].get(key) or ["", ""])[1]
    known = facts["forms"]["entries"].get(key)
    if not text and known and abs(complex(*known[2:]) - value) < 1e-8:
        is_guess = not facts["forms"]["proved"] and known[1] != "0"
        text = f"{known[1]}?" if is_guess else known[1]
    if 0 < len(text) <= _LONGEST_FORM:
        return text
    shown = 0 if abs(value) <= 1e-12 * scale else value if value.imag else value.real
    return f"{shown:.4g}".replace("-", "−").replace("j", "i")


def _cell(text: str, value: complex, scale: float, status: str) -> str:
    tag, frame = _LOOKS.get(status, ("span", ""))
    colour = (*(_ORANGE if value.real < 0 else _BLUE), round(0.4 * min(1, abs(value) / scale), 2))
    style = f"padding:1px 6px;text-align:right;background-color:rgba({_commas(colour)});{frame}"
    return f'<td style="{style}"><{tag}>{markup.html_text(text)}</{tag}></td>'


def _commas(numbers: tuple[float, ...]) -> str:
    return ",".join(f"{number:g}" for number in numbers)


def _drawing(history: History, outline: Json) -> str:
    """The polytope, under its shadow if that is not all of it, as a PNG in base 64, or nothing."""
    from PIL import Image, ImageDraw

    figure = shadows.figure_of(history.step.settings.X)
    if figure is None:
        return ""
    is_polygon = figure.vertices.shape[1] == 2
    view = np.diag([1, -1]) if is_polygon else np.array([[0.88, -0.2], [-0.48, -0.36], [0, -0.91]])
    flat, pixels = figure.vertices @ view, _SIDE * _SHARPNESS
    centre, size = (flat.max(axis=0) + flat.min(axis=0)) / 2, np.ptp(flat, axis=0).max()

    def places(points: Any) -> list[float]:
        return (pixels * (0.5 + 0.85 * (points @ view - centre) / size)).ravel().tolist()

    image = Image.new("RGBA", (pixels, pixels))
    pen = ImageDraw.Draw(image)
    if is_polygon:
        whole = figure.vertices[shadows.around(figure.vertices)]
        cover = whole if history.step.fits else outline.get("shadow", {}).get("points")
        if cover is not None:
            pen.polygon(places(np.array(cover)), fill=(*_BLUE, 76))
    for corners in figure.facets:
        pen.line(places(figure.vertices[[*corners, corners[0]]]), "gray", _SHARPNESS)
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return base64.b64encode(stream.getvalue()).decode()
