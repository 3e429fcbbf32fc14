"""All factors of a certificate, with its symmetry, weights and scales applied."""

from collections.abc import Sequence

import numpy as np
import sympy
from flint import fmpq

from psdlab.algebraic import Number, dot, sympy_forms
from psdlab.algebraic.conversion import to_sympy
from psdlab.checker import certificate_check, exact, stored_factors
from psdlab.checker.numbers.evaluation import Expression
from psdlab.checker.statement import Statement, Table, values

_NEGLIGIBLE_EIGENVALUE = 1e-13  # against the largest


def factors(statement: Statement, side: int) -> list[stored_factors.Factor]:
    """The factors of the rows (0) or of the columns (1), in the checker's numbers."""
    _require_expandable(statement)
    exact.require_room(statement)
    return stored_factors.scaled(statement, side, stored_factors.expanded(statement, side))


def _require_expandable(statement: Statement) -> None:
    if _is_plain(statement):
        return
    for fault in certificate_check.faults_of_shape(statement):
        raise ValueError(fault)
    for fault in stored_factors.faults(statement):
        raise ValueError(fault)


def _is_plain(statement: Statement) -> bool:
    """Whether each factor is just its table."""
    is_whole = all(None not in side for side in statement.factors)
    return is_whole and not (statement.scales or any(map(any, statement.weights)))


def root_signs(statement: Statement) -> list[list[int]] | None:
    """The signs of the square root a_i' b_j of X, if the roots are exact, real and one column."""
    if (statement.kind, statement.field) != ("exact", "real"):
        return None
    if any(len(table[0]) != 1 for _, table, _ in statement.stored()):
        return None
    a, b = (
        [[row[0] * int(f.weights != [0]) for row in f.table] for f in factors(statement, side)]
        for side in (0, 1)
    )
    return [[dot(u, v).sign() for v in b] for u in a]


def symbolic(table: Sequence[Sequence[Expression]] | None) -> sympy.Matrix:
    """A table for SymPy, with its entries as they are written."""
    assert table is not None
    return sympy.Matrix(len(table), len(table[0]), [to_sympy(x) for row in table for x in row])


def symbolic_matrices(statement: Statement, side: int) -> list[sympy.Matrix]:
    if statement.sides == "AB" and _is_plain(statement):
        return list(map(symbolic, statement.factors[side]))
    return [_from_numbers(factor.matrix) for factor in factors(statement, side)]


def symbolic_roots(statement: Statement, side: int) -> list[sympy.Matrix]:
    if _is_plain(statement):
        return list(map(symbolic, statement.factors[side]))
    return list(map(_symbolic_root, statement.factors[side], factors(statement, side)))


def symbolic_factor(statement: Statement, side: int, index: int, as_root: bool) -> sympy.Matrix:
    _require_expandable(statement)
    table = statement.factors[side][index]
    if table is None or statement.scales:
        factor = factors(statement, side)[index]
    elif statement.sides == "AB":
        return symbolic(table)
    else:
        factor = stored_factors.stored(statement, side)[index % len(statement.factors[side])]
    return _symbolic_root(table, factor) if as_root else _from_numbers(factor.matrix)


def _symbolic_root(table: Table | None, factor: stored_factors.Factor) -> sympy.Matrix:
    root = _from_numbers(factor.table) if table is None else symbolic(table)
    for h, weight in enumerate(factor.weights or ()):
        scale = sympy_forms.power(weight.to_sympy(), fmpq(1, 2))
        for p in range(root.rows):
            root[p, h] = sympy_forms.multiply([scale, root[p, h]]) if root[p, h] != 0 else 0
    return root


def _from_numbers(rows: list[list[Number]]) -> sympy.Matrix:
    return sympy.Matrix(len(rows), len(rows[0]), [x.to_sympy() for row in rows for x in row])


def float_roots(statement: Statement, side: int) -> list[np.ndarray]:
    """Roots in floating point, where the symmetry is quick to apply."""
    _require_expandable(statement)
    convert = complex if statement.field == "complex" else lambda x: float(x.real)

    def floats(rows: Sequence[Sequence[Number]]) -> np.ndarray:
        return np.array([[convert(x) for x in row] for row in rows], type(convert(Number())))

    def root(factor: stored_factors.Factor) -> np.ndarray:
        if factor.weights is not None:
            return floats(factor.table) * np.sqrt(floats([factor.weights]).real.clip(0))
        spectrum, vectors = np.linalg.eigh(floats(factor.table))
        rank = max(1, int((spectrum > _NEGLIGIBLE_EIGENVALUE * spectrum[-1]).sum()))
        return (vectors * np.sqrt(spectrum.clip(0)))[:, ::-1][:, :rank]

    roots = {
        index: root(factor) for index, factor in stored_factors.stored(statement, side).items()
    }
    moves = [floats(values(symmetry.matrix)) for symmetry in statement.symmetry]
    moves = [np.linalg.inv(R).conj().T for R in moves] if side else moves
    for source, number, image in stored_factors.spread(statement, side):
        roots[image] = moves[number] @ roots[source]
    scales = floats(values(statement.scales)[side : side + 1]).real if statement.scales else None
    return [roots[i] * (1 if scales is None else scales[0, i] ** 0.5) for i in sorted(roots)]
