"""The steps taken on a workbench, and the place among them."""

import dataclasses
from typing import Any

from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.proofs import Certificate
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.workbench.settings import Settings

# The methods of `WorkbenchState` that give the same step again from the step before.
ACTIONS = ("pin", "release", "perturb", "fix_gauge", "snap_zeros", "configure", "certify")


@dataclasses.dataclass(frozen=True, eq=False)
class Step:
    """The whole state after one change.

    `action` is one of ACTIONS, or None where the result depended on the clock, as a search's
    does. An `unsolved` step has new pins, and factors that have not yet been fitted to them.
    """

    label: str
    settings: Settings
    factorization: Factorization | None = None
    action: str | None = None
    unsolved: bool = False
    certificate: Certificate | None = None

    @property
    def fits(self) -> bool:
        """Whether the error is down to rounding. This is evidence, and no proof."""
        return self.factorization is not None and self.factorization.error <= SOLVED_ERROR

    def replace(self, **changes: Any) -> "Step":
        return dataclasses.replace(self, **changes)


@dataclasses.dataclass(frozen=True, eq=False)
class History:
    """Immutable, so that any thread can read a consistent one. Later steps can be redone."""

    steps: tuple[Step, ...]
    position: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.position, int) or not 0 <= self.position < len(self.steps):
            raise ValueError(f"the steps are 0 to {len(self.steps) - 1}, not {self.position!r}")

    @property
    def step(self) -> Step:
        return self.steps[self.position]

    @property
    def done(self) -> tuple[Step, ...]:
        return self.steps[: self.position + 1]

    @property
    def previous(self) -> Step:
        """The step before the present one; the first has only itself."""
        return self.steps[max(0, self.position - 1)]

    def followed_by(self, step: Step) -> "History":
        return History((*self.done, step), self.position + 1)

    def amended(self, step: Step) -> "History":
        """With `step` as the present one. The next no longer follows from it by an action."""
        later = list(self.steps[self.position + 1 :])
        if later and later[0].action != "configure":
            later[0] = later[0].replace(action=None)
        return History((*self.done[:-1], step, *later), self.position)

    @property
    def suspects(self) -> list[PinKey]:
        """The pins set since the factors last fitted, if they no longer do."""
        now = self.step.factorization
        if now is None or self.step.unsolved:
            return []
        for step in reversed(self.done):
            if step.factorization is None or not step.settings.same_problem(self.step.settings):
                break
            if step.fits:
                then = step.factorization.pins
                return [key for key, value in now.pins.items() if then.get(key) != value]
        return []
