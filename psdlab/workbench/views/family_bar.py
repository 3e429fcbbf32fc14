"""The slider of a family, the strip that shows what is proved where, and the theorem below."""

import html
import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import ipywidgets

from psdlab.algebraic import Number, number
from psdlab.algebraic.parametric import number_text
from psdlab.matrices import ParametricMatrix
from psdlab.matrices.parametric import spans
from psdlab.matrices.reading.notation import to_grammar
from psdlab.proofs import ParametricRankAnswer
from psdlab.support import markup
from psdlab.workbench import downloads
from psdlab.workbench.family_state import FamilyState, Member
from psdlab.workbench.runner import Refresher
from psdlab.workbench.views import parts
from psdlab.workbench.views.scene import explain

_LEAST_STEPS = 100  # of the slider, whose step is a power of ten
_FORMS = ("JSON", "LaTeX", "SymPy")  # of download that a family has
_NOT_ASKED = "Nothing is proved yet. Rank? answers for the whole interval."


class FamilyBar(ipywidgets.VBox):
    """It hides while the matrix belongs to no family. `edited` hears of each move."""

    def __init__(self, family: FamilyState, edited: Callable[[], None]) -> None:
        self._family, self._edited = family, edited
        self._shown: Member | None = None
        self._wanted: Number | None = None
        self._is_showing = False
        # The slider sends positions faster than a fit can follow, so only the latest counts.
        self.mover = Refresher(self._move)
        self.value = parts.styled(ipywidgets.Text(continuous_update=False), "setting", "parameter")
        self.value.observe(self._on_typed, "value")
        self.slider = parts.styled(ipywidgets.IntSlider(readout=False), "slider")
        self.slider.observe(self._on_slid, "value")
        self.strip = parts.styled(ipywidgets.HTML(), "strip")
        self.words = parts.styled(ipywidgets.HTML(), "wide", "piece-words")
        self.stop = parts.button("Stop", "Keep what is proved so far", family.stop, "stop-family")
        self.note = parts.Note()
        track = parts.styled(ipywidgets.VBox([self.slider, self.strip]), "wide", "track")
        super().__init__(
            [parts.row(self.value, track), parts.row(self.words, self.stop), self.note]
        )
        parts.styled(self, "family-bar")
        parts.set_visible(self, False)

    def show(self) -> None:
        member, answer, job = self._family.member, self._family.answer, self._family.job
        parts.set_visible(self, member is not None)
        if member is None:
            self._shown = None
            return
        if member is not self._shown:
            self._show_value(member)
        is_running = job is not None and job.running
        parts.set_visible(self.stop, is_running)
        self.strip.value = strip_html(member.family, answer)
        if job is not None and is_running:
            self.words.value = markup.html_text(f"{job.activity}… {job.message}")
        elif job is not None and job.failure is not None:
            self.words.value = markup.html_text(explain(job.failure))
        else:
            self.words.value = _words_at(member, answer)

    def _show_value(self, member: Member) -> None:
        is_new = self._shown is None or self._shown.family is not member.family
        self._shown, self._is_showing = member, True
        try:
            self.value.description = f"{member.family.parameter} ="
            self.value.value = _typed(member.t)
            first, last, step = _grid(member.family)
            if is_new:
                self.slider.max = last - first
            # While it is dragged, the slider is ahead of the fit, and must not be pulled back.
            if is_new or (self._wanted is None and member.t != self._slid_to(member.family)):
                self.slider.value = round(float(member.t / step)) - first
        finally:
            self._is_showing = False

    def _slid_to(self, family: ParametricMatrix) -> Number:
        first, _, step = _grid(family)
        t = step * (first + self.slider.value)
        return min(max(t, family.interval.start), family.interval.end)

    def _on_slid(self, _: Any) -> None:
        if not self._is_showing and self._shown is not None:
            self._wanted = self._slid_to(self._shown.family)
            self.mover.request()

    def _move(self) -> None:
        if (t := self._wanted) is not None:
            self.note.attempt(partial(self._family.move_to, t, gesture="slider"))
            if self._wanted is t:
                self._wanted = None
            self._edited()

    def _on_typed(self, change: Any) -> None:
        if not self._is_showing:
            self.note.attempt(lambda: self._family.move_to(to_grammar(change["new"].strip())))
            self._edited()


def _grid(family: ParametricMatrix) -> tuple[int, int, Number]:
    """The slider stops at the multiples of a step from the first to the last, or at the ends."""
    start, end = family.interval.start, family.interval.end
    step = number(Fraction(10) ** math.floor(math.log10(float(end - start) / _LEAST_STEPS)))
    return math.floor(float(start / step)), math.ceil(float(end / step)), step


def _typed(t: Number) -> str:
    """As a decimal, if a short one is exact."""
    decimal = f"{float(t):.10g}"
    return decimal if number(Fraction(decimal)) == t else number_text(t)


def strip_html(family: ParametricMatrix, answer: ParametricRankAnswer | None) -> str:
    start, width = family.interval.start, family.interval.end - family.interval.start
    segments = []
    for piece, words in zip(answer.pieces, answer.words().pieces, strict=True) if answer else ():
        left, right = (100 * float((t - start) / width) for t in _ends(piece.interval))
        kind = words.status if words.status != "proved" else "exact" if piece.is_exact else "apart"
        label = words.claimed.removeprefix("exactly ") if words.status == "proved" else words.status
        title = html.escape(f"{words.condition}: {words.claimed}, {words.status}")
        shape = "point" if piece.interval.is_point else "span"
        segments.append(
            f'<span data-piece="{kind}" data-shape="{shape}" data-parity="{piece.upper % 2}" '
            f'title="{title}" style="left:{left:.3f}%;width:{right - left:.3f}%">{label}</span>'
        )
    ends = "".join(
        f"<span>{markup.html_text(_typed(t)[:24])}</span>" for t in _ends(family.interval)
    )
    return f'<div class="psd-pieces">{"".join(segments)}</div><div class="psd-ends">{ends}</div>'


def _ends(interval: Any) -> tuple[Number, Number]:
    return interval.start, interval.end


def _words_at(member: Member, answer: ParametricRankAnswer | None) -> str:
    if answer is None:
        return markup.html_text(_NOT_ASKED)
    for piece, words in zip(answer.pieces, answer.words().pieces, strict=True):
        if spans.holds(piece.interval, member.t):
            claim = f"{answer.field} PSD rank {words.claimed} for {words.condition}"
            return f"{markup.status_badge(words.status)} {markup.html_text(claim)}"
    return markup.html_text(answer.words().headline)


class FamilyTheorem(ipywidgets.VBox):
    """The table of pieces with their formulas. `download` gets a file's name and its text."""

    def __init__(self, family: FamilyState, download: Callable[[str, str], None]) -> None:
        self._family, self._download = family, download
        self._shown: ParametricRankAnswer | None = None
        self.typeset = parts.styled(ipywidgets.HTMLMath(), "typeset")
        buttons = [
            parts.button(f"↓ {form.label}", form.tooltip, partial(self._save, form))
            for form in downloads.FORMS
            if form.label in _FORMS
        ]
        line = parts.styled(parts.row(parts.caption("Family"), *buttons), "downloads", "of-family")
        super().__init__([line, self.typeset])
        parts.styled(self, "family-theorem")
        parts.set_visible(self, False)

    def show(self) -> None:
        if (answer := self._family.answer) is not self._shown:
            self._shown = answer
            self.typeset.value = "" if answer is None else answer._repr_html_()
            parts.set_visible(self, answer is not None)

    def _save(self, form: downloads.Form) -> None:
        if self._shown is not None:
            answer: Any = self._shown
            stem = f"{answer.file_stem}-rank"
            self._download(stem + form.ending, form.write(answer, f"{stem}.json"))
