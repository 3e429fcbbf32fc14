"""Untrusted: the scales and priorities that steer the search through one system."""

import itertools

import numpy as np

from psdlab.checker.exhaustion.constraints import Constraints
from psdlab.checker.exhaustion.simplex import Guide
from psdlab.checker.exhaustion.systems import CaseSystem

_SIGN_PACE, _IDLE_PACE = 15.0, 0.01


def guide_for(system: CaseSystem, constraints: Constraints) -> Guide:
    """Split signs first, then the coordinates of the lines, and the rest only as a last resort."""
    case, basis, X = system.case, system.basis, system.X
    scales = np.sqrt(X.high.max(axis=0))
    rows = []
    for (kind, *at), ends in zip(system.names, system.box, strict=True):
        unit, pace, cap, is_wanted = max(map(abs, ends)), _IDLE_PACE, np.inf, kind != "one"
        owner = at[0] if at else -1
        if kind == "line":
            place = case.lines.index(at[0])
            unit, pace, cap = (
                scales[at[0]] / scales[basis[at[2]]],
                case.paces[place],
                case.caps[place],
            )
        elif kind == "matrix":
            is_wanted = X.is_zero[list(basis), at[0]].any() or not system.case.anchors
        elif kind != "one" and case.ranks[at[0]] == 1:
            line = at[2] if kind == "product" else basis[at[2]]
            if case.ranks[line] == 1:
                pace = 1.0 if system.is_complex else _SIGN_PACE
        elif kind == "product":
            owner, cap = at[2], case.caps[case.lines.index(at[2])]
        rows.append((unit, pace, cap, owner, is_wanted))
    units, paces, caps, owners, wanted = map(np.array, zip(*rows, strict=True))
    spans = itertools.pairwise(constraints.starts)
    lowest = np.array([caps[constraints.factors[a:b]].min(initial=np.inf) for a, b in spans])
    return Guide(units, paces, caps, owners, wanted, lowest)
