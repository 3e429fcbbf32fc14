"""The bar that comes into sight for measured data, with its tolerance and its field."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from psdlab.matrices import Matrix, frequencies
from psdlab.support import markup
from psdlab.workbench import measuring
from psdlab.workbench.settings import Settings
from psdlab.workbench.views import parts

_CONFIDENCE = 0.99
_OUTCOMES_HELP = (
    "How many columns, side by side, make a measurement; or each one's columns, as in 0 2; 1 3"
)
_CONFIDENCE_HELP = "The probability that all the true probabilities are within their error bars"
_FIELD_HINT = "A quantum system's dimension is the complex rank."


class DataBar(ipywidgets.HBox):
    """`controls` are those of the settings, which stand here while the table calls for them."""

    def __init__(self, controls: dict[str, Any], rank: Callable[[], object]) -> None:
        super().__init__()
        self._controls = controls
        self._matrix: Matrix | None = None
        self._message = parts.styled(ipywidgets.HTML(), "wide")
        self.outcomes = parts.styled(
            ipywidgets.Text(description="outcomes", tooltip=_OUTCOMES_HELP), "setting", "outcomes"
        )
        self.confidence = parts.styled(
            ipywidgets.FloatText(_CONFIDENCE, description="confidence", tooltip=_CONFIDENCE_HELP),
            "setting",
            "confidence",
        )
        tooltip = "Prove bounds on the least rank of any matrix that near to the data"
        self.rank = parts.button("", tooltip, rank, "primary")
        parts.styled(self, "line", "data")
        parts.set_visible(self, False)

    def show(self, settings: Settings) -> None:
        offer, measured = measuring.offer_for(settings), measuring.kind_of(settings.X)
        parts.set_visible(self, bool(offer))
        if not offer:
            self.children = ()
            return
        if measuring.needs_frequencies(settings):
            amounts = [self.outcomes, self.confidence]
        elif settings.X.error_bars is not None and settings.tolerance is None:
            amounts = [self._controls["error_bars"]]
        else:
            amounts = [self._controls["tolerance"]]
        if settings.X is not self._matrix:
            self._matrix = settings.X
            self.outcomes.value = _text_of(measured.measurements if measured else None)
        message = "Rank? allows for a tolerance." if measured is None else measured.message
        hint = f" {_FIELD_HINT}" if measured and settings.field == "real" else ""
        self._message.value = markup.html_text(message + hint)
        self.rank.description = offer
        self.children = (self._message, *amounts, self._controls["field"], self.rank)

    def frequencies_of(self, counts: Matrix) -> Matrix:
        return frequencies(counts, _read_measurements(self.outcomes.value), self.confidence.value)


def _text_of(measurements: list[list[int]] | None) -> str:
    if measurements is None:
        return ""
    columns = [column for group in measurements for column in group]
    if len(set(map(len, measurements))) == 1 and columns == sorted(columns):
        return str(len(measurements[0]))
    return "; ".join(" ".join(map(str, group)) for group in measurements)


def _read_measurements(text: str) -> int | list[list[int]]:
    groups = [group.replace(",", " ").split() for group in text.split(";") if group.strip()]
    words = [word for group in groups for word in group]
    if not words or not all(word.isdecimal() and len(word) < 10 for word in words):
        raise ValueError(f"fill in “outcomes”. {_OUTCOMES_HELP}")
    return int(words[0]) if len(words) == 1 else [list(map(int, group)) for group in groups]
