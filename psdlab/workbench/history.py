"""The steps taken on a workbench, as a tree from which none is ever dropped."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from psdlab.factorization import Factorization, Shape
from psdlab.factorization.pins import PinKey
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.workbench.settings import Settings

# The methods of `WorkbenchState` that give the same step again from the step before.
ACTIONS = ("pin", "release", "perturb", "fix_gauge", "snap_zeros", "configure", "certify")


@dataclasses.dataclass(frozen=True, eq=False)
class Step:
    """The whole state after one change.

    `action` is one of ACTIONS, or None where the result depended on the clock, as a search's
    does. An `unsolved` step has new pins, and factors that have not yet been fitted to them.
    `wanted` holds pins and ties that wait for the first factors. `shorter` is a certificate that
    does without the user's pins. A `reshaped` step has the polygon before it with a vertex moved.
    """

    label: str
    settings: Settings
    factorization: Factorization | None = None
    action: str | None = None
    unsolved: bool = False
    certificate: Certificate | None = None
    shorter: Certificate | None = None
    answer: RankAnswer | None = None
    wanted: Shape | None = None
    reshaped: bool = False
    gesture: object = None  # the drag that is making this step

    @property
    def fits(self) -> bool:
        """Whether the error is down to rounding. This is evidence, and no proof."""
        return self.factorization is not None and self.factorization.error <= SOLVED_ERROR

    def replace(self, **changes: Any) -> "Step":
        return dataclasses.replace(self, **changes)


@dataclasses.dataclass(frozen=True, eq=False)
class History:
    """Immutable, so that any thread can read a consistent one.

    Steps are numbered in the order in which they were made, and a parent of None marks a root.
    `position` is the present step, and `tip` the one at which redoing ends.
    """

    steps: tuple[Step, ...]
    parents: tuple[int | None, ...] = (None,)
    position: int = 0
    tip: int = 0
    names: Mapping[int, str] = dataclasses.field(default_factory=dict)

    @property
    def step(self) -> Step:
        return self.steps[self.position]

    def path_to(self, number: int | None) -> list[int]:
        path = []
        while number is not None:
            path.append(number)
            number = self.parents[number]
        return path[::-1]

    @cached_property
    def line(self) -> list[int]:
        """The steps that undoing and redoing reach."""
        return self.path_to(self.tip)

    @property
    def depth(self) -> int:
        return self.line.index(self.position)

    @property
    def done(self) -> tuple[Step, ...]:
        return tuple(self.steps[number] for number in self.path_to(self.position))

    @property
    def previous(self) -> Step:
        """The step before the present one; a root has only itself."""
        parent = self.parents[self.position]
        return self.step if parent is None else self.steps[parent]

    @cached_property
    def children(self) -> dict[int | None, list[int]]:
        children: dict[int | None, list[int]] = {}
        for number, parent in enumerate(self.parents):
            children.setdefault(parent, []).append(number)
        return children

    @cached_property
    def topics(self) -> list[Matrix]:
        """For each step, the matrix that was chosen for it, before any vertex was moved."""
        topics: list[Matrix] = []
        for step, parent in zip(self.steps, self.parents, strict=True):
            X = step.settings.X
            if parent is not None and (step.reshaped or X is self.steps[parent].settings.X):
                topics.append(topics[parent])
            else:
                topics.append(next((Y for Y in dict.fromkeys(topics) if is_alike(X, Y)), X))
        return topics

    @cached_property
    def ends(self) -> list[int]:
        """The steps after which no other on the same matrix follows."""
        topics = self.topics
        return [
            number
            for number, topic in enumerate(topics)
            if all(topics[child] is not topic for child in self.children.get(number, ()))
        ]

    def newest_from(self, number: int) -> int:
        """The last step to be made of those that follow from this one, itself included."""
        reached = {number}
        for later in range(number + 1, len(self.steps)):
            if self.parents[later] in reached:
                reached.add(later)
        return max(reached)

    def at(self, number: int) -> "History":
        if type(number) is not int or not 0 <= number < len(self.steps):
            raise ValueError(f"the steps are 0 to {len(self.steps) - 1}, not {number!r}")
        tip = self.tip if number in self.line else self.newest_from(number)
        return dataclasses.replace(self, position=number, tip=tip)

    def followed_by(self, step: Step) -> "History":
        last = len(self.steps)
        return History((*self.steps, step), (*self.parents, self.position), last, last, self.names)

    def amended(self, step: Step) -> "History":
        """With `step` as the present one. The next no longer follow from it by an action."""
        steps = list(self.steps)
        steps[self.position] = step
        for child in self.children.get(self.position, ()):
            if steps[child].action != "configure":
                steps[child] = steps[child].replace(action=None)
        return dataclasses.replace(self, steps=tuple(steps))

    def named(self, name: str) -> "History":
        """With a name for the present step, or with none if `name` is empty."""
        others = {number: old for number, old in self.names.items() if number != self.position}
        if name in others.values():
            raise ValueError(f"another step is already called {name!r}")
        return dataclasses.replace(self, names=others | ({self.position: name} if name else {}))

    def joined_by(self, other: "History") -> "History":
        """With another tree beside this one, at that tree's present step."""
        shift = len(self.steps)
        parents = (None if parent is None else parent + shift for parent in other.parents)
        names = dict(self.names)
        for number, name in other.names.items():
            while name in names.values():
                name += "′"
            names[number + shift] = name
        places = other.position + shift, other.tip + shift
        return History((*self.steps, *other.steps), (*self.parents, *parents), *places, names)

    @property
    def suspects(self) -> list[PinKey]:
        """The entries pinned or tied since the factors last fitted, if they no longer do."""
        now = self.step.factorization
        if now is None or self.step.unsolved:
            return []
        for step in reversed(self.done):
            then = step.factorization
            if then is None or not step.settings.same_problem(self.step.settings):
                break
            if step.fits:
                pinned = [key for key, value in now.pins.items() if then.pins.get(key) != value]
                return pinned + [tie.first for tie in now.ties if tie not in then.ties]
        return []

    @property
    def answer(self) -> RankAnswer | None:
        """The latest bounds on the rank that the present settings ask about."""
        now = self.step.settings
        for step in reversed(self.done):
            then = step.settings
            if step.answer and (then.X, then.field, then.symmetric) == (
                now.X,
                now.field,
                now.symmetric,
            ):
                return step.answer
        return None


def is_alike(X: Matrix, Y: Matrix) -> bool:
    """Whether work on these two belongs together."""
    return X.shape == Y.shape and np.array_equal(X, Y)
