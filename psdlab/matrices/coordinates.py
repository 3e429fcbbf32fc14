"""The exact points or inequalities that rounded coordinates stand for."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse
import sympy

from psdlab.algebraic import Number, dot, number
from psdlab.checker.numbers import linear
from psdlab.matrices import entries
from psdlab.matrices.cones import Vector

_MAX_DEGREE = 48  # of the field of all closed forms; past it a hull takes minutes
_MAX_ANGLE_DENOMINATOR = 200
_SAME = 1e-13  # the relative distance of rows that differ only by rounding
_ROUNDED_PLACES, _ROUNDED_DIGITS = 3, 4  # decimals with fewer of both are taken to be meant
_DECIMAL = re.compile(r"[-+]?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]{1,3})?")
_GROUPS_SHOWN = 6
_MOST_SUSPECTS = 2000
_ROWS_SHOWN, _LONGEST_ROW = 6, 60
_REDUNDANT = {
    "points": ("point", "a point that repeats another, or is in the hull of others, is no vertex"),
    "rays": ("ray", "a ray that repeats another, or is in the cone of others, is not extreme"),
    "inequalities": ("inequality", "an inequality that follows from the others is no facet"),
}


class Coordinates:
    """Exact `rows` for a table of numbers, with `notes` on how its floats were read.

    `unit` is the last decimal place if the rows are decimals that may be rounded, and else 0.
    `is_moved` says that rows were replaced by exact combinations of a few of them.
    """

    def __init__(self, data: Any, what: str, leading: tuple[int, ...] = ()) -> None:
        table = entries.as_table(data, f"the list of {what}")
        table = table.toarray() if scipy.sparse.issparse(table) else table
        written = entries.map_entries(_real_number, table, f"the {what}' entry")
        self._leading = list(map(number, leading))
        self._table, self._what = table, what
        self.rows: list[Vector] = [[*self._leading, *row] for row in written.tolist()]
        self.notes: list[str] = []
        self.is_moved = False
        self.unit = _rounding_unit(table) if table.dtype.kind in "fO" else 0.0
        if entries.has_floats(table):
            self._read_floats(table, written, what)

    def left_out(self, kept: list[int]) -> list[str]:
        """A note that names the rows which the hull does without, if there are any."""
        dropped = sorted(set(range(len(self.rows))) - set(kept))
        if not dropped:
            return []
        noun, reason = _REDUNDANT[self._what]
        named = []
        for i in dropped[:_ROWS_SHOWN]:
            text = ", ".join(map(str, self._table[i]))
            named.append(f"{noun} {i} ({text})" if len(text) <= _LONGEST_ROW else f"{noun} {i}")
        if rest := dropped[_ROWS_SHOWN:]:
            named.append(f"{len(rest)} more ({_listed(rest)})")
        return [f"left out {', '.join(named)}, counted from 0: {reason}"]

    def _read_floats(self, table: np.ndarray, written: np.ndarray, what: str) -> None:
        is_float = np.vectorize(lambda entry: isinstance(entry, entries.FLOATS), [bool])(table)
        floats = table[is_float].astype(float).tolist()
        scale = max(map(abs, floats)) or 1.0
        if forms := _closed_forms(floats, scale):
            written[is_float] = [number(forms[x]) for x in floats]
            self.rows = [[*self._leading, *row] for row in written.tolist()]
            changed = [f"{x!r} as {y}" for x, y in forms.items() if y != entries.exact_entry(x)]
            if changed:
                more = f" and {len(changed) - 3} more" if len(changed) > 3 else ""
                self.notes.append(f"floats in the {what} were read: {', '.join(changed[:3])}{more}")
                self.unit = 0.0
            return
        values = np.array(self.rows, float)
        basis = _basis(values)
        weights = np.linalg.lstsq(values[basis].T, values.T)[0].T
        # Turning or stretching a polytope hides its coordinates, but not its linear relations.
        scales = weights.ravel().tolist(), 4 * np.linalg.cond(values[basis])
        forms = _closed_forms(*scales) if len(basis) < len(values) else None
        if forms and self._combine(basis, weights, forms.__getitem__, values):
            self.unit = 0.0
            self.notes.append(
                f"floats in the {what} {_listed(basis)} (counted from 0) were taken at their "
                "decimal values, and the rest as the exact combinations that they all but are"
            )
            return
        self.unit = max(self.unit, _SAME * scale / 10)
        self.notes.append(
            f"floats here have no convincing closed forms, so the {what} were taken at their "
            'decimal values; write exact ones as text, such as "cos(2*pi/7)"'
        )
        is_flat = len(basis) < values.shape[1] and linear.rank(self.rows) > len(basis)
        if is_flat and self._combine(basis, weights, entries.exact_entry, values):
            self.notes.append(f"the {what} were moved into the subspace that they all but lie in")
        self._drop_copies(values, what)

    def _combine(self, basis: list[int], weights: np.ndarray, read: Any, near: np.ndarray) -> bool:
        """Replace the rows by combinations of those of the basis, if that hardly moves them."""
        columns = list(zip(*(self.rows[i] for i in basis), strict=True))
        exact = [[number(read(x)) for x in row] for row in weights.tolist()]
        rows = [[dot(row, column) for column in columns] for row in exact]
        if self._leading:
            rows = [[x / row[0] for x in row] for row in rows if row[0]]
        floats = np.array(rows, float)
        if floats.shape == near.shape and abs(floats - near).max() <= _SAME * abs(near).max():
            self.rows, self.is_moved = rows, True
        return self.is_moved

    def _drop_copies(self, values: np.ndarray, what: str) -> None:
        from scipy.spatial import KDTree

        coordinates = values[:, len(self._leading) :]
        pairs = sorted(KDTree(coordinates).query_pairs(_SAME * np.abs(coordinates).max()))
        pairs = [(i, j) for i, j in pairs if self.rows[i] != self.rows[j]]
        for i, j in pairs:
            self.rows[j] = self.rows[i]
        if pairs:
            self.notes.append(
                f"the {what} {_groups(pairs)} (counted from 0) differ only by rounding, and were "
                "taken to be the same"
            )


def near_coincidences(slacks: np.ndarray, tolerances: np.ndarray) -> list[str]:
    """A note on the facets and vertices that only slacks below the tolerances keep apart."""
    touches = slacks <= tolerances
    misses = touches & (slacks > 0)
    if not misses.any():
        return []
    found = []
    for axis, noun in ((1, "facets (rows)"), (0, "vertices (columns)")):
        suspects = np.flatnonzero(misses.any(axis=axis))[:_MOST_SUSPECTS]
        inside = containments((touches if axis else touches.T)[suspects])
        is_largest = (inside <= inside.T).all(axis=1) & (inside.sum(axis=0) > 1)
        largest = sorted({tuple(suspects[column]) for column in inside.T[is_largest]})
        found += [f"the {noun} {_groups(largest)} nearly coincide"] * bool(largest)
    i, j = np.argwhere(misses)[0]
    return [
        f"{' and '.join(found) or f'vertex {j} nearly lies on facet {i}'}, counted from 0. If the "
        "coordinates are rounded, this is not the polytope that you mean: give closed forms"
    ]


def containments(incidence: np.ndarray) -> np.ndarray:
    """Whether row i of a table of truth values is true only where row j is."""
    ones = incidence.astype(np.float32)
    return ones @ ones.T == ones.sum(axis=1)[:, None]


def _basis(values: np.ndarray) -> list[int]:
    """Rows that span the others but for rounding, chosen far from dependent."""
    from scipy.linalg import qr

    _, triangle, order = qr(values.T, mode="economic", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    return sorted(order[: np.count_nonzero(sizes > _SAME * sizes[0])].tolist())


def _real_number(entry: Any) -> Number:
    value = number(entry if isinstance(entry, int | sympy.Rational) else entries.exact_entry(entry))
    if not value.imag.is_zero():
        raise ValueError(f"{entry} is complex")
    return value


def _rounding_unit(table: np.ndarray) -> float:
    """The largest last place of decimals that look rounded, to places or to digits, or else 0."""
    decimals = [decimal.normalize() for entry in table.flat if (decimal := _decimal(entry))]
    if not decimals:
        return 0.0
    places = max(-int(decimal.as_tuple().exponent) for decimal in decimals)
    unit = 10.0**-places if places >= _ROUNDED_PLACES else 0.0
    digits = max(len(decimal.as_tuple().digits) for decimal in decimals)
    if digits >= _ROUNDED_DIGITS:
        # A last digit of 0 is often not printed, but a much shorter number is meant exactly.
        full = [decimal for decimal in decimals if len(decimal.as_tuple().digits) >= digits - 1]
        unit = max(unit, 10.0 ** (max(decimal.adjusted() for decimal in full) + 1 - digits))
    return unit


def _decimal(entry: Any) -> Decimal | None:
    if isinstance(entry, entries.FLOATS):
        return None if float(entry).is_integer() else Decimal(repr(float(entry)))
    if isinstance(entry, str) and _DECIMAL.fullmatch(entry):
        return Decimal(entry)
    return entry if isinstance(entry, Decimal) else None


def _closed_forms(floats: list[float], scale: float) -> dict[float, sympy.Expr] | None:
    """A reading of each float, if all have one and they lie in a field of modest degree."""
    from psdlab.matrices.exactness import read_rounded

    for readers in ((read_rounded,), (_cosine, read_rounded)):
        forms: dict[float, sympy.Expr] = {}
        mixture = number(0)
        for x in dict.fromkeys(floats):
            form = next((y for read in readers if (y := read(x, scale)) is not None), None)
            if form is None:
                break
            forms[x] = form
            mixture = mixture if form.is_Rational else 3 * mixture + number(form)
            if mixture.degree > _MAX_DEGREE:
                break
        else:
            return forms
    return None


def _cosine(x: float, scale: float) -> sympy.Expr | None:
    """x as a coordinate of a regular polygon in the unit circle."""
    if abs(x) > 1:
        return None
    angle = Fraction(math.acos(x) / math.pi).limit_denominator(_MAX_ANGLE_DENOMINATOR)
    is_near = abs(math.cos(angle * math.pi) - x) <= _SAME / 20
    return sympy.cos(sympy.Rational(angle) * sympy.pi) if is_near else None


def _listed(indices: Any) -> str:
    return ", ".join(map(str, indices[:12])) + ", ..." * (len(indices) > 12)


def _groups(groups: Any) -> str:
    shown = ", ".join(f"{{{_listed(group)}}}" for group in groups[:_GROUPS_SHOWN])
    return shown + f" and {len(groups) - _GROUPS_SHOWN} more sets" * (len(groups) > _GROUPS_SHOWN)
