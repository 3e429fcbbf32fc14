"""The steps that shape a floating-point factorization. Each keeps its pins and its shapes."""

import contextlib
import itertools
import numbers
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy

from psdlab import algebraic
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.rounding import closed_forms, gauge, newton, shaping
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.factor_equations import Coordinate, FactorEquations
from psdlab.rounding.fields import USUAL_HEIGHT, Field
from psdlab.rounding.pinning import Pinner, coordinates_of
from psdlab.rounding.restarts import Restarts
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline

_NEARLY_SOLVED = 1e-6
_VANISHING = 1e-3  # At a multiple root, floats leave entries far above their rounding error.
_TRIALS_PER_PROPOSAL = 12
_OTHER_PINS, _OTHER_SOLUTIONS = 3, 12
_SECONDS_FOR_OTHER_PINS = 6
_SIMPLE_DEGREE = 4  # over the field of X


@dataclass(frozen=True, repr=False)
class Freedom:
    """The real dimensions in which a solution can move, to first order, and the entries that do."""

    degrees: int
    movable: frozenset[PinKey]
    movable_products: frozenset[PinKey] = frozenset()

    def __repr__(self) -> str:
        return f"{self.degrees} degrees of freedom, {len(self.movable)} movable entries (numerical)"


def freedom(f: Factorization) -> Freedom:
    """How `f` can move without changing its fit or its pins. Changes of basis count too."""
    target = RoundingProblem(f)
    model = target.model()
    tangent = newton.tangent(model)
    keys = {target.key_of(where) for where in np.argwhere(model.free)[tangent.mobility > 0]}
    keys |= {("b", *key[1:]) for key in keys if f.symmetric}
    steps = np.zeros((tangent.basis.shape[1], *model.x.shape))
    steps[:, model.free] = tangent.basis.T
    changes = (steps[..., 0] + 1j * steps[..., -1] * (model.parts - 1))[:, :, : f.k]
    changes = changes @ model.entries[:, : f.k].conj().swapaxes(1, 2)
    sizes = np.linalg.norm(changes + changes.conj().swapaxes(2, 3), axis=0)
    products = {
        (side, index, row, column)
        for side, factors in zip("AB", target.sides(list(sizes)), strict=True)
        for index, row, column in np.argwhere(np.array(factors) > tangent.noise).tolist()
    }
    return Freedom(tangent.basis.shape[1], frozenset(keys), frozenset(products - f.pins.keys()))


def tangent_directions(f: Factorization) -> tuple[list[PinKey], np.ndarray]:
    """The directions in which `f` can move and keep its fit and its shape, to first order.

    Parameters
    ----------
    f : Factorization

    Returns
    -------
    keys : list of (side, factor, row, column)
        The entries of the roots that have no pin. If `f` is symmetric, only those of side "a".
    basis : array
        One row for each key, in the units of `f`, and one column for each degree of freedom.
        The real combinations of the columns, which are orthonormal, are the directions.

    Raises
    ------
    ValueError
        If `f` is not a `Factorization`.

    Examples
    --------
    >>> f = psdlab.Factorization([[4]], [[[1]]], [[[2]]])
    >>> keys, basis = psdlab.rounding.tangent_directions(f)
    >>> keys, round(float(basis[1, 0] / basis[0, 0]), 9)
    ([('a', 0, 0, 0), ('b', 0, 0, 0)], -2.0)
    """
    target = RoundingProblem(f)
    model = target.model()
    places = np.argwhere(model.free)
    units = np.array(target.scales, float)[places[:, 0], None]
    basis = np.linalg.qr(newton.tangent(model).basis * units)[0]
    keys = [target.key_of(where) for where in places[:: model.parts]]
    return keys, basis if model.parts == 1 else basis[::2] + 1j * basis[1::2]


def fix_gauge(f: Factorization) -> Factorization:
    """Pin the freedom to change the basis and to rotate a factor's columns.

    With no pins so far, k columns of the thinner side become unit vectors and every factor
    becomes triangular, which leaves the fit as it is.
    """
    target = RoundingProblem(f)
    return target.factorization(_with_fixed_gauge(target.model()), is_gauge=True)


def _with_fixed_gauge(model: FactorEquations) -> FactorEquations:
    side = shaping.lower_side(model)
    model = gauge.triangular(gauge.aligned(model, side, np.random.default_rng(0)))
    model = gauge.with_standing_pins(model, side)
    if not newton.solve(model.copy(), steps=2):
        return model
    pinner = Pinner(model, directions=gauge.directions)
    for each in (side, 1 - side):
        pinner.pin_group(coordinates_of(model, each))
    return pinner.model


def snap_zeros(f: Factorization, tolerance: float = 1e-3) -> Factorization:
    """Pin to 0 the entries that are small for their factor, as far as `f` then still fits.

    If `f` did not fit to begin with, only entries that are rounding noise are pinned.
    """
    if not (isinstance(tolerance, numbers.Real) and 0 <= tolerance < 1):
        raise ValueError(f"tolerance must be a number from 0 up to 1, not {tolerance!r}")
    target = RoundingProblem(f)
    model = target.model()
    snapped = _snapped(model, tolerance) or shaping.with_zeros(model)
    return target.factorization(snapped, is_gauge=bool(f.gauge_pins))


def _snapped(model: FactorEquations, tolerance: float) -> FactorEquations | None:
    """A solution without its small entries, or None if there is none this near."""
    if newton.misfit(model) > _NEARLY_SOLVED:
        return None
    model = model.copy()
    newton.solve(model, steps=60, stall=0.9)
    return shaping.snapped_to_zero(gauge.triangular(model, tolerance**2), tolerance)


def propose_pins(f: Factorization, limit: int = 5) -> list[tuple[PinKey, sympy.Expr]]:
    """Up to `limit` choices for the next pin, simplest first. With each one alone, `f` still fits.

    There are none if `f` is isolated, or does not fit.
    """
    whole_number("limit", limit)
    target = RoundingProblem(f)
    model = target.model()
    if newton.misfit(model) > _NEARLY_SOLVED:
        return []
    if model.flatness().min() < shaping.FLAT or not newton.solve(model):
        snapped = _snapped(model, _VANISHING)
        if snapped is None:
            return []
        model = snapped
    pinner, first = Pinner(model), shaping.lower_side(model)
    proposals: dict[PinKey, sympy.Expr] = {}
    for side in (first, 1 - first):
        failures = 0
        for where, value, _ in pinner.candidates(coordinates_of(model, side), reach=1.0):
            if len(proposals) == limit or failures > _TRIALS_PER_PROPOSAL * limit:
                break
            if target.key_of(where) not in proposals:
                if trial := pinner.solved_with(_whole_entry(model, where, value)):
                    proposals[target.key_of(where)] = target.pin_at(trial, where)
                failures += trial is None
    return list(proposals.items())


def _whole_entry(
    model: FactorEquations, where: Coordinate, value: Fraction
) -> dict[Coordinate, Fraction]:
    """A user's pin holds both parts of a complex entry."""
    parts = [(*where[:3], part) for part in range(model.parts)]
    nearest = {p: Fraction(model.x[p]).limit_denominator(value.denominator) for p in parts}
    return nearest | {where: value}


def pin_all(
    f: Factorization, time_limit: float | None = 60, stop: threading.Event | None = None
) -> Factorization:
    """Pin entries to simple rationals, zeros first, until `f` is isolated or time is up.

    If X is exact and the result has no simple closed form, it tries other pins, and other
    solutions with the pins of `f`. It returns the first that has one, or else the first of all.
    """
    target, deadline = RoundingProblem(f), Deadline(time_limit, stop)
    start = _snapped(_with_fixed_gauge(target.model()), _VANISHING)
    if start is None and f.error < _NEARLY_SOLVED:  # perhaps it is too singular to settle
        start = next(_other_solutions(target, target.model(), deadline), None)
    if start is None:
        raise target.unsolved()
    first = _isolated(start, deadline)
    if f.X.exact is not None:
        patience = deadline.within(_SECONDS_FOR_OTHER_PINS)
        with (
            contextlib.suppress(algebraic.Undecided, CertificationError),
            algebraic.budget(patience),
        ):
            base = closed_forms.given_field(target)
            models = itertools.chain([first], _alternatives(target, start, patience))
            first = next((model for model in models if _is_simple(target, model, base)), first)
    return target.factorization(first)


def _isolated(
    model: FactorEquations, deadline: Deadline, rng: np.random.Generator | None = None
) -> FactorEquations:
    pinner, first = Pinner(model, rng), shaping.lower_side(model)
    columns = np.arange(model.x.shape[2])[:, None]
    with algebraic.budget(deadline), contextlib.suppress(algebraic.Undecided):
        pinner.push_zeros(coordinates_of(model, first), failures=4)
        for side, column in itertools.product((first, 1 - first), columns):
            pinner.pin_group(coordinates_of(model, side) & (columns == column))
    return pinner.model


def _alternatives(
    target: RoundingProblem, start: FactorEquations, deadline: Deadline
) -> Iterator[FactorEquations]:
    """Isolated solutions, from the same start while it can move, and then from others."""
    rng = np.random.default_rng(0)
    for _ in range(_OTHER_PINS if newton.tangent(start).basis.size else 0):
        yield _isolated(start, deadline, rng)
    for other in _other_solutions(target, start, deadline):
        yield _isolated(other, deadline, rng)


def _other_solutions(
    target: RoundingProblem, start: FactorEquations, deadline: Deadline
) -> Iterator[FactorEquations]:
    restarts = Restarts(target, start, np.random.default_rng(0))
    for _ in range(_OTHER_SOLUTIONS):
        other = restarts.draw_alike(deadline)
        if other and (other := _snapped(_with_fixed_gauge(other), _VANISHING)):
            yield other


def _is_simple(
    target: RoundingProblem, model: FactorEquations, base: list[algebraic.Number]
) -> bool:
    roots = model.copy()
    roots.locked = frozenset(range(len(model.x)))  # as they will be, once the pins are the user's
    try:
        closed_forms.closed_form(
            target, roots, Field(USUAL_HEIGHT, base), _SIMPLE_DEGREE * len(base)
        )
    except CertificationError:
        return False
    return True
