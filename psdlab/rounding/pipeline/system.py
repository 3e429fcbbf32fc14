"""What a system of equations has to offer, to go through the pipeline."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np
from flint import acb

from psdlab.algebraic import Number
from psdlab.solvers.least_squares import DescentSettings
from psdlab.support.accuracy import CONVERGED_ERROR
from psdlab.support.work import MILLISECOND

Coordinate = tuple[int, ...]  # an index of a system's `x`
BallFunction = Callable[[np.ndarray], np.ndarray]

LARGEST_COORDINATE = 300  # in a system whose numbers are of size about 1


class PinnableSystem(ABC):
    """Real polynomial equations, together with a point `x` at which they nearly hold.

    `x` is an array of any shape. A coordinate that is not `free` has the exact value in `pins`,
    or else is an integer. A subclass gives `residuals`, `jacobian` and `residuals_in_balls`.
    """

    longest_stride = 2.0  # how far the tangent is trusted, on the way to a pin

    def __init__(self, x: np.ndarray, free: np.ndarray) -> None:
        self.x, self.free = x, free
        self.pins: dict[Coordinate, Number] = {}

    @abstractmethod
    def residuals(self) -> np.ndarray:
        """Each equation's left side less its right, at `x`."""

    @abstractmethod
    def jacobian(self) -> np.ndarray:
        """The derivatives of `residuals` by the free coordinates."""

    @abstractmethod
    def residuals_in_balls(self, constants: np.ndarray, bits: int) -> BallFunction:
        """The function from an array of balls like `x` to the residuals, good to that many bits.

        `constants` encloses the exact numbers that were given to `Refinement`, such as X.
        """

    @property
    def descent(self) -> DescentSettings:
        """How to damp the steps, and the norm of residuals that counts as solved."""
        return DescentSettings(goal=CONVERGED_ERROR)

    @property
    def evaluation_work(self) -> float:
        """About what one call of `residuals` takes, in the units of `support.work`."""
        return MILLISECOND * (0.06 + self.x.size / 8000)

    def is_tame(self) -> bool:
        """Whether the coordinates are not running off to infinity."""
        return bool(np.abs(self.x).max() < LARGEST_COORDINATE)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.x, other.free, other.pins = self.x.copy(), self.free.copy(), dict(self.pins)
        return other

    def pin(self, where: Coordinate, value: Number) -> None:
        self.x[where], self.free[where], self.pins[where] = float(value), False, value

    def fixed_value(self, where: Coordinate) -> Number:
        return self.pins[where] if where in self.pins else Number(int(self.x[where]))

    # A step is added to the free coordinates. A system that has to keep some of them positive
    # overrides the next three methods, and steps in their logarithms.

    def moved(self, values: np.ndarray, step: np.ndarray) -> np.ndarray:
        """These values of the free coordinates, after a step."""
        return values + step

    def step_to(self, x: np.ndarray) -> np.ndarray:
        """The step that takes the free coordinates to their values in `x`."""
        return (x - self.x)[self.free]

    def step_jacobian(self) -> np.ndarray:
        """The derivatives of `residuals` by the components of a step."""
        return self.jacobian()


def joined_parts(balls: np.ndarray) -> np.ndarray:
    """Real or complex balls, from an array whose last axis has their one or two parts."""
    if balls.shape[-1] == 1:
        return balls[..., 0]
    return np.frompyfunc(acb, 2, 1)(balls[..., 0], balls[..., 1])
