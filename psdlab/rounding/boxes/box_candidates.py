"""From a regular solution to a candidate for an interval certificate."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import scipy.linalg

from psdlab.algebraic import Number, to_text
from psdlab.checker.statement import Block
from psdlab.proofs import Certificate
from psdlab.rounding.boxes.blocks import with_columns_in_blocks
from psdlab.rounding.boxes.implied_equations import implied_block
from psdlab.rounding.boxes.relations import with_relations_pinned
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import Coordinate
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems import factor_moves, gauge
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.work import MILLISECOND, charge

_RADIUS_DIGITS = 24
_SPARE_DIGITS = 10
_INDEPENDENT = 1e-7


def shapes(
    start: FactorEquations, rank_one: bool, rng: np.random.Generator
) -> Iterator[FactorEquations]:
    """Solutions near this one, of which some may have independent equations.

    Zeros in the factors can satisfy equations identically, and higher ranks add unknowns.
    """
    yield start
    for side in (0, 1):
        yield factor_moves.with_zeros(gauge.aligned(start, side, rng))
    for size in (0.05, 0.3):
        if shaken := factor_moves.shaken(start, size, rng):
            yield shaken
    for sides in () if rank_one else ([1], [0], [1, 0]):
        if wider := factor_moves.widened(start, sides, rng):
            yield wider


def certificate(target: RoundingProblem, model: FactorEquations) -> Certificate:
    """A box around the solution, not yet checked."""
    if target.f.measurements:
        raise CertificationError("a box cannot hold measurements", "enclosing")
    model = with_columns_in_blocks(model, target.f.shape.block_of)
    model, implied = _squared_up(with_relations_pinned(model))
    scales = _even_scales(target)
    digits = _RADIUS_DIGITS + _SPARE_DIGITS + round(math.log10(max(scales) / min(scales)))
    x = Refinement(model, target.X).coordinates(4 * digits)

    def part(where: Coordinate) -> str:
        scale = scales[where[0]]
        if model.free[where]:
            return _decimal(Fraction(str(x[where].mid().fmpq())), digits, scale)
        value = model.fixed_value(where) * scale
        if where[0] in model.locked or not value or value.rational is None:
            return to_text(value.to_sympy())
        return _decimal(Fraction(str(value.rational)) / scale, digits, scale)

    def entry(factor: int, row: int, column: int) -> str:
        parts = [part((factor, row, column, index)) for index in range(model.parts)]
        return parts[0] if parts[1:] in ([], ["0"]) else f"{parts[0]} + ({parts[1]})*I"

    roots = [
        [[entry(factor, row, column) for column in range(max(rank, 1))] for row in range(model.k)]
        for factor, rank in enumerate(model.ranks)
    ]
    unknowns = [
        (*target.key_of(w), ("re", "im")[w[3]]) for w in map(tuple, np.argwhere(model.free))
    ]
    radius = f"1e{math.floor(math.log10(min(scales))) - _RADIUS_DIGITS}"
    a, b = target.sides(roots)
    return Certificate.from_box(
        target.f.X, a, b, unknowns, radius, (implied[0], implied[1]), **target.claims()
    )


def _squared_up(model: FactorEquations) -> tuple[FactorEquations, Block]:
    """Fix all but a well-conditioned square set of unknowns at short decimals.

    The square leaves out the equations of the block that comes with it.
    """
    model = factor_moves.with_zeros(model) if model.locked else model
    J = model.jacobian()
    J = J[J.any(axis=1)]  # The other equations hold identically, as the checker will confirm.
    charge(MILLISECOND * (1 + model.x.size / 50) + 3 * J.size * min(J.shape))
    R, order = scipy.linalg.qr(J, mode="r", pivoting=True) if J.size else (J, np.arange(J.shape[1]))
    sizes = np.abs(R.diagonal())
    rank = np.count_nonzero(sizes > _INDEPENDENT * sizes.max(initial=0))
    implied = implied_block(model) if rank < len(J) else ((), ())
    if rank != len(J) - math.prod(map(len, implied)):
        raise CertificationError(
            f"the {len(J)} equations have a Jacobian of rank {rank}, and Krawczyk's test needs "
            "independent ones",
            "enclosing",
        )
    for decimals in (2, 3, 5, 8, 12):
        trial = model.copy()
        for where in map(tuple, np.argwhere(model.free)[order[rank:]].tolist()):
            trial.pin(where, Number(Fraction(round(model.x[where] * 10**decimals), 10**decimals)))
        if newton.solve(trial):
            return trial, implied
    raise CertificationError("the solution was lost when the spare entries were fixed", "enclosing")


def _even_scales(target: RoundingProblem) -> list[Fraction]:
    """The target's scales, shared evenly between the sides, since one radius serves them all."""
    if not target.is_unconstrained or target.f.symmetric:
        return target.scales
    rows, columns = target.sides(target.scales)
    shift = Fraction(10) ** int(math.log10(max(columns) / max(rows)) / 2)
    return [scale * shift for scale in rows] + [scale / shift for scale in columns]


def _decimal(value: Fraction, decimals: int, scale: Fraction) -> str:
    """The value times the scale, with that many decimals beyond the scale's first digit."""
    exponent = math.floor(math.log10(scale)) - decimals
    digits = round(value * scale / Fraction(10) ** exponent)
    while digits % 10 == 0 and exponent < 0:
        digits, exponent = digits // 10, exponent + 1
    return str(Decimal(f"{digits}e{exponent}")).lower() if digits else "0"
