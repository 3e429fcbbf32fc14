"""The steps that shape a floating-point factorization. Each keeps its pins and its shapes."""

import contextlib
import itertools
import numbers
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import sympy

from psdlab import algebraic
from psdlab.engine import Effort
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.proofs import Certificate
from psdlab.rounding.best_certificate import BestCertificate
from psdlab.rounding.goal import Goal
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.routes.table import prove
from psdlab.rounding.systems import factor_moves, gauge
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.rounding.systems.factor_pinning import FactorPinner, coordinates_of, whole_entry
from psdlab.rounding.systems.gauge_fixing import with_fixed_gauge
from psdlab.rounding.systems.other_solutions import OtherSolutions
from psdlab.support.accuracy import NEARLY_SOLVED_ERROR
from psdlab.support.arguments import whole_number
from psdlab.support.blas import one_blas_thread
from psdlab.support.deadline import Deadline
from psdlab.support.status import ProgressOption, reporting
from psdlab.support.work import SECOND

_VANISHING = 1e-3  # At a multiple root, floats leave entries far above their rounding error.
_TRIALS_PER_PROPOSAL = 12
_OTHER_SOLUTIONS = 12
_WORK_FOR_A_SHORT_POINT = 20 * SECOND
_LEAST_HOLD = 1e-4  # A pin on an entry that moves less would isolate the point only barely.


@dataclass(frozen=True, repr=False)
class Freedom:
    """How a solution can move, to first order; so at a singular one it is too large.

    Attributes
    ----------
    degrees : int
        The real dimensions, changes of basis included.
    movable : frozenset of (side, factor, row, column)
        The entries of the roots, on sides "a" and "b", that move.
    movable_products : frozenset of (side, factor, row, column)
        The same for sides "A" and "B".

    Examples
    --------
    >>> psdlab.rounding.freedom(psdlab.Factorization([[4]], [[[1]]], [[[2]]]))
    1 degrees of freedom, 2 movable entries (numerical)
    """

    degrees: int
    movable: frozenset[PinKey]
    movable_products: frozenset[PinKey] = frozenset()

    def __repr__(self) -> str:
        return f"{self.degrees} degrees of freedom, {len(self.movable)} movable entries (numerical)"


def freedom(f: Factorization) -> Freedom:
    """How `f` can move without changing its fit or its shape. Changes of basis count too.

    Parameters
    ----------
    f : Factorization

    Returns
    -------
    Freedom

    Raises
    ------
    ValueError
        If `f` is not a `Factorization`.

    Examples
    --------
    >>> psdlab.rounding.freedom(psdlab.Factorization([[4]], [[[1]]], [[[2]]])).degrees
    1
    """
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


def fix_gauge(f: Factorization) -> Factorization:
    """Pin the freedom to change the basis and to rotate a factor's columns.

    The result differs from `f` by such a change alone, so its fit and its other invariants are
    those of `f`. With no pins so far, k columns of the thinner side go along the axes and every
    root becomes triangular.

    Parameters
    ----------
    f : Factorization

    Returns
    -------
    Factorization
        Its new pins are among its `gauge_pins`, which `certify` may release.

    Raises
    ------
    ValueError
        If `f` is not a `Factorization`.

    Examples
    --------
    >>> psdlab.rounding.fix_gauge(psdlab.Factorization([[4]], [[[0.5]]], [[[4]]])).pins
    {('a', 0, 0, 0): 1}
    """
    target = RoundingProblem(f)
    return target.factorization(_with_fixed_gauge(target, target.model()), is_gauge=True)


def _with_fixed_gauge(target: RoundingProblem, model: FactorEquations) -> FactorEquations:
    side = factor_moves.lower_side(model)
    model = gauge.aligned(model, side, np.random.default_rng(0))
    model.fix_at_zero(target.outside_blocks(model))
    return with_fixed_gauge(model, side)


def snap_zeros(f: Factorization, tolerance: float = 1e-3) -> Factorization:
    """Pin to 0 the entries that are small for their factor, as far as `f` then still fits.

    If `f` did not fit to begin with, only entries that are rounding noise are pinned.

    Parameters
    ----------
    f : Factorization
    tolerance : float
        The greatest size of an entry that is tried.

    Returns
    -------
    Factorization
        After `fix_gauge` the zeros belong to that gauge, and so are among its `gauge_pins`.

    Raises
    ------
    ValueError
        If `f` is not a `Factorization`, or `tolerance` is not from 0 up to 1.

    Examples
    --------
    >>> f = psdlab.Factorization([[1]], [[[1], [1e-9]]], [[[1], [1]]])
    >>> psdlab.rounding.snap_zeros(f).pins
    {('a', 0, 1, 0): 0}
    """
    if not (isinstance(tolerance, numbers.Real) and 0 <= tolerance < 1):
        raise ValueError(f"tolerance must be a number from 0 up to 1, not {tolerance!r}")
    target = RoundingProblem(f)
    model = target.model()
    snapped = _snapped(model, tolerance) or factor_moves.with_zeros(model)
    return target.factorization(snapped, is_gauge=bool(f.gauge_pins))


def _snapped(model: FactorEquations, tolerance: float) -> FactorEquations | None:
    """A solution without its small entries, or None if there is none this near."""
    if newton.misfit(model) > NEARLY_SOLVED_ERROR:
        return None
    model = model.copy()
    newton.solve(model, steps=60, stall=0.9)
    return factor_moves.snapped_to_zero(gauge.triangular(model, tolerance**2), tolerance)


def propose_pins(f: Factorization, limit: int = 5) -> list[tuple[PinKey, sympy.Expr]]:
    """Choices for the next pin: 0 where that fits, then 1 or -1, and only then other fractions.

    Parameters
    ----------
    f : Factorization
    limit : int
        The most that are returned.

    Returns
    -------
    list of (key, value)
        With each one alone, `f` still fits. There are none if `f` is isolated, or does not fit.

    Raises
    ------
    ValueError
        If `f` is not a `Factorization`, or `limit` is not a whole number.

    Examples
    --------
    >>> psdlab.rounding.propose_pins(psdlab.Factorization([[4]], [[[0.8]]], [[[2.5]]]), 1)
    [(('a', 0, 0, 0), 1)]
    """
    whole_number("limit", limit)
    target = RoundingProblem(f)
    model: FactorEquations | None = target.model()
    assert model is not None
    if newton.misfit(model) > NEARLY_SOLVED_ERROR:
        return []
    if model.flatness().min() < factor_moves.FLAT or not newton.solve(model):
        model = _snapped(model, _VANISHING)
    proposals: dict[PinKey, sympy.Expr] = {}
    for where, trial in _tried_pins(model, limit) if model and limit else ():
        proposals.setdefault(target.key_of(where), target.pin_at(trial, where))
        if len(proposals) == limit:
            break
    return list(proposals.items())


def _tried_pins(model: FactorEquations, limit: int) -> Iterator[tuple[Coordinate, FactorEquations]]:
    pinner, first = FactorPinner(model), factor_moves.lower_side(model)
    yield from pinner.plain_pins(model.free, set())
    for side in (first, 1 - first):
        candidates = pinner.candidates(coordinates_of(model, side), reach=1.0)
        for where, value, _ in itertools.islice(candidates, _TRIALS_PER_PROPOSAL * limit):
            if trial := pinner.solved_with(whole_entry(model, where, value)):
                yield where, trial


def pin_all(
    f: Factorization,
    time_limit: float | None = 60,
    stop: threading.Event | None = None,
    progress: ProgressOption = None,
) -> Factorization:
    """Pin entries until `f` is isolated, at a point whose certificate is short.

    It looks for a short certificate with the pins and the inner ranks of `f`, as `certify` does,
    and pins its zeros and then its simplest entries. Pins that only fix the gauge may change.
    If it finds none, or `f` has blocks, weights or a demanded group, it pins simple fractions
    that it can reach, zeros first.

    Parameters
    ----------
    f : Factorization
    time_limit, stop, progress
        As for `certify`. If the work is cut short, some freedom may be left.

    Returns
    -------
    Factorization
        `certify` keeps all of its pins.

    Raises
    ------
    CertificationError
        If there is no exact solution near `f`.

    Examples
    --------
    >>> f = psdlab.rounding.pin_all(psdlab.factorize([[1, 4]], 1))
    >>> psdlab.rounding.freedom(f).degrees
    0
    """
    target, deadline = RoundingProblem(f), Deadline(time_limit, stop)
    with reporting(progress) as say, one_blas_thread():
        is_plain = f.shape.group is None and f.weights is None and not f.shape.has_blocks
        if f.X.exact is not None and is_plain and not deadline.expired:
            effort = Effort(_WORK_FOR_A_SHORT_POINT, 1, deadline)
            best = BestCertificate(effort, lambda news: isinstance(news, str) and say(news))
            prove(ProofTask(f, Goal(box=False, same_widths=True), best, seed=0))
            if best.closed_form:
                return _pinned_at(f, best.closed_form)
        say("pinning entries to simple fractions")
        start = _snapped(_with_fixed_gauge(target, target.model()), _VANISHING)
        if start is None and f.error < NEARLY_SOLVED_ERROR:  # perhaps it is too singular to settle
            start = _other_solution(target, deadline)
        if start is None:
            raise target.unsolved()
        return target.factorization(_isolated(start, deadline)).replace(gauge_pins=())


def _pinned_at(f: Factorization, certificate: Certificate) -> Factorization:
    """The certificate's point in the shapes of `f`, with its simplest entries as further pins."""
    exact: dict[PinKey, sympy.Expr] = {}
    for side, roots, widths in zip("ab", (certificate.a, certificate.b), f.ranks, strict=True):
        for index, (root, width) in enumerate(zip(roots or (), widths, strict=True)):
            for row, column in np.ndindex(f.k, width):
                exact[side, index, row, column] = (
                    root[row, column] if column < root.cols else sympy.S.Zero
                )
    firm = {key: value for key, value in f.pins.items() if key not in f.gauge_pins}
    moved = f.with_shape(pins=exact | firm, gauge_pins=()).replace(pins=firm)
    pins = {key: x for key, x in exact.items() if x == 0 and not (f.symmetric and key[0] == "b")}
    target = RoundingProblem(moved.replace(pins=pins | firm))
    model = target.model()
    keys = [target.key_of(tuple(where)) for where in np.argwhere(model.free)]
    tangent = newton.tangent(model)
    basis = tangent.basis
    for key in sorted(dict.fromkeys(keys), key=lambda key: len(algebraic.to_text(exact[key]))):
        rows = basis[[key == other for other in keys]]
        if np.linalg.norm(rows) > max(tangent.noise, _LEAST_HOLD):
            pins[key] = exact[key]
            basis = basis @ scipy.linalg.null_space(rows, rcond=1e-6)
    return moved.replace(pins=pins | firm)


def _isolated(model: FactorEquations, deadline: Deadline) -> FactorEquations:
    pinner, first = FactorPinner(model), factor_moves.lower_side(model)
    with algebraic.budget(deadline), contextlib.suppress(algebraic.Undecided):
        for side in (first, 1 - first):
            pinner.pin_plainly(coordinates_of(model, side))
    return pinner.model


def _other_solution(target: RoundingProblem, deadline: Deadline) -> FactorEquations | None:
    others = OtherSolutions(target, target.model(), np.random.default_rng(0), deadline)
    draws = filter(None, (others.draw_alike() for _ in range(_OTHER_SOLUTIONS)))
    return next(
        filter(None, (_snapped(_with_fixed_gauge(target, x), _VANISHING) for x in draws)), None
    )
