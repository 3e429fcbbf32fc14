"""How long the certificates are in which the obvious ways through the workbench end."""

from collections.abc import Callable
from typing import Any, NamedTuple

from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.factorization.pins import PinKey
from psdlab.matrices import polygon
from psdlab.rounding import CertificationError
from psdlab.workbench import WorkbenchState

_BY_HAND = {5: 142, 8: 374}  # the lengths of the paper's certificates


class WayThrough(NamedTuple):
    """What a user does to the n-gon at k = 4 before pressing Certify."""

    name: str
    n: int
    ranks: tuple[int, int] | None
    steps: Callable[[WorkbenchState], None]


def _buttons(state: WorkbenchState) -> None:
    state.fix_gauge()
    state.snap_zeros()


def _tour(state: WorkbenchState) -> None:
    value = ("1", "-1/2", "sqrt(phi)")[state.settings.seed % 3]
    state.pin({("a", 0, 0, 0): value})
    state.fix_gauge()
    if suggestion := state.suggest():
        state.pin(dict([suggestion]))


def _unit_vectors(*factors: int) -> dict[PinKey, int]:
    return {("a", i, row, 0): int(row == at) for at, i in enumerate(factors) for row in range(4)}


def _pinned_pentagon(state: WorkbenchState) -> None:
    for pins in (_unit_vectors(0, 1, 2, 3), {("a", 4, 0, 0): 0}):
        state.pin(pins)
        state.run()
    state.pin_all()


def _pinned_octagon(state: WorkbenchState) -> None:
    state.pin(_unit_vectors(0, 1, 2, 6) | {("a", 3, 3, 0): 0})
    state.run()
    _buttons(state)


WAYS = (
    WayThrough("Fix gauge, Snap zeros", 5, None, _buttons),
    WayThrough("Fix gauge, Snap zeros", 8, None, _buttons),
    WayThrough("the tour", 5, None, _tour),
    WayThrough("the pinning notebook", 5, (1, 2), _pinned_pentagon),
    WayThrough("the pinning notebook", 8, (1, 2), _pinned_octagon),
)


def follow(way: WayThrough, seed: int, seconds: float = 60) -> list[int]:
    """The certificate's length, and that of the shorter one if it is offered; none on failure."""
    state = WorkbenchState(polygon(way.n), 4, ranks=way.ranks, seed=seed, time_limit=seconds)
    try:
        state.run()
        way.steps(state)
        state.certify()
    except CertificationError:
        return []
    return [proof.length for proof in (state.certificate, state.shorter) if proof is not None]


def run(budget: Budget) -> list[dict[str, Any]]:
    seeds, rows = range(budget.pick(tiny=1, quick=1, paper=5)), []
    for way in WAYS:
        budget.say(f"workbench: {way.name}, on the {way.n}-gon")
        rows.append({"way": way.name, "n": way.n, "lengths": [follow(way, seed) for seed in seeds]})
    return rows


def table(result: list[dict[str, Any]]) -> Table:
    def words(lengths: list[int]) -> str:
        return " → ".join(map(str, lengths)) or "failed"

    return Table(
        "Length of the certificate at the end of a way through the workbench",
        ["before Certify", "polygon", "the paper", "one seed after another"],
        [[r["way"], r["n"], _BY_HAND[r["n"]], ", ".join(map(words, r["lengths"]))] for r in result],
        "An arrow leads to the shorter certificate that is offered, without the user's pins.",
    )
