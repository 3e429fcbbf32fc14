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
from psdlab.symmetry import Group
from psdlab.workbench.settings import Settings, is_alike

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

    @property
    def is_about_nearby(self) -> bool:
        """Whether the certificate factorizes not X, but a matrix within a tolerance of X."""
        if self.certificate is None or self.answer is None:
            return False
        return self.answer.tolerance is not None and self.answer.certificate is self.certificate

    def replace(self, **changes: Any) -> "Step":
        return dataclasses.replace(self, **changes)

    def is_copy_of(self, other: "Step") -> bool:
        """Whether the two hold the same work, as after one of them was saved and opened."""
        ours, theirs = self.settings, other.settings
        if (self.label, ours.options, self.wanted) != (other.label, theirs.options, other.wanted):
            return False
        if not (
            is_alike(ours.X, theirs.X) and _same_point(self.factorization, other.factorization)
        ):
            return False
        return _documents_of(self) == _documents_of(other)

    def on(self, X: Matrix) -> "Step":
        """The step with X in place of a matrix that is just like it."""
        f = self.factorization and self.factorization.replace(X=X)
        return self.replace(settings=self.settings.replace(X=X), factorization=f)


def _same_point(f: Factorization | None, g: Factorization | None) -> bool:
    if f is None or g is None:
        return f is g
    if (f.ranks, f.pins, f.ties) != (g.ranks, g.pins, g.ties):
        return False
    return all(map(np.array_equal, [*f.a, *f.b], [*g.a, *g.b]))


def _documents_of(step: Step) -> list[Any]:
    claims = (step.certificate, step.shorter, step.answer)
    return [None if claim is None else claim.to_document() for claim in claims]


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

    def steps_on(self, X: Matrix) -> list[int]:
        """The steps on this very matrix. Those after a vertex was moved are on another."""
        return [number for number, step in enumerate(self.steps) if is_alike(step.settings.X, X)]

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
        """With the steps of another tree that this one lacks, at that tree's present step."""
        steps, parents, names = list(self.steps), list(self.parents), dict(self.names)
        numbers: list[int] = []  # here, of each step of the other tree
        matrices: dict[Matrix, Matrix] = {}  # ours, for theirs in the steps that both have
        for step, old_parent in zip(other.steps, other.parents, strict=True):
            parent = None if old_parent is None else numbers[old_parent]
            twins = (n for n in self.children.get(parent, ()) if steps[n].is_copy_of(step))
            twin = next((n for n in twins if n not in numbers), None)
            if twin is None:
                X = matrices.get(step.settings.X)
                numbers.append(len(steps))
                steps.append(step if X is None else step.on(X))
                parents.append(parent)
            else:
                numbers.append(twin)
                matrices[step.settings.X] = steps[twin].settings.X
        for number, name in other.names.items():
            if numbers[number] not in names:
                while name in names.values():
                    name += "′"
                names[numbers[number]] = name
        places = numbers[other.position], numbers[other.tip]
        return History(tuple(steps), tuple(parents), *places, names)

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
        for step in reversed(self.done):
            if step.answer is not None and step.settings.same_question(self.step.settings):
                return step.answer
        return None

    @property
    def notes(self) -> list[str]:
        """What the present step changed without being asked to."""
        before, now = self.previous.settings, self.step.settings
        is_same_work = self.step.reshaped or is_alike(before.X, now.X)
        if before.group is None or self.step.action == "configure" or not is_same_work:
            return []
        if now.group is not None and _elements_of(now.group) == _elements_of(before.group):
            return []
        has = "no symmetry" if now.group is None else f"the symmetry {now.group.name}"
        return [
            f"these factors are held to {has}, in place of the {before.group.name} of the step "
            "before, to which Undo goes back"
        ]


def _elements_of(group: Group) -> set[tuple[int, ...]]:
    """Or the generators, if there are too many elements to list."""
    moves = group.moves if group.table is None else group.table.images
    return set(map(tuple, moves.tolist()))
