"""Fill in a matrix's missing entries exactly, so that a fit of the rest can be proved.

Those that the fit leaves open are set to short decimals. The others then follow from the given
entries, and are recognised. The matrix's notes name them all.
"""

import math
from fractions import Fraction
from functools import cache, partial

import numpy as np
import scipy.linalg
import sympy
from flint import arb

from psdlab.algebraic import Number, precision
from psdlab.factorization import Factorization
from psdlab.matrices import Matrix
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.pipeline.refinement import Refinement
from psdlab.rounding.pipeline.system import joined_parts
from psdlab.rounding.recognition import closed_forms
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.support.accuracy import ZERO_IN_FLOATS

Place = tuple[int, int]

_MOVES = 1e-6
_DIGITS = (1, 2, 3, 4, 6, 9)


def completed(f: Factorization) -> Factorization:
    """`f` itself if no entry is missing, and else a fit of an exact completion of its matrix."""
    if f.weights is None:
        return f
    missing = f.weights == 0
    if not missing.any():
        return f.replace(weights=None)
    target = RoundingProblem.for_proof(_without(f, missing), in_place=bool(f.pins or f.ties))
    model, exact = target.regular_start(), [row.copy() for row in target.X]
    places = np.argwhere(np.triu(missing & missing.T) if f.symmetric else missing)
    rows, columns = target.sides(target.scales)
    units = {(i, j): (rows[i] * columns[j]) ** 2 for i, j in places.tolist()}
    fit = _fit(model)
    chosen = {at: Fraction(0) for at in units if fit[at] < ZERO_IN_FLOATS * fit.max()}
    if f.symmetric:
        for i, j in np.argwhere(missing & ~missing.T).tolist():
            exact[i][j], model.X[i, j] = exact[j][i], model.X[j, i]
    model = _solved_with(model, chosen) or model
    model, decimals = _with_open_entries_fixed(
        model, {at: units[at] for at in units.keys() - chosen.keys()}
    )
    for (i, j), value in (chosen | decimals).items():
        exact[i][j] = Number(value)
    rest = sorted(units.keys() - chosen.keys() - decimals.keys())
    for (i, j), number in zip(rest, _determined(target, model, exact, rest), strict=True):
        exact[i][j] = number
    table = target.f.X.exact.tolist()  # type: ignore[union-attr]
    for i, j in np.argwhere(missing).tolist():
        entry = exact[j][i] if f.symmetric and (j, i) in units else exact[i][j]
        table[i][j] = (entry * (rows[i] * columns[j]) ** 2).to_sympy()
    X = Matrix(sympy.Matrix(table), notes=(*target.f.X.notes, _note(missing)))
    if f.pins or f.ties:
        return f.replace(X=X, weights=None)
    roots = [root * float(scale) for root, scale in zip(model.roots(), target.scales, strict=True)]
    a, b = target.sides([root if root.size else np.zeros((f.k, 1)) for root in roots])
    return f.replace(X=X, a=a, b=b, weights=None)


def _without(f: Factorization, missing: np.ndarray) -> Factorization:
    """`f` with zeros at the missing entries, whatever stood there."""
    X = f.X
    table = np.asarray(X.values + np.zeros(X.shape)) if X.exact is None else np.array(X.exact)
    table[missing] = 0
    return f.replace(X=Matrix(table, notes=X.notes, rounded=X.rounded))


def _failure(reason: str) -> CertificationError:
    return CertificationError(f"the matrix could not be completed exactly: {reason}", "completing")


def _traces(model: FactorEquations, roots: np.ndarray) -> np.ndarray:
    grams = roots @ (roots.conj() if model.parts == 2 else roots).swapaxes(1, 2)
    A, B = (grams[side.start : side.stop] for side in model.sides)
    return A.reshape(len(A), -1) @ B.swapaxes(1, 2).reshape(len(B), -1).T


def _fit(model: FactorEquations) -> np.ndarray:
    return _traces(model, model.entries[:, : model.k]).real


def _with_entries(model: FactorEquations, entries: dict[Place, Fraction]) -> FactorEquations:
    result = model.copy()
    result.X = model.X.copy()
    for at, value in entries.items():
        result.X[at] = value
    vars(result).pop("equations", None)
    return result


def _solved_with(model: FactorEquations, entries: dict[Place, Fraction]) -> FactorEquations | None:
    trial = _with_entries(model, entries)
    return trial if newton.solve(trial, steps=60) else None


def _with_open_entries_fixed(
    model: FactorEquations, units: dict[Place, Fraction]
) -> tuple[FactorEquations, dict[Place, Fraction]]:
    """Set as many of these entries as can move independently to decimals, in the user's units."""
    fit = _fit(model)
    probe = _with_entries(model, {at: Fraction(fit[at]) for at in units})
    i, j = probe.equations.positive
    every = list(zip(i.tolist(), (j - model.sides[1].start).tolist(), strict=True))
    rows = [row for row, at in enumerate(every) if at in units]
    slopes = probe.jacobian()[rows] @ newton.tangent(model).basis
    if not slopes.size:
        return model, {}
    R, order = scipy.linalg.qr(slopes.T, mode="r", pivoting=True)
    places = [every[rows[n]] for n in order[: np.count_nonzero(abs(R.diagonal()) > _MOVES)]]
    for digits in _DIGITS:
        values = {at: _rounded(fit[at] * units[at], digits) / units[at] for at in places}
        if trial := _solved_with(model, values):
            return trial, values
    raise _failure("the fit was lost when its open entries were rounded")


def _rounded(x: float, digits: int) -> Fraction:
    step = Fraction(10) ** (math.floor(math.log10(x)) + 1 - digits)
    return round(x / step) * step


def _determined(
    target: RoundingProblem, model: FactorEquations, exact: list[list[Number]], places: list[Place]
) -> list[Number]:
    refinement = Refinement(model, exact)

    @cache
    def traces(bits: int) -> np.ndarray:
        x = refinement.coordinates(bits)[:, : model.k]
        with precision(bits + 32):
            return _traces(model, joined_parts(x))

    def trace(at: Place, bits: int) -> arb:
        return traces(1 << bits.bit_length())[at].real

    field = Field(USUAL_HEIGHT, closed_forms.given_field(target))
    found = field.recognize([partial(trace, at) for at in places], 4 * field.degree)
    if found is None:
        raise _failure("the entries that the others determine have no simple closed form")
    return found


def _note(missing: np.ndarray) -> str:
    count, lines = np.count_nonzero(missing), np.flatnonzero(missing.any(axis=1))
    where = (f"row {i}: {', '.join(map(str, np.flatnonzero(missing[i])))}" for i in lines)
    subject = "1 missing entry was" if count == 1 else f"{count:,} missing entries were"
    return f"this is one completion of the given matrix: {subject} filled in ({'; '.join(where)})"
