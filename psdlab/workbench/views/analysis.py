"""The slower facts about the step on display, worked out in the background."""

import contextlib
import threading
from collections.abc import Callable

from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.workbench import exact_forms, proving, shadows, typed_entries, verdicts
from psdlab.workbench.history import History, Step
from psdlab.workbench.mobility import mobility_of
from psdlab.workbench.runner import Refresher
from psdlab.workbench.views import scene
from psdlab.workbench.views.scene import Json

_NOTHING: dict[str, Json] = {
    "freedom": {"degrees": "–", "determined": []},
    "forms": {"entries": {}, "proved": None},
    "closed_forms": {"key": None, "forms": []},
    "outline": {},
}
# A fact about an earlier step stays until the new one is known, so that nothing flickers.
_MEANWHILE: dict[str, Json] = {
    "freedom": {"degrees": "…"},
    "forms": {"proved": None},
    "closed_forms": _NOTHING["closed_forms"],
    "outline": {},
}
# The solver has the processor to itself while the user is quick, and above all during a drag.
_PAUSE, _DRAG_PAUSE, _DRAWING_PAUSE = 0.04, 0.5, 0.1


class Analysis:
    """`on_news` hears when `known` has more to tell."""

    def __init__(self, on_news: Callable[[], None]) -> None:
        self._on_news = on_news
        self._step: Step | None = None
        self._history: History | None = None
        self._outdated = threading.Event()
        self._selected: PinKey | None = None
        self._shows_lift = False
        self._facts: dict[str, tuple[object, Json]] = {n: (None, f) for n, f in _NOTHING.items()}
        self._checker = Refresher(self._check)
        self._analyst = Refresher(self._analyse)
        self._draughtsman = Refresher(self._draw)

    def known(self, step: Step) -> dict[str, Json]:
        known = {
            name: fact if about is step else fact | _MEANWHILE[name]
            for name, (about, fact) in self._facts.items()
        }
        if self._step is not None and self._step.settings.X.shape != step.settings.X.shape:
            known["outline"] = {}
        fits = step.fits or (step.unsolved and self._step is not None and self._step.fits)
        return known | {"outline": known["outline"] | {"fits": fits}}

    def follow(self, history: History) -> None:
        self._history, step = history, history.step
        if _unchecked_in(history):
            self._checker.request()
        if step is self._step:
            return
        self._outdated.set()
        if step.unsolved:
            return
        if (
            self._step is not None
            and not step.reshaped
            and self._step.settings.X is not step.settings.X
        ):
            self._facts["outline"] = None, {}
        self._step, self._outdated = step, threading.Event()
        is_dragged = step.gesture is not None
        self._analyst.quiet = _DRAG_PAUSE if is_dragged else _PAUSE
        self._draughtsman.quiet = _DRAWING_PAUSE if is_dragged else 0
        self._analyst.request()
        self._draughtsman.request()

    def select(self, key: PinKey) -> None:
        self._selected = key
        self._analyst.request()

    def show_lift(self, wanted: bool) -> None:
        self._shows_lift = wanted
        self._draughtsman.request()

    def wait(self) -> None:
        for refresher in (self._checker, self._analyst, self._draughtsman):
            refresher.wait()

    def _tell(self, name: str, step: Step, fact: Json) -> None:
        old, self._facts[name] = self._facts[name], (step, fact)
        if old != (step, fact) and (name != "outline" or old[1] != fact):
            self._on_news()

    def _check(self) -> None:
        history = self._history
        assert history is not None
        for claim in _unchecked_in(history):
            verdicts.decide(claim, history.step.settings.time_limit)
            self._analyst.request()
            self._on_news()

    def _analyse(self) -> None:
        step, outdated, key = self._step, self._outdated, self._selected
        if step is None or outdated.is_set():
            return
        f = step.factorization
        if f is None:
            for name in ("freedom", "forms"):
                self._tell(name, step, _NOTHING[name])
            return
        wants_products = key is not None and key[0].isupper()
        if proving.shows_proved_point(step):
            self._tell("forms", step, _forms(step, f, wants_products, outdated))
        degrees, determined = mobility_of(f) or ("–", frozenset())
        keys = sorted(map(scene.key_text, determined))
        self._tell("freedom", step, {"degrees": str(degrees), "determined": keys})
        if key is not None and not outdated.is_set():
            with contextlib.suppress(ValueError):  # The selection may be of earlier factors.
                [standard] = typed_entries.checked_keys(f, [key])
                offers = (x for x in exact_forms.offers(f, key) if x != f.pins.get(standard))
                forms = [list(exact_forms.spelled(form)) for form in offers]
                self._tell("closed_forms", step, {"key": scene.key_text(key), "forms": forms})
        found = _forms(step, f, wants_products, outdated)
        if not outdated.is_set():
            self._tell("forms", step, found)

    def _draw(self) -> None:
        step = self._step
        if step is None:
            return
        f = step.factorization
        outline: Json = {}
        figure = shadows.figure_of(step.settings.X)
        if f is not None and figure is not None:
            try:
                if self._shows_lift and figure.vertices.shape[1] == 2:
                    outline = {"lift": scene.body(shadows.lift(f))}
                elif not step.fits:
                    outline = {"shadow": scene.body(shadows.shadow(f))}
            except ValueError as error:
                outline = {"note": scene.explain(error)}
        if self._step is not None and (
            self._step.reshaped or self._step.settings.X is step.settings.X
        ):
            self._tell("outline", step, outline)


def _unchecked_in(history: History) -> list[verdicts.Proof]:
    claims: list[verdicts.Proof | None] = [history.step.certificate, history.answer]
    return [claim for claim in claims if claim and verdicts.description_of(claim) is None]


def _forms(step: Step, f: Factorization, products: bool, stop: threading.Event) -> Json:
    roots = exact_forms.of_step(step, False, stop)
    kind = step.certificate.kind if step.certificate and roots.is_proved else None
    lacks_roots = kind == "exact" and not roots.values
    entries = scene.forms(f, roots)
    if products or lacks_roots:
        entries |= scene.forms(f, exact_forms.of_step(step, True, stop))
    return {
        "entries": entries,
        "proved": kind,
        "nearby": step.is_about_nearby,
        "view": "products" if lacks_roots and entries else None,
    }
