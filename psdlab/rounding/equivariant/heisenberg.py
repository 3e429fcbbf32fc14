"""Closed forms for complex factorizations that shift and clock matrices permute.

Tables of SICs, of mutually unbiased bases, and derangement matrices fit only where the equations
are very singular. With the group, one factor of each orbit is left. Kernels that zeros force, and
factors that are seen to commute, are added as equations, which makes that small system regular.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy

from psdlab.algebraic import Number
from psdlab.checker.numbers.arithmetic import IMAGINARY_UNIT
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import Entries
from psdlab.rounding.equivariant.heisenberg_actions import HeisenbergAction, heisenberg_actions
from psdlab.rounding.equivariant.heisenberg_equations import HeisenbergEquations
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.pinning import Pinner
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.recognition.coordinates import exact_coordinates
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field

LARGEST_SIZE, MOST_LINES = 8, 160
_MOST_DEGREE = 16
_MOST_STEPS, _STALL = 500, 0.8


def heisenberg_certificates(
    X: Matrix, k: int, rng: np.random.Generator, rank_one: bool = False, symmetric: bool = False
) -> Iterator[Certificate]:
    """Candidates of size k for an exact matrix. It raises `Undecided` when the budget is spent."""
    values = np.asarray(X)
    if not 1 < k <= LARGEST_SIZE or sum(X.shape) > MOST_LINES or not values.any():
        return
    ranks = [(1, 1)]
    if k > 2 and not (rank_one or symmetric or values.all()):
        ranks += [(k - r, r) for r in dict.fromkeys((k // 2, 1))]
    entries = Entries(X)
    for action in heisenberg_actions(values, k, rng):
        for pair in ranks:
            equations = _isolated(HeisenbergEquations(values, action, pair, symmetric, rng))
            if equations and (factors := _closed_form(equations, entries)):
                yield _certificate(X, action, factors, rank_one=rank_one, symmetric=symmetric)


def _isolated(equations: HeisenbergEquations) -> HeisenbergEquations | None:
    """Solve, add the equations that make the solution regular, and pin what freedom is left."""
    if not newton.solve(equations, _MOST_STEPS, _STALL):
        return None
    equations.regularize()
    if not newton.solve(equations, _MOST_STEPS, _STALL):
        return None
    pinner = Pinner(equations)
    pinner.pin_group(equations.is_of_factor)
    return pinner.model


def _closed_form(
    equations: HeisenbergEquations, entries: Entries
) -> list[list[list[Number]]] | None:
    """The exact factor of each orbit, if their entries lie in a small field."""
    block = entries.block(range(entries.X.shape[0]), equations.columns.tolist())
    refinement = Refinement(equations, [[x / equations.scale for x in row] for row in block])
    places = [(place,) for place in np.flatnonzero(equations.is_of_factor).tolist()]
    unknown = [at for at in places if equations.free[at]]
    try:
        found = exact_coordinates(refinement, unknown, Field(USUAL_HEIGHT), _MOST_DEGREE)
    except CertificationError:
        return None
    known = equations.pins | found
    sums = np.array([known[at] for at in places]).reshape(-1, equations.k, equations.k)
    # The real part of a Hermitian matrix is symmetric, and the imaginary part is skew.
    factors = (sums + sums.mT) * Fraction(1, 2) + (sums - sums.mT) * (IMAGINARY_UNIT / 2)
    if equations.symmetric:
        return (factors * Number(equations.scale).sqrt()).tolist()
    factors[equations.row_orbits :] *= Number(equations.scale)
    return factors.tolist()


def _certificate(
    X: Matrix, action: HeisenbergAction, factors: list[list[list[Number]]], **claims: bool
) -> Certificate:
    m, k, (sources, turns) = len(action.X), len(factors[0]), action.matrices
    stored = dict(zip(action.leaders.tolist(), factors, strict=True))
    lines = [stored.get(line) for line in range(sum(X.shape))]
    symmetry = []
    for move, element in zip(action.moves, action.generators, strict=True):
        R = sympy.zeros(k)
        for p, (source, turn) in enumerate(zip(sources[element], turns[element], strict=True)):
            angle = 2 * sympy.pi * int(turn) / k
            R[p, int(source)] = sympy.cos(angle) + sympy.I * sympy.sin(angle)
        symmetry.append((move[:m].tolist(), (move[m:] - m).tolist(), R))
    return Certificate.from_psd_matrices(X, lines[:m], lines[m:], symmetry=symmetry, **claims)
