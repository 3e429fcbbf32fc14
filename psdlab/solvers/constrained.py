"""Levenberg-Marquardt under a shape's equations c = 0.

It minimizes the misfit plus weight^2 |c + shift|^2. For an exact fit the misfit is that of the
root residuals, as in `levenberg_marquardt`, and the shift is 0, since both terms vanish together.
For a least-squares fit the shift is updated as in the method of multipliers. Either way a last
run on c alone makes the equations hold to rounding.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from psdlab.factorization import Shape
from psdlab.factorization.equivariance import Move
from psdlab.solvers.constrained_steps import Curvature, QuadraticModel, embedded
from psdlab.solvers.least_squares import DescentResult, DescentSettings, minimize
from psdlab.solvers.levenberg_marquardt import NEARLY_EXACT
from psdlab.solvers.problem import Point, Problem, Stopping
from psdlab.solvers.residuals import without_noise
from psdlab.solvers.shape_equations import ShapeEquations
from psdlab.support.accuracy import CONVERGED_ERROR

_OVERSHOOT = 4.0  # past this many times X_ij, a root residual bends too much for Gauss-Newton
_LEAST_FIT = 1e-30
_MULTIPLIER_ROUNDS = 40
_VANISHING = (1e-2, 1e-4)  # eigenvalues, relative to the greatest
_STIR = 0.05
_MOST_WEIGHT = 1000
_STEADY = 1e-4  # the relative change of the error in a round that ends a least-squares fit

_descent = partial(DescentSettings, damping=0.03, least_damping=1e-5, least_shift=1e-14)
# Towards an exact fit: get near, close in for as long as that is quick, and then crawl.
_APPROACHING = _descent(steps=300, patience=6, stall=0.9)
_CLOSING = _descent(steps=300, patience=2, stall=0.3, refusals=3)
_CLOSING_TRIMMED = _descent(steps=300, patience=4, stall=0.3, refusals=5)
_CRAWLING = _descent(steps=300, patience=18, stall=0.9, refusals=12)
_MULTIPLIER_ROUND = _descent(steps=9, patience=2, stall=1 - _STEADY, refusals=2)
_RESTORING = _descent(goal=CONVERGED_ERROR / 2, steps=120, patience=7, stall=0.7, refusals=11)


class _Aim(NamedTuple):
    """What to minimize: the squared misfit plus weight^2 |c + shift|^2."""

    misfit: str | None  # "root", "plain", or None for the equations alone
    weight: float = 1.0
    shift: np.ndarray | float = 0.0


class _State(NamedTuple):
    """A point z, evaluated for an aim."""

    aim: _Aim
    z: np.ndarray
    grams: np.ndarray
    fit: np.ndarray
    gaps: np.ndarray
    norm: float  # of all that is minimized
    error: float  # the relative error of the fit alone
    breach: float  # the largest gap


class ConstrainedStepper:
    """Runs of the method on one problem, for points whose two sides are sized as in `like`."""

    def __init__(
        self, problem: Problem, shape: Shape, like: Point, moves: Sequence[Move] = ()
    ) -> None:
        self.problem, self.iterations = problem, 0
        sizes = [np.linalg.norm(side) / math.sqrt(len(side)) for side in like]
        tilt = math.sqrt(sizes[0] / sizes[1]) if all(sizes) and not problem.symmetric else 1.0
        tilt = 2.0 ** round(math.log2(tilt))  # which keeps the bits of the pins
        self._tilts, unit = (tilt, 1 / tilt), problem.scale**0.25
        self._equations = ShapeEquations(problem, shape, moves, (unit * tilt, unit / tilt))
        self._X = without_noise(problem.dense)
        self._W = np.ones(self._X.shape) if problem.W is None else problem.W
        self._size = math.sqrt(np.vdot(self._W * self._X, self._X)) or 1.0
        self._weight = math.sqrt(self._W.sum() / min(self._X.shape))
        m, n = self._X.shape
        self._sides = slice(0, m), slice(self._equations.layout[0] - n, None)
        self._free = self._packed(problem.free, (1, 1)) > 0
        self._zeroed = np.zeros_like(self._free)
        for rows in self._equations.zero_rows:
            self._zeroed[rows] = self._free[rows]
        self._free &= ~self._zeroed
        self._model = QuadraticModel(self._free, self._sides, problem.is_complex)

    @property
    def work(self) -> float:
        """Roughly the multiply-adds spent so far."""
        return self.iterations * self._model.work

    def _packed(self, point: Point, tilts: tuple[float, float]) -> np.ndarray:
        z = np.zeros(self._equations.layout)
        for rows, side, tilt in zip(self._sides, point, tilts, strict=True):
            z[rows, :, : side.shape[2]] = side / tilt
        return z

    def _start(self, point: Point) -> np.ndarray:
        return np.where(self._zeroed, 0.0, self._packed(point, self._tilts))

    def _point(self, z: np.ndarray) -> Point:
        parts = zip(self._sides, self.problem.free, self._tilts, strict=True)
        return Point(*(z[rows, :, : free.shape[2]] * tilt for rows, free, tilt in parts))

    def gaps(self, point: Point) -> np.ndarray:
        """How far each equation is from holding."""
        z = self._packed(point, self._tilts)
        return self._equations.gaps(z, z @ z.swapaxes(1, 2))

    def restore(self, point: Point) -> tuple[Point, float]:
        """A point nearby that holds the equations, and its relative error; inf if none is found."""
        start = self._evaluate(self._start(point), _Aim(None))
        result = minimize(self, start, _RESTORING)
        self.iterations += result.trials
        state = result.point
        return self._point(state.z), state.error if state.breach <= CONVERGED_ERROR else math.inf

    def exact_fit(self, point: Point, stopping: Stopping) -> tuple[Point, float]:
        """The point reached, which need not hold the equations, and its relative residual."""
        aim, near = _Aim("root", self._weight / 2), NEARLY_EXACT * self._size

        def descend(z: np.ndarray, settings: DescentSettings) -> _State:
            return self._run(z, aim, settings, stopping).point

        state = descend(self._start(point), dataclasses.replace(_APPROACHING, goal=near))
        if state.norm < near:
            state = descend(state.z, _CLOSING)
            for share in _VANISHING:
                if stopping.reason:
                    break
                trimmed = descend(self._trimmed(state, share), _CLOSING_TRIMMED)
                if trimmed.norm < state.norm:
                    state = trimmed
            state = descend(state.z, _CRAWLING)
        return self._point(state.z), state.norm / self._size

    def _trimmed(self, state: _State, share: float) -> np.ndarray:
        """z without each factor's small eigenvalues: one that should be 0 makes a double root."""
        values, vectors = np.linalg.eigh(state.grams)
        kept = vectors * (values > share * values[:, -1:])[:, None]
        return np.where(self._free, kept @ kept.swapaxes(1, 2) @ state.z, state.z)

    def fit(self, start: Point, stopping: Stopping, plain: bool = False) -> tuple[Point, float]:
        """As `restore`, after aiming at an exact fit (unless `plain`) and then at least squares."""
        point, before = start, self._evaluate(self._start(start), _Aim(None))
        self._record(before, stopping, 0)
        if before.breach > CONVERGED_ERROR:
            point = self._point(self._stirred(before))
        if not plain:
            point = self.exact_fit(point, stopping)[0]
        if not stopping.reason:
            point = self._least_squares(point, stopping)
        point, error = self.restore(point)
        if before.breach <= CONVERGED_ERROR and before.error <= error:
            point, error = self._point(before.z), before.error
        if error < math.inf:
            stopping.after(error, 0, point)
        return point, error

    def _stirred(self, state: _State) -> np.ndarray:
        """z with a little noise in its rows of zeros, where a product has no slope."""
        is_still = self._free & ~state.z.any(axis=2, keepdims=True)
        noise = np.random.default_rng(0).standard_normal(state.z.shape)
        return state.z + _STIR * min(state.breach, 1) * noise * is_still

    def _least_squares(self, point: Point, stopping: Stopping) -> Point:
        """The method of multipliers: each round shifts the equations by the gaps that are left."""
        aim, settings = _Aim("plain", 2 * self._weight), _MULTIPLIER_ROUND
        state = self._evaluate(self._start(point), aim)
        for _ in range(_MULTIPLIER_ROUNDS):
            result = self._run(state.z, aim, settings, stopping)
            before, state = state, result.point
            change = max(abs(state.error - before.error), state.breach - CONVERGED_ERROR)
            if stopping.reason or change <= _STEADY * state.error:
                break
            settings = dataclasses.replace(settings, damping=result.damping)
            weight, shift = aim.weight, aim.shift + state.gaps
            if state.breach > before.breach / 2:
                if weight > _MOST_WEIGHT * self._weight:
                    break
                weight, shift = 2 * weight, shift / 4  # which keeps the multipliers
            aim = _Aim("plain", weight, shift)
        return self._point(state.z)

    def _record(self, state: _State, stopping: Stopping, iterations: int) -> None:
        """A point counts as solved if its equations hold, with room for `restore` to move it."""
        error = max(state.error, state.breach) if state.breach > CONVERGED_ERROR else state.error
        is_safe = state.breach <= CONVERGED_ERROR and error <= stopping.tol / 2
        stopping.after(error if is_safe else max(error, 1.01 * stopping.tol), iterations)

    def _evaluate(self, z: np.ndarray, aim: _Aim) -> _State:
        products = z @ z.swapaxes(1, 2)
        grams = embedded(products, self.problem.is_complex)
        a, b = (grams[side].reshape(-1, grams[0].size) for side in self._sides)
        fit = a @ b.T / (2 if self.problem.is_complex else 1)
        gaps, plain = self._equations.gaps(z, products), fit - self._X
        error = float(np.vdot(self._W * plain, plain))
        misfit = error if aim.misfit else 0.0
        if aim.misfit == "root":
            fit = self._model.refined_fit(z, fit)
            roots = np.sqrt(fit) - np.sqrt(self._X)
            misfit = float(np.vdot(self._W * roots, roots))
        norm = math.hypot(math.sqrt(misfit), aim.weight * np.linalg.norm(gaps + aim.shift))
        breach = float(abs(gaps).max(initial=0))
        return _State(aim, z, grams, fit, gaps, norm, math.sqrt(error) / self._size, breach)

    def _run(
        self, z: np.ndarray, aim: _Aim, settings: DescentSettings, stopping: Stopping
    ) -> DescentResult[_State]:
        def record(state: _State) -> bool:
            self._record(state, stopping, 1)
            return bool(stopping.reason)

        if stopping.reason:
            settings = dataclasses.replace(settings, steps=0)
        result = minimize(self, self._evaluate(z, aim), settings, record)
        self.iterations += result.trials
        return result

    def linearize(self, state: _State) -> Callable[[float], _State]:
        """For `minimize`: the damped steps, on a model that has some second derivatives too."""
        X, W, fit, aim = self._X, self._W, state.fit, state.aim
        if aim.misfit == "root":
            fit = np.maximum(fit, _LEAST_FIT)
            ratio, bends = np.sqrt(X / fit), fit >= _OVERSHOOT * X
            along = W * np.where(bends, ratio, 1) / (4 * fit)
            terms = Curvature(W * (1 - ratio) / 2, along, W * (1 - ratio) * bends)
        else:
            terms = Curvature(W * (fit - X), W, None)
        pulls = self._equations.pulls(aim.weight**2 * (state.gaps + aim.shift))
        jacobian = aim.weight * self._equations.jacobian(state.z)
        self._model.update(state.z, state.grams, terms if aim.misfit else None, pulls, jacobian)

        def step_with(shift: float) -> _State:
            step = self._model.step(shift)
            with np.errstate(over="ignore", invalid="ignore"):
                return self._evaluate(state.z + step, aim)

        return step_with
